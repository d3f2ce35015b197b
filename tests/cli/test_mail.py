"""Archives inside mail, padding, and texts that only start like an archive."""

import email.message
import email.policy
import json
import textwrap

import pytest
from support.product import FERRY, ORCHARD


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-16-be", "utf-32"])
def test_an_archive_is_found_in_a_reply(tiny, encoding):
    quoted = textwrap.indent(tiny("--base64", data=FERRY).decode(), "> > ")
    mail = f"Grüße, 你好!\n\nOn 9 May 1999, Ann wrote:\n{quoted}\n-- \nBo\n".encode(encoding)
    assert tiny("-d", "--base64", data=mail) == FERRY
    assert "--base64" in tiny.error("-d", data=mail)


def test_a_quoted_printable_body_and_an_attachment_are_both_found(tiny):
    mail = email.message.EmailMessage(email.policy.SMTP)
    mail["Subject"] = "99 Herons"
    body = "Voilà:\n" + tiny("--base64", data=FERRY).decode() + "Ann\n"
    mail.set_content(body, cte="quoted-printable")
    mail.add_attachment(tiny(data=ORCHARD), "application", "octet-stream", filename="a.drz")
    mail.set_boundary("next-part")
    assert tiny("-d", "--base64", data=mail.as_bytes()) == FERRY + ORCHARD


def test_listing_searches_a_mail_as_decoding_does(tiny):
    mail = email.message.EmailMessage(email.policy.SMTP)
    mail.set_content("Here:\n" + textwrap.indent(tiny("--base64", data=FERRY).decode(), "> "))
    mail.add_attachment(tiny(data=ORCHARD), "application", "octet-stream", filename="a.drz")
    listing = json.loads(tiny("-l", "--json", "--base64", data=mail.as_bytes()))
    assert (listing["frames"], listing["original_bytes"]) == (2, len(FERRY + ORCHARD))
    assert "--base64" in tiny.error("-l", data=mail.as_bytes())


def test_a_quoted_bare_message_is_read(tiny):
    quoted = textwrap.indent(tiny("--bare", "--base64", data=ORCHARD).decode(), "> ")
    assert tiny("-d", "--bare", "--base64", data=quoted.encode()) == ORCHARD


@pytest.mark.parametrize("text", [b"99 red kites\n", b"99 Geese\n", "Время\n".encode("koi8-r")])
def test_a_text_that_starts_like_an_archive_is_not_one(tiny, text):
    assert "not a driftzip" in tiny.error("-d", data=text)


def test_zero_padding_is_accepted(tiny):
    padded = tiny(data=FERRY).ljust(10240, b"\0")
    assert tiny("-d", data=2 * padded) == 2 * FERRY


@pytest.mark.parametrize("note", ["Спасибо\n", "ありがとう", "!"])
@pytest.mark.parametrize("size", [30, 31, 32])
def test_recovering_reports_text_after_the_base64(tiny, note, size):
    text = tiny("--model", "none", "--base64", data=FERRY[:size])
    out, err = tiny.run("-d", "--recover", data=text + note.encode(), status=1)
    assert out == FERRY[:size] and "trailing text" in err


def test_recovering_goes_on_after_a_note_between_archives(tiny):
    text = tiny("--model", "none", "--base64", data=FERRY)
    out, _ = tiny.run("-d", "--recover", data=text + "Ещё одно:\n".encode() + text, status=1)
    assert out == 2 * FERRY
