"""Aᵢt, and how the line search gets it from the inner solver (section 3.4.1)."""

from typing import NamedTuple

from rcd._support.types import Indices, Vector


class Image(NamedTuple):
    """Aᵢt on the rows that it touches."""

    rows: Indices | None  # None: all
    values: Vector


class Trail:
    """The images that an inner solver's products with H leave behind, on one block.

    A product with a step s computes Aᵢs on its way. Aᵢt is their sum over the steps taken.
    """

    def __init__(self, block: Indices) -> None:
        self.block = block
        self._tried: _Known | None = None  # the last step that H was applied to
        self._reached: _Known | None = None  # the solver's iterate
        self._at_start = True

    def tried(self, s: Vector, image: Image) -> None:
        self._tried = _Known(s.copy(), image)

    def took(self, s: Vector, t: Vector) -> None:
        """The solver has added s to its iterate, which is now t."""
        image = _image_if_same(self._tried, s)
        if image is not None and not self._at_start:
            image = None if self._reached is None else _sum(self._reached.image, image)
        self._reached = None if image is None else _Known(t.copy(), image)
        self._at_start = False

    def image(self, t: Vector) -> Image | None:
        """Aᵢt, if it is known."""
        return _image_if_same(self._reached, t) or _image_if_same(self._tried, t)


class _Known(NamedTuple):
    t: Vector  # a copy, since a part of the user's may change its own
    image: Image


def _image_if_same(known: _Known | None, t: Vector) -> Image | None:
    return known.image if known is not None and known.t.tobytes() == t.tobytes() else None


def _sum(first: Image, second: Image) -> Image | None:
    """None for two lists of rows: to merge them at every step costs more than one fresh product."""
    full, other = (first, second) if first.rows is None else (second, first)
    if full.rows is not None:
        return None
    if other.rows is None:
        return Image(None, full.values + other.values)
    values = full.values.copy()
    values[other.rows] += other.values
    return Image(None, values)
