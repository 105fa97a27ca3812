"""Bring a URL's bytes to disk over HTTP, resuming after a cut, by the rules of RFC 9110."""

import gzip
import json
import re
import shutil
import time
import zlib
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from email.utils import parsedate_to_datetime
from pathlib import Path
from typing import Self

import requests
from urllib3 import HTTPResponse, Retry
from urllib3.exceptions import HTTPError, InvalidHeader

from rcd._support.files import atomic_write, require_space
from rcd.datasets._text import byte_bar

TIMEOUT = (10.0, 30.0)  # seconds to connect, and of silence after that
PAUSES = (0.5, 1.0, 2.0)  # before each retry; an attempt that gets further starts them afresh
LONGEST_PAUSE = 60.0  # seconds; a server that asks for more would seem to hang the program
_CLOCK_SLACK = 60.0  # seconds by which a server's clock and its disk's may differ
_BLOCK = 2**16  # bytes received at once, and so the most that a cut can lose


class Failed(Exception):
    """The download failed, and another attempt now would fail alike."""


class _Transient(Failed):
    """Another attempt may succeed, after `wait` seconds at the earliest."""

    def __init__(self, cause: str, wait: float = 0.0) -> None:
        super().__init__(cause)
        self.wait = wait


@dataclass(frozen=True)
class _Version:
    """What a reply says about the file that it is, or is a part of. None is unknown."""

    url: str
    total: int | None  # bytes, before any decoding
    etag: str | None
    modified: str | None
    coding: str | None
    validator: str | None  # a strong one, which changes whenever a byte does

    @classmethod
    def of(cls, url: str, total: int | None, headers: Mapping[str, str]) -> Self:
        coding = headers.get("Content-Encoding", "").strip().lower()
        return cls(
            url=url,
            total=total,
            etag=headers.get("ETag"),
            modified=headers.get("Last-Modified"),
            coding=None if coding in ("", "identity") else coding,
            validator=_strong_validator(headers),
        )

    def is_continued_by(self, later: Self) -> bool:
        """A partial reply must repeat the ETag, and may leave the rest out (section 15.3.7)."""
        optional = [(self.total, later.total), (self.modified, later.modified)]
        return (
            later.etag == self.etag
            and later.coding in (None, self.coding)
            and all(old == new for old, new in optional if None not in (old, new))
        )


