"""The decoded bytes of a file, as a raw stream that can seek."""

import bisect
import functools
import io
from dataclasses import dataclass, field
from typing import IO, Any

from . import _core as core
from ._context import Options
from ._errors import DriftzipError
from ._incremental import DriftzipDecompressor


@dataclass
class _Index:
    """Where the groups start in the original, as far as the archive is sound."""

    starts: list[int] = field(default_factory=lambda: [0])
    size: int = 0
    whole: bool = False


def _scan(file: IO[bytes], base64: bool) -> _Index:
    index, scanner = _Index(), core.Scanner(False, base64)
    try:
        piece = b"start"
        while piece:
            piece = file.read(1 << 16)
            scanner.feed(piece) if piece else scanner.close()
            while block := scanner.measure_block():
                size, opens_group = block
                if opens_group:
                    index.starts.append(index.size)
                index.size += size
    except DriftzipError:
        return index  # Reading that far will raise.
    index.whole = True
    return index


class Reader(io.RawIOBase):
    """It seeks by decoding on within a group, or else from the start of the right one."""

    def __init__(self, file: IO[bytes], options: Options) -> None:
        self._file = file
        self._options = options
        self._origin = file.tell() if self.seekable() else 0
        self._restart(0)

    def _restart(self, position: int) -> None:
        options = self._options.copy()
        if position > 0:
            options["range"] = (position, None)
        self._decompressor = DriftzipDecompressor(**options)
        self._decompressor._read_joined_archives()
        self._decoded = memoryview(b"")
        self._position = position
        self._ended = False
        self._error: DriftzipError | None = None

    @functools.cached_property
    def _index(self) -> _Index:
        """It needs no model. Where the output is not simply the original, it is left empty."""
        if any(self._options.get(name) for name in ["bare", "message", "recover", "range"]):
            return _Index()
        place = self._file.tell()
        self._file.seek(self._origin)
        index = _scan(self._file, bool(self._options.get("base64")))
        self._file.seek(place)
        return index

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return hasattr(self._file, "seekable") and self._file.seekable()

    def _decode_more(self) -> bytes:
        # Asking for one byte decodes one block, and none that the caller may never want.
        if first := self._decompressor.decompress(b"", 1):
            return first + self._decompressor._take_decoded()
        if piece := self._file.read(io.DEFAULT_BUFFER_SIZE):
            return self._decompressor.decompress(piece, 0)
        decoded = self._decompressor.flush()
        self._ended = True
        return decoded

    def readinto(self, buffer: Any) -> int:
        while not self._decoded and not self._ended:
            if self._error:
                raise self._error
            try:
                self._decoded = memoryview(self._decode_more())
            except DriftzipError as error:
                self._decoded, self._error = memoryview(self._decompressor._take_decoded()), error
        count = min(len(buffer), len(self._decoded))
        buffer[:count] = self._decoded[:count]
        self._decoded = self._decoded[count:]
        self._position += count
        return count

    def _read_to(self, target: float) -> None:
        while self._position < target and self.read(int(min(target - self._position, 1 << 16))):
            pass

    def tell(self) -> int:
        return self._position

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        index = self._index
        if whence == io.SEEK_END and not index.whole:
            self._read_to(float("inf"))
        end = index.size if index.whole else self._position
        target = max(
            0, offset + {io.SEEK_SET: 0, io.SEEK_CUR: self._position, io.SEEK_END: end}[whence]
        )
        known = min(target, index.size)
        group = index.starts[bisect.bisect_right(index.starts, known) - 1]
        at_end = index.whole and known == index.size
        if at_end or not group <= self._position <= target:
            self._file.seek(self._origin)
            self._restart(known)
            self._ended = at_end
        self._read_to(target)
        return self._position
