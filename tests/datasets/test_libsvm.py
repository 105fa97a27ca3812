import bz2
import gzip
import lzma
import math
import os
import threading
from decimal import Context, Decimal

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from sklearn.datasets import dump_svmlight_file, load_svmlight_file

from rcd.datasets import CATALOGUE, _text, load_libsvm

CLEAN = "1 1:0.5 3:0.01\n-1\n1 2:-2 3:1\n"
MATRIX, LABELS = [[0.5, 0, 0.01], [0, 0, 0], [0, -2, 1]], [1, -1, 1]
PACKERS = [bz2.compress, lzma.compress, gzip.compress]
seeded = settings(derandomize=True, deadline=None, database=None, max_examples=150)


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    path = tmp_path_factory.mktemp("libsvm") / "data.txt"

    def load(content, **options):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return load_libsvm(path, **options)

    return load


@pytest.fixture(params=[_text.BLOCK, 1, 7])
def any_block(request, monkeypatch):
    monkeypatch.setattr(_text, "BLOCK", request.param)


def assert_clean(A, b):
    assert A.toarray().tolist() == MATRIX
    assert b.tolist() == LABELS
    assert A.has_canonical_format


@pytest.mark.parametrize("pack", [bytes, *PACKERS])
@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.rstrip(),
        *(CLEAN.replace("\n", end) for end in ["\r\n", "\r", "\r\r\n", " \n", "\n\n \t\n"]),
        *(CLEAN.encode(name) for name in ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"]),
        "\ufeff" + CLEAN.replace("-1", "\ufeff-1"),
        CLEAN.replace(" ", "\t"),
        " " + CLEAN.replace(" ", "  "),
        ("# café 9:9\n" + CLEAN.replace("\n", "#é…\n")).encode("cp1252"),
        ("# 表示\n" + CLEAN).encode("shift-jis"),
        ("# 上 \u2028 \n" + CLEAN).encode("utf-16"),
        "1 qid:7 1:0.5 3:0.01\n-1 qid:7\n1 qid:8 2:-2 3:1\n",
        "1 3:0.01 1:0.5\n-1\n1 3:1 2:-2\n",
        "+1 1:.5 3:1E-02\n-1.0\n1. 02:-2e+0 3:+1\n",
    ],
)
def test_files_as_people_save_them(load, any_block, pack, content):
    assert_clean(*load(pack(content.encode() if isinstance(content, str) else content)))


@pytest.mark.parametrize("pack", PACKERS)
@pytest.mark.parametrize("padding", [b"", bytes(8)])
def test_every_stream_of_an_archive_is_read(load, any_block, pack, padding):
    parts = CLEAN[:5], "", CLEAN[5:]
    assert_clean(*load(b"".join(pack(part.encode()) + padding for part in parts)))


@pytest.mark.parametrize("pack", PACKERS)
def test_a_broken_archive_is_never_a_shorter_file(load, pack):
    stream = pack(CLEAN.encode())
    for cut in range(1, len(stream)):
        with pytest.raises(ValueError, match=r"line [4-7]: the archive is truncated"):
            load(stream + stream[:cut])
    with pytest.raises(ValueError, match="line 4: the archive is damaged"):
        load(stream + b"x" + stream[1:])


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("1 1:0,5", "decimal comma"),
        ("1,5 1:2", "several labels, or has a decimal comma"),
        ("1 2 1:2", "several labels"),
        ("1:2 2:3", "no label"),
        ("yes 1:2", "label 'yes' is not a number"),
        ("1 1:NaN", "not finite"),
        ("-inf 1:1", "not finite"),
        ("1 2:1e309", "index 2 has a value that overflows"),
        ("1e999999999999999999999 1:1", "label overflows"),
        ("1 2:1 2:1", "index 2 is repeated"),
        ("1 3:1 1:1 3:2", "index 3 is repeated"),
        ("1 0:1", "zero_based=True"),
        ("1 268435457:1", "beyond the limit of 268,435,456"),
        (f"1 {2**64 + 1}:1", "beyond the limit"),
        *((f"1 {index}:1", "whole number") for index in ["-1", "1.0", "", "1qid", "qid1"]),
        *((f"1 1:{v}", "not a number") for v in ["", ".", "-", "1e", "1_0", "1.2.3", "2:3", "0x1"]),
        ("1,0.5,2", "CSV"),
        ("label;x1;x2", "CSV"),
        ("1\t0.5\t2", "CSV"),
        ("<!DOCTYPE html>", "HTML"),
        ("PK\3\4", "zip"),
        ("1 1:1\0\0", "binary"),
    ],
)
def test_errors_name_file_line_and_cause(load, any_block, end, line, cause):
    content = gzip.compress(f"{CLEAN}\n# note\n{line}\n{CLEAN}".replace("\n", end).encode())
    with pytest.raises(ValueError, match=rf"data\.txt, line 6: .*{cause}"):
        load(content)


@pytest.mark.parametrize("content", ["", "\n# nothing\n", bz2.compress(b"")])
def test_no_samples(load, content):
    with pytest.raises(ValueError, match="no samples"):
        load(content)


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_line_limit(load, monkeypatch, end):
    monkeypatch.setattr(_text, "BLOCK", 16)
    monkeypatch.setattr(_text, "MAX_LINE", 100)
    assert load(bz2.compress((50 * ("1".ljust(100) + end)).encode()))[0].shape == (50, 0)
    with pytest.raises(ValueError, match=r"line 4: .*limit of 100 bytes"):
        load(bz2.compress((CLEAN + "1".ljust(101) + end).encode()))


