"""The context model's decoder, as docs/context-model.md specifies it.

`blocks` reads a payload. It asks `predictor` for the questions about each byte, which draws on the
features from `parser` and `matches`, on `slots` and on `mixer`.
"""

from .blocks import ContextModel

__all__ = ["ContextModel"]
