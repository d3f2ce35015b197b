"""The rescue decoder's context model against driftzip's."""

import random
import subprocess

import pytest
from driftzip.rescue.context_model import ContextModel
from driftzip.rescue.side_stream import DecodeError
from support.product import BUILD

WORDS = ["ferry", "Orchard", "QUAY", "tide_table", "café", "rope-2.1", "x86", "plank"]
either_strength = pytest.mark.parametrize("full", [False, True], ids=["fast", "full"])


def records(seed):
    """A log, a table, JSON Lines, code and binary data, so that every feature has its turn."""
    rng = random.Random(seed)
    word, number = lambda: rng.choice(WORDS), rng.randrange
    text = "".join(
        f"{1700000095 + 3 * i + number(3)}.{number(100):02} INFO  [job {i}] got /srv/{word()}\n"
        for i in range(14)
    )
    text += "".join(f'{95 + i},{word()},"a, {word()}",{number(10**20)}\r\n' for i in range(8))
    text += "".join(f"{i}\t{word()}\t|;\tno\n" for i in range(8))
    text += "".join(f'{{"id":{i},"who":{{"is":"{word()}\\n\\""}},"to":[1,2]}}\n' for i in range(6))
    text += "def f(x):\n    if x[0]:\n        return (x]\n\treturn\n" + "(" * 18 + ")" * 19
    return text.encode() + rng.randbytes(60) + bytes(530) + b"end\n\n"


def some_spans(size, seed):
    """Spans at any places, of which some touch."""
    rng = random.Random(seed)
    spans, begin = [], rng.randrange(30)
    while begin < size:
        spans.append((begin, min(size, begin + 1 + rng.randrange(70))))
        begin = spans[-1][1] + rng.choice([0, 9, 150])
    return spans


def encode(full, steps):
    """Gives the payload and the spans' text of each step whose verb is "encode"."""
    lines = "".join(
        f"{verb} {block.hex()} {' '.join(f'{begin} {end}' for begin, end in spans)}\n"
        for verb, block, spans in steps
    )
    command = [BUILD / "bin/dump_context_model", "full" if full else "fast"]
    out = subprocess.check_output(command, input=lines, text=True)
    return [[bytes.fromhex(part) for part in line.split(":")] for line in out.splitlines()]


def check(full, *steps):
    model, coded = ContextModel(full), encode(full, steps)
    for verb, block, _ in steps:
        if verb == "encode":
            payload, span_text = coded.pop(0)
            assert model.decode(payload, len(block), span_text) == block
        else:
            getattr(model, verb)(block)
    return model


@either_strength
def test_blocks_with_and_without_spans(full):
    first, second = records(1), records(2)
    model = check(
        full,
        ("learn", first[:300], []),
        ("encode", first[300:], []),
        ("encode", b"", []),
        ("encode", second, some_spans(len(second), 3)),
    )
    assert model.predictor.slots.size > 2**11, "the slots' table never doubled"


@either_strength
def test_copies_from_a_skipped_block(full):
    old = random.Random(4).randbytes(70_000) + records(5) * 3
    new = old[-5000:-3000] + b"an edit\n" + old[-3000:]
    line_end = new.index(b"\n", 1300)
    spans = [(1200, 1250), (line_end - 3, line_end + 1), (2000, 2004), (len(new) - 2, len(new))]
    model = check(
        full,
        ("skip", old, []),
        ("encode", new, spans),
        ("skip", b"a few bytes", []),
        ("encode", old[100:1500] + b"!" + old[1501:1600], []),
    )
    assert model.predictor.modelled < len(new)


@pytest.mark.parametrize(
    "size, span_text", [(13, b"two"), (7, b"two\nmore\n"), (13, b"far too long to fit\n")]
)
def test_the_spans_text_must_be_used_up_exactly(size, span_text):
    [[payload, text]] = encode(False, [("encode", b"one two three", [(4, 7)])])
    assert ContextModel(False).decode(payload, 13, text) == b"one two three"
    with pytest.raises(DecodeError):
        ContextModel(False).decode(payload, size, span_text)


def test_a_copy_may_not_pass_the_end_of_the_block():
    old = random.Random(6).randbytes(3000)
    [[payload, _]] = encode(False, [("skip", old, []), ("encode", old[:2000] + b"x", [])])
    model = ContextModel(False)
    model.skip(old)
    with pytest.raises(DecodeError):
        model.decode(payload, 1500)
