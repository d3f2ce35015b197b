import http.server
import os
import shutil
import threading
import urllib.request
from pathlib import Path

import browser
import pytest
from support.product import BUILD, TINY

REAL_HUB = os.environ.get("HF_ENDPOINT", "https://huggingface.co")


class Mirror(http.server.ThreadingHTTPServer):
    """The real hub's files, kept in the build folder, from another origin than the page's."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), MirrorHandler)
        self.requests = []
        self.fault = None  # A status, or "corrupt".
        self.go_on = threading.Event()
        self.go_on.set()

    def handle_error(self, request, client_address):
        """Downloads are cancelled on purpose."""


class MirrorHandler(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.path)
        fault = self.server.fault
        kept = BUILD / "hub-mirror" / self.path.strip("/").replace("/", "-")
        if not fault and not kept.exists():
            kept.parent.mkdir(exist_ok=True)
            shutil.move(urllib.request.urlretrieve(REAL_HUB + self.path)[0], kept)
        content = b"not the model" if fault else kept.read_bytes()
        self.send_response(fault if isinstance(fault, int) else 200)
        self.send_header("Access-Control-Allow-Origin", "*")
        self.send_header("Content-Length", len(content))
        self.end_headers()
        self.wfile.write(content[: len(content) // 2])
        self.server.go_on.wait(60)
        self.wfile.write(content[len(content) // 2 :])

    def log_message(self, *_):
        pass


@pytest.fixture(scope="session")
def chromium():
    with browser.chromium() as running:
        yield running


@pytest.fixture
def mirror():
    server = Mirror()
    with browser.serving(server) as server.url:
        yield server
        server.go_on.set()


@pytest.fixture
def page(chromium, mirror):
    """In a new profile. It fails its test on any error in a script."""
    with browser.site(mirror.url) as address, chromium.new_context() as profile:
        page = profile.new_page()
        page.requests, errors = [], []
        profile.on("request", lambda request: page.requests.append(request))
        page.on("pageerror", lambda error: errors.append(error))
        browser.visit(page, address)
        yield page
        assert not errors


@pytest.fixture
def tiny_page(page):
    page.set_input_files("#model-files", TINY)
    return page


@pytest.fixture
def screenshots():
    folder = Path(BUILD, "screenshots")
    folder.mkdir(exist_ok=True)
    return folder
