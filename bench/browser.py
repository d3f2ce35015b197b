"""Drives the page in build/web with Chromium, served on loopback.

As a program it stands in for driftzip, from standard input to standard output:
browser.py MODEL.gguf [-d] [-v]. The page gets the model from the disk.
"""

import functools
import http.server
import shutil
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from harness import ROOT
from playwright.sync_api import Browser, Page, sync_playwright

SITE = ROOT / "build/web"
PATIENCE_MS = 3_600_000


class Files(http.server.SimpleHTTPRequestHandler):
    def log_message(self, *_: object) -> None:
        pass


@contextmanager
def serving(server: http.server.HTTPServer) -> Iterator[str]:
    """Gives the server's address."""
    threading.Thread(target=server.serve_forever, args=[0.01]).start()
    try:
        yield f"http://127.0.0.1:{server.server_port}"
    finally:
        server.shutdown()
        server.server_close()


@contextmanager
def site(hub: str) -> Iterator[str]:
    """Serves a copy of the page that fetches its models from `hub`."""
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(SITE, folder, dirs_exist_ok=True)
        Path(folder, "hub.json").write_text(f'{{"endpoint": "{hub}"}}')
        handler = functools.partial(Files, directory=folder)
        with serving(http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler)) as address:
            yield address


@contextmanager
def chromium() -> Iterator[Browser]:
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"))


def wait_until_idle(page: Page) -> None:
    page.wait_for_selector("#compress-text[aria-disabled=false]", timeout=PATIENCE_MS)


def visit(page: Page, address: str) -> None:
    page.goto(address)
    wait_until_idle(page)


def press(page: Page, button: str) -> None:
    """Waits for the button's job to end."""
    page.get_by_role("button", name=button, exact=True).click()
    wait_until_idle(page)


def choose_file(page: Page, name: str, content: bytes) -> None:
    page.set_input_files("#file", {"name": name, "mimeType": "text/plain", "buffer": content})


def saved_file(page: Page) -> tuple[str, bytes]:
    with page.expect_download() as download:
        page.click("#save")
    return download.value.suggested_filename, download.value.path().read_bytes()


def main() -> int:
    with site("no-hub") as address, chromium() as browser:
        page = browser.new_page()
        visit(page, address)
        page.set_input_files("#model-files", sys.argv[1])
        choose_file(page, "input", sys.stdin.buffer.read())
        press(page, "Decompress file" if "-d" in sys.argv else "Compress file")
        for part in ["#status", "#warnings", "#error"]:
            print(page.text_content(part), file=sys.stderr)
        if page.text_content("#error"):
            return 1
        sys.stdout.buffer.write(saved_file(page)[1])
    return 0


if __name__ == "__main__":
    sys.exit(main())
