import base64
import html.parser
import json
import os
import pty
import re
import subprocess
import textwrap
from pathlib import Path

import pytest
from support.product import DRIFTZIP, FERRY, MODELS, ORCHARD, ROOT, babble, files_here, written


def on_terminal(program, *words, stream, status=0):
    """What a run writes to one stream when that is a terminal."""
    ours, theirs = pty.openpty()
    with program.start(*words, **{stream: theirs}) as process:
        os.close(theirs)
        seen = b""
        try:
            while piece := os.read(ours, 4096):
                seen += piece
        except OSError:
            pass  # Linux reports the far end's closing as an error.
    os.close(ours)
    assert process.returncode == status
    return seen


def test_a_file_gets_an_archive_beside_it_and_comes_back(tiny):
    source = written("a b.txt")
    assert tiny.run(source) == (b"", "")
    assert files_here() == ["a b.txt", "a b.txt.drz"]
    source.unlink()
    tiny("-d", "a b.txt.drz")
    assert source.read_bytes() == FERRY
    assert tiny("-t", "a b.txt.drz") == b""


def test_pipes_and_joined_archives(tiny):
    joined = tiny(data=FERRY) + tiny("--model", "none", data=b"") + tiny("-9c", "-", data=ORCHARD)
    assert tiny("-d", data=joined) == FERRY + ORCHARD
    assert tiny("-c", written("a"), written("b", ORCHARD), "-T1")[:2] == joined[:2]
    listing = tiny.listing(joined)
    assert (listing["frames"], listing["original_bytes"]) == (3, len(FERRY + ORCHARD))


def test_listing_needs_no_model_and_reports_the_settings(tiny):
    archive = tiny("--coder", "bucket", "--mismatch", "3.3333", "--lanes", "2", data=FERRY)
    tiny.env["DRIFTZIP_MODEL"] = "absent.gguf"
    listing = tiny.listing(archive)
    expected = {"coder": "bucket", "margin": 2.408, "lanes": 2, "compressed_bytes": len(archive)}
    assert listing | expected == listing
    assert 300 < listing["tokens"] < listing["payload_bytes"] < len(archive)
    assert b"bucket" in tiny("-l", data=archive)


def test_levels_change_the_overlap_and_never_the_margin(tiny):
    for version, overlaps, margin in [("1", [0, 8, 48], 0.25), ("2", [0, 8, 32], 0.1)]:
        archives = [tiny("--format", version, "-3", x, data=FERRY) for x in ["-1", "-5", "--best"]]
        listings = [tiny.listing(archive) for archive in archives]
        assert [listing["overlap"] for listing in listings] == overlaps
        assert {listing["margin"] for listing in listings} == {margin}


def test_recursion_takes_what_suits_the_mode(tiny):
    sources = [written("top/a"), written("top/deep/b", ORCHARD), written("top/deep/empty", b"")]
    assert "-r" in tiny.error("top")
    tiny("-r", "--rm", "top")
    assert files_here() == [f"{source}.drz" for source in sources]
    written("top/stray")
    tiny("-dr", "--rm", "top")
    assert [source.read_bytes() for source in sources] == [FERRY, ORCHARD, b""]


def test_tar_uses_it_as_a_filter(tiny):
    sources = [written("texts/ferry.txt"), written("texts/more/orchard.txt", ORCHARD)]
    tiny.env["PATH"] = f"{DRIFTZIP.parent}:{tiny.env['PATH']}"
    subprocess.run(["tar", "-I", "driftzip", "-cf", "t.drz", "texts"], env=tiny.env, check=True)
    assert tiny.listing(Path("t.drz").read_bytes())["model_blocks"] == 1
    os.mkdir("out")
    subprocess.run(["tar", "-I", "driftzip", "-xf", "t.drz", "-C", "out"], env=tiny.env, check=True)
    assert [("out" / source).read_bytes() for source in sources] == [FERRY, ORCHARD]


@pytest.mark.parametrize(
    "words",
    [
        "--bogus",
        "--margin",
        "--margin -1",
        "--margin 0.1 --mismatch 2",
        "--cpu pentium",
        "-d --explain",
        "--json",
        "-o x a b",
        "--lanes 1000",
        "--output= a",
        "--prime= a",
        "--suffix= a",
        "-S a/b a",
        "--output-dir-flat= a",
        "--output-dir-mirror= a",
        "-c --output-dir-flat out a",
        "--force=perhaps",
        "--memory plenty",
        "-5000000000",
        "--bare -f -o x a b",
    ],
)
def test_wrong_usage_exits_with_2(tiny, words):
    assert "--help" in tiny.error(*words.split(), status=2)


def test_each_failure_has_its_own_message(tiny):
    archive = tiny(data=FERRY)
    assert "truncated" in tiny.error("-d", data=archive[:-5])
    assert "damaged" in tiny.error("-d", data=archive[:50] + b"??" + archive[52:])
    assert "not a driftzip" in tiny.error("-d", data=FERRY)
    assert "not found" in tiny.error("-d", "--model", "absent.gguf", data=archive)
    assert "wrong model" in tiny.error("-d", "--model", MODELS / "other.gguf", data=archive)
    assert "--max-output" in tiny.error("-d", "--max-output", "1K", data=archive)
    assert "--prime" in tiny.error("-d", data=tiny("--prime", written("p", ORCHARD), data=FERRY))
    del tiny.env["DRIFTZIP_MODEL"]
    assert "missing model" in tiny.error("-d", data=archive)


