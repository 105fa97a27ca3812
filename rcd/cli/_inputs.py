"""The data files that the commands read, and how their columns line up with a model's."""

from dataclasses import dataclass, replace

from scipy import sparse

from rcd import LinearModel, datasets
from rcd._support.types import Vector
from rcd.cli._printing import note
from rcd.datasets._libsvm import IndexBase, IndexZero, Reader, ZeroBased
from rcd.datasets._store import is_store

_TWO_READINGS = (
    "holds index 0, but the model's training file was read as counting from 1. If that file "
    "counts from 0 too, solve again with --zero-based; if not, add --zero-based here"
)


@dataclass
class Data:
    """A file's samples."""

    A: sparse.csr_array | sparse.csc_array
    b: Vector
    base: IndexBase | None  # None for a store that was not made from text


def read_data(file: str, zero_based: ZeroBased) -> Data:
    """Read text, or open a store, which knows its own index base."""
    if is_store(file):
        A, b = datasets.open_store(file)
        recorded = IndexBase.recorded_in(datasets.store_info(file)["metadata"])
        stated = None if zero_based == "auto" else IndexBase(zero_based)
        return Data(A, b, recorded or stated)
    reader = Reader(file, None, zero_based, None)
    A, b = reader.load()
    note_base(file, reader.base)
    return Data(A, b, reader.base)


def read_test_data(
    file: str, zero_based: bool | None, model: LinearModel
) -> tuple[Data, LinearModel]:
    """The file, read as the training file was unless `zero_based` says, and a model that fits it.

    A test file may lack its first column, so the want of an index 0 tells nothing.
    """
    trained = IndexBase.recorded_in(model.metadata)
    if zero_based is None and trained is None:
        return read_data(file, "auto"), model
    wanted = trained.zero_based if zero_based is None and trained else bool(zero_based)
    try:
        data = read_data(file, wanted)
    except IndexZero:
        if zero_based is None:
            raise ValueError(f"{file} {_TWO_READINGS}") from None
        raise
    if data.base is None or data.base.zero_based == wanted:
        return data, model

    # A store's columns were fixed when it was converted, with no model in sight.
    if data.base.detected and zero_based is None:
        raise ValueError(f"{file} was converted from a file that {_TWO_READINGS}")
    if wanted and trained and trained.detected:
        note(f"{file} is taken to count from 0, as the training file does, and to lack index 0")
        return data, replace(model, coef=model.coef[..., 1:])
    note(f"{file} was converted as counting from {0 if data.base.zero_based else 1}, and stays so")
    return data, model


def note_base(file: str, base: IndexBase | None) -> None:
    """Say so if the file itself decided its base."""
    if base and base.detected:
        note(f"{file} holds index 0, so it is read as zero-based")
