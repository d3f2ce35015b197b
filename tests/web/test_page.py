"""The page with the tiny model, picked from the disk."""

import base64
import hashlib
import json
import random
import re

import pytest
from browser import choose_file, press, saved_file, wait_until_idle
from playwright.sync_api import expect
from support.long_texts import log
from support.product import FERRY, MODELS, ROOT, TINY, babble

AS_MESSAGE = ["--message", "--base64", "--model", TINY]
MARKUP = "<img src=x onerror=alert(1)> & <b>the ferry</b>"
DROP = """([name, bytes]) => {
  const dataTransfer = new DataTransfer();
  dataTransfer.items.add(new File([new Uint8Array(bytes)], name));
  document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
}"""
FILES = {
    "empty": b"",
    "noise": random.Random(1).randbytes(3000),
    "windows": FERRY.replace(b"\n", b"\r\n"),
    "utf-16": FERRY.decode().encode("utf-16"),
    "shift-jis": "フェリーは六時に出ます。切符を忘れないでください。\n".encode("shift_jis") * 9,
    "base64": base64.encodebytes(FERRY),
    "blocks": babble(70_000),
    "routed": FERRY * 4,
    "log": log(40_000),
}


def decompress_file(page, archive):
    choose_file(page, "a.drz", archive)
    press(page, "Decompress file")


@pytest.mark.parametrize("kind", FILES)
def test_files_pass_both_ways(tiny_page, tiny, kind):
    choose_file(tiny_page, "a", FILES[kind])
    press(tiny_page, "Compress file")
    assert tiny("-d", data=saved_file(tiny_page)[1]) == FILES[kind]
    decompress_file(tiny_page, tiny(data=FILES[kind]))
    assert saved_file(tiny_page) == ("a", FILES[kind])


@pytest.mark.parametrize(
    "flags", ["--format 1", "--coder bucket", "--coder pmatic", "-9", "--base64"]
)
def test_other_settings_decode(tiny_page, tiny, flags):
    decompress_file(tiny_page, tiny(*flags.split(), data=FERRY))
    assert saved_file(tiny_page)[1] == FERRY


def test_a_dropped_file_is_compressed_and_a_dropped_archive_opened(tiny_page):
    tiny_page.evaluate(DROP, ["a.txt", list(FERRY)])
    wait_until_idle(tiny_page)
    name, archive = saved_file(tiny_page)
    tiny_page.evaluate(DROP, [name, list(archive)])
    wait_until_idle(tiny_page)
    assert saved_file(tiny_page) == ("a.txt", FERRY)


def test_text_and_names_are_never_markup(tiny_page):
    choose_file(tiny_page, MARKUP, MARKUP.encode() + b"\x1b\n" + FERRY)
    press(tiny_page, "Compress file")
    assert tiny_page.text_content("#tokens").startswith(MARKUP + "\\u001b\n")
    assert MARKUP in tiny_page.text_content("#save")
    assert tiny_page.locator("img, b").count() == 0


def test_a_long_text_becomes_an_archive_whose_costs_come_on_request(tiny_page, tiny):
    text = babble(3000).decode()
    tiny_page.fill("#text", text)
    press(tiny_page, "Compress text")
    assert tiny("-d", data=tiny_page.input_value("#packed").encode()) == text.encode()
    assert tiny_page.is_hidden("#costs")
    press(tiny_page, "Show what each token cost")
    assert tiny_page.text_content("#tokens") == text
    tiny_page.fill("#text", "")
    press(tiny_page, "Decompress text")
    assert tiny_page.input_value("#text") == text


def test_a_message_that_starts_like_an_archive_decodes(tiny_page, tiny):
    line = tiny(*AS_MESSAGE, data=b"abbreviations the the").decode()
    assert line.startswith("99")
    tiny_page.fill("#packed", line)
    press(tiny_page, "Decompress text")
    assert tiny_page.input_value("#text") == "abbreviations the the"


def test_bytes_that_a_text_box_would_change_are_offered_as_a_file(tiny_page, tiny):
    tiny_page.fill("#packed", tiny(*AS_MESSAGE, data=b"caf\xe9\r\n").decode())
    press(tiny_page, "Decompress text")
    assert "cannot hold these bytes" in tiny_page.text_content("#warnings")
    assert saved_file(tiny_page)[1] == b"caf\xe9\r\n"


def test_the_keyboard_alone_is_enough(tiny_page):
    keys = tiny_page.keyboard
    keys.press("Tab")
    keys.press("Tab")
    keys.type("the ferry")
    keys.press("Tab")
    keys.press("Enter")
    wait_until_idle(tiny_page)
    for _ in range(6):
        keys.press("Tab")
    expect(tiny_page.locator("#tokens")).to_be_focused()
    keys.press("End")
    assert re.fullmatch(r"The end cost [\d.]+ bits\.", tiny_page.text_content("#readout"))
    keys.press("ArrowLeft")
    assert "y” cost" in tiny_page.text_content("#readout")


def test_a_job_shows_progress_and_the_page_works_after_a_cancel(tiny_page, tiny):
    choose_file(tiny_page, "long", babble(3_000_000))
    tiny_page.click("#compress-file")
    bar = tiny_page.locator("#progress")
    expect(bar).to_have_attribute("value", re.compile(r"0\.\d"), timeout=60_000)
    tiny_page.keyboard.press("Escape")
    wait_until_idle(tiny_page)
    assert tiny_page.text_content("#status") == "Cancelled." and tiny_page.is_hidden("#save")
    decompress_file(tiny_page, tiny(data=FERRY))
    assert saved_file(tiny_page)[1] == FERRY


def test_errors_name_a_cause_and_a_remedy_and_offer_no_file(tiny_page, tiny, tmp_path):
    archive = tiny(data=FERRY)
    (tmp_path / "prime").write_bytes(FERRY)
    flipped = archive[:40] + bytes([archive[40] ^ 1]) + archive[41:]
    for content, words in [
        (FERRY, "not a .*; "),
        (archive[:-9], "truncated.*; "),
        (flipped, "damaged.*; restore"),
        (
            tiny("--prime", tmp_path / "prime", data=FERRY),
            "priming text; open it with the driftzip",
        ),
    ]:
        decompress_file(tiny_page, content)
        assert re.search(words, tiny_page.text_content("#error"), re.I)
        assert tiny_page.is_hidden("#save")
    tiny_page.fill("#packed", "this is not it!")
    press(tiny_page, "Decompress text")
    assert "not base64; have it sent again" in tiny_page.text_content("#error")


def test_a_model_that_is_missing_or_no_model_is_reported(page, tiny, mirror):
    decompress_file(page, tiny(data=FERRY))
    assert re.search("needs gguf:.*; pick that model", page.text_content("#error"))
    page.set_input_files("#model-files", ROOT / "README.md")
    page.fill("#text", "the ferry")
    press(page, "Compress text")
    assert re.search("GGUF.*; ", page.text_content("#error"))
    assert not mirror.requests


def test_frozen_archives_open(tiny_page):
    fixtures = ROOT / "tests/fixtures"
    opened = 0
    for name, facts in json.loads((fixtures / "manifest.json").read_text()).items():
        model = TINY if facts["model"] == "cm" else MODELS / facts["model"]
        if facts["flags"] or "sha256" not in facts or not model.exists():
            continue
        tiny_page.set_input_files("#model-files", model)
        decompress_file(tiny_page, (fixtures / name).read_bytes())
        assert hashlib.sha256(saved_file(tiny_page)[1]).hexdigest() == facts["sha256"], name
        opened += 1
    assert opened > 50
