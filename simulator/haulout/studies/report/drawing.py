"""What the figures and tables of a run's report have in common."""

import functools
import math
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.font_manager import findfont, get_font
from matplotlib.ticker import FuncFormatter, MaxNLocator

from haulout.pages.style import COLOURS
from haulout.results.intervals import FEW
from haulout.studies.report.digest import RANGE_REPLICATES, Digest

MOST_ROWS = 30


def number(value: float) -> str:
    """A number of seals, which as a mean may be fractional."""
    return "" if math.isnan(value) else f"{value:,.0f}" if abs(value) >= 10 else f"{value:.2g}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def covered(replicates: int) -> str:
    """What a range spans."""
    if replicates > RANGE_REPLICATES:
        return f"95% of the first {RANGE_REPLICATES:,} replicates"
    return "95% of replicates" if replicates >= FEW else f"all {replicates} replicates"


def lines_and_bands(digest: Digest) -> str:
    years = digest.scenario.years + 1
    thinned = f" Only {len(digest.years)} of the {years:,} years are drawn." * (len(digest.years) < years)
    if digest.replicates == 1:
        return f"There is one replicate, and so no interval.{thinned}"
    return f"Lines are means, and bands hold {covered(digest.replicates)}.{thinned}"


@functools.cache
def _drawable() -> frozenset[int]:
    return frozenset(get_font(findfont("DejaVu Sans")).get_charmap())


def labels(names: Sequence[str], noun: str, width: int = 32) -> tuple[list[str], str]:
    """Names for a figure, and a note for its caption. A name that cannot be drawn is given a number."""
    shown, notes = [], []
    for i, name in enumerate(names, 1):
        words = " ".join(name.split())
        if len(words) > 2 * width or not set(map(ord, words)) <= _drawable():
            shown.append(f"{noun} {i}")
            notes.append(f" {noun} {i} is {name}.")
        else:
            # A legend would leave out a label that starts with an underscore.
            shown.append(" " * words.startswith("_") + textwrap.fill(words, width))
    return shown, "".join(notes)


def trace(axis: Any, years: np.ndarray, mean: np.ndarray, ends: np.ndarray, colour: str, **line: Any) -> None:
    """A mean through the years, in a band. A value between gaps is drawn as a point."""
    present = np.pad(np.isfinite(mean), 1)
    alone = present[1:-1] & ~present[:-2] & ~present[2:]
    axis.fill_between(years, *ends, color=colour, alpha=0.22, linewidth=0)
    axis.plot(years, mean, color=colour, linewidth=1.5, **line)
    if alone.any():
        axis.plot(years[alone], mean[alone], "o", color=colour, markersize=3)
        axis.vlines(years[alone], *ends[:, alone], color=colour, alpha=0.4)


def by_year(axis: Any, years: Sequence[int] | np.ndarray, ticks: int = 5) -> None:
    axis.xaxis.set_major_locator(MaxNLocator(ticks, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    axis.set_xlim((years[0], years[-1]) if years[0] < years[-1] else (years[0] - 1, years[0] + 1))


def from_zero(axis: Any) -> None:
    """A vertical axis of counts."""
    axis.set_ylim(0, max(1.05 * axis.dataLim.y1, 1))
    axis.yaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    axis.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.0f}"))


def legend(figure: Figure, axis: Any) -> None:
    """The legend of one panel, above them all."""
    handles, names = axis.get_legend_handles_labels()
    figure.legend(handles, names, loc="outside upper center", ncols=min(len(names), 4))


def fix_margins(figure: Figure, key: bool = False, tick: str = "") -> None:
    """Set the margins of a finished figure by counting characters: fitting them takes longer than drawing.

    `key` leaves room for a legend of one line, and `tick` is the widest vertical label, if it is not a count.
    """
    axes, (width, height) = figure.axes, figure.get_size_inches()
    rows, columns = axes[0].get_gridspec().get_geometry()  # type: ignore[union-attr]
    ticks = 0.15 + 0.08 * len(tick or f"{max(axis.get_ylim()[1] for axis in axes):,.0f}")  # in inches
    titles = 0.1 + 0.17 * max(len(axis.get_title().splitlines()) for axis in axes)
    left, right, bottom, top = ticks + 0.35, 0.25, 0.55, titles + 0.3 * key
    across = ticks + (0.45 if axes[0].get_ylabel() else 0.1)
    down = titles + (0.5 if axes[0].get_xlabel() else 0.25)
    wide = (width - left - right - across * (columns - 1)) / columns  # each panel
    tall = (height - bottom - top - down * (rows - 1)) / rows
    for axis in axes:
        axis.xaxis.set_label_coords(0.5, -0.27 / tall)
        axis.yaxis.set_label_coords(-(ticks + 0.03) / wide, 0.5)
    figure.set_layout_engine(None)
    figure.subplots_adjust(
        *(left / width, bottom / height, 1 - right / width, 1 - top / height),
        wspace=across / wide,
        hspace=down / tall,
    )


def label_panels(figure: Figure, across: str, up: str) -> None:
    figure.supxlabel(across, fontsize="medium")
    figure.supylabel(up, x=0.01, fontsize="medium")


def dashes(index: int) -> str:
    """Tells lines apart once the colours have all been used."""
    return ("-", "--", ":", "-.")[index // len(COLOURS) % 4]
