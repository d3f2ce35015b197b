"""The features of the text so far: its last bytes, words, numbers, lines and fields."""

from collections import defaultdict
from dataclasses import dataclass

from .alphabet import CLASS, DIGIT, JOINER, LOWER, SPACE, UPPER
from .arithmetic import WORD, chain, clamp

Features = defaultdict[str, int]  # By name. Each starts as 0.

NUMBER_END = 257
DELIMITERS = b",\t;|"
CLOSING = dict(zip(b"([{", b")]}", strict=True))
NEWLINE, QUOTE_MARK, BLANK, TAB = b'\n" \t'


def is_letter(byte: int) -> bool:
    return CLASS[byte] <= UPPER


def is_alphanumeric(byte: int) -> bool:
    return CLASS[byte] <= DIGIT


def folded(byte: int) -> int:
    return byte + 32 if CLASS[byte] == UPPER else byte


@dataclass
class Number:
    """The last number in one place of a template."""

    value: int
    step: int
    check: int
    width: int = 0
    counted: int = 0
    repeated: int = 0


class Numbers:
    def __init__(self) -> None:
        self.by_place: dict[int, Number] = {}
        self.value = self.width = self.carry = 0

    def read(self, byte: int, last: int, f: Features) -> None:
        if CLASS[byte] == DIGIT or (byte == ord(".") and CLASS[last] == DIGIT):
            f["digits"] = chain(f["digits"], byte)
        elif f["digits"]:
            f["number1"], f["digits"] = f["digits"], 0
        if CLASS[byte] != DIGIT:
            if self.width:
                self.finish(f["place"])
            f["place"] = chain(f["field"], f["skeleton4"])
        elif self.width < 18:
            self.value = 10 * self.value + byte - ord("0")
            self.width += 1
        f["digit_count"] = self.width
        self.expect(f)

    def last_in(self, place: int) -> Number | None:
        old = self.by_place.get(place % 2048)
        return old if old and old.check == place >> 48 else None

    def finish(self, place: int) -> None:
        value = self.value
        old = self.last_in(place) or Number(value - 1 & WORD, 2, place >> 48)
        self.by_place[place % 2048] = old
        step = value - old.value & WORD
        self.carry = min(step, 2)
        old.counted = (2 * old.counted + (step == old.step)) % 8
        old.repeated = (2 * old.repeated + (step == 0)) % 8
        old.value, old.step, old.width = value, step or old.step, self.width
        self.value = self.width = 0

    def next_digit(self, value: int, padding: int) -> int:
        padding = max(padding, min(len(str(value)), 19))
        left = padding - self.width
        if left < 0 or value // 10**left != self.value:
            return 0
        return int(value // 10 ** (left - 1) % 10) + ord("0") + 1 if left else NUMBER_END

    def expect(self, f: Features) -> None:
        for name in ("counted_byte", "repeated_byte", "counted_trust", "repeated_trust", "drift"):
            f[name] = 0
        if not (old := self.last_in(f["place"])):
            return
        f["counted_byte"] = self.next_digit(old.value + old.step & WORD, old.width)
        f["repeated_byte"] = self.next_digit(old.value, old.width)
        left = old.width - self.width - 1
        f["counted_trust"] = 4 * old.counted + clamp(left, 0, 3)
        f["repeated_trust"] = 4 * old.repeated + clamp(left, 0, 3)
        if left >= 0:
            start, digit = divmod(old.value // 10**left, 10)
            f["drift"] = 1 + digit + 10 * self.carry + 30 * (clamp(self.value - start, -2, 2) + 2)


class Fields:
    """Quotes, brackets, and the fields of tables and JSON."""

    def __init__(self) -> None:
        self.quoted = self.escaped = False
        self.string = self.key = self.depth = self.json_lines = self.index = 0
        self.brackets = [(0, 0)] * 16  # Each with the key from before it.
        self.delimiter = BLANK
        self.counts, self.counts_above, self.scores = [0] * 4, [0] * 4, [0] * 4
        self.starts, self.values = [0] * 1024, [0] * 1024
        self.start_above = 0

    def read_brackets(self, byte: int, f: Features) -> None:
        if byte == QUOTE_MARK and not self.escaped:
            self.quoted = not self.quoted
            if self.quoted:
                self.string = 0
        elif byte == NEWLINE:
            self.quoted = False
        elif self.quoted:
            self.string = chain(self.string, byte)
        self.escaped = byte == ord("\\") and not self.escaped

        opening, key = self.brackets[self.depth]
        if byte in CLOSING:
            self.depth = (self.depth + 1) % 16
            self.brackets[self.depth] = byte, self.key
        elif byte == CLOSING.get(opening):
            self.key, self.brackets[self.depth] = key, (0, 0)
            self.depth = (self.depth - 1) % 16
        f["bracket"] = 2 * self.brackets[self.depth][0] + self.quoted

    def read(self, byte: int, last: int, after: int, f: Features) -> None:
        self.read_brackets(byte, f)
        if byte in DELIMITERS and not self.quoted:
            self.counts[DELIMITERS.index(byte)] += 1
        if byte == NEWLINE:
            self.choose_delimiter()
            self.index, self.json_lines = 0, max(self.json_lines - 1, 0)
        json = self.json_lines > 0
        if byte == ord(":") and last == QUOTE_MARK and not self.quoted:
            self.json_lines, self.key, f["value"] = 3, self.string, 0
            self.start(chain(self.key, 0), after, f)
        elif json and not self.quoted and byte in b",{":
            self.start(chain(self.key, byte), after, f)
        elif not json and byte == NEWLINE:
            self.start(0, after, f)
            f["first_value"] = 0
        elif not json and byte == self.delimiter and (not self.quoted or byte == TAB):
            if byte == last == BLANK:
                return
            if self.index == 0:
                f["first_value"] = f["value"]
            self.index += 1
            self.start(self.index, after, f)
        else:
            f["value"] = chain(f["value"], byte)
            f["value_size"] = min(f["value_size"] + 1, 63)

    def start(self, field: int, position: int, f: Features) -> None:
        self.values[f["field"] % 1024] = f["value"] % 2**32
        if f["value"]:
            f["value2"], f["value1"] = f["value1"], f["value"]
        f["value"] = f["value_size"] = 0
        f["field"], f["value_above"] = field, self.values[field % 1024]
        self.start_above, self.starts[field % 1024] = self.starts[field % 1024], position

    def choose_delimiter(self) -> None:
        self.delimiter, best = BLANK, 100
        for i, count in enumerate(self.counts):
            self.scores[i] -= self.scores[i] // 8
            if count == self.counts_above[i]:
                self.scores[i] += 16 * min(count, 8)
            if self.scores[i] > best:
                self.delimiter, best = DELIMITERS[i], self.scores[i]
        self.counts_above, self.counts = self.counts, [0] * 4


class Parser:
    def __init__(self) -> None:
        self.fields, self.numbers = Fields(), Numbers()
        self.bytes = self.skeleton = self.shape = 0  # Shift registers, with the newest lowest.
        self.last = 0
        self.followers1, self.followers2 = [0] * 256, [0] * 4096
        self.word_lines = [0] * 4096
        self.line = self.line_start = self.line_above = 0
        self.indent = self.indent_above = self.ending = 0

    def read(self, history: bytearray, position: int, f: Features) -> None:
        byte = history[position]
        self.read_bytes(byte, f)
        self.read_words(byte, f)
        self.read_skeleton(byte, f)
        self.fields.read(byte, self.last, position + 1, f)
        self.read_lines(history, position, f)
        self.numbers.read(byte, self.last, f)
        self.last = byte

    def read_bytes(self, byte: int, f: Features) -> None:
        pair = chain(0, f["order2"]) % 4096
        self.followers1[self.last] = (self.followers1[self.last] << 8 | byte) % 2**16
        self.followers2[pair] = (self.followers2[pair] << 8 | byte) % 2**16
        self.bytes = (self.bytes << 8 | byte) % 2**128
        for order in range(1, 7):
            f[f"order{order}"] = self.bytes % 256**order
        f["order8"] = chain(0, self.bytes & WORD)
        f["order12"] = chain(f["order8"], (self.bytes >> 64) % 2**32)
        f["order16"] = chain(f["order8"], self.bytes >> 64)
        f["skip1"] = f["order3"] >> 8
        f["followers1"] = self.followers1[byte]
        f["followers2"] = self.followers2[chain(0, f["order2"]) % 4096]
        f["classes"] = (f["classes"] << 3 | CLASS[byte]) % 8**6
        if is_alphanumeric(byte):
            f["plain6"] = (f["plain6"] << 8 | folded(byte)) % 256**6
            f["plain3"] = f["plain6"] % 256**3

    def read_words(self, byte: int, f: Features) -> None:
        if is_letter(byte) and not self.fields.escaped:
            f["word"] = chain(f["word"], folded(byte))
        else:
            if f["word"]:
                f["word2"], f["word1"], f["word"], f["gap"] = f["word1"], f["word"], 0, 0
            f["gap"] = chain(f["gap"], byte)
        if is_alphanumeric(byte) or CLASS[byte] == JOINER:
            f["token"] = chain(f["token"], byte)
        elif f["token"]:
            f["token2"], f["token1"], f["token"] = f["token1"], f["token"], 0
        if is_letter(self.last) and not is_letter(byte):
            if not f["topic"] and self.line - self.word_lines[f["word1"] % 4096] > 2:
                f["topic"] = f["word1"]
            self.word_lines[f["word1"] % 4096] = self.line

    def read_skeleton(self, byte: int, f: Features) -> None:
        kind = CLASS[byte]
        if kind == CLASS[self.last] and kind in (DIGIT, SPACE):
            return
        bone = ord("0") if kind == DIGIT else byte
        self.skeleton = (self.skeleton << 8 | bone) % 2**128
        f["skeleton4"] = self.skeleton % 2**32
        f["skeleton8"] = chain(0, self.skeleton & WORD)
        f["skeleton16"] = chain(f["skeleton8"], self.skeleton >> 64)
        f["line_skeleton"] = chain(f["line_skeleton"], bone)
        if is_letter(byte) and is_letter(self.last):
            return
        outline = {LOWER: ord("a"), UPPER: ord("A")}.get(kind, bone)
        self.shape = (self.shape << 8 | outline) & WORD
        f["shape4"], f["shape8"] = self.shape % 2**32, chain(0, self.shape)
        f["line_shape"] = chain(f["line_shape"], outline)

    def read_lines(self, history: bytearray, position: int, f: Features) -> None:
        byte, after = history[position], position + 1
        f["line"] = chain(f["line"], byte)
        if byte == NEWLINE or (f["order2"] == 0 and after % 512 == 0):
            self.line += 1
            self.line_above, self.line_start = self.line_start, after
            self.indent_above, self.indent = self.indent, 0
            self.ending = f["order3"] >> 16 if self.last == ord("\r") else self.last
            f["shape_above"], f["topic_above"] = f["line_shape"], f["topic"]
            f["line"] = f["line_skeleton"] = f["line_shape"] = f["topic"] = f["opening"] = 0
        elif not f["opening"] and byte in (BLANK, TAB):
            self.indent += 1
        elif not f["opening"]:
            f["opening"] = ord("0") if CLASS[byte] == DIGIT else byte + 256
        column = after - self.line_start
        above = self.line_above + column
        f["column"] = min(column, 1023)
        f["above"] = history[above] if above < self.line_start else 0
        f["above_next"] = history[above + 1] if above + 1 < self.line_start else 0
        deeper = (self.indent - self.indent_above) % 2**32
        f["indent"] = 0 if f["opening"] else chain(self.ending, deeper)
        f["offset"] = after % 512 if 0 in (byte, self.last) else 512
