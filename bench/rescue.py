"""Has the rescue decoder open the frozen fixtures of the presets: rescue.py PYTHON_WITH_TORCH."""

import hashlib
import json
import sys

from harness import ROOT, print_heading, print_row, run

FIXTURES = ROOT / "tests/fixtures"
PRESETS = ["gpt2", "distilgpt2", "smollm2-135m"]


def main() -> int:
    failed = False
    print_heading("Fixture", "Model", "Result")
    for name, facts in json.loads((FIXTURES / "manifest.json").read_text()).items():
        flags = facts["flags"]
        if facts["model"] not in PRESETS or "bucket" in name or "--lines" in flags:
            continue
        command = [sys.argv[1], ROOT / "python/driftzip/rescue", "-v", *flags, FIXTURES / name]
        result = run(command, check=False)
        right = result.status == 0 and hashlib.sha256(result.output).hexdigest() == facts["sha256"]
        said = result.messages.strip().rpartition("driftzip.rescue: ")[2]
        print_row(name, facts["model"], said if right else f"FAILED: {said}")
        failed |= not right
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
