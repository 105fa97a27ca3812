"""The paper's own lasso: time to generate it, each method's peak memory, and how `auto` scales."""

import multiprocessing
import resource
import time
import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import rcd

N = 2**21


def lasso(n: int) -> Any:
    return rcd.datasets.nesterov(n, n // 4, 1e-4 * N / n, -(-n // 100))


def peak_memory(name: str) -> str:
    start = time.perf_counter()
    instance = lasso(N)
    generated = time.perf_counter() - start
    problem = rcd.Problem(rcd.LeastSquares(instance.A, instance.b), rcd.L1(instance.c))
    rcd.solve(problem, name, tol=0, max_time=3)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9  # Linux counts in KiB
    return f"{name:8} {instance.A.nnz:.3g} nonzeros in {generated:.1f} s; peak {peak:.2f} GB"


def cost_of_auto(n: int) -> tuple[float, float, float]:
    """Seconds (the best of three), passes, and megabytes beyond A and b."""
    instance, times = lasso(n), []

    def solve() -> rcd.Result:
        return rcd.solve(rcd.Problem(rcd.LeastSquares(instance.A, instance.b), rcd.L1(instance.c)))

    for _ in range(4):  # the first may compile
        start = time.perf_counter()
        solve()
        times.append(time.perf_counter() - start)
    tracemalloc.start()
    result, peak = solve(), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return min(times), result.trace["passes"][-1], peak / 1e6


def main() -> None:
    fresh = {"mp_context": multiprocessing.get_context("spawn"), "max_tasks_per_child": 1}
    with ProcessPoolExecutor(1, **fresh) as pool:
        print(*pool.map(peak_memory, ["rcd-v1", "rcd-v2", "ucdc-v1", "ucdc-v2"]), sep="\n")
    for n in N // 100, N // 10, N:
        print("auto, N = {:7}: {:.3f} s, {:.1f} passes, {:.1f} MB".format(n, *cost_of_auto(n)))


if __name__ == "__main__":
    main()
