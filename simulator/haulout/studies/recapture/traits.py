"""What a file says about each animal that its rates might depend on."""

from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

from sealstats.errors import InputError
from sealstats.recapture import Histories
from sealstats.recapture.covariates import BORN, FIRST_AGE, ages, can_age, completed

GROWN = 1.0  # stands for an age that is not known, where all that matters is whether it is below 1
YOUNG = "I(age < 1)"
_MOST_COLUMNS, _MOST_CLASSES = 6, 10


class Trait(NamedTuple):
    """A `term` for a formula, and the `word` in it. `name` is for people."""

    name: str
    word: str
    term: str


def traits_of(data: Histories, unknown_age: float | None, columns: Collection[str]) -> list[Trait]:
    """Age, and the first few columns that have a value for every animal."""
    found = [
        Trait(name.replace("_", " "), name, name)
        for name in data.covariates
        if name not in (*BORN, *FIRST_AGE) and name.isidentifier() and _is_usable(data, name)
    ]
    return ([] if "age" in columns else _of_age(data, unknown_age)) + found[:_MOST_COLUMNS]


def _of_age(data: Histories, unknown_age: float | None) -> list[Trait]:
    if not can_age(data.covariates):
        return []
    try:
        age = ages(data, GROWN if unknown_age is None else unknown_age)
        is_known = np.array_equal(age, ages(data, 200))
    except InputError:
        return []
    has_young = bool((age[np.arange(len(age)), data.sighted.argmax(axis=1)] < 1).any())
    young = Trait("age (first year or older)", "age", YOUNG)
    return [young] * has_young + [Trait("age", "age", "age")] * is_known


def _is_usable(data: Histories, name: str) -> bool:
    try:
        values: Any = completed(data, name, True, False, True)
    except InputError:
        return False
    classes = len(np.unique(values))
    if values.dtype.kind == "U" or values.ndim > 1 or classes < 2:
        return 1 < classes <= (_MOST_CLASSES if values.dtype.kind == "U" else np.inf)
    # A tally of the sightings, or the year of the last, would predict them perfectly and mean nothing.
    sighted = data.sighted
    first, last = sighted.argmax(axis=1), -sighted[:, ::-1].argmax(axis=1)
    tallies = sighted.sum(axis=1), first, last, last - first
    return not any(np.ptp(x) and abs(np.corrcoef(values, x)[0, 1]) > 0.9 for x in tallies)
