import contextlib
import json
import os
import random
import resource
import signal
import stat
from pathlib import Path

import pytest
from support import frames
from support.hub import NAME
from support.product import FERRY, ORCHARD, babble, files_here, wait_until, written


def open_files(process):
    for link in Path(f"/proc/{process.pid}/fd").iterdir():
        # A descriptor may close between the listing and this look at it.
        with contextlib.suppress(FileNotFoundError):
            yield link.readlink()


def wait_for_output(process):
    """Until the program has opened its output here, which has no name yet or a temporary one."""

    def opened():
        assert process.poll() is None, "the program ended early"
        names = [path.name for path in open_files(process) if path.parent == Path.cwd()]
        return any(name.endswith("(deleted)") or name.startswith(".driftzip-") for name in names)

    wait_until(opened)


def test_overwrites_only_on_request_and_never_its_input(tiny):
    source, old = written("a"), written("a.drz", b"old")
    assert "-f" in tiny.error(source)
    assert old.read_bytes() == b"old"
    tiny("-f", source)
    assert tiny("-dc", old) == FERRY
    os.link(source, "hard")
    os.symlink(source, "soft")
    for name in ["a", "hard", "soft"]:
        assert "input itself" in tiny.error("-f", source, "-o", name)
    with source.open("ab") as appended:
        assert "input itself" in tiny.error("-c", source, stdout=appended)
    assert source.read_bytes() == FERRY


def test_a_planted_link_is_replaced_and_not_followed(tiny):
    precious = written("precious", ORCHARD)
    os.symlink(precious, "a.drz")
    tiny("-f", written("a"))
    assert precious.read_bytes() == ORCHARD and not Path("a.drz").is_symlink()


def test_skips_odd_files_goes_on_and_exits_with_the_worst_status(tiny):
    os.symlink(written("target"), "link")
    os.link(written("one"), "two")
    written("setuid").chmod(0o4755)
    os.mkfifo("pipe")
    message = tiny.error("link", "one", "setuid", "pipe", "absent", "target")
    assert len(message.splitlines()) == 5
    assert [name for name in files_here() if name.endswith(".drz")] == ["target.drz"]
    tiny("-f", "setuid")
    assert stat.S_IMODE(os.stat("setuid.drz").st_mode) == 0o755


def test_keeps_mode_owner_and_times(tiny):
    source = written("a")
    source.chmod(0o640)
    if os.getuid() == 0:
        os.chown(source, 1234, 5678)
    os.utime(source, ns=(1_000_000_000_123, 2_000_000_000_456))
    before = source.stat()
    tiny("--rm", source)
    tiny("-d", "a.drz")
    after = source.stat()
    for field in ["st_mode", "st_uid", "st_gid", "st_mtime_ns"]:
        assert getattr(after, field) == getattr(before, field)


def test_a_failed_decode_spares_the_old_output_and_offers_the_sound_blocks(tiny):
    data = random.Random(1).randbytes(300_000)
    archive = written("a.drz", frames.flipped(tiny(data=data), -100))
    old = written("a", b"old")
    assert "first 262144 bytes" in tiny.error("-df", "--rm", archive)
    assert files_here() == ["a", "a.drz"] and old.read_bytes() == b"old"
    assert tiny.run("-dc", archive, status=1)[0] == data[:262144]


def test_a_full_disk_is_an_error_and_loses_nothing(tiny):
    source = written("a", random.Random(1).randbytes(50_000))

    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (10_000, 10_000))

    assert "make room" in tiny.error("--rm", source, preexec_fn=small_disk)
    assert "No space" in tiny.error("--rm", source, "-o", "/dev/full")
    with open("/dev/full", "wb") as full:
        for words in [["-c", source], ["--help"], ["--models"]]:
            assert "No space" in tiny.error(*words, stdout=full)
    assert files_here() == ["a"] and Path("/dev/full").is_char_device()


def test_a_closed_pipe_prints_nothing(tiny):
    reading, writing = os.pipe()
    os.close(reading)
    assert tiny.error("-c", written("a"), stdout=writing, status=-signal.SIGPIPE) == ""
    os.close(writing)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
