"""A server on loopback that behaves as an object store does, and misbehaves when told to."""

import gzip
import socket
import threading
import time
import zlib
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote, urlsplit


class Server(ThreadingHTTPServer):
    """Serves a folder."""

    def __init__(self, folder):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.folder, self.url = folder, f"http://127.0.0.1:{self.server_port}"
        self.faults = []  # used up one a request: a status, (status, headers), "cut" or "silence"
        self.faults_by_name = {}  # the same, for every request of a file
        self.redirects = {}
        self.ranges = True
        self.longest_range = None
        self.absent = 404  # or the bytes of a page that is sent with 200
        self.etag = '"{}"'
        self.heeds_if_match = True
        self.encodes = False  # as a store does whose files were uploaded with gzip
        self.clock_ahead = 0
        self.before_answer = lambda path: None
        self.requests, self.headers_seen, self.connections, self.sent = [], [], [], 0
        self.closing = threading.Event()

    def handle_error(self, request, client_address):
        pass  # clients hang up once they have what they need

    def stop(self):
        """Leave the port closed, as if the network were gone."""
        self.closing.set()
        self.shutdown()
        self.server_close()
        for connection in self.connections:
            with suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)


@contextmanager
def serving(folder):
    server = Server(folder)
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    try:
        yield server
    finally:
        server.stop()


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def setup(self):
        super().setup()
        self.server.connections.append(self.connection)

    def do_GET(self):
        server = self.server
        server.requests.append(self.path)
        server.headers_seen.append(self.headers)
        name = unquote(urlsplit(self.path).path)[1:]
        server.before_answer(name)
        path = server.folder / name
        fault = server.faults.pop(0) if server.faults else server.faults_by_name.get(path.name)
        if fault == "silence":
            server.closing.wait(10)
            self.close_connection = True
        elif isinstance(fault, int | tuple):
            self.answer(*(fault if isinstance(fault, tuple) else (fault, {})))
        elif name in server.redirects:
            self.answer(302, {"Location": server.redirects[name]})
        elif path.is_file():
            self.send_file(path, is_cut=fault == "cut")
        elif isinstance(server.absent, bytes):
            self.answer(200, {}, server.absent)
        else:
            self.answer(server.absent, {})

    do_HEAD = do_GET

    def send_file(self, path, is_cut):
        server, whole = self.server, path.read_bytes()
        headers = {"Last-Modified": super().date_time_string(path.stat().st_mtime)}
        if server.etag:
            headers["ETag"] = etag = server.etag.format(zlib.crc32(whole))
            wanted = self.headers["If-Match"]
            if server.heeds_if_match and wanted and (wanted != etag or etag.startswith("W/")):
                return self.answer(412, {})
        if server.encodes:
            whole, headers["Content-Encoding"] = gzip.compress(whole, mtime=0), "gzip"
        if not server.ranges or "Range" not in self.headers:
            return self.answer(200, headers, whole, is_cut)
        first, last = self.headers["Range"].removeprefix("bytes=").split("-")
        start = int(first) if first else max(len(whole) - int(last), 0)
        body = whole[start : int(last) + 1 if first and last else None][: server.longest_range]
        if not body:
            return self.answer(416, {})
        headers["Content-Range"] = f"bytes {start}-{start + len(body) - 1}/{len(whole)}"
        return self.answer(206, headers, body, is_cut)

    def answer(self, status, headers, body=b"", is_cut=False):
        self.send_response(status)
        for name, value in (headers | {"Content-Length": len(body)}).items():
            self.send_header(name, str(value))
        self.end_headers()
        self.close_connection = is_cut
        if self.command == "GET":
            self.server.sent += len(body)
            self.wfile.write(body[: len(body) // 2] if is_cut else body)

    def date_time_string(self, timestamp=None):
        return super().date_time_string(time.time() + self.server.clock_ahead)

    def log_message(self, *arguments):
        pass
