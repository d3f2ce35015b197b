"""Checkpoints in safetensors, from a folder or from the hub."""

import hashlib
import json
import math
import struct
import subprocess
from pathlib import Path

import pytest
from support import checkpoints, tiny_model
from support.product import BUILD, FERRY, TINY, written

REPOSITORY = "hf:someone/tiny"
LLAMA3_ROPE = {
    "rope_type": "llama3",
    "factor": 8.0,
    "low_freq_factor": 1.0,
    "high_freq_factor": 4.0,
    "original_max_position_embeddings": 128,
}


def saved(files, folder="model"):
    for name, content in files.items():
        written(Path(folder, name), content)
    return folder


def converted(program, name):
    return Path(program("--pull", name).decode().strip()).read_bytes()


def logits(program, model):
    archive = written("text.drz", program("--no-mix", "--model", model, data=FERRY[:200]))
    dump = subprocess.check_output([BUILD / "bin/dump_logits", model, archive], env=program.env)
    return json.loads(dump)["logits"]


def distance(program, first, second):
    """The largest difference between two models' logits, on the contexts of one text."""
    ours, theirs = logits(program, first), logits(program, second)
    contexts = ours.keys() & theirs.keys()
    assert len(contexts) > 30
    return max(abs(a - b) for key in contexts for a, b in zip(ours[key], theirs[key], strict=False))


@pytest.mark.parametrize(("kind", "shards"), [("F32", 1), ("F16", 2), ("BF16", 3)])
def test_a_llama_predicts_as_the_same_weights_in_gguf_do(tiny, kind, shards):
    folder = saved(checkpoints.llama().files(kind, shards))
    original = written("original.gguf", tiny_model.packed(*tiny_model.llama(64, layers=1)))
    assert distance(tiny, folder, original) < 0.1
    assert tiny("-d", "--model", folder, data=tiny("--model", folder, data=FERRY)) == FERRY


def test_a_gpt2_predicts_as_the_same_weights_in_gguf_do(tiny):
    assert distance(tiny, saved(checkpoints.gpt2().files()), TINY) < 0.02


def test_rows_that_fill_no_block_stay_floats(tiny):
    original = written("original.gguf", tiny_model.packed(*tiny_model.llama(48, layers=1)))
    assert distance(tiny, saved(checkpoints.llama(48).files()), original) < 0.1


def test_conversions_never_change(tiny):
    """Archives name a converted model by its hash."""
    llama = checkpoints.llama()
    llama.config["rope_scaling"] = LLAMA3_ROPE
    folders = [saved(llama.files("BF16"), "a"), saved(checkpoints.gpt2().files(), "b")]
    hashes = [hashlib.sha256(converted(tiny, folder)).hexdigest()[:24] for folder in folders]
    assert hashes == ["b9b4dc650de319b17110bc1e", "d089ac2142e18c3a12b2de8d"]


def test_the_way_a_checkpoint_is_saved_makes_no_difference(tiny):
    checkpoint = checkpoints.gpt2()
    files = checkpoint.files(shards=2)
    model = json.loads(files.pop("tokenizer.json"))["model"]
    vocab = model["vocab"] | {"<|endoftext|>": len(model["vocab"])}
    files["vocab.json"] = json.dumps(vocab).encode()
    files["merges.txt"] = "\n".join(["#version: 0.2", *map(" ".join, model["merges"])]).encode()
    assert converted(tiny, saved(files, "old")) == converted(tiny, saved(checkpoint.files()))


def test_a_tied_output_layer_is_the_embedding(tiny):
    checkpoint = checkpoints.llama()
    checkpoint.tensors["model.embed_tokens.weight"] = checkpoint.tensors["lm_head.weight"]
    untied = saved(checkpoint.files(), "untied")
    del checkpoint.tensors["lm_head.weight"]
    assert "lm_head.weight" in tiny.error("--pull", saved(checkpoint.files()))
    checkpoint.config["tie_word_embeddings"] = True
    tied = converted(tiny, saved(checkpoint.files()))
    assert b"output_norm.weight" in tied and tiny_model.string("output.weight") not in tied
    assert tiny_model.string("output.weight") in converted(tiny, untied)


