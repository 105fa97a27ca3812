"""What several benchmarks measure, or set up alike."""

import tracemalloc


class SingleCalls:
    """Each sample is one call, which is long enough to time. `setup` has warmed it up."""

    number = 1
    rounds = 1
    warmup_time = 0


def passes(result):
    if result.status != "converged":  # fewer passes to no answer must not look like a gain
        raise RuntimeError(result.message)
    return float(result.trace["passes"][-1])


def allocated(task):
    """The task's own peak in bytes, which A and the interpreter would hide in the process's."""
    tracemalloc.start()
    task()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak
