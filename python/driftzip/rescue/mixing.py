"""Mixing earlier text into the model's row, as docs/mixing.md specifies it."""

import functools
import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from .model import Row, normalise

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
NETWORK_FILE = Path(__file__).parent / "tables/network_weights.inc"
NETWORK = [
    [int(number) for number in row.split(",")]
    for row in re.findall(r"\{([-\d, ]+)\}", NETWORK_FILE.read_text())
]


@dataclass
class Blend:
    biases: dict[tuple[int, int], int]  # (previous, token) to grade, in the order appended.
    gains: list[int]


@dataclass
class Source:
    tokens: list[int]  # Only the visible part.
    recent: int
    near_from: float = math.inf  # Only the lane itself has near positions.


@dataclass
class Match:
    token: int
    length: int
    near: bool
    agreement: int


Addition = tuple[int, int, float]  # Token, group, amount.


def count_seen(sources: list[Source]) -> tuple[Counter[int], Counter[int]]:
    """Returns each token's count at near positions, and at the others."""
    near: Counter[int] = Counter()
    far: Counter[int] = Counter()
    for source in sources:
        first = max(0, len(source.tokens) - source.recent)
        edge = int(min(max(first, source.near_from), len(source.tokens)))
        far.update(source.tokens[first:edge])
        near.update(source.tokens[edge:])
    return near, far


def find_matches(sources: list[Source]) -> Iterator[Match]:
    lane = sources[0].tokens
    for source in sources:
        tokens = source.tokens
        # A position's length is how many tokens before it are those that end the lane.
        array, lengths = np.array(tokens, np.int64), np.zeros(len(tokens), np.int64)
        for n in range(1, min(16, len(lane), len(tokens) - 1) + 1):
            lengths[n:] += (lengths[n:] == n - 1) & (array[:-n] == lane[-n])
        for shortest, longest in ((1, 1), (2, 3), (4, 16)):
            for i in map(int, np.flatnonzero(lengths >= shortest)[-32:]):
                if lengths[i] <= longest:
                    back = range(1, min(32, i, len(lane)) + 1)
                    agreement = sum(tokens[i - n] == lane[-n] for n in back)
                    yield Match(tokens[i], int(lengths[i]), i >= source.near_from, agreement)


def by_token(matches: list[Match]) -> dict[int, list[Match]]:
    grouped = defaultdict(list)
    for match in matches:
        grouped[match.token].append(match)
    return grouped


def tier_of(match: Match) -> int:
    return sum(match.length >= least for least in (2, 3, 4, 7, 16))


def clue_additions(row: Row, sources: list[Source]) -> Iterator[Addition]:
    def amount(token: int, kind: int, share: float) -> float:
        (a, b, c), q = WEIGHTS[kind], row[token]
        return float(a * (1 if kind < 8 else share) * q + b * math.sqrt(q * share) + c * share)

    near, far = count_seen(sources)
    total = near.total() + far.total()
    for token, count in (near + far).items():
        kind = 2 * sum(count >= least for least in (2, 4, 12)) + (token not in near)
        yield token, 0, amount(token, kind, count / (total + 256))

    matches = list(find_matches(sources))
    tiers = [tier_of(match) for match in matches]
    for token, own in by_token(matches).items():
        best = max(map(tier_of, own))
        nears = [match.near for match in own if tier_of(match) == best]
        share = len(nears) / (sum(tier >= best for tier in tiers) + 1)
        is_far = not any(nears)
        kind = 8 + 4 * best + 2 * (best == max(tiers)) + is_far
        yield token, 1 + 2 * (best >= 2) + is_far, amount(token, kind, share)


@functools.cache
def scaled(n: int) -> int:
    return ((min(n, 16384) + 1) ** 4).bit_length() - 1


def ending(piece: bytes) -> list[int]:
    last = piece[-1:]
    return [16 * last.isalpha(), 16 * last.isdigit(), 16 * (not last.isascii())]


def extremes(matches: list[Match]) -> tuple[int, int, int]:
    """Returns the longest length, the longest near one, and the most agreement."""
    return (
        max((match.length for match in matches), default=0),
        max((match.length for match in matches if match.near), default=0),
        max((match.agreement for match in matches), default=0),
    )


def match_inputs(matches: list[Match], lengths: tuple[int, ...]) -> list[int]:
    longest, longest_near, agreement = extremes(matches)
    counts = [sum(match.length >= least for match in matches) for least in lengths]
    return [*map(scaled, [*counts, longest, longest_near]), agreement]


def factors(step_inputs: list[int], candidate_inputs: list[list[int]]) -> Row:
    """Two for each candidate. All is in integers until the last line."""
    sums = np.array(step_inputs) @ NETWORK[:13] + np.array(candidate_inputs) @ NETWORK[13:32]
    outputs = np.clip(sums + NETWORK[32], 0, 8191) @ np.array(NETWORK[33:35]).T + NETWORK[35]
    whole, part = np.divmod(np.clip(outputs / 16384, -32, 12), 1)
    return np.asarray(2**whole * (1 + part), np.float64)


def network_additions(row: Row, sources: list[Source], pieces: list[bytes]) -> Iterator[Addition]:
    lane = sources[0].tokens
    near, far = count_seen(sources)
    local = Counter(lane[-128:])
    ages = {token: len(lane) - step for step, token in list(enumerate(lane))[-4096:]}
    matches = list(find_matches(sources))
    grouped = by_token(matches)
    longest_of_all, _, most_agreement = extremes(matches)

    inputs = [scaled(near.total()), scaled(far.total()), *match_inputs(matches, (1, 2, 4))]
    inputs += [scaled(len({m.token for m in matches if m.length >= least})) for least in (1, 2)]
    inputs += ending(pieces[lane[-1]] if lane else b"")
    step_inputs, candidates, groups = inputs, [], {}

    for token in {*near, *far, *grouped}:
        own, piece = grouped.get(token, []), pieces[token]
        longest, longest_near, agreement = extremes(own)
        inputs = [scaled(near[token]), scaled(far[token]), scaled(local[token])]
        inputs += [52 - scaled(ages[token]) if token in ages else 0, scaled(token // 64)]
        inputs += [scaled(len(piece)), 16 * piece.startswith(b" "), *ending(piece)]
        inputs += match_inputs(own, (1, 2, 4, 8))
        inputs += [16 * (0 < longest == longest_of_all), 16 * (0 < agreement == most_agreement)]
        candidates.append(inputs)
        groups[token] = 1 + 2 * (longest >= 3) + (longest_near < longest) if own else 0
    if not candidates:
        return
    for (token, group), (a, b) in zip(
        groups.items(), factors(step_inputs, candidates), strict=True
    ):
        yield token, group, a * row[token] ** 0.75 + b * row[token] ** 0.25


def mix_row(
    row: Row, blend: Blend, sources: list[Source], pieces: list[bytes], version: int
) -> Row:
    row, lane = row.copy(), sources[0].tokens
    for (previous, token), grade in blend.biases.items():
        if lane and lane[-1] == previous:
            row[token] *= 2 ** (0.75 * (grade - 8))
    row = normalise(row)

    mixed = row.copy()
    additions = (
        clue_additions(row, sources) if version == 1 else network_additions(row, sources, pieces)
    )
    for token, group, amount in additions:
        mixed[token] += GAINS[blend.gains[group]] * amount
    return normalise(mixed)
