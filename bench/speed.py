"""Speed and memory, beside the engine's limit, the machine's, a baseline and any peers."""

import argparse
import json
import shlex
import statistics
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from harness import (
    DRIFTZIP,
    PROGRAMS,
    Run,
    Words,
    compress_copies,
    listing,
    print_heading,
    print_row,
    run,
)

BASELINE = [
    "--format",
    "1",
    "--model",
    "gpt2",
    "--coder",
    "arithmetic",
    "--batch",
    "1",
    "--lanes",
    "1",
    "--no-mix",
    "-1",
]
LONG, SHORT = 64_000, 2_000
# A program that goes token by token has the same rate in every window, so one window gives it.
SAMPLE = 3_600


@dataclass
class Trip:
    size: int
    there: Run
    back: Run

    def rates(self) -> tuple[float, float]:
        return self.size / self.there.seconds, self.size / self.back.seconds

    def show(self, name: str) -> None:
        figures = [*self.rates(), self.there.peak_megabytes, self.back.peak_megabytes]
        print_row(name, self.size, len(self.there.output), *(f"{x:.0f}" for x in figures))


def trip(name: str, there: Words, back: Words, text: bytes) -> Trip:
    packed = run(there, text)
    result = Trip(len(text), packed, run(back, packed.output))
    if result.back.output != text:
        raise SystemExit(f"{name} did not give the text back")
    result.show(name)
    return result


def inside(mode: str, text: Path, model: str, *options: str) -> Any:
    return json.loads(run([PROGRAMS / "bench-engine", mode, text, "model", model, *options]).output)


def limits(text: Path, model: str) -> tuple[float, float, float]:
    """Tokens per second for bare llama.cpp, for it with our kernels, and at a BLAS's rate."""
    # Naming an attention kernel turns ours off.
    bare = [inside("batches", text, model, "flash-attn", mode) for mode in ["on", "off"]]
    own = inside("batches", text, model)
    blas = float(run([PROGRAMS / "bench-blas"]).output) * 1e9 / own["operations_per_token"]
    return max(x["tokens_per_second"] for x in bare), own["tokens_per_second"], blas


def sweep(text: Path, model: str) -> None:
    print_heading("Setting", "Tokens/s in batches", "In 8 lanes")
    for setting in [
        "batch 64", "batch 128", "batch 512", "flash-attn off", "flash-attn on", "cache-type f32",
        "precision f32",
    ]:  # fmt: skip
        batches = inside("batches", text, model, *setting.split())
        steps = inside("steps", text, model, "lanes", "8", *setting.split())
        print_row(f"`--{setting}`", *(f"{x['tokens_per_second']:.0f}" for x in [batches, steps]))


def memory(text: bytes, command: Words) -> None:
    for size in [LONG, 10 * LONG]:
        trip("driftzip", command, [*command, "-d"], text[:size])


