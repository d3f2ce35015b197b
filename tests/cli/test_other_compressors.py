"""The flags and files of gzip, xz and zstd: none is misread, and each gets a true answer."""

import gzip
import io
import lzma
import re
import subprocess
import zipfile
from pathlib import Path

import pytest
from support.product import DRIFTZIP, FERRY, ORCHARD, babble, files_here, written

HARMLESS = [
    "--long", "--long=27", "--rsyncable", "--stream-size=9", "--size-hint=9", "--adapt",
    "--adapt=min=1,max=9", "--exclude-compressed", "--check=crc64", "--check=none",
    "--block-size=1M", "--lzma2=preset=6", "--x86", "--sparse", "--no-dictID", "--content-size",
    "--no-content-size", "--compress-literals", "--memlimit-compress=1G", "--no-warn",
    "--zstd=wlog=20", "--auto-threads=logical", "--flush-timeout=0", "--ignore-check",
]  # fmt: skip
HARMFUL = [
    "--max", "--train", "--patch-from=a", "--robot", "--single-stream", "--ascii", "--license",
    "--trace",
]  # fmt: skip


@pytest.mark.parametrize("flag", [*HARMLESS, "--stream-size 9", "--long -T1"])
def test_a_harmless_flag_changes_nothing(plain, flag):
    assert plain.run(*flag.split(), data=FERRY) == (plain(data=FERRY), "")
    assert plain(*flag.split(), "-d", data=plain(data=FERRY)) == FERRY


@pytest.mark.parametrize("flag", HARMFUL)
def test_a_flag_that_cannot_be_ignored_is_refused(plain, flag):
    assert "another compressor's flag" in plain.error(flag, written("1"), status=2)
    assert files_here() == ["1"]


def test_tar_removes_its_files_only_into_an_archive(plain):
    tar = ["tar", "-I", f"{DRIFTZIP} --long"]
    subprocess.run(
        [*tar, "--remove-files", "-cf", "t.drz", written("a")], env=plain.env, check=True
    )
    assert subprocess.check_output([*tar, "-xOf", "t.drz"], env=plain.env) == FERRY


@pytest.mark.parametrize("program", ["gzip", "xz"])
def test_no_flag_in_their_help_is_taken_as_short_for_one_of_ours(plain, program):
    theirs = subprocess.check_output([program, "-H" if program == "xz" else "-h"], text=True)
    ours = set(re.findall(r"--[\w-]+", plain("-H").decode()))
    unknown = set(re.findall(r"--[a-z][\w-]+", theirs)) - ours
    assert unknown
    for flag in unknown:
        assert flag in plain.error(flag, status=2)


def test_our_own_flags_can_still_be_shortened(plain):
    archive = plain("--std", "--sing", "--bas", data=FERRY)
    assert "--max-output" in plain.error("--dec", "--max=10", data=archive)
    assert plain("--long-h") == plain("-H")


def test_the_last_of_c_and_o_wins(plain):
    assert plain("-c", "-o", "named", written("a")) == b""
    assert plain("-o", "other", "-c", "a") == Path("named").read_bytes()
    assert files_here() == ["a", "named"]


def test_compressed_files_are_skipped_on_request(plain):
    for name in ["a.txt", "b.gz", "c.JPG", "gz", "d.gz.txt"]:
        written(f"top/{name}")
    plain("-r", "--rm", "--exclude-compressed", "top")
    kept = [name for name in files_here() if not name.endswith(".drz")]
    assert kept == ["top/b.gz", "top/c.JPG"]


def test_a_list_of_names_saved_on_windows(plain):
    written("a"), written("b c", ORCHARD), written("d\r", b"!")
    names = written("list", b"\xef\xbb\xbfa\r\n\r\nb c\r\nd\r\n")
    assert plain("-d", data=plain("-c", "--filelist", names)) == FERRY + ORCHARD + b"!"


def zipped(data):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("word/document.xml", data)
    return file.getvalue()


@pytest.mark.parametrize(
    "pack, remedy", [(gzip.compress, "gzip -d"), (lzma.compress, "xz -d"), (zipped, "unzip")]
)
def test_a_compressed_input_is_named_as_such(plain, pack, remedy):
    source = written("a", pack(babble(9000)))
    for others in [[], [written("b")], ["--resume"]]:
        said = plain.run("-f", source, *others)[1]
        assert "compressed already" in said and remedy in said and said.count("\n") == 1
    assert remedy in plain.error("-dc", source)
