"""The look of every figure: colour-blind-safe colours, and users' text drawn as it is."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.ticker import ScalarFormatter

# Okabe and Ito's palette.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#F0E442")
GREY = "#666666"

_SETTINGS: Any = {
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 10,
    "axes.formatter.useoffset": False,
    "font.size": 9,
    "legend.frameon": False,
    "svg.fonttype": "none",  # text stays text, which is quicker, and can be edited
    "svg.hashsalt": "haulout",  # the same figure gives the same file
    "text.parse_math": False,  # a $ in a colony's name is not mathematics
}


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


@contextmanager
def styled() -> Iterator[None]:
    """Draw inside this; it also works as a decorator, `@styled()`."""
    with matplotlib.rc_context(_SETTINGS):
        yield


class _Figure(Figure):
    """Keeps its style when a user saves it, and shows itself in a notebook that has not imported pyplot."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        options.setdefault("bbox_inches", "tight")  # with any title that was added
        with styled():
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        self.savefig(image := io.BytesIO(), format="png")
        return image.getvalue()


class _Thousands(ScalarFormatter):
    def __call__(self, x: float, pos: int | None = None) -> str:
        is_large = x >= 1000 and x % 1 == 0 and not self.get_offset()
        return f"{x:,.0f}" if is_large else super().__call__(x, pos)


def panels(count: int = 1, columns: int = 3, height: float = 2.8, **shared: Any) -> tuple[Figure, list[Any]]:
    """A page-wide figure with `count` axes; `height` is that of a row, in inches."""
    columns = min(columns, count)
    rows = -(-count // columns)
    figure = _Figure(figsize=(9, height * rows + 0.3), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **shared).flat)
    for plot in axes[:count]:
        plot.yaxis.set_major_formatter(_Thousands())
    for spare in axes[count:]:
        spare.remove()
    return figure, axes[:count]
