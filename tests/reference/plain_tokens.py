"""From coded streams to tokens: priming, windows, blends and the race coder."""

import json
import math
import re
from dataclasses import dataclass, field
from pathlib import Path

from plain_mixing import Blend, Source, mix_row, normalise
from plain_side import SideStream, at_most, require

THRESHOLDS = {k: math.ceil(2**32 * -math.expm1(-(2 ** (-k - 1.2)))) for k in range(-3, 32)}
THRESHOLDS[32] = 0


@dataclass
class Model:
    """What a model said, as dump_logits recorded it."""

    start: int
    pieces: list[bytes]
    logits: dict[str, list[float]]

    @staticmethod
    def load(path: Path) -> "Model":
        dump = json.loads(path.read_bytes())
        return Model(dump["start"], list(map(bytes.fromhex, dump["pieces"])), dump["logits"])

    @property
    def token_bits(self) -> int:
        return max(1, (len(self.pieces) - 1).bit_length())

    def predict(self, tokens: list[int]) -> list[float]:
        context = ",".join(map(str, [self.start, *tokens]))
        require(context in self.logits, f"the logits file lacks the context {context}")
        top = max(self.logits[context])
        return normalise([math.exp(max(logit - top, -72)) for logit in self.logits[context]])

    def tokenize_prime(self, text: bytes) -> list[int]:
        # In reverse, so that the lowest token of a shared piece is the one that stays.
        token_of = {piece: token for token, piece in reversed(list(enumerate(self.pieces)))}
        tokens: list[int] = []
        for word in re.findall(rb"\n|[^\n][^ \n]{0,63}", text):
            parts = [bytes([byte]) for byte in word]
            while joins := [
                (token_of[parts[i] + parts[i + 1]], i)
                for i in range(len(parts) - 1)
                if parts[i] + parts[i + 1] in token_of
            ]:
                _, i = min(joins)
                parts[i : i + 2] = [parts[i] + parts[i + 1]]
            tokens += [token_of[part] for part in parts if part in token_of]
        return tokens


@dataclass
class Predictor:
    """The state that a group's model blocks share."""

    model: Model
    window: int
    overlap: int = 2
    seed: int = 0
    margin: float = 0.25
    version: int = 1
    lead: list[int] = field(default_factory=list)  # The P tokens that open each lane.
    independent: bool = False
    memory: list[int] = field(default_factory=list)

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
            if self.locate(step)[0] != window or (self.version == 2 and filled == longest):
                number, window, filled = number + 1, self.locate(step)[0], 0
            numbers.append(number)
            filled += 1
        return numbers

    def remember(self, tokens: list[int]) -> None:
        if not self.independent:
            self.memory += tokens
        if len(self.memory) > 2**20:
            self.memory = self.memory[-(2**19) :]
        if self.version == 2:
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


def mix(x: int) -> int:
    x = (x ^ x >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    x = (x ^ x >> 27) * 0x94D049BB133111EB % 2**64
    return x ^ x >> 31


def fold(h: int, v: int) -> int:
    return mix((h + v + 0x9E3779B97F4A7C15) % 2**64)


def longform(token: int, key: int, bits: int) -> int:
    hi, lo = divmod(key, 2**32)
    x = (token ^ lo) * 0x9E3779B1 % (1 << bits)
    slot = ((x ^ x >> (bits + 1) // 2) + hi) * 0x85EBCA6B % (1 << bits)
    return slot << (32 - bits) | fold(key, token) >> (32 + bits)


class RaceDecoder:
    def __init__(self, stream: bytes, seed: int, token_bits: int, gate: float | None) -> None:
        """`gate` is the margin, if the stream has the gate."""
        self.gate = gate
        self.stack = "".join(f"{byte:08b}" for byte in stream)  # The top is on the left.
        self.chain = fold(0, seed)
        self.token_bits = token_bits

    def decode(self, row: list[float]) -> int:
        u, rest = divmod(int(self.stack[:64].ljust(64, "0"), 2), 2**32)
        key = mix(self.chain ^ rest)
        distances = [u ^ longform(token, key, self.token_bits) for token in range(len(row))]
        times = [
            -math.log1p(-(distance + 0.5) / 2**32) / max(p, 2**-24)
            for distance, p in zip(distances, row, strict=True)
        ]
        winner = times.index(min(times))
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
            row = predictor.model.predict((predictor.lead + lane)[start:])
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
    return tokens
