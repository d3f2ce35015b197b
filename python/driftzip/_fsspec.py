"""Tells fsspec of `.drz`, and through it Dask and others.

fsspec has entry points for file systems, but none for compression, and importing it is slow. So
driftzip registers itself if fsspec is loaded, and otherwise as soon as it is.
"""

import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import IO, Any

_REGISTRY = "fsspec.compression"


def _open(file: IO[bytes], mode: Any = "rb", **options: Any) -> Any:
    from ._file import DriftzipFile

    return DriftzipFile(file, mode, **options)


def _register(registry: ModuleType) -> None:
    if "driftzip" not in registry.compr:
        registry.register_compression("driftzip", _open, "drz", force=True)


class _Finder:
    """Finds fsspec's registry as Python would, and adds to it once it has been loaded."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path, target) if name == _REGISTRY else None
        if spec is None or spec.loader is None:
            return None
        load = spec.loader.exec_module

        def load_and_register(module: ModuleType) -> None:
            load(module)
            if module.__name__ == _REGISTRY:  # A zip file's modules share one loader.
                _register(module)

        spec.loader.exec_module = load_and_register  # type: ignore[method-assign]
        return spec


def register_when_imported() -> None:
    if _REGISTRY in sys.modules:
        _register(sys.modules[_REGISTRY])
    else:
        sys.meta_path.insert(0, _Finder())
