"""The cache of data sets: a download enters it only when it is whole and holds data."""

import codecs
import hashlib
import os
import re
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import urlsplit

from rcd._support.files import check_digest, publish
from rcd.datasets._catalogue import SITE, look_up
from rcd.datasets._libsvm import Reader

if TYPE_CHECKING:
    from rcd.datasets._download import Download

_URL_DIGITS = 12  # of a URL's digest, which keep files of one name apart
_LONGEST_STEM = 100  # characters, well within any file system's limit
_HEAD = 1024  # bytes in which a page shows its first tag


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
    default = Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache", "rcd")
    return url, Path(os.environ.get("RCD_DATA") or default, file).expanduser().absolute()


def _bring(url: str, path: Path, name: str | None, sha256: str | None, progress: bool) -> None:
    from rcd.datasets._download import Download, Failed  # the HTTP libraries are slow to import

    download = Download(url, path, pinned=bool(sha256), progress=progress)
    by_hand = f"Or download it by other means, and put it at {path}"
    try:
        _complete(download, sha256, by_hand)
        if not download.framed and not sha256:  # then only the content can show a cut
            _read_through(download.part, name, url, progress)
    except Failed as error:
        advice = "Run again to resume" if download.resumable else "Check the address and network"
        raise OSError(f"cannot fetch {url}: {error}. {advice}. {by_hand}") from None
    except ValueError:
        download.discard()
        raise
    if download.framed and name and not sha256:
        # A whole download may have taken hours, and it may be the catalogue that is out of date.
        advice = f". To use it anyway, move {download.part} to {path}"
        _read_through(download.part, name, url, progress, advice)
    publish(download.part, path)
    download.forget()


def _complete(download: "Download", sha256: str | None, by_hand: str) -> None:
    """If joined replies fail the checks, the file may have changed between them: start over."""
    download.complete()
    try:
        _unpack(download, sha256, by_hand)
    except ValueError:
        if not download.resumed:
            raise
        download.discard()
        download.complete()
        _unpack(download, sha256, by_hand)


def _unpack(download: "Download", sha256: str | None, by_hand: str) -> None:
    """Decode the download, and refuse what is plainly not the data."""
    if download.coding and sha256:
        with suppress(ValueError):  # a server may call a .gz file encoded; the pin is the archive's
            return check_digest(download.part, sha256)
    download.decode()
    with download.part.open("rb") as file:
        head = file.read(_HEAD).removeprefix(codecs.BOM_UTF8).lstrip()
    if head.startswith((b"<", b"{")) or not download.size:
        what = "an HTML page or a message" if head else "an empty file"
        raise ValueError(f"{download.url} answered with {what}, not data; has it moved? {by_hand}")
    check_digest(download.part, sha256, download.url)


def _read_through(path: Path, name: str | None, url: str, progress: bool, advice: str = "") -> None:
    """Refuse all but LIBSVM text, in the catalogue's shape if it has a `name`."""
    try:
        for _ in Reader(path, None, name is None, name).read(progress=progress):
            pass
    except ValueError as error:
        raise ValueError(str(error).replace(str(path), url) + advice) from None
