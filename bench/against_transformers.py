"""Compares a converted model's logits with those of `transformers`, which must be installed.

    PYTHONPATH=python python bench/against_transformers.py FOLDER TEXT

FOLDER holds a checkpoint, and TEXT is a file of a few hundred bytes. The first line compares with
the checkpoint as it is, so it includes the cost of storing it more coarsely. The second rounds the
reference's weights as the converter does, so it shows any fault of the conversion itself.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import torch
import transformers
from driftzip.rescue.torch_model import round_as_converted

PROGRAMS = Path(__file__).resolve().parent.parent / "build/bin"


def our_logits(folder: str, text: str) -> dict[str, list[float]]:
    """The logits that a decoder saw, by context: tokens joined by commas."""
    with tempfile.NamedTemporaryFile() as archive:
        command = [str(PROGRAMS / "driftzip"), "--model", folder, "--no-mix", "--lanes", "1", "-c"]
        subprocess.run([*command, text], stdout=archive, check=True)
        dump = subprocess.check_output([PROGRAMS / "dump_logits", folder, archive.name])
    return dict(json.loads(dump)["logits"])


def report(label: str, ours: torch.Tensor, theirs: torch.Tensor) -> None:
    """Typical drift is the probability-weighted RMS of the difference in log-probability."""
    reference = theirs.double().log_softmax(1)
    difference = ours[:, : theirs.shape[1]].double().log_softmax(1) - reference
    drift = (reference.exp() * difference**2).sum(1)
    typical, worst = drift.mean().sqrt(), drift.max().sqrt()
    print(f"{label}: typical drift {typical:.4f} nats, {worst:.4f} on the worst token")


def main(folder: str, text: str) -> None:
    torch.set_grad_enabled(False)
    logits = our_logits(folder, text)
    tokenizer = transformers.PreTrainedTokenizerFast(tokenizer_file=f"{folder}/tokenizer.json")
    start = int(min(logits, key=len))
    tokens = [start, *tokenizer.encode(Path(text).read_text(), add_special_tokens=False)[:-1]]
    contexts = [",".join(map(str, tokens[: i + 1])) for i in range(len(tokens))]
    if not all(context in logits for context in contexts):
        sys.exit("the tokens differ, or the text is longer than a window")
    print(f"both sides have the same {len(tokens)} tokens")
    ours = torch.tensor([logits[context] for context in contexts])
    model = transformers.AutoModelForCausalLM.from_pretrained(folder, dtype=torch.float32).eval()
    report("as published", ours, model(torch.tensor([tokens])).logits[0])
    round_as_converted(model)
    report("with rounded weights", ours, model(torch.tensor([tokens])).logits[0])


if __name__ == "__main__":
    main(*sys.argv[1:])
