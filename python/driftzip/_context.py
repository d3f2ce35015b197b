import os
import threading
from collections.abc import Callable
from typing import Literal, TypedDict, Unpack

from . import _core as core

Bytes = bytes | bytearray | memoryview

PRESET_DEFAULT = core.DEFAULT_LEVEL
PRESET_EXTREME = 1 << 31
_LZMA_NAMES = {"preset": "level", "memlimit": "memory"}


class Options(TypedDict, total=False):
    """The command line's options, with underscores. None leaves one at its default."""

    model: str | os.PathLike[str] | None
    coder: Literal["race", "bucket", "pmatic", "arithmetic"] | None
    margin: float | None
    mismatch: float | None
    weights: Literal["float", "native"] | None
    format: int | None  # The version to write: 2, or 1.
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
    check: int | None  # Bits.
    group: int | str | None
    range: tuple[int, int | None] | None  # The start, and the length or None for the rest.
    recover: bool | None
    threads: int | None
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


def as_text(options: Options) -> dict[str, str]:
    """The options in the form that the library reads."""
    settings = {}
    for name, value in options.items():
        if name not in Options.__annotations__:
            raise TypeError(f"unexpected keyword argument {name!r}")
        if name == "preset" and isinstance(value, int):
            value = _level_of(value)
        if name == "range" and isinstance(value, tuple | list):
            start, length = value
            value = f"{start}:{'' if length is None else length}"
        if value is not None and name not in ("prime", "progress"):
            path = os.fspath(value) if isinstance(value, os.PathLike) else str(value)
            text = ("on" if value else "off") if isinstance(value, bool) else path
            settings[_LZMA_NAMES.get(name, name.replace("_", "-"))] = text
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

    def decompress_range(self, data: Bytes, start: int, length: int | None = None) -> bytes:
        """Some of the original's bytes. Only the groups that hold them are decoded."""
        if start < 0 or (length or 0) < 0:
            raise ValueError("the start and the length cannot be negative")
        with self._lock:
            rest = 2**64 - 1
            return self._native.decompress_range(
                as_bytes(data), start, rest if length is None else length
            )


def compress(data: Bytes, **options: Unpack[Options]) -> bytes:
    """Returns a .drz archive. For many calls a Context is faster."""
    return Context(**options).compress(data)


def decompress(data: Bytes, **options: Unpack[Options]) -> bytes:
    """Returns the original bytes, or raises DriftzipError."""
    return Context(**options).decompress(data)
