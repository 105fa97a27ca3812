"""The store of a data set that config/datasets.yaml declares. Each is small enough for memory."""

from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

from rcd import datasets
from workflow.data import standardised, tutor
from workflow.experiment.methods import Spec


def build(
    store: Path,
    dataset: str,
    source: Spec,
    target_column: int | None = None,
    standardise: Spec | None = None,
    dense: bool = False,
) -> None:
    A, b = _read(source)
    A = sp.csc_array(A)
    if target_column is not None:
        if target_column >= A.shape[1]:
            raise ValueError(f"{dataset} has {A.shape[1]:,} columns, so no column {target_column}")
        b = A[:, [target_column]].toarray().ravel()
        A = A[:, np.arange(A.shape[1]) != target_column]
    if standardise is not None:
        A, b = standardised.transform(A, b, dataset, **standardise)
    elif dense:
        A = standardised.with_every_entry(A.toarray())
    digests = " ".join(file["sha256"] for file in source.get("files", ()))
    datasets.save_store(store, A, b, metadata={"source_sha256": digests or None})


def _read(source: Spec) -> tuple[Any, np.ndarray]:
    if loader := source.get("scikit-learn"):
        from sklearn import datasets as bundled

        return getattr(bundled, loader)(return_X_y=True)
    files = [datasets.fetch(file["url"], file["sha256"], progress=True) for file in source["files"]]
    if source.get("format") == "tutor":
        return tutor.samples([student for file in files for student in tutor.read(file)])
    (file,) = files
    return standardised.read(file, *source.get("variables", ()))
