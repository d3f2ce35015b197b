"""What damage and hostile archives can do to ranges, recovery, time and memory."""

import resource
from pathlib import Path

import pytest
from support import frames
from support.product import FERRY, babble, files_here, numbered_lines, written

START = numbered_lines(b"same", 0, 32)
FIRST = START + numbered_lines(b"monday", 32, 40)
SECOND = START + numbered_lines(b"tuesday", 32, 200)


def limited(kind, amount):
    return lambda: resource.setrlimit(kind, (amount, amount))


@pytest.mark.parametrize("version", ["2", "3"])
@pytest.mark.parametrize("hide", [lambda part: bytes(len(part)), lambda part: b""])
def test_damage_that_hides_where_two_like_frames_meet(plain, version, hide):
    first, second = (plain("--format", version, "--group", "512", data=x) for x in [FIRST, SECOND])
    for start in range(3, len(first), 17):
        for end in [4, 40, second.index(b"\xf7", 20)]:
            joined = first[:start] + hide(first[start:] + second[:end]) + second[end:]
            if len(joined) == len(second):
                continue  # That is the second archive alone, with damage.
            plain.error("-d", "--range", "2048:16", data=joined)
        assert "unknown" in plain.run("-d", "--recover", data=joined, status=1)[1]


@pytest.mark.parametrize("version", ["2", "3"])
def test_damage_inside_one_frame_is_counted_exactly(plain, version):
    archive = plain("--format", version, "--group", "512", data=SECOND)
    for hit in [30, len(archive) // 2]:
        damaged = plain(data=FIRST) + frames.flipped(archive, hit)
        assert plain("-d", "--range", f"{len(FIRST) + 3000}:", data=damaged) == SECOND[3000:]
        said = plain.run("-d", "--recover", data=damaged, status=1)[1]
        assert "(512 bytes)" in said and "unknown" not in said


@pytest.mark.parametrize("words", [[], ["--base64"]])
def test_recover_never_deletes(plain, words):
    written("a.drz", plain(*words, data=FERRY))
    assert "never deletes" in plain.run("-d", "--recover", "--rm", "a.drz")[1]
    assert files_here() == ["a", "a.drz"]


def test_a_recovery_into_one_output_is_written(plain):
    archive = plain("--group", "512", data=SECOND)
    sources = [written("a.drz", frames.flipped(archive, 30)), written("b.drz", archive)]
    assert "all: written, but" in plain.error("-df", "--recover", "-o", "all", *sources)
    assert Path("all").read_bytes() == SECOND[512:] + SECOND


def claiming(tokens, size=16):
    """A version 2 block for the preset gpt2, whose side stream adds to its count of tokens."""
    width = (size - 1).bit_length()
    high, low = divmod(tokens - 1, 1 << width)
    digits = (high + 1).bit_length() - 1
    side = frames.packed((-1, digits), (0, 1), (high + 1, digits), (0, 8))
    payload = frames.scrambled(bytes([len(side)]) + side)
    sizes = [(size.bit_length() - 3, 4), (size, size.bit_length() - 1), (len(payload), width)]
    header = frames.packed((1, 1), (3, 2), (1, 1), *sizes, (low, width), (1, 3), (0, 1))
    return frames.sealed(b"\xf7\xd2" + header + payload + bytes(4))


@pytest.mark.parametrize("tokens, size", [(393_216, 16), (5000, 100), (300_000, 20_000)])
def test_more_tokens_than_any_encoder_writes_are_refused_with_no_model(tiny, hub, tokens, size):
    for mode in ["-t", "-l"]:
        assert "more tokens than its size" in tiny.error(mode, data=claiming(tokens, size))
    assert hub.requests == []
    assert tiny.listing(claiming(3 * size, size))["tokens"] == 3 * size


def test_the_output_limit_bounds_blocks_that_fail_and_bare_messages(tiny):
    block = tiny(data=FERRY[:200])
    failing = frames.resealed(block, len(block) - 4) * 50
    words = ["-t", "--no-repair", "--max-output", "500"]
    assert "--max-output" in tiny.error(*words, "--recover", data=failing)
    bare = frames.flipped(tiny("--bare", data=babble(5000)), 2)
    assert "--max-output" in tiny.error(*words, "--bare", data=bare)


def test_false_markers_take_no_more_than_their_share_of_time(plain):
    damaged = plain(data=FERRY) + b"\xf7\xd2\x91\xff\xff" * 300_000
    out = plain.run("-d", "--recover", data=damaged + plain(data=FERRY), status=1,
                    preexec_fn=limited(resource.RLIMIT_CPU, 30))[0]  # fmt: skip
    assert out == FERRY * 2


def test_a_range_behind_many_tiny_blocks_keeps_to_the_memory_limit(plain):
    archive = written("a.drz", frames.stored_blocks([b"x"] * 300_000))
    little = limited(resource.RLIMIT_DATA, 48 << 20)
    words = ["-d", "--memory", "32M", "--range", "299999:1", archive]
    assert plain(*words, preexec_fn=little) == b"x"
