import hashlib
import json

import pytest
from support.product import MODELS, ROOT

FIXTURES = ROOT / "tests/fixtures"
MANIFEST = json.loads((FIXTURES / "manifest.json").read_text())


def test_the_manifest_lists_every_archive():
    assert sorted(MANIFEST) == sorted(path.name for path in FIXTURES.glob("*.drz"))


@pytest.fixture
def program(name, request):
    """driftzip with the model that the fixture needs. A preset is left for the archive to name."""
    model = MANIFEST[name]["model"]
    if model == "smollm2-135m":
        return request.getfixturevalue("default")
    if model in ("none", "cm"):
        return request.getfixturevalue("plain")
    if not model.endswith(".gguf"):
        return request.getfixturevalue("real")
    quantized = model == "smollm2-q4_1.gguf"
    program = request.getfixturevalue("real" if quantized else "tiny")
    path = request.getfixturevalue("smollm2") if quantized else MODELS / model
    program.env["DRIFTZIP_MODEL"] = str(path)
    if "--message" in MANIFEST[name]["flags"]:
        program.command += ["--model", path]
    return program


@pytest.mark.parametrize("name", [name for name in MANIFEST if "sha256" in MANIFEST[name]])
def test_a_good_archive_decodes_without_repair(program, name):
    # Repair could find the text although the meaning of the archive had changed a little.
    out = program("-dc", "--no-repair", *MANIFEST[name]["flags"], name, cwd=FIXTURES)
    assert hashlib.sha256(out).hexdigest() == MANIFEST[name]["sha256"]


@pytest.mark.parametrize("name", [name for name in MANIFEST if "error" in MANIFEST[name]])
def test_a_faulty_archive_gets_its_message(program, name):
    words = ["-dc", "--repair-budget", "2", *MANIFEST[name]["flags"], name]
    assert MANIFEST[name]["error"] in program.run(*words, cwd=FIXTURES, status=1)[1]