def with_output_layer(family, tied):
    """A checkpoint whose output layer differs from its embeddings, and the embeddings' name."""
    checkpoint = checkpoints.llama(32) if family == "llama" else checkpoints.gpt2()
    name = "model.embed_tokens.weight" if family == "llama" else "transformer.wte.weight"
    shape, values = checkpoint.tensors[name]
    changed = [0.9 * value for value in values] if family == "gpt2" else [*values[:-1], 1]
    checkpoint.tensors["lm_head.weight"] = shape, changed
    checkpoint.config["tie_word_embeddings"] = tied
    return checkpoint, name


@pytest.mark.parametrize("family", ["llama", "gpt2"])
def test_the_tensors_decide_whether_a_tied_output_layer_is_the_embedding(tiny, family):
    checkpoint, name = with_output_layer(family, tied=True)
    untied = converted(tiny, saved(with_output_layer(family, tied=False)[0].files(), "untied"))
    assert converted(tiny, saved(checkpoint.files(shards=2), "differing")) == untied
    del checkpoint.tensors["lm_head.weight"]
    tied = converted(tiny, saved(checkpoint.files(), "embeddings"))
    checkpoint.tensors["lm_head.weight"] = checkpoint.tensors[name]
    assert converted(tiny, saved(checkpoint.files(), "equal")) == tied != untied
    del checkpoint.tensors[name]
    assert converted(tiny, saved(checkpoint.files(), "output")) == tied
    checkpoint.config["tie_word_embeddings"] = False
    assert "lacks the tensor" in tiny.error("--pull", saved(checkpoint.files(), "neither"))


@pytest.mark.parametrize("place", ["folder", "hub"])
@pytest.mark.parametrize("flags", [[], ["--bare"], ["--message"]])
def test_what_release_2_wrote_without_the_output_layer_still_opens(tiny, hub, place, flags):
    checkpoint, _ = with_output_layer("gpt2", tied=True)
    hub.files = checkpoint.files()
    model = saved(hub.files) if place == "folder" else REPOSITORY
    del checkpoint.tensors["lm_head.weight"]
    dropped, text = (
        saved(checkpoint.files(), "dropped"),
        FERRY[: 20 if "--message" in flags else 300],
    )
    old = tiny(*flags, "--model", dropped, data=text)
    assert tiny("-d", *flags, "--model", model, data=old) == text
    new = tiny(*flags, "--model", model, data=text)
    if flags:
        assert new == old  # They name no model, so the name must mean one for ever.
    else:
        assert tiny.listing(new)["model"] != tiny.listing(old)["model"]
        assert tiny("-d", "--model", model, data=old + new + old) == 3 * text


def test_llama_3_s_rope_scaling_becomes_divisors(tiny):
    checkpoint = checkpoints.llama()
    checkpoint.config["rope_parameters"] = LLAMA3_ROPE | {"rope_theta": 500.0}
    turns = [128 / (2 * math.pi * 500 ** (pair / 16)) for pair in range(16)]
    kept = [min(1, max(0, (count - 1) / 3)) for count in turns]
    divisors = struct.pack("<16f", *(1 / ((1 - share) / 8 + share) for share in kept))
    assert divisors in converted(tiny, saved(checkpoint.files()))


def test_a_sentencepiece_tokenizer_keeps_its_pieces(tiny):
    checkpoint = checkpoints.llama()
    pieces = tiny_model.vocabulary()[0][:-1]
    words = [piece.decode().replace(" ", "▁") for piece in pieces[256:]]
    single = [chr(b) if chr(b) in "".join(words) else f"<0x{b:02X}>" for b in range(256)]
    single[ord(" ")] = "▁"
    checkpoint.tokenizer["pre_tokenizer"] = {"type": "Metaspace", "prepend_scheme": "first"}
    checkpoint.tokenizer["model"] |= {
        "byte_fallback": True,
        "vocab": {text: token for token, text in enumerate(single + words)},
        "merges": [[word[:-1], word[-1]] for word in words],
    }
    folder, text = saved(checkpoint.files()), FERRY + "é\0\t".encode()
    archive = tiny("--model", folder, data=text)
    assert tiny("-d", "--model", folder, data=archive) == text
    plain = tiny("--model", saved(checkpoints.llama().files(), "plain"), data=text)
    assert len(archive) < 1.02 * len(plain)


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"model_type": "qwen3"}, "qwen3"),
        ({"model_type": "bert", "architectures": ["BertForMaskedLM"]}, "BertForMaskedLM"),
        ({"rope_scaling": {"type": "yarn", "factor": 4.0}}, "yarn"),
        ({"hidden_act": "gelu"}, "gelu"),
        ({"partial_rotary_factor": 0.5}, "partial_rotary_factor"),
        ({"quantization_config": {"bits": 4}}, "quantization_config"),
        ({"num_attention_heads": 0}, "num_attention_heads"),
        ({"hidden_size": None}, "hidden_size"),
    ],
)
def test_another_kind_of_model_is_refused_by_name_before_its_weights(tiny, hub, change, named):
    checkpoint = checkpoints.llama()
    checkpoint.config |= change
    hub.files = checkpoint.files()
    assert named in tiny.error("--model", REPOSITORY, data=FERRY)
    assert hub.requests == ["/someone/tiny/resolve/main/config.json"]


