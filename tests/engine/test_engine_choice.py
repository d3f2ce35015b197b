"""--engine. llama.cpp runs a quantized model from an expanded copy, which shows who ran it."""

import json
from pathlib import Path

import pytest
from support.product import FERRY, MODELS, TINY, written

LLAMA = ["--model", MODELS / "llama.gguf"]
OWN = ["--engine", "own"]
OF_LLAMA_CPP = [
    ["--cpu", "sse42"],
    ["--flash-attn", "off"],
    ["--gpu-layers", "1"],
    ["--precision", "f16"],
    ["--cache-type", "f32"],
    ["--weights", "native"],
]


def ran_on_llama_cpp(program):
    return Path(program.env["DRIFTZIP_CACHE"], "expanded").exists()


@pytest.mark.parametrize(
    ("flags", "llama_cpp"),
    [
        (["--engine", "auto"], False),
        (OWN, False),
        ([*OWN, "--batch", "1"], False),
        (["--engine", "llama"], True),
        (["--engine", "auto", "--batch", "1"], True),
        (["--precision", "f16"], True),
    ],
)
def test_the_chosen_engine_runs_in_both_directions(tiny, flags, llama_cpp):
    usual = tiny(*LLAMA, data=FERRY)
    assert tiny("-d", "--no-repair", *LLAMA, *flags, data=usual) == FERRY
    assert ran_on_llama_cpp(tiny) == llama_cpp
    tiny.env["DRIFTZIP_CACHE"] = "another"
    archive = tiny(*LLAMA, *flags, data=FERRY)
    assert ran_on_llama_cpp(tiny) == llama_cpp
    assert llama_cpp or archive == usual
    assert tiny("-d", "--no-repair", *LLAMA, data=archive) == FERRY


@pytest.mark.parametrize("flags", OF_LLAMA_CPP)
def test_the_own_pass_refuses_an_option_of_llama_cpp(tiny, flags):
    message = tiny.error(*LLAMA, *OWN, *flags, written("a"), status=2)
    assert flags[0] in message and "--engine own" in message and not Path("a.drz").exists()


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        ("tiny", "architecture is gpt2"),
        ("llama-untied-f32", "is not Q8_0"),
        ("llama-scaled", "llama.rope.scaling.factor"),
        ("llama-biased", "needs biases"),
        ("llama-neox", "needs LayerNorm"),
    ],
)
def test_the_own_pass_says_why_it_cannot_run_a_model(tiny, model, cause):
    assert cause in tiny.error(*OWN, "--model", MODELS / f"{model}.gguf", data=FERRY)


def test_an_archive_s_needs_give_way_to_the_choice_or_are_named(tiny):
    native = tiny(*LLAMA, "--weights", "native", data=FERRY)
    assert tiny("-d", *LLAMA, *OWN, data=native) == FERRY
    flags = [*LLAMA, "--format", "1", "--coder", "arithmetic"]
    assert "arithmetic" in tiny.error(*flags, *OWN, data=FERRY)
    archive = tiny(*flags, data=FERRY)
    assert archive == tiny(*flags, "--engine", "llama", data=FERRY)
    assert "arithmetic" in tiny.error("-d", *LLAMA, *OWN, data=archive)
    assert "gpt2" in tiny.error("-d", *OWN, data=tiny("--model", TINY, data=FERRY))


@pytest.mark.parametrize("engine", ["own", "llama"])
def test_verifying_probing_and_messages_work_with_either(tiny, engine):
    flags = [*LLAMA, "--engine", engine]
    tiny(*flags, "--rm", written("a"))
    assert not Path("a").exists() and tiny("-dc", *flags, "a.drz") == FERRY
    message = tiny(*flags, "--message", data=b"the ferry")
    assert tiny("-d", "--message", *LLAMA, data=message) == b"the ferry"
    assert json.loads(tiny(*flags, "--probe", "--json"))["recommended_margin"] > 0
