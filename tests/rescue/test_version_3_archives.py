"""The rescue decoder reads what the program writes in format 3. Texts are short, as it is slow."""

import binascii
import io
import random
import subprocess
import tarfile

import pytest
from driftzip.rescue import group_context
from driftzip.rescue.fields import Reader
from driftzip.rescue.frames import Frame, decode_blocks
from driftzip.rescue.headers import Header, Kind
from driftzip.rescue.side_stream import DecodeError
from recorded_model import RecordedModel
from support.product import BUILD, FERRY, TINY, babble, numbered_lines, written

LOG = numbered_lines(b"ferry", 0, 12)
NOISE = random.Random(1).randbytes(4000)
# New text, and a repeat so long that the language model is spared it.
REPEATING = 9 * (babble(400) + b"\n")


def headers(archive):
    frame = Frame(Reader(archive))
    found = [frame.read_block().header]
    while not found[-1].last:
        found.append(frame.read_block().header)
    return found


def kinds(archive):
    return [header.kind for header in headers(archive)]


def recorded(archive, prime=None):
    command = [BUILD / "bin/dump_logits", TINY, written("recorded.drz", archive)]
    command += [written("recorded.prime", prime)] if prime else []
    return RecordedModel(subprocess.check_output(command))


def rescue(archive, model=None, prime=None):
    return b"".join(decode_blocks(archive, lambda _preset: model, prime))


def flushed(program, pieces, *flags):
    """An archive with a block for each piece, and an empty one."""
    archive = b""
    with program.start("--flush", "0", *flags) as process:
        for piece in pieces:
            process.stdin.write(piece)
            process.stdin.flush()
            archive += process.stdout.read1()
        return archive + process.communicate()[0]


def resealed(archive):
    """A frame of one block, with the CRC that its bytes have."""
    return archive[:-2] + binascii.crc_hqx(archive[:-2], 0xFFFF).to_bytes(2, "big")


@pytest.mark.parametrize(
    ("model", "data", "kind"),
    [
        ("none", b"", Kind.STORED),
        ("none", FERRY, Kind.ZSTD),
        ("cm", NOISE[:50], Kind.STORED),
        (str(TINY), babble(150), Kind.MODEL),
        (str(TINY), REPEATING, Kind.ROUTED),
    ],
    ids=["empty", "zstd", "stored", "model", "routed"],
)
def test_each_kind_of_block(tiny, model, data, kind):
    archive = tiny("--model", model, data=data)
    assert archive.startswith(b"\xf7\xd3") and kinds(archive) == [kind]
    assert rescue(archive, recorded(archive)) == data


@pytest.mark.parametrize(("level", "strength"), [("-1", 0), ("-9", 1)])
def test_the_context_model_at_each_strength(tiny, level, strength):
    archive = tiny("--model", "cm", level, data=LOG)
    assert [(h.kind, h.strength) for h in headers(archive)] == [(Kind.CONTEXT, strength)]
    assert rescue(archive) == LOG


def test_a_tar_file_whose_names_are_coded_by_the_context_model(tiny, monkeypatch):
    out = io.BytesIO()
    with tarfile.open(fileobj=out, mode="w") as tar:
        for number in range(3):
            member = tarfile.TarInfo(f"{number}-notes-of-the-ferry.txt")
            member.size, member.mtime = 100, 1_700_000_000.25 + number
            tar.addfile(member, io.BytesIO(babble(100, number)))
    archive = tiny(data=out.getvalue())
    assert kinds(archive) == [Kind.MODEL]
    monkeypatch.setattr("driftzip.rescue.payloads.unzstd", None)
    assert rescue(archive, recorded(archive)) == out.getvalue()


def test_the_context_model_learns_from_the_blocks_of_other_kinds(tiny):
    pieces = [babble(150), NOISE[:40], REPEATING, babble(150) + LOG, 3 * LOG, babble(90, 2)]
    archive = flushed(tiny, pieces)
    assert set(kinds(archive)) >= {Kind.MODEL, Kind.STORED, Kind.ROUTED, Kind.CONTEXT}
    assert all(header.learnt for header in headers(archive)[:2])
    assert rescue(archive, recorded(archive)) == b"".join(pieces)


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be"])
def test_blocks_of_utf16_are_narrowed(tiny, encoding):
    texts = [babble(150).decode(), LOG.decode() + "Ж\U0001f30a\ud800", REPEATING.decode()]
    pieces = [text.encode(encoding, "surrogatepass") for text in texts]
    archive = flushed(tiny, pieces)
    assert kinds(archive)[:3] == [Kind.MODEL, Kind.CONTEXT, Kind.ROUTED]
    assert all(header.narrow_size for header in headers(archive)[1:3])
    assert rescue(archive, recorded(archive)) == b"".join(pieces)


