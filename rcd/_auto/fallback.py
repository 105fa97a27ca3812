"""Leave the iterative solvers for a factorisation, once they have cost more than it would.

They are far quicker on most data, but crawl or stop where columns are nearly parallel.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from rcd._algorithm.algorithm import RCD
from rcd._algorithm.method import Method, Step
from rcd._algorithm.model import Block
from rcd._algorithm.part import Sampling
from rcd._algorithm.state import State
from rcd._auto.admission import admit
from rcd._auto.costs import MAX_FACTORED, factored_cost, iterative_cost
from rcd._auto.stages import Progress
from rcd._matrix.copies import fits_densely
from rcd._problem.losses.linear_function import LinearFunction

_FEW = 400  # coordinates: so few are all taken, since rounding may hide which of them violate
_CRAWL = 1e-4  # of the gap: Newton's method makes only a few steps that gain less
_PATIENCE = 15  # such steps in a row


@dataclass(frozen=True)
class Fallback:
    """Run `quick`, and then `stable` if that is within its limits of size."""

    quick: Method
    stable: Callable[["WideSet"], RCD]  # made only if it is needed

    def steps(self, state: State) -> Iterator[Step]:
        f = state.problem.inside.f
        assert isinstance(f, LinearFunction)
        grouped = state.inside.psi.labels is not None
        run = state.inside
        quick = self.quick.steps(state)
        crawling = 0
        for step in quick:
            yield step
            last = run.last_certificate
            left = np.fmin(last.gap, last.objective) if last else 0.0
            crawling = crawling + 1 if step.decrease <= _CRAWL * left else 0
            k = f.size if f.size <= _FEW else step.coordinates or 0
            entries = state.passes * f.matrix.nnz
            spent = iterative_cost(entries, state.iteration, run.counts.inner_iterations)
            dear = spent > factored_cost(f.matrix.n_rows, k, f.phi.quadratic, grouped)
            if (dear or step.size == 0 or crawling >= _PATIENCE) and _fits(f, k):
                break
        sampling = WideSet()
        yield from self.stable(sampling).steps(state)
        if sampling.outgrown:
            yield from quick


@dataclass
class WideSet(Sampling):
    """All coordinates, or if they are many, the support and the worst violators."""

    outgrown: bool = False  # whether it ended at the limits of size

    def blocks(self, state: State) -> Iterator[Block]:
        run = state.inside
        f = state.problem.inside.f
        assert isinstance(f, LinearFunction)
        progress = Progress()
        while progress.goes_on(now := run.certify()):
            members = f.everything
            if f.size > _FEW:
                members = admit(state, now).members
            if not _fits(f, len(members)):
                self.outgrown = True
                return
            run.refresh()
            yield Block(state, members)


def _fits(f: LinearFunction, k: int) -> bool:
    return 0 < k <= MAX_FACTORED and fits_densely(f.matrix.n_rows, k)
