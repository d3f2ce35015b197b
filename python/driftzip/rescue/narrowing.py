"""The context model takes a block of UTF-16 in UTF-8."""

from .side_stream import DecodeError

ENCODINGS = ["utf-16-le", "utf-16-be"]  # By the header's bit.


def count_printable_ascii(low_bytes: bytes, high_bytes: bytes) -> int:
    pairs = zip(low_bytes, high_bytes, strict=True)
    return sum(high == 0 and 32 <= low <= 126 for low, high in pairs)


def narrowed(block: bytes) -> bytes:
    """What the context model learns or skips for a block that it did not code."""
    if len(block) % 2:
        return block
    even, odd = block[::2], block[1::2]
    counts = [count_printable_ascii(even, odd), count_printable_ascii(odd, even)]
    if 4 * max(counts) < len(even):
        return block
    text = block.decode(ENCODINGS[counts[1] > counts[0]], "surrogatepass")
    data = text.encode("utf-8", "surrogatepass")
    return data if len(data) <= len(block) else block


def widened(data: bytes, big_endian: bool) -> bytes:
    try:
        text = data.decode("utf-8", "surrogatepass")
    except UnicodeDecodeError as error:
        raise DecodeError("a block of UTF-16 holds a broken character") from error
    return text.encode(ENCODINGS[big_endian], "surrogatepass")
