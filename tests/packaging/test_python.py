"""Runs the checks that need the compiled module, inside the environment that has the wheel."""

import subprocess

import pytest
from support.product import ROOT


@pytest.mark.parametrize(
    "checks",
    [
        "packaging/python_interface.py",
        "packaging/python_reading.py",
        "packaging/python_writing.py",
        "packaging/python_like_lzma.py",
        "packaging/python_cluster_files.py",
        "release1/python_names.py",
        "release2/python_names.py",
    ],
)
def test_in_the_wheel(checks, installed, tiny):
    env = tiny.env | {"PYTHONPATH": str(ROOT / "tests")}
    command = [installed / "python", ROOT / "tests" / checks]
    subprocess.run(command, env=env, check=True, timeout=300)
