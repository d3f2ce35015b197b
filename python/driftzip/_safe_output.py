"""An output file that gets its name only when it is whole, for `driftzip-cluster`."""

import contextlib
import errno
import os
import stat
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO


def check_output(path: Path, inputs: Iterable[Path], overwrite: bool) -> None:
    """Raises now what would otherwise show after the work. `inputs` must not be replaced."""
    if path.exists() and (not path.is_file() or any(map(path.samefile, inputs))):
        raise OSError(f"{str(path)!r} is an input, or not a regular file; write to another")
    if os.path.lexists(path) and not overwrite:
        raise OSError(f"{str(path)!r} already exists; use -f to overwrite it")


def _sync(descriptor: int) -> None:
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno != errno.EINVAL:  # A file system that cannot sync.
            raise


def _sync_folder(folder: Path) -> None:
    try:
        descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
    except PermissionError:  # It may be written, but not read.
        return os.sync()
    try:
        _sync(descriptor)
    finally:
        os.close(descriptor)


def _copy_attributes(name: str, like: os.stat_result) -> None:
    """Some file systems have no owners, modes or times. The bytes matter more, so failures pass."""
    if not stat.S_ISREG(like.st_mode):
        return
    with contextlib.suppress(OSError):
        os.chown(name, like.st_uid, like.st_gid)
    with contextlib.suppress(OSError):
        os.chmod(name, like.st_mode & (0o777 if os.stat(name).st_gid == like.st_gid else 0o700))
    with contextlib.suppress(OSError):
        os.utime(name, ns=(like.st_atime_ns, like.st_mtime_ns))


def _rename_without_replacing(old: str, new: Path) -> None:
    try:
        os.link(old, new)
    except FileExistsError:
        raise
    except OSError:
        # FAT, exFAT and many network mounts have no links. An empty file then claims the name.
        new.touch(0o600, exist_ok=False)
        try:
            os.replace(old, new)
        except OSError:
            new.unlink()
            raise
    else:
        os.unlink(old)


@contextlib.contextmanager
def safe_output(path: Path, like: os.stat_result, overwrite: bool) -> Iterator[IO[bytes]]:
    """A whole result is never deleted: if it cannot be named, the error says where it is."""
    name = repr(str(path))
    path = path.resolve() if path.exists() else path  # A link's target is meant.
    try:
        descriptor, temporary = tempfile.mkstemp(prefix=".driftzip-", dir=path.parent)
    except OSError as error:
        raise OSError(f"cannot create {name}: {error.strerror}") from error
    try:
        with open(descriptor, "wb") as file:
            yield file
            file.flush()
            _sync(descriptor)
        _copy_attributes(temporary, like)
    except BaseException:
        Path(temporary).unlink(missing_ok=True)
        raise
    try:
        (os.replace if overwrite else _rename_without_replacing)(temporary, path)
    except OSError as error:
        raise OSError(
            f"cannot create {name}: {error.strerror}; the whole result is in {temporary!r}"
        ) from error
    try:
        _sync_folder(path.parent)
    except OSError as error:
        raise OSError(f"{name} is written, but may not be on disk: {error.strerror}") from error
