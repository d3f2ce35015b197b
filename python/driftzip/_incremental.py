"""Compressing and decompressing in pieces."""

import contextlib
import operator
import sys
import threading
from collections.abc import Iterator
from typing import Self, Unpack

from . import _core as core
from ._context import TO_THE_END, Bytes, Context, Options, as_bytes, warn_of_lzma_format
from ._errors import DriftzipEOFError, DriftzipError, ErrorCode

FLUSH_BLOCK = 1
FLUSH_FRAME = 2

_MAGIC_BYTE = 0xF7
# Base64 is decoded a whole piece at a time, and a few bytes can hold a block, so this is small.
_PIECE_SIZE = 1024


def _take(buffer: bytearray, count: int) -> bytes:
    taken = bytes(buffer[:count])
    del buffer[:count]
    return taken


class DriftzipCompressor:
    """Compresses in pieces, like lzma.LZMACompressor."""

    def __init__(self, **options: Unpack[Options]) -> None:
        self._context = Context(**options)
        warn_of_lzma_format(options)
        self._stream = core.Stream(self._context._native, False, None)
        self._lock = threading.Lock()

    def compress(self, data: Bytes) -> bytes:
        with self._lock:
            self._stream.write(as_bytes(data))
            return self._stream.take()

    def flush(self, mode: int = FLUSH_FRAME) -> bytes:
        """Returns the rest of the archive. With FLUSH_BLOCK it stays open for more input."""
        if mode not in (FLUSH_BLOCK, FLUSH_FRAME):
            raise ValueError("the mode must be FLUSH_BLOCK or FLUSH_FRAME")
        with self._lock:
            self._stream.flush() if mode == FLUSH_BLOCK else self._stream.finish()
            return self._stream.take()


class DriftzipDecompressor:
    """Decompresses in pieces, like lzma.LZMADecompressor.

    It stops at the end of the first archive, and keeps what follows in `unused_data`. If it is then
    fed a further archive, or flushed, it reads all its input as joined archives.
    """

    # The native stream decodes all that it is given. So a scanner runs ahead of it to find where
    # each block ends, and the stream gets the input only that far.

    def __init__(self, **options: Unpack[Options]) -> None:
        self._open(Context(**options), None)

    @classmethod
    def _for_file(cls, context: Context, start: int) -> Self:
        """One that reads joined archives, and gives the original from `start` on."""
        self = cls.__new__(cls)
        self._open(context, (start, TO_THE_END) if start else None)
        self._read_joined_archives()
        return self

    def _open(self, context: Context, span: tuple[int, int] | None) -> None:
        options = context._options
        self._context = context
        self._stream = core.Stream(context._native, True, span)
        self._has_range = bool(span or options.get("range"))
        self._scanner = core.Scanner(bool(options.get("bare")), bool(options.get("base64")))
        # The scanner knows no messages, and stops at damage.
        self._scans = not options.get("message") and not options.get("recover")
        self._lock = threading.Lock()
        self._input = bytearray()  # What the stream has not been given yet.
        self._output = bytearray()
        self._given = 0
        self._scanned = 0
        self._joined = False
        self._stopped = False  # At the end of the first archive.
        self._flushed = False

    @property
    def eof(self) -> bool:
        """Whether an archive has ended, and all of its bytes have been returned."""
        at_end = self._flushed or (not self._input and self._scanner.at_frame_end())
        return not self._output and (self._stopped or at_end)

    @property
    def needs_input(self) -> bool:
        """False if `decompress` may return more without new input, or at `eof`."""
        return not (self._input or self._output or self.eof)

    @property
    def unused_data(self) -> bytes:
        """What followed the archive."""
        return bytes(self._input) if self.eof else b""

    def decompress(self, data: Bytes, max_length: int = -1) -> bytes:
        """Returns at most `max_length` bytes, unless that is negative. The rest waits."""
        piece = as_bytes(data)
        limit = sys.maxsize if operator.index(max_length) < 0 else max_length
        with self._call():
            if self._flushed:
                self._stream.write(piece)  # Which raises, as the stream has ended.
            if piece and self._stopped and not self._output:
                self._go_past_the_end(piece)
            self._input += piece
            while len(self._output) < limit and not self._stopped and self._advance():
                pass
            return _take(self._output, limit)

    def flush(self) -> bytes:
        """Ends the input and returns the rest of the output. Raises if an archive is not whole."""
        with self._call():
            self._read_joined_archives()
            self._give(len(self._input))
            self._stream.finish()
            self._flushed = True
            return self._take_decoded()

    @contextlib.contextmanager
    def _call(self) -> Iterator[None]:
        with self._lock:
            try:
                yield
            except DriftzipError as error:
                error.partial = self._take_decoded()
                raise

    def _take_decoded(self) -> bytes:
        """What is decoded already, even by a call that failed."""
        return _take(self._output, len(self._output)) + self._stream.take()

    def _read_joined_archives(self) -> None:
        self._joined, self._stopped = True, False

    def _go_past_the_end(self, piece: bytes) -> None:
        if (self._input or piece)[0] not in (0, _MAGIC_BYTE):
            raise DriftzipEOFError(
                "the archive has already ended, and other data follows it; stop at `eof`",
                ErrorCode.DAMAGED,
            )
        self._read_joined_archives()

    def _advance(self) -> bool:
        """Decodes one block, or else scans more input. Returns False if there is none."""
        if not self._scans:
            count = min(len(self._input), _PIECE_SIZE)
            self._give(count)
            return count > 0
        try:
            block = self._scanner.next()
        except DriftzipError:
            if not self._has_range:
                raise
            self._scans = False  # The stream knows whether this damage touches the range.
            return True
        ends_frame = None if block is None else block[-1]
        end = self._scanner.offset()
        if ends_frame is not None and end is not None:
            self._give(end - self._given)
            self._stopped = ends_frame and not self._joined
        elif ends_frame is None:
            self._give(self._scanned - self._given)
            if not self._input:
                return False
            piece = bytes(self._input[:_PIECE_SIZE])
            self._scanner.feed(piece)
            self._scanned += len(piece)
        return True

    def _give(self, count: int) -> None:
        self._given += count
        self._stream.write(_take(self._input, count))
        self._output += self._stream.take()
