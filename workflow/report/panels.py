"""A figure as a set of panels, each of which is also saved alone, ready for a paper."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from copy import copy
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from matplotlib import rc_context
from matplotlib.figure import Figure

from rcd._drawing import Axes, styles
from rcd._support.files import atomic_write

COLUMN_WIDTH = 3.4  # inches: one of a journal's two columns
PAGE_WIDTH = 13
_PANEL_HEIGHT = 2.4  # inches, without the legend
_LEGEND_LINE = 0.16
_LEGENDS_HEIGHT = 1.6  # inches, for seven lines
_NARROW_LABEL = 22  # characters, of which two fit across a column
_GREY = {"color": "0.85", "linewidth": 0.8, "marker": "", "zorder": 1}
_TRUETYPE: Any = {"pdf.fonttype": 42}  # publishers refuse Matplotlib's default, Type 3

Lines = dict[str, Any]  # a drawn line for each label of a legend


class Panel(NamedTuple):
    name: str  # of its own file
    draw: Callable[[Axes], Lines]
    title: str = ""


class Cast:
    """An experiment's methods, each with the one label and look that it has in every figure."""

    def __init__(self, labels: Mapping[str, str], others: Iterable[str] = ()) -> None:
        self.labels = {name: name for name in others} | dict(labels)
        self.looks = styles(dict.fromkeys([*labels, *self.labels]))

    def by_family(
        self, stem: str, families: Mapping[str, list[str]], draw: Callable[..., Lines]
    ) -> list[Panel]:
        """A panel of `draw(cast, ax)` for each family, with the other methods in grey."""
        return [
            Panel(f"{stem}-{number}", partial(self._pick_out, names, draw), family)
            for number, (family, names) in enumerate(families.items(), start=1)
        ]

    def _pick_out(self, family: list[str], draw: Callable[..., Lines], ax: Axes) -> Lines:
        """Looks are dealt within a family, since there are too few colours for all."""
        faded = copy(self)
        faded.looks = dict.fromkeys(self.looks, _GREY) | styles(family)
        lines = draw(faded, ax)
        labels = (self.labels[name] for name in family)
        return {label: lines[label] for label in labels if label in lines}

    def legend(self, lines: Lines) -> Lines:
        """From lines by the methods' names to lines by their labels."""
        return {self.labels[name]: line for name, line in lines.items()}


def save(figure: Figure, *paths: Path) -> None:
    for path in paths:
        with rc_context(_TRUETYPE), atomic_write(path) as unfinished:
            figure.savefig(unfinished, dpi=150)


def publish(
    pdf: Path, png: Path, folder: Path, rows: Mapping[str, list[Panel]], by_column: bool = False
) -> None:
    """Draw each row of panels under its title, and then each panel alone in `folder`.

    `by_column` gives each column a legend of its own.
    """
    width = min(PAGE_WIDTH, 5 * max(map(len, rows.values())))
    heights = [3.8] * len(rows) + [_LEGENDS_HEIGHT] * by_column
    figure = Figure(figsize=(width, 0.4 + sum(heights)), layout="constrained")
    lines: Lines = {}
    columns: dict[int, Lines] = defaultdict(dict)
    letters = (f"({chr(ord('a') + number % 26)})" for number in range(10**6))
    strips = figure.subfigures(len(heights), squeeze=False, height_ratios=heights)[:, 0]
    for strip, (title, panels) in zip(strips, rows.items(), strict=False):
        strip.suptitle(title, fontsize=10.5, parse_math=False)
        axes = strip.subplots(1, len(panels), squeeze=False, gridspec_kw={"wspace": 0.06})[0]
        for column, (ax, panel) in enumerate(zip(axes, panels, strict=True)):
            drawn = panel.draw(ax)
            lines |= drawn
            columns[column] |= drawn
            title = f"{next(letters)} {panel.title}".strip()
            ax.set_title(title, loc="left", size=10, parse_math=False)
            _save_alone(panel, folder / f"{panel.name}.pdf")
    if by_column:
        for column, own in columns.items():
            place: Any = {
                "loc": "upper center",
                "bbox_to_anchor": ((column + 0.58) / len(columns), 1),
            }
            _legend(strips[-1], own, ncols=1 + len(own) // 8, handlelength=4, **place)
    else:
        longest = max(map(len, lines), default=0)
        _legend(figure, lines, ncols=max(int(12 * width) // (longest + 10), 1), handlelength=4)
    save(figure, pdf, png)


def _save_alone(panel: Panel, path: Path) -> None:
    with rc_context({"font.size": 8}):
        figure = Figure(layout="constrained")
        lines = panel.draw(figure.subplots())
        n_columns = 2 if max(map(len, lines), default=0) <= _NARROW_LABEL else 1
        _legend(figure, lines, ncols=n_columns, handlelength=3, fontsize=7, frameon=False)
        legend_height = _LEGEND_LINE * -(-len(lines) // n_columns)
        figure.set_size_inches(COLUMN_WIDTH, _PANEL_HEIGHT + legend_height)
        save(figure, path)


def _legend(figure: Any, lines: Lines, loc: str = "outside lower center", **options: Any) -> None:
    if lines:
        legend = figure.legend(lines.values(), lines, loc=loc, **options)
        for text in legend.get_texts():
            text.set_parse_math(False)
