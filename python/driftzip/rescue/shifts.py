"""The step that writes ISO 2022 and HZ, as docs/transforms.md specifies it."""

from . import charsets
from .side_stream import MAX_TEXT, Counts, SideStream, at_most, require

# By number: a shift's bytes, its set, and the usual next shift.
SHIFTS = [
    (b"\x1b(B", "ascii", 1),
    (b"\x1b$B", "jis", 0),
    (b"\x1b(J", "roman", 1),
    (b"\x1b$@", "jis", 2),
    (b"\x1b(I", "katakana", 0),
    (b"\x1b$(D", "jis supplement", 0),
    (b"\x1b$A", "chinese", 0),
    (b"\x1b$(C", "korean", 0),
    (b"\x0f", "ascii", 9),
    (b"\x0e", "korean", 8),
    (b"\x0e", "chinese", 8),
    (b"\x0e", "katakana", 8),
    (b"\x1b$)C", "ascii", 9),
    (b"\x1b$)A", "ascii", 10),
    (b"~}", "ascii", 15),
    (b"~{", "chinese", 14),
    (b"\x1b$(A", "chinese", 0),
    (b"\x1b$(B", "jis", 0),
    (b"\x1b$(O", "jis", 0),
    (b"\x1b$(Q", "jis", 0),
    (b"\x1b(H", "ascii", 1),
]
# By set: its encoding's number, the prefix of its codes there, and their length after that.
PAGES = {
    "jis": (32, b"", 2),
    "katakana": (32, b"\x8e", 1),
    "jis supplement": (32, b"\x8f", 2),
    "korean": (33, b"", 2),
    "chinese": (34, b"", 2),
}
ROMAN = {"\xa5": b"\\", "\u203e": b"~", "\\": None, "~": None}


def code_of(character: str, shift: int) -> bytes | None:
    name = SHIFTS[shift][1]
    if name == "roman" and character in ROMAN:
        return ROMAN[character]
    if name not in PAGES:
        return character.encode() if character.isascii() else None
    number, prefix, length = PAGES[name]
    whole = charsets.code_pages()[number - len(charsets.WIDE)].get(character, b"")
    code = whole[len(prefix) :]
    fits = whole.startswith(prefix) and len(code) == length
    return bytes(b & 0x7F for b in code) if fits and all(0xA0 < b < 0xFF for b in code) else None


def read_shift(side: SideStream) -> int:
    number = side.bits(5)
    require(number < len(SHIFTS), "the character set is too new")
    return number


def expected_shift(character: str, last: int) -> int:
    if "\udc80" <= character <= "\udcff":
        character = "\0"
    return next((shift for shift in [last, *range(len(SHIFTS))] if code_of(character, shift)), last)


def restore_shifts(text: bytes, side: SideStream) -> bytes:
    copying_model, needed, first = Counts(64, 1), Counts(1, 256), Counts(32, 4)
    after_sign, before_line_end = Counts(16, 4), Counts(16, 4)
    needless = {True: Counts(1024, 1), False: Counts(1024, 1)}  # By "the set is Roman".
    unexpected = Counts(32, 6)
    following = [[usual, usual] for _, _, usual in SHIFTS]
    current = read_shift(side) if side.flag() else 0
    copying = after_wide = False
    out = bytearray()
    characters = text.decode(errors="surrogateescape")
    for at, character in enumerate(characters + "\n"):
        wide = not character.isascii()
        while True:
            at_most(len(out), MAX_TEXT, "the text")
            code, roman = code_of(character, current), SHIFTS[current][1] == "roman"
            if code is None:
                model = copying_model if wide and copying else needed
            elif not out:
                model = first
            elif roman and (after_wide or character == "\n"):
                model = after_sign if after_wide else before_line_end
            else:
                model = needless[roman]
            if not side.bit(model):
                break
            if side.bit(unexpected):
                shift = read_shift(side)
            else:
                shift = expected_shift(character, following[current][wide])
            following[current][wide] = shift
            current, after_wide = shift, False
            out += SHIFTS[shift][0]
        if at < len(characters):
            out += code or character.encode(errors="surrogateescape")
        copying, after_wide = code is None if wide else copying, wide
    return bytes(out)
