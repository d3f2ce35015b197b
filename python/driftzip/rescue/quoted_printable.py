"""The step that writes quoted-printable, as docs/transforms.md specifies it."""

import re
from collections.abc import Hashable

from .side_stream import MAX_TEXT, Counts, SideStream, at_most

NEWLINE, SPACE = ord("\n"), ord(" ")
BOUNDARY = re.compile(rb"--[^ \n]")
# A model's name, and the counts that it starts with.
Model = tuple[Hashable, int, int]


def is_unsafe(byte: int) -> bool:
    return byte == ord("=") or byte >= 0x7F or (byte < SPACE and byte not in b"\t\n")


def is_line_end(text: bytes, at: int) -> bool:
    return at >= len(text) or text[at] == NEWLINE


def region_model(text: bytes, at: int, inside: bool, opens_body: bool) -> Model:
    if inside and text.startswith(b"From ", at):
        return "next mail", 4, 16
    if inside:
        return ("boundary", 4, 16) if BOUNDARY.match(text, at) else ("inside", 512, 1)
    if at == 0:
        return "start", 8, 8
    return ("body", 2, 32) if opens_body else ("outside", 256, 1)


def escape_model(text: bytes, at: int) -> Model:
    byte = text[at]
    if byte >= 0x80:
        return "high", 1, 4096
    if is_unsafe(byte):
        return ("unsafe", byte == ord("=")), 1, 256
    if byte in b" \t" and is_line_end(text, at + 1):
        return "trailing", 2, 16
    if byte == NEWLINE and text[at - 1 : at] == b"\r":
        return "after return", 1, 16
    if byte in b"F.-" and (at == 0 or text[at - 1] == NEWLINE):
        return ("first", byte), 256, 1
    if byte in b" \t\n":
        return byte, 4, 1
    return ("plain", 4096, 1) if chr(byte).isalnum() else (byte, 64, 1)


def break_model(text: bytes, at: int, size: int, column: int, rule: int, width: int) -> Model:
    if size == 0:
        return "line end", 128, 1
    columns, end = 1 if rule == 3 else size, at + 1
    if rule == 1 and not 0x80 <= text[at] <= 0xBF:
        while end < min(at + 4, len(text)) and 0x80 <= text[end] <= 0xBF:
            columns, end = columns + 3, end + 1
    if rule == 2 and text[at - 1] == SPACE:
        while not is_line_end(text, end) and text[end - 1] != SPACE and columns <= width:
            columns, end = columns + (3 if is_unsafe(text[end]) else 1), end + 1
    over = column + columns - width
    if over == 1 and is_line_end(text, end):
        return ("last escape", 8, 8) if size == 3 else ("last", 16, 4)
    if over >= 1:
        return "too long", 1, 128
    if rule == 4 and over > -24:
        return (over, text[at - 1] == SPACE), 16, 1
    return ("near", 256, 1) if over > -3 else ("far", 4096, 1)


def restore_quoted_printable(text: bytes, side: SideStream) -> bytes:
    models: dict[Hashable, Counts] = {}
    break_models: dict[Hashable, Counts] = {}

    def bit(model: Model, known: dict[Hashable, Counts]) -> bool:
        name, zeros, ones = model
        return side.bit(known.setdefault(name, Counts(zeros, ones)))

    out = bytearray()
    rule, width, small = 0, 75, False
    inside = announced = opens_body = False
    at = column = 0
    while at < len(text):
        if column == 0 and bit(region_model(text, at, inside, opens_body), models):
            inside = not inside
            if inside and side.flag():
                layout = at_most(side.number(), 4, "a rule"), side.bits(7), side.flag()
                if layout != (rule, width, small):
                    break_models.clear()
                rule, width, small = layout
        if not inside:
            end = text.find(b"\n", at) + 1 or len(text)
            line = text[at:end].removesuffix(b"\n")
            opens_body = announced and not line
            announced = bool(line) and (announced or line.lower().endswith(b"quoted-printable"))
            out += text[at:end]
            at = end
            continue
        escaped = bit(escape_model(text, at), models)
        size = 3 if escaped else int(text[at] != NEWLINE)
        if column and width and bit(break_model(text, at, size, column, rule, width), break_models):
            out += b"=\n"
            column = 0
        out += (b"=%02x" if small else b"=%02X") % text[at] if escaped else text[at : at + 1]
        at_most(len(out), MAX_TEXT, "the text")
        column = column + size if size else 0
        at += 1
    return bytes(out) + (b"=\n" if column and side.bit(Counts()) else b"")
