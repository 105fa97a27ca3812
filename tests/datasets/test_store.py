import bz2
import errno
import hashlib
import json
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import sparse
from sklearn.datasets import dump_svmlight_file

import rcd
from rcd._matrix import kernels
from rcd._matrix.access import Columns
from rcd._support.files import atomic_write
from rcd.datasets import (
    _convert,
    _store,
    _text,
    convert,
    open_store,
    save_store,
    store_info,
)
from rcd.datasets._store import is_store

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs signals, limits or holes")


@pytest.fixture
def data(tmp_path):
    rng = np.random.default_rng(0)
    A = rng.integers(-99, 99, (300, 40)) / 8 * (rng.random((300, 40)) < 0.2)
    A[:, 3], A[:, [0, 7]], A[[0, 5, -1]] = 1, 0, 0
    b, file = rng.choice([-1.0, 1.0], 300), tmp_path / "data.svm"
    dump_svmlight_file(A, b, str(file), zero_based=False)
    return SimpleNamespace(A=A, b=b, file=file, store=tmp_path / "data.rcd")


def assert_holds(store, A, b):
    mapped, labels = open_store(store)
    mapped.check_format()
    assert mapped.has_canonical_format
    assert np.array_equal(mapped.toarray(), A)
    assert np.array_equal(labels, b)


@pytest.mark.parametrize("dtype", ["float64", "float32"])
@pytest.mark.parametrize(("block", "piece"), [(2**22, 2**23), (500, 64), (1, 1)])
def test_convert_in_any_number_of_blocks_and_buckets(data, monkeypatch, dtype, block, piece):
    monkeypatch.setattr(_text, "BLOCK", block)
    monkeypatch.setattr(_convert, "PIECE", piece)
    packed = data.file.with_suffix("")  # an archive, since that is unpacked a block at a time
    packed.write_bytes(bz2.compress(data.file.read_bytes()))
    info = convert(packed, data.store, dtype=dtype)
    assert_holds(data.store, data.A, data.b)
    assert open_store(data.store)[0].dtype == info["dtype"] == dtype
    assert (info["shape"], info["nnz"]) == ([300, 40], np.count_nonzero(data.A))
    assert info["metadata"]["source_sha256"] == hashlib.sha256(packed.read_bytes()).hexdigest()
    assert info["sha256"] == save_store(data.store, data.A.astype(dtype), data.b)["sha256"]


@pytest.mark.parametrize("n_features", [None, 50])
@pytest.mark.parametrize("block", [2**22, 500])
def test_convert_meets_index_0_late(data, monkeypatch, block, n_features):
    monkeypatch.setattr(_text, "BLOCK", block)
    data.A[200, 0] = 5
    dump_svmlight_file(data.A, data.b, str(data.file), zero_based=True)
    data.file.write_bytes(bz2.compress(data.file.read_bytes()))
    assert convert(data.file, data.store, n_features, "auto")["metadata"]["zero_based"]
    assert_holds(data.store, np.pad(data.A, [(0, 0), (0, (n_features or 40) - 40)]), data.b)


def test_convert_options_and_refusals(data):
    data.file.write_text("1\n2\n")
    assert convert(data.file, data.store, n_features=3)["nnz"] == 0
    assert_holds(data.store, np.zeros((2, 3)), [1, 2])
    data.file.write_text("1 0:1\n2 1:1e300\n")
    assert convert(data.file, data.store, zero_based=True)["metadata"]["zero_based"]
    for options, cause in [
        ({"dtype": np.float32}, r"line 2: .*overflows float32"),
        ({"dtype": "int8"}, "dtype"),
        ({"name": "a9a"}, "a9a has 32,561"),
    ]:
        with pytest.raises(ValueError, match=cause):
            convert(data.file, data.store, zero_based=True, **options)
    with pytest.raises(ValueError, match="exists and is not a store"):
        convert(data.file, data.file)
    assert_holds(data.store, [[1, 0], [0, 1e300]], [1, 2])
    assert sorted(data.file.parent.iterdir()) == [data.store, data.file]


