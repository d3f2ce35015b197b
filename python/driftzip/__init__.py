"""Language-model compression that survives drift between machines, shaped like `lzma`."""

from ._context import (
    Context,
    DriftzipCompressor,
    DriftzipDecompressor,
    Options,
    compress,
    decompress,
)
from ._errors import DriftzipError, ErrorCode
from ._file import DriftzipFile, open
from ._native import core as _native_core

__version__ = _native_core.version
__all__ = [
    "Context",
    "DriftzipCompressor",
    "DriftzipDecompressor",
    "DriftzipError",
    "DriftzipFile",
    "ErrorCode",
    "Options",
    "compress",
    "decompress",
    "open",
]
