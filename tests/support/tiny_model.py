"""Writes tiny models as GGUF, for tests that need the engine but not a good model.

Each knows how common the words of texts/ferry.txt are, which is enough to beat zstd, and its random
layers make every logit depend on the context. The frozen archives in fixtures/ name the GPT-2
variants by hash, so neither their recipe nor that text may change.
"""

import collections
import math
import re
import struct
import sys
from pathlib import Path

WIDTH, CONTEXT = 32, 64
TEXT = (Path(__file__).parent.parent / "texts" / "ferry.txt").read_bytes()
COUNTS = collections.Counter(re.findall(rb" [A-Za-z]+|[^ A-Za-z]", TEXT))
F32, F16, Q8_0, BF16 = 0, 1, 8, 30


def spelled(piece):
    """GPT-2's alphabet, in which every byte is a visible character."""
    visible = [*range(33, 127), *range(161, 173), *range(174, 256)]
    hidden = [byte for byte in range(256) if byte not in visible]
    return "".join(chr(b if b in visible else 256 + hidden.index(b)) for b in piece)


def string(text):
    return struct.pack("<Q", len(text.encode())) + text.encode()


def value(item):
    """A typed value. Bytes are taken to be one already."""
    if isinstance(item, bytes):
        return item
    if isinstance(item, list):
        typed = [value(element) for element in item]
        head = struct.pack("<I", 9) + typed[0][:4] + struct.pack("<Q", len(item))
        return head + b"".join(element[4:] for element in typed)
    if isinstance(item, str):
        return struct.pack("<I", 8) + string(item)
    if isinstance(item, bool):
        return struct.pack("<I?", 7, item)
    return struct.pack("<If", 6, item) if isinstance(item, float) else struct.pack("<II", 4, item)


def encoded(values, kind):
    if kind == BF16:
        return b"".join(struct.pack("<f", number)[2:] for number in values)
    if kind != Q8_0:
        return struct.pack(f"<{len(values)}{'e' if kind == F16 else 'f'}", *values)
    blocks = []
    for start in range(0, len(values), 32):
        block = values[start : start + 32]
        scale = max(map(abs, block)) / 127
        blocks.append(struct.pack("<e32b", scale, *(round(x / (scale or 1)) for x in block)))
    return b"".join(blocks)


def packed(keys, tensors, matrices=F16):
    """A GGUF file. A key whose value is None is left out."""
    keys = {key: item for key, item in keys.items() if item is not None}
    head = b"GGUF" + struct.pack("<IQQ", 3, len(tensors), len(keys))
    head += b"".join(string(key) + value(item) for key, item in keys.items())
    data = b""
    for name, shape, values in tensors:
        kind = matrices if len(shape) == 2 and "position" not in name else F32
        head += string(name)
        head += struct.pack(f"<I{len(shape)}QIQ", len(shape), *shape, kind, len(data))
        data += encoded(values, kind)
        data += bytes(-len(data) % 32)
    return head + bytes(-len(head) % 32) + data


def split(keys, tensors, matrices=F16):
    """A model in three files, by name. The first holds only the keys."""
    files = {}
    for number, part in enumerate([[], tensors[:5], tensors[5:]]):
        own = {
            "split.no": struct.pack("<IH", 2, number),
            "split.count": struct.pack("<IH", 2, 3),
            "split.tensors.count": struct.pack("<Ii", 5, len(tensors)),
        }
        name = f"tiny-{number + 1:05}-of-00003.gguf"
        files[name] = packed(own if number else keys | own, part, matrices)
    return files


def noise_source(seed):
    def noise(count, scale):
        nonlocal seed
        values = []
        for _ in range(count):
            seed = (seed * 6364136223846793005 + 1442695040888963407) % 2**64
            values.append(((seed >> 56) - 128) / 128 * scale)
        return values

    return noise


def vocabulary(missing=b""):
    """The pieces, and the keys of their tokenizer."""
    prefixes = {word[:size] for word in COUNTS for size in range(2, len(word) + 1)}
    merged = sorted(prefixes, key=lambda piece: (len(piece), piece))
    pieces = [bytes([byte]) for byte in range(256) if byte not in missing] + merged
    pieces.append(b"<|endoftext|>")
    return pieces, {
        "tokenizer.ggml.model": "gpt2",
        "tokenizer.ggml.pre": "gpt-2",
        "tokenizer.ggml.tokens": [spelled(piece) for piece in pieces],
        "tokenizer.ggml.merges": [f"{spelled(p[:-1])} {spelled(p[-1:])}" for p in merged],
        "tokenizer.ggml.bos_token_id": len(pieces) - 1,
        "tokenizer.ggml.eos_token_id": len(pieces) - 1,
    }


def frequency(piece):
    count = COUNTS[piece] + (0.1 if len(piece) == 1 and piece in TEXT else 0.002)
    return round(4 * math.log(count)) / 32


def gpt2_tensors(pieces, noise, context_gain):
    embeddings = [x for piece in pieces for x in [frequency(piece), *noise(WIDTH - 1, 0.25)]]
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


