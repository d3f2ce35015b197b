"""Archive bytes, each file on its own, beside the default model's ideal and other compressors."""

import argparse
import csv
import hashlib
import re
import tempfile
from collections.abc import Callable
from pathlib import Path

from harness import PROGRAMS, ROOT, compress_copies, print_heading, print_row, run

MODEL = "smollm2-135m"
OURS = {"Default": [], "`-9`": ["-9"], "`smollm2-360m`": ["--model", "smollm2-360m"]}
Sizes = dict[Path, float]


def xz_size(file: Path) -> float:
    return len(run(["xz", "-9e"], file.read_bytes()).output)


def ppmd_size(file: Path) -> float:
    """Of the stream alone, without the 7z container."""
    with tempfile.TemporaryDirectory() as folder:
        archive = Path(folder) / "a.7z"
        run(["7z", "a", "-m0=PPMd:o=16:mem=192m", archive, file.resolve()])
        facts = run(["7z", "l", "-slt", archive]).output
    return int(re.findall(rb"Packed Size = (\d+)", facts)[0])


def ideal_size(file: Path) -> float:
    """A preset never changes, so neither does this, and it is computed once for each text."""
    note = ROOT / "build/ideal" / f"{MODEL}-{hashlib.sha256(file.read_bytes()).hexdigest()}"
    if not note.exists():
        table = run([PROGRAMS / "driftzip-lab", "ideal", "--model", MODEL, file]).output.decode()
        note.parent.mkdir(parents=True, exist_ok=True)
        note.write_text(next(csv.DictReader(table.splitlines()))["ideal_bytes"])
    return float(note.read_text())


def our_sizes(files: list[Path], flags: list[str], folder: Path, resume: bool) -> Sizes:
    folder.mkdir(parents=True, exist_ok=True)
    archives = {file: folder / f"{file.name}.drz" for file in files}
    if missing := [file for file in files if not (resume and archives[file].exists())]:
        compress_copies(missing, folder, ["--model", MODEL, *flags])
    return {file: archive.stat().st_size for file, archive in archives.items()}


def cell(sizes: Sizes, files: list[Path]) -> str:
    return f"{sum(sizes[file] for file in files):,.0f}" if files[0] in sizes else ""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("--keep", type=Path, default=ROOT / "build/sizes", help="for the archives")
    parser.add_argument("--resume", action="store_true", help="use the archives already there")
    arguments = parser.parse_args()
    fresh = sorted((arguments.corpus / "fresh").iterdir())
    articles = sorted((arguments.corpus / "wikipedia").iterdir())
    alice = arguments.corpus / "standard/alice29.txt"
    files = [*fresh, *articles, alice]
    rows = {f"`fresh/{file.name}`": [file] for file in fresh}
    rows |= {"`fresh/`, all": fresh, "`wikipedia/`, all": articles, "`alice29.txt`": [alice]}

    others: dict[str, Callable[[Path], float]] = {
        "Original": lambda file: file.stat().st_size,
        "xz -9e": xz_size,
        "PPMd": ppmd_size,
        "Ideal": ideal_size,
    }
    columns = {name: {file: size(file) for file in files} for name, size in others.items()}
    for name, flags in OURS.items():
        chosen = [*fresh, alice] if flags else files
        folder = arguments.keep / name.strip("`-").lower()
        columns[name] = our_sizes(chosen, flags, folder, arguments.resume)
    print_heading("Input", *columns)
    for name, parts in rows.items():
        print_row(name, *(cell(sizes, parts) for sizes in columns.values()))


if __name__ == "__main__":
    main()
