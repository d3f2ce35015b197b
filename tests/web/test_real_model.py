"""The page with the default model: how it gets it, and trades with the program."""

import base64
import re

import pytest
from browser import choose_file, press, saved_file, visit, wait_until_idle
from playwright.sync_api import expect
from support.product import FERRY, ORCHARD

MESSAGE = "Running late, sorry! I'll meet you at the ferry at six. Can you bring the tickets?"
AS_MESSAGE = ["--message", "--base64"]
DAMAGE_THE_KEPT_MODEL = """async () => {
  const cache = await caches.open("driftzip-models");
  const [key] = await cache.keys();
  const bytes = new Uint8Array(await (await cache.match(key)).arrayBuffer());
  bytes[bytes.length >> 1] ^= 1;
  await cache.put(key, new Response(bytes));
}"""


def compress_text(page, text=MESSAGE):
    page.fill("#text", text)
    press(page, "Compress text")
    return page.input_value("#packed")


def test_archives_and_messages_pass_both_ways(page, mirror, default, screenshots):
    packed = compress_text(page)
    assert len(base64.b64decode(packed + "==")) < len(MESSAGE) / 3
    assert default("-d", *AS_MESSAGE, data=packed.encode()) == MESSAGE.encode()
    assert page.text_content("#tokens") == MESSAGE + " (end)"
    page.get_by_role("option", name="ferry").hover()
    bits = float(re.search(r"cost ([\d.]+) bits", page.text_content("#readout"))[1])
    explained = default("--explain", "--message", data=MESSAGE.encode()).decode()
    assert bits == pytest.approx(int(re.search(r"ferry\[(\d+)", explained)[1]), abs=0.6)
    for name, width in [("desktop", 1000), ("phone", 360)]:
        page.set_viewport_size({"width": width, "height": 600})
        page.screenshot(path=screenshots / f"{name}.png", full_page=True)
        assert page.evaluate("document.documentElement.scrollWidth") == width

    page.fill("#packed", default(*AS_MESSAGE, data="Grüße aus Köln ☀".encode()).decode())
    press(page, "Decompress text")
    assert page.input_value("#text") == "Grüße aus Köln ☀"

    choose_file(page, "ferry.txt", FERRY)
    press(page, "Compress file")
    name, archive = saved_file(page)
    assert name == "ferry.txt.drz" and default.listing(archive)["model"] == "smollm2-135m"
    assert default("-d", "--no-repair", data=archive) == FERRY

    # A new visit finds the model in the browser.
    visit(page, page.url)
    assert "kept in this browser" in page.text_content("#model-name")
    choose_file(page, "orchard.txt.drz", default(data=ORCHARD))
    press(page, "Decompress file")
    assert saved_file(page) == ("orchard.txt", ORCHARD)
    assert len(mirror.requests) == len(set(mirror.requests)) == 3

    # Nothing left the browser but requests for the page's files and the model's.
    page_file = re.escape(page.url) + r"([\w/]+\.(js|css|wasm|json))?"
    model_file = re.escape(mirror.url) + r"/HuggingFaceTB/SmolLM2-135M/resolve/\w{40}/\w+\.\w+"
    sent = [request for request in page.requests if not request.url.startswith("blob:")]
    assert any(request.url.startswith(mirror.url) for request in sent)
    for request in sent:
        assert request.method == "GET" and re.fullmatch(f"{page_file}|{model_file}", request.url)


def test_a_damaged_copy_is_fetched_again_and_copies_can_be_deleted(page, mirror):
    packed = compress_text(page, "ok")
    page.evaluate(DAMAGE_THE_KEPT_MODEL)
    visit(page, page.url)
    assert compress_text(page, "ok") == packed
    assert "is damaged" in page.text_content("#warnings") and len(mirror.requests) == 6
    page.click("summary")
    press(page, "Delete the kept models")
    assert "271 MB to fetch" in page.text_content("#model-name")


@pytest.mark.parametrize(
    ("fault", "cause"), [("corrupt", "SHA-256 is wrong"), (503, "answered 503")]
)
def test_a_bad_download_is_refused(page, mirror, fault, cause):
    mirror.fault = fault
    assert compress_text(page) == ""
    assert re.search(f"{cause}.*; check the network", page.text_content("#error"))
    visit(page, page.url)
    assert "to fetch" in page.text_content("#model-name")


def test_a_download_shows_progress_and_can_be_cancelled(page, mirror):
    mirror.go_on.clear()
    page.fill("#text", MESSAGE)
    page.click("#compress-text")
    expect(page.locator("#progress")).to_have_attribute(
        "value", re.compile(r"0\.\d"), timeout=60_000
    )
    assert "Fetching the model" in page.text_content("#status")
    page.click("#cancel")
    wait_until_idle(page)
    assert page.text_content("#status") == "Cancelled." and page.input_value("#text") == MESSAGE


def test_an_archive_of_release_1_fetches_its_own_model(page, mirror, real):
    choose_file(page, "old.drz", real("--format", "1", data=FERRY[:100]))
    press(page, "Decompress file")
    assert saved_file(page) == ("old", FERRY[:100])
    assert all("/gpt2/" in path for path in mirror.requests)
