"""What `make plan` tells: each data set and its file, and the hours, disk and memory needed."""

import shutil
from collections.abc import Iterator
from pathlib import Path

from rcd.datasets import CATALOGUE
from rcd.datasets._fetch import locate
from workflow.experiment.config import SHARED, Experiment
from workflow.experiment.files import file_of
from workflow.experiment.methods import Spec

ENTRY_BYTES = 12  # in a store: a value and its row
DOWNLOAD_BYTES = 7  # for an entry of compressed text; a generous guess
TEXT_GROWTH = {".bz2": 6, ".xz": 6, ".gz": 4}  # from a file to its store; plain text is as large
REVIEW_ENTRIES = {"chars": 27.2e6, "words": 9.1e6, "openings": 0.7e6}
PROCESS_BYTES = 1.5e9  # the interpreter, and a method's vectors


def describe(experiment: Experiment, timing: float) -> Iterator[str]:
    """`timing` is the most seconds that the timed jobs may take."""
    yield f"Plan for {experiment.name}:"
    new: dict[Path, float] = {}
    sizes = [0.0]
    for name in experiment.problems:
        instances = [experiment.settings(name, seed) for seed in experiment.seeds]
        data = instances[0]["data"]
        stores = {Path(experiment.store(instance)) for instance in instances}
        size = max(
            store.stat().st_size if store.exists() else _store_bytes(data) for store in stores
        )
        sizes.append(size)
        missing = [store for store in stores if not store.exists()]
        new |= dict.fromkeys(missing, size)
        file = file_of(data)
        if missing and file and not file.exists():
            new[file] = size * DOWNLOAD_BYTES / ENTRY_BYTES
        stored = f"about {_gigabytes(size)}" if size else "an unknown size"
        yield f"  {name}: {_source(data)}; {'a store of' if missing else 'stored, in'} {stored}"
    proving = sum(
        spec["budget"]
        for name, spec in experiment.references.items()
        if "nesterov" not in spec["data"] and not Path(SHARED, f"optimum-{name}.json").exists()
    )
    proofs = f", and {duration(proving)} to certify F*" if proving else ""
    yield f"  Time: at most {duration(timing)} of timed runs in all{proofs}"
    free = shutil.disk_usage("results" if Path("results").exists() else ".").free
    scratch = max((size for path, size in new.items() if path.suffix == ".rcd"), default=0)
    disk = _gigabytes(sum(new.values()) + scratch)  # a conversion needs its store's size again
    yield f"  Disk: about {disk} more, of {_gigabytes(free)} free"
    yield f"  Memory: about {_gigabytes(max(sizes) + PROCESS_BYTES)}, or runs wait for the disk"


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.3g} s" if seconds < 10 else f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} minutes" if seconds < 5400 else f"{seconds / 3600:,.1f} hours"


def _source(data: Spec) -> str:
    if "dataset" in data:
        places = [_place(locate(file["url"])[1]) for file in data["source"].get("files", ())]
        return f"{data['dataset']}, {' and '.join(places) or 'which comes with scikit-learn'}"
    if file := file_of(data):
        return f"{data.get('catalogue') or file.name}, {_place(file)}"
    return "IMDb reviews, from PyPI" if "imdb" in data else "generated"


def _place(file: Path) -> str:
    return f"found at {file}" if file.exists() else f"not found, so it will be downloaded to {file}"


def _store_bytes(data: Spec) -> float:
    if options := data.get("nesterov") or data.get("gaussian"):
        return (
            ENTRY_BYTES * options["n_samples"] * options["n_features"] * options.get("density", 1)
        )
    if "imdb" in data:
        return ENTRY_BYTES * REVIEW_ENTRIES[data["imdb"]]
    if "catalogue" in data:
        return ENTRY_BYTES * CATALOGUE[data["catalogue"]].nnz
    file = file_of(data)
    return file.stat().st_size * TEXT_GROWTH.get(file.suffix, 1) if file and file.exists() else 0


def _gigabytes(n_bytes: float) -> str:
    return f"{n_bytes / 1e9:,.1f} GB" if n_bytes >= 1e8 else f"{n_bytes / 1e6:.2g} MB"
