"""Setups decode each other's archives. Exits with 1 on any failure."""

import argparse
import os
import re
import sys
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from harness import DRIFTZIP, Run, listing, print_heading, print_row, run
from setups import DEFAULT, SECOND, Setup, native_setups, slow_setups

SHORT_TOKENS = 200
MOST_AT_ONCE = 8  # Each takes up to 2 GB.
CONTROL = ["--coder", "arithmetic"]


@dataclass
class Cell:
    text: str
    decoded: bool
    failed: bool  # The matrix fails with it.


def judge(result: Run, text: bytes, is_control: bool = False) -> Cell:
    """The control may be refused for its checksum. Nothing may give wrong bytes, or crash."""
    said = result.messages
    if result.status == 0 and result.output != text:
        return Cell("**WRONG BYTES**", False, True)
    if result.status != 0:
        refused = is_control and result.status == 1 and "drift" in said and "checksum" in said
        return Cell("refused" if refused else "**FAILED**", False, not refused)
    if is_control:
        return Cell("decoded", True, False)
    lead = re.search(r"smallest lead:? (-?[\d.]+)", said, re.IGNORECASE)
    if not lead:
        return Cell("**NO MODEL RAN**", False, True)
    notes = [lead[1]]
    if (repairs := re.search(r"(\d+) repairs|repaired: (\d+)", said)) and repairs[1] != "0":
        notes.append(f"{repairs[1] or repairs[2]} repaired")
    if "trying an exact one" in said:
        notes.append("fell back")
    return Cell(", ".join(notes), True, False)


class Exchange:
    """One text, whose archives are written and read side by side."""

    def __init__(self, pool: Executor, text: bytes, flags: list[str]) -> None:
        self.pool, self.text, self.flags = pool, text, flags
        self.archives: dict[Setup, Future[Run]] = {}
        self.cells: list[Future[Cell]] = []

    def write(self, setup: Setup) -> Future[Run]:
        assert setup.writer is not None
        if setup not in self.archives:
            words = [*setup.writer, *self.flags]
            self.archives[setup] = self.pool.submit(run, words, self.text, check=False)
        return self.archives[setup]

    def read(self, writer: Setup, reader: Setup) -> Future[Cell]:
        archive = self.write(writer)

        def decode() -> Cell:
            written = archive.result()
            result = written if written.status else run(reader.reader, written.output, check=False)
            cell = judge(result, self.text, self.flags == CONTROL)
            took = f"{written.seconds:.0f} s and {result.seconds:.0f} s"
            why = result.messages if cell.failed else ""
            print(f"{writer.name} to {reader.name}, {took}: {cell.text} {why}", file=sys.stderr)
            return cell

        self.cells.append(self.pool.submit(decode))
        return self.cells[-1]

    def failed(self) -> bool:
        return any(cell.result().failed for cell in self.cells)


def text_of(source: bytes, tokens: int) -> bytes:
    """A start of the source with that many tokens, or a few more."""
    size = tokens * 3
    while (found := listing(run([DRIFTZIP, "-1"], source[:size]).output)["tokens"]) < tokens:
        if size >= len(source):
            raise SystemExit(f"the text has under {tokens} tokens; give a longer one")
        size = int(size * 1.01 * tokens / max(found, tokens // 2)) + 1
    return source[:size]


def shown(cell: Future[Cell] | None) -> str:
    return cell.result().text if cell else ""


def full_window(pool: Executor, corpus: Path) -> bool:
    source = (corpus / "hamlet/act1.txt").read_bytes()
    window = listing(run([DRIFTZIP], source[:200]).output)["window"]
    # In one lane, or no context would grow to the window's length.
    exchange = Exchange(pool, text_of(source, window), ["--lanes", "1"])
    setups = native_setups()
    facts = listing(exchange.write(DEFAULT).result().output)
    if not facts["tokens"] >= facts["window"] == window:
        raise SystemExit(f"the text does not fill the default window: {facts}")
    for setup in setups:
        exchange.write(setup)
    there = {setup: exchange.read(DEFAULT, setup) for setup in setups}
    back = {setup: exchange.read(setup, DEFAULT) for setup in setups if setup != DEFAULT}
    rows = []
    for setup in setups:
        archive = exchange.write(setup).result()
        margin = "" if archive.status else f"{listing(archive.output)['margin']:.2f}"
        rows.append([setup.name, shown(there[setup]), margin, shown(back.get(setup))])
    print(f"\n{facts['tokens']:,} tokens, in a window of {window:,}")
    print_heading("Setup", "It reads the default's", "Its own margin", "The default reads its")
    for row in rows:
        print_row(*row)
    return not exchange.failed()


def other_engines(pool: Executor, corpus: Path, torch_python: str, all_pairs: bool) -> bool:
    text = text_of((corpus / "fresh/en-gov-iod2025.txt").read_bytes(), SHORT_TOKENS)
    exchange, control = Exchange(pool, text, []), Exchange(pool, text, CONTROL)
    slow = slow_setups(torch_python)
    writers = [DEFAULT, *(setup for setup in slow if setup.writer)]
    readers = [DEFAULT, SECOND, *slow]
    for writer in writers:
        exchange.write(writer)
    cells = {
        (writer, reader): exchange.read(writer, reader)
        for writer in writers
        for reader in readers
        if all_pairs or writer == DEFAULT or not reader.costly
    }
    controls = {
        reader: control.read(DEFAULT, reader)
        for reader in readers
        if reader.reads_arithmetic and (all_pairs or not reader.costly)
    }
    rows = [
        [reader.name, *(shown(cells.get((writer, reader))) for writer in writers)]
        + [shown(controls.get(reader))]
        for reader in readers
    ]
    print(f"\n{listing(exchange.write(DEFAULT).result().output)['tokens']} tokens")
    print_heading("Reader; writer:", *(writer.name for writer in writers), "Default, arithmetic")
    for row in rows:
        print_row(*row)
    decoded = {reader: cell.result().decoded for reader, cell in controls.items()}
    sound = decoded[DEFAULT] and not all(decoded.values())
    if not sound:
        print("The control must decode where it was written, and not everywhere.")
    return sound and not exchange.failed() and not control.failed()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("torch_python", help="a Python that has PyTorch")
    parser.add_argument("--only", choices=["window", "engines"], help="one of the two tables")
    parser.add_argument("--all-pairs", action="store_true", help="fill the second table: hours")
    given = parser.parse_args()
    with ThreadPoolExecutor(min(len(os.sched_getaffinity(0)), MOST_AT_ONCE)) as pool:
        fine = given.only == "window" or other_engines(
            pool, given.corpus, given.torch_python, given.all_pairs
        )
        fine &= given.only == "engines" or full_window(pool, given.corpus)
    print("\nNo failure." if fine else "\nThe matrix has failures.")
    return int(not fine)


if __name__ == "__main__":
    sys.exit(main())
