"""Check that files read exactly as in scikit-learn, and time both readers.

With no files, synthetic ones with values of 1, 6 and 17 digits are used.
"""

import argparse
import timeit
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from sklearn.datasets import load_svmlight_file

from rcd.datasets import load_libsvm


def synthetic(folder: Path) -> Iterator[Path]:
    rng = np.random.default_rng(0)
    indices, values = rng.integers(1, 1000, (20_000, 100)).cumsum(axis=1), rng.random((20_000, 100))
    for digits in 1, 6, 17:
        table = np.stack([indices, values], axis=2).reshape(len(values), -1)
        np.savetxt(file := folder / f"{digits}-digits", table, "+1" + 100 * f" %d:%.{digits}g")
        yield file


def compare(file: Path) -> None:
    readers = partial(load_libsvm, file), partial(load_svmlight_file, str(file), zero_based=False)
    (A, b), (expected, labels) = (read() for read in readers)  # which also warms both up
    pairs = [(getattr(A, k), getattr(expected, k)) for k in ("shape", "indptr", "indices", "data")]
    if not all(np.array_equal(*pair) for pair in [*pairs, (b, labels)]):
        raise SystemExit(f"{file}: the readers disagree")
    ours, theirs = (min(timeit.repeat(read, number=1, repeat=3)) for read in readers)
    print(
        f"{file.name}: {file.stat().st_size / 1e6:.2f} MB, identical; rcd {ours:.4f} s, "
        f"scikit-learn {theirs:.4f} s, ratio {theirs / ours:.1f}"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", type=Path, nargs="*")
    with TemporaryDirectory() as folder:
        for file in parser.parse_args().files or synthetic(Path(folder)):
            compare(file)
