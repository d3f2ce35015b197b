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
        self.fault = None
        self.requests = []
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
        return {"HF_ENDPOINT": self.url, "no_proxy": "*", **own}

    def handle_error(self, request, client_address):
        """Clients are killed in mid-download on purpose."""


class Handler(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        hub = self.server
        if hub.fault == "absent":
            self.send_error(404)
        elif self.path != "/storage":
            # As the real one does: announce the hash, and redirect to where the bytes are.
            hub.requests.append(self.path)
            self.send_response(302)
            self.send_header("X-Linked-ETag", f'"{hashlib.sha256(hub.content).hexdigest()}"')
            self.send_header("Location", "/storage")
            self.end_headers()
        else:
            self.send_content(hub)

    def send_content(self, hub):
        half = len(hub.content) // 2
        self.send_response(200)
        self.send_header("Content-Length", len(hub.content))
        self.end_headers()
        self.wfile.write(hub.content[:half])
        hub.half_sent.set()
        hub.go_on.wait(60)
        if hub.fault != "cut":
            self.wfile.write(hub.content[half:][:: -1 if hub.fault == "corrupt" else 1])

    def log_message(self, *_):
        pass
