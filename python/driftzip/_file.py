import builtins
import contextlib
import io
import operator
import os
import threading
from collections.abc import Callable, Iterator
from typing import IO, Any, AnyStr, Literal, TypeVar, Unpack, cast, overload

from ._append import Appender
from ._context import Context, Options, as_bytes, warn
from ._errors import DriftzipError
from ._reader import Reader
from ._writer import Writer

Target = str | bytes | os.PathLike[str] | IO[bytes]
BinaryMode = Literal["r", "rb", "w", "wb", "x", "xb", "a", "ab"]
TextMode = Literal["rt", "wt", "xt", "at"]
Result = TypeVar("Result")


def _size(size: int | None) -> int:
    return -1 if size is None else operator.index(size)


def _read_lines(lines: Iterator[AnyStr], hint: int | None, reader: Reader) -> list[AnyStr]:
    found: list[AnyStr] = []
    most, total = _size(hint), 0
    try:
        for line in lines:
            found.append(line)
            if 0 < most < (total := total + len(line)):
                break
    except DriftzipError as error:
        if not (found and reader.defer(error)):
            raise
    return found


def _close_or_warn(file: io.IOBase) -> None:
    """For the garbage collector, which would drop what closing raises."""
    try:
        file.close()
    except Exception as error:
        warn(f"a .drz file was never closed, and has failed: {error}", RuntimeWarning)


class DriftzipFile(io.BufferedIOBase):
    """A .drz file, like lzma.LZMAFile. A written archive is whole only once it is closed.

    With `recover` or `lines`, a read returns the sound bytes and the next one raises. If there is
    no next one, `close` raises.
    """

    def __init__(
        self, filename: Target, mode: BinaryMode = "r", **options: Unpack[Options]
    ) -> None:
        self._reader: Reader | None = None
        self._writer: Writer | None = None
        self._file: Any = None
        self._owns_file = isinstance(filename, str | bytes | os.PathLike)
        self._lock = threading.RLock()
        self._busy = self._close_after_call = False
        self._flushes = True
        if mode not in ("r", "rb", "w", "wb", "x", "xb", "a", "ab"):
            raise ValueError(f"invalid mode: {mode!r}")
        self._mode = "rb" if mode[0] == "r" else "wb"
        # First, so that a wrong option does not cost an existing file its contents.
        context = Context(**options)
        writer = None if mode[0] == "r" else Writer(context)
        if isinstance(filename, str | bytes | os.PathLike):
            # With no buffer, a write that fails has either reached the file or never will.
            buffering = 0 if writer else -1
            self._file = builtins.open(filename, mode[0] + "b", buffering)  # noqa: SIM115
        elif hasattr(filename, "read") or hasattr(filename, "write"):
            self._file = filename
        else:
            raise TypeError("filename must be a str, bytes, file or PathLike object")
        try:
            if writer is None:
                self._reader = Reader(self._file, context)
            else:
                appends = self._owns_file and mode[0] == "a"
                appender = Appender.guarding(self._file, options) if appends else None
                writer.attach(self._file, appender)
                self._writer = writer
        except BaseException:
            self.close()
            raise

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
        return cast(int, self._file.fileno())

    def _check_open(self) -> None:
        if self.closed:
            raise ValueError("I/O operation on closed file")

    def _reading(self) -> Reader:
        self._check_open()
        if self._reader is None:
            raise io.UnsupportedOperation("the file is not open for reading")
        return self._reader

    def _writing(self) -> Writer:
        self._check_open()
        if self._writer is None:
            raise io.UnsupportedOperation("the file is not open for writing")
        return self._writer

    def _alone(self, call: Callable[[], Result]) -> Result:
        """Other threads wait. A signal handler, which can run inside a call, may only close."""
        with self._lock:
            if self._busy:
                raise RuntimeError("reentrant call inside a DriftzipFile")
            try:
                self._busy = True
                return call()
            finally:
                self._busy = False
                if self._close_after_call:
                    self.close()

    def readable(self) -> bool:
        self._check_open()
        return self._reader is not None

    def writable(self) -> bool:
        self._check_open()
        return self._writer is not None

    def seekable(self) -> bool:
        return self.readable() and self._reading().seekable

    def read(self, size: int | None = -1) -> bytes:
        if _size(size) < -1:
            raise ValueError("read length must be non-negative or -1")
        return self._alone(lambda: self._reading().read(_size(size)))

    def read1(self, size: int = -1) -> bytes:
        most = io.DEFAULT_BUFFER_SIZE if _size(size) < 0 else size

        def read_once() -> bytes:
            reader = self._reading()
            return reader.read(most and len(reader.peek(most)))

        return self._alone(read_once)

    def readline(self, size: int | None = -1) -> bytes:
        return self._alone(lambda: self._reading().read(_size(size), one_line=True))

    def readlines(self, hint: int | None = -1) -> list[bytes]:
        return _read_lines(self, hint, self._reading())

    def peek(self, size: int = 0) -> bytes:
        return self._alone(lambda: self._reading().peek(max(size, io.DEFAULT_BUFFER_SIZE)))

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        return self._alone(lambda: self._reading().seek(offset, whence))

    def tell(self) -> int:
        return (self._reader or self._writing()).position

    def write(self, data: Any) -> int:
        self._writing()
        piece = as_bytes(data)
        self._alone(lambda: self._writing().write(piece))
        return len(piece)

    def flush(self) -> None:
        """Puts all that was written into the file, as whole blocks. Each call costs some bytes."""
        self._check_open()
        if self._writer is not None and self._flushes:
            self._alone(lambda: self._writing().flush())

    def close(self) -> None:
        with self._lock:
            self._close_after_call = self._busy
            if self._busy:
                return
            reader, writer, file = self._reader, self._writer, self._file
            # A file object that nothing else holds is then closed too.
            self._reader = self._writer = self._file = None
            with contextlib.ExitStack() as stack:
                stack.callback(super().close)
                if self._owns_file and file is not None:
                    stack.callback(file.close)
                if writer is not None:
                    writer.close()
            if reader is not None and reader.unreported is not None:
                raise reader.unreported

    def _take_unreported(self) -> DriftzipError | None:
        if self._reader is None:
            return None
        error, self._reader.unreported = self._reader.unreported, None
        return error

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if kind is not None and issubclass(kind, Exception | KeyboardInterrupt):
            self._take_unreported()  # It must not hide the exception that is under way.
        self.close()

    def __del__(self) -> None:
        if hasattr(self, "_lock"):  # Otherwise the call did not bind, and `__init__` never ran.
            _close_or_warn(self)