def test_a_faulty_checkpoint_is_refused_by_name(tiny):
    def message(change=lambda checkpoint: None, kind="F32"):
        change(checkpoint := checkpoints.llama(32))
        return tiny.error("--pull", saved(checkpoint.files(kind)))

    norm, extra = "model.norm.weight", "model.layers.0.self_attn.q_norm.weight"
    assert "I32" in message(kind="I32")
    assert "q_norm" in message(lambda c: c.tensors.update({extra: ([1], [1])}))
    assert "shape [1]" in message(lambda c: c.tensors.update({norm: ([1], [1])}))
    assert "NaN" in message(lambda c: c.tensors.update({norm: ([32], [math.nan] * 32)}))
    assert "Unigram" in message(lambda c: c.tokenizer["model"].update(type="Unigram"))
    assert "twice" in message(lambda c: c.tokenizer["added_tokens"][0].update(content="a"))
    assert "tokenizer is malformed" in message(lambda c: c.tokenizer.clear())
    assert "vocab_size" in message(lambda c: c.config.update(vocab_size=100))


def test_an_index_cannot_name_a_file_elsewhere(tiny):
    files = checkpoints.llama().files(shards=2)
    files["model.safetensors.index.json"] = b'{"weight_map": {"a": "../model-1.safetensors"}}'
    assert "no plain name" in tiny.error("--pull", saved(files))


def test_a_changed_checkpoint_is_another_model(tiny):
    checkpoint = checkpoints.llama()
    archive = tiny("--model", saved(checkpoint.files(shards=2)), data=FERRY)
    checkpoint.tensors["model.norm.weight"][1][5] = 1
    assert "wrong model" in tiny.error(
        "-d", "--model", saved(checkpoint.files(shards=2)), data=archive
    )


def test_rm_spares_a_checkpoint(tiny):
    folder = saved(checkpoints.llama().files(shards=2))
    for name in ["config.json", "model.safetensors.index.json"]:
        assert "a model's file" in tiny.error("--rm", "--model", folder, f"{folder}/{name}")
        assert Path(folder, name).exists()


def test_a_repository_is_converted_once_and_equals_its_folder(tiny, hub):
    hub.files = checkpoints.llama().files("BF16", shards=2)
    hub.next_faults = [None, 503, None, None, None, "cut"]
    archive = tiny("--model", f"{REPOSITORY}@v1", data=FERRY)
    assert {path.split("/")[4] for path in hub.requests} == {"v1"}
    assert not list(Path(tiny.env["DRIFTZIP_CACHE"]).rglob("*.safetensors"))
    assert f"{REPOSITORY}@v1 " in tiny("--models").decode()
    tiny.env["HF_HUB_OFFLINE"] = "1"
    for model in [f"{REPOSITORY}@v1", saved(hub.files)]:
        assert tiny("-d", "--model", model, data=archive) == FERRY


def test_a_checkpoint_in_the_hub_s_own_cache_needs_no_network(tiny, hub):
    written("hf/hub/models--someone--tiny/refs/main", b"abc123")
    folder = saved(
        checkpoints.llama().files(shards=2), "hf/hub/models--someone--tiny/snapshots/abc123"
    )
    assert converted(tiny, REPOSITORY) == converted(tiny, folder)
    assert hub.requests == []


def test_a_repository_without_safetensors_is_named(tiny, hub):
    hub.files = checkpoints.llama().files()
    hub.files["pytorch_model.bin"] = hub.files.pop("model.safetensors")
    assert "has no model.safetensors" in tiny.error("--pull", REPOSITORY)
