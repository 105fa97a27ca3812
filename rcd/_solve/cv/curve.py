"""The validation curve, and the two rules that choose a point of it."""

import numpy as np


class Curve:
    """From errors with a row for each of the falling c, and a column for each fold.

    The folds count equally. An error of NaN is that of a fold that has no score, and is left out.
    """

    @np.errstate(invalid="ignore", over="ignore")  # an error may be huge or infinite
    def __init__(self, errors: np.ndarray) -> None:
        scored = ~np.isnan(errors)
        counts = scored.sum(axis=1)
        self.means = errors.sum(axis=1, where=scored) / counts
        squares = np.square(errors - self.means[:, np.newaxis]).sum(axis=1, where=scored)
        self.standard_errors = np.sqrt(squares / counts / np.maximum(counts - 1, 1))
        self._ranks = np.where(counts > 0, self.means, np.inf)
        self.best = int(self._ranks.argmin())  # the first, in a tie
        self.least = float(self._ranks[self.best])

    @property
    def within_one_error(self) -> int:
        """The first row whose mean is within one standard error of the least (Breiman et al.)."""
        return int((self._ranks <= self.least + self.standard_errors[self.best]).argmax())

    @property
    def has_risen(self) -> bool:
        """Whether the last mean is more than one standard error above the least."""
        return bool(self._ranks[-1] > self.least + self.standard_errors[self.best])

    def gains(self, share: float, since: int) -> bool:
        """Whether the rows from this one on lower the least mean by such a share of it."""
        return self.least + share * abs(self.least) < self._ranks[: max(since, 0)].min(
            initial=np.inf
        )
