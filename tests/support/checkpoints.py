"""The tiny models as `transformers` would save them: a dictionary of files by name."""

import json
import struct

from support import tiny_model

TYPES = {"F32": tiny_model.F32, "F16": tiny_model.F16, "BF16": tiny_model.BF16}
LLAMA_NAMES = {
    "token_embd": "model.embed_tokens",
    "output_norm": "model.norm",
    "output": "lm_head",
    "attn_norm": "input_layernorm",
    "ffn_norm": "post_attention_layernorm",
    "attn_q": "self_attn.q_proj",
    "attn_k": "self_attn.k_proj",
    "attn_v": "self_attn.v_proj",
    "attn_output": "self_attn.o_proj",
    "ffn_gate": "mlp.gate_proj",
    "ffn_up": "mlp.up_proj",
    "ffn_down": "mlp.down_proj",
}
GPT2_NAMES = {
    "token_embd": "transformer.wte",
    "position_embd": "transformer.wpe",
    "output_norm": "transformer.ln_f",
    "attn_norm": "ln_1",
    "ffn_norm": "ln_2",
    "attn_qkv": "attn.c_attn",
    "attn_output": "attn.c_proj",
    "ffn_up": "mlp.c_fc",
    "ffn_down": "mlp.c_proj",
}


def safetensors(tensors, kind):
    header, data = {}, b""
    for name, (shape, values) in tensors.items():
        stored = tiny_model.encoded(values, TYPES.get(kind, tiny_model.F32))
        offsets = [len(data), len(data) + len(stored)]
        header[name] = {"dtype": kind, "shape": shape, "data_offsets": offsets}
        data += stored
    text = json.dumps(header).encode()
    return struct.pack("<Q", len(text)) + text + data


def renamed(name, names, layers):
    *block, part, kind = name.split(".")
    return f"{layers}.{block[1]}.{names[part]}.{kind}" if block else f"{names[part]}.{kind}"


def tokenizer(keys):
    tokens = keys["tokenizer.ggml.tokens"]
    vocab = {text: token for token, text in enumerate(tokens[:-1])}
    merges = [merge.split(" ") for merge in keys["tokenizer.ggml.merges"]]
    return {
        "added_tokens": [{"id": len(vocab), "content": tokens[-1], "special": True}],
        "pre_tokenizer": {"type": "ByteLevel"},
        "model": {"type": "BPE", "vocab": vocab, "merges": merges},
    }


class Checkpoint:
    """Its parts may be changed before `files` is called."""

    def __init__(self, keys, config, tensors):
        last = len(keys["tokenizer.ggml.tokens"]) - 1
        self.config = config | {"vocab_size": last + 1, "bos_token_id": last, "eos_token_id": last}
        self.tokenizer = tokenizer(keys)
        self.tensors = tensors

    def files(self, kind="F32", shards=1):
        texts = {"config.json": self.config, "tokenizer.json": self.tokenizer}
        weights, index = {}, {}
        for shard in range(shards):
            part = dict(list(self.tensors.items())[shard::shards])
            name = f"model-{shard + 1}.safetensors" if shards > 1 else "model.safetensors"
            weights[name] = safetensors(part, kind)
            index |= dict.fromkeys(part, name)
        if shards > 1:
            texts["model.safetensors.index.json"] = {"weight_map": index}
        return {name: json.dumps(text).encode() for name, text in texts.items()} | weights


def llama(width=64):
    keys, tensors = tiny_model.llama(width, layers=1)
    head, saved = width // 2, {}
    for name, shape, values in tensors:
        if "attn_q" in name or "attn_k" in name:
            # In each head, GGUF's even rows come first and its odd rows after them.
            order = sorted(range(shape[1]), key=lambda row: (row // head, row % 2, row))
            values = [values[row * width + column] for row in order for column in range(width)]
        saved[renamed(name, LLAMA_NAMES, "model.layers")] = shape[::-1], values
    config = {
        "model_type": "llama",
        "hidden_size": width,
        "intermediate_size": 2 * width,
        "num_hidden_layers": 1,
        "num_attention_heads": 2,
        "num_key_value_heads": 1,
        "max_position_embeddings": 512,
        "rms_norm_eps": 1e-5,
    }
    return Checkpoint(keys, config, saved)


def gpt2():
    keys, tensors = tiny_model.gpt2()
    saved = {}
    for name, shape, values in tensors:
        if name.startswith("blk") and len(shape) == 2:
            values = [x for column in range(shape[0]) for x in values[column :: shape[0]]]
        else:
            shape = shape[::-1]
        saved[renamed(name, GPT2_NAMES, "transformer.h")] = shape, values
    config = {"model_type": "gpt2", "n_layer": 1, "n_head": 1, "n_positions": tiny_model.CONTEXT}
    config |= {"n_embd": tiny_model.WIDTH, "n_inner": 2 * tiny_model.WIDTH}
    return Checkpoint(keys, config, saved)
