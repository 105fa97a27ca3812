"""Keep files whole: write them atomically, and check their room and their checksum."""

import errno
import hashlib
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

PathLike = str | os.PathLike[str]


@contextmanager
def atomic_write(path: PathLike) -> Iterator[Path]:
    """Yield a temporary path with the same suffix; on success it replaces `path`."""
    path = Path(path)
    if path.is_dir():
        raise IsADirectoryError(errno.EISDIR, "Is a folder, not a file", str(path))
    if path.exists() and not path.is_file():  # a pipe or a device must not be replaced
        yield path
        return
    target = path.resolve()  # write through a link
    temporary = target.with_name(f".partial-{os.urandom(6).hex()}{path.suffix}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        temporary.touch(exist_ok=False)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    try:
        yield temporary
        publish(temporary, target)
    finally:
        temporary.unlink(missing_ok=True)


def publish(finished: Path, path: Path) -> None:
    """Rename `finished` to `path`, once its bytes would survive a power cut."""
    with finished.open("rb+") as file:
        os.fsync(file.fileno())
    finished.replace(path)


def require_space(folder: Path, n_bytes: int) -> None:
    """Fail now rather than after an hour's writing."""
    free = shutil.disk_usage(folder).free
    if n_bytes > free:
        sizes = f"{n_bytes / 1e9:.3g} GB needed, {free / 1e9:.3g} GB free"
        raise OSError(errno.ENOSPC, f"Not enough disk space ({sizes})", str(folder))


def check_digest(path: Path, sha256: str | None, source: str | None = None) -> None:
    """Refuse a file that differs from its pin, if it has one. `source` names it in the error."""
    if sha256 and (found := file_digest(path)) != sha256.lower():
        raise ValueError(f"{source or path} has SHA-256 {found}, not the pinned {sha256}")


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
