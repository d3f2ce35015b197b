import platform
import subprocess
from pathlib import Path

from support.product import BUILD, FERRY, TINY, written


def test_results_are_reused_only_by_the_same_program_in_the_same_setup(tiny):
    lab = BUILD / "bin/driftzip-lab"
    written("texts/a.txt", FERRY[:150])
    # This hides the quantized model, and stands in for the Python that draws the figures.
    written("tools/venv/bin/python", b"#!/bin/sh\n").chmod(0o755)
    env = tiny.env | {"DRIFTZIP_BUILD_CACHE": str(Path("tools").resolve())}

    def results_kept(program, *flags):
        words = ["reproduce", "-o", "out", "--model", TINY, *flags, "texts"]
        subprocess.run([program, *words], env=env, check=True, stdout=subprocess.DEVNULL)
        return len(list(Path("out/cache").glob("rows-*.json")))

    assert results_kept(lab) == results_kept(lab) == 1
    rebuilt = written("rebuilt", lab.read_bytes() + b"\0").resolve()
    rebuilt.chmod(0o755)
    assert results_kept(rebuilt) == 2
    if platform.machine() == "x86_64" and "avx2" in Path("/proc/cpuinfo").read_text():
        assert results_kept(lab, "--cpu", "sse42") == 3
