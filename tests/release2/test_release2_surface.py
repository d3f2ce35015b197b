"""What release 2 added for programs to rely on, and that each part has its effect.

Later releases may only add to this. tests/release1 has the rest.
"""

import json
import re
import subprocess
from pathlib import Path

import pytest
from support import frames
from support.product import BUILD, DRIFTZIP, FERRY, ROOT, TINY, Program, babble, files_here, written

HERE = Path(__file__).parent
TEXT = FERRY[:300]
MESSAGE = ["--message", "--model", TINY]

# Flags for compressing, and what `-l --json` must then report.
STORED_FLAGS = [
    ("--format 1", {"format_version": 1, "margin": 0.25, "gated_blocks": 0}),
    ("--format 2", {"format_version": 2, "margin": 0.1, "gated_blocks": 1, "groups": 1}),
    ("--format 2 --group 100", {"groups": 3, "blocks": 3, "frames": 1}),
    ("--group 128B", {"groups": 3}),
    ("-D prime", {"primed": True}),
    ("-1", {"overlap": 0}),
    ("-0", {"overlap": 8}),
    ("-e", {"overlap": 16}),
    ("-7 --extreme", {"overlap": 32}),
    ("-22 --ultra", {"overlap": 32}),
    ("--format 2 --fast=3", {"overlap": 0}),
]
WITHOUT_EFFECT = [
    "-n", "--no-name", "-N", "--name", "-C", "--check", "--no-check", "--ultra", "--no-sparse",
    "--synchronous", "--single-thread", "--no-progress", "--to-stdout", "--memory=1G", "--flush=9",
]  # fmt: skip
# Every flag of release 2, which must stay in the long help.
FLAGS = [
    "bare", "base64", "batch", "best", "bucket-code", "buckets", "cache-type", "check", "coder",
    "compress", "cpu", "decompress", "explain", "extreme", "fast", "filelist", "files", "files0",
    "flash-attn", "flush", "force", "format", "gpu-layers", "group", "help", "json", "keep",
    "lanes", "lines", "list", "long-help", "margin", "max-output", "memlimit",
    "memlimit-decompress", "memory", "message", "mismatch", "model", "models", "name", "no-check",
    "no-mix", "no-name", "no-pass-through", "no-progress", "no-repair", "no-sparse", "output",
    "output-dir-flat", "output-dir-mirror", "pass-through", "precision", "prime", "probe",
    "progress", "pull", "quiet", "range", "recover", "recursive", "repair-budget", "resume", "rm",
    "seed", "single-thread", "stdout", "suffix", "synchronous", "test", "threads", "to-stdout",
    "ultra", "uncompress", "verbose", "version", "weights",
]  # fmt: skip


def test_every_flag_is_listed(tiny):
    assert set(FLAGS) <= set(re.findall(r"--([\w-]+)", tiny("--long-help").decode()))
    assert tiny("-H") == tiny("--long-help")


@pytest.mark.parametrize("flags, expected", STORED_FLAGS)
def test_flags_that_shape_the_archive(tiny, flags, expected):
    written("prime", FERRY[300:400])
    listing = tiny.listing(tiny(*flags.split(), data=TEXT))
    assert {key: listing[key] for key in expected} == expected


def test_flags_that_leave_the_archive_alone(plain):
    assert {plain(flag, data=TEXT) for flag in WITHOUT_EFFECT} == {plain(data=TEXT)}


def test_flags_that_name_inputs_and_outputs(plain):
    written("in/a", TEXT)
    plain("-S", ".s", "--filelist", written("list", b"in/a\n"))
    plain("--suffix", ".t", "--files", data=b"in/a\n")
    plain("--output-dir-flat", "flat", "--files0", data=b"in/a\0")
    plain("--output-dir-mirror", "mirror", "--files=list")
    archives = ["flat/a.drz", "in/a.s", "in/a.t", "mirror/in/a.drz"]
    assert files_here() == sorted([*archives, "in/a", "list"])
    assert plain("--uncompress", "--to-stdout", *archives) == TEXT * 4


