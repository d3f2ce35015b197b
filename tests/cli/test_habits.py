"""What users of gzip, xz and zstd expect of a command line."""

import os
import random
import re
import resource
import stat
import subprocess
from pathlib import Path

import pytest
from support import frames
from support.product import DRIFTZIP, FERRY, ORCHARD, TINY, Program, babble, files_here, written

ODD_NAMES = [
    "[draft]",
    "[a,b]",
    "[]",
    "a,b",
    "++",
    "--",
    "-x",
    "-7",
    "=a",
    "a=b",
    '"a"',
    " a",
    "%%",
]


@pytest.mark.parametrize("name", ODD_NAMES)
def test_any_name_means_that_file(plain, name):
    decoys = [written(decoy, b"decoy").name for decoy in ["draft", "a", "b"]]
    plain("--rm", *(["--"] if name.startswith("-") else []), written(name))
    assert files_here() == sorted([*decoys, f"{name}.drz"])
    for output in [["-o", name], [f"-o{name}"], [f"--output={name}"], ["--output", name]]:
        plain("-d", *output, "--", f"{name}.drz")
        assert Path(name).read_bytes() == FERRY
        os.unlink(name)


@pytest.mark.parametrize("name", ["[p,q]", "--", "-d"])
def test_any_name_can_be_the_priming_text_or_the_model(tiny, name):
    written(name, ORCHARD)
    archive = tiny("-D", name, data=FERRY)
    assert tiny.listing(archive)["primed"]
    assert tiny("-d", "--prime", written("copy", ORCHARD), data=archive) == FERRY
    written(name, TINY.read_bytes())
    assert tiny("--model", name, data=FERRY) == tiny(data=FERRY)


def test_a_switch_may_carry_a_value(plain):
    plain("--rm=false", "--stdout=no", "--force=0", "--fast=3", written("a"))
    assert files_here() == ["a", "a.drz"]
    plain("--rm=yes", "--force=true", "a")
    assert files_here() == ["a.drz"]


def test_levels(tiny):
    by_level = {level: tiny(f"-{level}", data=FERRY) for level in [1, 5, 7, 9]}
    assert len(set(by_level.values())) == 4
    for words in ["-10", "-12", "-22 --ultra", "-c19", "-19c"]:
        archive, message = tiny.run(*words.split(), data=FERRY)
        assert archive == by_level[9] and "level 9" in message
    for words, level in [("-0", 5), ("-9 -1", 1), ("-9c1", 1), ("-e", 7), ("-9e", 9), ("-q22", 9)]:
        assert tiny.run(*words.split(), data=FERRY) == (by_level[level], "")


def test_the_last_of_z_and_d_wins(plain):
    archive = plain("-d", "-z", data=FERRY)
    assert plain("-z", "--uncompress", "--to-stdout", written("a.drz", archive)) == FERRY
    assert plain("-zt", "a.drz") == b""
    tar = ["tar", "-I", f"{DRIFTZIP} -z"]
    subprocess.run([*tar, "-cf", "t.drz", written("a")], env=plain.env, check=True)
    assert subprocess.check_output([*tar, "-tf", "t.drz"], env=plain.env) == b"a\n"


def test_flags_that_leave_the_archive_as_it_is(plain):
    words = "-n --no-name -N --name -C --check --no-check --no-sparse --synchronous --no-progress"
    more = "-T0 --threads=2 --single-thread -vv -qq -M1G --memlimit=1GiB --memlimit-decompress 1G"
    assert plain.run(*words.split(), *more.split(), data=FERRY) == (plain(data=FERRY), "")


def test_progress_can_be_forced(tiny):
    assert "% of" in tiny.run("--progress", written("a"))[1]
    assert tiny.run("-f", "--progress", "--no-progress", "a")[1] == ""


@pytest.mark.parametrize(
    "data",
    [b"", b"\n", b"1", b"99 red balloons\n", bytes(70_000), b" " * 200_000, FERRY * 900],
    ids=len,
)
def test_dcf_copies_what_is_no_archive(plain, data):
    archive = written("b.drz", plain(data=ORCHARD))
    drzcat = Program(plain.env, [DRIFTZIP.with_name("drzcat")])
    assert plain("-df", data=data) == drzcat(data=data) == data
    assert drzcat(archive, written("a", data), archive) == ORCHARD + data + ORCHARD
    assert plain("-dcf", "--base64", "a") == data
    for words in [["-dc"], ["-tf"], ["-dcf", "--no-pass-through"], ["-df", "-o", "out"]]:
        plain.error(*words, "a")
    assert files_here() == ["a", "b.drz"]


def test_dcf_does_not_copy_a_damaged_archive(plain):
    archive = plain(data=FERRY)
    assert "damaged" in plain.error("-dcf", data=frames.flipped(archive, 40))
    assert "truncated" in plain.error("-dcf", data=archive[:-1])


def test_suffixes(plain):
    plain("-r", "--rm", "-S", ".z", written("top/a").parent)
    plain("--rm", written("top/b", ORCHARD))
    assert "already ends in .z" in plain.error("--suffix=.z", "top/a.z")
    assert "does not end in .drz" in plain.error("-d", "top/a.z")
    assert plain("-dcS.z", "top/a") + plain("-dc", "top/b") == FERRY + ORCHARD
    plain("-dr", "--rm", "--suffix", ".z", "top")
    assert files_here() == ["top/a", "top/b"]


