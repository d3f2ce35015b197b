import os
import threading
from collections.abc import Callable
from typing import Literal, TypedDict, Unpack

from ._native import core

Bytes = bytes | bytearray | memoryview


class Options(TypedDict, total=False):
    """The command line's options, with underscores. None leaves one at its default."""

    model: str | os.PathLike[str] | None
    coder: Literal["race", "bucket", "pmatic", "arithmetic"] | None
    margin: float | None
    mismatch: float | None
    weights: Literal["float", "native"] | None
    level: int | None
    preset: int | None  # lzma's name for the level.
    lanes: int | None
    mix: bool | None
    prime: Bytes | None
    buckets: str | None
    bucket_code: str | None
    seed: int | None
    bare: bool | None
    base64: bool | None
    threads: int | None
    cpu: Literal["sse42", "avx2", "avx512"] | None
    batch: int | None
    flash_attn: bool | None
    cache_type: Literal["f16", "f32"] | None
    precision: Literal["f16", "f32"] | None
    gpu_layers: int | None
    repair_budget: float | None
    max_output: int | str | None
    progress: Callable[[int, int], object] | None  # Bytes done, and a download's size or 0.


def as_bytes(data: Bytes) -> bytes:
    return data if type(data) is bytes else memoryview(data).tobytes()


def as_text(options: Options) -> dict[str, str]:
    """The options in the form that the library reads."""
    settings = {}
    for name, value in options.items():
        if name not in Options.__annotations__:
            raise TypeError(f"unexpected keyword argument {name!r}")
        if value is not None and name not in ("prime", "progress"):
            path = os.fspath(value) if isinstance(value, os.PathLike) else str(value)
            text = ("on" if value else "off") if isinstance(value, bool) else path
            settings["level" if name == "preset" else name.replace("_", "-")] = text
    return settings


class Context:
    """Options and a model that stays loaded. Calls from several threads take turns."""

    def __init__(self, **options: Unpack[Options]) -> None:
        self._progress = options.get("progress")
        prime = as_bytes(options.get("prime") or b"")
        self._native = core.Context(as_text(options), prime, self._progress)
        self._lock = threading.Lock()

    def compress(self, data: Bytes) -> bytes:
        with self._lock:
            return self._native.compress(as_bytes(data))

    def decompress(self, data: Bytes) -> bytes:
        with self._lock:
            return self._native.decompress(as_bytes(data))


class _Incremental:
    def __init__(self, decompress: bool, options: Options) -> None:
        self._context = Context(**options)
        self._stream = core.Stream(self._context._native, decompress)

    def _write(self, data: Bytes) -> bytes:
        with self._context._lock:
            return self._stream.write(as_bytes(data))

    def flush(self) -> bytes:
        """Ends the input and returns the rest of the output. Raises if an archive is not whole."""
        with self._context._lock:
            return self._stream.finish()


class DriftzipCompressor(_Incremental):
    """Compresses in pieces, like lzma.LZMACompressor."""

    def __init__(self, **options: Unpack[Options]) -> None:
        super().__init__(False, options)

    def compress(self, data: Bytes) -> bytes:
        return self._write(data)


class DriftzipDecompressor(_Incremental):
    """Decompresses in pieces. Joined archives are one stream, so `flush` marks the end."""

    def __init__(self, **options: Unpack[Options]) -> None:
        super().__init__(True, options)

    def decompress(self, data: Bytes) -> bytes:
        return self._write(data)


def compress(data: Bytes, **options: Unpack[Options]) -> bytes:
    """Returns a .drz archive. For many calls a Context is faster."""
    return Context(**options).compress(data)


def decompress(data: Bytes, **options: Unpack[Options]) -> bytes:
    """Returns the original bytes, or raises DriftzipError."""
    return Context(**options).decompress(data)
