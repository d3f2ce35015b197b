"""Frames, their groups and their blocks."""

import binascii
from collections.abc import Iterator
from dataclasses import dataclass

import xxhash

from .armour import from_base64, is_base64_archive
from .fields import MAX_BLOCK, Reader, unzstd
from .group_context import GroupContext, checked_prime
from .headers import (
    Header,
    Kind,
    Models,
    header_of_kind_1,
    read_header,
    read_settings_1,
    read_settings_2,
)
from .model import Model
from .narrowing import widened
from .payloads import check_bytes, decode_model_payload, open_routed
from .side_stream import DecodeError, at_most, require
from .tokens import Predictor, fold

VERSIONS = (1, 2, 3)
DICTIONARY_SIZE = 262_144
NOT_A_FRAME = "this is not a driftzip frame; give --base64 to find one in a mail"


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
        self.offset = reader.position
        self.start = reader.position  # The first block's CRC covers the magic number too.
        require(reader.bits(8) == 0xF7, NOT_A_FRAME)
        require(reader.bits(4) == 0xD, NOT_A_FRAME)
        self.version = reader.bits(4)
        require(self.version in VERSIONS, "the version is too new")
        self.first = self.opens_group = True
        self.group_start = self.previous = self.tag = 0
        self.predictor: Predictor | None = None
        self.context = GroupContext(prime)

    def link(self) -> bytes:
        return self.size.to_bytes(6, "big") + self.previous.to_bytes(4, "big")

    def open_group(self) -> None:
        expected = bytes([0xF7, 0xE0 + self.version]) + self.link() + self.tag.to_bytes(4, "big")
        if self.version == 3:
            expected += (self.reader.position - self.offset).to_bytes(6, "big")
        require(self.reader.take(len(expected)) == expected, "a group is missing or out of order")
        self.group_start, self.predictor = self.size, None
        self.context.restart()

    def read_settings(self, size: int) -> Predictor:
        if self.version == 1:
            return read_settings_1(self.reader, self.models)
        return read_settings_2(self.reader, size, self.models, self.version)

    def check_crc(self) -> None:
        unstated = self.link() if self.version > 1 and not self.opens_group else b""
        covered = unstated + self.reader.data[self.start : self.reader.position]
        require(self.reader.bits(16) == binascii.crc_hqx(covered, 0xFFFF), "the CRC is wrong")

    def primed_predictor(self) -> Predictor:
        assert self.predictor is not None
        if (checksum := self.predictor.prime_checksum) is not None:
            self.predictor.prime(checked_prime(self.prime, checksum))
            self.predictor.prime_checksum = None
        return self.predictor

    def decode_payload(self, header: Header, payload: bytes) -> bytes:
        require(header.kind != Kind.LATER, "the kind of block is too new")
        if header.kind == Kind.STORED:
            return payload
        if header.kind == Kind.ZSTD:
            return unzstd(payload, self.out[self.group_start :][-DICTIONARY_SIZE:])
        if header.kind == Kind.MODEL:
            return decode_model_payload(payload, header, self.primed_predictor())
        context_model, span_text = self.context.model_for(header), b""
        if header.kind == Kind.ROUTED:
            payload, span_text = open_routed(payload, header.size, self.primed_predictor())
        data = context_model.decode(payload, header.narrow_size or header.size, span_text)
        return widened(data, header.big_endian) if header.narrow_size else data

    def read_block(self) -> Block:
        """The next block, once it has passed its CRC."""
        reader = self.reader
        if self.opens_group and not self.first:
            self.open_group()
        header = read_header(reader, self.version)
        if header.uses_model and self.predictor is None:
            self.predictor = self.read_settings(header.size)
        reader.skip_padding()
        payload = reader.take(header.payload_size)
        stored = checksum = reader.bits(32)
        whole = reader.bits(64) if self.version == 1 and header.last and not self.first else None
        self.check_crc()
        if self.version > 1:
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
        self.context.begin_block(block.header.size)
        data = self.decode_payload(block.header, block.payload)
        check_bytes(data, block.header.size, block.checksum)
        if self.version == 3 and not block.header.uses_context:
            self.context.pass_block(data, block.header.learnt)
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
    header = header_of_kind_1(reader.bits(2))
    header.tokens, header.token_modulus, header.mixed = reader.bits(10) + 1, 1024, mixed
    checksum = reader.bits(12)
    if header.kind == Kind.MODEL:
        block = decode_model_payload(reader.rest(), header, predictor)
    else:
        require(header.tokens == 1, "a message without a model has tokens")
        block = reader.rest() if header.kind == Kind.STORED else unzstd(reader.rest())
    at_most(len(block), MAX_BLOCK, "the message's size")
    require(xxhash.xxh32_intdigest(block) % 2**12 == checksum, "the message's checksum is wrong")
    return block
