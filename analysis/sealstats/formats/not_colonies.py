"""Series that the figures show to be made from others: sums, running totals and multiples.

Taken for colonies, these would inflate the population. Names alone do not tell them: "East coast" may be a
colony, and so is "Orkney total" in a table without Orkney's islands. So each agreement is weighed against
the chance that independent colonies would agree as well, given how many combinations were tried.
"""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sealstats.formats.account import Account, Doubt, listed, option
from sealstats.formats.vocabulary import REGIONAL, SUMMING, words

Floats = NDArray[np.float64]
_NEAR = 0.02  # published totals are rounded or revised apart from their parts
_WIDE = 0.15  # a region may also have a few small colonies that the table lacks
_SURE, _LIKELY = 1e-3, 0.02  # chances of an agreement between independent colonies
_ALL_SUBSETS, _ALL_RUNS = 10, 60  # the most columns for which these are tried


class _Match(NamedTuple):
    parts: list[int]
    is_sure: bool
    slips: list[int]
    """The rows in which it fails."""


def derived(counts: pd.DataFrame, account: Account) -> dict[str, str]:
    """Why each such column is left out. A doubtful one is an error that says how to settle it."""
    own = account.chosen("colony", list(counts))
    found = _running_totals(counts, own)
    for name in sorted(counts, key=lambda name: counts[name].sum()):  # subtotals before their total
        if name in own or name in found:
            continue
        rest = counts.drop(columns=list(found))
        others, said = rest.drop(columns=name), set(words(name.replace("All Saints", "")))
        known = rest[name].to_numpy() > 0
        total, values = rest[name].to_numpy()[known], others.to_numpy()[known]
        if sum(set(words(other)) < said for other in others) > 1 or "+" in name:  # as "North and South"
            said.add("total")
        match = _match(total, values, list(rest).index(name), bool(said & SUMMING), bool(said & REGIONAL))
        if match is None:
            if said & SUMMING and (others.max() < counts[name].max()).any():
                account.warn(
                    f"'{name}' is taken as a colony. If it includes the others, add {option(None, name)}."
                )
            elif _is_near_the_rest(total, values):
                account.warn(
                    f"'{name}' is read as a colony, though it is always close to the sum of the others. If "
                    f"it includes them, add {option(None, name)}."
                )
            continue
        parts = listed(others.columns[match.parts])
        if not match.is_sure:
            raise Doubt(
                f"{account.source}: '{name}' is close to the sum of {parts}, so those pups may be counted "
                f"twice. If it includes them, add {option(None, name)}. If it is a separate colony, add "
                f"{option('colony', name)}.",
                (f"{name} includes them", None, name),
                (f"{name} is a separate colony", "colony", name),
            )
        slips = f", except in {listed(counts.index[known][match.slips])}" if match.slips else ""
        account.warn(f"'{name}' is the sum of {parts}{slips}, so it is left out.")
        found[name] = f"the sum of {parts}"
    _warn_of_echoes(counts.drop(columns=list(found)), own, account)
    return found


def is_sum_of_some(total: pd.Series, others: pd.DataFrame) -> bool:
    total = total[total > 0]
    match = _match(total.to_numpy(), others.reindex(total.index).to_numpy(), others.shape[1], False, False)
    return match is not None and match.is_sure


def _match(total: Floats, values: Floats, position: int, is_total: bool, is_region: bool) -> _Match | None:
    """`values` is (times, other columns), and the total stood at `position` among them."""
    if not len(total):
        return None
    filled = np.nan_to_num(values)
    # Only a column that seldom exceeds the total can be part of it.
    possible = np.flatnonzero(filled.any(axis=0) & ((filled > 1.05 * total[:, None]).mean(axis=0) < 0.5))
    doubtful = None
    for sets, is_adjacent in _candidates(possible, int((possible < position).sum())):
        sizes = filled.sum(axis=0)
        trials = len(sets) * (values.shape[1] + 1)
        for parts in sorted(sets, key=lambda parts: abs(sizes[parts].sum() - total.sum()))[:40]:
            summed = filled[:, parts].sum(axis=1)
            # A total may allow for a gap in its parts.
            told = ~np.isnan(values[:, parts]).any(axis=1) | (np.abs(summed - total) <= _NEAR * total)
            if ((filled[told][:, parts] > 0).sum(axis=1) < 2).all():
                continue
            if (slips := _exact(total[told], filled[told][:, parts], trials)) is not None:
                return _Match(parts, True, list(np.flatnonzero(told)[slips]))
            excess = 1 - summed[told] / total[told]
            within = ((excess >= -_NEAR) & (excess <= _WIDE)).mean() >= 0.8
            if is_total and (np.abs(excess) <= _NEAR).all():
                return _Match(parts, True, [])
            lesser = 1 - filled[told][:, parts].sum(axis=0).max() / summed[told].sum()
            if doubtful is None and within and np.median(np.abs(excess)) < lesser / 2:
                if is_total and is_adjacent:
                    doubtful = _Match(parts, True, [])
                elif _chance_of_nearness(total[told], excess, is_region or is_total) * trials < _LIKELY:
                    doubtful = _Match(parts, False, [])
    return doubtful


