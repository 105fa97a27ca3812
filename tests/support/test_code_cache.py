"""Whatever state the cache is in, a kernel gives the right answer, and the cache recovers."""

import errno
import os
import tempfile

import numba
import pytest

from rcd._support.code_cache import keep_on_disk


def double(x):
    return 2 * x


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    return tmp_path


def run(x=21):
    """Call the kernel as a new process would, and tell whether its code came from the disk."""
    kernel = numba.njit(double)
    keep_on_disk(kernel)
    answer = kernel(x)
    assert answer == 2 * x and type(answer) is type(x)
    return bool(kernel.stats.cache_hits)


def empty(file):
    file.write_bytes(b"")


def cut_short(file):
    file.write_bytes(file.read_bytes()[:-20])


def overwritten(file):
    file.write_bytes(b"not a pickle")


def unreadable(file):
    file.unlink()
    file.symlink_to(file)  # permissions would not stop root


@pytest.mark.parametrize("damage", [empty, cut_short, overwritten, unreadable])
@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"], ids=["index", "data"])
def test_a_damaged_file_costs_one_compilation(folder, pattern, damage):
    run()
    (file,) = folder.rglob(pattern)
    damage(file)
    assert [run(), run()] == [False, True]


def test_damage_that_still_unpickles_is_noticed(folder):
    run()
    (file,) = folder.rglob("*.nbc")
    file.write_bytes(file.read_bytes().replace(b"double", b"triple"))
    assert [run(), run()] == [False, True]


def test_an_entry_that_points_at_another_signature_is_not_used(folder):
    """Two processes take the same number. One writes the index last, and the other the data."""
    run(21)
    (index,) = folder.rglob("*.nbi")
    for_integers = index.read_bytes()
    index.unlink()
    run(0.25)
    index.write_bytes(for_integers)
    assert [run(21), run(21), run(0.25), run(0.25)] == [False, True, False, True]


@pytest.mark.parametrize("suffix", [".nbi", ".nbc"], ids=["index", "data"])
def test_a_full_disk_does_not_fail_this_run_or_the_next(monkeypatch, suffix):
    def replace(source, target, real=os.replace):
        if target.endswith(suffix):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        real(source, target)

    with monkeypatch.context() as full:
        full.setattr(os, "replace", replace)
        assert [run(), run()] == [False, False]
    assert [run(), run()] == [False, True]


def test_a_folder_that_has_become_read_only_is_still_read(monkeypatch):
    def refuse(*_, **__):
        raise PermissionError

    run()
    for name in "makedirs", "replace":
        monkeypatch.setattr(os, name, refuse)
    monkeypatch.setattr(tempfile, "TemporaryFile", refuse)
    assert [run(), run(0.25), run(0.25)] == [True, False, False]


def test_with_no_folder_to_write_to_every_run_compiles(monkeypatch):
    def refuse(*_, **__):
        raise PermissionError

    monkeypatch.setattr(os, "makedirs", refuse)
    assert [run(), run()] == [False, False]
