"""--model cm, and the context model in place of zstd, together with the older features."""

import json
import lzma
import random
import re

import pytest
from support import frames
from support.long_texts import log, source_code
from support.product import FERRY, Program, files_here, written

BLOCK = 1 << 17
LOG = log(40_000)
NOISE = random.Random(1).randbytes(BLOCK + 5000)


@pytest.fixture
def cm(tiny):
    return Program(tiny.env | {"DRIFTZIP_MODEL": "cm", "HF_HUB_OFFLINE": "1"})


def test_it_beats_xz_and_needs_no_model(cm, plain):
    archive = cm(data=LOG)
    assert len(archive) < 0.7 * len(lzma.compress(LOG, preset=9))
    assert plain("-d", data=archive) == LOG
    facts = cm.listing(archive)
    assert (facts["model"], facts["context_model_blocks"], facts["model_blocks"]) == ("cm", 1, 0)
    assert plain.listing(plain(data=LOG))["context_model_blocks"] == 0
    assert cm("--pull", "cm") == b""


@pytest.mark.parametrize("data", [b"", b"a", b"ab" * 3, bytes(BLOCK + 1), NOISE, FERRY], ids=len)
def test_it_is_never_larger_than_zstd(cm, plain, data):
    archive = cm(data=data)
    assert cm("-d", data=archive) == data
    assert len(archive) <= len(plain(data=data))


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be"])
def test_utf16_costs_no_more_than_utf8(cm, encoding):
    # The end of the first block splits the pair of surrogates.
    text = log(BLOCK).decode()[: BLOCK // 2 - 1] + "\U0001f30a" + log(9000, seed=2).decode()
    archive = cm(data=text.encode(encoding))
    assert len(archive) < len(cm(data=text.encode())) + 40
    assert cm("-d", data=archive) == text.encode(encoding)


def test_a_high_level_is_stronger(cm):
    text = source_code(40_000)
    strong = cm("-9", data=text)
    assert cm("-d", data=strong) == text
    assert len(strong) < len(cm(data=text))


@pytest.mark.parametrize("words", [["--format", "2"], ["--format", "1"], ["--bare"], ["--message"]])
def test_older_formats_refuse_it(cm, words):
    assert "needs format 3" in cm.error("--model", "cm", *words, data=FERRY, status=2)
    assert "--message" in words or "needs format 3" in cm.error(*words, data=FERRY)


def test_it_is_no_stand_in_for_a_language_model(tiny):
    assert "wrong model" in tiny.error("-d", "--model", "cm", data=tiny(data=FERRY[:300]))


def test_it_finds_a_copy_of_noise_beyond_the_reach_of_zstd(cm):
    data = NOISE + random.Random(2).randbytes(10 * BLOCK) + NOISE
    archive = cm(data=data)
    assert len(archive) < len(data) - 0.9 * len(NOISE)
    assert cm("-d", data=archive) == data


def test_a_group_that_only_repeats_itself_lasts_for_64_mib(cm):
    data = LOG * (66 * 2**20 // len(LOG))
    archive = cm(data=data)
    assert cm.listing(archive)["groups"] == 2
    assert len(archive) < 2 * len(cm(data=LOG)) + 20 * len(data) // BLOCK
    assert cm("-d", "--range", "65M:100", data=archive) == data[65 << 20 :][:100]


def test_a_larger_group_starts_the_context_model_anew(cm):
    data = LOG * (65 * 2**20 // len(LOG))
    archive = cm("--group", "1G", data=data)
    assert cm.listing(archive)["groups"] == 1
    assert cm("-d", data=archive) == data


def test_a_priming_text_helps_and_is_needed(cm):
    prime, text = written("prime", LOG), log(600, seed=2)
    archive = cm("--prime", prime, data=text)
    assert len(archive) < 0.7 * len(cm(data=text))
    assert cm.listing(archive)["primed"]
    assert cm("-d", "--prime", prime, data=archive) == text
    assert "with a priming text" in cm.error("-d", data=archive)
    assert "another priming text" in cm.error("-d", "--prime", written("other"), data=archive)


def test_the_memory_limit_names_a_size_that_is_enough(cm):
    data = NOISE + LOG * 20
    archive = cm(data=data)
    for limit in ["10K", "1M", "17M"]:
        out, said = cm.run("-d", "--memory", limit, data=archive, status=1)
        assert data.startswith(out)
        assert cm("-d", "--memory", re.search(r"--memory (\d+M)", said)[1], data=archive) == data


def test_the_output_limit_bounds_blocks_that_fail(cm):
    block = cm(data=LOG[:4000])
    assert "--max-output" in cm.error("-d", "--max-output", "3999", data=block)
    failing = frames.resealed(block, len(block) - 4) * 50
    assert "--max-output" in cm.error("-t", "--recover", "--max-output", "9000", data=failing)


def test_a_wrong_payload_under_a_right_crc_gives_no_bytes(cm):
    archive = cm(data=LOG[:3000])
    for index in range(8, len(archive) - 8, 23):
        assert "damaged" in cm.error("-d", data=frames.resealed(archive, index))


def test_damage_costs_one_group_and_no_later_range(cm):
    archive = cm("--group", "10000", data=LOG)
    start = archive.index(b"\xf7\xe3")
    damaged = archive[:start] + bytes(100) + archive[start + 100 :]
    out, said = cm.run("-d", "--recover", data=damaged, status=1)
    assert out == LOG[:10000] + LOG[20000:] and "(10000 bytes)" in said
    assert cm("-d", "--range", "25000:50", data=damaged) == LOG[25000:25050]


def test_rm_and_resume_work_with_it(cm):
    written("a.log", LOG)
    cm("--rm", "--resume", "--group", "10000", "a.log")
    assert files_here() == ["a.log.drz"]
    assert cm("-dc", "a.log.drz") == LOG


def test_flushed_lines_build_on_each_other(cm):
    lines, archive = LOG.splitlines(keepends=True)[:40], b""
    with cm.start("--flush", "0") as process:
        for line in lines:
            process.stdin.write(line), process.stdin.flush()
            archive += (block := process.stdout.read1())
        archive += process.communicate()[0]
    assert len(block) < 20
    assert cm("-d", data=archive) == b"".join(lines)


def test_explain_gives_the_cost_of_each_word(cm):
    shown = json.loads(cm("--explain", "--json", data=LOG))
    (span,) = shown["spans"]
    assert (span["model"], span["start"], span["bytes"]) == ("context", 0, len(LOG))
    assert "".join(token["text"] for token in span["tokens"]).encode() == LOG
    assert shown["bits"] / 8 == pytest.approx(len(cm(data=LOG)), rel=0.05)
