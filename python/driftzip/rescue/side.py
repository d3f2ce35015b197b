"""The transforms that turn pieces into bytes, as the side stream directs."""

import base64
import copy
import io
import itertools
import re
from collections import defaultdict

from . import charsets
from .quoted_printable import restore_quoted_printable
from .shifts import restore_shifts
from .side_stream import MAX_TEXT, Counts, DecodeError, SideStream, at_most, read_exactly, require
from .tar import restore_tar


def restore_cuts(text: bytes, side: SideStream, literals: io.BytesIO) -> bytes:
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
            out += read_exactly(literals, count)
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


def restore_charset(text: bytes, side: SideStream) -> bytes:
    number = side.bits(6)
    require(number < charsets.COUNT, "the character encoding is too new")
    out = bytearray()
    try:
        while side.flag():
            count = at_most(side.number(), len(text), "an exception's position")
            out += charsets.encode(text[:count].decode(), number) + bytes([side.bits(8)])
            at_most(len(out), MAX_TEXT, "the text")
            text = text[count:]
        return bytes(out) + charsets.encode(text.decode(), number)
    except KeyError as error:
        raise DecodeError(f"the encoding has no {error}") from error


def restore_escapes(text: bytes, side: SideStream) -> bytes:
    is_escaped: dict[tuple[bool, bool], Counts] = defaultdict(lambda: Counts(1, 1))
    in_capitals: dict[bool, Counts] = defaultdict(lambda: Counts(1, 1))
    escaped, capitals = True, False
    out = bytearray()
    for character in text.decode(errors="surrogateescape"):
        raw = character.encode(errors="surrogateescape")
        if len(raw) > 1:
            escaped = side.bit(is_escaped[len(raw) == 4, escaped])
        if len(raw) == 1 or not escaped:
            out += raw
            continue
        digits = character.encode("utf-16-be").hex(" ", 2)
        if re.search("[a-f]", digits):
            capitals = side.bit(in_capitals[capitals])
        for unit in (digits.upper() if capitals else digits).split():
            out += b"\\u" + unit.encode()
    return bytes(out)


def restore_base64(text: bytes, side: SideStream, literals: io.BytesIO) -> bytes:
    source = io.BytesIO(text)
    out = bytearray()
    width, indent = 76, 0
    while side.flag():
        out += read_exactly(source, side.number())
        count = side.number() + 1
        digits = base64.b64encode(read_exactly(literals if side.flag() else source, count))
        if not side.flag():
            digits = digits.rstrip(b"=")
        if side.flag():
            width = at_most(side.number(), MAX_TEXT, "a width")
            indent = at_most(side.number(), 255, "an indent")
        step = width or len(digits)
        lines = (digits[at : at + step] for at in range(0, len(digits), step))
        out += (b"\n" + b" " * indent).join(lines)
        at_most(len(out), MAX_TEXT, "the text")
    return bytes(out) + source.read()


def restore_iso_2022_jp(text: bytes, side: SideStream) -> bytes:
    japanese, ends_japanese = side.flag(), side.flag()
    out = bytearray()
    for byte in text:
        if japanese != (byte >= 0x80):
            japanese = not japanese
            out += b"\x1b$B" if japanese else b"\x1b(B"
        out.append(byte & 0x7F)
    return bytes(out) + (b"\x1b(B" if japanese and not ends_japanese else b"")


def restore_sections(text: bytes, side: SideStream) -> bytes:
    out = bytearray()
    more = True
    while more:
        count = at_most(side.number(), len(text), "a section's length")
        out += restore_charset(text[:count], side) if side.flag() else text[:count]
        at_most(len(out), MAX_TEXT, "the text")
        text, more = text[count:], side.flag()
    return bytes(out) + (restore_charset(text, side) if side.flag() else text)


def checked(text: bytes) -> bytes:
    at_most(len(text), MAX_TEXT, "the text")
    return text


def undo_version_1(text: bytes, side: SideStream, literals: io.BytesIO) -> bytes:
    for step in (restore_line_breaks, restore_line_ends, restore_windows_1252):
        if side.flag():
            text = checked(step(text, side))
    text = checked(restore_cuts(text, side, literals))
    for step in (restore_byte_order_mark, restore_utf16):
        if side.flag():
            text = checked(step(text, side))
    return text


def undo_steps(text: bytes, side: SideStream, literals: io.BytesIO, version: int) -> bytes:
    plain_steps = {
        0: restore_line_breaks,
        1: restore_line_ends,
        2: restore_charset,
        4: restore_byte_order_mark,
        5: restore_escapes,
        7: restore_iso_2022_jp,
    }
    steps_with_literals = {3: restore_cuts, 6: restore_base64}
    if version >= 3:
        plain_steps |= {8: restore_quoted_printable, 9: restore_shifts, 10: restore_sections}
        steps_with_literals[11] = restore_tar
    for count in itertools.count(1):
        number = side.number()
        if not copy.deepcopy(side).flag():
            break
        at_most(count, 16, "the number of transforms")
        if number in steps_with_literals:
            text = checked(steps_with_literals[number](text, side, literals))
        else:
            require(number in plain_steps, "the transform is too new")
            side.flag()
            text = checked(plain_steps[number](text, side))
    return text


def restore_bytes(text: bytes, side: SideStream, literals: bytes, version: int) -> bytes:
    """Applies the steps of docs/transforms.md."""
    try:
        text = checked(restore_cuts(checked(text), side, io.BytesIO()))
        if version == 1:
            return undo_version_1(text, side, io.BytesIO(literals))
        return undo_steps(text, side, io.BytesIO(literals), version)
    except UnicodeError as error:
        raise DecodeError(f"the text is damaged: {error}") from error
