"""A tutoring log becomes one-hot features."""

import lzma

import pytest

import rcd
from workflow.data import tutor

LOG = "5\n7,7,300,7,7\n0,1,1,1,0\n2\n300,7\n1,1\n"


def built(folder, content):
    (folder / "log.txt").write_bytes(content)
    tutor.build(folder / "log.rcd", folder / "log.txt")
    A, b = rcd.datasets.open_store(folder / "log.rcd")
    return A.toarray().tolist(), b.tolist()


def test_each_field_has_a_column_for_each_value_that_occurs(tmp_path):
    who = [0, 0, 0, 0, 0, 1, 1]
    skill = [7, 7, 300, 7, 7, 300, 7]
    previous = [0, 7, 7, 300, 7, 0, 300]
    history = ["222", "220", "201", "011", "111", "222", "221"]
    last = [answers[-1] for answers in history]
    pairs = [(who, skill), (skill, history), (skill, previous), (who, last)]
    fields = [who, skill, history, *(list(zip(*pair, strict=True)) for pair in pairs)]
    rows = [[f[row] == value for f in fields for value in sorted(set(f))] for row in range(7)]
    assert built(tmp_path, LOG.encode()) == (rows, [-1, 1, 1, 1, -1, 1, 1])


@pytest.mark.parametrize(
    "content",
    [
        lzma.compress(LOG.encode()),
        LOG.replace("\n", ",,\r\n\r\n").encode("utf-8-sig"),
        LOG.replace(",", "\t").encode("utf-16"),
        LOG.replace(",", "; ").strip().encode(),
    ],
)
def test_a_log_may_be_saved_in_many_ways(tmp_path, content):
    assert built(tmp_path, content) == built(tmp_path, LOG.encode())


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"\n", "log.txt holds no students"),
        (b"1,2\n1,1\n", "line 1: expected a count of answers"),
        (b"2\n1\n1,1\n", "line 2: expected 2 skills, but found 1"),
        (b"2\n1,2\n\n1,1,0\n", "line 4: expected 2 answers, but found 3"),
        (b"2\n1,2\n1,2\n", "line 3: an answer is 0 or 1, not 2"),
        (b"2\n1,,2\n1,1\n", "line 2, entry 2: expected a whole number"),
        (b"2\n1,2\n", "line 2: the file ends"),
        (lzma.compress(LOG.encode())[:-9], "log.txt: the archive is truncated"),
    ],
)
def test_a_bad_log_names_the_place(tmp_path, content, message):
    with pytest.raises(ValueError, match=message):
        built(tmp_path, content)
