"""The default model, and what happens where it cannot be had."""

import json
from pathlib import Path

from support.product import FERRY, ORCHARD


def test_defaults_of_each_format(default):
    keys = ["format_version", "model", "margin", "window", "gated_blocks"]
    new, old = (default(*flags, data=FERRY[:600]) for flags in [[], ["--format", "1"]])
    assert [default.listing(new)[key] for key in keys] == [3, "smollm2-135m", 0.1, 8192, 1]
    assert [default.listing(old)[key] for key in keys] == [1, "gpt2", 0.25, 1024, 0]
    assert len(new) < len(old)
    assert default("-d", "--no-repair", data=new + old) == FERRY[:600] * 2


def test_a_bare_message_keeps_gpt2_and_version_1(default):
    message = default("--bare", data=FERRY[:100])
    flags = ["--bare", "--format", "1", "--model", "gpt2", "--margin", "0.25"]
    assert default("-d", *flags, data=message) == FERRY[:100]


def test_llama_cpp_decodes_what_our_forward_pass_wrote(default):
    archive = default(data=ORCHARD)
    out, report = default.run("-dv", "--no-repair", "--flash-attn", "off", data=archive)
    assert out == ORCHARD
    assert float(report.split("smallest lead ")[1].split()[0]) > 0.07


def test_an_inexact_encoder_widens_its_margin(default):
    for flags, margin in [(["--flash-attn", "on"], 0.25), (["--weights", "native"], 0.8)]:
        assert default.listing(default(*flags, data=FERRY[:200]))["margin"] == margin
    longer = default("--flash-attn", "on", data=FERRY + ORCHARD + FERRY[::-1][:200] + FERRY)
    assert default.listing(longer)["margin"] == 0.8


def test_an_inexact_decoder_falls_back(default):
    archive = default("--margin", "0.05", data=ORCHARD)
    out, said = default.run("-d", "--weights", "native", "--no-repair", data=archive)
    assert out == ORCHARD
    assert "trying an exact one" in said


def test_a_window_of_several_segments_is_the_same_on_both_engines(default):
    text = b"".join(b"%d, " % (n * n % 997) for n in range(250))
    archive = default("--flash-attn", "off", data=text)
    assert default.listing(archive)["tokens"] > 1024
    assert default("-d", "--no-repair", data=archive) == text


def test_without_the_default_a_cached_gpt2_stands_in(real, tiny, hub):
    hub.fault = "absent"
    del tiny.env["DRIFTZIP_MODEL"]
    assert "cannot download" in tiny.error(data=FERRY[:200])

    cached = Path(tiny.env["DRIFTZIP_CACHE"], "models/gpt2.gguf")
    cached.parent.mkdir(exist_ok=True)
    cached.symlink_to(real("--pull", "gpt2").decode().strip())
    archive, said = tiny.run(data=FERRY[:200])
    assert "compressing with gpt2" in said and "smollm2-135m cannot be fetched" in said
    assert json.loads(tiny("-l", "--json", data=archive))["model"] == "gpt2"
    assert tiny("-d", data=archive) == FERRY[:200]
    assert "cannot download" in tiny.error("--model", "smollm2-135m", data=FERRY[:200])
