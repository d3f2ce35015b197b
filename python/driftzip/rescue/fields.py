"""The units of an archive's bytes: bit fields, numbers and zstd payloads."""

import zstandard

from .side_stream import DecodeError, at_most, require

MAX_BLOCK = 131_072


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
        raise DecodeError("a length is over its limit")


def unzstd(payload: bytes, dictionary: bytes = b"", most: int = MAX_BLOCK) -> bytes:
    raw = zstandard.ZstdCompressionDict(dictionary, dict_type=zstandard.DICT_TYPE_RAWCONTENT)
    decompressor = zstandard.ZstdDecompressor(dict_data=raw if dictionary else None)
    try:
        # A reader bounds the output whatever size the zstd header claims.
        data = decompressor.stream_reader(b"\x28\xb5\x2f\xfd" + payload).read(most + 1)
    except zstandard.ZstdError as error:
        raise DecodeError(f"the zstd data is damaged: {error}") from error
    at_most(len(data), most, "the zstd data")
    return data
