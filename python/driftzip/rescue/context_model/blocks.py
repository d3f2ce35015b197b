"""A block's payload: the answers, the lengths of copies, and where the spans' pieces go."""

from dataclasses import dataclass

from ..side_stream import require
from .alphabet import BYTE, CLASS, DIGITS_END, LETTERS_END
from .arithmetic import MAX_LOGIT, ONE, chain, clamp, clamp_logit, quotient, squash
from .parser import NEWLINE, is_alphanumeric
from .predictor import GUESS, NO_RANK, NextByte, Predictor, Question

MAX_HISTORY = 2**30
DAMAGED = "a block of the context model does not decode"
COPY_TO_END, COPY_WIDTH, COPY_BIT, START_AFTER_COPY, START = range(5)
LINE_END_IN_COPY, LINE_END, ANSWER_AFTER_PIECE, ANSWER = range(5, 9)
LONG_AGO = 64


class RangeDecoder:
    def __init__(self, payload: bytes) -> None:
        self.source = iter(payload)
        self.offset = int.from_bytes(bytes(next(self.source, 0) for _ in range(6)), "big")
        self.range = 2**48

    def read(self, logit: int) -> bool:
        part = (self.range >> 16) * squash(logit)
        yes = self.offset < part
        self.offset -= 0 if yes else part
        self.range = part if yes else self.range - part
        while self.range < 2**40:
            self.offset = self.offset << 8 | next(self.source, 0)
            self.range <<= 8
        return yes


@dataclass
class Term:
    logit: int = 0
    evidence: int = 0


class Cue:
    """What is known before a byte."""

    def __init__(self, byte: NextByte) -> None:
        f, logit = byte.f, byte.favourite_logit()
        self.field, self.skeleton = f["field"] % 2**16, chain(f["skeleton4"], 0) % 2**16
        self.classes, self.last = f["classes"] % 512, f["order1"]
        self.depth, self.misses = min(f["value_size"], 3), f["misses"]
        self.match = f["long_trust"] // 4
        self.favourite = 0 if byte.favourite == NO_RANK else BYTE[byte.favourite]
        self.level = 0 if logit is None else (logit + MAX_LOGIT) // 256


