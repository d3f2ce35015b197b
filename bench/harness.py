"""What the benchmarks share: running whole programs, and printing tables."""

import json
import os
import shutil
import subprocess
import tempfile
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
PROGRAMS = Path(os.environ.get("DRIFTZIP_BUILD", ROOT / "build")) / "bin"
DRIFTZIP = PROGRAMS / "driftzip"
Words = Sequence[str | Path]


@dataclass
class Run:
    output: bytes
    messages: str
    status: int
    seconds: float
    peak_megabytes: float


def run(words: Words, data: bytes = b"", check: bool = True) -> Run:
    """Runs a program with `data` on a pipe."""
    with (
        tempfile.NamedTemporaryFile() as source,
        tempfile.TemporaryFile() as output,
        tempfile.TemporaryFile() as messages,
    ):
        Path(source.name).write_bytes(data)
        start = time.perf_counter()
        with subprocess.Popen(["cat", source.name], stdout=subprocess.PIPE) as feeder:
            process = subprocess.Popen(words, stdin=feeder.stdout, stdout=output, stderr=messages)
            _, status, usage = os.wait4(process.pid, 0)
            process.returncode = os.waitstatus_to_exitcode(status)
        seconds = time.perf_counter() - start
        output.seek(0)
        messages.seek(0)
        said = messages.read().decode(errors="replace")
        if check and status != 0:
            raise SystemExit(f"{words[0]} failed: {said}")
        return Run(output.read(), said, process.returncode, seconds, usage.ru_maxrss * 1024 / 1e6)


@dataclass
class Trip:
    there: Run
    back: Run


def trip(there: Words, back: Words, text: bytes) -> Trip:
    packed = run(there, text)
    result = Trip(packed, run(back, packed.output))
    if result.back.output != text:
        raise SystemExit(f"{' '.join(map(str, back))} did not give the text back")
    return result


def listing(archive: bytes) -> Any:
    return json.loads(run([DRIFTZIP, "-l", "--json"], archive).output)


def compress_copies(files: Iterable[Path], folder: Path, flags: Words) -> tuple[Run, list[Path]]:
    """Compresses the files in one command, and returns the archives."""
    copies = [shutil.copyfile(file, folder / file.name) for file in files]
    return run([DRIFTZIP, "-fq", *flags, *copies]), [Path(f"{copy}.drz") for copy in copies]


def quantized_model() -> str:
    return run([ROOT / "scripts/fetch-test-model.sh"]).output.decode().strip()


def print_row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_heading(*cells: str) -> None:
    print()
    print_row(*cells)
    print("|" + "---|" * len(cells))
