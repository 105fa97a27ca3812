"""Whatever state the cache is in, a kernel gives the right answer, and the cache recovers."""

import errno
import os
import shutil
import subprocess
import sys

import numba
import pytest

from rcd._support.code_cache import PACKAGE, CodeCache


def double(x):
    return 2 * x


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    return tmp_path


def run(x=21):
    """Call the kernel as a new process would, and tell whether its code came from the disk."""
    kernel = numba.njit(double)
    kernel._cache = CodeCache("double")
    answer = kernel(x)
    assert answer == 2 * x and type(answer) is type(x)
    return bool(kernel.stats.cache_hits)


def empty(file):
    file.write_bytes(b"")


def cut_short(file):
    file.write_bytes(file.read_bytes()[:-20])


def overwritten(file):
    file.write_bytes(b"not a pickle")


def altered(file):
    """It would still unpickle."""
    file.write_bytes(file.read_bytes().replace(b"double", b"triple"))


def refuse(*_, **__):
    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


@pytest.mark.parametrize("damage", [empty, cut_short, overwritten, altered])
def test_a_damaged_file_costs_one_compilation(folder, damage):
    run()
    (file,) = folder.rglob("*.kernel")
    damage(file)
    assert [run(), run()] == [False, True]


def test_each_signature_has_its_own_code():
    assert [run(21), run(0.25), run(21), run(0.25)] == [False, False, True, True]


def test_a_folder_that_cannot_be_written_is_still_read(monkeypatch):
    run()
    with monkeypatch.context() as full:
        full.setattr(os, "replace", refuse)
        assert [run(), run(0.25), run(0.25)] == [True, False, False]
    assert [run(0.25), run(0.25)] == [False, True]


def test_with_no_folder_to_write_to_every_run_compiles(monkeypatch):
    monkeypatch.setattr(os, "mkdir", refuse)
    assert [run(), run()] == [False, False]


READER = """
from rcd._pair import Pair
from rcd._support.jit import compiled

@compiled
def low(pair):
    return pair.low

print(low(Pair(low=1.0, high=2.0)), len(low.stats.cache_hits))
"""


def test_code_does_not_outlive_a_change_to_another_file(folder):
    package = shutil.copytree(PACKAGE, folder / "rcd", ignore=shutil.ignore_patterns("__pycache__"))
    (package / "_reader.py").write_text(READER)

    def read(fields):
        source = f"import collections\nPair = collections.namedtuple('Pair', '{fields}')"
        (package / "_pair.py").write_text(source)
        command = [sys.executable, "-B", "-m", "rcd._reader"]
        return subprocess.check_output(command, cwd=folder, text=True).strip()

    assert [read("low high"), read("low high"), read("high low")] == ["1.0 0", "1.0 1", "1.0 0"]
