"""From coded streams to tokens: priming, windows, blends and the race coder."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from .mixing import Blend, Source, mix_row
from .model import Model, Row
from .side_stream import SideStream, at_most, require

Words = NDArray[Any]  # Of 64 unsigned bits.
Number = TypeVar("Number", int, Words)
MASK = 2**64 - 1

THRESHOLDS = {k: math.ceil(2**32 * -math.expm1(-(2 ** (-k - 1.2)))) for k in range(-3, 32)}
THRESHOLDS[32] = 0


@dataclass
class Predictor:
    """The state that a group's model blocks share."""

    load: Callable[[], Model]  # Called late, so that a damaged header fetches no model.
    window: int
    overlap: int = 2
    seed: int = 0
    margin: float = 0.25
    version: int = 1
    prime_checksum: int | None = None  # Of a priming text that has yet to be read.
    lead: list[int] = field(default_factory=list)  # The P tokens that open each lane.
    independent: bool = False
    memory: list[int] = field(default_factory=list)

    @property
    def model(self) -> Model:
        return self.load()

    def prime(self, text: bytes) -> None:
        at_most(len(text), 2**20, "the priming text")
        self.memory = self.model.tokenize_prime(text)
        self.lead = self.memory[-(self.window // 2) :]

    def locate(self, step: int) -> tuple[int, int]:
        """Returns the number of a step's window, and the specification's `from`."""
        index = len(self.lead) + step
        stride = self.window - self.window * self.overlap // 16
        number = 0 if index < self.window else 1 + (index - self.window) // stride
        return number, number * stride

    def segments(self, length: int) -> list[int]:
        """Returns the number of each step's segment, in a lane of that length."""
        longest = 1024 if len(self.model.pieces) <= 65_536 else 256
        numbers: list[int] = []
        number, window, filled = -1, -1, 0
        for step in range(length):
            if self.locate(step)[0] != window or (self.version > 1 and filled == longest):
                number, window, filled = number + 1, self.locate(step)[0], 0
            numbers.append(number)
            filled += 1
        return numbers

    def remember(self, tokens: list[int]) -> None:
        if not self.independent:
            self.memory += tokens
        if len(self.memory) > 2**20:
            self.memory = self.memory[-(2**19) :]
        if self.version > 1:
            self.lead = self.memory[max(0, len(self.memory) - self.window * self.overlap // 16) :]


def read_blend(side: SideStream, before: Blend, model: Model) -> Blend:
    blend = Blend(dict(before.biases), list(before.gains))
    changes = 0
    while side.flag():
        changes = at_most(changes + 1, 64, "the count of changes")
        if index := at_most(side.number(), len(blend.biases), "a bias's index"):
            pair = list(blend.biases)[index - 1]
        else:
            pair = side.bits(model.token_bits), side.bits(model.token_bits)
            at_most(max(pair), len(model.pieces) - 1, "a bias's token")
            require(pair not in blend.biases, "a bias is repeated")
        blend.biases[pair] = side.bits(4)
        at_most(len(blend.biases), 64, "the count of biases")
    if side.flag():
        blend.gains = [side.bits(3) if side.flag() else grade for grade in blend.gains]
    return blend


def read_blends(side: SideStream, predictor: Predictor, lengths: list[int]) -> list[list[Blend]]:
    """Returns the blends by lane, then by segment."""
    blend = Blend({}, [4] * 5)
    blends: list[list[Blend]] = []
    for length in lengths:
        blends.append([])
        for _ in range(predictor.segments(length)[-1] + 1):
            blend = read_blend(side, blend, predictor.model)
            blends[-1].insert(0, blend)  # They are stored last to first.
    return blends


def mix(x: Number) -> Number:
    x = (x ^ x >> 30) * 0xBF58476D1CE4E5B9 & MASK
    x = (x ^ x >> 27) * 0x94D049BB133111EB & MASK
    x = x ^ x >> 31
    return x


def fold(h: int, v: Number) -> Number:
    return mix(v + (h + 0x9E3779B97F4A7C15 & MASK) & MASK)


def longforms(tokens: Words, key: int, bits: int) -> Words:
    hi, lo = divmod(key, 2**32)
    x = (tokens ^ lo) * 0x9E3779B1 % (1 << bits)
    slots = ((x ^ x >> (bits + 1) // 2) + hi) * 0x85EBCA6B % (1 << bits)
    return np.asarray(slots << (32 - bits) | fold(key, tokens) >> (32 + bits), np.uint64)


class RaceDecoder:
    def __init__(self, stream: bytes, seed: int, token_bits: int, gate: float | None) -> None:
        """`gate` is the margin, if the stream has the gate."""
        self.gate = gate
        self.stack = "".join(f"{byte:08b}" for byte in stream)  # The top is on the left.
        self.chain = fold(0, seed)
        self.token_bits = token_bits
        self.smallest_lead = math.inf  # In nats, of any race so far.

    def decode(self, row: Row) -> int:
        u, rest = divmod(int(self.stack[:64].ljust(64, "0"), 2), 2**32)
        key = mix(self.chain ^ rest)
        distances = u ^ longforms(np.arange(len(row), dtype=np.uint64), key, self.token_bits)
        times = -np.log1p(-(distances + 0.5) / 2**32) / np.maximum(row, 2**-24)
        winner = int(times.argmin())
        first, second = np.partition(times, 1)[:2]
        self.smallest_lead = min(self.smallest_lead, math.log(second / first))
        k = min(k for k, threshold in THRESHOLDS.items() if distances[winner] >= threshold)
        if self.gate is not None:
            weight = max(row[winner], 2**-24)
            time = -math.log1p(-(distances[winner] + 0.5) / 2**32)
            early = weight > 32 * math.exp(2 * self.gate) * time * (1 - weight)
            k = max(0, k - 5 if early else k)
        self.stack = self.stack[k:] if k >= 0 else "0" * -k + self.stack
        self.chain = fold(self.chain, winner)
        return winner


def decode_lanes(
    predictor: Predictor,
    streams: list[bytes],
    lengths: list[int],
    salt: int,
    blends: list[list[Blend]] | None,
    gate: bool,
) -> list[int]:
    """Returns a block's tokens and adds them to the memory. `blends` is None if it is unmixed."""
    seed = (predictor.seed + salt) % 2**32
    margin = predictor.margin if gate else None
    segments = predictor.segments(max(lengths))
    coders = [RaceDecoder(stream, seed, predictor.model.token_bits, margin) for stream in streams]
    lanes: list[list[int]] = [[] for _ in streams]
    for step in range(max(lengths)):
        _, start = predictor.locate(step)
        for number, lane in enumerate(lanes):
            if step >= lengths[number]:
                continue
            row = predictor.model.predict(number, (predictor.lead + lane)[start:])
            if blends is not None:
                sources = [Source(lane, 4096, near_from=start - len(predictor.lead))]
                sources.append(Source(predictor.memory, 4096))
                if step > 64:
                    others = [other for other in lanes if other is not lane]
                    sources += [Source(other[: step - 64], 8192 // len(lanes)) for other in others]
                blend = blends[number][segments[step]]
                row = mix_row(row, blend, sources, predictor.model.pieces, predictor.version)
            lane.append(coders[number].decode(row))

    tokens = [token for lane in lanes for token in lane]
    predictor.remember(tokens)
    predictor.model.note_lead(min(coder.smallest_lead for coder in coders))
    return tokens
