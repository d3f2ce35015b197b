"""Writes tiny Llama and GPT-NeoX models as GGUF, for the tests of driftzip's own forward pass.

Their weights are random and large enough that every part of a layer moves the logits. Each comes in
Q8_0, and in F32 with just the same values, which llama.cpp runs without rounding any activation.
"""

import struct
import sys
from pathlib import Path

from tiny_model import F32, Q8_0, noise_source, packed, vocabulary

WIDTH = 64


def llama(heads, kv_heads, head_size, feed_forward, tied, stretched):
    pieces, tokenizer = vocabulary()
    noise = noise_source(5)
    keys = {
        "general.architecture": "llama",
        "llama.block_count": 2,
        "llama.context_length": 2048,
        "llama.embedding_length": WIDTH,
        "llama.feed_forward_length": feed_forward,
        "llama.attention.head_count": heads,
        "llama.attention.head_count_kv": kv_heads,
        "llama.attention.key_length": head_size,
        "llama.attention.value_length": head_size,
        "llama.attention.layer_norm_rms_epsilon": 0.01,
        "llama.rope.freq_base": 3000.0,
    }

    def matrix(name, columns, rows, gain):
        # Q8_0 holds these exactly: each block is whole multiples of a power of two, up to 127.
        values = []
        for block in range(columns * rows // 32):
            unit = 2.0 ** (gain - block % 3 - 7)
            values += [127 * unit * (-1) ** block, *(round(x) * unit for x in noise(31, 127))]
        return f"{name}.weight", [columns, rows], values

    def norm(name):
        return f"{name}.weight", [WIDTH], [1 + x for x in noise(WIDTH, 0.5)]

    tensors = [matrix("token_embd", WIDTH, len(pieces), -1), norm("output_norm")]
    if not tied:
        tensors.append(matrix("output", WIDTH, len(pieces), -1))
    if stretched:
        tensors.append(("rope_freqs.weight", [head_size // 2], [*range(1, head_size // 2 + 1)]))
    for block in ["blk.0", "blk.1"]:
        tensors += [
            norm(f"{block}.attn_norm"),
            matrix(f"{block}.attn_q", WIDTH, heads * head_size, -1),
            matrix(f"{block}.attn_k", WIDTH, kv_heads * head_size, -1),
            matrix(f"{block}.attn_v", WIDTH, kv_heads * head_size, -1),
            matrix(f"{block}.attn_output", heads * head_size, WIDTH, -2),
            norm(f"{block}.ffn_norm"),
            matrix(f"{block}.ffn_gate", WIDTH, feed_forward, -1),
            matrix(f"{block}.ffn_up", WIDTH, feed_forward, -2),
            matrix(f"{block}.ffn_down", feed_forward, WIDTH, -3),
        ]
    return keys | tokenizer, tensors


def with_biases(tensors, parts):
    noise = noise_source(6)
    return tensors + [
        (name.replace("weight", "bias"), shape[-1:], noise(shape[-1], 0.3))
        for name, shape, _ in tensors
        if name.split(".")[-2] in parts
    ]


def gpt_neox(parallel):
    """LayerNorm, biases, GELU, one tensor for queries, keys and values, and RoPE on 8 of 32."""
    keys, tensors = llama(2, 2, 32, 96, tied=False, stretched=False)
    keys = {key.replace("llama", "gptneox").replace("_rms", ""): x for key, x in keys.items()}
    keys["general.architecture"] = "gptneox"
    keys |= {"gptneox.rope.dimension_count": 8, "gptneox.use_parallel_residual": parallel}
    values = {name: numbers for name, _, numbers in tensors}
    kept = [
        x for x in tensors if x[0].split(".")[-2] not in ["attn_q", "attn_k", "attn_v", "ffn_gate"]
    ]
    for block in ["blk.0", "blk.1"]:
        stacked = [x for part in "qkv" for x in values[f"{block}.attn_{part}.weight"]]
        kept.append((f"{block}.attn_qkv.weight", [WIDTH, 3 * WIDTH], stacked))
    parts = {name.split(".")[-2] for name, _, _ in kept} - {"token_embd", "output"}
    return keys, with_biases(kept, parts)


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    folder.mkdir(parents=True, exist_ok=True)
    keys, tensors = llama(2, 2, 32, 96, tied=False, stretched=True)
    nan = [("output_norm.weight", [WIDTH], [float("nan")] + [1] * (WIDTH - 1))]
    grouped = llama(6, 2, 64, 800, tied=True, stretched=False)
    files = {
        "untied": packed(keys, tensors, Q8_0),
        "untied-f32": packed(keys, tensors, F32),
        "nan": packed(keys, tensors[:1] + nan + tensors[2:], Q8_0),
        # Each of these has one thing that the own pass lacks.
        "bias": packed(keys, [*tensors, ("blk.0.attn_q.bias", [WIDTH], [1] * WIDTH)], Q8_0),
        "scaled": packed(keys | {"llama.rope.scaling.factor": 2.0}, tensors, Q8_0),
        "partial-rope": packed(keys | {"llama.rope.dimension_count": 16}, tensors, Q8_0),
        "odd-type": packed(
            keys | {"llama.rope.freq_base": struct.pack("<Id", 12, 3000)}, tensors, Q8_0
        ),
        "cut": packed(keys, tensors, Q8_0)[:-40],
        "grouped-f32": packed(*grouped, F32),
        "grouped": packed(*grouped, Q8_0),
    }
    biased = keys, with_biases(tensors, ["attn_q", "attn_k", "attn_v", "attn_output", "ffn_up"])
    for name, model in {
        "biased": biased,
        "neox": gpt_neox(True),
        "neox-sequential": gpt_neox(False),
    }.items():
        files = {name: packed(*model, Q8_0), f"{name}-f32": packed(*model, F32)} | files
    for name, contents in files.items():
        (folder / f"llama-{name}.gguf").write_bytes(contents)
