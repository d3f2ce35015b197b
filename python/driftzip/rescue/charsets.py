"""The character encodings of version 2, read from the tables that the specification names."""

import ast
import functools
import re
from pathlib import Path

TABLES = Path(__file__).parent / "tables/code_pages.inc"
WIDE = ["utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"]
COUNT = 36
GB18030 = 34


@functools.cache
def code_pages() -> list[dict[str, bytes]]:
    """For each page, the bytes of each character."""
    pages: list[dict[str, bytes]] = []
    for first, literal in re.findall(r'^\{(\w+), (".*")\},$', TABLES.read_text("utf-8"), re.M):
        if first == "kNewPage":
            pages.append({chr(value): bytes([value]) for value in range(128)})
            continue
        for code, character in enumerate(ast.literal_eval(literal), int(first, 16)):
            pages[-1][character] = code.to_bytes(4).lstrip(b"\0")
    return pages


@functools.cache
def gb18030_ranges() -> list[tuple[int, int]]:
    found = re.findall(r"\{(\d+), (\d+)\}", TABLES.read_text("utf-8"))
    return [(int(value), int(pointer)) for pointer, value in found]


def four_bytes(character: str) -> bytes:
    value, pointer = max(pair for pair in gb18030_ranges() if pair[0] <= ord(character))
    p = pointer + ord(character) - value
    return bytes([0x81 + p // 12600, 0x30 + p // 1260 % 10, 0x81 + p // 10 % 126, 0x30 + p % 10])


def encode(text: str, number: int) -> bytes:
    """Raises KeyError for a character that has no code."""
    if number < len(WIDE):
        return text.encode(WIDE[number])
    page = code_pages()[number - len(WIDE)]
    return b"".join(four_bytes(c) if number == GB18030 and c not in page else page[c] for c in text)
