import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote, urlsplit

import pytest

from frischauf_grid._base import http


class _Handler(BaseHTTPRequestHandler):
    """Serves a folder. The server's `faults` are used up one a request."""

    def do_GET(self):
        server = self.server
        server.requests.append(self.path)
        fault = server.faults.pop(0) if server.faults else None
        path = server.folder / unquote(urlsplit(self.path).path)[1:]
        if fault == "silence":
            server.closing.wait(10)
            return
        if isinstance(fault, int) or not path.is_file():
            self.send_error(fault if isinstance(fault, int) else 404)
            return
        body = whole = path.read_bytes()
        if server.ranges and "Range" in self.headers:
            first, last = self.headers["Range"].removeprefix("bytes=").split("-")
            start = int(first) if first else len(whole) - int(last)
            body = whole[start : int(last) + 1 if first and last else None]
            self.send_response(206)
            self.send_header("Content-Range", f"bytes {start}-{start + len(body) - 1}/{len(whole)}")
        else:
            self.send_response(200)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        if self.command == "GET":
            server.sent += len(body)
            self.wfile.write(body[: len(body) // 2] if fault == "cut" else body)

    do_HEAD = do_GET

    def log_message(self, *arguments):
        pass


@pytest.fixture
def server(tmp_path, monkeypatch):
    """A server on loopback for the files in tmp_path, and a client that pauses only briefly."""
    monkeypatch.setattr(http, "PAUSES", (0.01,) * len(http.PAUSES))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), _Handler) as httpd:
        httpd.folder, httpd.url = tmp_path, f"http://127.0.0.1:{httpd.server_port}"
        httpd.ranges, httpd.faults, httpd.requests, httpd.sent = True, [], [], 0
        httpd.closing = threading.Event()
        threading.Thread(target=httpd.serve_forever, args=(0.01,), daemon=True).start()
        yield httpd
        httpd.closing.set()
        httpd.shutdown()
