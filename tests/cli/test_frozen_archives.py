import hashlib
import json

import pytest
from support.product import MODELS, ROOT

FIXTURES = ROOT / "tests/fixtures"
MANIFEST = json.loads((FIXTURES / "manifest.json").read_text())


def test_the_manifest_lists_every_archive():
    assert sorted(MANIFEST) == sorted(path.name for path in FIXTURES.glob("*.drz"))


@pytest.mark.parametrize("name", MANIFEST)
def test_fixture(tiny, real, name):
    entry = MANIFEST[name]
    program = tiny if entry["model"].endswith(".gguf") else real
    program.env["DRIFTZIP_MODEL"] = str(MODELS / entry["model"])
    words = ["-dc", "--repair-budget", "2", *entry["flags"], name]
    if name.startswith("good-"):
        assert hashlib.sha256(program(*words, cwd=FIXTURES)).hexdigest() == entry["sha256"]
    else:
        assert entry["error"] in program.run(*words, cwd=FIXTURES, status=1)[1]