def test_it_copies_from_a_block_that_it_skipped(tiny):
    noise = random.Random(2).randbytes(131_072)
    data = noise + numbered_lines(b"ferry", 0, 40) + noise[5000:5300]
    archive = tiny("--model", "cm", data=data)
    assert [(h.kind, h.learnt) for h in headers(archive)] == [
        (Kind.STORED, False),
        (Kind.CONTEXT, False),
    ]
    assert rescue(archive) == data


def test_priming(tiny):
    prime = babble(200, 3) + LOG
    for model, data, kind in [("cm", LOG[5:], Kind.CONTEXT), (TINY, REPEATING, Kind.ROUTED)]:
        archive = tiny("--model", model, "--prime", written("prime", prime), data=data)
        assert kinds(archive) == [kind]
        assert rescue(archive, recorded(archive, prime), prime) == data
        for wrong in [None, prime + b"."]:
            with pytest.raises(DecodeError, match="priming text"):
                rescue(archive, None, wrong)


def test_only_the_end_of_a_long_priming_text_is_learnt(tiny):
    prime = FERRY + 4096 * b"a ferry\n"
    archive = tiny("--model", "cm", "--prime", written("prime", prime), data=FERRY[:200] + LOG)
    assert kinds(archive) == [Kind.CONTEXT]
    assert rescue(archive, None, prime) == FERRY[:200] + LOG


@pytest.mark.parametrize("model", ["cm", str(TINY)], ids=["cm", "tiny"])
def test_groups_in_joined_frames(tiny, model):
    data = babble(100) + LOG[:100] + babble(100, 2)
    archive = tiny("--model", model, "--group", "100", data=data)
    assert [header.closes_group for header in headers(archive)] == [True, True, False]
    joined = tiny("--format", "2", "--model", "none", data=LOG) + archive + bytes(3) + archive
    assert rescue(joined, recorded(archive)) == LOG + 2 * data


def test_a_group_must_state_its_distance(plain):
    archive = plain("--group", "100", data=NOISE[:200])
    start = archive.index(b"\xf7\xe3")
    group = bytearray(archive[start:])
    assert int.from_bytes(group[16:22], "big") == start
    group[21] ^= 1
    with pytest.raises(DecodeError, match="group is missing"):
        rescue(archive[:start] + resealed(bytes(group)))


def test_the_context_model_starts_anew_past_its_reach():
    context = group_context.GroupContext(None)
    context.begin_block(group_context.REACH - 1)
    fast = context.model_for(Header(Kind.CONTEXT, strength=0))
    context.begin_block(1)
    assert context.model_for(Header(Kind.CONTEXT, strength=0)) is fast
    with pytest.raises(DecodeError, match="disagree"):
        context.model_for(Header(Kind.CONTEXT, strength=1))
    context.begin_block(1)
    assert context.model_for(Header(Kind.CONTEXT, strength=1)) is not fast


@pytest.mark.parametrize(
    ("model", "data", "step"),
    [("cm", LOG[:64], 5), (str(TINY), REPEATING, 97)],
    ids=["context", "routed"],
)
def test_damage_behind_a_right_crc_never_gives_wrong_bytes(tiny, model, data, step):
    archive = tiny("--model", model, data=data)
    logits, refused = recorded(archive), 0
    bits = range(16, 8 * len(archive) - 16, step)
    for bit in bits:
        damaged = bytearray(archive)
        damaged[bit // 8] ^= 0x80 >> bit % 8
        try:
            assert rescue(resealed(bytes(damaged)), logits) == data
        except DecodeError:
            refused += 1
    assert refused > 0.8 * len(bits)
    for length in range(len(archive)):
        with pytest.raises(DecodeError):
            rescue(archive[:length], logits)
