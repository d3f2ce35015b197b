import base64
import re
import subprocess
from pathlib import Path

import pytest
from support.product import DRIFTZIP, FERRY, ROOT, TINY, files_here, written

MESSAGE = ["--message", "--model", str(TINY)]
LINES = [*MESSAGE, "--lines"]
CHAT = [
    b"See you at the ferry at 6, bring the tickets",
    b"ok thx, c u l8r",
    b"",
    b"\xff\x04 caf\xe9\r",
]


def test_a_gateway_answers_each_line_before_the_next(tiny):
    with tiny.start(*LINES) as sender, tiny.start("-d", *LINES) as receiver:
        for text in CHAT:
            line = text + b"\n"
            for process in [sender, receiver]:
                process.stdin.write(line), process.stdin.flush()
                line = process.stdout.readline()
            assert line == text + b"\n"
    assert sender.returncode == receiver.returncode == 0


def test_a_line_is_the_base64_of_a_message(tiny):
    long = bytes(range(11, 256))
    for text, line in zip(
        [*CHAT, long], tiny(*LINES, data=b"\n".join([*CHAT, long])).split(), strict=True
    ):
        assert base64.b64decode(line, validate=True) == tiny(*MESSAGE, data=text)


def test_bad_lines_are_reported_and_the_rest_go_on(tiny):
    first, second = tiny(*LINES, "--check", "24", data=b"the sea\nthe ferry\n").split()
    two_lines = tiny(*MESSAGE, "--check=24", "--base64", data=b"a\nb").strip()
    lines = [
        b"\xef\xbb\xbf" + first,
        b"not base64!",
        first[:-4],
        b"",
        two_lines,
        second.rstrip(b"="),
    ]
    written("in", b"\r\n".join(lines))
    said = tiny.error("-d", *LINES, "--check", "24", "in", "-o", "out")
    assert Path("out").read_bytes() == b"the sea\nthe ferry\n"
    assert re.findall(r"line (\d) is left out", said) == ["2", "3", "5"]


def test_files_of_messages_are_verified_before_their_sources_go(tiny):
    names = [written(name, text) for name, text in zip("ab", CHAT, strict=False)]
    tiny(*MESSAGE, "--check", "16", "--rm", *names)
    assert files_here() == ["a.drz", "b.drz"]
    assert "fails its check" in tiny.error("-d", *MESSAGE, "--check", "32", "a.drz")
    assert tiny("-dc", *MESSAGE, "--check", "16", *files_here()) == CHAT[0] + CHAT[1]


def test_check_without_bits_is_still_zstd_s_switch(tiny):
    assert tiny("-d", data=tiny("--check", "-c", written("a", CHAT[0]))) == CHAT[0]


@pytest.mark.parametrize(
    "words",
    ["--lines", "--check 8", "--message --check", "--message --check 33", "--message -l",
     "--message --margin 1", "--message -c a a", "--message --flush 1"],
)  # fmt: skip
def test_wrong_usage(tiny, words):
    assert "--help" in tiny.error(*words.split(), status=2)


def test_a_message_never_falls_back_on_another_model(tiny, hub):
    hub.fault = "absent"
    assert "cannot download" in tiny.error("--message", data=CHAT[0])


def test_real_messages_are_small_and_decode_in_another_setup(default):
    text = b"\n".join(CHAT) + b"\n"
    default.env["DRIFTZIP_MODEL"] = "none"
    sent = default("--message", "--lines", data=text)
    assert len(base64.b64decode(sent.split()[0])) <= len(CHAT[0]) // 3
    assert default("-d", "--message", "--lines", "--flash-attn", "on", data=sent) == text


def test_the_documented_gateway(default):
    (script,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs/messages.md").read_text(), re.S)
    default.env["PATH"] = f"{DRIFTZIP.parent}:{default.env['PATH']}"
    run = subprocess.run(
        ["python3", "-c", script], env=default.env, capture_output=True, check=True
    )
    assert run.stdout.count(b"received: ") == 2


def test_explain_shows_what_a_message_costs(tiny):
    text = b"See you at the ferry"
    shown = tiny("--explain", *MESSAGE, data=text).decode()
    assert re.sub(r"\[\d+\]", "", shown).startswith(text.decode() + "\n")
    # The check and the margin come on top of the ideal cost.
    ideal = int(re.search(r"20 bytes cost (\d+)", shown)[1])
    assert 0 <= len(tiny(*MESSAGE, data=text)) - ideal <= 3
    assert "without --lines" in tiny.error("--explain", *LINES, status=2)
    assert "has no tokens" in tiny.error("--explain", *MESSAGE, data=text * 2000)


def test_a_priming_text_that_is_cut_is_reported_on_both_sides(tiny):
    words = ["--message", "--model", TINY, "--prime", written("long")]
    message, said = tiny.run(*words, data=FERRY[:30])
    assert "its start is left out" in said
    assert tiny.run("-d", *words, data=message) == (FERRY[:30], said)
    written("long", FERRY[:20])
    assert tiny.run(*words, data=FERRY[:30])[1] == ""


def test_a_message_given_without_its_flag_gets_that_flag_suggested(tiny):
    message = tiny("--message", "--model", TINY, data=FERRY[:30])
    assert "--message" in tiny.error("-d", data=message)


def test_rm_says_why_lines_without_a_last_line_end_are_kept(tiny):
    said = tiny.error("--message", "--lines", "--rm", "--model", "none", written("a", b"x\ny"))
    assert "no line end" in said and "changed" not in said
