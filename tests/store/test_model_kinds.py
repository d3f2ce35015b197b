"""Which GGUF files serve as models, and how archives name them."""

import hashlib
import struct

import pytest
from support import frames, tiny_model
from support.product import FERRY, TINY, files_here, written

SPLIT = "tiny-00001-of-00003.gguf"
GPT2_FINGERPRINT = 0xB7123880EEAC


def frame_for(fingerprint):
    """An archive with an empty payload, which gets no further than its checksum."""
    return frames.model_frame([(0, 2), (fingerprint, 48), (63, 12), (0, 1)])


def write_split(matrices=tiny_model.F16, seed=1):
    files = tiny_model.split(*tiny_model.gpt2(seed), matrices)
    return [written(name, content) for name, content in files.items()]


@pytest.mark.parametrize("architecture", ["dream", "bert", "llada", "t5", "llama"])
def test_a_model_that_is_not_causal_is_refused_by_name(tiny, architecture):
    keys, tensors = tiny_model.llama(width=32, layers=1)
    keys = {key.replace("llama.", f"{architecture}."): item for key, item in keys.items()}
    keys["general.architecture"] = architecture
    if architecture == "llama":
        keys["llama.attention.causal"] = False
    model = written("model.gguf", tiny_model.packed(keys, tensors))
    message = tiny.error("--model", model, data=FERRY)
    assert f"architecture {architecture}" in message and "not causal" in message
    tiny.error("--rm", "--model", model, written("a"))
    assert files_here() == ["a", "model.gguf"]


def test_a_preset_s_fingerprint_means_the_preset(tiny, hub):
    for words in [[], ["--model", "gpt2"]]:
        hub.requests.clear()
        tiny.error("-d", *words, data=frame_for(GPT2_FINGERPRINT))
        assert hub.requests[0].startswith("/openai-community/gpt2/")
    message = tiny.error("-d", "--model", "distilgpt2", data=frame_for(GPT2_FINGERPRINT))
    assert "wrong model" in message and len(hub.requests) == 1


def test_a_preset_s_file_answers_to_its_fingerprint(real):
    file = real("--pull", "gpt2").decode().strip()
    for words in [[], ["--model", "gpt2"], ["--model", file]]:
        message = real.error("-d", "--no-repair", *words, data=frame_for(GPT2_FINGERPRINT))
        assert "wrong model" not in message and "missing model" not in message


def test_bf16_weights_run_as_quantized_ones_do(tiny):
    model = written("model.gguf", tiny_model.packed(*tiny_model.gpt2(), tiny_model.BF16))
    margins = {}
    for weights in ["auto", "native"]:
        archive = tiny("--model", model, "--weights", weights, data=FERRY)
        assert tiny("-d", "--no-repair", "--model", model, data=archive) == FERRY
        margins[weights] = tiny.listing(archive)["margin"]
    assert margins == {"auto": tiny.listing(tiny(data=FERRY))["margin"], "native": 0.8}


def test_a_model_too_large_to_expand_says_that_it_runs_less_exactly(tiny):
    # Its tensors all lie on the same 2 MB, so that they add up to a terabyte of floats.
    shape = struct.pack("<I2QIQ", 2, 2048, 1024, tiny_model.Q8_0, 0)
    table = b"".join(tiny_model.string(f"t{i}") + shape for i in range(2**18))
    model = written("model.gguf", b"GGUF" + struct.pack("<IQQ", 3, 2**18, 0) + table + bytes(2**22))
    assert "less exact kernels" in tiny.error("--model", model, data=FERRY)
    assert "less exact" not in tiny.error("--weights", "native", "--model", model, data=FERRY)


@pytest.mark.parametrize("matrices", [tiny_model.F16, tiny_model.Q8_0])
def test_a_split_model_works_whole(tiny, matrices):
    first = write_split(matrices)[0].read_bytes()
    archive = tiny("--model", SPLIT, data=FERRY)
    assert len(archive) < len(tiny("--model", "none", data=FERRY))
    assert tiny("-d", "--model", SPLIT, data=archive) == FERRY
    assert write_split(matrices, seed=2)[0].read_bytes() == first
    assert "wrong model" in tiny.error("-d", "--model", SPLIT, data=archive)


def test_an_archive_that_names_a_first_part_still_opens(tiny):
    """Release 1 wrote the archive that the whole file gives, but for the fingerprint."""
    first = write_split()[0]
    archive = tiny(data=FERRY)
    old, new = (hashlib.sha256(file.read_bytes()).hexdigest()[:12] for file in [TINY, first])
    bits = "".join(f"{byte:08b}" for byte in archive[:-2])
    changed = bits.replace(f"{int(old, 16):048b}", f"{int(new, 16):048b}")
    assert changed != bits
    archive = frames.sealed(int(changed, 2).to_bytes(len(changed) // 8, "big"))
    assert tiny("-d", "--model", SPLIT, data=archive) == FERRY


def test_a_split_model_is_given_by_its_first_part_and_needs_them_all(tiny):
    _, second, third = write_split()
    assert "-00001-of-00003.gguf" in tiny.error("--model", second, data=FERRY)
    third.unlink()
    assert str(third) in tiny.error("--model", SPLIT, data=FERRY)


def test_every_part_of_a_split_model_is_fetched(tiny, hub):
    hub.files = {path.name: path.read_bytes() for path in write_split()}
    archive = tiny("--model", f"hf:someone/tiny/{SPLIT}", data=FERRY)
    assert [path.split("/")[-1] for path in hub.requests] == list(hub.files)
    assert tiny("-d", "--model", SPLIT, data=archive) == FERRY