def gpt2(seed=1, missing=b"", context_gain=0.5):
    """Keys and tensors."""
    pieces, tokenizer = vocabulary(missing)
    keys = {
        "general.architecture": "gpt2",
        "gpt2.block_count": 1,
        "gpt2.context_length": CONTEXT,
        "gpt2.embedding_length": WIDTH,
        "gpt2.feed_forward_length": 2 * WIDTH,
        "gpt2.attention.head_count": 1,
        "gpt2.attention.layer_norm_epsilon": 1e-5,
    }
    return keys | tokenizer, list(gpt2_tensors(pieces, noise_source(seed), context_gain))


def gguf(**recipe):
    return packed(*gpt2(**recipe))


def rms_ends(pieces, noise, width):
    """The first and last layers of a model without biases. The first dimension of each embedding
    is large and constant, so that it serves the output layer as one."""
    rest = width - 1
    shape = [width, len(pieces)]
    yield "token_embd.weight", shape, [x for _ in pieces for x in [4, *noise(rest, 0.5)]]
    yield "output_norm.weight", [width], [12 / math.sqrt(width)] + [0.3] * rest
    yield "output.weight", shape, [x for p in pieces for x in [frequency(p), *noise(rest, 0.25)]]


def llama(width=128, layers=2, context=512):
    """Keys and tensors of a Llama whose two query heads share one key head."""
    pieces, tokenizer = vocabulary()
    noise = noise_source(3)
    keys = {
        "general.architecture": "llama",
        "llama.block_count": layers,
        "llama.context_length": context,
        "llama.embedding_length": width,
        "llama.feed_forward_length": 2 * width,
        "llama.attention.head_count": 2,
        "llama.attention.head_count_kv": 1,
        "llama.attention.layer_norm_rms_epsilon": 1e-5,
    }
    matrices = {
        "attn_q": (width, width, 0.2),
        "attn_k": (width, width // 2, 0.2),
        "attn_v": (width, width // 2, 0.1),
        "attn_output": (width, width, 0.04),
        "ffn_gate": (width, 2 * width, 0.1),
        "ffn_up": (width, 2 * width, 0.1),
        "ffn_down": (2 * width, width, 0.04),
    }
    tensors = list(rms_ends(pieces, noise, width))
    for layer in range(layers):
        for norm in ["attn_norm", "ffn_norm"]:
            tensors.append((f"blk.{layer}.{norm}.weight", [width], [0] + [1] * (width - 1)))
        for name, (inputs, outputs, scale) in matrices.items():
            values = noise(inputs * outputs, scale)
            tensors.append((f"blk.{layer}.{name}.weight", [inputs, outputs], values))
    return keys | tokenizer, tensors


def mamba():
    """Keys and tensors of a recurrent model."""
    pieces, tokenizer = vocabulary()
    noise = noise_source(4)
    inner, kernel, state, rank = 2 * WIDTH, 4, 16, 8
    keys = {
        "general.architecture": "mamba",
        "mamba.block_count": 1,
        "mamba.context_length": CONTEXT,
        "mamba.embedding_length": WIDTH,
        "mamba.feed_forward_length": 0,
        "mamba.attention.head_count": 0,
        "mamba.attention.layer_norm_rms_epsilon": 1e-5,
        "mamba.ssm.conv_kernel": kernel,
        "mamba.ssm.inner_size": inner,
        "mamba.ssm.state_size": state,
        "mamba.ssm.time_step_rank": rank,
    }
    shapes = {
        "ssm_in.weight": [WIDTH, 2 * inner],
        "ssm_conv1d.weight": [kernel, inner],
        "ssm_conv1d.bias": [inner],
        "ssm_x.weight": [inner, rank + 2 * state],
        "ssm_dt.weight": [rank, inner],
        "ssm_dt.bias": [inner],
        "ssm_d": [inner],
        "ssm_out.weight": [inner, WIDTH],
    }
    tensors = [
        *rms_ends(pieces, noise, WIDTH),
        ("blk.0.attn_norm.weight", [WIDTH], [0] + [2] * (WIDTH - 1)),
        ("blk.0.ssm_a", [state, inner], [-0.25] * (state * inner)),
    ]
    for name, shape in shapes.items():
        tensors.append((f"blk.0.{name}", shape, noise(math.prod(shape), 0.4)))
    return keys | tokenizer, tensors


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "other.gguf").write_bytes(gguf(seed=2))
    (folder / "gaps.gguf").write_bytes(gguf(missing=b"\x04\x06\x13\xa9\xff"))
    (folder / "nan.gguf").write_bytes(gguf(context_gain=math.nan))
    # Its logits ignore the context and are exact in any order of summation.
    (folder / "flat.gguf").write_bytes(gguf(context_gain=0))
    (folder / "recurrent.gguf").write_bytes(packed(*mamba(), F32))
    (folder / "llama.gguf").write_bytes(packed(*llama(), Q8_0))
    (folder / "long.gguf").write_bytes(packed(*llama(context=2048), Q8_0))
    (folder / "tiny.gguf").write_bytes(gguf())
