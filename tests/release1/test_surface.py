"""What programs written against release 1 rely on. Later releases may only add to these lists."""

import json
import subprocess
from pathlib import Path

import pytest
from support.product import BUILD, FERRY, ROOT, TINY, written

HERE = Path(__file__).parent
TEXT = FERRY[:300]

# Flags for compressing, and what `-l --json` must then report.
STORED_FLAGS = [
    ("-z -k -q -f", {"coder": "race", "mixed": True, "primed": False}),
    ("--compress --keep --quiet --force --verbose -v", {"coder": "race"}),
    ("--coder bucket --mismatch 2 --seed 4", {"coder": "bucket", "margin": 1.387}),
    ("--coder bucket --buckets geometric:4 --bucket-code huffman", {"coder": "bucket"}),
    ("--coder pmatic --margin 0.04", {"coder": "pmatic", "margin": 0.04}),
    ("--coder arithmetic", {"coder": "arithmetic", "margin": 0}),
    ("--coder race --margin=0.4 --lanes 2 --no-mix", {"margin": 0.4, "lanes": 2, "mixed": False}),
    ("--weights float --base64", {"weights": "float"}),
    ("--model none", {"model": "none", "coder": "none", "margin": None}),
    ("--prime prime", {"primed": True}),
]
DECODING_FLAGS = [
    "-d -T 1 --batch 1 --flash-attn on --cache-type f32 --precision f32 --no-repair",
    "--decompress --threads 2 --flash-attn off --cache-type f16 --precision f16 --cpu auto",
    "-d --gpu-layers 0 --repair-budget 4 --max-output 1K --weights native",
]
LISTING_KEYS = {
    **dict.fromkeys(["file", "model", "coder", "weights"], str),
    **dict.fromkeys(["format_version", "original_bytes", "compressed_bytes", "payload_bytes"], int),
    **dict.fromkeys(["tokens", "frames", "blocks", "model_blocks", "lanes"], int),
    **{"window": int, "overlap": int, "margin": float, "mixed": bool, "primed": bool},
}
MODEL_KEYS = {"name": str, "preset": bool, "licence": str, "bytes": int, "cached": bool}
DRIFT_KEYS = {"typical": float, "worst": float}
PROBE_KEYS = {"model": str, "setups": list, "recommended_margin": float, **DRIFT_KEYS}


def assert_has(found, keys):
    assert {key: type(found.get(key)) for key in keys} == keys


@pytest.mark.parametrize("flags, expected", STORED_FLAGS)
def test_flags_that_shape_the_archive(tiny, flags, expected):
    written("prime", FERRY[300:400])
    listing = tiny.listing(tiny(*flags.split(), data=TEXT))
    assert {key: listing[key] for key in expected} == expected


@pytest.mark.parametrize("flags", DECODING_FLAGS)
def test_flags_for_one_run(tiny, flags):
    assert tiny(*flags.split(), data=tiny(data=TEXT)) == TEXT


def test_levels_and_their_long_names(tiny):
    archives = [tiny(f"-{level}", data=TEXT) for level in range(1, 10)]
    assert tiny("-d", data=b"".join(archives)) == TEXT * 9
    assert [tiny("--fast", data=TEXT), tiny("--best", data=TEXT)] == archives[::8]


@pytest.mark.parametrize(
    "flags",
    ["-c -o -r -t -l -h -V", "--stdout --output --recursive --test --list --help --version"],
)
def test_flags_for_files_and_modes(tiny, flags):
    stdout, output, recursive, test, listing, usage, version = flags.split()
    source = written("folder/a", TEXT)
    tiny(source, output, "named")
    assert tiny(stdout, source) == Path("named").read_bytes()
    tiny(recursive, "--rm", "folder")
    assert not source.exists() and tiny(test, "folder/a.drz") == b""
    assert b" 300 " in tiny(listing, "folder/a.drz")
    assert b"Usage" in tiny(usage) and tiny(version).startswith(b"driftzip ")


def test_the_other_modes_and_the_exit_statuses(tiny):
    assert tiny("-d", "--bare", data=tiny("--bare", data=TEXT)) == TEXT
    assert b"ferry" in tiny("--explain", written("a", TEXT)).lower()
    assert Path(tiny("--pull", TINY).decode().strip()).samefile(TINY)
    tiny.error("-d", data=TEXT, status=1)
    tiny.error("--coder", "unknown", status=2)


def test_json_keys(tiny):
    assert_has(tiny.listing(tiny(data=TEXT)), LISTING_KEYS)
    models = [json.loads(line) for line in tiny("--models", "--json").splitlines()]
    assert {"gpt2", "distilgpt2", "smollm2"} <= {model["name"] for model in models}
    assert_has(models[0], MODEL_KEYS | {"path": type(None)})
    report = json.loads(tiny("--probe", "--json"))
    assert_has(report, PROBE_KEYS)
    assert_has(report["setups"][0], DRIFT_KEYS | {"setup": str})


def test_a_probe_record_of_release_1_is_still_read(tiny):
    assert json.loads(tiny("--probe", "--json", HERE / "probe_record.json"))["worst"] < 0.05


@pytest.mark.parametrize(
    "compiler, source", [("cc -std=c99", "program.c"), ("c++ -std=c++20", "program.cpp")]
)
def test_a_program_for_release_1_builds_and_runs(tiny, compiler, source):
    library = BUILD / "src"
    flags = [f"-I{ROOT}/include", f"-L{library}", f"-Wl,-rpath,{library}", "-ldriftzip"]
    subprocess.run([*compiler.split(), "-Werror", HERE / source, *flags], check=True)
    assert subprocess.check_output(["./a.out"], env=tiny.env) == b"as in release 1\n"
