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

from sealstats.formats.account import Account, Doubt, listed, option, options
from sealstats.formats.vocabulary import COUNTRIES, REGIONAL, SUMMING, words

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


def derived(counts: pd.DataFrame, account: Account, yearly: bool = True) -> dict[str, str]:
    """Why each such column is left out. A doubtful one is an error that says how to settle it."""
    own = account.chosen("colony", list(counts))
    found = _copies(counts, own)
    for name, why in found.items():
        account.warn(f"'{name}' is {why}, so it is left out.")
    found |= _running_totals(counts.drop(columns=list(found)), own)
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
            elif yearly and _may_hold_the_rest(name, rest):
                account.warn(
                    f"'{name}' is read as a colony, though it always exceeds the others together. If it is "
                    f"a region that includes them, add {option(None, name)}, or to read it alone, "
                    f"{option('pups', name)}."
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
    rest = counts.drop(columns=list(found))
    _query_two_divisions(rest, own, account)
    _query_repeats(rest, own, account, yearly)
    _warn_of_echoes(rest, own, account)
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


def _may_hold_the_rest(name: str, counts: pd.DataFrame) -> bool:
    """A region has sites that the table lacks, so only its size, with its name or its place, can tell."""
    others, wide = counts.drop(columns=name), COUNTRIES | REGIONAL
    share = (others.sum(axis=1, min_count=1) / counts[name]).dropna()
    if len(share) < 3 or share.max() > 1 or any(wide.intersection(words(other)) for other in others):
        return False
    if wide.issuperset(words(name)):
        return True
    least = 0.4 if name == counts.columns[-1] or wide.intersection(words(name)) else 0.6
    return len(share) > 4 and others.shape[1] > 1 and least < share.min() and share.max() < 1.3 * share.min()


def _copies(counts: pd.DataFrame, own: list[str]) -> dict[str, str]:
    """Columns worked out from one to their left, such as last year's figure or an index."""
    found: dict[str, str] = {}
    values, names = counts.to_numpy(), list(counts)
    windows = [
        counts.rolling(width, center=is_centred) for width in (2, 3, 5) for is_centred in (False, True)
    ]
    made = [
        ("{} a row earlier", counts.shift(1)),
        ("{} two rows earlier", counts.shift(2)),
        ("{} a row later", counts.shift(-1)),
        ("the change in {}", counts.diff().abs()),
        ("an index of {}", 100 * counts / counts.bfill().iloc[0].where(lambda first: first > 0)),
        *(("a moving average of {}", window.mean()) for window in windows),
    ]
    arrays = [(why, table.to_numpy()) for why, table in made]
    for at, name in enumerate(names):
        shares = 100 * values[:, :at] / np.maximum(np.nansum(values[:, :at], axis=1, keepdims=True), 1)
        for why, table in (*arrays, ("the percentage at {}", shares)):
            gap = np.abs(table[:, :at] - values[:, [at]])
            for source in np.flatnonzero(((gap <= 0.5).sum(axis=0) >= 4) & ~(gap > 0.5).any(axis=0)):
                same, other = values[gap[:, source] <= 0.5, at], names[source]
                # Steady growth or small counts may agree by chance, and a running total has its own test.
                is_telling = same.mean() >= 20 and np.diff(np.log1p(same)).std() > 0.015
                if (
                    not is_telling
                    or {name, other} & {*found}
                    or name in own
                    or values[0, at] == values[0, source]
                ):
                    continue
                if why.endswith("later") and not np.isnan(values[-1, at]) and other not in own:
                    found[other] = f"{name} a row earlier"  # nobody knows next year's figure
                else:
                    found[name] = why.format(other)
    return found


def _query_two_divisions(counts: pd.DataFrame, own: list[str], account: Account) -> None:
    """Two sets of columns with one sum are the same pups, divided by island and by sex, say."""
    values, width = counts.fillna(0).to_numpy(), counts.shape[1]
    seen: dict[bytes, list[int]] = {}
    for parts in (
        parts for sets, _ in _candidates(np.flatnonzero(values.any(axis=0)), width) for parts in sets
    ):
        total = values[:, parts].sum(axis=1).round(6)
        first = seen.setdefault(total.tobytes(), parts)
        if set(first).isdisjoint(parts) and len(set(total[total > 20])) >= 3 and _unit(total) < 10:
            one, other = (list(counts.columns[some]) for some in sorted((first, parts)))
            if set(own).isdisjoint(one + other):
                raise Doubt(
                    f"{account.source}: {listed(one)} add up to the same as {listed(other)}, so each pup "
                    f"would count twice. Keep the set that are colonies: add {options(None, other)}, or else "
                    f"{options(None, one)}.",
                    (f"{listed(one)} are the colonies", None, other),
                    (f"{listed(other)} are the colonies", None, one),
                )


def _query_repeats(counts: pd.DataFrame, own: list[str], account: Account, yearly: bool) -> None:
    """Two observers of one colony agree far more closely than two colonies do."""
    for one, other in itertools.pairwise(counts):
        both = counts[[one, other]].dropna().to_numpy()
        both = np.log(both[both.min(axis=1) >= 30])
        if len(both) < 4 + 2 * yearly or {one, other} & set(own):
            continue
        ratio, swing = both[:, 1] - both[:, 0], np.diff(both[:, 0]).std()
        if np.abs(ratio).max() > 0.15 or np.abs(ratio).mean() > 0.06 or swing < max(0.05, 2.5 * ratio.std()):
            continue
        doubt = (
            f"'{one}' and '{other}' always agree to within {max(np.expm1(np.abs(ratio).max()), 0.01):.0%}, "
            f"so they may be two counts of the same pups. If so, add {option(None, other)}."
        )
        if yearly or counts.shape[1] > 3:  # among many colonies, two may be alike
            account.warn(f"{doubt} They are read as two colonies.")
        else:
            raise Doubt(
                f"{account.source}: {doubt} If they are two colonies, add {option('colony', other)}.",
                ("They count the same pups", None, other),
                ("They are two colonies", "colony", other),
            )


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
