"""How a value is shown in a table, on the terminal or in a report."""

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
