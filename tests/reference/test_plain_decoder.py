"""The plain decoder reads the frozen archives, so docs/format.md is enough to write one."""

import hashlib
import json
import os
import subprocess
import sys
from pathlib import Path
from typing import Any

import plain_decoder
import plain_tokens
import pytest
from plain_decoder import decode, decode_bare
from plain_mixing import Blend
from plain_side import DecodeError
from plain_tokens import Model, Predictor

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("DRIFTZIP_BUILD", ROOT / "build"))
FIXTURES = ROOT / "tests" / "fixtures"
MANIFEST = json.loads((FIXTURES / "manifest.json").read_text())
TINY_WINDOW = 64
NO_MODEL = Model(start=0, pieces=[], logits={})

SMALL_MODELS = ["tiny.gguf", "gaps.gguf", "llama.gguf", "long.gguf"]
SHORT_AND_REAL = ["good-race-gpt2.drz", "good-v2-race-gpt2.drz"]
WITHOUT_MODEL = [f"good-{v}{kind}.drz" for v in ["", "v2-"] for kind in ["empty", "stored", "zstd"]]
BAD_WITHOUT_MODEL = {
    "bad-crc.drz": "CRC",
    "bad-magic.drz": "not a driftzip",
    "bad-margin.drz": "margin is out of range",
    "bad-size.drz": "size is over its limit",
    "bad-stored.drz": "checksum",
    "bad-truncated.drz": "truncated",
    "bad-zstd.drz": "damaged",
    "unsupported-preset.drz": "preset is too new",
    "unsupported-v2-version.drz": "version is too new",
    "unsupported-version.drz": "too new",
}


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
        model = Model.load(dump_logits("good-race.drz", folder))
        return decode_bare(archive, Predictor(model, TINY_WINDOW))
    prime = prime_path(name)
    model = Model.load(dump_logits(name, folder))
    return decode(archive, model, prime.read_bytes() if prime else None)


@pytest.mark.parametrize(
    "name", WITHOUT_MODEL + names("good-*race*.drz") + names("good-*text-*.drz")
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
    read_blend = plain_tokens.read_blend

    def spy(*args: Any) -> Blend:
        blend = read_blend(*args)
        levels.extend(blend.biases.values())
        return blend

    monkeypatch.setattr(plain_tokens, "read_blend", spy)
    decode_fixture("good-race-biases.drz", tmp_path)
    # Level 8 multiplies by one, so it would prove nothing.
    assert any(level != 8 for level in levels), "the fixture has no bias"


def test_frames_are_joined() -> None:
    frames = [(FIXTURES / name).read_bytes() for name in WITHOUT_MODEL]
    assert decode(b"".join(frames), NO_MODEL) == b"".join(decode(f, NO_MODEL) for f in frames)


def test_base64_texts_are_joined() -> None:
    assert decode(b"\n 99GBYVUNdFYVKA==\n99GCAGFiSZn8U+x5\n", NO_MODEL) == b"aab"


def test_command_line(tmp_path: Path) -> None:
    name = "good-race.drz"
    command = [sys.executable, plain_decoder.__file__, FIXTURES / name, dump_logits(name, tmp_path)]
    output = subprocess.check_output(list(map(str, command)))
    assert hashlib.sha256(output).hexdigest() == MANIFEST[name]["sha256"]
