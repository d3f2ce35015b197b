"""The step that writes a tar file's headers and padding, as docs/transforms.md specifies it."""

import io
import itertools
from collections import defaultdict
from dataclasses import dataclass

from .side_stream import MAX_TEXT, Counts, SideStream, at_most, read_exactly

RECORD = 512
OFTEN, SOMETIMES, SELDOM = (1, 4), (16, 4), (64, 1)


@dataclass(frozen=True)
class Field:
    size: int
    numeric: bool
    changes: tuple[int, int]
    first: tuple[bytes, bytes] = (b"", b"")  # By class.


FIELDS = {
    "name": Field(100, False, OFTEN),
    "mode": Field(8, True, SOMETIMES, (b"0000644", b"0000644")),
    "owner": Field(8, True, SOMETIMES, (7 * b"0", 7 * b"0")),
    "group": Field(8, True, SOMETIMES, (7 * b"0", 7 * b"0")),
    "size": Field(12, True, OFTEN, (11 * b"0", 11 * b"0")),
    "time": Field(12, True, OFTEN, (11 * b"0", 11 * b"0")),
    "checksum": Field(8, False, SELDOM),
    "type": Field(1, False, SOMETIMES, (b"0", b"x")),
    "link": Field(100, False, SELDOM),
    "magic": Field(8, False, SOMETIMES, (b"ustar  ", b"ustar\x0000")),
    "owner's name": Field(32, False, SOMETIMES),
    "group's name": Field(32, False, SOMETIMES),
    "major": Field(8, True, SELDOM),
    "minor": Field(8, True, SELDOM),
    "prefix": Field(167, False, SELDOM),
}


class Headers:
    """The current header of each class."""

    def __init__(self) -> None:
        self.values = [
            {name: field.first[kind].ljust(field.size, b"\0") for name, field in FIELDS.items()}
            for kind in (0, 1)
        ]
        self.changes = [{name: Counts(*f.changes) for name, f in FIELDS.items()} for _ in (0, 1)]
        self.borrows: dict[tuple[int, str], Counts] = defaultdict(lambda: Counts(32, 1))
        self.digits = Counts(1, 16)

    def changed(self, value: bytes, field: Field, side: SideStream, literals: io.BytesIO) -> bytes:
        if field.numeric and side.bit(self.digits):
            count = at_most(side.bits(4), field.size - 1, "a count of digits")
            digits = bytes(ord("0") + side.bits(3) for _ in range(count))
            return value[: -1 - count] + digits + value[-1:]
        value = value[: side.number()]
        value += read_exactly(literals, side.number())
        at_most(len(value), field.size, "a tar header's field")
        return value.ljust(field.size, b"\0")

    def read(self, kind: int, side: SideStream, literals: io.BytesIO) -> bytes:
        values = self.values[kind]
        for name, field in FIELDS.items():
            if side.bit(self.borrows[kind, name]):
                values[name] = self.values[1 - kind][name]
            if side.bit(self.changes[kind][name]):
                values[name] = self.changed(values[name], field, side, literals)
        if not any(values["checksum"]):
            values = values | {"checksum": b"%06o\0 " % (sum(map(sum, values.values())) + 256)}
        return b"".join(values.values())

    def stated_size(self, kind: int) -> int:
        digits = itertools.takewhile(b"01234567".__contains__, self.values[kind]["size"])
        return int(b"0" + bytes(digits), 8)


def read_zeros(side: SideStream) -> bytes:
    return bytes(at_most(RECORD * side.number() + side.number(), MAX_TEXT, "the padding"))


def restore_tar(text: bytes, side: SideStream, literals: io.BytesIO) -> bytes:
    side.flag()  # The step's own, which is set.
    source, headers, out = io.BytesIO(text), Headers(), bytearray()
    gap, odd_size, unpadded = Counts(32, 1), Counts(32, 1), Counts(32, 1)
    kinds, last = [Counts(), Counts()], Counts()
    kind, done = 0, False
    while not done:
        if side.bit(gap):
            out += read_exactly(source, side.number()) + read_zeros(side)
        kind = side.bit(kinds[kind])
        out += headers.read(kind, side, literals)
        size = side.number() if side.bit(odd_size) else headers.stated_size(kind)
        out += read_exactly(literals if kind else source, size)
        if not side.bit(unpadded):
            out += bytes(-size % RECORD)
        at_most(len(out), MAX_TEXT, "the text")
        done = side.bit(last)
    return bytes(out) + source.read() + read_zeros(side)
