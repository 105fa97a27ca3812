"""One fold's fits along the paths: from its moments where they serve, and else on its rows."""

from collections.abc import Iterator, Sequence

import numpy as np

from rcd._problem.certificate.moments import Moments
from rcd._solve.cv.fold_rows import RECORD, FoldRows, blank
from rcd._solve.cv.folds import Folds
from rcd._solve.cv.plan import CrossValidation, PenaltyPath
from rcd._solve.deviations import deviations
from rcd._solve.driver import Driver
from rcd._solve.samples import Fit, in_units
from rcd._solve.tall import Fits, fit_each, fit_path
from rcd._support.types import Indices, Vector

_PENDING = "pending"  # the status of a fit that is still to be made
_FEWEST_ROWS = 100  # in a smaller sample, one ordinary row may err as much as all the others
_MOST_OUTLIERS = 3  # among a fold's test rows; where more go wrong, the model is at fault


class FoldFits:
    """One fold's fits so far. `records` has a row for each path, and a column for each c.

    A fold that may `keep` its rows goes on from where it was. Any other copies them each time.
    """

    def __init__(
        self, plan: CrossValidation, folds: Folds, k: int, paths: Sequence[PenaltyPath], keep: bool
    ) -> None:
        self.records = np.empty((len(paths), 0), RECORD)
        self._plan = plan
        self._folds = folds
        self._k = k
        self._paths = paths
        self._keep = keep
        self._kept: FoldRows | None = None
        self._counted: Indices | None = None  # the test rows that count, once some are left out
        self._ahead: dict[int, Iterator[Fit]] = {}  # the rest of each path
        self._last: dict[int, Vector] = {}  # each path's last x, if that was solved on the rows

    def extend(self, stop: int) -> Iterator[int]:
        """Fit each path up to this point. Yields the count of the fits as they are made."""
        start = self.records.shape[1]
        more = np.full((len(self._paths), stop - start), blank(_PENDING))
        self.records = np.concatenate([self.records, more], axis=1)
        if self._folds.whole is not None and self._counted is None:
            yield self._from_moments(slice(start, stop))
        while (self.records["status"] == _PENDING).any():
            yield from self._on_rows(self._rows())

    def is_on_rows(self, s: int) -> bool:
        """Whether a path's last fit was."""
        return s in self._last

    def leaves_signal(self, s: int) -> bool:
        """Whether that fit's penalty holds back a column that would help."""
        return self._rows().leaves_signal(self._paths[s], self._last[s])

    def probes(self, s: int) -> Iterator[float]:
        """The error at each further decade of a path, until the rows have no more to teach."""
        cs = self._paths[s].cs
        last = cs[self.records.shape[1] - 1]
        decades = last / 10.0 ** np.arange(1, np.log10(last / cs[-1]))
        if not self.is_on_rows(s):
            moments = self._folds.moments(self._k)
            if moments and len(decades) and (found := self._measured(s, decades, *moments)):
                _, errors, rounding = found
                yield from errors + rounding
            return
        rows = self._rows()
        if rows.is_saturated(self._last[s], self.records["error"][s, -1]):
            return
        for fit in rows.fits(self._paths[s], decades, self._last[s]):
            error = rows.held_out.error(rows.held_out.predict(fit), self._counted_of(rows))
            yield error
            if fit.result.status != "converged" or rows.is_saturated(fit.result.x, error):
                return

    def _from_moments(self, points: slice) -> int:
        """Record the fits that the fold's moments prove and can score, and count them."""
        moments = self._folds.moments(self._k)
        assert moments
        count = 0
        for s, path in enumerate(self._paths):
            if not (found := self._measured(s, path.cs[points], *moments)):
                continue
            fits, errors, rounding = found
            done = fits.proven & (rounding < self._plan.options["tol"] * errors)
            done &= errors * moments[1].weight <= self._suspect(float(moments[0].squares[0]))
            records = self.records[s, points]
            records["error"] = errors
            records["n_nonzero"] = np.count_nonzero(fits.coefs, axis=1)
            records["n_iter"] = fits.n_iter
            records["status"][done] = "converged"
            self._last.pop(s, None)
            count += int(done.sum())
        return count

    def _measured(
        self, s: int, cs: Vector, train: Moments, test: Moments
    ) -> tuple[Fits, Vector, Vector] | None:
        """A path's fits from the moments, their errors, and bounds on the errors' rounding."""
        plan, path = self._plan, self._paths[s]
        units = train.deviations() if plan.standardize else None
        if plan.standardize and units is None:
            counts = np.bincount(self._folds.rows(self._k).train, minlength=len(plan.samples.y))
            units = deviations(plan.samples.X, counts * plan.samples.weight)
        penalty = in_units(path.penalty, units)
        own = plan.share(train.weight) * cs
        driver = Driver(**plan.options)
        if plan.proportional:
            fits = fit_path(train, penalty(1.0), own, driver)
        else:
            fits = fit_each(train, [penalty(c) for c in own.tolist()], driver)
        return (fits, *test.squared_errors(fits.coefs, fits.intercepts)) if fits else None

    def _on_rows(self, rows: FoldRows) -> Iterator[int]:
        """Make the pending fits, one at a time. If an outlier shows, all are pending again."""
        if not rows.is_trainable:
            self.records[self.records["status"] == _PENDING] = blank("converged")
            return
        suspect = self._suspect(2 * abs(rows.training.loss.inside.value_at_origin))
        suspect /= rows.held_out.samples.weight.sum()
        for s, path in enumerate(self._paths):
            (points,) = (self.records["status"][s] == _PENDING).nonzero()
            if self._keep and self._folds.whole is None:
                fits = self._ahead[s] = self._ahead.get(s) or rows.fits(path, path.cs, None)
            else:
                fits = rows.fits(path, path.cs[points], self._last.get(s))
            for i, fit in zip(points, fits, strict=False):
                z = rows.held_out.predict(fit)
                error = rows.held_out.error(z, self._counted_of(rows))
                if error > suspect and self._leave_out_outliers(rows, z):
                    return
                self.records[s, i] = rows.record(fit, z, error)
                if i + 1 == self.records.shape[1]:
                    self._last[s] = fit.result.x
                yield 1

    def _suspect(self, null_error: float) -> float:
        """The summed test error that may be an outlier's, from the training rows' with no model."""
        return null_error * max(1, _FEWEST_ROWS / len(self._plan.samples.y))

    def _leave_out_outliers(self, rows: FoldRows, z: np.ndarray) -> bool:
        """Whether there are any. One wild cell would otherwise decide the penalty alone."""
        counted = self._counted_of(rows)
        most = _MOST_OUTLIERS - (len(rows.known) - len(counted))
        rest = rows.held_out.without_outliers(z, rows.null_scores(), counted, most)
        if len(rest) == len(counted):
            return False
        self._counted = rest
        self.records["status"] = _PENDING
        self._ahead.clear()
        self._last.clear()
        return True

    def _counted_of(self, rows: FoldRows) -> Indices:
        return rows.known if self._counted is None else self._counted

    def _rows(self) -> FoldRows:
        rows = self._kept or FoldRows(self._plan, *self._folds.rows(self._k))
        self._kept = rows if self._keep else None
        return rows
