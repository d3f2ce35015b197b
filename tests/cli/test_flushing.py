"""--flush: a log that is still being written, and a writer that is stopped or killed."""

import signal
import time
from pathlib import Path

import pytest
from support.product import FERRY, ORCHARD, numbered_lines, wait_until, written


def size_of(name):
    return Path(name).stat().st_size if Path(name).exists() else 0


def send(process, data):
    process.stdin.write(data)
    process.stdin.flush()


def wait_for_handlers(process):
    """Until the program waits for its input, which it does only once it is ready for signals."""
    wait_until(lambda: "poll" in Path(f"/proc/{process.pid}/wchan").read_text())


@pytest.mark.parametrize("flag", ["--flush=0.5", "--flush-timeout=500"])
def test_a_pipe_that_is_never_quiet_is_flushed(plain, flag):
    with plain.start(flag, "-o", "log.drz") as process:
        sent = b""
        while not size_of("log.drz"):
            assert len(sent) < 100_000  # Short of a full block.
            send(process, line := numbered_lines(b"busy", len(sent) // 16, 1))
            sent += line
            time.sleep(0.01)
        flushed = plain.run("-dc", "log.drz", status=1)[0]
        assert flushed and sent.startswith(flushed)
    assert plain("-dc", "log.drz") == sent


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
@pytest.mark.parametrize("words", ["-c", "-o log.drz", "-f -o log.drz - b", "--base64 --format 1"])
def test_a_signal_finishes_the_archive(tiny, number, words):
    written("b")
    with tiny.start("--flush", "1000", *words.split()) as process:
        send(process, FERRY[:200])
        wait_for_handlers(process)
        process.send_signal(signal.SIGSTOP)
        send(process, FERRY[200:300])  # Still in the pipe when the signal comes.
        process.send_signal(number)
        process.send_signal(signal.SIGCONT)
        assert process.wait(120) == -number
        archive = process.stdout.read() or Path("log.drz").read_bytes()
    assert tiny("-d", data=archive) == FERRY[:300]


@pytest.mark.parametrize("version", ["1", "2"])
@pytest.mark.parametrize("later", [b"ok\n", ORCHARD], ids=len)
def test_a_writer_that_was_killed_and_started_again(plain, version, later):
    with open("log.drz", "ab") as log:
        with plain.start("--flush", "0", "--format", version, stdout=log) as process:
            send(process, FERRY)
            wait_until(lambda: size_of("log.drz"))
            process.kill()
        plain("--flush", "0", "--format", version, data=later, stdout=log)
    out, said = plain.run("-dc", "log.drz", status=1)
    assert out == FERRY and "--recover" in said
    assert plain.run("-dc", "--recover", "log.drz", status=1)[0] == FERRY + later


def test_an_output_that_a_flush_has_named_is_never_called_unwritten(plain):
    old = written("old.drz", b"old")
    with plain.start("--flush", "0", "-f", "-o", old, "-", "missing") as process:
        send(process, FERRY)
        wait_until(lambda: old.read_bytes() != b"old")
        said = process.communicate()[1].decode()
    assert process.returncode == 1 and "not written" not in said
    assert "old.drz: written, but it lacks" in said and plain("-dc", old) == FERRY


def test_a_failure_after_a_flush_says_where_the_bytes_are(plain):
    with plain.start("--flush", "0", "-o", "log.drz") as process:
        send(process, FERRY)
        wait_until(lambda: size_of("log.drz"))
        process.send_signal(signal.SIGXCPU)
        assert process.wait(120) == -signal.SIGXCPU
        assert b"What was flushed is in log.drz" in process.stderr.read()
    assert plain.run("-dc", "--recover", "log.drz", status=1)[0] == FERRY