def test_flags_for_what_is_no_archive(plain):
    assert plain("-d", "--pass-through", data=TEXT) == TEXT
    assert Program(plain.env, [DRIFTZIP.with_name("drzcat")])(data=TEXT) == TEXT
    plain.error("-dcf", "--no-pass-through", data=TEXT)


@pytest.mark.parametrize("flag", ["-M", "--memory", "--memlimit", "--memlimit-decompress"])
def test_the_memory_limit(tiny, flag):
    archive = tiny(data=TEXT)
    assert "memory" in tiny.error("-d", flag, "1M", data=archive)
    assert tiny("-d", flag, "1G", data=archive) == TEXT


def test_the_progress_bar(tiny):
    assert "% of" in tiny.run("-c", "--progress", written("a", TEXT))[1]
    assert tiny.run("-c", "--progress", "--no-progress", "a")[1] == ""


def test_flags_for_messages(tiny):
    text = TEXT[:40]
    short, long = (tiny(*MESSAGE, "--check", bits, data=text) for bits in ["0", "32"])
    assert len(short) + 3 <= len(long) < len(tiny(data=text))
    assert tiny("-d", *MESSAGE, "--check=32", data=long) == text
    lines = tiny(*MESSAGE, "--lines", data=b"the sea\nthe ferry\n")
    assert lines.count(b"\n") == 2
    assert tiny("-d", *MESSAGE, "--lines", data=lines) == b"the sea\nthe ferry\n"


def test_flags_for_long_jobs(plain):
    text = babble(3000)
    archive = plain("--group", "1000", data=text)
    assert plain("-d", "--range", "1500:10", data=archive) == text[1500:1510]
    assert plain("-d", "--range", "2K:", data=archive) == text[2048:]
    assert (
        plain.run("-d", "--recover", data=frames.flipped(archive, 99), status=1)[0] == text[1000:]
    )
    plain("--resume", "--group", "1000", written("a", text))
    assert Path("a.drz").read_bytes() == archive and "finished" in plain.run("--resume", "a")[1]
    with plain.start("--flush", "0") as process:
        process.stdin.write(TEXT), process.stdin.flush()
        assert plain.run("-d", data=process.stdout.read1(), status=1)[0] == TEXT


def test_json_keys(tiny):
    listing = tiny.listing(tiny(data=TEXT))
    assert type(listing["groups"]) is type(listing["gated_blocks"]) is int
    report = json.loads(tiny("--probe", "--json"))
    assert {key: type(x) for key, x in report["margins"].items()} == dict.fromkeys(
        ["race", "bucket", "pmatic"], float
    )
    assert type(report["setups"][0]["context"]) is int
    tiny("--probe", "-o", "record")
    assert {"window", "deep_steps"} <= set(json.loads(Path("record").read_text()))
    presets = {json.loads(line)["name"] for line in tiny("--models", "--json").splitlines()}
    assert {"smollm2-135m", "smollm2-360m", "smollm2-1.7b"} <= presets


def test_a_probe_record_of_release_2_is_still_read(tiny):
    report = json.loads(tiny("--probe", "--json", HERE / "probe_record.json"))
    assert report["worst"] < 0.05 and report["setups"][0]["context"] == 64


@pytest.mark.parametrize(
    "compiler, source", [("cc -std=c99", "program.c"), ("c++ -std=c++20", "program.cpp")]
)
def test_a_program_for_release_2_builds_and_runs(tiny, compiler, source):
    library = BUILD / "src"
    flags = [f"-I{ROOT}/include", f"-L{library}", f"-Wl,-rpath,{library}", "-ldriftzip"]
    subprocess.run([*compiler.split(), "-Werror", HERE / source, *flags], check=True)
    assert subprocess.check_output(["./a.out"], env=tiny.env) == b"as in release 2\n"
