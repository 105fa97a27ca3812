"""Cost of an epoch of each paper method in SciPy products Aᵀv, and the effect of empty rows."""

import timeit

import numpy as np
from scipy import sparse

import rcd

N, EPOCHS, ROUNDS = 2**18, 5, 5


def seconds(problem: rcd.Problem, name: str, iterations: int, **options: int) -> float:
    method = rcd.method(name, **options)
    return rcd.solve(problem, method, tol=0, max_iter=iterations).time


def main() -> None:
    lasso = rcd.datasets.nesterov(N, N // 4, 52 / (N // 4), -(-N // 100))
    A, b = lasso.A, lasso.b
    problem = rcd.Problem(rcd.LeastSquares(A, b), rcd.L1(lasso.c))
    spread = sparse.csc_array((A.data, 30 * A.indices, A.indptr), shape=(30 * len(b), N))
    padded = rcd.Problem(rcd.LeastSquares(spread, np.repeat(b, 30)), rcd.L1(lasso.c))

    print(f"The first {EPOCHS} epochs at N = {N}, set-up included; median of {ROUNDS} rounds")
    for name, per_epoch in {"ucdc-v1": N, "ucdc-v2": 100, "rcd-v1": 100, "rcd-v2": 100}.items():
        costs, ratios = [], []
        for _ in range(ROUNDS):
            product = min(timeit.repeat(lambda: A.T @ b, number=1, repeat=5))
            costs.append(seconds(problem, name, EPOCHS * per_epoch) / EPOCHS / product)
            if name != "ucdc-v1":
                plain, tall = (seconds(p, name, 4096, tau=64) for p in (problem, padded))
                ratios.append(tall / plain)
        empty = f"; 29 empty rows per row, τ = 64: {np.median(ratios):.2f}×" if ratios else ""
        print(f"{name:8} {np.median(costs):4.1f} products of {1e3 * product:.1f} ms{empty}")


if __name__ == "__main__":
    main()