class _TextFile(io.TextIOWrapper):
    @property
    def _binary(self) -> DriftzipFile:
        return cast(DriftzipFile, self.buffer)

    def close(self) -> None:
        # Closing flushes first, which must not cost a block of its own.
        self._binary._flushes = False
        super().close()

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if kind is not None and issubclass(kind, Exception | KeyboardInterrupt):
            self._binary._take_unreported()
        self.close()

    def __del__(self) -> None:
        if getattr(self, "buffer", None) is not None:  # Otherwise it is detached.
            _close_or_warn(self)


class _RecoveringTextFile(_TextFile):
    """TextIOWrapper drops the text that it has gathered when its buffer raises. So here the buffer
    only seems to end, and the error is raised once there is no more text.
    """

    def _sound_first(self, read: Callable[[int], str], size: int | None) -> str:
        reader = self._binary._reading()
        reader.ends_at_error = True
        try:
            text = read(_size(size))
        except UnicodeDecodeError as error:
            if reader.unreported is None:
                raise
            raise cast(DriftzipError, self._binary._take_unreported()) from error
        finally:
            reader.ends_at_error = False
        if not text and size != 0 and (lost := self._binary._take_unreported()):
            raise lost
        return text

    def read(self, size: int | None = -1) -> str:
        return self._sound_first(super().read, size)

    def readline(self, size: int = -1) -> str:  # type: ignore[override]
        return self._sound_first(super().readline, size)

    def readlines(self, hint: int = -1) -> list[str]:  # type: ignore[override]
        return _read_lines(self, hint, self._binary._reading())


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
    if "t" in mode and "b" not in mode:
        encoding = io.text_encoding(encoding)
        # First, so that a wrong encoding does not cost an existing file its contents.
        io.TextIOWrapper(io.BytesIO(), encoding, errors, newline)
        file = DriftzipFile(filename, cast(BinaryMode, mode.replace("t", "")), **options)
        recovers = file.readable() and file._reading().gives_sound_bytes_first
        wrapper = _RecoveringTextFile if recovers else _TextFile
        # The wrapper holds no text back, which it would lose if the collector closed `file` first.
        return wrapper(cast(IO[bytes], file), encoding, errors, newline, write_through=True)
    if (encoding, errors, newline) != (None, None, None):
        raise ValueError("encoding, errors and newline need a text mode, such as 'rt'")
    return DriftzipFile(filename, cast(BinaryMode, mode), **options)
