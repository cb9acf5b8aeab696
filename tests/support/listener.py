"""A web server on loopback that keeps what is posted to it."""

import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


class Listener(ThreadingHTTPServer):
    SECRET = "s3cr3t-T0K3N"

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.origin = f"http://127.0.0.1:{self.server_port}"
        self.address = f"{self.origin}/hooks/{self.SECRET}"
        self.statuses = [200]
        """The answers to the next posts. The last one stays."""
        self.posts, self.requests = [], []

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self._answer(200 if self.path.endswith("/health") else self.server.statuses[0])

    def do_POST(self):
        self.server.requests.append((self.path, self.headers))
        self.server.posts.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
        statuses = self.server.statuses
        self._answer(statuses.pop(0) if len(statuses) > 1 else statuses[0])

    def _answer(self, status):
        self.send_response(status)
        self.send_header("Location", "/moved")
        self.send_header("Content-Length", "2")
        self.end_headers()
        self.wfile.write(b"{}")

    def log_message(self, *_):
        pass