@pytest.mark.parametrize("source", ["a", "-"])
def test_a_signal_leaves_everything_as_it_was(tiny, number, source):
    text = babble(600_000)
    written("a", text)
    old = written("a.drz", b"old")
    with tiny.start("-f9", "--rm", source, "-o", old) as process:
        wait_for_output(process)
        process.send_signal(number)
        assert process.wait(60) == -number
    assert files_here() == ["a", "a.drz"]
    assert (Path("a").read_bytes(), old.read_bytes()) == (text, b"old")


def test_closed_standard_descriptors_do_not_become_files(tiny):
    tiny("-v", written("a"), preexec_fn=lambda: [os.close(fd) for fd in range(3)])
    assert tiny("-dc", "a.drz") == FERRY


def test_rm_deletes_only_what_decodes_in_another_setup(tiny):
    source = written("a")
    for setup in [[], ["--batch", "1"], ["--flash-attn", "on"]]:
        message = tiny.error("-f", "--rm", "--coder", "arithmetic", *setup, source)
        assert "kept" in message and source.read_bytes() == FERRY
    tiny("-f", "--rm", "-k", source)
    tiny("--rm", source, "-o", "/dev/null")
    assert source.exists()
    assert "verified in another setup" in tiny.run("-fv", "--rm", source)[1]
    assert files_here() == ["a.drz"]


@pytest.mark.parametrize("newcomer", [FERRY, ORCHARD], ids=["same bytes", "other bytes"])
def test_rm_keeps_a_file_that_took_the_source_s_place(tiny, hub, newcomer):
    hub.go_on.clear()  # Holds the program, its input open, in the download of its model.
    with tiny.start("--rm", "--model", NAME, written("a")) as process:
        assert hub.half_sent.wait(60)
        written("new", newcomer).rename("a")
        hub.go_on.set()
        assert process.wait(120) == 1
        assert b"changed meanwhile" in process.stderr.read()
    assert files_here() == ["a", "a.drz"]
    assert Path("a").read_bytes() == newcomer
    assert tiny("-dc", "a.drz") == FERRY


def test_control_characters_in_names_stay_text(tiny):
    name = b"a\x1b[2J\n\x7f\xc2\x9b\xff"
    written(os.fsdecode(name))
    outputs = [
        tiny.run("-v", name)[1].encode(),
        tiny.error(name).encode(),
        tiny.error(b"--" + name, status=2).encode(),
        tiny("-l", name + b".drz").split(b"\n", 1)[1],
        tiny("-l", "--json", name + b".drz"),
    ]
    for output in outputs:
        assert output.endswith(b"\n") and output[:-1].decode("ascii").isprintable()
    assert json.loads(outputs[-1])["file"] == "a\x1b[2J\n\x7f\x9b\ufffd.drz"


def test_absurd_parameters_are_refused_under_a_cap_on_memory_and_time(tiny):
    def caps():
        resource.setrlimit(resource.RLIMIT_DATA, (200 << 20, 200 << 20))
        resource.setrlimit(resource.RLIMIT_CPU, (10, 10))

    fingerprint = int(tiny.listing(tiny(data=FERRY))["model"][5:], 16)
    tiny_model = [(0, 2), (fingerprint, 48), (63, 12), (0, 1)]
    for archive in [
        frames.model_frame(tiny_model, size=2**30, tokens=2**29),
        frames.model_frame(tiny_model, size=100, tokens=128),
        frames.model_frame([(0, 2), (fingerprint, 48), (4095, 12), (0, 1)]),
        frames.model_frame([(0, 2), (fingerprint, 48), (0, 12), (0, 1)]),
        frames.model_frame([(1, 2), (1, 1), (0, 2), (2, 3), (15, 4), (0, 2)]),
        frames.model_frame(tiny_model, payload=b"\x04\x7f\xff\xff\xff", kind=3),
        frames.model_frame(tiny_model, payload=b"\xff\xff\x7f", kind=3),
    ]:
        assert "damaged" in tiny.error("-d", "-T1", data=archive, preexec_fn=caps)
