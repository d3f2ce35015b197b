"""What the format needs of a language model."""

import abc
import functools
import math
import re

import numpy as np
from numpy.typing import NDArray

Row = NDArray[np.float64]


def normalise(row: Row) -> Row:
    return row / float(row.sum())


class Model(abc.ABC):
    def __init__(self, start: int, pieces: list[bytes], context: int) -> None:
        self.start, self.pieces, self.context = start, pieces, context
        self.token_bits = max(1, (len(pieces) - 1).bit_length())
        self.smallest_lead = math.inf  # In nats, of any race that its rows decided.

    def note_lead(self, lead: float) -> None:
        self.smallest_lead = min(self.smallest_lead, lead)

    @abc.abstractmethod
    def logits(self, lane: int, context: list[int]) -> Row:
        """For the token after `context`. A lane's contexts mostly grow by one token."""

    def predict(self, lane: int, tokens: list[int]) -> Row:
        logits = self.logits(lane, [self.start, *tokens])
        return normalise(np.exp(np.maximum(logits - logits.max(), -72)))

    @functools.cached_property
    def _token_of(self) -> dict[bytes, int]:
        # In reverse, so that the lowest token of a shared piece is the one that stays.
        return {piece: token for token, piece in reversed(list(enumerate(self.pieces)))}

    def tokenize_prime(self, text: bytes) -> list[int]:
        token_of = self._token_of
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