def test_lists_of_names(plain):
    for name in ["a b", "-", "c\nd", "e"]:
        written(name, name.encode())
    one, two = written("one", b"a b\n\n-\n"), written("two", b"e")
    assert plain("-d", data=plain("-c", "--filelist", one, f"--filelist={two}")) == b"a b-e"
    assert plain("-d", data=plain("-c", "--files0", data=b"c\nd\0e\0")) == b"c\nde"
    assert plain("--filelist", written("empty", b""), data=FERRY) == b""
    assert "--files0" in plain.error("--files", data=b"e\0junk")
    assert "absent" in plain.error("--filelist", "absent")
    assert "already read" in plain.error("--prime", "-", data=FERRY)


def test_a_flat_output_folder(plain):
    sources = [written("x/a"), written("y/a", ORCHARD), written("y/b")]
    assert "already exists" in plain.error("--output-dir-flat", "out", *sources)
    assert plain("-dc", "out/a.drz", "out/b.drz") == FERRY + FERRY
    assert "replaced" in plain.run("-f", "--output-dir-flat", "out", *sources)[1]
    plain("-dr", "--output-dir-flat=back/here", "out")
    assert Path("back/here/a").read_bytes() == ORCHARD


def test_a_mirrored_output_folder(plain):
    written("top/.hidden/a").parent.chmod(0o700)
    written("top/b", ORCHARD)
    plain("-r", "--output-dir-mirror", "mid/", "./top/./")
    plain("-dr", "--rm", "--output-dir-mirror", "back", Path("mid").resolve())
    back = Path(f"back{Path.cwd()}/mid/top")
    assert files_here() == [f"{back}/.hidden/a", f"{back}/b", "top/.hidden/a", "top/b"]
    assert (back / "b").read_bytes() == ORCHARD
    assert stat.S_IMODE((back / ".hidden").stat().st_mode) == 0o700
    assert ".." in plain.error("--output-dir-mirror", "mid", "top/../top/b")


def test_several_inputs_join_in_one_output_only_if_all_succeed(plain):
    sources = [written("a"), written("b", ORCHARD * 200), written("c")]
    assert "kept" in plain.run("-f", "--rm", "-o", "all", *sources)[1]
    assert "not written" in plain.error("-f", "-o", "all", "a", "absent")
    assert "one of the inputs" in plain.error("-f", "-o", "c", *sources)
    assert plain("-dc", "all") == b"".join(source.read_bytes() for source in sources)


def test_any_number_of_files_under_a_low_limit_on_descriptors(plain):
    def few_descriptors():
        resource.setrlimit(resource.RLIMIT_NOFILE, (16, 16))

    sources = {written(f"top/{i % 7}/{i}", FERRY[:i]): FERRY[:i] for i in range(150)}
    plain("-r", "--rm", "top", preexec_fn=few_descriptors)
    assert files_here() == sorted(f"{source}.drz" for source in sources)
    for words in ["-tr", "-lr", "-dcr", "-dr"]:
        plain(words, "top", preexec_fn=few_descriptors)
    assert {source: source.read_bytes() for source in sources} == sources


def test_running_out_of_memory_fails_one_input_only(plain):
    def little_memory():
        resource.setrlimit(resource.RLIMIT_DATA, (200 << 20, 200 << 20))

    with open("huge list", "wb") as names:
        names.truncate(1 << 30)  # Sparse, and read whole.
    message = plain.error("--files0=huge list", written("a"), preexec_fn=little_memory)
    assert "huge list: out of memory" in message
    assert plain("-dc", "a.drz") == FERRY


def test_only_what_is_known_to_be_in_place_is_called_sound(plain):
    block = 1 << 17
    data = random.Random(2).randbytes(4 * block)
    archive = plain("--format", "1", data=data)
    second, third = (archive.index(data[i * block :][:32]) for i in [1, 2])
    gapped = written("a.drz", archive[:second] + archive[third:])
    assert f"first {block} bytes are sound" in plain.error("-t", gapped)
    out, message = plain.run("-dc", gapped, status=1)
    assert out[:block] == data[:block] and f"first {block} bytes are sound" in message


def test_verbose_says_under_each_name_what_went_to_zstd(tiny):
    noise = random.Random(3).randbytes(2000)
    lines = tiny.run("-v", written("prose"), written("noise", noise))[1].splitlines()
    assert {line.split(": ")[1] for line in lines if "block" in line} == {"noise"}
    assert "block" in tiny.run("-vf", "noise")[1]


def test_an_archive_that_needs_too_much_memory_fails_alone(tiny):
    modest = written("modest.drz", tiny("--lanes", "1", data=FERRY))
    greedy = written("greedy.drz", tiny("--lanes", "64", data=babble(20_000)))
    size = re.search(r"--memory (\w+)", tiny.error("-t", "-M1K", modest))[1]
    out, message = tiny.run("-dc", "--memory", size, modest, greedy, modest, status=1)
    assert out == FERRY * 2
    assert [line.split(": ")[1] for line in message.splitlines()] == ["greedy.drz"]
