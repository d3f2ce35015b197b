"""Writes a tiny GPT-2 as GGUF, for tests that need the engine but not a good model.

It knows how common the words of texts/ferry.txt are, which is enough to beat zstd, and its random
layers make every logit depend on the context. The frozen archives in fixtures/ name its
variants by hash, so neither this recipe nor that text may change.
"""

import collections
import math
import re
import struct
import sys
from pathlib import Path

WIDTH, CONTEXT = 32, 64
TEXT = (Path(__file__).parent.parent / "texts" / "ferry.txt").read_bytes()


def spelled(piece):
    """GPT-2's alphabet, in which every byte is a visible character."""
    visible = [*range(33, 127), *range(161, 173), *range(174, 256)]
    hidden = [byte for byte in range(256) if byte not in visible]
    return "".join(chr(b if b in visible else 256 + hidden.index(b)) for b in piece)


def string(text):
    return struct.pack("<Q", len(text.encode())) + text.encode()


def value(item):
    if isinstance(item, list):
        typed = [value(element) for element in item]
        head = struct.pack("<I", 9) + typed[0][:4] + struct.pack("<Q", len(item))
        return head + b"".join(element[4:] for element in typed)
    if isinstance(item, str):
        return struct.pack("<I", 8) + string(item)
    return struct.pack("<If", 6, item) if isinstance(item, float) else struct.pack("<II", 4, item)


def tensors(pieces, counts, seed, context_gain):
    def noise(count, scale):
        nonlocal seed
        values = []
        for _ in range(count):
            seed = (seed * 6364136223846793005 + 1442695040888963407) % 2**64
            values.append(((seed >> 56) - 128) / 128 * scale)
        return values

    embeddings = []
    for piece in pieces:
        count = counts[piece] + (0.1 if len(piece) == 1 and piece in TEXT else 0.002)
        embeddings += [round(4 * math.log(count)) / 32, *noise(WIDTH - 1, 0.25)]
    # The first dimension carries a token's frequency straight to its logit.
    yield "token_embd.weight", [WIDTH, len(pieces)], embeddings
    yield "output_norm.weight", [WIDTH], [0] + [context_gain] * (WIDTH - 1)
    yield "output_norm.bias", [WIDTH], [8] + [0] * (WIDTH - 1)
    yield "position_embd.weight", [WIDTH, CONTEXT], noise(WIDTH * CONTEXT, 0.25)
    for norm in ["attn_norm", "ffn_norm"]:
        yield f"blk.0.{norm}.weight", [WIDTH], [1] * WIDTH
        yield f"blk.0.{norm}.bias", [WIDTH], [0] * WIDTH
    layers = {"attn_qkv": (1, 3), "attn_output": (1, 1), "ffn_up": (1, 2), "ffn_down": (2, 1)}
    for name, (inputs, outputs) in layers.items():
        shape = [inputs * WIDTH, outputs * WIDTH]
        yield f"blk.0.{name}.weight", shape, noise(shape[0] * shape[1], 0.5)
        yield f"blk.0.{name}.bias", shape[1:], [0] * shape[1]


def gguf(seed=1, missing=b"", context_gain=0.5):
    counts = collections.Counter(re.findall(rb" [A-Za-z]+|[^ A-Za-z]", TEXT))
    prefixes = {word[:size] for word in counts for size in range(2, len(word) + 1)}
    merged = sorted(prefixes, key=lambda piece: (len(piece), piece))
    pieces = [bytes([byte]) for byte in range(256) if byte not in missing] + merged
    pieces.append(b"<|endoftext|>")
    keys = {
        "general.architecture": "gpt2",
        "gpt2.block_count": 1,
        "gpt2.context_length": CONTEXT,
        "gpt2.embedding_length": WIDTH,
        "gpt2.feed_forward_length": 2 * WIDTH,
        "gpt2.attention.head_count": 1,
        "gpt2.attention.layer_norm_epsilon": 1e-5,
        "tokenizer.ggml.model": "gpt2",
        "tokenizer.ggml.pre": "gpt-2",
        "tokenizer.ggml.tokens": [spelled(piece) for piece in pieces],
        "tokenizer.ggml.merges": [f"{spelled(p[:-1])} {spelled(p[-1:])}" for p in merged],
        "tokenizer.ggml.bos_token_id": len(pieces) - 1,
        "tokenizer.ggml.eos_token_id": len(pieces) - 1,
    }
    listed = list(tensors(pieces, counts, seed, context_gain))
    head = b"GGUF" + struct.pack("<IQQ", 3, len(listed), len(keys))
    head += b"".join(string(key) + value(item) for key, item in keys.items())
    data = b""
    for name, shape, values in listed:
        half = len(shape) == 2 and "position" not in name
        head += string(name)
        head += struct.pack(f"<I{len(shape)}QIQ", len(shape), *shape, half, len(data))
        data += struct.pack(f"<{len(values)}{'e' if half else 'f'}", *values)
        data += bytes(-len(data) % 32)
    return head + bytes(-len(head) % 32) + data


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "other.gguf").write_bytes(gguf(seed=2))
    (folder / "gaps.gguf").write_bytes(gguf(missing=b"\x04\x06\x13\xa9\xff"))
    (folder / "nan.gguf").write_bytes(gguf(context_gain=math.nan))
    # Its logits ignore the context and are exact in any order of summation.
    (folder / "flat.gguf").write_bytes(gguf(context_gain=0))
    (folder / "tiny.gguf").write_bytes(gguf())
