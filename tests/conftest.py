"""What the end-to-end tests share. They run the programs in $DRIFTZIP_BUILD, by default build/."""

import os
import re
import signal
import subprocess
from pathlib import Path

import pytest
from support.hub import Hub
from support.product import DRIFTZIP, ROOT, TINY, Program

# A run in the background ignores SIGINT, and the programs under test would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in [
        "DRIFTZIP_MODEL",
        "HF_HUB_OFFLINE",
        "TRANSFORMERS_OFFLINE",
        "NO_COLOR",
        "FORCE_COLOR",
    ]:
        monkeypatch.delenv(name, raising=False)


@pytest.fixture
def tiny(tmp_path_factory):
    """driftzip with the tiny model as its default, and a cache of its own."""
    return Program.with_tiny_model(tmp_path_factory.mktemp("cache"))


@pytest.fixture
def plain(tiny):
    """driftzip with zstd alone, where the model does not matter."""
    return Program(tiny.env | {"DRIFTZIP_MODEL": "none"})


@pytest.fixture
def hub(tiny):
    """A hub that serves the tiny model to `tiny`."""
    with Hub(TINY.read_bytes()) as server:
        tiny.env |= server.variables("hf")
        yield server


@pytest.fixture
def real():
    """driftzip with the user's cache of real models, and GPT-2 as its model."""
    return Program({**os.environ, "DRIFTZIP_MODEL": "gpt2"})


@pytest.fixture(scope="session")
def default_model():
    pulled = subprocess.run([DRIFTZIP, "--pull", "smollm2-135m"], capture_output=True, text=True)
    if pulled.returncode != 0 and re.search("cannot download|HF_HUB_OFFLINE", pulled.stderr):
        pytest.skip(f"the hub does not give SmolLM2 here: {pulled.stderr.strip()}")
    assert pulled.returncode == 0, pulled.stderr
    return Path(pulled.stdout.strip())


@pytest.fixture
def default(default_model):
    """driftzip as a user has it. Tests that need this are skipped where the hub refuses SmolLM2."""
    return Program(dict(os.environ))


@pytest.fixture(scope="session")
def smollm2():
    return subprocess.check_output([ROOT / "scripts/fetch-test-model.sh"], text=True).strip()
