import hashlib
import json
import re
import signal
import subprocess
import threading
from pathlib import Path

import pytest
from support import frames
from support.hub import NAME
from support.product import FERRY, MODELS, TINY, written


def cached(program):
    models = map(json.loads, program("--models", "--json").splitlines())
    return [model["name"] for model in models if model["cached"]]


def pulled(program, name=NAME):
    return Path(program("--pull", name).decode().strip())


def damage(path):
    path.write_bytes(frames.flipped(path.read_bytes(), -100))


def cache_files(program, pattern):
    return sorted(Path(program.env["DRIFTZIP_CACHE"]).rglob(pattern))


def test_a_hub_model_is_fetched_once_and_then_works_offline(tiny, hub):
    assert Path(tiny("--pull", NAME).decode().strip()).read_bytes() == hub.content
    assert hub.requests == ["/someone/tiny/resolve/main/sub/tiny.gguf"]
    assert cached(tiny) == [NAME]
    tiny.env["HF_HUB_OFFLINE"] = "1"
    assert tiny("-d", "--model", TINY, data=tiny("--model", NAME, data=FERRY)) == FERRY
    assert "HF_HUB_OFFLINE" in tiny.error("--pull", "distilgpt2")
    assert len(hub.requests) == 1


@pytest.mark.parametrize("fault", ["cut", "corrupt", "absent", "html", "text", 429, 503])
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
    commit = "2290a62682d06624634c1f46a6ad5be0f47f38aa"
    assert hub.requests == [f"/distilbert/distilgpt2/resolve/{commit}/model.safetensors"]


def test_a_model_changed_in_place_is_noticed(tiny):
    model = written("model.gguf", TINY.read_bytes())
    archive = tiny("--model", model, data=FERRY)
    model.write_bytes(frames.flipped(model.read_bytes(), -100))
    assert "wrong model" in tiny.error("-d", "--model", model, data=archive)
    model.write_bytes(TINY.read_bytes()[:-1000])
    assert "model" in tiny.error("--model", model, data=FERRY)


def test_a_busy_hub_is_asked_again_five_times(tiny, hub):
    hub.next_faults = [429, 503, 500, 502, 504]
    assert pulled(tiny).read_bytes() == hub.content
    hub.fault = 503
    assert "503" in tiny.error("--pull", NAME + "@other")
    assert len(hub.requests) == 12


def test_a_missing_file_is_asked_for_once(tiny, hub):
    hub.fault = "absent"
    assert "404" in tiny.error("--pull", NAME)
    assert len(hub.requests) == 1


