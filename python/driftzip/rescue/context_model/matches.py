"""The history, and the five matches in it."""

from dataclasses import dataclass

from .alphabet import CLASS, DIGIT
from .arithmetic import WordTable, chain, width
from .parser import BLANK, NEWLINE, Features, Parser, is_alphanumeric

KEY_BYTES = 24
COPY_LENGTH = 1024


class History:
    def __init__(self) -> None:
        self.bytes = bytearray()
        self.index = WordTable()

    def key(self) -> int:
        hash = 0
        for at in range(len(self.bytes) - KEY_BYTES, len(self.bytes), 8):
            hash = chain(hash, int.from_bytes(self.bytes[at : at + 8], "little"))
        return hash

    def push(self, byte: int) -> None:
        size = len(self.bytes)
        if size % 16 == 0 and size >= KEY_BYTES:
            self.index.grow_to(min(size // 4, 2**22))
            self.index[self.key()] = size
        self.bytes.append(byte)

    def candidate(self) -> int:
        return self.index[self.key()] if len(self.bytes) >= KEY_BYTES else 0


def agreement(text: bytearray, position: int, most: int) -> int:
    """How many bytes before `position` equal the last ones."""
    length = 0
    while length < min(most, position) and text[position - length - 1] == text[-length - 1]:
        length += 1
    return length


@dataclass
class Match:
    position: int = 0
    length: int = 0
    misses: int = 0

    def follow(self, text: bytearray, by_words: bool) -> None:
        if not (start := self.position):
            return
        byte = text[-1]
        hit = text[start] == byte
        self.position += 1
        self.length = self.length + 1 if hit else 0
        self.misses = (2 * self.misses + (not hit)) % 2**16
        if hit or not by_words:
            return
        if is_alphanumeric(byte):
            self.position = start + is_alphanumeric(text[start])
            return
        self.position = start
        for at in range(start, min(start + 24, len(text) - 1)):
            if text[at] == byte:
                self.position = at + 1
            if text[at] in (byte, NEWLINE):
                break

    def consider(self, text: bytearray, candidate: int, least: int) -> None:
        if candidate not in (0, len(text), self.position):
            agreed = agreement(text, candidate, 400)
            if agreed >= least and agreed > self.length:
                self.position, self.length, self.misses = candidate, agreed, 0


class Matches:
    def __init__(self) -> None:
        self.long, self.short, self.template, self.field, self.line = (Match() for _ in range(5))
        self.index = WordTable()
        self.updates = 0

    def latest(self, feature: int, salt: int, end: int) -> int:
        hash = chain(feature, salt)
        position, self.index[hash] = self.index[hash], end
        return position

    def update(self, history: History, parser: Parser, f: Features) -> None:
        text = history.bytes
        end, byte = len(text), text[-1]
        self.long.follow(text, by_words=False)
        for match in (self.short, self.template, self.field, self.line):
            match.follow(text, by_words=True)

        self.updates += 1
        self.index.grow_to(min(8 * self.updates, 2**20))
        if self.long.misses.bit_count() > 8:
            self.long = Match()
        near = self.latest(f["order5"], 0, end)
        self.long.consider(text, history.candidate(), KEY_BYTES)
        self.long.consider(text, self.latest(f["order12"], 1, end), 12)
        if not self.long.position:
            self.long.consider(text, near, 5)
        if self.short.length < 5:
            self.short.consider(text, near, 5)

        alike = self.latest(f["skeleton16"], 2, end)
        is_bone = CLASS[byte] != DIGIT and byte != BLANK
        is_other = alike not in (0, end, self.template.position)
        if is_bone and is_other and text[alike - 1] == byte and self.template.length < 16:
            self.template = Match(alike, agreement(text, alike, 32))
        if f["value_size"] == 0 and parser.fields.start_above:
            self.field = Match(parser.fields.start_above, 0, 0x8000 if self.field.misses else 0)
        if f["column"] == 0:
            self.line = Match(parser.line_above)
        self.describe(text, f)

    def resume(self, text: bytearray, f: Features) -> None:
        self.short, self.template, self.field, self.line = (Match() for _ in range(4))
        self.describe(text, f)

    def describe(self, text: bytearray, f: Features) -> None:
        for name in ("long", "short", "template", "field", "line"):
            match: Match = getattr(self, name)
            f[name + "_byte"] = text[match.position] + 1 if match.position else 0
            f[name + "_trust"] = 4 * width(match.length, 7) + width(match.misses.bit_count(), 3)
