"""Version 2's transforms reach the plain text from each saved form, as Python's codecs write them,
and the plain decoder undoes them."""

import base64
import json
import random
import re
import subprocess
import textwrap
from typing import NamedTuple

import pytest
from driftzip.rescue import charsets
from driftzip.rescue.side import restore_bytes
from driftzip.rescue.side_stream import SideStream
from support.product import BUILD, FERRY, ORCHARD, ROOT

# Each line names some codecs, and has a short model-written text that they can all hold.
LINES = (ROOT / "tests/texts/languages.txt").read_text("utf-8").splitlines()
TEXTS = [line.split("\t")[1] for line in LINES]
FORMS = [(codec, line.split("\t")[1]) for line in LINES for codec in line.split("\t")[0].split()]


class Parts(NamedTuple):
    text: bytes
    side: bytes
    literals: bytes


def candidates(block: bytes) -> list[Parts]:
    """The program's ways to take the block apart, each checked with the plain decoder."""
    output = subprocess.check_output(
        BUILD / "bin/dump_transforms", input=block.hex() + "\n", text=True
    )
    found = [Parts(*map(bytes.fromhex, fields)) for fields in json.loads(output)]
    for parts in found:
        assert restore_bytes(parts.text, SideStream(parts.side), parts.literals, version=2) == block
    return found


def check(block: bytes, text: str | bytes, side_bytes: int = 3) -> None:
    parts = candidates(block)[0]
    assert parts.text == (text.encode() if isinstance(text, str) else text)
    assert len(parts.side) <= side_bytes
    assert not parts.literals


@pytest.mark.parametrize(("codec", "text"), FORMS, ids=[codec for codec, _ in FORMS])
def test_a_short_text_in_a_code_page(codec: str, text: str) -> None:
    check(text.encode(codec), text)


@pytest.mark.parametrize("codec", charsets.WIDE)
@pytest.mark.parametrize("mark", ["", "\ufeff"])
def test_utf16_and_utf32(codec: str, mark: str) -> None:
    for text in TEXTS:
        check((mark + text).encode(codec), text)


@pytest.mark.parametrize("codec", ["gbk", "euc_jp", "shift_jis", *charsets.WIDE])
def test_a_block_that_starts_and_ends_inside_a_character(codec: str) -> None:
    text = 40 * next(text for name, text in FORMS if name == "euc_jp")
    check(text.encode(codec)[1:-1], text[1:-1], side_bytes=14)


def test_bytes_that_are_no_character_cost_little() -> None:
    text = next(text for name, text in FORMS if name == "shift_jis")
    second_code = b"\x87\x90"  # Of "≒", whose usual code is 81 E0.
    check(text.encode("shift_jis") + second_code + b"\n", text + "\n", side_bytes=7)
    check((text + "\ud800" + text).encode("utf-16-le", "surrogatepass"), 2 * text, side_bytes=7)


def test_padding_does_not_hide_a_code_page() -> None:
    check(TEXTS[0].encode("cp1251") + bytes(5000), TEXTS[0], side_bytes=10)


def test_an_unsure_guess_offers_the_others() -> None:
    found = [parts.text.decode(errors="replace") for parts in candidates(b"Mr Ko\xb9 paid")]
    assert "Mr Koš paid" in found
    assert 1 < len(found) == len(set(found)) <= 4
    assert len(candidates(TEXTS[0].encode("koi8_r"))) == len(candidates(FERRY)) == 1


@pytest.mark.parametrize(("number", "codec"), [(5, "cp1251"), (14, "iso8859_2"), (33, "cp949")])
def test_the_tables_agree_with_pythons(number: int, codec: str) -> None:
    page = charsets.code_pages()[number - len(charsets.WIDE)]
    differing = {c for c, code in page.items() if c.encode(codec, "ignore") != code}
    assert differing <= {"\x98"}  # The standard fills a gap in windows-1251.


def test_escapes() -> None:
    for text in TEXTS:
        escaped = json.dumps(text)[1:-1]
        check(escaped.encode(), text)
        capitals = re.sub(r"(?<=\\u)....", lambda digits: digits[0].upper(), escaped)
        check(capitals.encode(), text)
        check((text + escaped + capitals).encode(), 3 * text, side_bytes=8)
    kept = r" \ud83d \u0041 \u00Ea \u12"
    check((r"\u00e9\u00e9" + kept).encode(), "éé" + kept)


def test_base64_of_text_is_decoded_in_place() -> None:
    head, tail = b"Content-Transfer-Encoding: base64\n\n", b"\nBest\n"
    for size in [342, 343, 344]:
        body = FERRY[:size]
        lines = base64.encodebytes(body).strip()
        one_line = base64.b64encode(body)
        narrow = "\n  ".join(textwrap.wrap(one_line.decode(), 64)).encode()
        for form in [lines, one_line, one_line.rstrip(b"="), narrow]:
            check(head + form + tail, head + body + tail, side_bytes=8)
    body = (TEXTS[0] + "\n").replace("\n", "\r\n").encode("koi8_r")
    mail = (head + base64.encodebytes(body)).replace(b"\n", b"\r\n")
    check(mail, head + TEXTS[0].encode() + b"\n\n", side_bytes=14)


def test_base64_of_other_data_goes_to_the_literals() -> None:
    data = random.Random(1).randbytes(3000)
    parts = candidates(FERRY + base64.encodebytes(data) + bytes(500) + data[:900])[0]
    assert data in parts.literals
    assert len(parts.text) < len(FERRY) + 10


def test_what_only_looks_like_base64_stays() -> None:
    source = random.Random(1)
    hashes = "".join(source.randbytes(32).hex() + "\n" for _ in range(9))
    genes = "".join("".join(source.choices("ACGT", k=60)) + "\n" for _ in range(9))
    for text in [hashes, genes, "/usr/share/SomeProgram/Resources/Images/Toolbar/Large/Open"]:
        check(text.encode(), text, side_bytes=0)


def test_several_steps_together() -> None:
    paragraphs = [textwrap.fill(line, 60) for line in ORCHARD.decode().split("\n")]
    check("\n".join(paragraphs).replace("\n", "\r\n").encode("utf-16"), ORCHARD, side_bytes=10)
