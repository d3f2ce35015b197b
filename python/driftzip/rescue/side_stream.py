"""The side stream's range decoder, and the checks that every part of the decoder uses."""

import io
from dataclasses import dataclass

MAX_TEXT = 393_216


class DecodeError(Exception):
    """The archive is damaged, or needs something this decoder lacks."""


def require(condition: bool, problem: str) -> None:
    if not condition:
        raise DecodeError(problem)


def at_most(value: int, limit: int, name: str) -> int:
    require(value <= limit, f"{name} is over its limit")
    return value


def read_exactly(source: io.BytesIO, count: int) -> bytes:
    data = source.read(count)
    require(len(data) == count, "a run of bytes is over its limit")
    return data


@dataclass
class Counts:
    """The adaptive model of one bit; the specification's M."""

    zeros: int = 8
    ones: int = 8


class SideStream:
    def __init__(self, data: bytes) -> None:
        self.source = iter(data)
        self.code = int.from_bytes(bytes(next(self.source, 0) for _ in range(4)), "big")
        self.range = 2**32 - 1

    def get(self, chance: int) -> bool:
        split = self.range - self.range * chance // 2**24
        bit = self.code >= split
        if bit:
            self.code -= split
            self.range -= split
        else:
            self.range = split
        while self.range < 2**24:
            self.code = (self.code * 256 + next(self.source, 0)) % 2**32
            self.range *= 256
        return bit

    def flag(self) -> bool:
        return self.get(2**23)

    def bits(self, count: int) -> int:
        value = 0
        for _ in range(count):
            value = 2 * value + self.flag()
        return value

    def number(self) -> int:
        count = 0
        while self.flag():
            count = at_most(count + 1, 31, "a number")
        return (1 << count) + self.bits(count) - 1

    def bit(self, model: Counts) -> bool:
        bit = self.get(max(1, model.ones * 2**24 // (model.zeros + model.ones)))
        if bit:
            model.ones += 16
        else:
            model.zeros += 16
        return bit
