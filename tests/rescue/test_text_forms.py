"""The rescue decoder reads each textual form of an archive that driftzip reads."""

import base64
import random
import textwrap

import pytest
from driftzip.rescue import command
from driftzip.rescue.side_stream import DecodeError
from support.built_mail import Builder
from support.product import written

CONTENTS = [random.Random(size).randbytes(size) for size in [20, 21, 22, 47, 150, 400]]


def rescue(data, *flags):
    arguments = command.parser().parse_args([str(written("input", data)), *flags])
    return b"".join(command.decode(arguments, lambda _preset: None))


@pytest.fixture
def archives(tiny):
    return [(tiny("--model", "none", "--group", "100", data=x), x) for x in CONTENTS]


def wrapped(text, width, line_end):
    return line_end.join(textwrap.wrap(text.replace("\n", ""), width)) + line_end


def test_base64_in_every_saved_form(tiny, archives):
    for archive, content in archives[:3]:
        text = base64.encodebytes(archive).decode()
        unpadded = text.replace("=", "")
        for form in [
            unpadded.encode(),
            text.encode() + bytes(500),
            base64.b64encode(archive + bytes(5)),
            wrapped(unpadded, 1, "\xa0\t\r\n").encode(),
            *(text.encode(name) for name in ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"]),
        ]:
            assert rescue(form) == rescue(form, "--base64") == tiny("-d", data=form) == content
        assert rescue(2 * text.encode("utf-8-sig")) == 2 * content
        with pytest.raises(DecodeError, match="--base64"):
            rescue(text.encode() + b"-- \n")


def test_base64_in_other_text(tiny, archives):
    (first, one), (second, two) = archives[-2:]
    text = base64.encodebytes(first + second).decode()
    forms = [
        *(
            "Hi, 99 Horses cost $99.\n```\n" + textwrap.indent(text, prefix) + "```\n-- \nRoom 99\n"
            for prefix in ["", ">>> > ", "  Ann> ", "// ", "[9:41] <bo> ", "ann: "]
        ),
        *(
            f"Here: {wrapped(text, width, line_end)}Thanks"
            for width, line_end in [(1, "\n> "), (7, " "), (75, "<br>\n&gt;&nbsp;"), (75, "\\n")]
        ),
        "Hi=0A" + wrapped(text.replace("=", ""), 75, "=\r\n") + "=3D",
        "Hi=0A" + text.replace("=", "=3D").replace("\n", "=20=0A=\n"),
        "<p>" + text.replace("+", "&#43;").replace("/", "&#x2F;") + "</p>",
        "From: Ann\nNotes: " + text,
        f"<{base64.b64encode(first).decode()}> [{base64.b64encode(second).decode()}]",
    ]
    koi8 = "Всем привет!\n".encode("koi8-r") + text.encode()
    for form in [*map(str.encode, forms), forms[1].encode("utf-16"), koi8, first + second]:
        assert rescue(form, "--base64") == tiny("-d", "--base64", data=form) == one + two, form


def test_a_cut_archive_beside_a_sound_one_is_reported(archives):
    sound, text = (base64.encodebytes(archive) for archive, _ in archives[-2:])
    for length in range(4, len(text) - 6, 9):
        with pytest.raises(DecodeError, match="damaged"):
            rescue(b"Hi\n" + text[:length] + b"\n\nand\n" + sound, "--base64")
    with pytest.raises(DecodeError, match="damaged"):
        rescue(base64.encodebytes(archives[0][0] + archives[3][0][:-9]), "--base64")
    with pytest.raises(DecodeError, match="holds none"):
        rescue(b"99 red kites\n", "--base64")


def test_mails_of_random_structure(archives):
    for seed in range(30):
        mail, content = Builder(seed, archives).saved(damaged=False)
        assert rescue(mail, "--base64") == content, seed
    for seed in range(100, 130):
        mail, _ = Builder(seed, archives).saved(damaged=True)
        with pytest.raises(DecodeError):
            rescue(mail, "--base64")


def test_messages_as_text(tiny, capsys):
    flags = ["--message", "--base64"]
    text = tiny("--model", "none", *flags, data=b"Back by six.")
    assert rescue(b"> " + text.replace(b"=", b""), *flags) == b"Back by six."
    flags = ["--message", "--lines"]
    lines = tiny("--model", "none", *flags, data=b"one\n\ntwo\n")
    assert rescue(lines + b"\r\n", *flags) == b"one\n\ntwo\n"
    with pytest.raises(DecodeError, match="1 of the lines"):
        rescue(b"?\n" + lines, *flags)
    assert "line 1 is left out" in capsys.readouterr().err
