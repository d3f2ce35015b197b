"""Short trips through real models. `make acceptance` makes the long ones."""

import json
import platform
import textwrap

import pytest
from support.product import FERRY, ORCHARD, files_here, written

OTHER_SETUP = ["--batch", "1", "--flash-attn", "on"]


@pytest.mark.parametrize("coder", [[], ["--coder", "bucket", "--mismatch", "3.3333"]])
def test_gpt2_decodes_in_another_setup(real, coder):
    archive = real(*coder, data=ORCHARD)
    assert real.listing(archive)["model"] == "gpt2"
    assert len(archive) < len(ORCHARD) / (3 if coder else 5)
    assert real("-d", "--no-repair", *OTHER_SETUP, data=archive) == ORCHARD


@pytest.mark.skipif(platform.machine() != "x86_64", reason="the variant is an x86 one")
def test_gpt2_decodes_on_an_old_cpu(real):
    assert real("-d", "--cpu", "sse42", data=real(data=FERRY[:90])) == FERRY[:90]


def test_arithmetic_coding_fails_the_same_trip_and_says_why(real):
    source = written("a", FERRY[:400])
    assert "warning" in real.run("--coder", "arithmetic", source)[1]
    source.unlink()
    assert "likely cause is drift" in real.error("-d", *OTHER_SETUP, "a.drz")
    assert files_here() == ["a.drz"]


def test_arithmetic_coding_works_where_logits_repeat(real):
    archive = real("--coder", "arithmetic", "--batch", "1", data=FERRY[:200])
    assert real("-d", "--batch", "1", data=archive) == FERRY[:200]


def test_saved_forms_cost_little_more_than_the_plain_text(real):
    text = ORCHARD.decode()
    forms = {
        "plain": ORCHARD,
        "crlf": ORCHARD.replace(b"\n", b"\r\n"),
        "notepad": text.replace("\n", "\r\n").encode("utf-16"),
        "latin1": text.encode("latin-1"),
        "wrapped": "\n".join(textwrap.fill(line, 66) for line in text.split("\n")).encode(),
    }
    real(*[written(name, data) for name, data in forms.items()])
    archives = [f"{name}.drz" for name in forms]
    sizes = [
        json.loads(x)["compressed_bytes"] for x in real("-l", "--json", *archives).splitlines()
    ]
    assert max(sizes) <= sizes[0] * 1.02 + 8
    assert real("-dc", *archives) == b"".join(forms.values())


def test_a_preset_given_by_its_path_is_still_the_preset(real):
    path = real("--pull", "distilgpt2").decode().strip()
    archive = real("--model", path, data=FERRY[:200])
    assert real.listing(archive)["model"] == "distilgpt2"
    assert real("-d", data=archive) == FERRY[:200]
    assert "wrong model" in real.error("-d", "--model", "gpt2", data=archive)


def test_quantized_weights_and_bytes_without_a_token(real, smollm2):
    text = FERRY[:250] + b"\x04 caf\xe9 \x1d<|endoftext|>"
    for weights, margin in [("float", 0.1), ("native", 0.8)]:
        archive = real("--model", smollm2, "--weights", weights, data=text)
        listing = real.listing(archive)
        assert (listing["weights"], listing["margin"]) == (weights, margin)
        assert real("-d", "--model", smollm2, *OTHER_SETUP, data=archive) == text


@pytest.mark.parametrize("version", ["1", "2"])
def test_repair_bridges_float_and_quantized_kernels(real, smollm2, version):
    archive = real("--model", smollm2, "--format", version, "--margin", "0.25", data=ORCHARD)
    out, report = real.run("-dv", "--model", smollm2, "--weights", "native", data=archive)
    assert out == ORCHARD
    lead = float(report.split("smallest lead ")[1].split()[0])
    if version == "2" and "trying an exact one" in report:
        # It gives repair little room, so the CPU's drift decides. The exact setup has next to none.
        assert lead > 0.24
    else:
        assert lead < 0.2
