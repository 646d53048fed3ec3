"""Each count's coefficient of variation, from whichever measure of error its table gives."""

import math
import re
from collections.abc import Hashable
from statistics import NormalDist, median

from sealstats.formats.cells import Uncalculated, decimal_mark, parse_number
from sealstats.formats.colonies import Colony
from sealstats.formats.figures import is_gap
from sealstats.formats.measures import Measure

_LOWER, _UPPER = {"lower", "lwr", "lci", "lcl", "lo", "low"}, {"upper", "upr", "uci", "ucl", "hi", "high"}
_RANGE = re.compile(r"[(\[]?([\d.,]+)\s*(?:[-\u2013;]|to|, )\s*([\d.,]+)[)\]]?")
Figures = dict[Hashable, float]


def cvs_of(colony: Colony) -> Figures:
    """By time, as proportions. A CV comes before a standard error, and that before limits."""
    counts = colony.figures

    def find(words: set[str]) -> Measure | None:
        return next((one for one in colony.statistics if one.has(words)), None)

    def read(one: Measure, role: str, end: int = 0, power: float = 1) -> Figures:
        """Errors are in the count's units, unless they name their own."""
        scale = one.series.scale if one.series.scale > 1 else colony.parts[0].series.scale
        return {time: scale * x**power for time, x in _read(one, role, end, of_seals=scale == 1).items()}

    cvs: Figures = {}
    lower, upper = find(_LOWER), find(_UPPER)
    if lower and upper:
        cvs |= _from_limits(counts, read(lower, "lower limit"), read(upper, "upper limit"), lower)
    elif (interval := find({"ci", "cl", "cri"})) and not (lower or upper):
        cvs |= _from_limits(counts, read(interval, "limits", 1), read(interval, "limits", 2), interval)
    for words, power in (
        ({"variance", "var"}, 0.5),
        ({"se", "sem", "stderr", "error", "sd", "stdev", "deviation"}, 1),
    ):
        if error := find(words):
            values = read(error, "error", power=power)
            cvs |= {time: value / counts[time] for time, value in values.items() if counts.get(time)}
    if cv := find({"cv", "variation"}):
        values = _read(cv, "cv", of_seals=False)
        signed = any("%" in row.cells[at] for row, at, _ in cv.series.cells)
        is_percent = not signed and (
            cv.has({"%", "percent", "pct"}) or median([*values.values()] or [0]) > 1.5
        )
        if is_percent and cv.series.table.delimiter is None and max(values.values(), default=1) < 1:
            is_percent = False  # a workbook shows 0.05 as 5%
        if is_percent:
            cv.series.table.account.note(f"'{cv.name}' is read as a percentage.")
        cvs |= {time: value / (100 if is_percent else 1) for time, value in values.items()}
    return {time: value for time, value in cvs.items() if time in counts}


def _read(one: Measure, role: str, end: int = 0, of_seals: bool = True) -> Figures:
    """With `end`, the first or second figure of a range such as 900-1,100."""
    table, values = one.series.table, []
    mark = "." if table.delimiter is None else decimal_mark(row.cells[at] for row, at, _ in one.series.cells)
    for row, at, _ in one.series.cells:
        text = row.cells[at]
        try:
            if is_gap(text):
                values.append(math.nan)
                continue
            if end and not (limits := _RANGE.fullmatch(text)) or isinstance(text, Uncalculated):
                raise ValueError(f"'{text}' is not a pair of limits. Write it as 900-1100, or give an SE")
            text = limits[end] if end and limits else text.lstrip("\u00b1 ")
            is_grouped = of_seals and not mark and bool(re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", text))
            if (value := parse_number(text, mark, whole=is_grouped)) < 0:
                raise ValueError(f"{value:g} is negative. Leave the cell empty if it is unknown")
        except ValueError as error:
            raise table.error(row, at, str(error)) from None
        values.append(value)
        if table.name(at) not in table.account.used:
            table.use(at, role)
    return one.series.by_time(values)


def _from_limits(counts: Figures, lower: Figures, upper: Figures, one: Measure) -> Figures:
    """Limits are 95% unless the heading says 90%, and log-normal unless even about the count."""
    width = 2 * NormalDist().inv_cdf(0.95 if one.has({"90"}) else 0.975)
    cvs = {}
    for row, at, time in one.series.cells:
        if time in lower and time in upper and counts.get(time):
            low, count, high = lower[time], counts[time], upper[time]
            if not low <= count <= high:
                raise one.series.table.error(
                    row, at, f"{low:g} to {high:g} does not include the count, {count:g}"
                )
            if low == 0 or abs(high + low - 2 * count) <= abs(math.sqrt(high * low) - count) * 2:
                cvs[time] = (high - low) / width / count
            else:
                cvs[time] = math.sqrt(math.expm1(min(math.log(high / low) / width, 20) ** 2))
    return cvs
