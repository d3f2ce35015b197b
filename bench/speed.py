"""Speed as a multiple of the baseline's, and as a share of what the machine allows."""

import argparse
import json
import shlex
import statistics
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from harness import DRIFTZIP, PROGRAMS, Trip, listing, print_heading, print_row, run, trip

BASELINE = "--format 1 --model gpt2 --coder arithmetic --batch 1 --lanes 1 --no-mix -1".split()  # noqa: SIM905
MODEL = ["--model", "smollm2-135m"]
LEVELS = {"Default level": [], "`-1`": ["-1"]}
LONG, MIDDLE, SHORT = 64_000, 16_000, 3_000
# A program that goes token by token has the same rate in every window, so one window gives it.
WINDOW = 3_600
TINY = b"It was the end of the world."


def inside(mode: str, text: bytes, *options: str) -> Any:
    with tempfile.NamedTemporaryFile() as file:
        Path(file.name).write_bytes(text)
        return json.loads(run([PROGRAMS / "bench-engine", mode, file.name, *options]).output)


def ours(flags: list[str], text: bytes) -> Trip:
    return trip([DRIFTZIP, "-q", *flags], [DRIFTZIP, "-dq", *flags], text)


class Baseline:
    """Its seconds for any text, from samples taken between the other runs."""

    def __init__(self, sample: bytes) -> None:
        self.sample = sample
        self.start_up = ours(BASELINE, TINY).back.seconds
        self.trips: list[Trip] = []

    def measure(self) -> None:
        self.trips.append(ours(BASELINE, self.sample))

    def seconds(self, text: bytes, compressing: bool) -> float:
        tiny, sample, tokens = (
            inside("tokens", part, "model", "gpt2") for part in [TINY, self.sample, text]
        )
        taken = statistics.median((x.there if compressing else x.back).seconds for x in self.trips)
        return float(self.start_up + (taken - self.start_up) * (tokens - tiny) / (sample - tiny))


@dataclass
class Work:
    """What the model must do for one block, without drafts."""

    tokens: int = 0
    steps: int = 0
    cached_tokens: int = 0  # Summed over all tokens' contexts.

    @staticmethod
    def of(archive: bytes) -> "Work":
        facts, work = listing(archive), Work()
        work.steps = -(-facts["tokens"] // facts["lanes"])
        stride = facts["window"] - facts["overlap"]
        for start in range(0, max(1, work.steps - facts["overlap"]), stride):
            length = min(facts["window"], work.steps - start)
            work.tokens += facts["lanes"] * length
            work.cached_tokens += facts["lanes"] * length * length // 2
        return work

    def share(self, limits: Any, seconds: float, compressing: bool) -> str:
        """Of the limit that binds."""
        operations = self.tokens * limits["operations_per_token"]
        operations += self.cached_tokens * limits["operations_per_cached_token"]
        read = self.steps * limits["bytes_per_step"]
        read += self.cached_tokens * limits["bytes_per_cached_token"]
        least = {
            "multiplying": operations / limits["operations_per_second"],
            "memory": 0 if compressing else read / limits["bytes_per_second"],
        }
        name = max(least, key=least.__getitem__)
        return f"{least[name] / seconds:.0%} of {name}"


def table(text: bytes, peers: list[list[str]]) -> None:
    limits = inside("limits", b"", "model", MODEL[1])
    baseline = Baseline(text[:WINDOW])
    trips = {}
    for size in [LONG, MIDDLE, SHORT]:
        for level, flags in LEVELS.items():
            trips[size, level] = ours([*MODEL, *flags], text[:size])
        baseline.measure()

    print_heading("Times the baseline", "Baseline, B/s", *LEVELS)
    for size, compressing in [(LONG, True), (LONG, False), (MIDDLE, False), (SHORT, False)]:
        slow, cells = baseline.seconds(text[:size], compressing), []
        for level in LEVELS:
            result = trips[size, level]
            seconds = (result.there if compressing else result.back).seconds
            share = Work.of(result.there.output).share(limits, seconds, compressing)
            cells.append(f"**{slow / seconds:.2f}** ({seconds:.1f} s, {share})")
        job = f"{'Compress' if compressing else 'Decompress'} {size // 1000} KB"
        print_row(job, f"{size / slow:.0f}", *cells)
    rates = [limits[f"{name}_per_second"] / 1e9 for name in ["bytes", "operations"]]
    print(f"\nLimits: {rates[0]:.1f} GB/s of memory, and {rates[1]:.0f} G operations a second.")
    print(f"Start-up, with a sentence: {ours(MODEL, TINY).back.seconds:.2f} s.")
    for name, there, back in peers:
        peer = trip(shlex.split(there), shlex.split(back), text[:WINDOW])
        print(
            f"{name}: {WINDOW / peer.there.seconds:.0f} and {WINDOW / peer.back.seconds:.0f} B/s."
        )


def neighbour(text: bytes) -> None:
    """Beside one busy process: the time with the default threads, over that with -T1."""
    print_heading("Beside a busy process, times `-T1`", "Compress", "Decompress")
    with subprocess.Popen([sys.executable, "-c", "while True: pass"]) as busy:
        try:
            for name, flags, size in [
                ("3 KB", MODEL, SHORT),
                ("1 KB, GPT-2", ["--model", "gpt2"], 1000),
            ]:
                pairs = [[ours([*flags, f"-T{n}"], text[:size]) for n in [0, 1]] for _ in range(3)]
                there = statistics.median(a.there.seconds / b.there.seconds for a, b in pairs)
                back = statistics.median(a.back.seconds / b.back.seconds for a, b in pairs)
                print_row(name, f"{there:.2f}", f"{back:.2f}")
        finally:
            busy.kill()


def memory(text: bytes) -> None:
    print_heading("Bytes", "Archive", "Peak MB, compressing", "Decompressing")
    for size in [LONG, 10 * LONG]:
        result = ours(MODEL, text[:size])
        peaks = [f"{part.peak_megabytes:.0f}" for part in [result.there, result.back]]
        print_row(size, len(result.there.output), *peaks)


def sweep(text: bytes) -> None:
    print_heading("llama.cpp with GPT-2", "Tokens/s in batches", "In 8 lanes")
    for setting in [
        "batch 64", "batch 128", "batch 512", "flash-attn off", "flash-attn on", "cache-type f32",
        "precision f32",
    ]:  # fmt: skip
        options = ["model", "gpt2", *setting.split()]
        rates = [inside("batches", text, *options), inside("steps", text, "lanes", "8", *options)]
        print_row(f"`--{setting}`", *(f"{x['tokens_per_second']:.0f}" for x in rates))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("--sweep", action="store_true", help="only compare llama.cpp's settings")
    parser.add_argument("--memory", action="store_true", help="only run 64 KB and 640 KB")
    parser.add_argument(
        "--peer", nargs=3, action="append", default=[], metavar=("NAME", "COMPRESS", "DECOMPRESS"),
        help="two command lines, each from standard input to standard output",
    )  # fmt: skip
    arguments = parser.parse_args()
    text = (arguments.corpus / "standard/book1").read_bytes()
    for model in ["gpt2", MODEL[1]]:
        run([DRIFTZIP, "--pull", model])
    if arguments.sweep:
        return sweep(text[:LONG])
    if arguments.memory:
        return memory(text)
    table(text, arguments.peer)
    neighbour(text)


if __name__ == "__main__":
    main()
