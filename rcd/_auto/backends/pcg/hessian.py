"""The block's Hessian as BᵀWB, in coordinates u where the full columns have mean 0.

The intercepts take up the means. Without that, features far from zero are all nearly parallel.
"""

from abc import ABC, abstractmethod

import numpy as np

from rcd._auto.backends.backend import Hessian
from rcd._auto.backends.damping import damping
from rcd._auto.backends.pcg.factors import Factors
from rcd._auto.costs import Costs
from rcd._problem.losses.linear_function import LinearPoint
from rcd._support.types import Indices, Mask, Scale, Vector

_MOST_CHANGE = 1.5  # of log φ″ in one step, by self-concordance: a factor of 4.5


def worth_centring(point: LinearPoint, block: Indices) -> Mask:
    """Where there is an intercept, the columns whose entries that at most doubles."""
    matrix = point.f.matrix
    has_intercept = block[-1] >= matrix.n_columns
    return has_intercept & (2 * matrix.sizes(block) >= point.f.b.shape[-1])


class BlockHessian(ABC):
    """With a trace of damping. The image of u is Bu."""

    factors: Factors
    n_rows: int  # the length of an image
    columns: Indices  # of `factors.B`, for each member
    sizes: Indices  # the entries in each
    norms: Vector  # what each column of Aᵢ is divided by
    means: Vector  # what is first taken from it
    damping: Vector
    own_diagonal: Vector  # with the damping
    _intercepts: Indices | int  # the place of the one that takes up each mean
    _typical_entry: Vector  # of each column, on the rows that have curvature

    def __init__(self, point: LinearPoint, indices: Indices) -> None:
        self.products = point.products
        self.indices = indices

    @abstractmethod
    def scatter(self, u: Vector) -> Vector:
        """Bu."""

    @abstractmethod
    def gather(self, image: Vector) -> Vector:
        """BᵀW image."""

    @abstractmethod
    def square(self, image: Vector) -> float:
        """⟨image, W image⟩."""

    def restrain(self, g: Vector, self_concordance: float) -> None:
        """Damp each coordinate whose own step, for this g, would change φ″ too much.

        On a rare column the logistic loss can be flat, and one such step would make the line search
        shorten them all. The damping fades with g, so Newton's rate is kept.
        """
        farthest = _MOST_CHANGE / self_concordance  # in Ax
        least = np.abs(self.gradient_in_u(g)) * self._typical_entry / farthest
        extra = np.maximum(least - self.own_diagonal, 0)
        self.damping += extra
        self.own_diagonal += extra

    def hessian(self) -> Hessian:
        """In the coordinates of x."""
        return self.own_diagonal * self.norms**2, self.__matmul__

    def __matmul__(self, t: Vector) -> Vector:
        u = (t + self._taken_up(t)) * self.norms
        return self.gradient_in_x(self.gather(self.scatter(u)) + self.damping * u)

    def step_in_x(self, u: Vector) -> Vector:
        """The t that moves x as u does."""
        t = u / self.norms
        return t - self._taken_up(t)

    def gradient_in_u(self, gradient: Vector) -> Vector:
        """A gradient in x, as one in u."""
        return (gradient - self.means * gradient[self._intercepts]) / self.norms

    def gradient_in_x(self, gradient: Vector) -> Vector:
        """A gradient in u, as one in x."""
        scaled = gradient * self.norms
        return scaled + self.means * scaled[self._intercepts]

    def costs(self, columns: Indices | slice = slice(None)) -> Costs:
        """Of the work on some of its columns."""
        sizes = self.sizes[columns]
        return Costs(len(sizes), self.n_rows, float(sizes.sum()), self.factors.B.rows is None)

    def _set_diagonal(self, squares: Vector, masses: Vector, floor: Scale, centred: Mask) -> None:
        """From the undamped one, and the sum of D over each column's rows."""
        self.damping = damping(squares, floor, centred)
        self.own_diagonal = squares + self.damping
        self._typical_entry = np.sqrt(squares / np.where(masses > 0, masses, 1))

    def _taken_up(self, t: Vector) -> Vector:
        """How far the means move each intercept."""
        places = np.broadcast_to(self._intercepts, len(t))
        return np.asarray(np.bincount(places, self.means * t, len(t)), float)
