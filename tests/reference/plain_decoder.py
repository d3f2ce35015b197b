"""A plain decoder for .drz archives, written from docs/format.md alone.

It prefers clarity to speed, knows only the race coder, and runs no model: the logits come from a
file that dump_logits wrote. This module reads frames and blocks, plain_tokens finds a block's
tokens, and plain_side turns them into bytes.
"""

import argparse
import base64
import binascii
import sys
from pathlib import Path

import xxhash
import zstandard
from plain_side import DecodeError, SideStream, at_most, require, restore_bytes
from plain_tokens import Model, Predictor, decode_lanes, read_blends

STORED, ZSTD, MODEL, MODEL_WITH_SIDE = range(4)
MAX_BLOCK = 131_072
DICTIONARY_SIZE = 262_144


class Reader:
    """Reads fields. Unlike a stream, it may not run past its end."""

    def __init__(self, data: bytes) -> None:
        self.data = data
        self.bit_position = 0

    @property
    def position(self) -> int:
        return self.bit_position // 8

    def bits(self, count: int) -> int:
        require(self.bit_position + count <= 8 * len(self.data), "the data is truncated")
        value = 0
        for _ in range(count):
            value = 2 * value + (self.data[self.position] >> (7 - self.bit_position % 8) & 1)
            self.bit_position += 1
        return value

    def skip_padding(self) -> None:
        require(self.bits(-self.bit_position % 8) == 0, "the padding is not zero")

    def take(self, count: int) -> bytes:
        return bytes(self.bits(8) for _ in range(count))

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


def read_settings(reader: Reader, model: Model, prime: bytes | None) -> Predictor:
    predictor = Predictor(model, window=1024)
    preset = reader.bits(2)
    if preset == 3:
        require(reader.bits(4) == 0, "the preset is too new")
    elif preset == 0:
        reader.bits(48)  # The logits file has no fingerprint to compare this with.
        predictor.window = reader.bits(12) + 1
        require(predictor.window >= 16, "the window is out of range")
    if not reader.bits(1):
        return predictor

    require(reader.bits(2) == 0, "only the race coder is supported")
    if reader.bits(3) == 7:  # Only the encoder uses the margin, and all listed ones are valid.
        digits, scale = reader.bits(14), reader.bits(3)
        require(digits <= 5 * 10 ** (scale + 2), "the margin is out of range")
    predictor.overlap = at_most(reader.bits(4), 12, "the overlap")
    reader.bits(1)  # `native` is only a hint.
    if not reader.bits(1):
        return predictor

    predictor.independent = bool(reader.bits(1))
    if reader.bits(1):
        if prime is None or xxhash.xxh32_intdigest(prime) != reader.bits(32):
            raise DecodeError("the priming text is missing or wrong")
        predictor.prime(prime)
    if reader.bits(1):
        predictor.seed = reader.bits(32)
    require(not reader.bits(1), "bucket settings are not supported")
    return predictor


