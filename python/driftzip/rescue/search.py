"""Finds the base64 archives in a text.

An archive proves itself by its CRCs. So the search reads on from every "99" as base64, past what
mail programs put between the characters, and sees whether whole frames come out.
"""

import html
import itertools
import re
from collections.abc import Iterator

from .armour import DIGITS, decode_digits
from .fields import Reader
from .frames import VERSIONS, Frame
from .side_stream import DecodeError

WORD = re.compile(rb"[%s]*" % DIGITS)
LINE = re.compile(rb"[^\r\n]{0,256}")
LABEL = re.compile(rb"[%s]{1,15}(?=>|: )" % DIGITS)  # Such as "Ann>" before a quoted line.
MARKUP = rb"&[^;\r\n]{0,8};|\\[nr]|<[^>]*>|\[[^\]]*\]"
PLAIN_UNIT = re.compile(MARKUP + rb"|.", re.S)
QUOTED_PRINTABLE_UNIT = re.compile(MARKUP + rb"|=[0-9A-Fa-f]{2}|.", re.S)


def line_before(text: bytes, at: int) -> bytes:
    return re.split(rb"[\r\n]", text[max(0, at - 256) : at])[-1]


def meaning_of(unit: bytes, quoted_printable: bool) -> bytes:
    """The one character that a unit of the text stands for. Markup counts as a space."""
    if unit.startswith(b"&#"):
        return html.unescape(unit.decode("latin-1")).encode()[:1] or b" "
    if quoted_printable and unit.startswith(b"="):
        return bytes.fromhex(unit[1:].decode()) or b" "
    return unit if len(unit) == 1 else b" "


def read_bytes(text: bytes, at: int, quoted_printable: bool) -> Iterator[tuple[int, int]]:
    """Each byte of the base64 that starts here, and where in the text it ends."""
    prefix = line_before(text, at)
    prefix = prefix if prefix.endswith(b" ") else b""
    units = QUOTED_PRINTABLE_UNIT if quoted_printable else PLAIN_UNIT
    digits, line_start = b"", False
    while unit := units.match(text, at):
        if line_start and prefix and text.startswith(prefix, at):
            at += len(prefix)
            continue
        if line_start and (label := LABEL.match(text, at)):
            at = label.end()
            continue
        character, at = meaning_of(unit[0], quoted_printable), unit.end()
        if character in b"\r\n":
            line_start = True
        elif character == b"=":
            digits = b""
        elif WORD.fullmatch(character):
            digits, line_start = digits + character, False
            if len(digits) > 1:
                yield decode_digits(digits)[-1], at
            digits = digits if len(digits) < 4 else b""


class Attempt:
    """Reads frames from one place in the text, taking no more of it than they need."""

    def __init__(self, text: bytes, at: int, quoted_printable: bool) -> None:
        self.text = text
        self.source = read_bytes(text, at, quoted_printable)
        self.data, self.ends = bytearray(), list[int]()
        self.frames: list[bytes] = []
        self.end = at  # Of the last whole frame, in the text.
        self.error: DecodeError | None = None  # Why the next frame is none.
        self.is_damaged = False  # The next frame is certainly an archive's.
        self.has_known_version = False
        start = 0
        while self.error is None:
            start = self.read_frame(start)

    def extend(self, count: int) -> bool:
        before = len(self.data)
        for byte, end in itertools.islice(self.source, count):
            self.data.append(byte)
            self.ends.append(end)
        return len(self.data) > before

    def starts_word(self, index: int) -> bool:
        """Whether this byte shows as a "99" of its own, which the search will judge in its turn."""
        end = self.ends[index]
        return re.fullmatch(rb"[^%s]99" % DIGITS, self.text[end - 3 : end]) is not None

    def read_frame(self, start: int) -> int:
        while (start < len(self.data) or self.extend(8)) and self.data[start] == 0:
            start += 1  # Padding.
        while True:
            reader, blocks = Reader(bytes(self.data[start:])), 0
            self.has_known_version = reader.data[:2] in [bytes([0xF7, 0xD0 + v]) for v in VERSIONS]
            try:
                frame = Frame(reader)
                while not frame.read_block().header.last:
                    blocks += 1
            except DecodeError as error:
                if reader.ran_out and self.extend(len(reader.data) + 8):
                    continue
                self.error = error
                follows_a_frame = self.has_known_version and bool(self.frames)
                self.is_damaged = blocks > 0 or (follows_a_frame and not self.starts_word(start))
                return start
            self.frames.append(reader.data[: reader.position])
            self.end = self.ends[start + reader.position - 1]
            return start + reader.position


def looks_random(word: bytes) -> bool:
    """Compressed data passes between upper case, lower case and the rest far more than a name."""
    runs = re.findall(rb"[A-Z]+|[a-z]+|[^A-Za-z]+", word)
    return (
        len(word) >= 12 and 3 * len(runs) >= len(word) and word not in (word.lower(), word.upper())
    )


def resembles_archive(text: bytes, at: int, last_end: int, has_known_version: bool) -> bool:
    """Whether the word here, which is no sound archive, is a damaged one and no other word."""
    before = re.sub(rb"(?:<[^>]*>|&\w+;|\\n|=0A)+", b"\n", line_before(text, at)).split(b"\n")[-1]
    line = next(LINE.finditer(text, at))[0]
    word = next(WORD.finditer(line))[0]
    after = line[len(word) :]
    in_a_longer_name = re.search(rb"[%s=_.?&#@-]$" % DIGITS, before) or re.match(
        rb"[@_&]|[.-]\w", after
    )
    starts_line = not re.search(rb"[%s]" % DIGITS, before)
    # One line in 4,096 of a signature or other base64 starts with "99" by chance.
    follows_base64 = re.search(
        rb"[%s]{40}\r?\n[> \t]*\Z" % DIGITS, text[max(last_end, at - 256) : at]
    )
    if in_a_longer_name or follows_base64:
        return False
    is_alone = starts_line and not re.search(rb"[%s]" % DIGITS, after.partition(b"<")[0])
    if has_known_version:
        return looks_random(word) or (is_alone and len(word) >= 4)
    return is_alone and looks_random(word)


def search_text(text: bytes, *, reports_damage: bool = True) -> Iterator[bytes]:
    """Each frame in the text. Raises at an archive that is damaged or cut."""
    text = text.replace(b"\0", b"")  # Without them, base64 in UTF-16 or UTF-32 is ASCII.
    end = 0
    for nine in re.finditer(rb"9(?=[^%s]{0,16}9|=)" % DIGITS, text):
        if nine.start() < end:
            continue
        # An "=" is either padding or quoted-printable.
        tries = [
            Attempt(text, nine.start(), quoted_printable) for quoted_printable in (False, True)
        ]
        best = max(tries, key=lambda attempt: (attempt.end, attempt.is_damaged))
        yield from best.frames
        known = any(attempt.has_known_version for attempt in tries)
        if best.is_damaged or (
            reports_damage and not best.frames and resembles_archive(text, nine.start(), end, known)
        ):
            raise DecodeError(f"an archive in the text is damaged: {best.error}")
        end = best.end if best.frames else end
