import os
import sys
import threading
import warnings
from collections.abc import Callable, Iterable
from typing import Any, Literal, Self, TypedDict, Unpack, overload

from . import _core as core
from ._errors import DriftzipError, DriftzipValueError, ErrorCode

Bytes = bytes | bytearray | memoryview

PRESET_DEFAULT = core.DEFAULT_LEVEL
PRESET_EXTREME = 1 << 31
TO_THE_END = 2**64 - 1  # As the length of a range.

_LZMA_NAMES = {"preset": "level", "memlimit": "memory"}
_LZMA_FORMAT_AUTO = 0
_LZMA_DEFAULT_CHECK = -1
_LZMA_CHECKS = (0, 1, 4)  # CHECK_NONE, CHECK_CRC32 and CHECK_CRC64.


class Options(TypedDict, total=False):
    """The command line's options, with underscores. None leaves one at its default."""

    model: str | os.PathLike[str] | None
    coder: Literal["race", "bucket", "pmatic", "arithmetic"] | None
    margin: float | None
    mismatch: float | None
    weights: Literal["float", "native"] | None
    format: int | str | None  # The version to write: 3, 2 or "1".
    level: int | None
    preset: int | None  # lzma's name for the level. 0 means 1; with PRESET_EXTREME, 9.
    lanes: int | None
    mix: bool | None
    prime: Bytes | None
    buckets: str | None
    bucket_code: str | None
    seed: int | None
    bare: bool | None
    base64: bool | None
    message: bool | None
    lines: bool | None
    check: int | None  # A message's bits. Archives have one check, whichever of lzma's is named.
    filters: None  # As lzma's default.
    group: int | str | None
    range: tuple[int, int | None] | None  # The start, and the length or None for the rest.
    recover: bool | None
    threads: int | None
    engine: Literal["auto", "own", "llama"] | None
    cpu: Literal["sse42", "avx2", "avx512"] | None
    batch: int | None
    flash_attn: bool | None
    cache_type: Literal["f16", "f32"] | None
    precision: Literal["f16", "f32"] | None
    gpu_layers: int | None
    repair_budget: float | None
    max_output: int | str | None
    memory: int | str | None
    memlimit: int | None  # lzma's name for `memory`.
    progress: Callable[[int, int], object] | None  # Bytes done, and a download's size or 0.


def as_bytes(data: Bytes) -> bytes:
    return data if type(data) is bytes else memoryview(data).tobytes()


def _level_of(preset: int) -> int:
    level = preset & ~PRESET_EXTREME
    if not 0 <= level <= 9:
        return level  # The library refuses it, and names the range.
    return 9 if preset & PRESET_EXTREME else max(level, 1)


def _asks_for_the_default(name: str, value: object, options: Options) -> bool:
    """Whether this is an argument for lzma that needs nothing of ours."""
    if name == "filters" and value is not None:
        raise DriftzipValueError(
            "driftzip has no filters; leave them out, and give `level`", ErrorCode.INVALID_OPTION
        )
    if name == "check":
        return value == _LZMA_DEFAULT_CHECK or (
            value in _LZMA_CHECKS and not options.get("message")
        )
    return name == "format" and value == _LZMA_FORMAT_AUTO


def as_text(options: Options) -> dict[str, str]:
    """The options in the form that the library reads."""
    settings = {}
    for name, value in options.items():
        if name not in Options.__annotations__:
            raise TypeError(f"unexpected keyword argument {name!r}")
        if _asks_for_the_default(name, value, options):
            continue
        if name == "preset" and isinstance(value, int):
            value = _level_of(value)
        if name == "range" and isinstance(value, tuple | list):
            start, length = value
            value = f"{start}:{'' if length is None else length}"
        if value is not None and name not in ("prime", "progress"):
            path = os.fsdecode(value) if isinstance(value, bytes | os.PathLike) else str(value)
            text = ("on" if value else "off") if isinstance(value, bool) else path
            settings[_LZMA_NAMES.get(name, name.replace("_", "-"))] = text
    return settings


