"""Language-model compression that survives drift between machines, shaped like `lzma`."""

from . import _core as _native_core
from ._context import PRESET_DEFAULT, PRESET_EXTREME, Context, Options, compress, decompress
from ._errors import DriftzipError, ErrorCode
from ._file import DriftzipFile, open
from ._incremental import FLUSH_BLOCK, FLUSH_FRAME, DriftzipCompressor, DriftzipDecompressor

__version__ = _native_core.version
__all__ = [
    "FLUSH_BLOCK",
    "FLUSH_FRAME",
    "PRESET_DEFAULT",
    "PRESET_EXTREME",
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
