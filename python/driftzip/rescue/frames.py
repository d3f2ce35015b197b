"""Frames, blocks and their settings. Of the coders, only `race` is known."""

import binascii
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import xxhash
import zstandard

from .armour import from_base64, is_base64_archive
from .model import Model
from .side import restore_bytes
from .side_stream import MAX_TEXT, DecodeError, SideStream, at_most, require
from .tokens import Predictor, decode_lanes, fold, read_blends

Models = Callable[[int], Model]  # By preset. 0 is any other model.

LATER_KIND, STORED, ZSTD, MODEL, MODEL_WITH_SIDE = range(-1, 4)
VERSIONS = (1, 2)
MAX_BLOCK = 131_072
MARGINS = [0, 0.1, 0.25, 0.4, 0.8, 1.6, 2.408]
LONGEST_WINDOWS = [8192, 1024, 1024, 8192, 8192, 8192, 2048]  # By preset.
DICTIONARY_SIZE = 262_144
NOT_A_FRAME = "this is not a driftzip frame; give --base64 to find one in a mail"


class Reader:
    """Reads fields. Unlike a stream, it may not run past its end."""

    def __init__(self, data: bytes) -> None:
        self.data = data
        self.bit_position = 0
        self.ran_out = False  # More data might have helped.

    @property
    def position(self) -> int:
        return self.bit_position // 8

    def need(self, bits: int) -> None:
        self.ran_out = self.bit_position + bits > 8 * len(self.data)
        require(not self.ran_out, "the data is truncated")

    def bits(self, count: int) -> int:
        self.need(count)
        value = 0
        for _ in range(count):
            value = 2 * value + (self.data[self.position] >> (7 - self.bit_position % 8) & 1)
            self.bit_position += 1
        return value

    def skip_padding(self) -> None:
        require(self.bits(-self.bit_position % 8) == 0, "the padding is not zero")

    def take(self, count: int) -> bytes:
        self.need(8 * count)
        if self.bit_position % 8:
            return bytes(self.bits(8) for _ in range(count))
        self.bit_position += 8 * count
        return self.data[self.position - count : self.position]

    def rest(self) -> bytes:
        return self.take(len(self.data) - self.position)

    def leb128(self) -> int:
        value = 0
        for shift in (0, 7, 14):
            more = self.bits(1)
            value |= self.bits(7) << shift
            if not more:
                return value
        raise DecodeError("the side stream's length is over its limit")


def unzstd(payload: bytes, dictionary: bytes = b"") -> bytes:
    raw = zstandard.ZstdCompressionDict(dictionary, dict_type=zstandard.DICT_TYPE_RAWCONTENT)
    decompressor = zstandard.ZstdDecompressor(dict_data=raw if dictionary else None)
    try:
        # A reader bounds the output whatever size the zstd header claims.
        data = decompressor.stream_reader(b"\x28\xb5\x2f\xfd" + payload).read(MAX_BLOCK + 1)
    except zstandard.ZstdError as error:
        raise DecodeError(f"the zstd data is damaged: {error}") from error
    at_most(len(data), MAX_BLOCK, "the zstd data")
    return data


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


def read_settings_2(reader: Reader, size: int, models: Models) -> Predictor:
    preset = reader.bits(3)
    require(preset < len(LONGEST_WINDOWS), "the preset is too new")
    if preset == 0:
        reader.bits(48)
    window = min(LONGEST_WINDOWS[preset], 8192 if size <= 32_768 else 2048)
    predictor = Predictor(lambda: models(preset), window, margin=0.1, version=2)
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
    kind: int
    tokens: int = 0  # As far as the header has room for them.
    token_modulus: int = 0  # 0 if it has room for all.
    mixed: bool = True
    last: bool = True
    closes_group: bool = False
    size: int = 0
    payload_size: int = 0


