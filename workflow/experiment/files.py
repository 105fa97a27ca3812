"""A data set's file: where it is, and whether its content is still that of its store."""

import hashlib
import json
from contextlib import suppress
from pathlib import Path

from rcd._support.files import atomic_write
from rcd.datasets import store_info
from rcd.datasets._fetch import locate
from workflow.experiment.methods import Spec


def file_of(data: Spec) -> Path | None:
    """Where the file is, or where its download will go. Generated data have none."""
    if "file" in data:
        return Path(data["file"])
    source = data.get("catalogue") or data.get("url")
    return locate(source)[1] if source else None


def sha256_of(file: Path) -> str:
    with file.open("rb") as content:
        return hashlib.file_digest(content, "sha256").hexdigest()


def revision(data: Spec, store: Path) -> Spec:
    """What to add to `data` if its file has changed since `store` was made from it.

    The new content then gets a store of its own. So a damaged file destroys nothing, and once it
    is put right, the runs on the first store are current again.
    """
    file = file_of(data)
    if not (file and file.is_file() and store.is_file()):
        return {}
    converted = store_info(store)["metadata"].get("source_sha256")
    present = _remembered_sha256(file, store.with_suffix(".source"))
    return {} if converted in (None, present) else {"content": present}


def _remembered_sha256(file: Path, note: Path) -> str:
    """Gigabytes are read again only when the file's size or one of its dates has changed."""
    status = file.stat()
    stamp = [status.st_size, status.st_mtime_ns, status.st_ctime_ns]
    with suppress(OSError, ValueError, KeyError):
        known = json.loads(note.read_bytes())
        if known["stamp"] == stamp:
            return known["sha256"]
    sha256 = sha256_of(file)
    with suppress(OSError), atomic_write(note) as partial:  # a dry run may lack the right to write
        partial.write_text(json.dumps({"version": 1, "stamp": stamp, "sha256": sha256}))
    return sha256