def test_a_cut_transfer_goes_on_where_it_stopped(tiny, hub):
    hub.next_faults = ["cut"]
    assert pulled(tiny).read_bytes() == hub.content
    assert hub.starts == [0, len(hub.content) // 2]
    assert cache_files(tiny, "*.partial") == []


@pytest.mark.parametrize("since", ["nothing", "html", "no ranges", "new file", "short file", "rot"])
def test_the_next_run_resumes_only_what_is_sound(tiny, hub, since):
    hub.fault = "cut"
    tiny.error("--pull", NAME)
    half = len(hub.content) // 2
    if since == "html":
        hub.fault = since
        assert "HTML" in tiny.error("--pull", NAME)
    elif since == "new file":
        hub.content = (MODELS / "other.gguf").read_bytes()
    elif since == "short file":
        hub.content = b"GGUF"
    elif since == "rot":
        damage(*cache_files(tiny, "*.bytes.partial"))
    hub.fault, hub.starts = since if since == "no ranges" else None, []
    tiny.run("--pull", NAME, status=int(since == "short file"))
    assert [path.read_bytes() for path in cache_files(tiny, "*.gguf")] == [hub.content]
    assert hub.starts == {"nothing": [half], "html": [half], "no ranges": [0]}.get(since, [half, 0])


def test_a_page_that_release_1_cached_is_replaced(tiny, hub):
    written(Path(tiny.env["DRIFTZIP_CACHE"], "models/hf", NAME[3:]), b"<html>")
    assert pulled(tiny).read_bytes() == hub.content


def test_a_model_that_release_1_cached_is_kept(tiny, hub):
    path = written(Path(tiny.env["DRIFTZIP_CACHE"], "models/hf", NAME[3:]), hub.content)
    assert pulled(tiny) == path and hub.requests == []


@pytest.mark.parametrize("source", ["HF_TOKEN", "HF_TOKEN_PATH", "login"])
def test_a_gated_model_needs_a_token(tiny, hub, source):
    hub.token = "made-up"
    assert "HF_TOKEN" in tiny.error("--pull", NAME)
    assert len(hub.requests) == 1
    file = written("hf/token" if source == "login" else "elsewhere", b"made-up\n")
    tiny.env[source] = "made-up" if source == "HF_TOKEN" else str(file)
    assert pulled(tiny).read_bytes() == hub.content


@pytest.mark.parametrize("source", ["HF_TOKEN", "hf/token"])
def test_a_stale_token_is_named_and_does_not_keep_a_public_model_away(tiny, hub, source):
    hub.stale_token, hub.token = "made-up", "another"
    written("hf/token", b"made-up\n")
    tiny.env["HF_TOKEN"] = "made-up" if source == "HF_TOKEN" else ""
    assert re.search(f"the token in \\S*{source} was rejected", tiny.error("--pull", NAME))
    hub.token, hub.next_faults = None, [None, "cut"]
    path, warning = tiny.run("--pull", NAME)
    assert Path(path.decode().strip()).read_bytes() == hub.content
    assert warning.count("rejected") == 1 and source in warning and "made-up" not in warning
    assert len(hub.requests) == 5


def test_the_older_variable_for_working_offline_counts_unless_the_newer_is_set(tiny, hub):
    tiny.env["TRANSFORMERS_OFFLINE"] = "TRUE"
    assert "TRANSFORMERS_OFFLINE is set" in tiny.error("--pull", NAME)
    assert hub.requests == []
    tiny.env["HF_HUB_OFFLINE"] = "0"
    assert pulled(tiny).read_bytes() == hub.content


@pytest.mark.parametrize(
    "variables",
    [
        {"HUGGINGFACE_HUB_CACHE": "there/hub"},
        {"HF_HOME": "$PLACE", "PLACE": "there"},
        {"HF_HUB_CACHE": "${PLACE}ere/hub", "PLACE": "th", "HUGGINGFACE_HUB_CACHE": "elsewhere"},
    ],
)
def test_the_hub_s_own_cache_is_found_as_its_client_finds_it(tiny, hub, variables):
    written("there/hub/models--someone--tiny/refs/main", b"abc123")
    written("there/hub/models--someone--tiny/snapshots/abc123/sub/tiny.gguf", hub.content)
    tiny.env |= {"HF_HUB_CACHE": ""} | variables
    assert pulled(tiny).read_bytes() == hub.content and hub.requests == []


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("360m", "smollm2-360m"),
        ("1.7B", "smollm2-1.7b"),
        ("SmolLM2-135M", "smollm2-135m"),
        ("smolm2-360m", "smollm2-360m"),
        ("gpt-2", "gpt2"),
        ("someone/tiny", "hf:someone/tiny"),
        ("someone/tiny@v2/tiny.gguf", "hf:someone/tiny@v2/tiny.gguf"),
        ("https://huggingface.co/someone/tiny/", "hf:someone/tiny"),
        ("huggingface.co/someone/tiny/blob/main/a.gguf?download=true", "hf:someone/tiny/a.gguf"),
        ("huggingface.co/someone/tiny/tree/v2", "hf:someone/tiny@v2"),
        ("absent.gguf", None),
        ("here/absent", None),
        ("/absent/model", None),
    ],
)
def test_a_name_that_nearly_leads_to_a_model_is_corrected(tiny, hub, typed, meant):
    Path("here").mkdir()
    message = tiny.error("--model", typed, data=FERRY)
    assert "not found" in message and hub.requests == []
    assert re.findall(r"did you mean (\S+)\?", message) == ([meant] if meant else [])


