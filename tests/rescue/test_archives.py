"""The plain decoder reads the frozen archives, so docs/format.md is enough to write one."""

import hashlib
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

import pytest
from driftzip.rescue import tokens
from driftzip.rescue.frames import decode_bare, decode_blocks
from driftzip.rescue.mixing import Blend
from driftzip.rescue.side_stream import DecodeError
from driftzip.rescue.tokens import Predictor
from recorded_model import TINY_WINDOW, RecordedModel

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("DRIFTZIP_BUILD", ROOT / "build"))
FIXTURES = ROOT / "tests" / "fixtures"
MANIFEST = json.loads((FIXTURES / "manifest.json").read_text())
NO_MODEL = None

SMALL_MODELS = ["cm", "tiny.gguf", "gaps.gguf", "llama.gguf", "long.gguf"]
SHORT_AND_REAL = ["good-race-gpt2.drz", "good-v2-race-gpt2.drz"]
WITHOUT_MODEL = [
    f"good-{version}{kind}.drz"
    for version in ["", "v2-", "v3-"]
    for kind in ["empty", "stored", "zstd"]
]
BAD_WITHOUT_MODEL = {
    "bad-crc.drz": "CRC",
    "bad-magic.drz": "not a driftzip",
    "bad-margin.drz": "margin is out of range",
    "bad-size.drz": "size is over its limit",
    "bad-stored.drz": "checksum",
    "bad-truncated.drz": "truncated",
    "bad-v3-context-groups.drz": "group is missing",
    "bad-zstd.drz": "damaged",
    "unsupported-preset.drz": "preset is too new",
    "unsupported-v2-version.drz": "kind of block is too new",  # Its version is 3.
    "unsupported-v3-version.drz": "version is too new",
    "unsupported-version.drz": "too new",
}


def decode(archive, model, prime=None):
    return b"".join(decode_blocks(archive, lambda _preset: model, prime))


def names(pattern: str) -> list[str]:
    """A real model's logits are slow to dump and to race in Python, so it has only short texts."""
    found = sorted(path.name for path in FIXTURES.glob(pattern))
    found = [x for x in found if MANIFEST[x]["model"] in SMALL_MODELS or x in SHORT_AND_REAL]
    assert found, f"no fixture matches {pattern}"
    return found


def prime_path(name: str) -> Path | None:
    flags = MANIFEST[name]["flags"]
    return FIXTURES / flags[flags.index("--prime") + 1] if "--prime" in flags else None


def dump_logits(name: str, folder: Path) -> Path:
    model = MANIFEST[name]["model"]
    if model.endswith(".gguf"):
        model = BUILD / "test-models" / model
    command = [BUILD / "bin" / "dump_logits", model, FIXTURES / name]
    if prime := prime_path(name):
        command.append(prime)
    path = folder / "logits.json"
    with path.open("wb") as file:
        subprocess.run(command, stdout=file, check=True)
    return path


def decode_fixture(name: str, folder: Path) -> bytes:
    archive = (FIXTURES / name).read_bytes()
    if name in WITHOUT_MODEL:
        return decode(archive, NO_MODEL)
    if "--bare" in MANIFEST[name]["flags"]:
        # dump_logits cannot read bare messages, but this archive has the same contexts.
        model = RecordedModel(dump_logits("good-race.drz", folder).read_bytes())
        return decode_bare(archive, Predictor(lambda: model, TINY_WINDOW))
    prime = prime_path(name)
    by_context = MANIFEST[name]["model"] == "cm"
    model = NO_MODEL if by_context else RecordedModel(dump_logits(name, folder).read_bytes())
    return decode(archive, model, prime.read_bytes() if prime else None)


KINDS = ["*race*", "text-*", "v?-text-*", "v3-context*", "v3-routed*", "v3-flushed"]


@pytest.mark.parametrize(
    "name", WITHOUT_MODEL + [name for kind in KINDS for name in names(f"good-{kind}.drz")]
)
def test_decodes(name: str, tmp_path: Path) -> None:
    assert hashlib.sha256(decode_fixture(name, tmp_path)).hexdigest() == MANIFEST[name]["sha256"]


@pytest.mark.parametrize(("name", "problem"), BAD_WITHOUT_MODEL.items())
def test_rejects(name: str, problem: str) -> None:
    with pytest.raises(DecodeError, match=problem):
        decode((FIXTURES / name).read_bytes(), NO_MODEL)


def test_only_zeros_may_follow_a_frame() -> None:
    archive = (FIXTURES / "good-stored.drz").read_bytes()
    assert decode(2 * (archive + bytes(3)), NO_MODEL) == 2 * decode(archive, NO_MODEL)
    with pytest.raises(DecodeError, match="not a driftzip"):
        decode(archive + b"\0junk", NO_MODEL)


def test_the_biases_fixture_has_a_bias(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    levels: list[int] = []
    read_blend = tokens.read_blend

    def spy(*args: Any) -> Blend:
        blend = read_blend(*args)
        levels.extend(blend.biases.values())
        return blend

    monkeypatch.setattr(tokens, "read_blend", spy)
    decode_fixture("good-race-biases.drz", tmp_path)
    # Level 8 multiplies by one, so it would prove nothing.
    assert any(level != 8 for level in levels), "the fixture has no bias"


def test_frames_are_joined() -> None:
    frames = [(FIXTURES / name).read_bytes() for name in WITHOUT_MODEL]
    assert decode(b"".join(frames), NO_MODEL) == b"".join(decode(f, NO_MODEL) for f in frames)


def test_base64_texts_are_joined() -> None:
    assert decode(b"\n 99GBYVUNdFYVKA==\n99GCAGFiSZn8U+x5\n", NO_MODEL) == b"aab"


def test_it_runs_as_a_module_and_as_a_folder_without_the_compiled_package(tmp_path: Path) -> None:
    shutil.copytree(ROOT / "python/driftzip/rescue", "saved")
    name = "good-v2-zstd.drz"
    for words, path in [(["-m", "driftzip.rescue"], ROOT / "python"), (["saved"], "")]:
        command, env = [sys.executable, *words], {"PYTHONPATH": str(path)}
        output = subprocess.check_output([*command, FIXTURES / name], env=env)
        assert hashlib.sha256(output).hexdigest() == MANIFEST[name]["sha256"]
        failed = subprocess.run([*command, FIXTURES / "bad-zstd.drz", "-o", "out"], env=env)
        assert failed.returncode == 1 and not Path("out").exists()
