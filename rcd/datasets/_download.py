"""Bring a URL's bytes to disk over HTTP, resuming after a cut.

Each reply is written to a part that is named after the version which it carries. So two versions
are never spliced, and a page that answers in place of the file overwrites none of it.
"""

import gzip
import hashlib
import os
import re
import shutil
import zlib
from collections.abc import Mapping
from contextlib import suppress
from email.utils import parsedate_to_datetime
from functools import cached_property
from pathlib import Path

import requests
from urllib3 import HTTPResponse, Retry
from urllib3.exceptions import HTTPError

from rcd._support.files import atomic_write, require_space
from rcd.datasets._text import byte_bar

TIMEOUT = (10.0, 30.0)  # seconds to connect, and of silence after that
RETRY = Retry(
    total=3,
    backoff_factor=0.5,
    status_forcelist=(408, 429, 500, 502, 503, 504),
    raise_on_status=False,
    retry_after_max=60,  # seconds; a longer wait would seem to hang the program
)
_FRUITLESS = 3  # replies in a row that get no further, after which we give up
_CLOCK_SLACK = 60.0  # seconds by which a server's clock and its disk's may differ
_BLOCK = 2**16  # bytes received at once, and so the most that a cut can lose


class Reply:
    """What a server sent: the bytes from `start` to `end` of the version that `part` holds."""

    def __init__(self, response: requests.Response, url: str, folder: Path) -> None:
        self.body = response.raw
        self.headers = response.headers
        self.start = 0
        self.total = self.body.length_remaining
        self.ranged = response.status_code == requests.codes.partial_content
        if self.ranged:
            span = re.match(r"(?i)bytes (\d+)-\d+/(\d*)", self.headers.get("Content-Range", ""))
            if not span:
                raise requests.RequestException("the server did not say which bytes it sent")
            self.start = int(span[1])
            self.total = int(span[2]) if span[2] else None
        self.end = self.start
        self.validator = _strong_validator(self.headers)
        self.part = _part(folder, url, self.validator or self.total)
        if self.total is not None and self.total < size(self.part):  # so the validator is false
            self.validator = None
            self.part = _part(folder, url, self.total)

    def receive(self, progress: bool) -> bool:
        """Write the body in its place. False if the connection broke."""
        require_space(self.part.parent, (self.total or 0) - size(self.part))
        self.part.touch()
        bar = byte_bar("fetch", self.total, progress, self.start)
        with self.part.open("rb+") as file, bar as advance, suppress(HTTPError):
            file.seek(self.start)
            for block in self.body.stream(_BLOCK, decode_content=False):
                self.end += file.write(block)
                advance(len(block))
            return True
        return False

    def ends_the_file(self, previous_end: int) -> bool:
        """Where the server does not mark the end, it is where two replies in a row stop."""
        if self.total is not None:
            return self.end == self.total
        return (self.body.chunked and not self.ranged) or self.start < self.end == previous_end

    @cached_property
    def decoded(self) -> Path:
        """A file with the Content-Encoding undone; or `part`, if it is in none that we know."""
        coding = self.headers.get("Content-Encoding", "").lower()
        if not any(known in coding for known in HTTPResponse.CONTENT_DECODERS):
            return self.part
        decoded = self.part.with_suffix(".decoded")
        try:
            with atomic_write(decoded) as file, file.open("wb") as out, self.part.open("rb") as raw:
                if coding in ("gzip", "x-gzip"):  # urllib3 would not notice that it is cut short
                    shutil.copyfileobj(gzip.GzipFile(fileobj=raw), out)
                else:
                    body = HTTPResponse(raw, {"Content-Encoding": coding}, preload_content=False)
                    out.writelines(body.stream(_BLOCK, decode_content=True))
        except (HTTPError, EOFError, gzip.BadGzipFile, zlib.error):
            return self.part
        return decoded


def download(url: str, folder: Path, start: int, pinned: bool, progress: bool) -> Reply:
    """Ask for the bytes from `start` on, until a part in `folder` is whole.

    A part is resumed if it has a strong validator, or if the result is `pinned` by a checksum.
    """
    furthest = 0
    previous_end = 0
    fruitless = 0
    while fruitless < _FRUITLESS:
        fruitless += 1
        with _get(url, start) as response:
            if response.status_code == requests.codes.range_not_satisfiable and start:
                start = 0
                continue
            response.raise_for_status()
            reply = Reply(response, url, folder)
            resumable = pinned or reply.validator
            if reply.start <= (size(reply.part) if resumable else 0):
                if reply.receive(progress) and reply.ends_the_file(previous_end):
                    os.truncate(reply.part, reply.end)
                    return reply
                previous_end = reply.end
        if previous_end > furthest:
            furthest = previous_end
            fruitless = 0
        start = size(reply.part) if resumable else 0
    raise requests.ConnectionError(f"the connection keeps breaking, after {furthest:,} bytes")


def size(part: Path) -> int:
    return part.stat().st_size if part.exists() else 0


def _part(folder: Path, url: str, version: object) -> Path:
    label = hashlib.blake2b(f"{url} {version}".encode(), digest_size=8).hexdigest()
    return folder / f"{label}.part"


def _get(url: str, start: int) -> requests.Response:
    headers = {"Accept-Encoding": "identity"}
    if start:  # asking again for the last byte keeps the range valid even if the part is whole
        headers["Range"] = f"bytes={start - 1}-"
    with requests.Session() as session:
        for scheme in "http://", "https://":
            session.mount(scheme, requests.adapters.HTTPAdapter(max_retries=RETRY))
        return session.get(url, headers=headers, stream=True, timeout=TIMEOUT)


def _strong_validator(headers: Mapping[str, str]) -> str | None:
    """What changes whenever a byte does (RFC 9110, 8.8.1): a strong ETag, or else an old date.

    A file that was written just before it was sent could change again under the same date.
    """
    if etag := headers.get("ETag"):
        return None if etag.startswith("W/") else etag
    with suppress(KeyError, ValueError, TypeError):
        modified = headers["Last-Modified"]
        age = parsedate_to_datetime(headers["Date"]) - parsedate_to_datetime(modified)
        if age.total_seconds() >= _CLOCK_SLACK:
            return modified
    return None
