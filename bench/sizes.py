"""Bits per byte of whole files, beside other compressors: sizes.py FILE..."""

import re
import sys
import tempfile
from pathlib import Path

from harness import DRIFTZIP, print_heading, print_row, run

FILTERS = ["gzip -9", "xz -9e", "zstd -19", "brotli -Z"]


def ppmd_size(file: Path) -> int:
    """Of the stream alone, without the 7z container."""
    with tempfile.TemporaryDirectory() as folder:
        archive = Path(folder) / "a.7z"
        run(["7z", "a", "-m0=PPMd:o=16:mem=192m", archive, file.resolve()])
        facts = run(["7z", "l", "-slt", archive]).output
    return int(re.findall(rb"Packed Size = (\d+)", facts)[0])


def main() -> None:
    print_heading("File", "Bytes", *FILTERS, "PPMd", "driftzip")
    for file in map(Path, sys.argv[1:]):
        data = file.read_bytes()
        sizes = [len(run(command.split(), data).output) for command in FILTERS]
        sizes += [ppmd_size(file), len(run([DRIFTZIP], data).output)]
        print_row(f"`{file.name}`", len(data), *(f"{8 * size / len(data):.3f}" for size in sizes))


if __name__ == "__main__":
    main()
