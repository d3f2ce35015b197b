"""The `driftzip` command: the native program, which the wheel carries."""

import os
import signal
import sys
from pathlib import Path


def main() -> None:
    program = Path(__file__).parent / "bin" / "driftzip"
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # Python ignores it, and that would be inherited.
    os.execv(program, ["driftzip", *sys.argv[1:]])


if __name__ == "__main__":
    main()
