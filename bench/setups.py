"""The builds and engines of the portability matrix. `make portability` makes them."""

import sys
from dataclasses import dataclass
from pathlib import Path

from harness import DRIFTZIP, ROOT, Words, run


@dataclass(frozen=True)
class Setup:
    name: str
    writer: Words | None  # From standard input to standard output. None if it only decodes.
    reader: Words  # The same, and it reports the smallest lead.
    costly: bool = False  # It takes minutes to read a short text.
    reads_arithmetic: bool = True


def program(name: str, *command: object, costly: bool = False) -> Setup:
    # Cells run side by side, so each gets one thread.
    words = (*map(str, command), "-T", "1")
    return Setup(name, words, (*words, "-dv"), costly)


def with_flags(flags: str, costly: bool = False) -> Setup:
    return program(f"`{flags}`", DRIFTZIP, *flags.split(), costly=costly)


def built(variant: str) -> str:
    return str(ROOT / f"build-{variant}/bin/driftzip")


DEFAULT = program("Default", DRIFTZIP)
# Naming a CPU variant leaves all the arithmetic to llama.cpp.
SECOND = program("Second llama.cpp, AVX2", built("second"), "--cpu", "avx2")


def native_setups() -> list[Setup]:
    flags = ["--precision f16", "--precision f32", "--flash-attn on", "--weights native"]
    if "avx512bw" in Path("/proc/cpuinfo").read_text():
        flags.append("--cpu avx512")
    return [DEFAULT, program("Clang", built("clang")), SECOND, *map(with_flags, flags)]


def slow_setups(torch_python: str) -> list[Setup]:
    model = run([DRIFTZIP, "--pull", "smollm2-135m"]).output.decode().strip()
    page = (sys.executable, str(ROOT / "bench/browser.py"), model)
    # llama.cpp passes over a software device unless it is named.
    vulkan = ["env", "GGML_VK_VISIBLE_DEVICES=0", built("vulkan"), "--gpu-layers", "-1"]
    vulkan += ["--margin", "0.1"]  # A GPU's own is wider, and would hide how close it comes.
    rescue = ("env", "OMP_NUM_THREADS=1", torch_python, str(ROOT / "python/driftzip/rescue"))
    return [
        program("SSE 4.2", DRIFTZIP, "--cpu", "sse42", costly=True),
        program("Arm", "qemu-aarch64", built("aarch64"), costly=True),
        program("Vulkan", *vulkan, costly=True),
        Setup("WebAssembly", page, (*page, "-d")),
        Setup("PyTorch", None, (*rescue, "-v", "/dev/stdin"), reads_arithmetic=False),
    ]
