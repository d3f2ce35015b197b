"""One name on the hub is one commit, whatever the caches hold and wherever its branch moves."""

import json
import shutil
from pathlib import Path

import pytest
from support import checkpoints, frames, tiny_model
from support.product import FERRY, written

REPOSITORY = "hf:someone/tiny"
OLD, NEW = "a" * 40, "b" * 40
THEIR_CACHE = Path("hf/hub/models--someone--tiny")


def commit_files(new):
    """The two commits differ in every file. In each, vocab.json converts unlike tokenizer.json."""
    checkpoint = checkpoints.llama(32)
    checkpoint.tokenizer["pre_tokenizer"]["individual_digits"] = True
    model = checkpoint.tokenizer["model"]
    if new:
        checkpoint.config["rms_norm_eps"] = 2e-5
        checkpoint.tensors["model.norm.weight"][1][5] = 1
        model["merges"].pop()
    texts = {
        "vocab.json": json.dumps(model["vocab"] | {"<|endoftext|>": len(model["vocab"])}),
        "merges.txt": "\n".join(map(" ".join, model["merges"])),
    }
    files = checkpoint.files(shards=2) | {name: text.encode() for name, text in texts.items()}
    return files | {"tokenizer.json": json.dumps(checkpoint.tokenizer, separators=",:").encode()}


FILES = {OLD: commit_files(False), NEW: commit_files(True)}
WEIGHTS = [name for name in FILES[OLD] if "safetensors" in name]


@pytest.fixture(autouse=True)
def two_commits(hub):
    hub.commits = dict(FILES)


def without(files, *names):
    return {name: content for name, content in files.items() if name not in names}


def folder_of(files, folder="model"):
    for name, content in files.items():
        written(Path(folder, name), content)
    return folder


def cached_by_their_tools(commit, names):
    written(THEIR_CACHE / "refs/main", commit.encode())
    folder_of({name: FILES[commit][name] for name in names}, THEIR_CACHE / "snapshots" / commit)


def pulled(program, name=REPOSITORY):
    return Path(program("--pull", name).decode().strip())


def commits_listed(program):
    models = map(json.loads, program("--models", "--json").splitlines())
    return {model["name"]: model.get("commit") for model in models if not model["preset"]}


@pytest.mark.parametrize(
    ("commit", "names"),
    [
        (OLD, []),
        (OLD, ["tokenizer.json"]),
        (OLD, ["config.json", *WEIGHTS]),
        (OLD, ["config.json", "tokenizer.json", *WEIGHTS[::2]]),
        (NEW, ["vocab.json", "merges.txt"]),
        (NEW, [*without(FILES[NEW], "tokenizer.json")]),
    ],
)
def test_a_partial_cache_gives_the_model_that_a_clean_machine_gets(tiny, hub, commit, names):
    cached_by_their_tools(commit, names)
    assert pulled(tiny).read_bytes() == pulled(tiny, folder_of(FILES[NEW])).read_bytes()
    assert commits_listed(tiny) == {REPOSITORY: NEW}
    assert NEW in tiny("--models").decode()
    assert [path.split("/")[4] for path in hub.requests].count("main") == 1
    if commit == NEW:
        assert not {path.split("/")[5] for path in hub.requests[1:]} & set(names)


def test_a_whole_cached_commit_is_recorded_and_another_machine_can_name_it(tiny, hub):
    cached_by_their_tools(OLD, FILES[OLD])
    archive = tiny("--model", REPOSITORY, data=FERRY)
    assert commits_listed(tiny) == {REPOSITORY: OLD} and hub.requests == []
    shutil.rmtree("hf")
    tiny.env["DRIFTZIP_CACHE"] = "clean"
    message = tiny.error("-d", "--model", REPOSITORY, data=archive)
    assert "wrong model" in message and "@COMMIT" in message and NEW in message
    assert tiny("-d", "--model", f"{REPOSITORY}@{OLD}", data=archive) == FERRY


