"""What a loss can offer beyond φ and its derivatives. Solvers ask this, not which loss it is."""

from collections.abc import Callable
from math import inf
from typing import Any, ClassVar


class Capabilities:
    """By default it offers nothing, and every backend and the screen still serve it.

    A subclass offers more. It has no state, so that a loss pickles without any compiled code.
    """

    # Its number in families.py, if compiled code can evaluate it there.
    family: ClassVar[int | None] = None
    # φ = ½(z − b)². Its curvature is constant, and its conjugate is finite everywhere.
    quadratic: ClassVar[bool] = False
    # φ ≥ 0, and is 0 where z fits b exactly. So F* ≥ 0, but no relative gap can close on F* = 0.
    deviance: ClassVar[bool] = False
    # The z at which φ′(z, b) sums to 0, from the mean of b: a generalised linear model's link.
    link: ClassVar[Callable[..., float] | None] = None
    # M in |φ‴| ≤ Mφ″ (Bach, 2010). Newton's model then holds over steps of about 1/M in z.
    self_concordance: ClassVar[float] = inf
    # φ tends to 0 as bz grows, but unlike a hinge never gets there. So separable classes
    # have no minimiser.
    margin_based: ClassVar[bool] = False
    # Each sample has a score for every class, and φ couples them.
    coupled: ClassVar[bool] = False
    # The project's tests cover its conjugate, so no certificate need check that.
    tested_conjugate: ClassVar[bool] = False
    # From the rows and u: how far each uⱼ lies from the boundary of the domain of wⱼφ*.
    # Without it, the certificate tries the conjugate itself.
    distance_to_boundary: ClassVar[Callable[..., Any] | None] = None
    # Vectorised loops over all rows, as in logistic_rows.py. The last two may decline, with NaN.
    evaluate: ClassVar[Callable[..., float] | None] = None
    change: ClassVar[Callable[..., float] | None] = None
    fenchel_gap: ClassVar[Callable[..., float] | None] = None

    def __eq__(self, other: object) -> bool:
        return type(self) is type(other)  # so that an unpickled loss finds its kernels

    def __hash__(self) -> int:
        return hash(type(self))
