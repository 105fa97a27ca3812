"""A stand-in for the LIBSVM site on loopback, with the faults of real servers."""

import threading
import zlib
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server, path, wanted = self.server, self.path.lstrip("/"), self.headers["Range"]
        server.requests.append((path, wanted))
        if server.errors or path not in server.files:
            return self.send_error(server.errors.pop(0) if server.errors else 404)
        data = server.files[path]
        start = int(wanted.removeprefix("bytes=").rstrip("-")) if wanted and server.ranges else 0
        if start and start >= len(data):
            return self.send_error(416)
        self.send_response(206 if start else 200)
        self.send_header("ETag", f'"{zlib.crc32(data)}"')
        if start:
            self.send_header("Content-Range", f"bytes {start}-{len(data) - 1}/{len(data)}")
        if server.lengths:
            self.send_header("Content-Length", str(len(data) - start))
        self.end_headers()
        cut = server.cuts.pop(0) if server.cuts else None
        with suppress(ConnectionError):
            self.wfile.write(data[start:][:cut])
        if cut is not None and server.hang:
            server.closing.wait()

    def log_message(self, *args):
        pass


@contextmanager
def serve(files, cuts=(), errors=(), ranges=True, lengths=True, hang=False):
    """Serve `files` (path: bytes) at `.url`; `.requests` lists each path and Range asked for.

    The first answers are the statuses in `errors`. The next stop after `cuts` bytes each, and
    then close, or fall silent if `hang`.
    """
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.files, server.cuts, server.errors = files, list(cuts), list(errors)
        server.ranges, server.lengths, server.hang = ranges, lengths, hang
        server.url = f"http://127.0.0.1:{server.server_port}/"
        server.requests, server.closing = [], threading.Event()
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server
        finally:
            server.closing.set()
            server.shutdown()