def test_a_store_is_an_ordinary_read_only_matrix(data):
    save_store(data.store, data.A, data.b, {"c": 1.5, "note": "two\nlines é"})
    A, b = open_store(data.store)
    assert store_info(data.store)["metadata"] == {"c": 1.5, "note": "two\nlines é"}
    assert isinstance(A, sparse.csc_array)
    assert not any(array.flags.writeable for array in (A.data, A.indices, A.indptr, b))
    assert np.shares_memory(sparse.csc_array(A).indices, A.indices)
    assert np.shares_memory(A.T.indices, A.indices)
    assert np.allclose(A @ (A.T @ b), data.A @ (data.A.T @ b))
    assert np.array_equal(A[10:20][:, [3, 1]].toarray(), data.A[10:20, [3, 1]])
    assert np.array_equal(A.tocsr().power(2).sum(axis=0), (data.A**2).sum(axis=0))


@pytest.mark.parametrize("method", ["rcd-v1", "rcd-v2", "ucdc-v1", "ucdc-v2"])
def test_methods_run_on_the_map_itself(data, method):
    convert(data.file, data.store)
    A, b = open_store(data.store)
    problems = [rcd.Problem(rcd.Logistic(M, b), rcd.L1(1.0)) for M in (A, sparse.csc_array(data.A))]
    assert np.shares_memory(problems[0].loss.A.data, A.data)
    assert np.shares_memory(problems[0].loss.A.indices, A.indices)
    mapped, in_memory = (rcd.solve(problem, method, max_iter=50) for problem in problems)
    assert mapped.x.any()
    assert np.allclose(mapped.x, in_memory.x)


def test_save_store_sorts_and_sums_without_changing_its_input(data):
    A = sparse.csc_array((np.int8([100, 2, 100]), [1, 0, 1], [0, 3]), shape=(2, 1))
    save_store(data.store, A, [0, 1])
    assert_holds(data.store, [[2], [200]], [0, 1])
    assert A.indices.tolist() == [1, 0, 1]


@pytest.mark.parametrize(
    ("A", "b", "cause"),
    [
        ([[1.0]], [1, 2], "one entry per row"),
        ([[np.nan]], [1], "A holds NaN"),
        ([[1.0]], [np.inf], "b holds NaN"),
        ([[1j]], [1], "real numbers"),
    ],
)
def test_save_store_refuses(data, A, b, cause):
    with pytest.raises(ValueError, match=cause):
        save_store(data.store, A, b)
    assert list(data.file.parent.iterdir()) == [data.file]


def test_the_digest_follows_the_data_alone(data):
    def digest(A, b, metadata=None):
        return save_store(data.store, A, b, metadata)["sha256"]

    A, b = np.eye(2), [1, 2]
    assert digest(A, b) == digest(sparse.coo_matrix(A), b, {"note": "any"})
    others = (A, b), (2 * A, b), (A[::-1], b), (A, [1, 3]), (np.eye(2, 3), b)
    assert len({digest(*other) for other in others}) == len(others)


def test_foreign_damaged_and_newer_files_are_refused(data):
    save_store(data.store, data.A, data.b)
    assert is_store(data.store)
    assert not any(map(is_store, [data.file, data.file.parent, "missing"]))
    whole = data.store.read_bytes()
    nnz = np.int64(np.count_nonzero(data.A))
    for content, cause in [
        (data.file.read_bytes(), "not a store"),
        (whole[:-1], "truncated"),
        (whole[:30], "truncated"),
        (whole.replace(b'"nnz"', b'"zzz"'), "damaged"),
        (whole.replace(nnz.tobytes(), (nnz + 1).tobytes()), "offsets are damaged"),
        (whole.replace(b'"version": 1', b'"version": 2'), "format 2.*upgrade"),
    ]:
        data.store.write_bytes(content)
        with pytest.raises(ValueError, match=cause):
            open_store(data.store)