def decode_model_payload(
    payload: bytes, kind: int, tokens: int, mixed: bool, predictor: Predictor, bare: bool = False
) -> bytes:
    reader = Reader(payload)
    side = SideStream(reader.take(reader.leb128()) if kind == MODEL_WITH_SIDE else b"")
    if bare:
        tokens = at_most(tokens + 1024 * side.number(), MAX_BLOCK, "the count of tokens")
    salt = at_most(side.number(), 3, "the salt")
    lanes = at_most(side.number() + 1, min(64, tokens), "the count of lanes")
    size_bits = side.bits(5) if lanes > 1 else 0
    stream_sizes = [side.bits(size_bits) for _ in range(lanes - 1)]

    literals = b""
    if count := at_most(side.number(), MAX_BLOCK, "the count of literals"):
        saved = at_most(side.number(), count, "the saving on literals")
        literals = unzstd(reader.take(count - saved)) if saved else reader.take(count)
        require(len(literals) == count, "the literals are damaged")
    streams = [reader.take(size) for size in stream_sizes] + [reader.rest()]

    lengths = [tokens // lanes + (lane < tokens % lanes) for lane in range(lanes)]
    blends = read_blends(side, predictor, lengths) if mixed else None
    decoded = decode_lanes(predictor, streams, lengths, salt, blends)
    text = b"".join(predictor.model.pieces[token] for token in decoded)
    return restore_bytes(text, side, literals)


def decode_frame(reader: Reader, model: Model, prime: bytes | None) -> bytes:
    start = reader.position  # The first block's CRC covers the magic number too.
    require(reader.data.startswith(b"\xf7", start), "this is not a driftzip frame")
    require(reader.bits(12) == 0xF7D, "this is not a driftzip frame")
    require(reader.bits(4) == 1, "the version is too new")

    out = b""
    predictor = None
    first, last = True, False
    while not last:
        last, kind, width = bool(reader.bits(1)), reader.bits(2), reader.bits(5)
        size = 1 << (width - 1) | reader.bits(width - 1) if width else 0
        at_most(size, MAX_BLOCK, "the block's size")
        field_bits = (size - 1).bit_length()
        payload_size = size
        if kind != STORED:
            payload_size = at_most(reader.bits(field_bits), size - 1, "the payload's size")
        if kind >= MODEL:
            tokens = at_most(reader.bits(field_bits) + 1, size, "the count of tokens")
            mixed = bool(reader.bits(1))
            predictor = predictor or read_settings(reader, model, prime)
        reader.skip_padding()
        payload = reader.take(payload_size)
        checksum = reader.bits(32)
        frame_checksum = reader.bits(64) if last and not first else None
        crc = binascii.crc_hqx(reader.data[start : reader.position], 0xFFFF)
        require(reader.bits(16) == crc, "the CRC is wrong")

        if kind == STORED:
            block = payload
        elif kind == ZSTD:
            block = unzstd(payload, out[-DICTIONARY_SIZE:])
        else:
            assert predictor is not None
            block = decode_model_payload(payload, kind, tokens, mixed, predictor)
        require(len(block) == size, "the block is damaged: its size is wrong")
        require(xxhash.xxh32_intdigest(block) == checksum, "the block's checksum is wrong")
        out += block
        if frame_checksum is not None:
            require(xxhash.xxh64_intdigest(out) == frame_checksum, "the frame's checksum is wrong")
        start, first = reader.position, False
    return out


def from_base64(text: bytes) -> bytes:
    text = b"".join(text.split())
    groups = [text[i : i + 4] for i in range(0, len(text), 4)]  # Any of them may be padded.
    try:
        return b"".join(base64.b64decode(group, validate=True) for group in groups)
    except binascii.Error as error:
        raise DecodeError(f"the base64 is damaged: {error}") from error


def decode(archive: bytes, model: Model, prime: bytes | None = None) -> bytes:
    reader = Reader(from_base64(archive) if archive.lstrip().startswith(b"99") else archive)
    out = decode_frame(reader, model, prime)
    while reader.position < len(reader.data):
        if reader.data[reader.position] == 0:
            reader.take(1)  # Padding.
        else:
            out += decode_frame(reader, model, prime)
    return out


def decode_bare(message: bytes, predictor: Predictor, mixed: bool = True) -> bytes:
    """A bare message has no settings, so the caller passes those agreed on."""
    reader = Reader(message)
    kind, tokens, checksum = reader.bits(2), reader.bits(10) + 1, reader.bits(12)
    if kind >= MODEL:
        block = decode_model_payload(reader.rest(), kind, tokens, mixed, predictor, bare=True)
    else:
        require(tokens == 1, "a message without a model has tokens")
        block = reader.rest() if kind == STORED else unzstd(reader.rest())
    at_most(len(block), MAX_BLOCK, "the message's size")
    require(xxhash.xxh32_intdigest(block) % 2**12 == checksum, "the message's checksum is wrong")
    return block


def main() -> None:
    parser = argparse.ArgumentParser(description="Decode a .drz archive to standard output.")
    parser.add_argument("archive", type=Path)
    parser.add_argument("logits_file", type=Path, help="the output of dump_logits")
    parser.add_argument("--prime", type=Path, metavar="FILE", help="the priming text")
    parser.add_argument("--bare", type=int, metavar="WINDOW", help="a bare message's window")
    args = parser.parse_args()
    try:
        archive, model = args.archive.read_bytes(), Model.load(args.logits_file)
        prime = args.prime.read_bytes() if args.prime else None
        if args.bare:
            predictor = Predictor(model, window=args.bare)
            predictor.prime(prime or b"")
            sys.stdout.buffer.write(decode_bare(archive, predictor))
        else:
            sys.stdout.buffer.write(decode(archive, model, prime))
    except (DecodeError, OSError) as error:
        sys.exit(f"{parser.prog}: {error}")


if __name__ == "__main__":
    main()
