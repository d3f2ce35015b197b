"""The long checks on real models: acceptance.py CORPUS [CHECK]... It exits with 1 if one fails."""

import re
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from harness import DRIFTZIP, Words, compress_copies, listing, quantized_model, run

OTHER_SETUP = ["--batch", "1", "--flash-attn", "on", "--no-repair"]


def articles(corpus: Path) -> list[Path]:
    return sorted((corpus / "wikipedia").iterdir())


def decoded(files: list[Path], archives: list[Path], flags: Words) -> tuple[int, str]:
    """How many come back exactly, and the decoder's last word."""
    copies = [archive.with_suffix("") for archive in archives]
    for copy in copies:
        copy.unlink(missing_ok=True)
    report = run([DRIFTZIP, "-dv", *flags, *archives], check=False).messages.splitlines()[-1]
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
    return count == len(files)


def race(corpus: Path, folder: Path) -> bool:
    return other_setup(corpus, folder, [])


def bucket(corpus: Path, folder: Path) -> bool:
    return other_setup(corpus, folder, ["--coder", "bucket", "--mismatch", "3.3333"])


def old_cpu(corpus: Path, folder: Path) -> bool:
    files = sorted(articles(corpus), key=lambda file: file.stat().st_size)[:2]
    count, report = decoded(files, compress_copies(files, folder, [])[1], ["--cpu", "sse42"])
    print(f"{count} of {len(files)} decode; {report}")
    return count == len(files)


def sizes(corpus: Path, folder: Path) -> bool:
    fine = True
    for name, length, target in [
        ("standard/alice29.txt", 32_000, 5300),
        ("standard/progc", 16_000, 3600),
        ("hamlet/act1.txt", 16_000, 3830),
    ]:
        text = (corpus / name).read_bytes()[:length]
        archive = run([DRIFTZIP], text).output
        print(
            f"{name}: {len(archive)} bytes in {listing(archive)['lanes']} lanes; at most {target}"
        )
        back = run([DRIFTZIP, "-d", "--flash-attn", "on"], archive).output
        fine &= len(archive) <= target and back == text
    return fine


def repair(corpus: Path, folder: Path) -> bool:
    files, model = articles(corpus), ["--model", quantized_model()]
    archives = compress_copies(files, folder, [*model, "--weights", "float", "--margin", "0.25"])[1]
    count, report = decoded(files, archives, [*model, "--weights", "native"])
    print(f"{count} of {len(files)} decode; {report}", flush=True)
    plain = decoded(files, archives, [*model, "--weights", "native", "--no-repair"])[0]
    print(f"{plain} decode without repair")
    tokens, steps = map(int, re.findall(r"\d+", report)[:2])
    return count == len(files) and steps < 2 * tokens


def main() -> int:
    checks: dict[str, Callable[[Path, Path], bool]]
    checks = {check.__name__: check for check in [race, bucket, old_cpu, sizes, repair]}
    failed = False
    for name in sys.argv[2:] or checks:
        with tempfile.TemporaryDirectory() as folder:
            passed = checks[name](Path(sys.argv[1]), Path(folder))
        print(f"{name}: {'passed' if passed else 'FAILED'}", flush=True)
        failed |= not passed
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
