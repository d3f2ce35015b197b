"""Logs, tables and records: routing beside format 2, and the context model beside zpaq."""

import argparse
import io
import random
import tarfile
import tempfile
from pathlib import Path

from harness import DRIFTZIP, Trip, Words, listing, print_heading, print_row, run, trip

NAMES = ["build.log", "contracts.csv", "traces.jsonl"]
MODEL = ["--model", "smollm2-135m"]
REPEATED_BYTES = 50_000_000


def ours(flags: list[str], text: bytes) -> Trip:
    return trip([DRIFTZIP, "-q", *flags], [DRIFTZIP, "-dq"], text)


def our_size(flags: list[str], text: bytes) -> int:
    return len(run([DRIFTZIP, "-q", *flags], text).output)


def xz_size(text: bytes) -> int:
    return len(run(["xz", "-9e"], text).output)


def zpaq(text: bytes) -> tuple[int, Trip]:
    """The archive's size, with its index of one short name, and the runs on one core."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        source, archive, copy = folder / "a", folder / "a.zpaq", folder / "b"
        source.write_bytes(text)
        there = run(["zpaq", "add", archive, source, "-to", "a", "-m5", "-t1", "-noattributes"])
        back = run(["zpaq", "extract", archive, "a", "-to", copy, "-t1"])
        if copy.read_bytes() != text:
            raise SystemExit("zpaq did not give the text back")
        return archive.stat().st_size, Trip(there, back)


def times_as_fast(fast: Trip, slow: Trip) -> list[str]:
    pairs = [(fast.there, slow.there), (fast.back, slow.back)]
    return [
        f"**{b.seconds / a.seconds:.1f}** ({a.seconds:.1f} s, {b.seconds:.1f} s)" for a, b in pairs
    ]


def sizes(texts: dict[str, bytes]) -> None:
    print_heading(
        "Bytes", "Original", "xz -9e", "zpaq -m5", "`--model cm`", "`--format 2`", "Default"
    )
    for name, text in texts.items():
        kinds = [["--model", "cm"], [*MODEL, "--format", "2"], MODEL]
        cells = [len(text), xz_size(text), zpaq(text)[0], *(our_size(x, text) for x in kinds)]
        print_row(f"`{name}`", *(f"{cell:,}" for cell in cells))


def context_model(texts: dict[str, bytes]) -> None:
    print_heading(
        "On one core", "xz -9e", "zpaq -m5", "`--model cm`", "Smaller than zpaq by",
        "Times as fast, compressing", "Decompressing",
    )  # fmt: skip
    for name, text in texts.items():
        # Each takes about a second, so the best of three keeps start-up noise out.
        runs = [(zpaq(text), ours(["--model", "cm", "-T1"], text)) for _ in range(3)]
        size, theirs = min(
            (a for a, _ in runs), key=lambda x: x[1].there.seconds + x[1].back.seconds
        )
        best = min((b for _, b in runs), key=lambda x: x.there.seconds + x.back.seconds)
        packed = len(best.there.output)
        cells = [f"{xz_size(text):,}", f"{size:,}", f"{packed:,}", f"{1 - packed / size:.1%}"]
        print_row(f"`{name}`", *cells, *times_as_fast(best, theirs))


def routing(texts: dict[str, bytes]) -> None:
    print_heading(
        "File", "`--format 2`", "Default", "Tokens routed", "Times as fast, compressing",
        "Decompressing", "Peak MB, each way",
    )  # fmt: skip
    for name, text in texts.items():
        new, old = ours(MODEL, text), ours([*MODEL, "--format", "2"], text)
        share = listing(new.there.output)["tokens"] / listing(old.there.output)["tokens"]
        cells = [f"{len(old.there.output):,}", f"**{len(new.there.output):,}**", f"{share:.0%}"]
        print_row(f"`{name}`", *cells, *times_as_fast(new, old), peaks(new))


def peaks(result: Trip) -> str:
    return f"{result.there.peak_megabytes:.0f}, {result.back.peak_megabytes:.0f}"


def print_trip(name: str, text: bytes) -> None:
    result = ours(MODEL, text)
    seconds = f"{result.there.seconds:.1f}, {result.back.seconds:.1f}"
    cells = [f"{size:,}" for size in [len(text), xz_size(text), len(result.there.output)]]
    print_row(name, *cells, seconds, peaks(result))


def tar_of(files: dict[str, bytes]) -> bytes:
    archive, draw = io.BytesIO(), random.Random(1)
    with tarfile.open(fileobj=archive, mode="w", format=tarfile.GNU_FORMAT) as tar:
        for name, data in files.items():
            entry = tarfile.TarInfo(f"notes/{name}")
            entry.size, entry.mtime = len(data), 1_700_000_000 + draw.randrange(10**7)
            tar.addfile(entry, io.BytesIO(data))
    return archive.getvalue()


def repeats(corpus: Path) -> None:
    print_heading(
        "Input", "Original", "xz -9e", "Default", "Seconds, each way", "Peak MB, each way"
    )
    log = (corpus / "long/build.log").read_bytes()
    print_trip("`build.log`", log)
    print_trip("The same, repeated", (log * (REPEATED_BYTES // len(log) + 1))[:REPEATED_BYTES])

    paths = sorted((corpus / "wikipedia").iterdir())[:10]
    articles = {path.name: path.read_bytes()[:700] for path in paths}
    print_trip("Ten short articles, joined", b"".join(articles.values()))
    print_trip("The same in a tar", tar_of(articles))

    first = (corpus / "fresh/en-blog-rust.md").read_bytes()[:8000]
    second = first
    for at in [6500, 4000, 1500]:
        second = second[:at] + b" This sentence was added later." + second[at + 40 :]
    print_trip("A tar of one document", tar_of({"1.md": first}))
    print_trip(
        "With a second version, changed in three places", tar_of({"1.md": first, "2.md": second})
    )


def timestamped(log: bytes, size: int) -> bytes:
    """The log over and over, with a new time on each line, so that nothing can simply be copied."""
    draw, clock, out = random.Random(1), 0, bytearray()
    while len(out) < size:
        for line in log.splitlines(keepends=True):
            clock += draw.randrange(1000)
            out += b"%012d " % clock + line
    return bytes(out[:size])


def memory(log: bytes) -> None:
    print_heading("A log with a time on each line", "Groups", "Peak MB, each way")
    for flags, megabytes in [(MODEL, 20), (["--model", "cm"], 20), (["--model", "cm"], 200)]:
        # A child of this process would count the large text in its own peak. A grandchild does not.
        timed: Words = ["/usr/bin/time", "-f", "%M", DRIFTZIP, "-q"]
        result = trip([*timed, *flags], [*timed, "-d"], timestamped(log, megabytes * 10**6))
        sides = [f"{int(x.messages) * 1024 / 1e6:.0f}" for x in [result.there, result.back]]
        groups = listing(result.there.output)["groups"]
        print_row(f"{megabytes} MB, `{' '.join(flags)}`", groups, ", ".join(sides))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path)
    tables = ["sizes", "routing", "context", "repeats", "memory"]
    parser.add_argument("tables", nargs="+", choices=tables)
    arguments = parser.parse_args()
    texts = {name: (arguments.corpus / "long" / name).read_bytes() for name in NAMES}
    run([DRIFTZIP, "--pull", MODEL[1]])
    for table in arguments.tables:
        if table == "repeats":
            repeats(arguments.corpus)
        elif table == "memory":
            memory(texts["build.log"])
        else:
            {"sizes": sizes, "routing": routing, "context": context_model}[table](texts)


if __name__ == "__main__":
    main()
