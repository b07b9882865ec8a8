"""An HTTP server on loopback that serves a folder as NOAA does, and fails on demand.

    with Mirror(folder) as mirror:
        mirror.fail("ersst.v5.202206.nc", "503", "half")   # its next two answers
        mirror.outage = "503"                              # every answer, until set to None
        fetch(mirror.url)
        mirror.downloads                                   # the names answered with 200

A fault is a status ("404", "503"), a status with Retry-After ("429:1"), "html" (a page with 200),
"half" (the connection drops midway), "short" (half a file, sent as if whole), "drip", "silence", or
"endless:200" (a body without end, with that status).
"""

import hashlib
import threading
from collections import defaultdict, deque
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import urlsplit


class Mirror(ThreadingHTTPServer):
    request_queue_size = 64

    def __init__(self, folder):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.folder = Path(folder)
        self.url = f"http://127.0.0.1:{self.server_port}/"
        self.outage = None
        self.authorization = None  # the header to insist on
        self.requests = []
        self.downloads = []
        self.faults = defaultdict(deque)
        self.stopped = threading.Event()

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.stop()

    def stop(self):
        """Refuse connections from now on."""
        if not self.stopped.is_set():
            self.stopped.set()
            self.shutdown()
            self.server_close()

    def fail(self, name, *faults):
        self.faults[name].extend(faults)


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def handle(self):
        with suppress(ConnectionError):
            super().handle()

    def do_GET(self):
        mirror = self.server
        name = urlsplit(self.path).path.lstrip("/")
        mirror.requests.append(name)
        path = mirror.folder / name
        fault = mirror.faults[name].popleft() if mirror.faults[name] else mirror.outage
        if mirror.authorization not in (None, self.headers["Authorization"]):
            self._answer(401)
        elif fault:
            self._misbehave(fault, path.read_bytes() if path.is_file() else b"CDF\x01")
        elif not path.is_file():
            self._answer(404)
        else:
            body = path.read_bytes()
            etag = f'"{hashlib.sha256(body).hexdigest()}"'
            if self.headers["If-None-Match"] == etag:
                self._answer(304)
            else:
                mirror.downloads.append(name)
                self._answer(200, body, {"ETag": etag})

    def _misbehave(self, fault, body):
        half = body[: len(body) // 2]
        if fault == "html":
            self._answer(200, b"<!DOCTYPE html><h1>Down for maintenance</h1>", {"Content-Type": "text/html"})
        elif fault == "short":
            self._answer(200, half)
        elif fault == "half":
            self._answer(200, half, {"Content-Length": len(body)})
            self.close_connection = True
        elif fault == "drip":
            self._answer(200, b"C", {"Content-Length": 10**6})
            while not self.server.stopped.wait(0.02):
                self.wfile.write(b"D")
        elif fault.startswith("endless"):
            self.send_response(int(fault[-3:]))
            self.send_header("Location", self.path)
            self.end_headers()
            self.close_connection = True
            while not self.server.stopped.is_set():
                self.wfile.write(bytes(1 << 16))
        elif fault == "silence":
            self.server.stopped.wait()
            self.close_connection = True
        else:
            status, _, retry_after = fault.partition(":")
            self._answer(int(status), headers={"Retry-After": retry_after} if retry_after else None)

    def _answer(self, status, body=b"", headers=None):
        self.send_response(status)
        for key, value in {"Content-Length": len(body), **(headers or {})}.items():
            self.send_header(key, value)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass
