"""The decoded bytes of a file, with seeking."""

import collections
import io
import operator
import sys
from dataclasses import dataclass, field
from typing import IO

from ._context import Context
from ._errors import DriftzipError
from ._incremental import DriftzipDecompressor
from ._index import Index, read_piece, scan

# Decoding is slow, so a seek back to recent bytes finds them kept.
_KEPT_BYTES = 8 << 20
_KEPT_STRETCHES = 64


@dataclass
class _Stretch:
    """Decoded bytes, and the offset of the first."""

    start: int
    data: bytearray = field(default_factory=bytearray)

    @property
    def end(self) -> int:
        return self.start + len(self.data)


class Reader:
    """A seek only sets the position. A read then finds its bytes among those kept, or by decoding
    on within a group, or else from the start of the right group.
    """

    def __init__(self, file: IO[bytes], context: Context) -> None:
        options = context._options
        self._file, self._context = file, context
        self.seekable = hasattr(file, "seekable") and file.seekable()
        self._origin = file.tell() if self.seekable else 0
        # Where the output is not simply the original, the only way to a byte is from the start.
        self._has_groups = not any(map(options.get, ["bare", "message", "recover", "range"]))
        self.gives_sound_bytes_first = bool(options.get("recover") or options.get("lines"))
        self.ends_at_error = False  # While this is set, an error to defer reads as the end.

        self.position = 0
        self.unreported: DriftzipError | None = (
            None  # It has cut a read short, and not been raised.
        )
        self._index: Index | None = None
        self._length = 0  # The archive's, when the index was made or the decoder reached its end.
        # The decoder adds to the last.
        self._stretches: collections.deque[_Stretch] = collections.deque(maxlen=_KEPT_STRETCHES)
        self._decoder: DriftzipDecompressor | None = None
        self._error: DriftzipError | None = None  # What the decoder has stopped at.
        self._ended = False
        self._needs_input = True
        self._start_decoder(0)

    def read(self, size: int, *, one_line: bool = False) -> bytes:
        """Up to `size` bytes, or all if that is negative. A read that raises consumes nothing."""
        start, pieces = self.position, []
        left = sys.maxsize if size < 0 else size
        try:
            while left and (piece := self.peek(left, one_line=one_line)):
                pieces.append(piece)
                self.position += len(piece)
                left = 0 if one_line and piece.endswith(b"\n") else left - len(piece)
        except BaseException as error:
            if not (pieces and self.defer(error)):
                self.position = start
                raise
        return b"".join(pieces)

    def defer(self, error: BaseException) -> bool:
        """Whether the caller is to return what it has, and leave this error for the next call."""
        if self.gives_sound_bytes_first and isinstance(error, DriftzipError):
            self.unreported = error
            return True
        return False

    def peek(self, size: int, *, one_line: bool = False) -> bytes:
        """From 1 to `size` bytes, or none at the end."""
        stretch = self._reach(self.position)
        if stretch is None:
            return b""
        first = self.position - stretch.start
        last = min(first + size, len(stretch.data))
        if one_line:
            last = stretch.data.find(b"\n", first, last) + 1 or last
        return bytes(stretch.data[first:last])

    def seek(self, offset: int, whence: int) -> int:
        offset, whence = operator.index(offset), operator.index(whence)
        if whence not in (io.SEEK_SET, io.SEEK_CUR, io.SEEK_END):
            raise ValueError(f"invalid whence ({whence}, should be 0, 1 or 2)")
        if not self.seekable:
            raise io.UnsupportedOperation("the underlying file does not support seeking")
        self._notice_appends()
        if whence == io.SEEK_END:
            offset = self._at_most_size(sys.maxsize) + min(offset, 0)
        elif whence == io.SEEK_CUR:
            offset += self.position
        self.position = self._at_most_size(offset) if offset > 0 else 0
        return self.position

    def _at_most_size(self, position: int) -> int:
        """The position, or the end of the output if that comes first."""
        if self._find_kept(position - 1):
            return position
        if self._has_groups:
            index = self._current_index()
            if index.sound or position <= index.size:
                return min(position, index.size)
            # With nothing after it and no error, the decoder has proven the index's guess.
            if not self._find_kept(index.size):
                self._restart(index.size)
        try:
            return position if self._reach(position - 1) else self._stretches[-1].end
        except DriftzipError as error:
            if not self.defer(error):
                raise
            return self._stretches[-1].end

    def _archive_length(self) -> int:
        place = self._file.tell()
        self._file.seek(0, io.SEEK_END)
        length = self._file.tell()
        self._file.seek(place)
        return length

    def _notice_appends(self) -> None:
        length = self._archive_length()
        if length == self._length:
            return
        if length < self._length:  # It has been written anew.
            self._stretches.clear()
            self._restart(0)
        elif self._ended or self._error:
            self._decoder, self._ended, self._error = None, False, None
        self._index, self._length = None, length

    def _current_index(self) -> Index:
        self._notice_appends()
        if self._index is None:
            place = self._file.tell()
            try:
                self._file.seek(self._origin)
                self._index = scan(self._file, bool(self._context._options.get("base64")))
            finally:
                self._file.seek(place)
        return self._index

    def _find_kept(self, position: int) -> _Stretch | None:
        for stretch in reversed(self._stretches):
            if 0 <= position - stretch.start < len(stretch.data):
                return stretch
        return None

    def _reach(self, position: int) -> _Stretch | None:
        """The stretch that holds this byte, once it is decoded. None if the output ends before."""
        if stretch := self._find_kept(position):
            return stretch
        if position != self._stretches[-1].end or self._decoder is None:
            if not self.seekable:
                raise self._error or io.UnsupportedOperation(
                    "a read was interrupted, and the underlying file cannot seek; open it again"
                )
            index = self._current_index() if self._has_groups else Index(sound=False)
            if index.sound and position >= index.size:
                return None
            group = index.group_of(position)
            # A decoder that has failed at a group's start cannot show that the group is lost too.
            least = group + 1 if self._error else group
            if self._decoder is None or not least <= self._stretches[-1].end <= position:
                self._restart(group)
        while self._stretches[-1].end <= position:
            if self._error:
                if self.ends_at_error and self.defer(self._error):
                    return None
                self.unreported = None
                raise self._error
            if self._ended:
                return None
            self._decode_more()
        return self._stretches[-1]

    def _restart(self, start: int) -> None:
        self._decoder = None
        self._file.seek(self._origin)
        self._start_decoder(start)

    def _start_decoder(self, start: int) -> None:
        self._stretches.append(_Stretch(start))
        self._error, self._ended, self._needs_input = None, False, True
        self._decoder = DriftzipDecompressor._for_file(self._context, start)

    def _decode_more(self) -> None:
        # An exception from outside, such as Ctrl-C, leaves no decoder, as it may have cost bytes.
        decoder, self._decoder = self._decoder, None
        assert decoder is not None
        try:
            piece = read_piece(self._file, io.DEFAULT_BUFFER_SIZE) if self._needs_input else None
        except OSError:  # Such as a timeout, after which the read can be tried again.
            self._decoder = decoder
            raise
        try:
            if piece == b"":
                if self.seekable and self._index is None:
                    self._length = self._file.tell()
                decoded, self._ended = decoder.flush(), True
            else:
                # Asking for one byte decodes one block, and none that the caller may never want.
                decoded = decoder.decompress(piece or b"", 1) + decoder._take_decoded()
                self._needs_input = not decoded
        except DriftzipError as error:
            decoded, self._error, error.partial = error.partial, error, b""
        self._make_room()
        self._stretches[-1].data += decoded
        self._decoder = decoder

    def _make_room(self) -> None:
        kept = sum(len(stretch.data) for stretch in self._stretches)
        # Dropping much at a time keeps the copying linear.
        excess = kept - _KEPT_BYTES if kept > 2 * _KEPT_BYTES else 0
        for stretch in self._stretches:
            if excess <= 0:
                break
            count = min(excess, len(stretch.data))
            stretch.start, stretch.data = stretch.start + count, stretch.data[count:]
            excess -= count
