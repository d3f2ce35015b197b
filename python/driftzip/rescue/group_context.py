"""A group's context model, which is brought up to date only when a block needs it."""

import xxhash

from .context_model import ContextModel
from .headers import Header
from .narrowing import narrowed
from .side_stream import DecodeError, require

FULL = 1  # The highest strength.
REACH = 67_108_864
LEARNT_PRIME = 32_768


def checked_prime(prime: bytes | None, checksum: int) -> bytes:
    if prime is None or xxhash.xxh32_intdigest(prime) != checksum:
        raise DecodeError("the priming text is missing or wrong")
    return prime


class GroupContext:
    def __init__(self, prime: bytes | None) -> None:
        self.prime = prime
        self.restart()

    def restart(self) -> None:
        self.size = 0
        self.waiting: list[tuple[bytes, bool]] = []  # Other blocks, and whether each is learnt.
        self.settings: tuple[int, int | None] | None = None
        self.model: ContextModel | None = None

    def begin_block(self, size: int) -> None:
        if self.size + size > REACH:
            self.restart()
        self.size += size

    def pass_block(self, data: bytes, learnt: bool) -> None:
        self.waiting.append((data, learnt))

    def start(self, header: Header) -> ContextModel:
        require(header.strength <= FULL, "the context model's strength is too new")
        model = ContextModel(full=header.strength == FULL)
        if header.prime_checksum is not None:
            prime = checked_prime(self.prime, header.prime_checksum)
            if len(prime) > LEARNT_PRIME:
                model.skip(prime[:-LEARNT_PRIME])
            model.learn(prime[-LEARNT_PRIME:])
        return model

    def model_for(self, header: Header) -> ContextModel:
        settings = header.strength, header.prime_checksum
        if self.model is None:
            self.model, self.settings = self.start(header), settings
        require(settings == self.settings, "a group's blocks disagree about the context model")
        for data, learnt in self.waiting:
            (self.model.learn if learnt else self.model.skip)(narrowed(data))
        self.waiting = []
        return self.model