@pytest.fixture
def no_locks(tiny):
    """The cache lies on a file system that has no `flock`."""
    source = "#include <errno.h>\nint flock(int fd, int how) { errno = ENOLCK; return -1; }"
    subprocess.run(["cc", "-shared", "-fPIC", written("shim.c", source.encode())], check=True)
    tiny.env["LD_PRELOAD"] = str(Path("a.out").resolve())


def test_two_processes_share_one_download_without_locks(tiny, hub, no_locks):
    test_two_processes_share_one_download(tiny, hub)
    assert cached(tiny) == [NAME] and cache_files(tiny, "*.claim.lock") == []


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_a_dead_process_does_not_hold_a_cache_without_locks(tiny, hub, no_locks, number):
    test_an_interrupted_download_never_looks_whole(tiny, hub, number)


def test_each_revision_is_a_model_of_its_own(tiny, hub):
    main = pulled(tiny)
    hub.content = (MODELS / "other.gguf").read_bytes()
    assert pulled(tiny, "hf:someone/tiny@v2/sub/tiny.gguf") == pulled(tiny, NAME + "@v2") != main
    assert pulled(tiny, NAME + "@refs/pr/7").read_bytes() == hub.content
    assert [path.split("/")[4] for path in hub.requests] == ["main", "v2", "refs%2Fpr%2F7"]
    assert len({pulled(tiny, name) for name in cached(tiny)}) == len(hub.requests)


def test_every_preset_pins_a_commit(tiny, hub):
    hub.fault = "absent"
    presets = [json.loads(line)["name"] for line in tiny("--models", "--json").splitlines()]
    for name in presets:
        tiny.error("--pull", name)
    assert len(hub.requests) == len(presets) >= 3
    assert all(re.search("/resolve/[0-9a-f]{40}/", path) for path in hub.requests)


def test_a_damaged_download_is_named_or_replaced(tiny, hub):
    path = pulled(tiny)
    damage(path)
    hub.fault = "absent"
    assert f"{path} is damaged" in tiny.error("--rm", "--model", NAME, written("a"))
    assert Path("a").exists()
    hub.fault = None
    assert "was replaced" in tiny.run("--rm", "--model", NAME, "a")[1]
    assert tiny("-dc", "a.drz") == FERRY


@pytest.mark.parametrize("preset", ["gpt2", "smollm2"])
def test_another_file_under_a_preset_s_name_is_not_used(tiny, hub, preset):
    path = written(Path(tiny.env["DRIFTZIP_CACHE"], f"models/{preset}.gguf"), hub.content)
    assert f"{path} is damaged" in tiny.error("--rm", "--model", preset, written("a"))
    assert Path("a").exists()


def test_a_damaged_file_in_the_hub_s_own_cache_is_passed_over(tiny, hub):
    folder = Path("hf/hub/models--someone--tiny").resolve()
    blob = written(folder / "blobs" / hashlib.sha256(hub.content).hexdigest(), hub.content)
    link = written(folder / "snapshots/abc123/sub/tiny.gguf")
    link.unlink()
    link.symlink_to(blob)
    assert pulled(tiny, NAME + "@abc123").resolve() == blob
    damage(blob)
    assert pulled(tiny, NAME + "@abc123").read_bytes() == hub.content


def test_a_damaged_expansion_is_made_again(tiny):
    command = ["--flash-attn", "off", "--model", MODELS / "llama.gguf"]
    archive = tiny(*command, data=FERRY)
    [path] = cache_files(tiny, "*-f16.gguf")
    sound = path.read_bytes()
    damage(path)
    again, warning = tiny.run(*command, data=FERRY)
    assert (again, path.read_bytes()) == (archive, sound) and "was replaced" in warning
