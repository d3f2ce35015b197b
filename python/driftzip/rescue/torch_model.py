"""The presets, run by PyTorch and transformers on the weights that their makers published."""

import json
from pathlib import Path
from typing import Any

import huggingface_hub
import numpy as np
import torch
import transformers

from .model import Model, Row
from .side_stream import DecodeError

PRESETS = {
    1: ("openai-community/gpt2", "607a30d783dfa663caf39e06633721c8d4cfcd7e"),
    2: ("distilbert/distilgpt2", "2290a62682d06624634c1f46a6ad5be0f47f38aa"),
    4: ("HuggingFaceTB/SmolLM2-135M", "93efa2f097d58c2a74874c7e644dbc9b0cee75a2"),
    5: ("HuggingFaceTB/SmolLM2-360M", "f8027fd0eaeea54caa13c31d31b9fdc459c38b49"),
    6: ("HuggingFaceTB/SmolLM2-1.7B", "effd688a12921b4cc83e3312b6feb579f70f9c71"),
}
GPT2_PRESETS = (1, 2)
PADDING_TOKEN = 124  # GPT-2's vocabulary is padded with tokens that have its embedding.


def fetch(preset: int) -> Path:
    if preset not in PRESETS:
        raise DecodeError(
            "the archive's model is a GGUF file, which this decoder cannot run; give the "
            "checkpoint that it was converted from with --model, or use driftzip"
        )
    repository, commit = PRESETS[preset]
    tokenizer = "vocab.json" if preset in GPT2_PRESETS else "tokenizer.json"
    for name in ["config.json", tokenizer, "model.safetensors"]:
        file = huggingface_hub.hf_hub_download(repository, name, revision=commit)
    return Path(file).parent


def read_pieces(folder: Path) -> dict[int, bytes]:
    """For a tokenizer in GPT-2's style. docs/models.md has the rule."""
    plain = [*range(0x21, 0x7F), *range(0xA1, 0xAD), *range(0xAE, 0x100)]
    others = [byte for byte in range(256) if byte not in plain]
    alphabet = {chr(b): b for b in plain} | {chr(256 + i): b for i, b in enumerate(others)}
    if (folder / "tokenizer.json").exists():
        tokenizer = json.loads((folder / "tokenizer.json").read_bytes())
        texts, added = tokenizer["model"]["vocab"], tokenizer["added_tokens"]
    else:
        texts, added = json.loads((folder / "vocab.json").read_bytes()), []
    pieces = {
        token: bytes(alphabet[c] for c in text) if set(text) <= alphabet.keys() else text.encode()
        for text, token in texts.items()
    }
    return pieces | {x["id"]: b"" if x["special"] else x["content"].encode() for x in added}


def round_as_converted(network: Any) -> None:
    """A preset is its rounded weights: F16 for GPT-2's matrices, and Q8_0 for Llama's."""
    for name, weights in network.named_parameters():
        if weights.dim() < 2 or "wpe" in name:
            continue
        if network.config.model_type == "gpt2" or weights.shape[1] % 32:
            weights.copy_(weights.half())
        else:
            blocks = weights.view(-1, 32)
            scales = (blocks.abs().amax(1, keepdim=True) / 127).half().float()
            steps = (blocks / scales).nan_to_num().clamp(-127, 127)
            blocks.copy_((steps + 0.5 * steps.sign()).trunc() * scales)


class TorchModel(Model):
    def __init__(self, folder: Path) -> None:
        transformers.logging.set_verbosity_error()
        transformers.logging.disable_progress_bar()
        self._network = transformers.AutoModelForCausalLM.from_pretrained(
            folder, dtype=torch.float32, use_safetensors=True
        ).eval()
        with torch.no_grad():
            round_as_converted(self._network)
        config = self._network.config
        self._padding = -config.vocab_size % 16 if config.model_type == "gpt2" else 0
        pieces = read_pieces(folder) | {config.bos_token_id: b""}
        size = config.vocab_size + self._padding
        super().__init__(
            config.bos_token_id,
            [pieces.get(token, b"") for token in range(size)],
            config.max_position_embeddings,
        )
        self._lanes: dict[int, tuple[list[int], Any]] = {}  # What each has read, and its KV cache.

    def logits(self, lane: int, context: list[int]) -> Row:
        known, cache = self._lanes.get(lane, ([], None))
        if known != context[:-1]:
            known, cache = [], None
        with torch.no_grad():
            tokens = torch.tensor([context[len(known) :]])
            result = self._network(tokens, past_key_values=cache, use_cache=True, logits_to_keep=1)
        self._lanes[lane] = context, result.past_key_values
        logits = result.logits[0, -1].double().numpy()
        return np.concatenate([logits, np.full(self._padding, logits[PADDING_TOKEN])])