def test_base64_survives_email(tiny):
    text = tiny("--base64", data=FERRY)
    assert base64.b64decode(text) == tiny(data=FERRY)
    rewrapped = "\r\n".join(textwrap.wrap(text.decode().replace("\n", ""), 30)).encode()
    for form in [text, b"\n  " + rewrapped + b"  \r\n", text.strip().rstrip(b"=")]:
        assert tiny("-d", data=form) == FERRY


def test_bare_spends_three_bytes_besides_the_payload(tiny):
    message = tiny("--bare", "--no-mix", data=FERRY[:200])
    framed = tiny("--format", "1", "--no-mix", data=FERRY[:200])
    assert len(message) == tiny.listing(framed)["payload_bytes"] + 3
    assert tiny("-d", "--bare", "--no-mix", data=message) == FERRY[:200]
    assert "check" in tiny.error("-d", "--bare", "--no-mix", data=message[:9] + message[10:])
    text = tiny("--bare", "--base64", data=ORCHARD)
    assert tiny("-d", "--bare", "--base64", data=text) == ORCHARD


def test_terminals_get_a_progress_bar_and_no_binary(tiny):
    source = written("long.txt", babble(20_000))
    assert re.search(
        rb"\[#* *\] +\d+% of 20.0 kB, .* left", on_terminal(tiny, source, stream="stderr")
    )
    assert on_terminal(tiny, "-qf", source, stream="stderr") == b""
    assert on_terminal(tiny, "-c", source, stream="stdout", status=1) == b""


class Page(html.parser.HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.tags, self.text, self.inside = set(), "", False
        self.feed(source)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.inside |= tag == "pre"

    def handle_endtag(self, tag):
        self.inside &= tag != "pre"

    def handle_data(self, data):
        self.text += data if self.inside else ""


def test_explain_keeps_text_as_text(tiny):
    text = textwrap.fill(ORCHARD.decode(), 60) + "\n</pre><script>x()</script> &amp; \x1b[2J\n"
    source = written("<img>.txt", text.encode())
    tiny("--explain", source, "-o", "page.html")
    page = Page(Path("page.html").read_text())
    assert page.text == text.replace("\x1b", "\\x1b")
    assert not page.tags & {"script", "img"}

    coloured = on_terminal(tiny, "--explain", source, stream="stdout")
    assert b"\x1b[38;5" in coloured and b"\x1b[2J" not in coloured
    tiny.env["NO_COLOR"] = "1"
    assert b"\x1b" not in on_terminal(tiny, "--explain", source, stream="stdout")


def test_probe_measures_drift_here_and_against_a_record(tiny):
    report = json.loads(tiny("--probe", "--json"))
    assert len(report["setups"]) >= 3
    assert 0 < report["typical"] < report["worst"] < report["recommended_margin"] <= 0.25

    tiny("--probe", "-o", "record.json")
    record = json.loads(Path("record.json").read_text())
    record["steps"][5][1][3] += 0.5  # As if another machine had thought better of one rival.
    far = json.loads(tiny("--probe", "--json", written("far.json", json.dumps(record).encode())))
    assert far["worst"] == pytest.approx(0.5, abs=0.05)
    assert far["recommended_margin"] > 1
    assert "wrong model" in tiny.error("--probe", "record.json", "--model", MODELS / "other.gguf")
    assert "not a probe record" in tiny.error("--probe", written("other.json", b"[1]"))


def test_help_fits_a_screen(tiny):
    text = tiny("--help").decode()
    assert text.startswith("Examples:")
    assert len(text.splitlines()) <= 24 and max(map(len, text.splitlines())) <= 80
    assert flags_in(text, "--") <= flags_in(tiny("-H").decode(), "--")


def flags_in(text, dashes):
    name = "[a-z][a-z0-9-]*" if dashes == "--" else "[a-zA-Z]"
    return set(re.findall(rf"(?<![\w-]){dashes}{name}(?![\w-])", text))


@pytest.mark.parametrize("name", ["driftzip.1", "driftzip.bash", "_driftzip", "driftzip.fish"])
def test_every_flag_of_the_parser_is_documented(tiny, name):
    # The long help is made from the parser's own table.
    table = "\n".join(re.findall(r"^ {2,6}-.*", tiny("-H").decode(), re.MULTILINE))
    text = (ROOT / "share" / name).read_text().replace("\\-", "-").replace("\\fB", " ")
    if name.endswith(".fish"):
        text = text.replace(" -l ", " --").replace(" -s ", " -")
    assert {"--memory", "--to-stdout", "--margin"} <= flags_in(table, "--") <= flags_in(text, "--")
    if not name.endswith(".bash"):  # Bash offers only the long forms.
        assert {"-D", "-z"} <= flags_in(table, "-") <= flags_in(text, "-")
    assert "drzcat" in text


def test_layers_for_a_gpu_that_is_not_there_are_refused(tiny):
    assert "no GPU was found; leave out --gpu-layers" in tiny.error("--gpu-layers=1", data=FERRY)
    assert tiny("--gpu-layers=0", data=FERRY) == tiny(data=FERRY)


def test_the_help_names_only_models_that_exist(tiny):
    names = {json.loads(line)["name"] for line in tiny("--models", "--json").splitlines()}
    shown = set(re.findall(r"[\w.-]*\d+[mb]\b", (tiny("--help") + tiny("-H")).decode()))
    assert "smollm2-135m" in shown and shown <= names


def test_each_flag_with_a_value_gives_its_default(tiny):
    entries = re.findall(r"^ {2,6}-.* [A-Za-z0-9|]+\n(?: {8}.*\n)+", tiny("-H").decode(), re.M)
    without = [entry.split()[0] for entry in entries if not re.search("Default|No effect", entry)]
    assert without == ["--pull", "--output-dir-mirror", "--filelist", "--flush-timeout"]
