#!/usr/bin/env python3
"""Writes src/text/code_pages.inc from the WHATWG Encoding Standard's indexes.

    make-code-pages.py CHECKOUT > src/text/code_pages.inc

CHECKOUT is github.com/whatwg/encoding at the commit below. The tables are part of the archive
format, so a later edition of the standard must not replace them.
"""

import hashlib
import json
import sys
import unicodedata
from collections.abc import Iterable, Iterator
from pathlib import Path

COMMIT = "a985b62a9b45c17da3e17a9f0a0b4e30c34c4a8a"
INDEXES_SHA256 = "b7c8961095f0b4cae8f4a16a5011e7c84047a60c1277e28ee8df9e56074ee509"
# In the order of their numbers in the format.
SINGLE_BYTE = [
    *(f"windows-{number}" for number in [*range(1250, 1259), 874]),
    *(f"iso-8859-{number}" for number in [*range(2, 9), 10, *range(13, 17)]),
    *["koi8-r", "koi8-u", "ibm866", "macintosh", "x-mac-cyrillic"],
]
RUN_COLUMNS = 76

Index = list[int | None]
# A code, which is its bytes as a big-endian number, and its character. The first code wins.
Entries = Iterator[tuple[int, int]]


def assigned(index: Index) -> list[tuple[int, int]]:
    return [(pointer, value) for pointer, value in enumerate(index) if value is not None]


def single_byte(index: Index) -> Entries:
    return ((0x80 + pointer, value) for pointer, value in assigned(index))


def halfwidth_katakana(lead: int) -> Entries:
    return ((lead << 8 | 0xA1 + offset, 0xFF61 + offset) for offset in range(63))


def shift_jis(jis0208: Index) -> Entries:
    yield from halfwidth_katakana(0)
    # The standard's encoder avoids NEC's copies of IBM's extensions.
    for pointer, value in sorted(assigned(jis0208), key=lambda pair: 8272 <= pair[0] <= 8835):
        lead, trail = divmod(pointer, 188)
        lead += 0x81 if lead < 0x1F else 0xC1
        yield lead << 8 | trail + (0x40 if trail < 0x3F else 0x41), value


def euc_jp(jis0208: Index, jis0212: Index) -> Entries:
    yield from halfwidth_katakana(0x8E)
    for prefix, index in [(0, jis0208), (0x8F, jis0212)]:
        for pointer, value in assigned(index[: 94 * 94]):
            row, cell = divmod(pointer, 94)
            yield prefix << 16 | (0xA1 + row) << 8 | 0xA1 + cell, value


def euc_kr(index: Index) -> Entries:
    for pointer, value in assigned(index):
        lead, trail = divmod(pointer, 190)
        yield (0x81 + lead) << 8 | 0x41 + trail, value


def gb18030(index: Index) -> Entries:
    # U+3000 has two codes, and the first is the usual one.
    for pointer, value in assigned(index):
        lead, trail = divmod(pointer, 190)
        yield (0x81 + lead) << 8 | trail + (0x40 if trail < 0x3F else 0x41), value


def big5(index: Index) -> Entries:
    def preference(pair: tuple[int, int]) -> tuple[bool, int]:
        # The standard's encoder avoids Hong Kong's rows, and takes the last code of these six.
        pointer, value = pair
        last = value in (0x2550, 0x255E, 0x2561, 0x256A, 0x5341, 0x5345)
        return pointer < (0xA1 - 0x81) * 157, -pointer if last else pointer

    for pointer, value in sorted(assigned(index), key=preference):
        lead, trail = divmod(pointer, 157)
        yield (0x81 + lead) << 8 | trail + (0x40 if trail < 0x3F else 0x62), value


def spelled(value: int) -> str:
    """The character in a C++ string. One that an editor might hide, move or change is escaped."""
    character = chr(value)
    visible = unicodedata.category(character)[0] in "LNPS"
    stable = unicodedata.normalize("NFC", character) == character
    if visible and stable and unicodedata.bidirectional(character) not in ("R", "AL", "AN"):
        return character
    return f"\\u{value:04X}" if value < 0x10000 else f"\\U{value:08X}"


def runs(entries: Entries) -> Iterable[tuple[int, str]]:
    """Consecutive codes, with one code for each character."""
    code_of: dict[int, int] = {}
    for code, value in entries:
        code_of.setdefault(value, code)
    found: list[tuple[int, str]] = []
    expected = columns = 0
    for code, value in sorted((code, value) for value, code in code_of.items()):
        if code != expected or columns >= RUN_COLUMNS:
            found.append((code, ""))
            columns = 0
        found[-1] = found[-1][0], found[-1][1] + spelled(value)
        columns += max(2, len(spelled(value)))
        expected = code + 1
    return found


def main() -> None:
    checkout = Path(sys.argv[1])
    source = (checkout / "indexes.json").read_bytes()
    if hashlib.sha256(source).hexdigest() != INDEXES_SHA256:
        sys.exit(f"indexes.json differs from that of commit {COMMIT}")
    indexes = json.loads(source)
    pages = {name: single_byte(indexes[name]) for name in SINGLE_BYTE} | {
        "shift_jis": shift_jis(indexes["jis0208"]),
        "euc-jp": euc_jp(indexes["jis0208"], indexes["jis0212"]),
        "euc-kr": euc_kr(indexes["euc-kr"]),
        "gb18030": gb18030(indexes["gb18030"]),
        "big5": big5(indexes["big5"]),
    }
    # The standard is under CC BY 4.0, but what goes into source code is under the BSD licence.
    parts = [part.strip() for part in (checkout / "LICENSE").read_text().split("- - - -")]
    (licence,) = (part for part in parts if part.startswith("BSD 3-Clause License"))
    print("// Written by scripts/make-code-pages.py. Part of the archive format: never change it.")
    print("// From the indexes of the Encoding Standard, https://encoding.spec.whatwg.org/.")
    print("// Copyright © WHATWG (Apple, Google, Mozilla, Microsoft).\n//")
    print("\n".join(f"// {line}".rstrip() for line in licence.splitlines()))
    print("\nconstexpr Run kRuns[] = {")
    for name, entries in pages.items():
        print(f'{{kNewPage, "{name}"}},')
        for code, characters in runs(entries):
            print(f'{{0x{code:X}, "{characters}"}},')
    print("};\n\nconstexpr Range kGb18030Ranges[] = {")
    ranges = [f"{{{pointer}, {value}}}," for pointer, value in indexes["gb18030-ranges"]]
    for start in range(0, len(ranges), 6):
        print(*ranges[start : start + 6])
    print("};")


if __name__ == "__main__":
    main()
