"""The `drzcat` command, which is `driftzip -dcf`. A wheel cannot hold the usual link."""

import sys

from .__main__ import main as driftzip


def main() -> None:
    sys.argv.insert(1, "-dcf")
    driftzip()