def many_files(files: list[Path], flags: Words, sample: int) -> float:
    """How many times faster than the baseline they decode. It gets only a `sample` of them."""
    seconds_per_token = []
    for chosen, extra in [(files, []), (files[:: len(files) // sample], BASELINE)]:
        with tempfile.TemporaryDirectory() as folder:
            there, archives = compress_copies(chosen, Path(folder), [*flags, *extra])
            back = run([DRIFTZIP, "-dc", *flags, *extra, *archives])
            joined = b"".join(archive.read_bytes() for archive in archives)
        if back.output != b"".join(file.read_bytes() for file in chosen):
            raise SystemExit("the small files did not come back")
        there.output = joined
        Trip(len(back.output), there, back).show(
            f"{'baseline' if extra else 'driftzip'}, {len(chosen)} files"
        )
        seconds_per_token.append(back.seconds / listing(joined)["tokens"])
    return float(seconds_per_token[1] / seconds_per_token[0])


def compare(arguments: argparse.Namespace, source: Path) -> None:
    text, model = source.read_bytes(), arguments.model
    ours: list[str | Path] = [DRIFTZIP, "-q", "--model", model, "--format", arguments.format]
    baseline = [*ours, *BASELINE]
    sample = text[: LONG if arguments.full else SAMPLE]

    before = limits(source, model)
    long = trip("driftzip", ours, [*ours, "-d"], text[:LONG])
    engine, kernels, machine = map(statistics.mean, zip(before, limits(source, model), strict=True))
    slow = trip("baseline", baseline, [*baseline, "-d"], sample)
    short = trip("driftzip", ours, [*ours, "-d"], text[:SHORT])
    slow_short = trip("baseline", baseline, [*baseline, "-d"], text[:SHORT])
    files = sorted((arguments.corpus / "wikipedia").iterdir())
    many = many_files(files, ours[1:], len(files) if arguments.full else 2)
    trip("xz -9e", ["xz", "-9e"], ["xz", "-d"], text)
    for name, there, back in arguments.peer:
        trip(name, shlex.split(there), shlex.split(back), sample)

    facts = listing(long.there.output)
    lane = facts["tokens"] / facts["lanes"]
    rereads = max(0, -((facts["window"] - lane) // (facts["window"] - facts["overlap"])))
    rows = facts["tokens"] / long.there.seconds
    read = rows * (1 + rereads * facts["overlap"] / lane)
    # The two may cut a text into different numbers of tokens, and a sample may be denser.
    slow_tokens = listing(slow.there.output)["tokens"]
    steps = slow_tokens / slow.back.seconds
    tiny = run(ours, b"It was the end of the world.").output
    start_up = min(run([*ours, "-d"], tiny).seconds for _ in range(3))

    print_heading("Measure", "Result")
    print_row("Engine's limit", f"{engine:.0f} tokens/s")
    print_row("The same with our kernels", f"{kernels:.0f} tokens/s")
    print_row("Machine's limit", f"{machine:.0f} tokens/s")
    print_row("Baseline", f"{steps:.0f} tokens/s")
    for name, rate in [("rows", rows), ("tokens read, overlap included", read)]:
        shares = f"{rate / engine:.0%} of the engine's limit, {rate / machine:.0%} of the machine's"
        print_row(f"Compress 64 KB: {name}", f"{rate:.0f}/s: {shares}")
    print_row("Compress 64 KB", f"{rows * slow.there.seconds / slow_tokens:.2f} x baseline")
    print_row("Decompress 64 KB", f"{facts['tokens'] / long.back.seconds / steps:.2f} x baseline")
    print_row("Decompress 2 KB", f"{slow_short.back.seconds / short.back.seconds:.2f} x baseline")
    print_row(f"Decompress {len(files)} files", f"{many:.2f} x baseline")
    print_row("Start-up", f"{start_up * steps - listing(tiny)['tokens']:.0f} steps")
    print("\n" + run([PROGRAMS / "bench-coders"]).output.decode())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("--model", default="gpt2")
    parser.add_argument("--format", default="1")
    parser.add_argument("--full", action="store_true", help="give the baseline and peers all input")
    parser.add_argument("--sweep", action="store_true", help="only compare engine settings")
    parser.add_argument("--memory", action="store_true", help="only run 64 KB and 640 KB")
    parser.add_argument(
        "--peer", nargs=3, action="append", default=[], metavar=("NAME", "COMPRESS", "DECOMPRESS"),
        help="two command lines, each from standard input to standard output",
    )  # fmt: skip
    arguments = parser.parse_args()
    source = arguments.corpus / "standard/book1"
    run([DRIFTZIP, "--pull", arguments.model])
    if arguments.sweep:
        return sweep(source, arguments.model)
    print_heading(
        "Program", "Bytes", "Archive", "Compress, B/s", "Decompress, B/s", "Peak MB", "Peak MB"
    )
    if arguments.memory:
        return memory(
            source.read_bytes(),
            [DRIFTZIP, "--model", arguments.model, "--format", arguments.format],
        )
    compare(arguments, source)


if __name__ == "__main__":
    main()
