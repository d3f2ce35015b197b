"""An archive is untrusted: it gets no more memory than the user allows, and fails no other."""

import re
import resource
from pathlib import Path

import pytest
from support import frames
from support.product import FERRY, written

GPT2 = [(1, 2), (0, 1)]
GPT2_BY_FINGERPRINT = [(0, 2), (0xB7123880EEAC, 48), (1023, 12), (0, 1)]


def many_lanes(settings=GPT2):
    """Twenty bytes that ask for 64 lanes of GPT-2, each with a whole window."""
    side = bytes([0b01111110, 0, 0])  # No salt, then the number 63.
    return frames.model_frame(settings, b"\3" + side, size=131072, tokens=100_000, kind=3)


def capped(mebibytes, seconds):
    def apply():
        resource.setrlimit(resource.RLIMIT_AS, (mebibytes << 20,) * 2)
        resource.setrlimit(resource.RLIMIT_CPU, (seconds,) * 2)

    return apply


@pytest.mark.parametrize("settings", [GPT2, GPT2_BY_FINGERPRINT])
def test_a_greedy_archive_is_refused_before_any_model_is_fetched(tiny, hub, settings):
    message = tiny.error("-t", data=many_lanes(settings), preexec_fn=capped(300, seconds=1))
    assert 2500 < int(re.search(r"--memory (\d+)M", message)[1]) < 3300
    assert hub.requests == []


def test_the_size_that_is_named_is_enough(real):
    archive = real("--model", "gpt2", "--lanes", "16", data=FERRY[:400])
    size = re.search(r"--memory (\d+)M", real.error("-d", "--memory", "100M", data=archive))[1]
    with real.start("-d", "--memory", size + "M") as process:
        process.stdin.write(archive + b"\0" * 4096)
        process.stdin.flush()
        assert process.stdout.read(400) == FERRY[:400]
        status = Path(f"/proc/{process.pid}/status").read_text()
    assert int(size) / 2 < int(re.search(r"VmHWM:\s+(\d+)", status)[1]) / 1024 <= int(size)


def test_an_archive_that_exhausts_memory_fails_no_other(real):
    good = written("good.drz", real("--model", "gpt2", data=FERRY[:100]))
    greedy = written("greedy.drz", many_lanes())
    for limit in [[], ["--memory", "8G"]]:
        out, err = real.run("-dc", *limit, greedy, good, status=1, preexec_fn=capped(1500, 120))
        assert out == FERRY[:100]
        assert "greedy.drz" in err and "good.drz" not in err