class PayloadReader:
    def __init__(self, payload: bytes, routed: bool) -> None:
        self.coder, self.routed = RangeDecoder(payload), routed
        self.terms: dict[int, Term] = {}
        self.since = LONG_AGO

    def read(self, kind: int, prior: int, *contexts: tuple[int, ...]) -> bool:
        chosen = []
        for index, numbers in enumerate(contexts):
            context = sum(number << 16 * i for i, number in enumerate(numbers))
            place = chain(chain(kind, index), context) % (2**16 if self.routed else 2**10)
            chosen.append(self.terms.setdefault(place, Term()))
        logit = clamp_logit(prior + (sum(term.logit for term in chosen) >> 8))
        yes, probability = self.coder.read(logit), squash(logit)
        doubt, gain = {ANSWER: (32, 8), START: (5, 10)}.get(kind, (4, 16))
        for term in chosen:
            term.evidence += probability * (ONE - probability) >> 16
            term.evidence = min(term.evidence, 256 * ONE)
            error = (ONE * yes - probability) * gain * ONE // 16
            change = quotient(error, doubt * ONE // 4 + term.evidence)
            term.logit = clamp(term.logit + change, -16 * ONE, 16 * ONE)
        return yes

    def copy_length(self, most: int) -> int:
        self.since = LONG_AGO
        if self.read(COPY_TO_END, 0, ()):
            return most
        node = number = 1
        for _ in range(5):
            node = 2 * node + self.read(COPY_WIDTH, 0, (node,))
        for _ in range(node - 32):
            number = 2 * number + self.read(COPY_BIT, 0, (64 * number + node,))
        return number - 1

    def start(self, cue: Cue) -> bool:
        since = self.since if self.since < 4 else self.since.bit_length() + 1
        within_word, goes_on = is_alphanumeric(cue.last), self.since == 0
        return self.read(
            START,
            0 if goes_on else -850 - 128 * max(cue.level - 11, 0) - 1200 * within_word,
            (within_word, cue.level),
            (cue.last, goes_on),
            (cue.classes, goes_on),
            (cue.field, cue.depth, within_word),
            (cue.skeleton,),
            (since, within_word),
            (cue.misses, cue.match, within_word),
            (CLASS[cue.favourite], CLASS[cue.last], cue.level // 2),
            (cue.field, cue.depth, cue.level, within_word),
        )

    def line_end(self, cue: Cue) -> bool:
        expected = cue.favourite == NEWLINE
        contexts = (expected,), (expected, cue.level), (cue.field,), (cue.last,), (cue.favourite,)
        return self.read(LINE_END, 0, (), *contexts)

    def answer(self, cue: Cue, question: Question) -> bool:
        if not self.routed:
            return self.coder.read(question.logit)
        stage, level = question.stage, (question.logit + MAX_LOGIT) // 256
        if stage <= GUESS:
            asked, kind, word = question.name, CLASS[question.name], question.last < LETTERS_END
        else:
            asked = kind = 256 + question.name
            word = question.last + 1 in (DIGITS_END, LETTERS_END)
        if self.since == 1:
            contexts = (kind,), (asked,), (asked, cue.field), (asked, cue.last), (stage, level)
            return self.read(ANSWER_AFTER_PIECE, question.logit - 600 * word, *contexts)
        return self.read(
            ANSWER,
            question.logit,
            (stage, level, CLASS[cue.last]),
            (kind, cue.classes % 64),
            (kind, cue.field, cue.depth),
            (stage, cue.misses, level // 2),
        )


class BlockReader:
    def __init__(self, model: Predictor, payload: bytes, size: int, span_text: bytes) -> None:
        self.model, self.payload = model, PayloadReader(payload, routed=bool(span_text))
        self.end = len(model.history.bytes) + size
        *pieces, rest = span_text.split(b"\n")
        require(not rest and self.end <= MAX_HISTORY, DAMAGED)
        self.pieces = pieces[::-1]

    def left(self) -> int:
        return self.end - len(self.model.history.bytes)

    def read(self) -> None:
        while self.left():
            after_copy = self.model.byte_to_copy() is not None
            if after_copy:
                self.read_copy()
                if not self.left():
                    break
                if self.pieces and self.payload.read(START_AFTER_COPY, 0, ()):
                    self.read_piece()
                    continue
            byte = NextByte(self.model)
            if self.pieces and not after_copy and self.payload.start(Cue(byte)):
                self.read_piece()
            else:
                self.read_byte(byte)
        require(not self.pieces, DAMAGED)

    def read_copy(self) -> None:
        length = self.payload.copy_length(self.left())
        require(length <= self.left(), DAMAGED)
        for _ in range(length):
            self.model.learn(self.model.byte_to_copy() or 0)

    def read_byte(self, byte: NextByte) -> None:
        cue = Cue(byte)
        byte.settle(lambda question: self.payload.answer(cue, question))
        self.payload.since = clamp(self.payload.since + 1, 2, LONG_AGO)

    def read_piece(self) -> None:
        piece = self.pieces.pop()
        require(len(piece) <= self.left(), DAMAGED)
        for byte in piece:
            self.model.learn(byte)
        if not piece or not self.left():
            line_end = not piece
        elif self.model.byte_to_copy() is not None:
            line_end = self.payload.read(LINE_END_IN_COPY, 0, ())
        else:
            line_end = self.payload.line_end(Cue(NextByte(self.model)))
        if line_end:
            self.model.learn(NEWLINE)
        self.payload.since = 0 if line_end else 1


class ContextModel:
    """Learns from the blocks of a group, one at a time."""

    def __init__(self, full: bool) -> None:
        self.predictor = Predictor(bool(full))

    def learn(self, block: bytes) -> None:
        """For a block that was coded in another way, or a priming text."""
        for byte in block:
            self.predictor.learn(byte)

    def skip(self, block: bytes) -> None:
        """Only lets later blocks copy from this one."""
        self.predictor.skip(block)

    def decode(self, payload: bytes, size: int, span_text: bytes = b"") -> bytes:
        """Gives a block and learns it. Raises DecodeError, after which the model is of no use."""
        history = self.predictor.history.bytes
        start = len(history)
        BlockReader(self.predictor, payload, size, span_text).read()
        return bytes(history[start:])
