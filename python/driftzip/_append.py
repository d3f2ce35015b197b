"""Keeps an archive readable while frames are appended to it.

A decoder cannot pass from an unfinished frame to the next. So an appender first looks at what is
there, holds a lock from its first bytes to its last, and takes back what a failed write left.
"""

import base64
import collections
import contextlib
import errno
import fcntl
import os
import stat
import threading
from typing import IO

from . import _core as core
from ._context import Options, compress, warn
from ._errors import DriftzipError, ErrorCode, error_for

_MAGIC_BYTE = b"\xf7"

# The thread that holds each file's lock, by device and inode.
_holders: dict[tuple[int, int], int] = {}
os.register_at_fork(after_in_child=_holders.clear)
# Files as this process last left them, so that a log that is opened for each line is read once.
_known_sound: collections.deque[tuple[int, int, int, int, bool]] = collections.deque(maxlen=64)


def _end_last_line(file: IO[bytes]) -> None:
    """A line of base64 that was cut must not take the next message with it."""
    with contextlib.suppress(PermissionError), open(file.name, "rb") as source:
        source.seek(-1, os.SEEK_END)
        if source.read(1) != b"\n":
            file.write(b"\n")


class Appender:
    """Guards `file`, a regular file opened for appending. `source` reads the same file."""

    def __init__(self, file: IO[bytes], source: IO[bytes], options: Options) -> None:
        self._file, self._source = file, source
        self._base64 = bool(options.get("base64"))
        status = os.fstat(file.fileno())
        self._identity = status.st_dev, status.st_ino
        self._start: int | None = None  # The file's size before this run's bytes.
        self._sizes: collections.deque[int] = collections.deque(maxlen=4)  # After the last writes.
        self._is_archive = True
        self._locked = False

    @classmethod
    def guarding(cls, file: IO[bytes], options: Options) -> "Appender | None":
        """Raises if what is appended could not be read. None if there is nothing to guard."""
        status = os.fstat(file.fileno())
        if not stat.S_ISREG(status.st_mode):
            return None
        if options.get("lines"):
            if status.st_size > 0:
                _end_last_line(file)
            return None
        if options.get("bare") or options.get("message"):
            if status.st_size > 0:
                warn(
                    f"{file.name!r} is not empty, and a message does not show where it starts; "
                    "note its offset, or give lines=True",
                    RuntimeWarning,
                )
            return None
        try:
            source = open(file.name, "rb", buffering=0)  # noqa: SIM115
        except PermissionError:
            return None
        self = cls(file, source, options)
        try:
            if self._lock(wait=False):
                self._prepare()
        except BaseException:
            source.close()
            raise
        finally:
            self._unlock()
        return self

    def before_write(self) -> None:
        if self._start is None:
            self._lock(wait=True)
            self._prepare()
            self._start = self._stamp()[2]
        else:
            self._sizes.append(self._stamp()[2])

    def undo_failed_write(self) -> None:
        """Ends the frame after the last write that leaves room for that, or else takes it back."""
        assert self._start is not None
        for size in reversed(self._sizes):
            with contextlib.suppress(OSError, DriftzipError):
                self._file.truncate(size)
                self._write(self._missing_ending())
                return
        with contextlib.suppress(OSError):
            self._file.truncate(self._start)

    def close(self, finished: bool) -> None:
        with self._source:
            if finished and self._start is not None and self._is_archive:
                _known_sound.append(self._stamp())
            self._unlock()

    def _stamp(self) -> tuple[int, int, int, int, bool]:
        status = os.fstat(self._file.fileno())
        return *self._identity, status.st_size, status.st_ctime_ns, self._base64

    def _lock(self, wait: bool) -> bool:
        if wait and _holders.get(self._identity) == threading.get_ident():
            raise OSError(
                errno.EDEADLK,
                f"another open file of this thread is appending to {self._file.name!r}; "
                "close that one first",
            )
        try:
            fcntl.flock(self._file, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
        except BlockingIOError:
            return False
        except OSError:
            return True  # A file system without locks must still work.
        self._locked = True
        _holders[self._identity] = threading.get_ident()
        return True

    def _unlock(self) -> None:
        if self._locked:
            self._locked = False
            _holders.pop(self._identity, None)
            fcntl.flock(self._file, fcntl.LOCK_UN)  # Closing is not enough after a fork.

    def _prepare(self) -> None:
        """Makes sure that the file ends with a whole frame. Call it with the lock held."""
        if not self._is_archive or self._stamp() in _known_sound or self._stamp()[2] == 0:
            return
        name = repr(self._file.name)
        try:
            ending = self._missing_ending()
        except DriftzipError as error:
            if error.code == ErrorCode.INVALID_OPTION:
                raise
            if error.code != ErrorCode.NOT_AN_ARCHIVE:
                raise error_for(
                    f"nothing was appended to {name}, as no reader would get that far; save its "
                    f"text with recover=True, or write to another file. Its fault: {error}",
                    error.code,
                ) from None
            self._is_archive = False
            if not self._base64:  # Which is found in any text.
                warn(
                    f"{name} is no archive, so a reader must seek to what is appended",
                    RuntimeWarning,
                )
            return
        if ending:
            warn(
                f"{name} has no end, as if its writer was killed; the archive is ended after the "
                "last block that reached it",
                RuntimeWarning,
            )
            self._write(ending)
        _known_sound.append(self._stamp())

    def _write(self, data: bytes) -> None:
        """All of it or none."""
        size = self._stamp()[2]
        try:
            while data:
                data = data[self._file.write(data) :]
        except OSError:
            self._file.truncate(size)
            raise

    def _missing_ending(self) -> bytes:
        """What the file needs before a further frame can follow. Raises if nothing would do."""
        scanner = core.Scanner(False, False)

        def feed(piece: bytes) -> None:
            scanner.feed(piece) if piece else scanner.close()
            while scanner.next():
                pass

        self._source.seek(0)
        is_text = self._source.read(1) != _MAGIC_BYTE
        self._source.seek(0)
        while piece := self._source.read(1 << 16):
            feed(piece)
        if ending := scanner.frame_ending():
            ending = base64.encodebytes(ending) if is_text else ending
            feed(ending)
        if not scanner.at_frame_end():
            feed(b"")  # Which raises, and names the fault.
        if is_text != self._base64:
            raise error_for(
                f"{self._file.name!r} is {'in base64' if is_text else 'binary'}, and an archive "
                f"cannot change its form; give base64={is_text}",
                ErrorCode.INVALID_OPTION,
            )
        # Base64 can lack its padding, or end with other text.
        feed(compress(b"", model="none", base64=is_text))
        feed(b"")
        return ending