def test_columns_line_up_between_files(load):
    assert load("1 2:5", n_features=3)[0].toarray().tolist() == [[0, 5, 0]]
    assert load("1 2:5", zero_based=True)[0].toarray().tolist() == [[0, 0, 5]]
    assert load("1 0:5 2:1", n_features=3, zero_based=True)[0].toarray().tolist() == [[5, 0, 1]]
    with pytest.raises(ValueError, match="line 1: index 3 is beyond the expected 2 features"):
        load(CLEAN, n_features=2)
    for n_features in 0, -1, 2**40:
        with pytest.raises(ValueError, match="n_features"):
            load(CLEAN, n_features=n_features)


@pytest.mark.parametrize("n_features", [None, 4])
@pytest.mark.parametrize("where", range(4))
def test_an_index_0_anywhere_makes_the_whole_file_zero_based(load, any_block, where, n_features):
    lines = CLEAN.splitlines()
    lines.insert(where, "2 2:8 0:7")
    A, _ = load(bz2.compress("\n".join(lines).encode()), n_features=n_features, zero_based="auto")
    expected = [[0, *row] for row in MATRIX]
    expected.insert(where, [7, 0, 8, 0])
    assert A.toarray().tolist() == expected


def test_detecting_the_base_keeps_the_limits(load, any_block):
    assert_clean(*load(CLEAN + "# 0:1", zero_based="auto"))
    with pytest.raises(ValueError, match=r"index 3 is beyond .*3 features"):
        load(bz2.compress(f"{CLEAN}1 0:1".encode()), n_features=3, zero_based="auto")


def test_shape_is_checked_against_the_catalogue(load):
    rows = "1 5:1\n" * CATALOGUE["a9a"].n_samples
    assert load(rows, name="a9a")[0].shape == (32_561, 123)
    with pytest.raises(ValueError, match="32,560 samples, but a9a has 32,561"):
        load(rows[6:], name="a9a")
    with pytest.raises(ValueError, match="123 features"):
        load("1 124:1\n" + rows[6:], name="a9a")


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_can_be_read(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    data = gzip.compress(CLEAN.encode())
    threading.Thread(target=pipe.write_bytes, args=(data,), daemon=True).start()
    assert_clean(*load_libsvm(pipe))


def test_agrees_with_scikit_learn_over_several_blocks(tmp_path):
    rng, path = np.random.default_rng(0), str(tmp_path / "data")
    A = sparse.random(2000, 3000, density=0.04, format="csr", random_state=rng)
    dump_svmlight_file(A, rng.normal(size=2000), path, zero_based=False, comment="A test")
    assert os.path.getsize(path) > _text.BLOCK
    (A, b), (expected, labels) = load_libsvm(path), load_svmlight_file(path, zero_based=False)
    assert A.shape == expected.shape
    assert (expected != A).nnz == 0
    assert np.array_equal(b, labels)


def test_values_equal_float_bit_for_bit(load):
    rng = np.random.default_rng(0)
    doubles = [x for x in rng.integers(0, 2**64, 3000, np.uint64).view(float) if np.isfinite(x)]
    doubles += rng.normal(size=3000).tolist()
    texts = [format(x, style) for x in doubles for style in (".17g", ".18e", ".6g", ".25e")]
    exact = Context(prec=1200)
    for x in doubles:  # at and beside the midpoint of two doubles, where rounding is hardest
        middle = exact.divide(exact.add(Decimal(x), Decimal(math.nextafter(x, 0))), 2)
        texts += [format(middle, style) for style in ("e", ".17e", ".18e", ".19e", ".30e")]
    texts += ["-0", "5e-324", "2e-324", "1.7976931348623157e308", "9007199254740993", "1e23"]
    texts += ["0e999", "1e-999", "9" * 19, "9" * 20, "0." + "0" * 400 + "1e401", "1" + "0" * 300]
    A, b = load("".join(f"{text} 1:{text}\n" for text in texts))
    expected = np.array([float(text) for text in texts])
    assert A.data.tobytes() == b.tobytes() == expected.tobytes()


finite = st.floats(allow_nan=False, allow_infinity=False)


@seeded
@given(st.lists(st.tuples(finite, st.dictionaries(st.integers(0, 20), finite)), min_size=1))
def test_round_trip(load, samples):
    lines = [f"{y!r} " + " ".join(f"{j}:{v!r}" for j, v in row.items()) for y, row in samples]
    A, b = load("\n".join(lines), n_features=21, zero_based=True)
    assert b.tolist() == [y for y, _ in samples]
    assert A.toarray().tolist() == [[row.get(j, 0) for j in range(21)] for _, row in samples]


def plain_reading(text):
    """The format in a few lines of Python; ValueError where the text breaks it."""
    samples = []
    for line in text.splitlines():
        if tokens := line.partition("#")[0].split():
            pairs = [token.split(":") for token in tokens[1:]]
            row = {int(j) - 1: float(v) for j, v in pairs if j.isdigit() and 0 < int(j) <= 2**28}
            if len(row) < len(pairs) or not np.isfinite([float(tokens[0]), *row.values()]).all():
                raise ValueError(line)
            samples.append((float(tokens[0]), sorted(row.items())))
    if not samples:
        raise ValueError(text)
    return samples


@seeded
@given(st.lists(st.tuples(st.integers(0, 30), st.sampled_from(["", *"019.:e-+ \t\r\n#,"]))))
def test_edited_text_is_read_plainly_or_refused(load, edits):
    characters = list(CLEAN + "  ")
    for position, replacement in edits:
        characters[position % len(characters)] = replacement
    text = "".join(characters)
    try:
        expected = plain_reading(text)
    except ValueError:
        with pytest.raises(ValueError, match=r"data\.txt"):
            load(text)
    else:
        A, b = load(text)
        rows = np.split(np.column_stack([A.indices, A.data]), A.indptr[1:-1])
        assert [(y, list(map(tuple, row))) for y, row in zip(b, rows, strict=True)] == expected
