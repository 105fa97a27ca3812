"""Find each peer's best tolerance in little time. docs/races.md states the rules."""

from collections.abc import Callable, Iterable
from operator import attrgetter, itemgetter
from typing import Self

from workflow.experiment.methods import Spec

TOLERANCES = [float(f"1e-{k}") for k in range(17)]
SHORT = 1.0  # seconds: a shorter fit is timed at least FEWEST_FITS times
FEWEST_FITS = 3
MOST_FITS = 25
SAMPLE = 0.05  # seconds: a fit is repeated for this long, since one interrupt can double a tiny one
LEAST_LIMIT = 0.25  # seconds: below this, a busy machine might be what cuts a peer off

Measure = Callable[[float | None, float], Spec]  # a rung, from a tolerance and a limit in seconds


class Ladder:
    """A contestant's tolerances, and its fits at those that it has tried."""

    def __init__(
        self, measure: Measure, tighter: Iterable[float | None], looser: Iterable[float] = ()
    ) -> None:
        self.measure = measure
        self.tighter = list(tighter)  # the first to try comes first, in both
        self.looser = list(looser)
        self.rungs: list[Spec] = []
        self.status = "" if self.tighter else "not applicable"  # empty until its race is over

    @classmethod
    def starting_at(cls, measure: Measure, first: float | None) -> Self:
        """None gives a single rung, with no tolerance."""
        if first is None:
            return cls(measure, [None])
        tighter = [tol for tol in TOLERANCES if tol < first]
        looser = [tol for tol in reversed(TOLERANCES) if tol > first]
        return cls(measure, [first, *tighter], looser)

    @property
    def result(self) -> Spec:
        """The quickest rung that reached the accuracy, or else the last."""
        if reached := [rung for rung in self.rungs if rung["status"] == "reached"]:
            return min(reached, key=itemgetter("time"))
        return self.rungs[-1] if self.rungs else {}

    @property
    def time(self) -> float:
        return self.result.get("time", 0.0)

    def warm_up(self, limit: float) -> None:
        """Fit at the first tolerance, which counts only if it does not end."""
        rung = self.measure(self.tighter[0], limit)
        if rung["status"] in ("timeout", "crashed"):
            self.rungs.append(rung)
            self.status = rung["status"]

    def climb(self, limit: float) -> None:
        """Try the next tolerance, for at most `limit` seconds."""
        if self.time >= limit:  # a tighter rung would only take longer
            self.status = "timeout"
            return
        status = self._try(self.tighter.pop(0), limit)
        if status == "reached" and len(self.rungs) == 1:
            self._loosen(limit)
        if status != "missed":
            self.status = status
        elif not self.tighter:
            self.status = "not certified" if self.result["certified"] is False else "not reached"

    def _loosen(self, limit: float) -> None:
        """The first tolerance may have been tighter than the peer needs."""
        for tol in self.looser:
            error = self.rungs[-1]["error"]
            if self._try(tol, limit) != "reached":
                break
            if self.rungs[-1]["error"] == error:  # its tolerance has ceased to matter
                break

    def _try(self, tol: float | None, limit: float) -> str:
        rung = self.measure(tol, limit)
        if rung["status"] == "reached" and rung["time"] < SHORT:
            fits = [rung]
            while _too_few(fits):
                fits.append(self.measure(tol, max(limit, SHORT)))
            rung = min((fit for fit in fits if fit["status"] == "reached"), key=itemgetter("time"))
        self.rungs.append(rung)
        return rung["status"]


def _too_few(fits: list[Spec]) -> bool:
    brief = sum(fit["time"] for fit in fits) < SAMPLE
    return len(fits) < (MOST_FITS if brief else FEWEST_FITS)


def climb_ladders(
    ladders: list[Ladder], limit: float, cutoff: float, favourite: Ladder | None = None
) -> None:
    """Find the winner early: advance the favourite, or else whoever's last rung was quickest."""
    while climbing := [ladder for ladder in ladders if not ladder.status]:
        ladder = min(climbing, key=attrgetter("time"))
        if favourite and not favourite.status:
            ladder = favourite
        ladder.climb(limit)
        if ladder.status == "reached":
            limit = min(limit, max(cutoff * ladder.time, LEAST_LIMIT))
