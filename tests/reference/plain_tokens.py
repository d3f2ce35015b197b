"""From coded streams to tokens: priming, windows, mixing and the race coder."""

import json
import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from plain_side import SideStream, at_most, require

GAINS = [0, 0.125, 0.25, 0.5, 1, 2, 4, 12]
WEIGHT_TABLE = """
    0.3668 0.4850 0.0000 | 0.4130 0.1868 0.0000 | 0.4304 0.2826 0.0017 |  0.4010 0.2523 0.0000 |
    0.4843 0.2195 0.0050 | 0.5431 0.3855 0.0013 | 0.3565 0.1804 0.0005 |  0.5667 0.2867 0.0000 |
    0.0000 0.3816 0.0102 | 0.0000 0.6341 0.0031 | 1.1885 0.3145 0.0302 |  0.6517 0.5294 0.0235 |
    0.0000 0.2772 0.0198 | 0.0000 0.5792 0.0985 | 2.0123 0.0716 0.2058 |  3.2561 0.2061 0.1352 |
    0.0796 0.5362 0.0858 | 0.0000 1.0734 0.1433 | 0.9625 0.7135 0.0359 |  0.1155 1.8149 0.2831 |
    0.0000 0.3405 0.0446 | 0.0000 2.3403 0.0746 | 0.8557 1.4940 0.0456 |  5.6919 1.5614 0.5977 |
    0.0000 0.0000 0.2219 | 3.0303 0.7222 0.1456 | 0.0067 1.1588 0.3632 |  7.9350 2.0779 1.1010 |
    0.0000 0.0000 0.0000 | 0.0000 0.0000 0.0000 | 0.9339 1.2841 0.4387 | 18.9238 5.9079 1.3883
"""
WEIGHTS = [[float(weight) for weight in kind.split()] for kind in WEIGHT_TABLE.split("|")]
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


@dataclass
class Blend:
    biases: dict[tuple[int, int], int]  # (previous, token) to level, in the order appended.
    gains: list[int]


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
        blend.gains = [side.bits(3) if side.flag() else level for level in blend.gains]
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


@dataclass
class Source:
    tokens: list[int]  # Only the visible part.
    recent: int
    near_from: float = math.inf  # Only the lane itself has near positions.


Clue = tuple[int, int, float]  # Token, kind, share.


def seen_clues(sources: list[Source]) -> Iterator[Clue]:
    counts: Counter[int] = Counter()
    near = set()
    for source in sources:
        for position in range(len(source.tokens))[-source.recent :]:
            counts[source.tokens[position]] += 1
            if position >= source.near_from:
                near.add(source.tokens[position])
    total = counts.total()
    for token, count in counts.items():
        count_class = sum(count >= least for least in (2, 4, 12))
        yield token, 2 * count_class + (token not in near), count / (total + 256)


def match_length(tokens: list[int], position: int, lane: list[int]) -> int:
    length, longest = 0, min(16, position, len(lane))
    while length < longest and tokens[position - 1 - length] == lane[-1 - length]:
        length += 1
    return length


def match_clues(sources: list[Source], lane: list[int]) -> Iterator[Clue]:
    taken: dict[int, list[tuple[int, bool]]] = defaultdict(list)  # Token to (level, near).
    for source in sources:
        lengths = [match_length(source.tokens, i, lane) for i in range(len(source.tokens))]
        for shortest, longest in ((1, 1), (2, 3), (4, 16)):
            for i in [i for i, length in enumerate(lengths) if length >= shortest][-32:]:
                if lengths[i] <= longest:
                    level = sum(lengths[i] >= least for least in (2, 3, 4, 7, 16))
                    taken[source.tokens[i]].append((level, i >= source.near_from))
    levels = [level for matches in taken.values() for level, _ in matches]
    for token, matches in taken.items():
        best = max(level for level, _ in matches)
        nears = [near for level, near in matches if level == best]
        share = len(nears) / (sum(level >= best for level in levels) + 1)
        yield token, 8 + 4 * best + 2 * (best == max(levels)) + (not any(nears)), share


def normalise(row: list[float]) -> list[float]:
    total = sum(row)
    return [value / total for value in row]


def mix_row(row: list[float], blend: Blend, sources: list[Source], lane: list[int]) -> list[float]:
    row = list(row)
    for (previous, token), level in blend.biases.items():
        if lane and lane[-1] == previous:
            row[token] *= 2 ** (0.75 * (level - 8))
    row = normalise(row)

    mixed = list(row)
    for token, kind, share in [*seen_clues(sources), *match_clues(sources, lane)]:
        if kind < 8:
            gain_index, f = 0, 1.0
        else:
            level, far = (kind - 8) // 4, kind % 2
            gain_index, f = (3 if level >= 2 else 1) + far, share
        (a, b, c), q = WEIGHTS[kind], row[token]
        gain = GAINS[blend.gains[gain_index]]
        mixed[token] += gain * (a * f * q + b * math.sqrt(q * share) + c * share)
    return normalise(mixed)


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
                row = mix_row(row, blends[number][segments[step]], sources, lane)
            lane.append(coders[number].decode(row))

    tokens = [token for lane in lanes for token in lane]
    predictor.remember(tokens)
    return tokens