def warn(message: str, category: type[Warning]) -> None:
    """Warns at the line that called into this package."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def warn_of_lzma_format(options: Options) -> None:
    """Called before compressing. The number cannot show which of the two its caller means."""
    if options.get("format") == 1:
        warn(
            "format=1, which is also lzma.FORMAT_XZ, writes driftzip's old format, version 1, "
            'whose archives are larger; leave it out, or give format="1" if that is meant',
            UserWarning,
        )


def code_whole(
    context: core.Context, decompress: bool, data: bytes, span: tuple[int, int] | None = None
) -> bytes:
    stream = core.Stream(context, decompress, span)
    try:
        stream.write(data)
        stream.finish()
    except DriftzipError as error:
        error.partial = stream.take() if decompress else b""
        raise
    return stream.take()


class Context:
    """Options and a model that stays loaded. Calls from several threads take turns.

    Leaving a `with` block closes it. A pickle holds only the options.
    """

    def __init__(self, **options: Unpack[Options]) -> None:
        prime = as_bytes(options.get("prime") or b"")
        # This also keeps the progress callback alive, which the native context only borrows.
        self._options: Options = options | {"prime": prime}
        self._loaded: core.Context | None = core.Context(
            as_text(options), prime, options.get("progress")
        )
        self._lock = threading.Lock()

    @property
    def _native(self) -> core.Context:
        if self._loaded is None:
            raise DriftzipValueError(
                "the context is closed; make a new one", ErrorCode.INVALID_OPTION
            )
        return self._loaded

    def close(self) -> None:
        """Frees the model, unless another context has it too. Later calls raise ValueError."""
        self._loaded = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __getstate__(self) -> tuple[Options]:
        return (self._options,)

    def __setstate__(self, state: tuple[Options]) -> None:
        Context.__init__(self, **state[0])

    def compress(self, data: Bytes) -> bytes:
        warn_of_lzma_format(self._options)
        with self._lock:
            return code_whole(self._native, False, as_bytes(data))

    def decompress(self, data: Bytes) -> bytes:
        with self._lock:
            return code_whole(self._native, True, as_bytes(data))

    def decompress_range(self, data: Bytes, start: int, length: int | None = None) -> bytes:
        """Some of the original's bytes. Only the groups that hold them are decoded."""
        if start < 0 or (length or 0) < 0:
            raise ValueError("the start and the length cannot be negative")
        span = min(start, TO_THE_END), TO_THE_END if length is None else min(length, TO_THE_END)
        with self._lock:
            return code_whole(self._native, True, as_bytes(data), span)

    @overload
    def compress_each(self, inputs: Iterable[Bytes]) -> list[bytes]: ...
    @overload
    def compress_each(
        self, inputs: Iterable[Bytes], *, return_exceptions: bool
    ) -> list[bytes | DriftzipError]: ...
    def compress_each(self, inputs: Iterable[Bytes], *, return_exceptions: bool = False) -> Any:
        """An archive for each input. They share the model's batches, so small ones are faster.

        The first failure is raised. With `return_exceptions`, each stands in its result's place.
        """
        warn_of_lzma_format(self._options)
        return self._code_each(False, inputs, return_exceptions)

    @overload
    def decompress_each(self, archives: Iterable[Bytes]) -> list[bytes]: ...
    @overload
    def decompress_each(
        self, archives: Iterable[Bytes], *, return_exceptions: bool
    ) -> list[bytes | DriftzipError]: ...
    def decompress_each(self, archives: Iterable[Bytes], *, return_exceptions: bool = False) -> Any:
        """The original of each archive, as `compress_each` gives the archives."""
        return self._code_each(True, archives, return_exceptions)

    def _code_each(
        self, decompress: bool, inputs: Iterable[Bytes], return_exceptions: bool
    ) -> list[bytes | DriftzipError]:
        pieces = [as_bytes(data) for data in inputs]
        with self._lock:
            outcomes = self._native.code_each(decompress, pieces)
        for index, (output, error) in enumerate(outcomes):
            if error is not None:
                error.partial = output if decompress else b""
                error.add_note(f"in the input at index {index}")
                if not return_exceptions:
                    raise error
        return [output if error is None else error for output, error in outcomes]


def compress(data: Bytes, **options: Unpack[Options]) -> bytes:
    """Returns a .drz archive. For many calls a Context is faster."""
    return Context(**options).compress(data)


def decompress(data: Bytes, **options: Unpack[Options]) -> bytes:
    """Returns the original bytes, or raises DriftzipError."""
    return Context(**options).decompress(data)
