"""Estimates as tidy tables, with one row for each distinct rate."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from sealstats.recapture.data import Floats, Integers, distinct, summed
from sealstats.recapture.formulas import words_in
from sealstats.recapture.intervals import Estimates
from sealstats.recapture.matrices import Factor, as_factor
from sealstats.recapture.strata import Strata
from sealstats.recapture.structure import BY_OCCASION, TYPICAL, Structure

if TYPE_CHECKING:
    import pandas as pd

LABELS = ("group", "time", "site", "destination")
NEW, KNOWN = "newly seen", "seen before"
_MOST_PROFILES = 30  # each takes a dozen fits; a model with more on the boundary needs simplifying


class Rows(NamedTuple):
    """The distinct values of a `parameter`. `cells[model][row]` is a place among that model's chances (None
    if it lacks the rate). Every cell of the rate has its `row`, and its place `at` (group, time, site
    ...)."""

    parameter: str
    labels: list[dict[str, str]]
    cells: list[Integers | None]
    row: Integers
    at: tuple[Integers, ...]

    def total(self, values: Floats) -> Floats:
        """For each row, the sum of `values` (group, interval, site ...) over its cells."""
        group, time, *rest = self.at
        interval = time - (self.parameter in BY_OCCASION)
        return summed(self.row, values[group, interval, *rest] * (interval >= 0), len(self.labels))


def distinct_rates(models: Sequence[Structure], rate: str) -> list[Rows]:
    """Each value of a rate that some model tells apart from the others. Movement gives fidelity first."""
    having = [model for model in models if rate in model.cells]
    strata = Strata(models[0].layout, {word for model in having for word in model.strata.words})
    shown = np.logical_or.reduce([model.possible(rate)[model.strata.within(strata)] for model in having])
    if rate == "mixture_share":
        shown[strata.kind > 0] = False
    elif rate != "first_site":
        reached = strata.reached(rate not in BY_OCCASION)[:, : shown.shape[1]]
        if rate in BY_OCCASION and having[0].abundance:
            reached[:, 0] = True
        shown &= reached.reshape(*reached.shape, *[1] * (shown.ndim - 2))
    if not shown.any():
        return []
    at = np.nonzero(shown)
    identity = [
        as_factor(x[rate][m.strata.within(strata)][at]).codes for m in having for x in (m.index, m.fixed)
    ]
    words = {w for m in having for w in words_in(m.formulas[rate])}
    words |= {w for m in having for fixed in m.fix if fixed.rate == rate for w in fixed.words}
    factors = _factors(strata, words, at)
    for name in list(factors):
        rest = [np.zeros_like(at[0]), *(factor.codes for other, factor in factors.items() if other != name)]
        if len(distinct(*rest)[0]) == len(distinct(*rest, *identity)[0]):
            del factors[name]

    def rows(parameter: str, cells: tuple[Integers, ...]) -> Rows:
        found = {name: factor for name, factor in _factors(strata, words, cells).items() if name in factors}
        order = sorted(
            found,
            key=lambda name: (
                name != "group",
                name in ("time", "visit", "place"),
                name == "place",
                name == "visit",
            ),
        )
        first, row = distinct(np.zeros_like(cells[0]), *(found[name].codes for name in order))
        labels = [
            _labels(
                strata,
                {name: found[name].levels[found[name].codes[cell]] for name in order},
                parameter,
                cells,
                cell,
            )
            for cell in first
        ]
        example = [column[first] for column in cells]
        places = [
            m.cells[rate][m.strata.within(strata)[example[0]], *example[1:]] if m in having else None
            for m in models
        ]
        return Rows(parameter, labels, places, row, (strata.group[cells[0]], *cells[1:]))

    if rate == "movement":
        origins = np.nonzero(shown.any(axis=3))
        return [rows("fidelity", (*origins, origins[2])), rows(rate, at)]
    if rate == "survival" and len(models) == 1 and "transient" in models[0].words(rate):
        new = strata.new[at[0]] > 0
        whole = rows(rate, at)
        factors.pop("transient", None)
        return [whole, rows("transients", tuple(column[new] for column in at))]
    return [rows(rate, at)]


def _factors(strata: Strata, words: set[str], at: tuple[Integers, ...]) -> dict[str, Factor]:
    """What might tell cells apart, in the order in which each is dropped if it is not needed."""
    layout, (stratum, time, site, *rest) = strata.layout, at
    group, found = strata.group[stratum], {}
    for name, values in layout.traits.items():
        if name in words or any(word.startswith(f"{name}_") for word in words):
            codes, levels = as_factor(values[group] if values.ndim == 1 else values[group, time])
            found[f"trait {name}"] = Factor(codes, [f"{name} {level}" for level in levels])
    past = {
        "transient": Factor(1 - strata.new[stratum], (NEW, KNOWN)),
        "trap": Factor(strata.aware[stratum], ("missed last time", "seen last time")),
        "mixture": Factor(strata.kind[stratum], ("class 1", "class 2")),
    }
    codes, levels = as_factor(np.round(layout.times[time] - layout.times[strata.start[stratum]], 9))
    past["since"] = Factor(codes, [f"{float(level):g} since first seen" for level in levels])
    found |= {word: factor for word, factor in past.items() if word in strata.words & words}
    names = list(dict.fromkeys(layout.groups))
    found["group"] = Factor(np.array([names.index(name) for name in layout.groups])[group], names)
    if layout.visits:
        found["visit"] = Factor(
            time - layout.opening[time], [f"visit {n + 1}" for n in range(len(layout.times))]
        )
    found["time"] = Factor(layout.opening[time], layout.labels)
    sites = len(layout.sites)
    found["place"] = Factor(site * sites + (rest[0] if rest else 0), [""] * sites**2)
    return found


def _labels(
    strata: Strata, levels: dict[str, str], parameter: str, at: tuple[Integers, ...], cell: int
) -> dict[str, str]:
    labels = {"parameter": parameter} | dict.fromkeys(LABELS, "")
    if levels.pop("place", None) is not None:
        ends = ("site", "destination")[: 1 + (parameter == "movement")]
        labels |= {end: strata.layout.sites[column[cell]] for end, column in zip(ends, at[2:], strict=False)}
    labels["time"] = " ".join(levels.pop(name) for name in ("time", "visit") if name in levels)
    return labels | {"group": ", ".join(levels.values())}


def estimates_table(
    models: Sequence[Structure],
    estimate: Callable[[str, list[Any]], Estimates],
    extras: Sequence[str] = (),
    profile: Callable[[str, int, float], tuple[float, float]] | None = None,
) -> "pd.DataFrame":
    """`estimate` takes a rate's name and each model's cells. Labels are empty where a rate is the same for
    every group, time or site."""
    import pandas as pd

    rates = [
        rate for rate in TYPICAL if rate != "first_site" and any(rate in model.cells for model in models)
    ]
    parts = [
        (rows.parameter.replace("fidelity", "movement"), rows.labels, rows.cells)
        for rate in rates
        for rows in distinct_rates(models, rate)
    ]
    for name in extras:
        parameter, _, group = name.partition(" ")
        parts.append(
            (
                name,
                [{"parameter": parameter, **dict.fromkeys(LABELS, ""), "group": group}],
                [np.zeros(1, dtype=np.int64)],
            )
        )
    records, profiles = [], 0
    for name, labels, cells in parts:
        for row, (value, se, lower, upper, boundary, estimable, fixed) in enumerate(
            zip(*estimate(name, cells), strict=True)
        ):
            note = "fixed" if fixed else "not estimable" if not estimable else "boundary" if boundary else ""
            if (
                boundary
                and profile
                and (place := cells[0]) is not None
                and (profiles := profiles + 1) <= _MOST_PROFILES
            ):
                lower, upper = profile(name, int(place[row]), value)
            records.append(
                labels[row] | {"estimate": value, "se": se, "lower": lower, "upper": upper, "note": note}
            )
    return pd.DataFrame(records)
