"""The cache of data sets: a download enters it only when it is whole and holds data."""

import hashlib
import os
import re
import shutil
from codecs import BOM_UTF8
from pathlib import Path
from urllib.parse import urlsplit

from platformdirs import user_cache_path

from rcd._support.files import check_digest, file_digest, publish
from rcd.datasets._catalogue import SITE, look_up
from rcd.datasets._libsvm import Reader
from rcd.datasets._text import Unreadable, read_text

_URL_DIGITS = 12  # of a URL's digest, which keep files of one name apart
_LONGEST_STEM = 100  # characters, well within any file system's limit


def fetch(name_or_url: str, sha256: str | None = None, *, progress: bool = False) -> Path:
    """The cached file of a data set, downloaded if it is missing.

    RCD_DATA sets the cache, and RCD_LIBSVM_URL a mirror of the LIBSVM site.

    Parameters
    ----------
    name_or_url : str
        A key of `CATALOGUE`, or an http(s) URL.
    sha256 : str, optional
        Pins the file's bytes. Without it, a new download must have the catalogue's shape.
    progress : bool, default False
        Whether to show a progress bar.

    Returns
    -------
    Path
        The file in the cache.

    Raises
    ------
    ValueError
        For wrong content.
    OSError
        For a failed download.

    Examples
    --------
    >>> rcd.datasets.fetch("a9a").name
    'a9a'
    """
    if sha256 is not None and not re.fullmatch("[0-9a-fA-F]{64}", str(sha256)):
        raise ValueError(f"sha256 must be 64 hexadecimal digits, not {sha256!r}")
    name = None if "://" in name_or_url else name_or_url
    url, path = locate(name_or_url)
    if not path.is_file():
        from filelock import FileLock

        path.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(path.with_name(f".{path.name}.lock")):
            if not path.is_file():  # or another process fetched it while this one waited
                _bring(url, path, name, sha256, progress)
                return path
    check_digest(path, sha256, f"{path} (delete it to fetch it again)")
    return path


def locate(name_or_url: str) -> tuple[str, Path]:
    """The URL, and its file in the cache."""
    if "://" in name_or_url:
        url = name_or_url
        stem = re.sub(r"[^\w.-]", "_", urlsplit(url).path.rpartition("/")[2], flags=re.ASCII)
        file = f"{hashlib.sha256(url.encode()).hexdigest()[:_URL_DIGITS]}-{stem[-_LONGEST_STEM:]}"
    else:
        site = os.environ.get("RCD_LIBSVM_URL") or SITE
        url = f"{site.rstrip('/')}/{look_up(name_or_url).path}"
        file = url.rpartition("/")[2]
    if urlsplit(url).scheme not in ("http", "https") or not urlsplit(url).hostname:
        raise ValueError(f"cannot fetch {url}: expected an http or https URL")
    if chosen := os.environ.get("RCD_DATA"):
        return url, Path(chosen, file).expanduser().absolute()
    # Version 0.1 kept its files here on every system.
    earlier = Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache", "rcd", file).expanduser()
    return url, earlier if earlier.is_file() else user_cache_path("rcd", appauthor=False) / file


def _bring(url: str, path: Path, name: str | None, sha256: str | None, progress: bool) -> None:
    """Nothing but a page is deleted until a file has passed its checks."""
    from requests import RequestException  # the HTTP libraries are slow to import

    from rcd.datasets._download import download, size

    parts = path.with_name(f".{path.name}.parts")
    parts.mkdir(exist_ok=True)
    by_hand = f"Run again to resume, or download it by other means and put it at {path}"
    start = max(map(size, parts.glob("*.part")), default=0)
    try:
        reply = download(url, parts, start, bool(sha256), progress)
        if sha256 and reply.ranged and not _pinned([reply.part, reply.decoded], sha256):
            reply = download(url, parts, 0, True, progress)  # it may have changed between replies
    except RequestException as error:
        raise OSError(f"cannot fetch {url}: {error}. {by_hand}") from None
    # A server may call a .gz file encoded, and then the pin is that of the archive.
    file = _pinned([reply.part, reply.decoded], sha256)
    if not file:
        file = reply.decoded
        # A message in plain text shows only by its label, or by being less than we have already.
        doubtful = "html" in reply.headers.get("Content-Type", "")
        doubtful |= any(size(part) > reply.end for part in parts.glob("*.part"))
        try:
            _check(file, name, sha256, doubtful, progress)
        except _Page as error:
            file.unlink()
            reply.part.unlink(missing_ok=True)
            raise ValueError(f"{url} answered with {error}, not data. {by_hand}") from None
        except (ValueError, Unreadable) as error:
            cause = str(error).removeprefix(str(file)).lstrip(",: ")
            advice = f"To use it anyway, move {file} to {path}; to start afresh, delete {parts}"
            raise ValueError(f"{url}: {cause}. {advice}") from None
    publish(file, path)
    shutil.rmtree(parts)


class _Page(Exception):
    """The server answered with something other than a file."""


def _pinned(files: list[Path], sha256: str | None) -> Path | None:
    """The first of the files that has this checksum."""
    return next((file for file in files if sha256 and file_digest(file) == sha256.lower()), None)


def _check(file: Path, name: str | None, sha256: str | None, libsvm: bool, progress: bool) -> None:
    """Refuse a page, another checksum, a broken archive, or another shape than that of `name`."""
    head = next(read_text(file)).removeprefix(BOM_UTF8).lstrip()
    if not head or head.startswith((b"<", b"{")):
        raise _Page("an HTML page or a message" if head else "an empty file")
    check_digest(file, sha256)
    reader = Reader(file, None, name is None, name)
    for _ in reader.read(progress=progress) if name or libsvm else read_text(file, None, progress):
        pass
