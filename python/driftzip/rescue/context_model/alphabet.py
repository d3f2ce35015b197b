"""The classes of bytes, their order, and the tree of questions."""

import itertools
from dataclasses import dataclass

LOWER, UPPER, DIGIT, SPACE, LINE_END, JOINER, QUOTE, OTHER = range(8)
DIGITS_END, LETTERS_END = 10, 62


def _class_of(byte: int) -> int:
    character = bytes([byte])
    tests = [character.islower() or byte >= 128, character.isupper(), character.isdigit()]
    tests += [byte in group for group in (b" ", b"\n\r\0", b"-_.", b'",\t')]
    return [*tests, True].index(True)


CLASS = [_class_of(byte) for byte in range(256)]

_GROUPS = [b"01", b"234", b"56789"]
_GROUPS += b"ea iouy tsnr ldhm cpfb gwvk xjqz EA IOUY TSNR LDHM CPFB GWVK XJQZ".split()
_GROUPS += [b" ", b"\n\r\t", b',"', b".-_/", b":;=)]}>'", b"([{<\\*+#", b"!$%&?@^`|~"]
_GROUPS += [bytes(byte for byte in range(128) if not any(byte in group for group in _GROUPS))]
_GROUPS += [bytes(range(128, 256))]
_CUTS_BETWEEN = [6, 5, 1, 6, 4, 6, 5, 6, 7, 3, 6, 4, 6, 5, 6, 7, 2, 6, 5, 4, 5, 6, 7, 8, 3]
_CUTS = dict(zip(itertools.accumulate(map(len, _GROUPS[:-1])), _CUTS_BETWEEN, strict=True))

BYTE = b"".join(_GROUPS)
RANK = [BYTE.index(byte) for byte in range(256)]


def kind_of(rank: int) -> int:
    return (rank >= DIGITS_END) + (rank >= LETTERS_END)


@dataclass
class Node:
    number: int
    split: int


NODES: dict[tuple[int, int], Node] = {}  # By the ranks under them, from `begin` to before `end`.


def _build(begin: int, end: int) -> None:
    if end - begin > 1:
        cuts = [rank for rank in _CUTS if begin < rank < end]
        split = min(cuts, key=_CUTS.__getitem__, default=(begin + end) // 2)
        NODES[begin, end] = Node(len(NODES), split)
        _build(begin, split)
        _build(split, end)


_build(0, 256)
