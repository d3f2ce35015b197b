"""A stand-in for the Hugging Face Hub, on the loopback address."""

import hashlib
import http.server
import os
import threading

NAME = "hf:someone/tiny/sub/tiny.gguf"


class Hub(http.server.ThreadingHTTPServer):
    def __init__(self, content):
        super().__init__(("127.0.0.1", 0), Handler)
        self.content = content
        self.files = None  # By name. Without it, every name has `content`.
        self.commits = None  # Files by name, by commit. Every branch is at the last of them.
        self.names_commit_on = "GET"  # Or, as some mirrors do, only on "HEAD".
        self.fault = None
        self.next_faults = []  # One for each of the next requests, before `fault` applies.
        self.current_fault = None
        self.token = None
        self.stale_token = None  # It is refused even where no token is needed.
        self.requests = []
        self.starts = []  # The first byte of each transfer.
        self.half_sent = threading.Event()
        self.go_on = threading.Event()
        self.go_on.set()
        self.url = f"http://127.0.0.1:{self.server_port}"

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=[0.01]).start()
        return self

    def __exit__(self, *_):
        self.go_on.set()
        self.shutdown()
        self.server_close()

    def variables(self, home):
        """What sends a client here, and to no cache or account of the user's."""
        home = os.path.abspath(home)
        own = {"HF_HOME": home, "HF_HUB_CACHE": f"{home}/hub", "HF_TOKEN": ""}
        own |= {"HUGGING_FACE_HUB_TOKEN": "", "HF_TOKEN_PATH": ""}
        return {"HF_ENDPOINT": self.url, "no_proxy": "*", **own}

    def handle_error(self, request, client_address):
        """Clients are killed in mid-download on purpose."""


class Handler(http.server.BaseHTTPRequestHandler):
    """A fault is a status, or "absent", "html", "text", "cut", "corrupt" or "no ranges"."""

    def do_HEAD(self):
        if self.server.commits and self.server.names_commit_on == "HEAD":
            self.reply(200, {"X-Repo-Commit": [*self.server.commits][-1]})
        else:
            self.reply(405)

    def do_GET(self):
        hub = self.server
        if self.path.startswith("/storage/"):
            self.send_content(hub, self.content_of(*self.path.split("/", 3)[2:]))
            return
        hub.requests.append(self.path)
        fault = hub.current_fault = hub.next_faults.pop(0) if hub.next_faults else hub.fault
        revision, name = self.path.split("/", 5)[-2:]
        if hub.commits and revision not in hub.commits:
            revision = [*hub.commits][-1]
        token = (self.headers["Authorization"] or "").removeprefix("Bearer ")
        if (hub.token and token != hub.token) or token == hub.stale_token:
            self.reply(401)
        elif fault == "absent" or self.content_of(revision, name) is None:
            self.reply(404)
        elif isinstance(fault, int):
            self.reply(fault, {"Retry-After": 0})
        elif fault in ["html", "text"]:
            self.reply(200, body=b"\n<!DOCTYPE html><p>Log in" if fault == "html" else b"Log in")
        else:
            # As the real one does: announce the hash, and redirect to where the bytes are.
            sha256 = hashlib.sha256(self.content_of(revision, name)).hexdigest()
            headers = {"X-Linked-ETag": f'"{sha256}"', "Location": f"/storage/{revision}/{name}"}
            if hub.commits and hub.names_commit_on == "GET":
                headers["X-Repo-Commit"] = revision
            self.reply(302, headers)

    def content_of(self, revision, name):
        files = self.server.commits[revision] if self.server.commits else self.server.files
        return self.server.content if files is None else files.get(name)

    def reply(self, status, headers=None, body=b""):
        self.send_response(status)
        for name, value in {"Content-Length": len(body), **(headers or {})}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def send_content(self, hub, content):
        """A cut always comes at the middle of the file, so asking again gains nothing."""
        fault, size = hub.current_fault, len(content)
        ranged = self.headers["Range"] and fault != "no ranges"
        start = int(self.headers["Range"].removeprefix("bytes=").strip("-")) if ranged else 0
        hub.starts.append(start)
        if start >= size:
            self.reply(416)
            return
        half = max(start, size // 2)
        headers = {"Content-Length": size - start, "Retry-After": 0}
        if ranged:
            headers["Content-Range"] = f"bytes {start}-{size - 1}/{size}"
        self.reply(206 if ranged else 200, headers, content[start:half])
        hub.half_sent.set()
        hub.go_on.wait(60)
        if fault != "cut":
            self.wfile.write(content[half:][:: -1 if fault == "corrupt" else 1])

    def log_message(self, *_):
        pass
