import builtins
import io
import os
from typing import IO, Any, Literal, Unpack, cast, overload

from ._context import Options, as_bytes
from ._incremental import FLUSH_BLOCK, DriftzipCompressor
from ._reader import Reader

Target = str | bytes | os.PathLike[str] | IO[bytes]
BinaryMode = Literal["r", "rb", "w", "wb", "x", "xb", "a", "ab"]
TextMode = Literal["rt", "wt", "xt", "at"]


class DriftzipFile(io.BufferedIOBase):
    """A .drz file, like lzma.LZMAFile. A written archive is whole only once it is closed."""

    def __init__(
        self, filename: Target, mode: BinaryMode = "r", **options: Unpack[Options]
    ) -> None:
        self._reader: io.BufferedReader | None = None
        self._compressor: DriftzipCompressor | None = None
        self._owned: IO[bytes] | None = None
        self._written = 0
        self._flushes = not options.get("bare") and (
            options.get("lines") or not options.get("message")
        )
        if mode not in ("r", "rb", "w", "wb", "x", "xb", "a", "ab"):
            raise ValueError(f"invalid mode: {mode!r}")
        # First, so that a wrong option does not cost an existing file its contents.
        compressor = None if mode[0] == "r" else DriftzipCompressor(**options)
        if isinstance(filename, str | bytes | os.PathLike):
            self._owned = filename = builtins.open(filename, mode[0] + "b")  # noqa: SIM115
        elif not hasattr(filename, "read") and not hasattr(filename, "write"):
            raise TypeError("filename must be a str, bytes, file or PathLike object")
        self._file = filename
        self._mode = "rb" if compressor is None else "wb"
        self._compressor = compressor
        if compressor is None:
            self._reader = io.BufferedReader(Reader(self._file, options))

    @property
    def name(self) -> Any:
        self._check_open()
        return self._file.name

    @property
    def mode(self) -> str:
        return self._mode

    def fileno(self) -> int:
        """The descriptor of the archive itself."""
        self._check_open()
        return self._file.fileno()

    def _check_open(self) -> None:
        if self.closed:
            raise ValueError("I/O operation on closed file")

    def _reading(self) -> io.BufferedReader:
        self._check_open()
        if self._reader is None:
            raise io.UnsupportedOperation("the file is not open for reading")
        return self._reader

    def readable(self) -> bool:
        self._check_open()
        return self._reader is not None

    def writable(self) -> bool:
        self._check_open()
        return self._compressor is not None

    def seekable(self) -> bool:
        return self.readable() and self._reading().seekable()

    def read(self, size: int | None = -1) -> bytes:
        return self._reading().read(size)

    def read1(self, size: int = -1) -> bytes:
        return self._reading().read1(size)

    def readline(self, size: int | None = -1) -> bytes:
        return self._reading().readline(size)

    def peek(self, size: int = 0) -> bytes:
        return self._reading().peek(size)

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        return self._reading().seek(offset, whence)

    def tell(self) -> int:
        self._check_open()
        return self._written if self._reader is None else self._reader.tell()

    def write(self, data: Any) -> int:
        self._check_open()
        if self._compressor is None:
            raise io.UnsupportedOperation("the file is not open for writing")
        piece = as_bytes(data)
        self._file.write(self._compressor.compress(piece))
        self._written += len(piece)
        return len(piece)

    def flush(self) -> None:
        """Puts all that was written into the file, as whole blocks. Each call costs some bytes."""
        self._check_open()
        if self._compressor is not None and self._flushes:
            self._file.write(self._compressor.flush(FLUSH_BLOCK))
            if hasattr(self._file, "flush"):
                self._file.flush()

    def close(self) -> None:
        compressor, self._compressor = self._compressor, None
        try:
            if compressor is not None:
                self._file.write(compressor.flush())
        finally:
            for part in (self._reader, self._owned):
                if part is not None:
                    part.close()
            super().close()

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        # After an exception the archive stays unfinished: it must not pass for the whole text.
        if kind is not None:
            self._compressor = None
        self.close()


class _TextFile(io.TextIOWrapper):
    def close(self) -> None:
        # Closing flushes first, which must not cost a block of its own.
        cast(DriftzipFile, self.buffer)._flushes = False
        super().close()

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if kind is not None:
            cast(DriftzipFile, self.buffer).__exit__(kind)
        self.close()


@overload
def open(filename: Target, mode: BinaryMode = "rb", **options: Unpack[Options]) -> DriftzipFile: ...
@overload
def open(
    filename: Target,
    mode: TextMode,
    *,
    encoding: str | None = None,
    errors: str | None = None,
    newline: str | None = None,
    **options: Unpack[Options],
) -> io.TextIOWrapper: ...
def open(
    filename: Target,
    mode: str = "rb",
    *,
    encoding: str | None = None,
    errors: str | None = None,
    newline: str | None = None,
    **options: Unpack[Options],
) -> DriftzipFile | io.TextIOWrapper:
    """Opens a .drz file in binary or text mode, like lzma.open."""
    if mode in ("rt", "wt", "xt", "at"):
        file = DriftzipFile(filename, cast(BinaryMode, mode[0]), **options)
        return _TextFile(cast(IO[bytes], file), io.text_encoding(encoding), errors, newline)
    if (encoding, errors, newline) != (None, None, None):
        raise ValueError("encoding, errors and newline need a text mode, such as 'rt'")
    return DriftzipFile(filename, cast(BinaryMode, mode), **options)
