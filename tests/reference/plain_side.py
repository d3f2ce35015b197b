"""The side stream: its range decoder, and the transforms that turn pieces into bytes."""

import re
from collections import defaultdict
from dataclasses import dataclass

MAX_TEXT = 393_216


class DecodeError(Exception):
    """The archive is damaged, or needs something this decoder lacks."""


def require(condition: bool, problem: str) -> None:
    if not condition:
        raise DecodeError(problem)


def at_most(value: int, limit: int, name: str) -> int:
    require(value <= limit, f"{name} is over its limit")
    return value


@dataclass
class Counts:
    """The adaptive model of one bit; the specification's M."""

    zeros: int = 8
    ones: int = 8


class SideStream:
    def __init__(self, data: bytes) -> None:
        self.source = iter(data)
        self.code = int.from_bytes(bytes(next(self.source, 0) for _ in range(4)), "big")
        self.range = 2**32 - 1

    def get(self, chance: int) -> bool:
        split = self.range - self.range * chance // 2**24
        bit = self.code >= split
        if bit:
            self.code -= split
            self.range -= split
        else:
            self.range = split
        while self.range < 2**24:
            self.code = (self.code * 256 + next(self.source, 0)) % 2**32
            self.range *= 256
        return bit

    def flag(self) -> bool:
        return self.get(2**23)

    def bits(self, count: int) -> int:
        value = 0
        for _ in range(count):
            value = 2 * value + self.flag()
        return value

    def number(self) -> int:
        count = 0
        while self.flag():
            count = at_most(count + 1, 31, "a number")
        return (1 << count) + self.bits(count) - 1

    def bit(self, model: Counts) -> bool:
        bit = self.get(max(1, model.ones * 2**24 // (model.zeros + model.ones)))
        if bit:
            model.ones += 16
        else:
            model.zeros += 16
        return bit


def restore_cuts(text: bytes, side: SideStream, literals: bytes) -> bytes:
    out = bytearray()
    byte, same_byte = 0, Counts()
    while side.flag():
        copied = at_most(side.number(), len(text), "a cut's position")
        out += text[:copied]
        text = text[copied:]
        count = at_most(side.number() + 1, MAX_TEXT - len(out), "a cut's length")
        if side.flag():
            if not side.bit(same_byte):
                byte = side.bits(8)
            out += bytes([byte]) * count
        else:
            out += literals[: at_most(count, len(literals), "a run of literals")]
            literals = literals[count:]
    return bytes(out) + text


def columns(text: bytes) -> int:
    return sum(not 0x80 <= byte <= 0xBF for byte in text)


def restore_line_breaks(text: bytes, side: SideStream) -> bytes:
    limit, keep, hyphens = side.bits(8), side.flag(), side.flag()
    past_limit = Counts()
    by_over = {-12: Counts(256, 1)}
    by_over |= {over: Counts(32, 1) for over in range(-11, 1)}
    by_over |= {over: Counts(2, 32) for over in (1, 2, 3)}
    other_indent = {True: Counts(32, 1), False: Counts(16, 4)}  # By `began_at_break`.
    last, new_last = 0, Counts()

    out = bytearray()
    copied, began_at_break = 0, False
    hyphen = rb"|(?<=[A-Za-z]-)(?=[A-Za-z])" if hyphens else b""
    word_end = re.compile(rb"[ \n]|\Z" + hyphen)
    for gap in re.finditer(rb"(?<=[^ \n]) +(?=[^ \n])" + hyphen, text):
        end = word_end.search(text, gap.end() + 1)
        assert end
        spaces, word = gap[0], text[gap.end() : end.start()]
        before = text[copied : gap.start()]
        copied = gap.end()
        out += before
        if b"\n" in before:
            began_at_break = False
        line = bytes(out[out.rfind(b"\n") + 1 :])
        column = columns(line)
        over = column + len(spaces) + columns(word) - limit
        if not side.bit(past_limit if column > limit else by_over[max(-12, min(over, 3))]):
            out += spaces
            continue
        indent = len(line) - len(line.lstrip(b" "))
        if side.bit(other_indent[began_at_break]):
            if side.bit(new_last):
                last = at_most(side.number(), 255, "an indent")
            indent = last
        out += (spaces if keep else b"") + b"\n" + b" " * indent
        at_most(len(out), MAX_TEXT, "the text")
        began_at_break = True
    return bytes(out) + text[copied:]


def restore_line_ends(text: bytes, side: SideStream) -> bytes:
    if not side.flag():
        return text.replace(b"\n", b"\r" if side.flag() else b"\r\n")
    has_cr: dict[bytes, Counts] = defaultdict(Counts)
    lone_cr: dict[bytes, Counts] = defaultdict(Counts)
    first, *lines = text.split(b"\n")
    out, end = bytearray(first), b"\n"
    for line in lines:
        if not side.bit(has_cr[end]):
            end = b"\n"
        elif side.bit(lone_cr[end]):
            end = b"\r"
        else:
            end = b"\r\n"
        out += end + line
    return bytes(out)


def restore_windows_1252(text: bytes, side: SideStream) -> bytes:
    # Latin-1 covers the five bytes that Windows-1252 leaves undefined.
    return b"".join(c.encode("latin-1" if ord(c) < 256 else "cp1252") for c in text.decode())


def restore_byte_order_mark(text: bytes, side: SideStream) -> bytes:
    return b"\xef\xbb\xbf" + text


def restore_utf16(text: bytes, side: SideStream) -> bytes:
    encoding = "utf-16-be" if side.flag() else "utf-16-le"
    text = text.decode("utf-8", "surrogatepass").encode(encoding, "surrogatepass")
    return text + bytes([side.bits(8)]) if side.flag() else text


def restore_bytes(text: bytes, side: SideStream, literals: bytes) -> bytes:
    """Applies the seven steps of "From tokens to bytes"."""

    def checked(result: bytes) -> bytes:
        at_most(len(result), MAX_TEXT, "the text")
        return result

    try:
        text = checked(restore_cuts(checked(text), side, b""))
        for step in (restore_line_breaks, restore_line_ends, restore_windows_1252):
            if side.flag():
                text = checked(step(text, side))
        text = checked(restore_cuts(text, side, literals))
        for step in (restore_byte_order_mark, restore_utf16):
            if side.flag():
                text = checked(step(text, side))
    except UnicodeError as error:
        raise DecodeError(f"the text is damaged: {error}") from error
    return text
