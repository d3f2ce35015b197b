"""Hashes, the logistic function, and the tables that double."""

import bisect

WORD = 2**64 - 1
ONE = 65536  # A probability of 1.
MAX_LOGIT = 2815


def chain(hash: int, value: int) -> int:
    product = (hash + value + 1) * 0x9E3779B97F4A7C15 & WORD
    return product ^ product >> 32


def clamp(value: int, least: int, most: int) -> int:
    return max(least, min(value, most))


def clamp_logit(logit: int) -> int:
    return clamp(logit, -MAX_LOGIT, MAX_LOGIT)


def quotient(dividend: int, divisor: int) -> int:
    """Rounds towards zero."""
    return dividend // divisor if dividend >= 0 else -(-dividend // divisor)


def width(value: int, most: int) -> int:
    return min(value.bit_length(), most)


def _probabilities() -> list[int]:
    upper, odds = [], 2**32
    for _ in range(MAX_LOGIT + 1):
        upper.append((2**49 // (2**32 + odds) + 1) // 2)
        odds = odds * 4278222805 >> 32
    return [ONE - probability for probability in upper[:0:-1]] + upper


_SQUASH = _probabilities()
_STRETCH = [bisect.bisect_left(_SQUASH, 16 * step + 8) - MAX_LOGIT for step in range(4096)]


def squash(logit: int) -> int:
    return _SQUASH[logit + MAX_LOGIT]


def stretch(probability: int) -> int:
    return _STRETCH[probability >> 4]


class WordTable:
    """Numbers by the low bits of a hash."""

    def __init__(self) -> None:
        self.words = [0] * 2**14

    def __getitem__(self, hash: int) -> int:
        return self.words[hash % len(self.words)]

    def __setitem__(self, hash: int, word: int) -> None:
        self.words[hash % len(self.words)] = word

    def grow_to(self, size: int) -> None:
        while len(self.words) < size:
            self.words *= 2
