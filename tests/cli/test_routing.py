"""Which text the language model gets, and routed blocks together with the older features."""

import base64
import json
import random
import re
from pathlib import Path

import pytest
from support import frames
from support.long_texts import SENTENCES, ferry_words, log, records, source_code, tar_of
from support.product import FERRY, ORCHARD, files_here, written

LOG = log(40_000, remarks=SENTENCES[:14])
# The tiny model wins the first copy, and the context model the rest.
REPEATED = FERRY * 4


def spans_of(program, data, *words):
    return json.loads(program("--explain", "--json", *words, data=data))["spans"]


@pytest.mark.parametrize("data", [LOG, records(40_000, SENTENCES[:14])], ids=["log", "records"])
def test_the_language_model_gets_the_new_sentences_of_a_log(default, data):
    archive = default(data=data)
    facts = default.listing(archive)
    assert (facts["routed_blocks"], facts["model"]) == (1, "smollm2-135m")
    assert 100 < facts["tokens"] < 500
    assert len(archive) < len(default("--model", "cm", "-9", data=data)) - 100
    assert default("-d", "--engine", "llama", data=archive) == data


def test_a_log_saved_on_windows_is_routed_as_well(default):
    text = "\ufeff" + LOG.decode().replace("\n", "\r\n")
    data = text.encode("utf-16-le")
    archive = default(data=data)
    assert len(archive) < 1.03 * len(default(data=LOG))
    assert default("-d", data=archive) == data


def test_explain_counts_the_spans_of_utf16_in_the_bytes_of_the_file(tiny):
    data = (REPEATED.decode() + "\U0001f30a").encode("utf-16-be")
    spans = spans_of(tiny, data)
    assert {span["model"] for span in spans} == {"language", "context"}
    for span in spans:
        text = "".join(token["text"] for token in span["tokens"])
        assert data[span["start"] :][: span["bytes"]] == text.encode("utf-16-be")
    assert sum(span["bytes"] for span in spans) == len(data)


def test_explain_shows_the_spans(default):
    spans = spans_of(default, LOG)
    assert "".join(token["text"] for span in spans for token in span["tokens"]).encode() == LOG
    for span in spans:
        text = "".join(token["text"] for token in span["tokens"]).encode()
        assert LOG[span["start"] :][: span["bytes"]] == text
    routed = [LOG[x["start"] :][: x["bytes"]] for x in spans if x["model"] == "language"]
    assert any(SENTENCES[5][-30:-10] in text for text in routed)
    assert sum(text.count(b"worker") for text in routed) < 10


def test_explain_marks_the_spans_for_people(tiny):
    shown = tiny("--explain", data=REPEATED).decode()
    assert shown.startswith("«") and "between « and »" in shown
    assert re.search(r"to the language model: \d+; to the context model: \d+", shown)
    tiny("--explain", "-o", "page.html", data=REPEATED)
    assert "<pre><u><span" in Path("page.html").read_text()


def test_the_level_sets_the_price(default):
    data = log(33_000, remarks=SENTENCES[:6])
    tokens = [default.listing(default(level, data=data))["tokens"] for level in ["-1", "-8"]]
    assert tokens[0] < tokens[1]


@pytest.mark.parametrize(
    "data",
    [source_code(40_000), log(20_000), base64.encodebytes(ferry_words(900) * 40)],
    ids=["code", "short", "base64"],
)
def test_code_short_files_and_converted_text_are_not_cut_into_spans(tiny, data):
    assert len(spans_of(tiny, data, "-1")) == 1


def test_prose_is_coded_as_in_format_2(tiny):
    assert len(tiny(data=FERRY)) == len(tiny("--format", "2", data=FERRY))
    assert tiny.listing(tiny(data=FERRY))["routed_blocks"] == 0


