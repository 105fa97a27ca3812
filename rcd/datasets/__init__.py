"""Data: a generator of problems, LIBSVM files, column stores on disk, and downloads."""

from rcd.datasets._catalogue import CATALOGUE
from rcd.datasets._convert import convert
from rcd.datasets._fetch import fetch
from rcd.datasets._libsvm import load_libsvm
from rcd.datasets._store import open_store, save_store, store_info
from rcd.paper.nesterov import nesterov

__all__ = [
    "CATALOGUE",
    "convert",
    "fetch",
    "load_libsvm",
    "nesterov",
    "open_store",
    "save_store",
    "store_info",
]
