"""What several benchmarks measure, or set up alike."""

import multiprocessing
import re
import tracemalloc
from concurrent.futures import ProcessPoolExecutor, wait
from pathlib import Path

SAMPLING_PERIOD = 0.01  # seconds between looks at a process's memory
HAS_PROC = Path("/proc/self/status").exists()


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


def require_linux():
    """For `setup`. asv skips a benchmark that raises this."""
    if not HAS_PROC:
        raise NotImplementedError("memory is read from /proc, which only Linux has")


def resident(process, field):
    """Bytes of one kind in a process's memory, as Linux names it; 0 once the process has ended."""
    found = re.search(rf"{field}:\s*(\d+)", Path(f"/proc/{process}/status").read_text())
    return 1024 * int(found[1]) if found else 0


def watched(task, *arguments):
    """The figures of `task` in a process of its own, with its peak of memory that no file backs."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool:
        running = pool.submit(task, *arguments)
        (child,) = multiprocessing.active_children()
        peak = 0
        while not wait([running], timeout=SAMPLING_PERIOD).done:
            peak = max(peak, resident(child.pid, "RssAnon"))
        return running.result() | {"memory": peak}
