"""Programs that were compiled for an earlier release, run with today's shared library."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest
from abi.layouts import INCLUDE, layouts, record_file
from support.product import BUILD, ROOT, written

LIBRARY = BUILD / "src/libdriftzip.so.1"


def symbols(file, *flags):
    listed = subprocess.check_output(["nm", "--format=posix", *flags, file], text=True)
    return {line.split()[0].split("@")[0] for line in listed.splitlines()}


def exported():
    return symbols(LIBRARY, "--dynamic", "--defined-only")


def build_as_for(release, compiler, source):
    """Makes ./old from the release's own headers, and gives what it needs of the library.

    It is linked against a stub, since that release's library had no symbol versions to record.
    """
    folder = ROOT / f"tests/release{release}"
    compile_ = [*compiler.split(), f"-I{folder}/include", "-c", folder / source, "-o", "old.o"]
    subprocess.run(compile_, check=True)
    needed = {name for name in symbols("old.o", "--undefined-only") if "driftzip" in name}
    written("stub.c", "".join(f"void {name}(void) {{}}\n" for name in needed).encode())
    stub = ["cc", "-shared", "-fPIC", f"-Wl,-soname,{LIBRARY.name}", "stub.c", "-o", "stub.so"]
    subprocess.run(stub, check=True)
    subprocess.run([*compiler.split(), "old.o", "stub.so", "-o", "old"], check=True)
    return needed


def run_with_todays_library(tiny):
    env = tiny.env | {"LD_LIBRARY_PATH": str(LIBRARY.parent)}
    return subprocess.run(["./old"], env=env, capture_output=True, text=True)


@pytest.mark.parametrize("release", [1, 2])
def test_an_old_c_binary_works(tiny, release):
    assert "driftzip_compress" in build_as_for(release, "cc -std=c99", "program.c")
    result = run_with_todays_library(tiny)
    assert (result.returncode, result.stdout) == (0, f"as in release {release}\n"), result.stderr


@pytest.mark.parametrize("release", [1, 2])
def test_an_old_cpp_binary_is_stopped_by_the_loader(tiny, release):
    needed = build_as_for(release, "c++ -std=c++20", "program.cpp")
    assert len(needed) > 5 and not needed & exported()  # So no call at all can misread a struct.
    result = run_with_todays_library(tiny)
    assert (result.returncode, result.stdout) == (127, "")
    assert "undefined symbol: _ZN" in result.stderr


def test_the_library_exports_the_public_interface_and_nothing_else():
    namespace = f"8driftzip{len(record_file().stem)}{record_file().stem}"
    public = re.compile(rf"driftzip_|_ZNK?{namespace}")
    core = symbols(BUILD / "src/libdriftzip_core.a", "--defined-only", "--extern-only")
    wanted = {name for name in core if public.match(name)}
    assert any("list_archive" in name for name in wanted)
    assert wanted <= exported()
    assert {name for name in exported() if not public.match(name)} == {
        "DRIFTZIP_C",
        f"DRIFTZIP_CXX_ABI_{record_file().stem.removeprefix('abi')}",
        "_ZTIN8driftzip5ErrorE",
        "_ZTSN8driftzip5ErrorE",
    }


def test_the_layouts_are_those_recorded_for_this_namespace():
    """If this fails, run tests/abi/layouts.py, which says whether a new namespace is needed."""
    now = layouts()
    assert now == record_file().read_text().splitlines()
    # Error has no version in its name, so it can never change.
    outside = [line for line in now if not line.startswith((record_file().stem, "ErrorCode::"))]
    assert outside == ["Error, 24 bytes: base at 0 is runtime_error; code_ at 16 is ErrorCode"]


def test_a_field_that_fits_in_padding_changes_the_record():
    header = Path(shutil.copytree(INCLUDE, "include")).resolve() / "driftzip/options.hpp"
    for other in header.parent.glob("*.hpp"):
        if other != header:
            other.unlink()
    field = "bool converting = false;"
    header.write_text(header.read_text().replace(field, f"{field} bool added;"))
    (changed,) = set(layouts(header.parents[1])) - set(record_file().read_text().splitlines())
    assert "Progress, 32 bytes" in changed and "added at 25" in changed
