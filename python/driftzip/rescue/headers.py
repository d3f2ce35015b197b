"""A block's header and its settings. Of the coders, only `race` is known."""

import enum
from collections.abc import Callable
from dataclasses import dataclass

from .fields import MAX_BLOCK, Reader
from .model import Model
from .side_stream import at_most, require
from .tokens import Predictor

Models = Callable[[int], Model]  # By preset. 0 is any other model.

MARGINS = [0, 0.1, 0.25, 0.4, 0.8, 1.6, 2.408]
LONGEST_WINDOWS = [8192, 1024, 1024, 8192, 8192, 8192, 2048]  # By preset.


class Kind(enum.Enum):
    STORED = enum.auto()
    ZSTD = enum.auto()
    MODEL = enum.auto()
    CONTEXT = enum.auto()
    ROUTED = enum.auto()
    LATER = enum.auto()


def read_margin(reader: Reader) -> float:
    index = reader.bits(3)
    if index < len(MARGINS):
        return MARGINS[index]
    margin: float = reader.bits(14) / 10 ** (reader.bits(3) + 2)
    require(margin <= 5, "the margin is out of range")
    return margin


def read_rare_fields(reader: Reader, predictor: Predictor) -> None:
    if reader.bits(1):
        predictor.prime_checksum = reader.bits(32)
    if reader.bits(1):
        predictor.seed = reader.bits(32)
    require(not reader.bits(1), "bucket settings are not supported")


def read_settings_1(reader: Reader, models: Models) -> Predictor:
    preset, window = reader.bits(2), 1024
    if preset == 3:
        preset += reader.bits(4)
        require(preset < len(LONGEST_WINDOWS), "the preset is too new")
    elif preset == 0:
        reader.bits(48)  # The fingerprint is of a GGUF file, which this decoder never sees.
        window = reader.bits(12) + 1
        require(window >= 16, "the window is out of range")
    predictor = Predictor(lambda: models(preset), window)
    if not reader.bits(1):
        return predictor

    require(reader.bits(2) == 0, "only the race coder is supported")
    predictor.margin = read_margin(reader)
    predictor.overlap = at_most(reader.bits(4), 12, "the overlap")
    reader.bits(1)  # `native` is only a hint.
    if reader.bits(1):
        predictor.independent = bool(reader.bits(1))
        read_rare_fields(reader, predictor)
    return predictor


def read_settings_2(reader: Reader, size: int, models: Models, version: int) -> Predictor:
    """Version 3 has them too."""
    preset = reader.bits(3)
    require(preset < len(LONGEST_WINDOWS), "the preset is too new")
    if preset == 0:
        reader.bits(48)
    window = min(LONGEST_WINDOWS[preset], 8192 if size <= 32_768 else 2048)
    predictor = Predictor(lambda: models(preset), window, margin=0.1, version=version)
    if not reader.bits(1):
        return predictor

    predictor.margin = read_margin(reader)
    predictor.overlap = at_most(reader.bits(4), 12, "the overlap")
    code = reader.bits(3)
    predictor.window = 256 << code if code < 7 else reader.bits(20) + 1
    require(predictor.window >= 16, "the window is out of range")
    if reader.bits(1):
        require(reader.bits(4) == 0, "only the race coder is supported")
        reader.bits(1)
        read_rare_fields(reader, predictor)
        require(not reader.bits(1), "a setting is too new")
    return predictor


@dataclass
class Header:
    kind: Kind
    has_side: bool = False
    tokens: int = 0  # As far as the header has room for them.
    token_modulus: int = 0  # 0 if it has room for all.
    mixed: bool = True
    last: bool = True
    closes_group: bool = False
    size: int = 0
    payload_size: int = 0
    learnt: bool = False  # By the group's context model, though it did not code the block.
    strength: int = 0
    prime_checksum: int | None = None  # Of the context model's priming text.
    narrow_size: int | None = None  # If the context model gives a block of UTF-16 in UTF-8.
    big_endian: bool = False

    @property
    def uses_model(self) -> bool:
        return self.kind in (Kind.MODEL, Kind.ROUTED)

    @property
    def uses_context(self) -> bool:
        return self.kind in (Kind.CONTEXT, Kind.ROUTED)


def header_of_kind_1(code: int) -> Header:
    """For version 1's two bits of kind, which a bare message has too."""
    return Header([Kind.STORED, Kind.ZSTD, Kind.MODEL, Kind.MODEL][code], has_side=code == 3)


def read_kind(reader: Reader, version: int) -> Header:
    last, code = bool(reader.bits(1)), reader.bits(2)
    if version == 1:
        header = header_of_kind_1(code)
        header.last = last
        return header
    closes = not last and bool(reader.bits(1))
    if version == 2:
        kind = [Kind.STORED, Kind.LATER, Kind.ZSTD, Kind.MODEL][code]
    elif code == 1:
        kind = [Kind.ZSTD, Kind.CONTEXT, Kind.ROUTED, Kind.LATER][reader.bits(2)]
    else:
        kind = {0: Kind.STORED, 2: Kind.LATER, 3: Kind.MODEL}[code]
    has_side = kind == Kind.MODEL and bool(reader.bits(1))
    header = Header(kind, has_side, last=last, closes_group=closes)
    if version == 3 and not (header.uses_context or last or closes):
        header.learnt = bool(reader.bits(1))
    return header


def read_header(reader: Reader, version: int) -> Header:
    """All of it but the settings."""
    header = read_kind(reader, version)
    width = reader.bits(4) + 3 if version > 1 and header.kind == Kind.MODEL else reader.bits(5)
    size = 1 << (width - 1) | reader.bits(width - 1) if width else 0
    header.size = header.payload_size = at_most(size, MAX_BLOCK, "the block's size")
    require(version == 1 or size > 0 or header.last, "an empty block is not the last")
    field_bits = (size - 1).bit_length()
    if header.kind != Kind.STORED:
        header.payload_size = at_most(reader.bits(field_bits), size - 1, "the payload's size")
    if header.kind == Kind.MODEL:
        header.tokens = reader.bits(field_bits) + 1
        if version == 1:
            at_most(header.tokens, size, "the count of tokens")
            header.mixed = bool(reader.bits(1))
        else:
            header.token_modulus = 1 << field_bits
    if header.uses_context:
        header.strength = reader.bits(2)
        header.prime_checksum = reader.bits(32) if reader.bits(1) else None
        if reader.bits(1):
            header.big_endian = bool(reader.bits(1))
            header.narrow_size = at_most(reader.bits(field_bits) + 1, size, "the narrow size")
    return header
