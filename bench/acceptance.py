"""The long checks on real models: acceptance.py CORPUS [CHECK]... It exits with 1 if one fails."""

import re
import statistics
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from harness import DRIFTZIP, Words, compress_copies, listing, quantized_model, run

OTHER_SETUP = ["--batch", "1", "--flash-attn", "on", "--no-repair"]
# llama.cpp on an F16 copy, which shares no arithmetic with the default forward pass.
SECOND_EXACT_SETUP = ["--precision", "f16", "--no-repair"]


def articles(corpus: Path) -> list[Path]:
    return sorted((corpus / "wikipedia").iterdir())


def decoded(files: list[Path], archives: list[Path], flags: Words) -> tuple[int, str]:
    """How many come back exactly, and the decoder's last word."""
    copies = [archive.with_suffix("") for archive in archives]
    for copy in copies:
        copy.unlink(missing_ok=True)
    said = run([DRIFTZIP, "-dv", *flags, *archives], check=False).messages
    report = f"{said.splitlines()[-1]}, {said.count('trying an exact one')} fell back"
    pairs = zip(files, copies, strict=True)
    return sum(
        copy.exists() and copy.read_bytes() == file.read_bytes() for file, copy in pairs
    ), report


def other_setup(corpus: Path, folder: Path, flags: Words) -> bool:
    files = articles(corpus)
    archives = compress_copies(files, folder, flags)[1]
    count, report = decoded(files, archives, OTHER_SETUP)
    size = sum(archive.stat().st_size for archive in archives)
    print(f"{count} of {len(files)} decode, from {size} bytes; {report}")
    return count == len(files) and report.endswith(" 0 fell back")


def race(corpus: Path, folder: Path) -> bool:
    return other_setup(corpus, folder, [])


def bucket(corpus: Path, folder: Path) -> bool:
    return other_setup(corpus, folder, ["--coder", "bucket", "--mismatch", "3.3333"])


def old_cpu(corpus: Path, folder: Path) -> bool:
    files = sorted(articles(corpus), key=lambda file: file.stat().st_size)[:2]
    count, report = decoded(files, compress_copies(files, folder, [])[1], ["--cpu", "sse42"])
    print(f"{count} of {len(files)} decode; {report}")
    return count == len(files)


def fresh(corpus: Path, folder: Path) -> bool:
    """Whole windows, in a second exact setup and then in an inexact one."""
    files = sorted((corpus / "fresh").iterdir())
    archives = compress_copies(files, folder, [])[1]
    fine = True
    for flags in [SECOND_EXACT_SETUP, ["--batch", "1", "--flash-attn", "on"]]:
        count, report = decoded(files, archives, flags)
        print(f"{' '.join(flags)}: {count} of {len(files)} decode; {report}", flush=True)
        fine &= count == len(files)
    return fine


def paper(corpus: Path, folder: Path) -> bool:
    """The paper's headline: the mean ratio of its coder at q = 0.3, without frames or mixing."""
    files = articles(corpus)
    ratios = []
    for model in ["smollm2-135m", "smollm2-360m", "smollm2-1.7b"]:
        flags = ["--model", model, "--coder", "bucket", "--mismatch", "3.33333", "--no-mix"]
        facts = [listing(path.read_bytes()) for path in compress_copies(files, folder, flags)[1]]
        ratios.append(statistics.mean(x["original_bytes"] / x["payload_bytes"] for x in facts))
        bits = 8 * sum(x["payload_bytes"] for x in facts) / sum(x["tokens"] for x in facts)
        print(f"{model}: ratio {ratios[-1]:.2f}, {bits:.2f} bits per token", flush=True)
    return ratios == sorted(ratios)


def repair(corpus: Path, folder: Path) -> bool:
    files, model = articles(corpus), ["--format", "1", "--model", quantized_model()]
    archives = compress_copies(files, folder, [*model, "--weights", "float", "--margin", "0.25"])[1]
    count, report = decoded(files, archives, [*model, "--weights", "native"])
    print(f"{count} of {len(files)} decode; {report}", flush=True)
    tokens, steps = map(int, re.findall(r"\d+", report)[:2])
    return count == len(files) and steps < 2 * tokens and report.endswith(" 0 fell back")


def main() -> int:
    checks: dict[str, Callable[[Path, Path], bool]]
    checks = {check.__name__: check for check in [race, bucket, old_cpu, fresh, paper, repair]}
    failed = False
    for name in sys.argv[2:] or checks:
        with tempfile.TemporaryDirectory() as folder:
            passed = checks[name](Path(sys.argv[1]), Path(folder))
        print(f"{name}: {'passed' if passed else 'FAILED'}", flush=True)
        failed |= not passed
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
