"""Language-model compression that survives drift between machines, shaped like `lzma`."""

import importlib
from typing import TYPE_CHECKING

from . import _fsspec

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

_fsspec.register_when_imported()

if TYPE_CHECKING:
    from ._context import PRESET_DEFAULT, PRESET_EXTREME, Context, Options, compress, decompress
    from ._errors import DriftzipError, ErrorCode
    from ._file import DriftzipFile, open
    from ._incremental import FLUSH_BLOCK, FLUSH_FRAME, DriftzipCompressor, DriftzipDecompressor

    __version__: str
else:
    # The compiled module loads at the first use of a name, since `driftzip.rescue` must work
    # where it is missing or broken.
    def __getattr__(name: str) -> object:
        if name == "__version__":
            return importlib.import_module("._core", __name__).version
        for module in (
            ["._context", "._errors", "._incremental", "._file"] if name in __all__ else []
        ):
            if value := vars(importlib.import_module(module, __name__)).get(name):
                return globals().setdefault(name, value)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__, "__version__"})
