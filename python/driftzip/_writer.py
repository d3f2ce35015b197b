"""Compresses into a file, and leaves a whole archive there whatever is raised meanwhile."""

import errno
from collections.abc import Callable
from typing import IO

from . import _core as core
from ._append import Appender
from ._context import Context, warn_of_lzma_format


class Writer:
    """If a call is interrupted, or the model fails, all that it was given so far goes to zstd and
    the frame is ended. The next write starts another frame.
    """

    def __init__(self, context: Context) -> None:
        options = context._options
        warn_of_lzma_format(options)
        self._context = context
        # A message is coded whole, so it can neither be flushed nor go on after a failure.
        self._is_message = bool(
            options.get("bare") or (options.get("message") and not options.get("lines"))
        )
        self._stream = self._new_stream()
        self.position = 0

    def attach(self, file: IO[bytes], appender: Appender | None) -> None:
        self._file, self._appender = file, appender

    def write(self, data: bytes) -> None:
        # A block at a time, which bounds the memory and the work that is left after Ctrl-C.
        for start in range(0, len(data), core.BLOCK_SIZE):
            if self._stream.torn():
                raise OSError(errno.EIO, "an earlier write failed; open the file again")
            if self._stream.ended() and not self._is_message:
                self._send()
                self._stream = self._new_stream()
            piece = data[start : start + core.BLOCK_SIZE]
            self.position += len(piece)
            self._run(self._stream.write, piece)

    def flush(self) -> None:
        if not self._is_message and not self._stream.ended():
            self._run(self._stream.flush)
        if hasattr(self._file, "flush"):
            self._file.flush()

    def close(self) -> None:
        stream = self._stream
        try:
            self._send() if stream.ended() else self._run(stream.finish)
        finally:
            if self._appender:
                self._appender.close(finished=not stream.torn() and not stream.has_output())

    def _new_stream(self) -> core.Stream:
        stream = core.Stream(self._context._native, False, None)
        stream.keep_input_on_failure()
        return stream

    def _run(self, step: Callable[..., None], *arguments: bytes) -> None:
        try:
            step(*arguments)
            self._send()
        except BaseException:
            self._stream.finish_without_model()
            self._send()
            raise

    def _send(self) -> None:
        if not self._stream.has_output() or self._stream.torn():
            return
        if self._appender:
            self._appender.before_write()
        try:
            self._stream.send(self._file.write)
        except BaseException:
            if self._appender and self._stream.torn():
                self._appender.undo_failed_write()
            raise
