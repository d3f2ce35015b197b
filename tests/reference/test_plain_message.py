import hashlib
import subprocess

import pytest
from plain_message import OPENING, decode_message
from plain_side import DecodeError
from plain_tokens import Model
from support.product import BUILD, MODELS, ROOT
from test_plain_decoder import FIXTURES, MANIFEST, TINY_WINDOW, prime_path

NAMES = [
    x for x in MANIFEST if x.startswith("good-message") and "--lines" not in MANIFEST[x]["flags"]
]


def test_the_opening_text_is_the_one_that_the_format_names():
    assert hashlib.sha256(OPENING).hexdigest() in (ROOT / "docs/format.md").read_text()


@pytest.mark.parametrize("name", NAMES)
def test_decodes(name, tmp_path):
    flags, model = MANIFEST[name]["flags"], MANIFEST[name]["model"]
    check = flags[flags.index("--check") + 1] if "--check" in flags else "10"
    prime = prime_path(name)
    command = [
        BUILD / "bin/dump_logits",
        MODELS / model,
        FIXTURES / name,
        prime or "/dev/null",
        check,
    ]
    (tmp_path / "logits").write_bytes(subprocess.check_output(command))
    known = (
        Model.load(tmp_path / "logits"),
        TINY_WINDOW,
        int(check),
        prime.read_bytes() if prime else OPENING,
    )
    message = (FIXTURES / name).read_bytes()
    assert hashlib.sha256(decode_message(message, *known)).hexdigest() == MANIFEST[name]["sha256"]
    with pytest.raises(DecodeError):
        decode_message(message + bytes(3), *known)
