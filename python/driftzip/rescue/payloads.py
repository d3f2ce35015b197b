"""The payloads of model blocks and of routed blocks."""

import xxhash

from .context_model import ContextModel
from .fields import MAX_BLOCK, Reader, unzstd
from .headers import Header, Kind
from .side import restore_bytes
from .side_stream import MAX_TEXT, SideStream, at_most, require
from .tokens import Predictor, decode_lanes, read_blends


def check_bytes(data: bytes, size: int, checksum: int) -> None:
    require(len(data) == size, "the block is damaged: its size is wrong")
    require(xxhash.xxh32_intdigest(data) == checksum, "the block's checksum is wrong")


def most_tokens(size: int, version: int) -> int:
    return MAX_BLOCK if version == 1 else min(MAX_TEXT, (9 if version == 2 else 4) * size + 64)


def read_literals(reader: Reader, side: SideStream, version: int) -> bytes:
    count = at_most(side.number(), MAX_TEXT, "the count of literals")
    saved = at_most(side.number(), count, "the saving on literals") if count else 0
    literals = reader.take(count - saved)
    if saved and version == 3 and side.flag():
        literals = ContextModel(full=False).decode(literals, count)
    elif saved:
        literals = unzstd(literals, most=count)
    require(len(literals) == count, "the literals are damaged")
    return literals


def decode_model_payload(payload: bytes, header: Header, predictor: Predictor) -> bytes:
    reader = Reader(payload)
    side = SideStream(reader.take(reader.leb128()) if header.has_side else b"")
    tokens, mixed, gate = header.tokens, header.mixed, False
    if header.token_modulus:
        tokens += header.token_modulus * side.number()
        at_most(tokens, most_tokens(header.size, predictor.version), "the count of tokens")
    if predictor.version > 1:
        mixed = not side.flag()
        gate = bool(side.flag()) != (predictor.margin <= 0.3)
    salt = at_most(side.number(), 3, "the salt")
    lanes = at_most(side.number() + 1, min(64, tokens), "the count of lanes")
    size_bits = side.bits(5) if lanes > 1 else 0
    stream_sizes = [side.bits(size_bits) for _ in range(lanes - 1)]

    literals = read_literals(reader, side, predictor.version)
    streams = [reader.take(size) for size in stream_sizes] + [reader.rest()]

    lengths = [tokens // lanes + (lane < tokens % lanes) for lane in range(lanes)]
    blends = read_blends(side, predictor, lengths) if mixed else None
    decoded = decode_lanes(predictor, streams, lengths, salt, blends, gate)
    text = b"".join(predictor.model.pieces[token] for token in decoded)
    return restore_bytes(text, side, literals, predictor.version)


def open_routed(payload: bytes, size: int, predictor: Predictor) -> tuple[bytes, bytes]:
    """Returns the context model's payload, and the spans' text."""
    reader = Reader(payload)
    text_size = at_most(reader.leb128(), min(MAX_BLOCK, 2 * size), "the size of the spans' text")
    require(text_size >= 4, "the spans' text is too short")
    checksum = reader.bits(32)
    count, has_side = divmod(reader.leb128(), 2)
    modulus = 1 << (text_size - 1).bit_length()
    tokens = at_most(count + 1, modulus, "the count of tokens")
    context_payload = reader.take(reader.leb128())
    header = Header(Kind.MODEL, bool(has_side), tokens, modulus, size=text_size)
    text = decode_model_payload(reader.rest(), header, predictor)
    check_bytes(text, text_size, checksum)
    return context_payload, text
