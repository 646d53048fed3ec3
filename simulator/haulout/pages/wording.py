"""Findings, ranges and changes as a reader should see them. `numbers` rounds each value."""

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any

from haulout.pages.numbers import interval, percent, rounded, show

MOST_WORDS = 60


def worded(value: float, unit: str = "", error: float = math.nan) -> str:
    """One value, with the digits that its error supports. Any `unit` means a percentage."""
    return percent(value) if unit else rounded(value, error)


def told_apart(values: Sequence[float], unit: str = "", error: float = math.nan) -> list[str]:
    """Values that are read against each other, with more digits if it takes more to show how they differ."""
    known = sorted(filter(math.isfinite, values))
    gaps = [high - low for low, high in pairwise(known) if not math.isclose(low, high)]
    if not gaps or (unit and min(gaps) >= 0.03):
        return [worded(value, unit, error) for value in values]
    step = max(min(gaps), sum(gaps) / 1000)  # among many values, some two are always close
    if unit:
        return [text and f"{text}%" for text in (rounded(100 * value, 100 * step) for value in values)]
    if not error > (size := max(map(abs, known))) * 1e-9:  # exact values
        error = size * 0.003
    return [rounded(value, min(error, step / 2)) for value in values]


def with_interval(estimate: float, low: float, high: float, unit: str = "") -> str:
    return interval(estimate, low, high, as_percent=bool(unit))


def between(low: float, high: float, unit: str = "") -> str:
    """A range, with the digits that its width calls for."""
    if math.isnan(low):
        return ""
    if unit:
        error = max(30 * (high - low), 0.3)
        return " to ".join(dict.fromkeys(f"{rounded(100 * end, min(error, 3))}%" for end in (low, high)))
    error = max((high - low) / 6, 3 if low >= 30 or low % 1 == high % 1 == 0 else 0)  # no fractions of seals
    ends = [rounded(end, error) for end in (low, high)]
    return ends[0] if ends[0] == ends[1] else " to ".join(ends)


def signed(text: str) -> str:
    """A difference or a change: a rise has its plus sign."""
    return f"+{text}" if text[:1].isdigit() and text.split()[0].strip("0.%") else text


def setting(value: Any) -> str:
    return (
        ", ".join(map(setting, value))
        if isinstance(value, list | tuple)
        else show(value, "year" * _year(value))
    )


def _year(value: Any) -> bool:
    return isinstance(value, int) and 1900 <= value <= 2200


def brief(sentences: Iterable[str]) -> str:
    """A finding: the first sentence, and as many more as a committee will read."""
    kept: list[str] = []
    for sentence in filter(None, sentences):
        if not kept or len(" ".join([*kept, sentence]).split()) <= MOST_WORDS:
            kept.append(sentence)
    return " ".join(kept)
