"""What the end-to-end tests share. They run the programs in $DRIFTZIP_BUILD, by default build/."""

import os
import signal
import subprocess

import pytest
from support.hub import Hub
from support.product import ROOT, TINY, Program

# A run in the background ignores SIGINT, and the programs under test would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ["DRIFTZIP_MODEL", "HF_HUB_OFFLINE", "NO_COLOR", "FORCE_COLOR"]:
        monkeypatch.delenv(name, raising=False)


@pytest.fixture
def tiny(tmp_path_factory):
    """driftzip with the tiny model as its default, and a cache of its own."""
    return Program.with_tiny_model(tmp_path_factory.mktemp("cache"))


@pytest.fixture
def hub(tiny):
    """A hub that serves the tiny model to `tiny`."""
    with Hub(TINY.read_bytes()) as server:
        tiny.env |= server.variables("hf")
        yield server


@pytest.fixture
def real():
    """driftzip as a user has it, with the user's cache of real models."""
    return Program(dict(os.environ))


@pytest.fixture(scope="session")
def smollm2():
    return subprocess.check_output([ROOT / "scripts/fetch-test-model.sh"], text=True).strip()