@posix
def test_offsets_past_2_to_the_31(tmp_path):
    """A file with holes, laid out as the docs say; only its last column is real."""
    m, n, path = 2**16, 2**15 + 2, tmp_path / "holes.rcd"
    offsets = np.append(np.arange(n) * m, (n - 1) * m + 2)
    nnz = int(offsets[-1])
    info = {"version": 1, "shape": [m, n], "nnz": nnz, "dtype": "float32"}
    with path.open("wb") as file:
        file.write(b"rcd column store\n" + json.dumps(info).encode() + b"\n")
        tails = np.ones(m), offsets, np.int32([5, 9]), np.float32([0.5, -2])
        for tail, length in zip(tails, (m, n + 1, nnz, nnz), strict=True):
            file.seek(-file.tell() % 64 + (length - len(tail)) * tail.itemsize, 1)
            file.write(tail.data)
    A, _ = open_store(path)
    path.unlink()
    last = slice(*A.indptr[-2:])
    assert last.start > 2**31
    assert (A.nnz, A.indices.dtype) == (nnz, np.int32)
    assert (A.indices[last].tolist(), A.data[last].tolist()) == ([5, 9], [0.5, -2])
    columns = Columns(A.indptr.view(np.uint64), A.indices.view(np.uint32)[:, None], A.data)
    product = np.empty(1)
    kernels.gather(columns, np.array([n - 1]), np.arange(float(m)), product)
    assert product[0] == 5 * 0.5 - 9 * 2


def test_conversion_places_entries_past_2_to_the_31():
    places = _convert._claim(np.int32([1, 0, 1]), np.array([3, 2**32 - 1]))
    assert places.tolist() == [2**32 - 1, 3, 2**32]
    records = np.empty(3, [("place", np.int32), ("row", np.int32), ("value", float)])
    _convert._deal(places, np.arange(3), np.ones(3), 2**31, np.arange(3), records)
    assert records.tolist() == [(3, 1, 1), (2**31 - 1, 0, 1), (0, 2, 1)]


def test_too_little_disk_is_refused_before_writing(data, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=1000))
    with pytest.raises(OSError, match="Not enough disk space"):
        convert(data.file, data.store)
    with pytest.raises(OSError, match="Not enough disk space"):
        save_store(data.store, data.A, data.b)
    assert list(data.file.parent.iterdir()) == [data.file]


@posix
def test_a_disk_that_fills_leaves_the_old_store(data):
    import resource

    convert(data.file, data.store)
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    for write in (
        lambda: convert(data.file, data.store),
        lambda: save_store(data.store, 2 * data.A, data.b),
    ):
        resource.setrlimit(resource.RLIMIT_FSIZE, (10_000, before[1]))
        try:
            with pytest.raises(OSError, match=r"data\.rcd") as failure:
                write()
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, before)
        assert failure.value.errno == errno.EFBIG
    assert_holds(data.store, data.A, data.b)
    assert sorted(data.file.parent.iterdir()) == [data.store, data.file]


@posix
def test_a_kill_leaves_nothing_that_opens(data):
    script = """
import os, sys, rcd.datasets._convert as module
ordered = module._ordered
def then_die(*args):
    yield from ordered(*args)
    os.kill(os.getpid(), 9)
module._ordered = then_die
module.convert(*sys.argv[1:])
"""
    child = subprocess.run([sys.executable, "-c", script, data.file, data.store])
    assert child.returncode == -signal.SIGKILL
    assert not data.store.exists()
    assert not any(map(is_store, data.file.parent.iterdir()))


def test_converters_at_once(data):
    with ThreadPoolExecutor(4) as pool:
        infos = list(pool.map(lambda n: convert(data.file, data.store, n), range(40, 48)))
    assert [info["shape"][1] for info in infos] == list(range(40, 48))
    assert store_info(data.store) in infos
    assert np.array_equal(open_store(data.store)[0].toarray()[:, :40], data.A)


def test_too_many_samples(data, monkeypatch):
    monkeypatch.setattr(_store, "MAX_SAMPLES", 299)
    with pytest.raises(ValueError, match="at most 299 samples"):
        convert(data.file, data.store)


@posix
def test_atomic_write_keeps_links_and_old_content(tmp_path):
    target, link = tmp_path / "new" / "out.txt", tmp_path / "link.txt"
    link.symlink_to(target)
    with atomic_write(link) as temporary:
        temporary.write_text("first")
        assert not target.exists()
    with pytest.raises(KeyboardInterrupt), atomic_write(link) as temporary:
        temporary.write_text("second")
        raise KeyboardInterrupt
    assert link.is_symlink()
    assert [path.read_text() for path in target.parent.iterdir()] == ["first"]
