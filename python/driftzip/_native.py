"""Loads the extension module."""

import os

# OpenMP reads this once, as it loads. Its default of spinning for milliseconds makes the engine
# many times slower beside any other busy process.
_ours = not {"GOMP_SPINCOUNT", "OMP_WAIT_POLICY"} & os.environ.keys()
if _ours:
    os.environ["GOMP_SPINCOUNT"] = "2000"
try:
    from . import _core as core
finally:
    if _ours:
        del os.environ["GOMP_SPINCOUNT"]

__all__ = ["core"]
