"""Will a student's next answer be right? One-hot features of a tutoring log, as in KDD Cup 2010.

The log has three lines for each student: the number of answers, the skill that each one tests, and
1 or 0 for whether each was right.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from rcd import datasets
from rcd._support.files import check_digest
from rcd.datasets._text import Unreadable, read_text
from workflow.experiment.files import sha256_of

_MEMORY = 3  # earlier answers in a history
_NO_ANSWER = 2  # stands for those before a student's first
_NO_SKILL = -1
_SEPARATOR = re.compile(r" *[,;\t] *| +")
_WHOLE = re.compile(r'"?([0-9]{1,9})(\.0)?"?')  # 1.000 might be a thousand


class Student(NamedTuple):
    skills: np.ndarray
    answers: np.ndarray


class _Line(NamedTuple):
    place: str  # for errors
    numbers: np.ndarray


def build(store: Path, file: Path, sha256: str | None = None) -> None:
    check_digest(file, sha256)
    source = {"source_sha256": sha256_of(file)}
    datasets.save_store(store, *samples(read(file)), metadata=source)


def samples(students: list[Student]) -> tuple[sp.csc_array, np.ndarray]:
    answers = np.concatenate([student.answers for student in students])
    return features(students), 2.0 * answers - 1


def read(file: Path) -> list[Student]:
    """The file may be compressed."""
    lines = list(_lines(file))
    if not lines:
        raise ValueError(f"{file} holds no students")
    return [_student(lines[first : first + 3]) for first in range(0, len(lines), 3)]


def features(students: list[Student]) -> sp.csc_array:
    """A row for each answer, with one entry in each of seven fields."""
    who = np.repeat(np.arange(len(students)), [len(student.skills) for student in students])
    skill = np.concatenate([student.skills for student in students])
    answer = np.concatenate([student.answers for student in students])
    last_skill = _earlier(skill, who, 1, _NO_SKILL)
    history = [_earlier(answer, who, lag, _NO_ANSWER) for lag in range(_MEMORY, 0, -1)]
    fields = [
        [who],
        [skill],
        history,
        [who, skill],
        [skill, *history],
        [skill, last_skill],
        [who, history[-1]],
    ]
    return sp.hstack([_one_hot(field) for field in fields], "csc")


def _earlier(values: np.ndarray, who: np.ndarray, lag: int, missing: int) -> np.ndarray:
    """For each row, the same student's value `lag` rows before."""
    earlier = np.full(len(values), missing)
    earlier[lag:] = np.where(who[lag:] == who[:-lag], values[:-lag], missing)
    return earlier


def _one_hot(field: list[np.ndarray]) -> sp.csc_array:
    """A column for each combination of values that occurs, in lexical order."""
    order = np.lexsort(field[::-1])  # it is stable, so each column's rows ascend
    changes = np.diff(np.array(field)[:, order]).any(axis=0)
    offsets = np.flatnonzero(np.r_[True, changes, True])
    shape = len(order), len(offsets) - 1
    return sp.csc_array((np.ones(len(order)), order, offsets), shape=shape)


def _student(lines: list[_Line]) -> Student:
    count, *lists = lines
    if len(count.numbers) != 1:
        found = len(count.numbers)
        raise ValueError(f"{count.place}: expected a count of answers, but found {found} numbers")
    (n_answers,) = count.numbers
    for line, name in zip(lists, Student._fields, strict=False):
        if len(line.numbers) != n_answers:
            found = len(line.numbers)
            raise ValueError(f"{line.place}: expected {n_answers} {name}, but found {found}")
    if len(lines) < 3:
        raise ValueError(f"{lines[-1].place}: the file ends before this student's answers")
    skills, answers = lists
    if answers.numbers.max() > 1:
        raise ValueError(f"{answers.place}: an answer is 0 or 1, not {answers.numbers.max()}")
    return Student(skills.numbers, answers.numbers)


def _lines(file: Path) -> Iterator[_Line]:
    """Those that are not blank."""
    try:
        text = b"".join(read_text(file))
    except Unreadable as error:
        raise ValueError(f"{file}: {error}") from None
    for number, line in enumerate(text.splitlines(), start=1):
        # A spreadsheet pads short lines with empty cells.
        if content := line.decode("utf-8-sig", "replace").strip().rstrip(",;\t "):
            place = f"{file}, line {number}"
            yield _Line(place, _numbers(content, place))


def _numbers(content: str, place: str) -> np.ndarray:
    numbers = []
    for position, cell in enumerate(_SEPARATOR.split(content), start=1):
        if not (whole := _WHOLE.fullmatch(cell)):
            wanted = "a whole number of 1 to 9 digits"
            raise ValueError(f"{place}, entry {position}: expected {wanted}, not {cell[:20]!r}")
        numbers.append(int(whole[1]))
    return np.array(numbers)
