import json
import signal
import threading
from pathlib import Path

import pytest
from support import frames
from support.hub import NAME
from support.product import FERRY, TINY, written


def cached(program):
    models = map(json.loads, program("--models", "--json").splitlines())
    return [model["name"] for model in models if model["cached"]]


def test_a_hub_model_is_fetched_once_and_then_works_offline(tiny, hub):
    assert Path(tiny("--pull", NAME).decode().strip()).read_bytes() == hub.content
    assert hub.requests == ["/someone/tiny/resolve/main/sub/tiny.gguf"]
    assert cached(tiny) == [NAME]
    tiny.env["HF_HUB_OFFLINE"] = "1"
    assert tiny("-d", "--model", TINY, data=tiny("--model", NAME, data=FERRY)) == FERRY
    assert "HF_HUB_OFFLINE" in tiny.error("--pull", "distilgpt2")
    assert len(hub.requests) == 1


@pytest.mark.parametrize("fault", ["cut", "corrupt", "absent"])
def test_a_bad_download_leaves_nothing(tiny, hub, fault):
    hub.fault = fault
    assert "cannot download" in tiny.error("--model", NAME, written("a"))
    assert cached(tiny) == [] and not Path("a.drz").exists()
    hub.fault = None
    tiny("--model", NAME, "a")


def test_a_preset_must_have_its_own_hash(tiny, hub):
    assert "SHA-256" in tiny.error("--pull", "gpt2")
    assert cached(tiny) == []


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupted_download_never_looks_whole(tiny, hub, number):
    hub.go_on.clear()
    with tiny.start("--pull", NAME) as process:
        assert hub.half_sent.wait(30)
        process.send_signal(number)
        assert process.wait(30) == -number
    assert cached(tiny) == []
    hub.go_on.set()
    assert Path(tiny("--pull", NAME).decode().strip()).read_bytes() == hub.content


def test_two_processes_share_one_download(tiny, hub):
    hub.go_on.clear()
    with tiny.start("--pull", NAME) as first, tiny.start("--pull", NAME) as second:
        assert hub.half_sent.wait(30)
        threading.Timer(0.5, hub.go_on.set).start()
        assert (first.wait(30), second.wait(30)) == (0, 0)
    assert len(hub.requests) == 1


def test_the_hub_s_own_cache_is_reused(tiny, hub):
    written("hf/hub/models--someone--tiny/refs/main", b"abc123")
    written("hf/hub/models--someone--tiny/snapshots/abc123/sub/tiny.gguf", hub.content)
    assert tiny("-d", data=tiny("--model", NAME, data=FERRY)) == FERRY
    assert hub.requests == []


def test_an_archive_starts_no_download_but_a_preset_s(tiny, hub):
    del tiny.env["DRIFTZIP_MODEL"]
    assert "missing model" in tiny.error("-d", data=tiny("--model", TINY, data=FERRY))
    preset = frames.model_frame([(2, 2), (0, 1)])
    tiny("-l", data=preset)
    assert hub.requests == []
    tiny.error("-d", data=preset)
    assert hub.requests == ["/distilbert/distilgpt2/resolve/main/model.safetensors"]


def test_a_model_changed_in_place_is_noticed(tiny):
    model = written("model.gguf", TINY.read_bytes())
    archive = tiny("--model", model, data=FERRY)
    model.write_bytes(frames.flipped(model.read_bytes(), -100))
    assert "wrong model" in tiny.error("-d", "--model", model, data=archive)
    model.write_bytes(TINY.read_bytes()[:-1000])
    assert "model" in tiny.error("--model", model, data=FERRY)