@pytest.mark.parametrize("words", [["--no-mix"], ["--coder", "pmatic"]])
def test_options_for_comparing_coders_leave_out_the_context_model(tiny, words):
    facts = tiny.listing(tiny(*words, data=REPEATED))
    assert (facts["routed_blocks"], facts["context_model_blocks"]) == (0, 0)
    assert tiny.listing(tiny(*words, "--model", "cm", data=REPEATED))["context_model_blocks"] == 1


def test_a_second_version_costs_little_more_than_its_changes(default):
    first = FERRY + ORCHARD + source_code(2500)
    second = first.replace(b"piano", b"harmonium", 1) + b"A last line was added.\n"
    once = default(data=tar_of({"a.txt": first}))
    twice = default(data=tar_of({"a.txt": first, "b.txt": second}))
    assert len(twice) < len(once) + 130
    assert default.listing(twice)["tokens"] < 1.2 * default.listing(once)["tokens"]


def test_a_second_version_of_source_code_is_spared_the_language_model(default):
    first = source_code(4000)
    second = b"\n// A remark.\n".join(first[at : at + 1400] for at in range(0, 4000, 1400))
    spans = spans_of(default, tar_of({"a.cpp": first, "b.cpp": second}), "-1")
    assert sum(x["bytes"] for x in spans if x["model"] == "language") < 1.2 * len(first)


def test_every_kind_of_block_follows_every_other(tiny):
    noise = random.Random(1).randbytes(5000)
    pieces = [REPEATED, noise, ORCHARD[:3], log(3000), noise[::-1] * 2, ferry_words(500), REPEATED]
    pieces += [noise, REPEATED.upper(), FERRY[::-1][:40]]
    pieces += [text.decode().encode("utf-16") for text in [ferry_words(600, seed=2), log(900, 2)]]
    archive = b""
    with tiny.start("--flush", "0") as process:
        for piece in pieces:
            process.stdin.write(piece), process.stdin.flush()
            archive += process.stdout.read1()
        archive += process.communicate()[0]
    facts = tiny.listing(archive)
    assert facts["routed_blocks"] > 0 and facts["context_model_blocks"] > 1
    assert tiny("-d", data=archive) == b"".join(pieces)


def test_routed_groups_serve_ranges_recovery_and_removal(tiny):
    data = REPEATED * 3
    written("a", data)
    tiny("--rm", "--resume", "--group", str(len(REPEATED)), "a")
    assert files_here() == ["a.drz"]
    archive = Path("a.drz").read_bytes()
    assert tiny.listing(archive)["routed_blocks"] == 3
    damaged = frames.flipped(archive, len(archive) // 2)
    assert tiny.run("-d", "--recover", data=damaged, status=1)[0] == REPEATED * 2
    assert tiny("-d", "--range", f"{len(data) - 99}:", data=damaged) == data[-99:]


def test_a_wrong_routed_payload_under_a_right_crc_gives_no_bytes(tiny):
    archive = tiny(data=REPEATED)
    assert tiny.listing(archive)["routed_blocks"] == 1
    for index in [*range(14, 34), len(archive) // 2, len(archive) - 4]:
        with tiny.start("-d", "--no-repair") as process:
            out = process.communicate(frames.resealed(archive, index))[0]
        # A range coder's last bits may not matter.
        assert (process.returncode, out) in [(1, b""), (0, REPEATED)]


def test_limits_bound_a_routed_block(tiny):
    archive = tiny(data=REPEATED)
    assert "--max-output" in tiny.error("-d", "--max-output", "2000", data=archive)
    size = re.search(r"--memory (\d+M)", tiny.error("-d", "--memory", "20M", data=archive))[1]
    assert tiny("-d", "--memory", size, data=archive) == REPEATED


def test_several_routed_files_share_one_run(tiny):
    texts = {f"{n}.txt": FERRY[n:] * (3 + n) for n in range(4)}
    tiny("--rm", *(written(name, text) for name, text in texts.items()))
    assert tiny("-dc", *(f"{name}.drz" for name in texts)) == b"".join(texts.values())
