"""Messages, which have no frame."""

import re
from pathlib import Path

import xxhash

from .fields import MAX_BLOCK, Reader, unzstd
from .model import Model, Row
from .side_stream import at_most, require
from .tokens import RaceDecoder

SOURCE = Path(__file__).parent / "tables/message_opening.inc"
OPENING = b"".join(line + b"\n" for line in re.findall(rb'^"(.*)\\n"$', SOURCE.read_bytes(), re.M))
LINE_ENDS = (b"\n", b"\r")


def decode_plain(message: bytes, check: int) -> bytes:
    reader, width = Reader(message), -(-check // 8) * 8
    _, packed, spare, top = (reader.bits(count) for count in [4, 1, 3, width])
    text = unzstd(reader.rest()) if packed else reader.rest()
    if packed:
        at_most(len(text), MAX_BLOCK, "the message's size")
    digest = xxhash.xxh32_intdigest(text)
    require((spare, top) == (digest % 8, digest >> (32 - width)), "the check is wrong")
    return text


def shaped(row: Row, model: Model, text: bytes) -> Row:
    for token, piece in enumerate(model.pieces):
        if token != model.start and piece.startswith(LINE_ENDS):
            row[model.start] += row[token] * 15 / 16
            row[token] /= 16
    share = 1 / 2 if text.endswith(LINE_ENDS) else 1 / 256
    row *= 1 - share
    row[model.start] += share
    return row


def decode_message(
    message: bytes, model: Model, check: int = 10, opening: bytes = OPENING
) -> bytes:
    require(len(message) > 0, "the message is empty")
    if message[0] >> 4 == 15:
        return decode_plain(message, check)
    most = min(1024, model.context // 2)
    tokens = model.tokenize_prime(opening.removesuffix(b"\n") + b"\n")[-most:]
    coder, text = RaceDecoder(message, 0, model.token_bits, 0.1), b""
    for _ in range(most):
        token = coder.decode(shaped(model.predict(0, tokens), model, text))
        if token == model.start:
            break
        require(model.pieces[token] != b"", "a token has no piece")
        tokens.append(token)
        text += model.pieces[token]
    require(token == model.start, "the message has no end")
    model.note_lead(coder.smallest_lead)
    top = f"{xxhash.xxh32_intdigest(text):032b}"[:check]
    require(coder.stack.startswith(top) and len(coder.stack) <= check + 16, "the check is wrong")
    return text
