"""How a value is shown in a table or a sentence, and rounding it to what is known."""

import math
from numbers import Integral, Real
from typing import Any


def show(value: Any, heading: str = "") -> str:
    """Four significant digits, and thousands marks except in years. Pass text to choose another form."""
    if isinstance(value, bool) or type(value).__name__ == "bool":
        return "yes" if value else "no"
    if value is None or (isinstance(value, Real) and math.isnan(value)):
        return ""
    if not isinstance(value, Real):
        return str(value)
    number = float(value)
    if isinstance(value, Integral) or 1000 <= abs(number) < 1e15:
        is_label = heading.lower().endswith(("year", "seed", "replicate", "opens"))
        whole = int(value) if isinstance(value, Integral) else round(number)
        return str(whole) if is_label else f"{whole:,}"
    return f"{number:.4g}"


def column(values: list[Any], heading: str = "") -> list[str]:
    """A table's column. Fractions that are already rounded get equal decimals: 0.79 and 0.778 line up."""
    texts = [show(value, heading) for value in values]
    numbers = [(value, text) for value, text in zip(values, texts, strict=True) if text]
    if not all(isinstance(v, float) and abs(v) < 100 and "e" not in t and v == float(t) for v, t in numbers):
        return texts
    decimals = max((len(text.partition(".")[2]) for _, text in numbers), default=0)
    return [text and _fixed(float(text), decimals) for text in texts] if decimals <= 4 else texts


def places(error: float) -> int:
    """The decimal places that an error supports: its first digit, and a second when the first is 1 or 2.

    They are negative for tens, hundreds and so on.
    """
    return -math.floor(math.log10(error / 3) + 1e-9)


def rounded(value: float, error: float = math.nan) -> str:
    """An estimate with the digits that its standard error, or margin, supports; without one, three."""
    if not math.isfinite(value):
        return "" if math.isnan(value) else "infinity" if value > 0 else "-infinity"
    if math.isfinite(error) and error > abs(value) * 1e-9:
        return _fixed(value, _enough(value, places(error)))
    if float(value).is_integer() and (error == 0 or abs(value) < 1000):
        return _fixed(value, 0)
    return _fixed(value, 2 - math.floor(math.log10(abs(value))))


def interval(estimate: float, lower: float, upper: float, *, as_percent: bool = False) -> str:
    """As "5,900 (5,500 to 6,300)", rounded to suit the nearer end. `as_percent` shows shares of 1 with %."""
    values = [100 * value if as_percent else value for value in (estimate, lower, upper)]
    sides = [abs(end - values[0]) for end in values[1:] if math.isfinite(end)]
    # An estimate on a boundary sits at one end, and then only the other says how well it is known.
    error = min((side for side in sides if side > max(sides) / 100), default=0.0 if sides else math.nan)
    if as_percent and error < 3 < max(sides):
        error = 3
    middle, low, high = (text and text + "%" * as_percent for text in (rounded(v, error) for v in values))
    return f"{middle} ({low} to {high})" if middle and low and high else middle


def percent(share: float) -> str:
    """A share of 1 as a percentage, which is 0% or 100% only when it is exactly that."""
    if math.isnan(share):
        return ""
    if 0 < share < 0.001 or 0.999 < share < 1:
        return "under 0.1%" if share < 0.5 else "over 99.9%"
    fine = abs(share) < 0.03 or 0.99 < share < 1
    return _fixed(100 * share, int(fine)).removesuffix(".0") + "%"


def _enough(value: float, decimals: int) -> int:
    """More places, if these would hide the whole of a number of seals, or turn a chance into a certainty."""
    while decimals < 0 and value and not round(value, decimals):
        decimals += 1
    return decimals + (0.9 < value < 1 and round(value, decimals) == 1 and round(value, decimals + 1) < 1)


def _fixed(value: float, decimals: int) -> str:
    return f"{round(value, decimals) + 0.0:,.{max(decimals, 0)}f}"