def test_a_cached_vocabulary_serves_alone_only_if_nothing_better_can_be_had(tiny, hub):
    cached_by_their_tools(NEW, without(FILES[NEW], "tokenizer.json"))
    tiny.env["HF_HUB_OFFLINE"] = "1"
    assert "vocab.json" in tiny.run("--pull", REPOSITORY)[1]
    tiny.env["DRIFTZIP_CACHE"] = "another"
    written(THEIR_CACHE / ".no_exist" / NEW / "tokenizer.json", b"")
    assert tiny.run("--pull", REPOSITORY)[1] == ""


@pytest.mark.parametrize("names_commits", [True, False])
def test_a_broken_fetch_is_not_finished_from_a_later_commit(tiny, hub, names_commits):
    def serve(files):
        hub.commits, hub.files = (files, None) if names_commits else (None, [*files.values()][-1])

    serve({OLD: FILES[OLD]})
    hub.next_faults = [None] * 5 + [400]
    assert "400" in tiny.error("--pull", REPOSITORY)
    serve(FILES)
    assert pulled(tiny).read_bytes() == pulled(tiny, folder_of(FILES[NEW])).read_bytes()


@pytest.mark.parametrize("method", ["GET", "HEAD"])
def test_a_damaged_model_comes_back_from_its_own_commit(tiny, hub, method):
    hub.commits, hub.names_commit_on = {OLD: FILES[OLD]}, method
    path = pulled(tiny)
    sound = path.read_bytes()
    path.write_bytes(frames.flipped(sound, -100))
    hub.commits = FILES
    assert pulled(tiny).read_bytes() == sound


@pytest.mark.parametrize("method", ["GET", "HEAD"])
def test_the_parts_of_a_gguf_file_come_from_one_commit(tiny, hub, method):
    hub.names_commit_on = method
    old, new = (tiny_model.split(*tiny_model.gpt2(seed)) for seed in [1, 2])
    name = f"{REPOSITORY}/{next(iter(old))}"
    hub.commits, hub.next_faults = {OLD: old}, [None, None, 400]
    assert "400" in tiny.error("--pull", name)
    hub.commits[NEW] = new
    folder = pulled(tiny, name).parent
    assert {part: (folder / part).read_bytes() for part in old} == old


def test_a_machine_at_an_old_commit_opens_an_archive_of_the_new_one(tiny, hub):
    hub.commits = {OLD: FILES[OLD]}
    own = tiny("--model", REPOSITORY, data=FERRY)
    hub.commits = FILES
    archive = tiny("--model", folder_of(FILES[NEW]), data=FERRY)
    assert tiny("-d", "--model", REPOSITORY, data=archive + own + archive) == 3 * FERRY
    tiny.env["HF_HUB_OFFLINE"] = "1"
    assert tiny("-d", "--model", REPOSITORY, data=archive) == FERRY
    assert tiny("--model", REPOSITORY, data=FERRY) == own


@pytest.mark.parametrize("mixture", ["old tokenizer", "vocab.json"])
def test_an_archive_of_what_release_2_mixed_still_opens(tiny, mixture):
    files = without(FILES[NEW], "tokenizer.json")
    if mixture == "old tokenizer":
        cached_by_their_tools(OLD, ["tokenizer.json"])
        files["tokenizer.json"] = FILES[OLD]["tokenizer.json"]
    archive = tiny("--model", folder_of(files), data=FERRY)
    assert tiny("-d", "--model", REPOSITORY, data=archive) == FERRY
    assert tiny.listing(tiny("--model", REPOSITORY, data=FERRY)) != tiny.listing(archive)


def test_a_conversion_that_release_2_cached_keeps_its_name(tiny, hub):
    path = pulled(tiny)
    Path(f"{path}.commit").unlink()
    hub.requests.clear()
    assert pulled(tiny) == path and hub.requests == []
