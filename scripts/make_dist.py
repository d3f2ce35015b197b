"""Writes the tarball, the wheel and the .deb to build/dist. Run it on Debian, as `make dist`."""

import os
import re
import shutil
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterable
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
BUILD = ROOT / "build-dist"
DIST = ROOT / "build/dist"
# glibc and the C++ runtime, which must be the system's own.
SYSTEM_LIBRARY = re.compile(
    r"(libc|libm|libdl|librt|libpthread|libresolv|libgcc_s|libstdc\+\+)\.so|ld-"
)
# Their headers are compiled in.
HEADER_PACKAGES = ["nlohmann-json3-dev"]


def run(*words: str | Path, **variables: str) -> str:
    environment = os.environ | {"LC_ALL": "C"} | variables
    return subprocess.check_output(words, cwd=ROOT, env=environment, text=True).strip()


def borrowed_libraries(program: Path) -> dict[str, Path]:
    """What the program loads from Debian's packages, by the names that it asks for."""
    found = re.findall(r"(\S+) => (/(?:usr/)?lib/\S+)", run("ldd", program))
    return {name: Path(path) for name, path in found if not SYSTEM_LIBRARY.match(name)}


def package_of(library: Path) -> str:
    # With a merged /usr, dpkg may know the file under either of its paths.
    pattern = "*" + str(library.resolve()).removeprefix("/usr")
    return run("dpkg-query", "--search", pattern).split(":")[0]


def write_licences(folder: Path, libraries: Iterable[Path]) -> None:
    folder.mkdir(parents=True)
    packages = sorted({*map(package_of, libraries), *HEADER_PACKAGES, "ca-certificates"})
    lines = ["These parts are Debian's. Each has its licence here. To get a part's source:", ""]
    for package in packages:
        shutil.copy(f"/usr/share/doc/{package}/copyright", folder / package)
        sources = run("dpkg-query", "-Wf", "${source:Package}=${source:Version}\n", package)
        lines.append(f"{package}: apt-get source {sources.split()[0]}")
    (folder / "README").write_text("\n".join(lines) + "\n")
    shutil.copytree("/usr/share/common-licenses", folder / "common-licenses")


def write_certificates(folder: Path) -> None:
    """Mozilla's authorities, without any that this machine's owner has added."""
    authorities = sorted(Path("/usr/share/ca-certificates/mozilla").glob("*.crt"))
    (folder / "certificates.pem").write_text("".join(path.read_text() for path in authorities))


def make_deb(work: Path) -> None:
    run("cpack", "--config", BUILD / "CPackConfig.cmake", "-B", work / "deb")
    shutil.move(next((work / "deb").glob("*.deb")), DIST)


def make_tarball(work: Path, libraries: dict[str, Path]) -> None:
    version = run(BUILD / "bin/driftzip", "--version").split()[1]
    top = work / f"driftzip-{version}-linux-{os.uname().machine}"
    run("cmake", "--install", BUILD, "--strip", "--prefix", top)
    private = top / "lib/driftzip"
    for name, path in libraries.items():
        run("patchelf", "--set-rpath", "$ORIGIN", shutil.copy(path, private / name))
    write_certificates(private)
    write_licences(top / "share/doc/driftzip/licences", libraries.values())

    def without_owner(member: tarfile.TarInfo) -> tarfile.TarInfo:
        member.uid = member.gid = 0
        member.uname = member.gname = "root"
        return member

    with tarfile.open(DIST / f"{top.name}.tar.xz", "w:xz") as tarball:
        tarball.add(top, top.name, filter=without_owner)


def make_wheel(work: Path, settings: list[str], libraries: dict[str, Path]) -> None:
    defines = [f"--config-settings=cmake.define.{setting}" for setting in settings]
    # A folder of its own, so that a later `pip install .` does not inherit these settings.
    defines.append(f"--config-settings=build-dir={BUILD}/wheel")
    run(
        sys.executable, "-m", "pip", "wheel", "-q", "--no-deps", *defines, "-w", work / "plain", "."
    )
    run(sys.executable, "-m", "auditwheel", "repair", "-w", work / "mended", *work.glob("plain/*"))
    run(sys.executable, "-m", "wheel", "unpack", "-d", work / "open", *work.glob("mended/*"))
    (top,) = (work / "open").iterdir()
    write_certificates(top / "driftzip.libs")
    write_licences(top / "driftzip/share/doc/driftzip/licences", libraries.values())
    run(sys.executable, "-m", "wheel", "pack", "-d", DIST, top)


def main() -> None:
    engine = run("scripts/build-engine.sh", DRIFTZIP_ENGINE_VARIANTS="all")
    settings = [f"DRIFTZIP_ENGINE_DIR={engine}", "CMAKE_CXX_COMPILER=c++"]
    options = [f"-D{setting}" for setting in [*settings, "CMAKE_INSTALL_LIBDIR=lib"]]
    run("cmake", "-S", ROOT, "-B", BUILD, "-G", "Ninja", *options)
    subprocess.run(["cmake", "--build", BUILD, "--target", "installable"], check=True)
    libraries = borrowed_libraries(BUILD / "bin/driftzip")
    shutil.rmtree(DIST, ignore_errors=True)
    DIST.mkdir(parents=True)
    with tempfile.TemporaryDirectory() as work:
        make_deb(Path(work))
        make_tarball(Path(work), libraries)
        make_wheel(Path(work), settings, libraries)
    for path in sorted(DIST.iterdir()):
        print(f"{path.relative_to(ROOT)}: {path.stat().st_size / 1e6:.1f} MB")


if __name__ == "__main__":
    main()
