"""Saying which seals, colonies and years a setting applies to."""

import functools
import re
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator

from haulout.scenario.document import Name, Section

FOREVER = 10**9
OLDEST_AGE = 200
_RANGE = re.compile(r"(-?\d{1,7})\s*(?:(\+)|(?:-|\u2013|to|:)\s*(-?\d{1,7}))?", re.ASCII)

Span = int | str | list[int] | None


@functools.lru_cache(maxsize=4096)
def _parse(text: str) -> tuple[tuple[int, int], ...]:
    found = []
    for part in text.split(","):
        match = _RANGE.fullmatch(part.strip())
        if match is None:
            raise ValueError(
                f'must be a whole number, a list, or a range such as "1-5" or "6+", not {text[:40]!r}'
            )
        first = int(match[1])
        last = FOREVER if match[2] else int(match[3] or first)
        if last < first:
            raise ValueError(f"the range {text!r} runs backwards. Write both ends in full")
        found.append((first, last))
    return tuple(found)


def ranges(span: Span) -> tuple[tuple[int, int], ...]:
    """The (first, last) pairs of a span; None stands for everything."""
    if span is None:
        return ((-FOREVER, FOREVER),)
    return _parse(",".join(map(str, span)) if isinstance(span, list) else str(span))


def covers(span: Span, value: int) -> bool:
    return span is None or any(first <= value <= last for first, last in ranges(span))


def _span(span: Any) -> Any:
    span = int(span) if isinstance(span, float) and span.is_integer() else span
    ranges(span)
    return span


def check_ages(span: Any) -> Any:
    span = _span(span)
    if span is not None and not all(
        0 <= end <= OLDEST_AGE or end == FOREVER for r in ranges(span) for end in r
    ):
        raise ValueError(f"ages run from 0 (pups) to {OLDEST_AGE}, not {span!r}")
    return span


Years = Annotated[Span, BeforeValidator(_span)]
Ages = Annotated[Span, BeforeValidator(check_ages)]
Sex = Literal["female", "male", "both"]


class Places(Section):
    """Colonies and years."""

    colony: Name | list[Name] | None = None
    """A colony, a region, or a list of them. Left out: every colony."""
    year: Years = None
    """A year, a list, or a range such as "1990-1995" or "2000+". Left out: every year."""

    def places(self) -> list[str]:
        return [self.colony] if isinstance(self.colony, str) else self.colony or []


class Selection(Places):
    """Seals of some ages and sexes, at some colonies, in some years."""

    age: Ages = None
    """An age, a list, or a range such as "1-5" or "6+"; pups are 0. Left out: every age."""
    sex: Sex = "both"
    """Which sex."""
