"""Fresh fits at falling tolerances, until one is accurate. docs/races.md states the rules."""

from collections.abc import Callable, Iterable
from operator import attrgetter, itemgetter
from typing import Self

from workflow.experiment.methods import Spec

# Some solvers overshoot so far that even a tolerance above 1 is enough.
TOLERANCES = [float(f"1e{-k}") for k in range(-3, 17)]
SHORT = 1.0  # seconds: a shorter fit is timed at least FEWEST_FITS times
FEWEST_FITS = 3
MOST_FITS = 25
SAMPLE = 0.05  # seconds: a fit is repeated for this long, since one interrupt can double a tiny one
LEAST_LIMIT = 0.25  # seconds: below this, a busy machine might be what cuts a peer off
COMPILING = 60.0  # seconds beyond the limit, since our first fit may have to compile

Measure = Callable[[float | None, float], Spec]  # a rung, from a tolerance and a limit in seconds


class Ladder:
    """An entrant's tolerances, and its fits at those that it has tried."""

    def __init__(
        self, measure: Measure, tighter: Iterable[float | None], looser: Iterable[float] = ()
    ) -> None:
        self.measure = measure
        self.tighter = list(tighter)  # the first to try comes first, in both
        self.looser = list(looser)
        self.rungs: list[Spec] = []
        self.status = "" if self.tighter else "not applicable"  # empty until it is done

    @classmethod
    def starting_at(cls, measure: Measure, first: float | None) -> Self:
        """None gives a single rung, with no tolerance."""
        if first is None:
            return cls(measure, [None])
        tighter = [tol for tol in TOLERANCES if tol < first]
        looser = [tol for tol in reversed(TOLERANCES) if tol > first]
        return cls(measure, [first, *tighter], looser)

    @property
    def time(self) -> float:
        """That of the quickest rung that reached the accuracy, or else of the last."""
        reached = [rung["time"] for rung in self.rungs if rung["status"] == "reached"]
        return min(reached, default=self.rungs[-1]["time"] if self.rungs else 0.0)

    def warm_up(self, limit: float) -> None:
        """Fit at the first tolerance, which counts only if it does not end."""
        rung = self.measure(self.tighter[0], limit + COMPILING)
        if rung["status"] in ("timeout", "crashed"):
            self.rungs.append(rung | {"time": min(rung["time"], limit)})
            self.status = rung["status"]

    def climb(self, limit: float) -> None:
        """Try the next tolerance, for at most `limit` seconds."""
        if self.time >= limit:  # a tighter rung would only take longer
            self.status = "timeout"
            return
        rung = self.measure(self.tighter.pop(0), limit)
        if not self.rungs:
            self._loosen(rung, limit)
        self.rungs.append(rung)
        if any(rung["status"] == "reached" for rung in self.rungs):
            self.status = "reached"
        elif rung["status"] != "missed":
            self.status = rung["status"]
        elif not self.tighter:
            self.status = "not certified" if rung["certified"] is False else "not reached"

    def _loosen(self, rung: Spec, limit: float) -> None:
        """The first tolerance may be too tight. Only a miss proves that no looser one will do."""
        for tol in self.looser:
            if rung["status"] not in ("reached", "timeout"):
                break
            last = rung
            rung = self.measure(tol, limit)
            self.rungs.insert(0, rung)
            if rung["status"] == "reached" and rung["error"] == last.get("error"):
                break  # its tolerance has ceased to matter


def best_of_several(measure: Measure) -> Measure:
    """Time a short fit that is accurate several times, and keep the best."""

    def repeated(tol: float | None, limit: float) -> Spec:
        fits = [measure(tol, limit)]
        if fits[0]["status"] != "reached" or fits[0]["time"] >= SHORT:
            return fits[0]
        while _too_few(fits):
            fits.append(measure(tol, max(limit, SHORT)))
        return min((fit for fit in fits if fit["status"] == "reached"), key=itemgetter("time"))

    return repeated


def _too_few(fits: list[Spec]) -> bool:
    brief = sum(fit["time"] for fit in fits) < SAMPLE
    return len(fits) < (MOST_FITS if brief else FEWEST_FITS)


def climb_ladders(
    ladders: list[Ladder], limit: float, cutoff: float = 1, favourite: Ladder | None = None
) -> None:
    """Find the winner early: advance the favourite, or else whoever's last rung was quickest."""
    while climbing := [ladder for ladder in ladders if not ladder.status]:
        ladder = min(climbing, key=attrgetter("time"))
        if favourite and not favourite.status:
            ladder = favourite
        ladder.climb(limit)
        if ladder.status == "reached":
            limit = min(limit, max(cutoff * ladder.time, LEAST_LIMIT))