def _is_near_the_rest(total: Floats, values: Floats) -> bool:
    """A sum with a little more in it, where its ups and downs are too slight to prove that."""
    told = ~np.isnan(values).any(axis=1)
    if told.sum() < 4 or values.shape[1] < 2:
        return False
    excess = 1 - values[told].sum(axis=1) / total[told]
    return bool(((excess >= -_NEAR) & (excess <= _WIDE)).all())


def _candidates(columns: NDArray[np.intp], position: int) -> Iterator[tuple[list[list[int]], bool]]:
    """Sets of columns, the likeliest first: those just before or after the total, other runs, then any."""
    found, count = [int(column) for column in columns], len(columns)
    before = [found[first:position] for first in range(position - 1)]
    yield before + [found[position:last] for last in range(position + 2, count + 1)], True
    if count <= _ALL_RUNS:
        yield [found[first:last] for first in range(count) for last in range(first + 2, count + 1)], False
    if 2 < count <= _ALL_SUBSETS:
        yield [list(some) for size in range(2, count) for some in itertools.combinations(found, size)], False


def _unit(values: Floats) -> float:
    """The step to which figures are rounded."""
    return next((step for step in (1000, 500, 100, 50, 10, 5) if not (values % step).any()), 1)


def _exact(total: Floats, parts: Floats, trials: int) -> list[int] | None:
    """The times at which the parts do not add up, if they do so too often for chance, but for rounding."""
    gap, unit = np.abs(parts.sum(axis=1) - total), _unit(total)
    if (gap < 1e-6).all() and (total > 20).sum() >= 3 and unit < 10 and trials < 1000:
        return []
    spread = 0.25 * total + 2.5 * np.sqrt(total)
    for tolerance in (1e-6, (unit + sum(map(_unit, parts.T))) / 2):
        hits = gap <= tolerance
        chance = np.minimum((2 * tolerance + min(unit, _unit(parts))) / spread[hits], 1).prod()
        ways = math.comb(min(len(total), 60), min(int((~hits).sum()), 30))
        if 2 * hits.sum() >= len(total) and hits.sum() > 1 and chance * ways * trials < _SURE:
            return list(np.flatnonzero(~hits))
    return None


def _chance_of_nearness(total: Floats, excess: Floats, is_named: bool) -> float:
    """How often a separate colony would stay this near a sum of others, and rise and fall with it."""
    steps = len(total) - 1
    if steps < 2 or np.median(total) < 50:  # small counts often agree
        return 1.0
    if is_named and np.abs(excess).max() <= 2.5 * _NEAR:
        return 0.05 * 0.3**steps
    near = np.abs(excess) <= _NEAR
    chance = 0.05 * 0.3 ** (near.sum() - 1) * len(total) ** (~near).sum() if near.mean() >= 0.8 else 1.0
    # A sum shares its parts' ups and downs, so the excess is much smoother than the total.
    roughness = np.diff(np.log(total)).std()
    if steps >= 4 and roughness > _NEAR and (ratio := np.diff(excess).std() / roughness) < 0.3:
        chance = min(chance, 0.2 * (1.5 * ratio) ** (steps - 1))
    return float(chance)


def _running_totals(counts: pd.DataFrame, own: list[str]) -> dict[str, str]:
    found = {}
    filled = counts.fillna(0)
    for name in counts:
        column = counts[name].dropna()
        if name in own or len(column) < 3 or not column.is_monotonic_increasing or column.diff().max() < 10:
            continue
        others = filled.drop(columns=name)
        sources = {
            **dict(others.items()),
            "the others": others.sum(axis=1),
            "their total": others.sum(axis=1) / 2,
        }
        for source, values in sources.items():
            if (values.cumsum()[column.index] - column).diff().abs().max() < 1:
                found[name] = f"a running total of {source}"
    return found


def _warn_of_echoes(counts: pd.DataFrame, own: list[str], account: Account) -> None:
    """Two colonies may grow at one rate, but do not share every up and down."""
    for one, other in itertools.pairwise(counts):
        both = counts[[one, other]].dropna().to_numpy()
        if len(both) < 5 or both.min() < 50 or {one, other} & set(own):
            continue
        ratio, roughness = np.log(both[:, 1] / both[:, 0]), np.diff(np.log(both[:, 0])).std()
        is_exact = np.ptp(ratio) <= 2 / both.min() and roughness > max(0.01, 5 * ratio.std())
        if is_exact or (len(both) >= 8 and roughness > max(_NEAR, 3 * ratio.std()) and np.ptp(ratio) < 0.05):
            account.warn(
                f"'{other}' is always {'about ' * (not is_exact)}{np.exp(ratio.mean()):.3g} times '{one}', "
                "yet they are read as two colonies. If they are the same pups, leave one out with --ignore."
            )
