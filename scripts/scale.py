"""Convert a synthetic file of a catalogue entry's size, and run the paper's methods on it.

Files and stores that are already in the folder are reused. Needs Linux, for the memory figures.
"""

import argparse
import multiprocessing
import re
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor, wait
from pathlib import Path
from typing import Any

import numpy as np

import rcd
from rcd._support.files import atomic_write
from rcd._support.jit import compiled
from rcd.datasets import CATALOGUE, convert, open_store, store_info

METHODS = "rcd-v1", "rcd-v2", "ucdc-v1", "ucdc-v2"


@compiled
def put_digits(text: np.ndarray, end: int, number: int) -> int:
    start = end
    while number:
        text[end] = ord("0") + number % 10
        number //= 10
        end += 1
    for k in range((end - start) // 2):
        text[start + k], text[end - 1 - k] = text[end - 1 - k], text[start + k]
    return end


@compiled
def lines(lengths: np.ndarray, n_features: int, rng: np.random.Generator) -> np.ndarray:
    """Rows with a few common and many rare features, labelled by a noisy linear rule."""
    text, end = np.empty(3 * len(lengths) + 16 * lengths.sum(), np.uint8), 0
    for length in lengths:
        label, index, score = end, 0, rng.normal()
        text[end + 1] = ord("1")
        end += 2
        for k in range(length):
            # One draw from each of `length` strata keeps the indices ascending.
            share = ((k + rng.random()) / length) ** 4
            index = max(index + 1, int(share * (n_features - length)))
            value = 1 + int(999 * rng.random())
            text[end] = ord(" ")
            end = put_digits(text, end + 1, index)
            put_digits(text, end + 1, 1000 + value)
            text[end], text[end + 1] = ord(":"), ord(".")
            end += 5
            score += value / 1000 * (index % 3 - 1)
        text[label], text[end] = ord("+") if score > 0 else ord("-"), ord("\n")
        end += 1
    return text[:end]


def generate(file: Path, n_samples: int, n_features: int, nnz: int) -> None:
    rng = np.random.default_rng(0)
    lengths = np.diff(np.arange(n_samples + 1) * nnz // n_samples)
    with atomic_write(file) as temporary, temporary.open("wb") as output:
        for part in np.array_split(lengths, 1 + nnz // 2**22):
            output.write(lines(part, n_features, rng).data)


def timed_convert(file: Path, store: Path, n_features: int) -> str:
    start = time.perf_counter()
    nnz = convert(file, store, n_features)["nnz"]
    seconds = time.perf_counter() - start
    sizes = f"{file.stat().st_size / 1e9:.2f} GB of text to {store.stat().st_size / 1e9:.2f} GB"
    return f"{nnz:,} nonzeros, {sizes}: {seconds:.1f} s, {1e9 * seconds / nnz:.0f} ns each"


def solve(store: Path, method: str, seconds: float, c: float) -> str:
    problem = rcd.Problem(rcd.Logistic(*open_store(store)), rcd.L1(c))
    result = rcd.solve(problem, method, tol=0, max_time=seconds)
    objective, passes = result.trace["objective"], result.trace["passes"][-1]
    return (
        f"{method}: F from {objective[0]:.6g} to {objective[-1]:.6g} in {result.time:.1f} s, "
        f"{result.n_iter:,} iterations, {passes:.2f} passes"
    )


def report(task: Callable[..., str], *arguments: Any) -> None:
    """Run `task` in a fresh process, and sample the memory that no file backs."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        running, peak = pool.submit(task, *arguments), 0
        status = Path(f"/proc/{multiprocessing.active_children()[0].pid}/status")
        while not wait([running], timeout=0.01).done:
            peak = max([peak, *map(int, re.findall(r"RssAnon:\s*(\d+)", status.read_text()))])
        print(f"{running.result()}; peak unmapped memory {peak * 1024 / 1e9:.2f} GB", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("name", choices=CATALOGUE)
    parser.add_argument("folder", type=Path)
    parser.add_argument(
        "--fractions",
        type=float,
        nargs="+",
        default=[0.25, 0.5, 1],
        help="shares of the rows to convert; the methods run on the last (default: 0.25 0.5 1)",
    )
    parser.add_argument("--seconds", type=float, default=60, help="for each method; 0 skips them")
    parser.add_argument("--c", type=float, default=10, help="weight of the penalty (default: 10)")
    parser.add_argument("--generate-only", action="store_true", help="write the text and stop")
    options = parser.parse_args()
    entry = CATALOGUE[options.name]
    print(f"Synthetic data in the shape of {options.name}", flush=True)
    for fraction in options.fractions:
        file, store = (options.folder / f"{options.name}-{fraction:g}.{x}" for x in ("svm", "rcd"))
        if store.exists():
            print(f"Reusing {store}, of shape {store_info(store)['shape']}", flush=True)
            continue
        if not file.exists():
            n_samples, nnz = round(fraction * entry.n_samples), round(fraction * entry.nnz)
            generate(file, n_samples, entry.n_features, nnz)
        if not options.generate_only:
            report(timed_convert, file, store, entry.n_features)
    if options.seconds and not options.generate_only:
        for method in METHODS:
            report(solve, store, method, options.seconds, options.c)


if __name__ == "__main__":
    main()