class Download:
    """The download of `url` to a hidden file beside `path`, which a later run can resume.

    Two versions of a file are never spliced: resuming needs a strong validator, or else the
    caller's word that the result is `pinned` by a checksum.
    """

    def __init__(self, url: str, path: Path, pinned: bool, progress: bool) -> None:
        self.url = url
        self.pinned = pinned
        self.progress = progress
        self.part = path.with_name(f".{path.name}.part")
        self.origin = path.with_name(f".{path.name}.origin")  # the version that `part` starts
        self.version = self._recall()
        self.resumed = False  # whether `part` joins several replies
        self.framed = False  # whether the server marked the end, so that a cut would show

    @property
    def size(self) -> int:
        """The bytes received so far."""
        return self.part.stat().st_size if self.part.exists() else 0

    @property
    def resumable(self) -> bool:
        """Whether the next attempt will keep them."""
        return bool(self.size and self.version and (self.version.validator or self.pinned))

    @property
    def coding(self) -> str | None:
        """The Content-Encoding that `part` is in, if any."""
        return self.version.coding if self.version else None

    def complete(self) -> None:
        """Try for as long as the attempts get further."""
        pauses = iter(PAUSES)
        furthest = self.size
        while True:
            try:
                return self._attempt()
            except _Transient as error:
                if self.size > furthest:
                    pauses = iter(PAUSES)
                    furthest = self.size
                pause = next(pauses, None)
                if pause is None:
                    raise
                time.sleep(max(pause, min(error.wait, LONGEST_PAUSE)))

    def decode(self) -> None:
        """Undo the Content-Encoding. This comes last, since ranges count the encoded bytes."""
        coding = self.coding
        if coding is None:
            return
        if not set(re.split(r"\s*,\s*", coding)) <= set(HTTPResponse.CONTENT_DECODERS):
            raise ValueError(f"{self.url} answered in the unknown Content-Encoding {coding!r}")
        self.forget()
        try:
            with atomic_write(self.part) as decoded:
                _decode(self.part, coding, decoded)
        except (HTTPError, EOFError, gzip.BadGzipFile, zlib.error):
            raise ValueError(f"{self.url} answered with damaged or truncated {coding}") from None

    def forget(self) -> None:
        """Never resume what has been received."""
        self.version = None
        self.origin.unlink(missing_ok=True)

    def discard(self) -> None:
        """Leave nothing on disk."""
        self.forget()
        self.part.unlink(missing_ok=True)

    def _recall(self) -> _Version | None:
        try:
            version = _Version(**json.loads(self.origin.read_bytes()))
        except (OSError, ValueError, TypeError):
            return None
        return version if version.url == self.url else None

    def _attempt(self) -> None:
        # Asking again for the last byte keeps the range valid even if `part` is complete.
        start = self.size - 1 if self.resumable else 0
        headers = {"Accept-Encoding": "identity"}
        if start:
            headers["Range"] = f"bytes={start}-"
        if start and self.version and self.version.validator:
            headers["If-Range"] = self.version.validator
        try:
            with requests.get(self.url, headers=headers, stream=True, timeout=TIMEOUT) as reply:
                _check_status(reply)
                if reply.status_code == 200:  # the whole file, whatever was asked for
                    self._restart(_Version.of(self.url, reply.raw.length_remaining, reply.headers))
                    self._receive(reply, 0, reply.raw.length_remaining)
                else:
                    self._continue(reply, start)
        except (requests.RequestException, HTTPError) as error:
            raise _Transient(f"the connection failed ({_root_cause(error)})") from None

    def _restart(self, version: _Version) -> None:
        self.part.write_bytes(b"")
        self.origin.write_text(json.dumps(asdict(version)))
        self.version = version
        self.resumed = False

    def _continue(self, reply: requests.Response, start: int) -> None:
        """Take a partial reply, if it is the part that was asked for."""
        field = reply.headers.get("Content-Range", "")
        span = re.fullmatch(rf"bytes {start}-(\d+)/(?:(\d+)|\*)", field, re.IGNORECASE)
        stated = int(span[2]) if span and span[2] else None
        later = _Version.of(self.url, stated, reply.headers)
        if span and not start:
            self._restart(later)
        if not (span and self.version and self.version.is_continued_by(later)):
            self.discard()
            raise _Transient("the file changed on the server")
        self.resumed = start > 0
        total = stated or self.version.total
        self._receive(reply, start, total)
        # With no total, a range may stop early. The end is where the last byte comes back alone.
        if total is None and int(span[1]) > start:
            raise _Transient("the server did not say where the file ends")
        self.framed = True

    def _receive(self, reply: requests.Response, start: int, total: int | None) -> None:
        require_space(self.part.parent, (total or 0) - start)
        with self.part.open("rb+") as file, byte_bar("fetch", total, self.progress, start) as step:
            file.seek(start)
            for block in reply.raw.stream(_BLOCK, decode_content=False):
                step(file.write(block))
        if total is not None and self.size != total:
            raise _Transient(f"received {self.size:,} of {total:,} bytes")
        self.framed = total is not None or reply.raw.chunked


def _check_status(reply: requests.Response) -> None:
    status = reply.status_code
    if status in (200, 206, 416):  # the last refuses a range, so the file has shrunk
        return
    cause = f"the server answered {status} {reply.reason}"
    if status in (404, 410):
        raise Failed(f"{cause}; the file may have moved")
    if status < 500 and status not in (408, 429):
        raise Failed(cause)
    try:
        wait = Retry().get_retry_after(reply.raw)
    except InvalidHeader:
        wait = None
    raise _Transient(cause, wait or 0.0)


def _strong_validator(headers: Mapping[str, str]) -> str | None:
    """What If-Range may hold (section 13.1.5): a strong ETag or, with no ETag, an old date.

    A file that was written just before it was sent could change again under the same date.
    """
    if etag := headers.get("ETag"):
        return None if etag.startswith("W/") else etag
    try:
        modified = headers["Last-Modified"]
        age = parsedate_to_datetime(headers["Date"]) - parsedate_to_datetime(modified)
    except (KeyError, ValueError, TypeError):
        return None
    return modified if age.total_seconds() >= _CLOCK_SLACK else None


def _decode(source: Path, coding: str, target: Path) -> None:
    with source.open("rb") as encoded, target.open("wb") as decoded:
        if coding in ("gzip", "x-gzip"):  # urllib3 would not notice that it was cut short
            shutil.copyfileobj(gzip.GzipFile(fileobj=encoded), decoded)
        else:
            body = HTTPResponse(encoded, {"Content-Encoding": coding}, preload_content=False)
            decoded.writelines(body.stream(_BLOCK, decode_content=True))


def _root_cause(error: BaseException) -> BaseException:
    """The first error of a chain, which reads best."""
    while deeper := error.__cause__ or error.__context__:
        error = deeper
    return error
