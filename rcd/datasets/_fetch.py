"""Download a data set into the cache, resuming after a cut."""

import hashlib
import os
import re
import time
from pathlib import Path
from urllib.parse import urlsplit

from rcd._support.files import check_digest, publish, require_space
from rcd.datasets._catalogue import SITE, look_up
from rcd.datasets._libsvm import Reader
from rcd.datasets._text import byte_bar

TIMEOUT = (10.0, 30.0)  # seconds to connect, and of silence after that
PAUSES = (0.5, 1.0, 2.0)  # before each retry; an attempt that gets further starts them afresh


class _Transient(Exception):
    """Another attempt may succeed."""


class _Refused(Exception):
    """Another attempt would fail alike."""


def fetch(name_or_url: str, sha256: str | None = None, *, progress: bool = False) -> Path:
    """The cached file of a catalogue entry or an http(s) URL, downloaded if it is missing.

    `sha256` pins the file's bytes; without it, a new download must have the catalogue's shape.
    RCD_DATA sets the cache, and RCD_LIBSVM_URL a mirror of the LIBSVM site. Wrong content raises a
    ValueError, and a failed download an OSError.
    """
    if sha256 is not None and not re.fullmatch("[0-9a-fA-F]{64}", str(sha256)):
        raise ValueError(f"sha256 must be 64 hexadecimal digits, not {sha256!r}")
    name = None if "://" in name_or_url else name_or_url
    url, path = _locate(name_or_url, name)
    if not path.is_file():
        from filelock import FileLock

        path.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(path.with_name(f".{path.name}.lock")):
            if not path.is_file():  # or another process fetched it while this one waited
                _download(url, path, name, sha256, progress)
                return path
    check_digest(path, sha256, f"{path} (delete it to fetch it again)")
    return path


def _locate(name_or_url: str, name: str | None) -> tuple[str, Path]:
    if name is None:
        url = name_or_url
        stem = re.sub(r"[^\w.-]", "_", urlsplit(url).path.rpartition("/")[2], flags=re.ASCII)
        file = f"{hashlib.sha256(url.encode()).hexdigest()[:12]}-{stem[-100:]}"
    else:
        url = f"{(os.environ.get('RCD_LIBSVM_URL') or SITE).rstrip('/')}/{look_up(name).path}"
        file = url.rpartition("/")[2]
    if urlsplit(url).scheme not in ("http", "https") or not urlsplit(url).hostname:
        raise ValueError(f"cannot fetch {url}: expected an http or https URL")
    default = Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache", "rcd")
    return url, Path(os.environ.get("RCD_DATA") or default, file).expanduser().absolute()


def _download(url: str, path: Path, name: str | None, sha256: str | None, progress: bool) -> None:
    part, origin = (path.with_name(f".{path.name}.{suffix}") for suffix in ("part", "origin"))
    by_hand = f"Or download it by other means, and put it at {path}"
    pauses, furthest = iter(PAUSES), _size(part)
    while True:
        try:
            framed = _attempt(url, part, origin, progress)
            break
        except (_Transient, _Refused) as error:
            if _size(part) > furthest:
                pauses, furthest = iter(PAUSES), _size(part)
            if isinstance(error, _Refused) or (pause := next(pauses, None)) is None:
                advice = "Run again to resume" if _size(part) else "Check the address and network"
                raise OSError(f"cannot fetch {url}: {error}. {advice}. {by_hand}") from None
            time.sleep(pause)
    try:
        with part.open("rb") as file:
            head = file.read(1024).lstrip(b"\xef\xbb\xbf \t\r\n")
        if head[:1] in (b"<", b"{") or not _size(part):
            what = "an HTML page or a message" if head else "an empty file"
            raise ValueError(f"{url} answered with {what}, not data; has it moved? {by_hand}")
        check_digest(part, sha256, url)
        if not framed and not sha256:  # then only the content can show a cut
            _read_through(part, name, url, progress)
    except ValueError:
        part.unlink()
        origin.unlink()
        raise
    if framed and name and not sha256:
        # A whole download may have taken hours, and it may be the catalogue that is out of date.
        _read_through(part, name, url, progress, f". To use it anyway, move {part} to {path}")
    publish(part, path)
    origin.unlink()


def _attempt(url: str, part: Path, origin: Path, progress: bool) -> bool:
    """Complete `part`. Returns whether the server marked the end, so that a cut would show.

    `origin` says which file `part` is the start of: two versions are never spliced.
    """
    import requests
    import urllib3

    have = _size(part) if origin.exists() else 0
    # Asking again for the last byte keeps the range valid even if `part` is complete.
    start = max(have - 1, 0)
    headers = {"Accept-Encoding": "identity"} | ({"Range": f"bytes={start}-"} if start else {})
    try:
        with requests.get(url, headers=headers, stream=True, timeout=TIMEOUT) as response:
            status, field = response.status_code, response.headers.get
            if status not in (200, 206, 416):
                kind = _Transient if status >= 500 or status in (408, 429) else _Refused
                moved = "; the file may have moved" if status in (404, 410) else ""
                raise kind(f"the server answered {status} {response.reason}{moved}")
            span = re.fullmatch(rf"bytes {start}-\d+/(\d+)", field("Content-Range", ""))
            total = int(span[1]) if span else response.raw.length_remaining
            version = ascii((url, total, field("ETag"), field("Last-Modified")))
            if status == 200 or (span and not start):  # 200: the server ignores any range
                start = 0
                part.write_bytes(b"")
                origin.write_text(version)
            elif not span or origin.read_text() != version:
                part.unlink(missing_ok=True)
                raise _Transient("the file changed on the server")
            require_space(part.parent, (total or 0) - start)
            with part.open("rb+") as file, byte_bar("fetch", total, progress, start) as advance:
                file.seek(start)
                for block in response.raw.stream(2**16, decode_content=False):
                    advance(file.write(block))
            if total is not None and _size(part) != total:
                raise _Transient(f"received {_size(part):,} of {total:,} bytes")
            return total is not None or response.raw.chunked
    except (requests.RequestException, urllib3.exceptions.HTTPError) as error:
        cause: BaseException = error
        while deeper := cause.__cause__ or cause.__context__:  # the root reads best
            cause = deeper
        raise _Transient(f"the connection failed ({cause})") from None


def _size(path: Path) -> int:
    return path.stat().st_size if path.exists() else 0


def _read_through(path: Path, name: str | None, url: str, progress: bool, advice: str = "") -> None:
    """Refuse all but LIBSVM text, in the catalogue's shape if it has a `name`."""
    try:
        for _ in Reader(path, None, name is None, name).read(progress=progress):
            pass
    except ValueError as error:
        raise ValueError(str(error).replace(str(path), url) + advice) from None
