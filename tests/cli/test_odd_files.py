"""Sources that are not what their size says, long names, and file systems that lack a call."""

import os
import subprocess
from pathlib import Path

import pytest
from support.hub import NAME
from support.product import FERRY, ORCHARD, ROOT, Program, babble, files_here, written


@pytest.mark.parametrize("words", [["--resume"], []])
@pytest.mark.parametrize("name", ["/proc/version", "/proc/filesystems"])
def test_a_source_whose_size_is_not_known_is_read_to_its_end(plain, words, name):
    plain(*words, name, "-o", "a.drz")
    assert plain("-dc", "a.drz") == Path(name).read_bytes() != b""


def test_an_empty_archive_does_not_pass_for_that_of_such_a_source(plain):
    written("a.drz", plain(data=b""))
    assert "already exists" in plain.error("--resume", "/proc/version", "-o", "a.drz")


def test_resuming_starts_where_standard_input_stands(plain):
    with written("a").open("rb", buffering=0) as source:
        source.seek(100)
        plain("--resume", "-o", "b.drz", stdin=source)
    assert plain("-dc", "b.drz") == FERRY[100:]


def run_while(tiny, hub, change, *words):
    """Changes the source while the program, which has read its start, waits for its model."""
    hub.go_on.clear()
    with tiny.start(*words, "--model", NAME, "a") as process:
        assert hub.half_sent.wait(60)
        with open("a", "r+b") as source:
            change(source)
        hub.go_on.set()
        return process.wait(120), process.stderr.read().decode()


def append(source):
    source.seek(0, os.SEEK_END)
    source.write(ORCHARD)


@pytest.mark.parametrize("words", [["--resume"], []])
def test_a_source_that_grows_is_read_to_its_end_or_reported(tiny, hub, words):
    written("a")
    status, said = run_while(tiny, hub, append, *words)
    assert status == 0 and "it grew" in said and tiny("-dc", "a.drz") == FERRY


@pytest.mark.parametrize("words", [["--resume"], ["--resume", "--group", "500"], ["--rm"]])
@pytest.mark.parametrize("change", [lambda file: file.truncate(9), lambda file: file.write(b"#")])
def test_a_source_that_is_rewritten_is_reported(tiny, hub, words, change):
    written("a")
    status, said = run_while(tiny, hub, change, *words)
    assert status == 1 and "has changed meanwhile" in said and Path("a").exists()


@pytest.mark.parametrize("name", ["n" * 243, "n" * 244, "n" * 251, "é" * 125])
def test_resuming_takes_any_name_that_its_archive_can_have(plain, name):
    plain("--resume", "--rm", written(name))
    plain("--resume", "--rm", "-d", name + ".drz")
    assert files_here() == [name] and Path(name).read_bytes() == FERRY


@pytest.fixture(scope="module")
def poor_file_system(tmp_path_factory):
    library = tmp_path_factory.mktemp("preload") / "poor_file_system.so"
    source = ROOT / "tests/support/poor_file_system.c"
    subprocess.run(["cc", "-shared", "-fPIC", "-o", library, source], check=True)
    return str(library)


@pytest.mark.parametrize("calls", ["link", "renameat2", "link renameat2 flock"])
def test_a_file_system_without_links_or_exclusive_renames(plain, poor_file_system, calls):
    poor = Program(plain.env | {"LD_PRELOAD": poor_file_system, "REFUSED_CALLS": calls})
    text = babble(200_000)
    written("a", text).chmod(0o640)
    poor("--rm", "a")
    assert Path("a.drz").stat().st_mode & 0o777 == 0o640
    poor("-d", "--resume", "a.drz")
    assert "already exists" in poor.error(written("a", text))
    poor("-f", "--flush", "0", "-o", "a.drz", data=text)
    assert files_here() == ["a", "a.drz"] and plain("-dc", "a.drz") == text
