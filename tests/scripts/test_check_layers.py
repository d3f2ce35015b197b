import subprocess
import sys

import pytest
from support.product import ROOT, written


@pytest.mark.parametrize(
    ("name", "header", "allowed"),
    [
        ("src/codec/decode/a.cpp", '"engine/engine.hpp"', True),
        ("src/store/convert/a.cpp", "<ggml.h>", True),
        ("src/format/a.hpp", '"predict/memory.hpp"', False),
        ("src/base/a.cpp", '"../cli/console.hpp"', False),
        ("include/driftzip/a.hpp", '"base/bits.hpp"', False),
        ("src/store/a.cpp", "<gguf.h>", False),
        ("lab/a.cpp", "<llama.h>", False),
        ("src/model/a.cpp", "<vector>", False),
        ("src/cli/a.cpp", '"driftzip/archive.hpp"', True),
        ("src/cli/a.cpp", '"cli/console.hpp"', True),
        ("src/cli/a.cpp", '"platform/input.hpp"', True),
        ("src/cli/a.hpp", '"codec/runtime.hpp"', False),
        ("python/core.cpp", '"base/utf8.hpp"', True),
        ("python/core.cpp", '"format/frame.hpp"', False),
        ("python/core.cpp", '"cli/console.hpp"', False),
        ("python/core.cpp", '"../src/format/frame.hpp"', False),
        ("web/library/a.cpp", '"stand_ins/inbox.hpp"', True),
        ("web/library/a.cpp", "<store/fetch.hpp>", False),
        ("web/library/stand_ins/a.cpp", '"store/download.hpp"', True),
        ("web/library/stand_ins/a.hpp", '"store/download.hpp"', False),
        ("lab/a.cpp", '"codec/runtime.hpp"', True),
    ],
)
def test_the_lint_holds_the_layers(name, header, allowed):
    written(name, f"#include {header}\n".encode())
    command = [sys.executable, ROOT / "scripts/check_layers.py", "."]
    result = subprocess.run(command, capture_output=True, text=True)
    assert (result.returncode, name in result.stderr) == (int(not allowed), not allowed)
