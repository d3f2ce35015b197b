"""--resume, --range, --recover and --flush, as a user meets them."""

import fcntl
import os
import random
import resource
import signal
from pathlib import Path

import pytest
from support import frames
from support.product import FERRY, babble, files_here, wait_until, written

TEXT = babble(6000)
GROUPS = ["--group", "1000"]


def size_of(name):
    return os.path.getsize(name) if os.path.exists(name) else 0


def disk_of(size):
    return lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))


@pytest.fixture(params=["compress", "decompress"])
def job(request, tiny):
    """The words of a job, its output's name, and that output."""
    archive = tiny(*GROUPS, data=TEXT)
    if request.param == "compress":
        return ["--resume", *GROUPS, written("a", TEXT)], "a.drz", archive
    return ["--resume", "-d", written("a.drz", archive)], "a", TEXT


def test_a_full_disk_at_any_point_keeps_the_finished_groups(tiny, job):
    words, output, expected = job
    resumed = []
    assert "make room" in tiny.error(*words, preexec_fn=disk_of(10))
    for room in range(len(expected) // 4, len(expected), len(expected) // 9):
        assert "make room" in tiny.error(*words, preexec_fn=disk_of(room))
        assert not Path(output).exists()
        assert "not a driftzip" in tiny.error("-t", f"{output}.partial")
        kept = Path(f"{output}.partial").read_bytes()
        said = tiny.run("-v", *words)[1]
        assert Path(output).read_bytes() == expected and files_here() == ["a", "a.drz"]
        resumed.append(int(said.split("after ")[1].split()[0]) if "resuming" in said else 0)
        Path(output).unlink()
        written(f"{output}.partial", kept)
    assert resumed == sorted(resumed) and set(resumed) >= {1000, 2000, 3000, 4000}


@pytest.fixture
def full_pipe():
    reading, writing = os.pipe()
    os.write(writing, bytes(fcntl.fcntl(writing, fcntl.F_GETPIPE_SZ)))
    yield writing
    os.close(reading), os.close(writing)


def test_a_run_that_is_killed_again_and_again_still_ends(tiny, job, full_pipe):
    words, output, expected = job
    # However fast it is, the run cannot end: its disk is too small, and its complaint blocks.
    endless = {"preexec_fn": disk_of(len(expected)), "stderr": full_pipe}
    for fifths in [1, 2, 3]:
        with tiny.start(*words, "--batch", "1", "--flash-attn", "off", **endless) as process:
            goal = 100 + fifths * len(expected) // 5
            try:
                wait_until(lambda goal=goal: size_of(f"{output}.partial") >= goal)
            finally:
                process.kill()
        assert process.returncode == -signal.SIGKILL and not Path(output).exists()
    assert "resuming after" in tiny.run("-v", *words)[1]
    assert tiny("-dc", "a.drz") == Path("a").read_bytes() == TEXT


def test_a_damaged_partial_file_is_trusted_only_up_to_the_damage(tiny, job):
    words, output, expected = job
    tiny.error(*words, preexec_fn=disk_of(len(expected)))
    partial = Path(f"{output}.partial")
    partial.write_bytes(frames.flipped(partial.read_bytes(), len(expected) // 2))
    tiny(*words)
    assert Path(output).read_bytes() == expected


def test_another_source_or_other_options_are_refused(tiny):
    words = ["--resume", *GROUPS, written("a", TEXT)]
    tiny.error(*words, preexec_fn=disk_of(900))
    kept = Path("a.drz.partial").read_bytes()
    for other in [["-1"], ["--margin", "0.4"], ["--group", "500"], ["--model", "none"]]:
        assert "other options" in tiny.error("-f", *words, *other)
    written("a", TEXT[:-1] + b"#")
    assert "source has changed" in tiny.error(*words)
    assert Path("a.drz.partial").read_bytes() == kept

    written("a", TEXT)
    assert tiny("-d", data=tiny(*words, "-T1", "--base64") + Path("a.drz").read_bytes()) == TEXT


def test_a_stranger_s_file_is_not_taken_for_the_partial_one(tiny):
    written("a.drz.partial", b"notes")
    assert "in the way" in tiny.error("--resume", written("a"))
    assert Path("a.drz.partial").read_bytes() == b"notes"


def test_a_partial_file_has_one_writer(tiny):
    with written("a.drz.partial", b"").open() as held:
        fcntl.flock(held, fcntl.LOCK_EX)
        assert "another run" in tiny.error("--resume", written("a"))


def test_a_folder_resumes_past_its_finished_files(tiny):
    written("d/a", FERRY[:300]), written("d/b", TEXT)
    words = ["-r", "--resume", *GROUPS, "d"]
    tiny.error(*words, preexec_fn=disk_of(900))
    assert "d/a.drz is finished" in tiny.run("--rm", *words)[1]
    assert files_here() == ["d/a.drz", "d/b.drz"]
    assert tiny("-dc", *files_here()) == FERRY[:300] + TEXT

    written("d/a", FERRY[:299])
    assert "already exists" in tiny.error(*words)


def test_a_range_goes_to_standard_output_or_the_file_named(tiny):
    written("a.drz", tiny(*GROUPS, data=TEXT))
    assert tiny("-d", "--range", "990:1K", "a.drz") == TEXT[990:2014]
    assert tiny("-d", "--range", "5K:", data=Path("a.drz").read_bytes()) == TEXT[5120:]
    said = tiny.run("-d", "--range", "2999:2", "a.drz", "-o", "part", "--progress")[1]
    assert Path("part").read_bytes() == TEXT[2999:3001] and " left" in said
    assert "only 6000 bytes" in tiny.error("-d", "--range", "6001:1", "a.drz")
    assert files_here() == ["a.drz", "part"]


def test_recover_writes_the_rest_names_the_loss_and_keeps_the_archive(tiny):
    archive = tiny(*GROUPS, data=TEXT)
    assert tiny("-d", "--recover", data=archive) == TEXT
    third = archive.index(b"\xf7\xe3" + (2000).to_bytes(6, "big"))
    written("a.drz", frames.flipped(archive, third + 18, 0xFF))
    assert "--recover" in tiny.error("-d", "a.drz")
    assert "bytes 2000 to 2999" in tiny.error("-dq", "--rm", "--recover", "a.drz")
    assert Path("a").read_bytes() == TEXT[:2000] + TEXT[3000:] and Path("a.drz").exists()


def test_groups_of_several_blocks(tiny):
    data = random.Random(1).randbytes(700_000)
    archive = tiny("--group", "300000", data=data)
    assert [tiny.listing(archive)[key] for key in ["groups", "blocks"]] == [3, 7]
    assert tiny("-d", "--range", "299999:140000", data=archive) == data[299_999:439_999]
    out = tiny.run("-d", "--recover", data=frames.flipped(archive, 450_000), status=1)[0]
    assert out == data[: 300_000 + (1 << 17)] + data[600_000:]


@pytest.mark.parametrize("to_file", [False, True])
def test_a_quiet_pipe_is_flushed(tiny, to_file):
    words = ["--flush", "0.05", *(["-o", "log.drz"] if to_file else [])]
    with (
        open("out" if to_file else "log.drz", "wb") as out,
        tiny.start(*words, stdout=out) as process,
    ):
        sent = b""
        for line in FERRY.splitlines(keepends=True)[:3]:
            before = size_of("log.drz")
            process.stdin.write(line), process.stdin.flush()
            sent += line
            wait_until(lambda before=before: size_of("log.drz") > before)
            assert tiny.run("-dc", "log.drz", status=1)[0] == sent
    assert process.returncode == 0 and tiny("-dc", "log.drz") == sent


@pytest.mark.parametrize(
    "words",
    [
        "--resume", "--resume -c a", "--resume --format 1 a", "--resume -t a",
        "--group 1K --format 1 a",
        "--range 1:2 a", "-d --range 12 a", "-d --range -1:2 a", "-d --range 1:2 --rm a",
        "--recover a", "--flush soon", "--flush -1", "--flush 1 --bare",
    ],
)  # fmt: skip
def test_wrong_usage(tiny, words):
    written("a")
    assert "--help" in tiny.error(*words.split(), status=2)
    assert files_here() == ["a"]