def read_header(reader: Reader, version: int) -> Header:
    header = Header(last=bool(reader.bits(1)), kind=reader.bits(2))
    if version == 2:
        header.closes_group = not header.last and bool(reader.bits(1))
        header.kind = [STORED, LATER_KIND, ZSTD, MODEL][header.kind]
        header.kind += header.kind == MODEL and reader.bits(1)
    width = reader.bits(4) + 3 if version == 2 and header.kind >= MODEL else reader.bits(5)
    size = 1 << (width - 1) | reader.bits(width - 1) if width else 0
    header.size = header.payload_size = at_most(size, MAX_BLOCK, "the block's size")
    require(version == 1 or size > 0 or header.last, "an empty block is not the last")
    field_bits = (size - 1).bit_length()
    if header.kind != STORED:
        header.payload_size = at_most(reader.bits(field_bits), size - 1, "the payload's size")
    if header.kind >= MODEL:
        header.tokens = reader.bits(field_bits) + 1
        if version == 1:
            at_most(header.tokens, size, "the count of tokens")
            header.mixed = bool(reader.bits(1))
        else:
            header.token_modulus = 1 << field_bits
    return header


def decode_model_payload(payload: bytes, header: Header, predictor: Predictor) -> bytes:
    reader = Reader(payload)
    side = SideStream(reader.take(reader.leb128()) if header.kind == MODEL_WITH_SIDE else b"")
    tokens, mixed, gate = header.tokens, header.mixed, False
    if header.token_modulus:
        tokens += header.token_modulus * side.number()
        at_most(tokens, MAX_TEXT if predictor.version == 2 else MAX_BLOCK, "the count of tokens")
    if predictor.version == 2:
        mixed = not side.flag()
        gate = bool(side.flag()) != (predictor.margin <= 0.3)
    salt = at_most(side.number(), 3, "the salt")
    lanes = at_most(side.number() + 1, min(64, tokens), "the count of lanes")
    size_bits = side.bits(5) if lanes > 1 else 0
    stream_sizes = [side.bits(size_bits) for _ in range(lanes - 1)]

    literals = b""
    if count := at_most(side.number(), MAX_TEXT, "the count of literals"):
        saved = at_most(side.number(), count, "the saving on literals")
        literals = unzstd(reader.take(count - saved)) if saved else reader.take(count)
        require(len(literals) == count, "the literals are damaged")
    streams = [reader.take(size) for size in stream_sizes] + [reader.rest()]

    lengths = [tokens // lanes + (lane < tokens % lanes) for lane in range(lanes)]
    blends = read_blends(side, predictor, lengths) if mixed else None
    decoded = decode_lanes(predictor, streams, lengths, salt, blends, gate)
    text = b"".join(predictor.model.pieces[token] for token in decoded)
    return restore_bytes(text, side, literals, predictor.version)


def unscrambled(payload: bytes) -> bytes:
    keys = b"".join(fold(0, i).to_bytes(8, "little") for i in range(len(payload) // 8 + 1))
    return bytes(byte ^ key for byte, key in zip(payload, keys, strict=False))


@dataclass
class Block:
    header: Header
    payload: bytes
    checksum: int
    frame_checksum: int | None


def no_models(_preset: int) -> Model:
    raise DecodeError("the archive needs a model")


class Frame:
    """Reads one frame, a block at a time. Only decoding a block needs its model."""

    def __init__(
        self, reader: Reader, models: Models = no_models, prime: bytes | None = None
    ) -> None:
        self.reader, self.models, self.prime = reader, models, prime
        self.out = b""
        self.size = 0  # Of the blocks read.
        self.start = reader.position  # The first block's CRC covers the magic number too.
        require(reader.bits(8) == 0xF7, NOT_A_FRAME)
        require(reader.bits(4) == 0xD, NOT_A_FRAME)
        self.version = reader.bits(4)
        require(self.version in VERSIONS, "the version is too new")
        self.first = self.opens_group = True
        self.group_start = self.previous = self.tag = 0
        self.predictor: Predictor | None = None

    def link(self) -> bytes:
        return self.size.to_bytes(6, "big") + self.previous.to_bytes(4, "big")

    def open_group(self) -> None:
        expected = b"\xf7\xe2" + self.link() + self.tag.to_bytes(4, "big")
        require(self.reader.take(16) == expected, "a group is missing or out of order")
        self.group_start, self.predictor = self.size, None

    def read_settings(self, size: int) -> Predictor:
        if self.version == 1:
            return read_settings_1(self.reader, self.models)
        return read_settings_2(self.reader, size, self.models)

    def check_crc(self) -> None:
        unstated = self.link() if self.version == 2 and not self.opens_group else b""
        covered = unstated + self.reader.data[self.start : self.reader.position]
        require(self.reader.bits(16) == binascii.crc_hqx(covered, 0xFFFF), "the CRC is wrong")

    def decode_payload(self, header: Header, payload: bytes) -> bytes:
        require(header.kind != LATER_KIND, "the kind of block is too new")
        if header.kind == STORED:
            return payload
        if header.kind == ZSTD:
            return unzstd(payload, self.out[self.group_start :][-DICTIONARY_SIZE:])
        assert self.predictor is not None
        if (checksum := self.predictor.prime_checksum) is not None:
            if self.prime is None or xxhash.xxh32_intdigest(self.prime) != checksum:
                raise DecodeError("the priming text is missing or wrong")
            self.predictor.prime(self.prime)
            self.predictor.prime_checksum = None
        return decode_model_payload(payload, header, self.predictor)

    def read_block(self) -> Block:
        """The next block, once it has passed its CRC."""
        reader = self.reader
        if self.opens_group and not self.first:
            self.open_group()
        header = read_header(reader, self.version)
        if header.kind >= MODEL and self.predictor is None:
            self.predictor = self.read_settings(header.size)
        reader.skip_padding()
        payload = reader.take(header.payload_size)
        stored = checksum = reader.bits(32)
        whole = reader.bits(64) if self.version == 1 and header.last and not self.first else None
        self.check_crc()
        if self.version == 2:
            payload = unscrambled(payload)
            checksum ^= 0 if self.first else fold(fold(0, self.size), self.previous) % 2**32
        self.size += header.size
        self.tag = stored if self.first else self.tag
        self.start, self.previous = reader.position, stored
        self.first, self.opens_group = False, header.closes_group
        return Block(header, payload, checksum, whole)

    def decode_block(self) -> bool:
        """Returns whether it was the last."""
        block = self.read_block()
        data = self.decode_payload(block.header, block.payload)
        require(len(data) == block.header.size, "the block is damaged: its size is wrong")
        require(xxhash.xxh32_intdigest(data) == block.checksum, "the block's checksum is wrong")
        self.out += data
        if block.frame_checksum is not None:
            whole = xxhash.xxh64_intdigest(self.out)
            require(whole == block.frame_checksum, "the frame's checksum is wrong")
        return block.header.last


def decode_blocks(archive: bytes, models: Models, prime: bytes | None = None) -> Iterator[bytes]:
    """Each block's bytes, once they have passed their checksum."""
    reader = Reader(from_base64(archive) if is_base64_archive(archive) else archive)
    while True:
        frame, last = Frame(reader, models, prime), False
        while not last:
            before = len(frame.out)
            last = frame.decode_block()
            yield frame.out[before:]
        while reader.data.startswith(b"\0", reader.position):
            reader.take(1)  # Padding.
        if reader.position == len(reader.data):
            return


def decode_bare(message: bytes, predictor: Predictor, mixed: bool = True) -> bytes:
    """A bare message has no settings, so the caller passes those agreed on."""
    reader = Reader(message)
    kind, tokens, checksum = reader.bits(2), reader.bits(10) + 1, reader.bits(12)
    if kind >= MODEL:
        block = decode_model_payload(reader.rest(), Header(kind, tokens, 1024, mixed), predictor)
    else:
        require(tokens == 1, "a message without a model has tokens")
        block = reader.rest() if kind == STORED else unzstd(reader.rest())
    at_most(len(block), MAX_BLOCK, "the message's size")
    require(xxhash.xxh32_intdigest(block) % 2**12 == checksum, "the message's checksum is wrong")
    return block
