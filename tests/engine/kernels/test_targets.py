"""Instruction sets that only a newer Highway than the installed one may know."""

import subprocess

import pytest
from support.product import ROOT, written

# The bit of each target in Highway 1.2's detect_targets.h.
BITS = {"AVX3_SPR": 4, "AVX3_ZEN4": 6, "AVX3_DL": 7, "AVX3": 8, "AVX2": 9, "SSE4": 11}


@pytest.mark.parametrize("target", BITS)
def test_every_target_with_vnni_gets_its_loop(target):
    written("hwy/highway.h", b"")
    macros = [f"-DHWY_{name}={1 << bit}" for name, bit in BITS.items()]
    macros += ["-DHWY_ARCH_X86=1", f"-DHWY_TARGET=HWY_{target}"]
    header = ROOT / "src/engine/kernels/integer_inline.hpp"
    code = subprocess.check_output(["c++", "-E", "-I.", *macros, header], text=True)
    assert ('"vpdpwssd' in code) == target.startswith("AVX3_")
