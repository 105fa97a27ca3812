"""A stand-in for the LIBSVM site on loopback, with the faults of real servers."""

import threading
import zlib
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


def strong_etag(data):
    return {"ETag": f'"{zlib.crc32(data)}"'}


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server = self.server
        path = self.path.lstrip("/")
        server.requests.append((path, self.headers["Range"]))
        if server.errors or path not in server.files:
            status = server.errors.pop(0) if server.errors else 404
            return self.begin(status, server.error_fields)
        data = server.files[path]
        fields = server.fields(data)
        start = self.first_byte()
        if start and start >= len(data):
            return self.begin(416, {})
        body = data[start:][: server.longest_range if start else None]
        if start:
            total = len(data) if server.totals else "*"
            fields["Content-Range"] = f"bytes {start}-{start + len(body) - 1}/{total}"
        if server.chunked:
            fields["Transfer-Encoding"] = "chunked"
        elif server.lengths:
            fields["Content-Length"] = len(body)
        self.begin(206 if start else 200, fields)
        self.send(body, server.cuts.pop(0) if server.cuts else None)

    def first_byte(self):
        wanted = self.headers["Range"]
        if not wanted or not self.server.ranges:
            return 0
        return int(wanted.removeprefix("bytes=").rstrip("-"))

    def begin(self, status, fields):
        self.send_response(status)
        for name, value in fields.items():
            self.send_header(name, str(value))
        self.end_headers()

    def send(self, body, cut):
        body = body[:cut]
        if self.server.chunked:
            body = b"%x\r\n%s\r\n" % (len(body), body) + (b"0\r\n\r\n" if cut is None else b"")
        with suppress(ConnectionError):
            self.wfile.write(body)
        if cut is not None and self.server.hang:
            self.server.closing.wait()

    def log_message(self, *args):
        pass


HABITS = {
    "fields": strong_etag,  # the header fields that describe a file's bytes
    "error_fields": {},
    "ranges": True,  # it honours Range
    "longest_range": None,
    "totals": True,  # Content-Range gives the file's size
    "lengths": True,  # it sends Content-Length
    "chunked": False,
    "hang": False,
}


@contextmanager
def serve(files, cuts=(), errors=(), **habits):
    """Serve `files` (path: bytes) at `.url`; `.requests` lists each path and Range asked for.

    The first answers are the statuses in `errors`. The next stop after `cuts` bytes each, and
    then close, or fall silent if `hang`.
    """
    assert habits.keys() <= HABITS.keys()
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        vars(server).update(HABITS | habits, files=files, cuts=list(cuts), errors=list(errors))
        server.url = f"http://127.0.0.1:{server.server_port}/"
        server.requests = []
        server.closing = threading.Event()
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server
        finally:
            server.closing.set()
            server.shutdown()
