"""A figure as a set of panels, each of which is also saved alone, ready for a paper."""

from collections.abc import Callable, Iterable, Mapping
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
_NARROW_LABEL = 22  # characters, of which two fit across a column
_TRUETYPE: Any = {"pdf.fonttype": 42}  # publishers refuse Matplotlib's default, Type 3

Lines = dict[str, Any]  # a drawn line for each label of a legend


class Panel(NamedTuple):
    name: str  # of its own file
    draw: Callable[[Axes], Lines]


class Cast:
    """An experiment's methods, each with the one label and look that it has in every figure."""

    def __init__(self, labels: Mapping[str, str], others: Iterable[str] = ()) -> None:
        self.labels = {name: name for name in others} | dict(labels)
        self.looks = styles(dict.fromkeys([*labels, *self.labels]))

    def legend(self, lines: Lines) -> Lines:
        """From lines by the methods' names to lines by their labels."""
        return {self.labels[name]: line for name, line in lines.items()}


def save(figure: Figure, *paths: Path) -> None:
    for path in paths:
        with rc_context(_TRUETYPE), atomic_write(path) as partial:
            figure.savefig(partial, dpi=150)


def publish(pdf: Path, png: Path, folder: Path, rows: Mapping[str, list[Panel]]) -> None:
    """Draw each row of panels under its title, and then each panel alone in `folder`."""
    width = min(PAGE_WIDTH, 5 * max(map(len, rows.values())))
    figure = Figure(figsize=(width, 0.4 + 3.8 * len(rows)), layout="constrained")
    lines: Lines = {}
    letters = (f"({chr(ord('a') + number % 26)})" for number in range(10**6))
    strips = figure.subfigures(len(rows), squeeze=False)[:, 0]
    for strip, (title, panels) in zip(strips, rows.items(), strict=True):
        strip.suptitle(title, fontsize=10.5, parse_math=False)
        axes = strip.subplots(1, len(panels), squeeze=False, gridspec_kw={"wspace": 0.06})[0]
        for ax, panel in zip(axes, panels, strict=True):
            lines |= panel.draw(ax)
            ax.set_title(next(letters), loc="left", size=10)
            _save_alone(panel, folder / f"{panel.name}.pdf")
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


def _legend(figure: Figure, lines: Lines, **options: Any) -> None:
    if lines:
        legend = figure.legend(lines.values(), lines, loc="outside lower center", **options)
        for text in legend.get_texts():
            text.set_parse_math(False)
