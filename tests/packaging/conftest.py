import os
import re
import shutil
import subprocess
import sys

import pytest
from support.product import BUILD, ROOT


@pytest.fixture(scope="session")
def cmake_settings():
    """The main build's choices, so that the compiler cache can serve the builds made here.

    The compiler is among them because ccache hashes its name, and pip would say g++ for c++.
    """
    cache = (BUILD / "CMakeCache.txt").read_text()
    found = re.findall(r"^(DRIFTZIP_WERROR|CMAKE_CXX_COMPILER):\w+=(.*)$", cache, re.M)
    return [f"{name}={value}" for name, value in found] + ["DRIFTZIP_ASSERTIONS=ON"]


@pytest.fixture(scope="session")
def build_settings(cmake_settings):
    return [f"--config-settings=cmake.define.{setting}" for setting in cmake_settings]


@pytest.fixture(scope="session")
def repository(tmp_path_factory):
    """The working tree as it is now, committed in a repository of its own."""
    copy = tmp_path_factory.mktemp("repository")
    listed = ["git", "ls-files", "--cached", "--others", "--exclude-standard"]
    for name in subprocess.check_output(listed, cwd=ROOT, text=True).splitlines():
        if (ROOT / name).exists():
            (copy / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(ROOT / name, copy / name)
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for words in [["init", "-q"], ["add", "."], ["commit", "-qm", "Copy"]]:
        subprocess.run([*git, *words], cwd=copy, check=True)
    return copy


@pytest.fixture(scope="session")
def install_in_new_environment(tmp_path_factory):
    def install(*words):
        folder = tmp_path_factory.mktemp("venv")
        subprocess.run([sys.executable, "-m", "venv", "--without-pip", folder], check=True)
        pip = [sys.executable, "-m", "pip", "--python", folder / "bin/python"]
        subprocess.run([*pip, "install", "-q", "--no-compile", *words], check=True)
        return folder / "bin"

    return install


@pytest.fixture(scope="session")
def installed(repository, build_settings, install_in_new_environment, tmp_path_factory):
    """The bin folder of a new environment, with a wheel built here and its cluster extra."""
    wheels = tmp_path_factory.mktemp("wheels")
    pip = [sys.executable, "-m", "pip", "wheel", "-q", "--no-deps", *build_settings]
    subprocess.run([*pip, "-w", wheels, repository], check=True)
    shutil.rmtree(repository / "build-wheel")
    return install_in_new_environment(f"{next(wheels.iterdir())}[cluster]")


@pytest.fixture
def libraries_loaded():
    """The files that a command's processes load, by the dynamic loader's own account."""

    def trace(words, env):
        run = subprocess.run(words, env=env | {"LD_DEBUG": "libs"}, capture_output=True, check=True)
        lines = run.stderr.decode().splitlines()
        return [os.path.realpath(line.split()[-1]) for line in lines if "calling init:" in line]

    return trace
