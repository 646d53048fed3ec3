"""Which of a table's measures make up each colony's count, and why the others are left out."""

from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass, field

import pandas as pd

from sealstats.errors import InputError
from sealstats.formats import vocabulary as word
from sealstats.formats.account import Account, Doubt, listed, option
from sealstats.formats.cells import fold
from sealstats.formats.figures import is_gap
from sealstats.formats.labels import OF_PUPS, place_in
from sealstats.formats.measures import (
    CENTRAL,
    DEAD,
    NEW,
    OLDER,
    RUNNING,
    SEXES,
    STATISTIC,
    Measure,
    labels_to_add,
)
from sealstats.formats.not_colonies import is_sum_of_some
from sealstats.formats.series import Series, check_named


@dataclass
class Colony:
    name: str
    parts: list[Measure]
    """To be added up."""
    statistics: list[Measure] = field(default_factory=list)
    renamed: list["Colony"] = field(default_factory=list)
    """The same colony in later years, under other names."""

    @property
    def figures(self) -> dict[Hashable, float]:
        """At the times when every part has one. No figure for the dead, or a rare stage, means none."""
        needed = [one for one in self.parts if len(self.parts) <= 2 and one.fault != DEAD]
        times = dict.fromkeys(time for one in self.parts for time in one.series.figures)
        return {
            time: sum(one.series.figures.get(time, 0) for one in self.parts)
            for time in times
            if all(time in one.series.figures for one in needed)
        }


def colonies(
    found: list[Measure], account: Account, role: str, yearly: bool
) -> tuple[list[Colony], dict[Measure, str]]:
    """Each place's count, and why the rest is left out. `role` is "pups", or "seals" of all ages."""
    reasons: dict[Measure, str] = {}
    texts = {one: [one.series.label, *one.series.qualifiers] for one in found}
    whole = account.chosen(role, [text for names in texts.values() for text in names])
    whole += (added := labels_to_add([one.series for one in found], account))
    partly = account.chosen(role, [" ".join(one.said) for one in found if one.place])
    chosen = [one for one in found if set(texts[one]) & set(whole) or " ".join(one.said) in partly]
    own = account.chosen("colony", [one.series.label for one in found])
    places: dict[str, list[Measure]] = {}
    for one in found:
        if not whole and _totals_the_places(one, found):
            reasons[one] = "a total of the others"
        else:
            places.setdefault(one.place, []).append(one)
    kept = {}
    for place, group in places.items():
        parts = [one for one in group if one in chosen]
        if parts or (whole and group[0].series.label not in own):
            reasons |= {one: one.fault or "not chosen" for one in group if one not in parts}
            _warn_of_adding([one for one in parts if one.name not in added], account, role)
        else:
            parts = _all_ages(group) if role == "seals" else _pups(group, account, yearly)
            reasons |= {one: one.fault or _beside(one, parts) for one in group if one not in parts}
        if parts:
            kept[place] = Colony(_name(parts, group), parts, [one for one in group if one.fault == STATISTIC])
    if not whole and "" in kept and len(kept) > 1:
        _settle_unplaced(kept, reasons, account, own, role)
    if whole and len(chosen) == 1 and chosen[0].has(word.SUMMING):
        _warn_of_partial_total(chosen[0], found, account)
    if not kept:
        held = listed(dict.fromkeys(f"'{one.name}' ({why})" for one, why in reasons.items()))
        raise InputError(
            f"{account.source}: holds no counts of {role}" + (f", only {held}." if held else ".")
        )
    _share_statistics(found, kept)
    _warn_of_initials(found, kept, account)
    for colony in kept.values():
        for one in colony.parts:
            if len(kept) > 1 or one.series.column is None or len(colony.parts) == 1:
                check_named(one.series)
    return list(kept.values()), reasons


def _warn_of_initials(found: list[Measure], kept: dict[str, Colony], account: Account) -> None:
    """Among colonies named by their initials, a lone "SE" may be one more."""
    if len(kept) < 2 or any(len(colony.name) > 3 for colony in kept.values()):
        return
    times = Counter(one.name for one in found)
    for one in found:
        if (
            one.fault == STATISTIC
            and times[one.name] == 1
            and one.name in ("SE", "SD", "CI", "CL", "HI", "LO")
        ):
            account.warn(
                f"'{one.name}' is left out as a statistic. If it is a colony, add "
                f"{option('colony', one.name)}."
            )


def _warn_of_adding(chosen: list[Measure], account: Account, role: str) -> None:
    """Stages, or the live and the dead, add up. Two plain counts may well be of the same animals."""
    if len(wholes := list(dict.fromkeys(o.name for o in chosen if not o.is_stage and not o.fault))) > 1:
        names = " and ".join(f"'{name}'" for name in wholes)
        account.warn(f"{names} are added together. If they count the same {role}, use only one.")


def _totals_the_places(one: Measure, found: list[Measure]) -> bool:
    """Whether a bare "Total" is the sum of the named places, with or without the older seals beside them."""
    if one.place or not one.has(word.SUMMING) or one.fault:
        return False
    named = [
        other
        for other in found
        if other.place and not other.fault and word.SUMMING.isdisjoint(word.words(other.series.label))
    ]
    older = [other for other in found if other.fault == OLDER]
    return bool(named and _is_calculated(one.series)) and (
        _adds_up(one, named) or _adds_up(one, named + older)
    )


def _beside(one: Measure, parts: list[Measure]) -> str:
    if one.has(CENTRAL):
        return STATISTIC
    if len(parts) > 1 and not one.is_stage:
        return "the pups are counted in their own columns"
    return "part of the count" if one.is_stage else f"'{parts[0].name}' is used instead" if parts else OLDER


def _name(parts: list[Measure], group: list[Measure]) -> str:
    """The label, less the words for the measure where a place has several."""
    one = parts[0].series
    if parts[0].place_name:
        return parts[0].place_name
    if one.column is not None and one.qualifiers and fold(one.qualifiers[0]) == parts[0].place:
        return one.qualifiers[0]
    if not parts[0].place:
        return one.label if len(parts) == 1 and one.label else "pups"
    rivals = [other for other in group if other.fault != STATISTIC and other.series.label != one.label]
    if not rivals and not (one.column is not None and one.qualifiers and one.qualifiers[0] in one.label):
        return one.label
    return place_in(one.label, parts[0].place)


def _pups(group: list[Measure], account: Account, yearly: bool) -> list[Measure]:
    usable = [one for one in group if not one.fault]
    sexed = [
        one
        for one in group
        if one.fault == OLDER and one.has(word.PUPS) and one.has(SEXES) and not one.has(word.OLDER - SEXES)
    ]
    stages = [one for one in usable if one.is_stage]
    unsorted = [one for one in stages if word.UNSORTED.intersection(word.words(one.name))]
    stages = stages if len(stages) - len(unsorted) > 1 or len(sexed) < 2 else sexed + unsorted
    wholes = sorted((one for one in usable if not one.is_stage), key=lambda one: -one.rank(yearly))
    older = [one for one in group if one.fault == OLDER and one not in sexed]
    dead = [one for one in group if one.fault == DEAD and not one.has(word.OLDER)]
    if wholes and wholes[0].rank(yearly) < 3 and (older or dead or stages):
        # A bare "Total" or "Count" may be of every seal.
        if len(stages) > 1 and (older or dead or _adds_up(wholes[0], stages)):
            return stages + dead * yearly
        if stages and older and _adds_up(wholes[0], stages + older):
            wholes = []
        elif len(stages) > 1 and _size(wholes[:1]) > 1.1 * _size(stages):
            raise _more_than_its_stages(account, wholes[0], stages)
        if wholes and older and wholes[0].has(word.SUMMING) and not wholes[0].has(CENTRAL):
            raise Doubt(
                f"{account.source}: '{wholes[0].name}' may include '{older[0].name}'. Add a column of the "
                f"pups alone, or if it holds only pups, add {option('pups', wholes[0].name)}.",
                ("It holds only pups", "pups", wholes[0].name),
            )
    if not wholes:
        if len(stages) == 1:
            account.warn(f"'{stages[0].name}' is one stage of pup, and is taken as all the pups.")
        kinds = (NEW,) if yearly else (RUNNING, NEW)
        births = [one for one in group if one.fault in kinds and not one.has(word.OLDER)]
        return stages + dead * yearly if stages else births[:1]
    best = wholes[0]
    rivals = [
        one
        for one in wholes[1:]
        if one.rank(yearly) == best.rank(yearly)
        or (
            best.rank(yearly) < 6
            and one.rank(yearly) > 1
            and one.has(word.ESTIMATED) != best.has(word.ESTIMATED)
        )
    ]
    if not yearly and len(counted := [one for one in (best, *rivals) if not one.has(word.ESTIMATED)]) == 1:
        return counted
    for rival in rivals:
        check_named(rival.series)
        if rival.series.figures != best.series.figures and rival.series.figures:
            raise _two_measures(account, "pups", best, rival)
    return [best, *dead] if yearly and best.has(word.LIVE) and not best.has(word.DEAD) else [best]


def _size(parts: list[Measure]) -> float:
    return sum(sum(one.series.figures.values()) for one in parts)


def _more_than_its_stages(account: Account, whole: Measure, stages: list[Measure]) -> Doubt:
    return Doubt(
        f"{account.source}: '{whole.name}' is well over the sum of {listed(one.name for one in stages)}, so "
        f"it may include older seals. If so, add {option(None, whole.name)}. If it holds only pups, add "
        f"{option('pups', whole.name)}.",
        ("It includes older seals", None, whole.name),
        ("It holds only pups", "pups", whole.name),
    )


def _two_measures(account: Account, role: str, *pair: Measure) -> Doubt:
    ways: list[tuple[str, str | None, str]] = []
    for one, other in (pair, pair[::-1]):
        if one.place and one.series.column is not None:
            is_said = one.said and other.said
            ways.append((one.name, role, " ".join(one.said)) if is_said else (one.name, None, other.name))
        else:
            own = [text for text in one.series.qualifiers if text not in other.series.qualifiers]
            ways.append((name := [*own, one.series.label][0], role, name))
    return Doubt(
        f"{account.source}: '{ways[0][0]}' and '{ways[1][0]}' seem to be two measures of the same {role}, "
        f"which must not be added. Choose one, with {option(*ways[0][1:])} or {option(*ways[1][1:])}.",
        *ways,
    )


def _all_ages(group: list[Measure]) -> list[Measure]:
    usable = [one for one in group if one.fault in ("", OLDER)]
    classes = [one for one in usable if one.has((word.OLDER - word.OF_ALL_AGES) | OF_PUPS | word.STAGES)]
    wholes = sorted((one for one in usable if one not in classes), key=lambda one: -_wholeness(one))
    if len(wholes) > 1 and _wholeness(wholes[0]) == _wholeness(wholes[1]):
        raise _two_measures(wholes[0].series.table.account, "seals", *wholes[:2])
    return wholes[:1] or [one for one in classes if not _adds_up(one, [o for o in classes if o is not one])]


def _wholeness(one: Measure) -> int:
    return 0 if one.has(CENTRAL) else 2 if one.has(word.SUMMING) else 1


def _adds_up(total: Measure, parts: list[Measure]) -> bool:
    figures = total.series.figures
    return len(parts) > 1 and all(
        abs(value - sum(one.series.figures.get(time, 0) for one in parts)) < 1
        for time, value in figures.items()
    )


def _is_calculated(one: Series) -> bool:
    """A total is not needed, so a fault in it is no reason to refuse the table."""
    try:
        return bool(one.figures)
    except InputError:
        if word.SUMMING.union(CENTRAL).isdisjoint(word.words(one.label)):
            raise
        return False


def _settle_unplaced(
    kept: dict[str, Colony], reasons: dict[Measure, str], account: Account, own: list[str], role: str
) -> None:
    """A column such as "Pups" beside named ones is their total, or else they are not colonies."""
    unplaced, named = kept[""], [colony for place, colony in kept.items() if place]
    first = unplaced.parts[0]
    total = sum(unplaced.figures.values()) if _is_calculated(first.series) else 0
    others = sum(colony.figures.get(time, 0) for colony in named for time in unplaced.figures) if total else 0
    is_near, is_called = abs(others - total) <= 0.02 * total, first.has(word.SUMMING)
    reason = ""
    if first.has(CENTRAL):
        reason = STATISTIC
    elif is_near or (is_called and others < 1.25 * total and (len(named) > 1 or not first.has(OF_PUPS))):
        reason = "a total of the others"
        if others < 0.8 * total:
            account.warn(
                f"'{first.name}' is left out as a total, but {listed(colony.name for colony in named)} make "
                f"up only {others / total:.0%} of it."
            )
    elif is_called and total and _sums_some(unplaced, named):
        reason = "a total of the others"
    if reason:
        reasons |= dict.fromkeys(kept.pop("").parts, reason)
    elif any(colony.parts[0].series.label not in own for colony in named):
        name = first.series.label or first.name
        if is_called and len(named) > 1 and not first.has(OF_PUPS):
            raise Doubt(
                f"{account.source}: '{name}' is not the sum of {listed(c.name for c in named)}. If those are "
                f"colonies, add {option(None, name)}. If they are not, add {option(role, name)} to read it "
                "alone.",
                ("The others are colonies", None, name),
                (f"Read {name} alone", role, name),
            )
        raise Doubt(
            f"{account.source}: '{name}' seems to hold the {role}, so {listed(c.name for c in named)} "
            f"may be something else. To read it alone, add {option(role, name)}. If the others are "
            f"colonies and it is not, add {option(None, name)}.",
            (f"Read {name} alone", role, name),
            ("The others are colonies", None, name),
        )


def _sums_some(total: Colony, named: list[Colony]) -> bool:
    """Whether it is a grand total, in a table that has subtotals too."""
    parts = pd.DataFrame([colony.figures for colony in named], dtype=float).T
    return is_sum_of_some(pd.Series(total.figures, dtype=float), parts)


def _warn_of_partial_total(total: Measure, found: list[Measure], account: Account) -> None:
    """A total for a year in which a colony was missed would pass for a fall in numbers."""
    for one in found:
        if one.place and not one.fault and one.series.column is not None and one is not total:
            gaps = [time for row, at, time in one.series.cells if is_gap(row.cells[at])]
            if missed := [time for time in gaps if time in total.series.figures]:
                account.warn(
                    f"'{one.name}' has no count in {listed(missed)}, so '{total.name}' may be too low then. "
                    "If so, empty that total, or read the colonies instead."
                )


def _share_statistics(found: list[Measure], kept: dict[str, Colony]) -> None:
    """A bare "SE" that comes after each colony is that colony's, and a lone "CV" is every colony's."""
    bare = [one for one in found if not one.place and one.fault == STATISTIC and "" not in kept]
    times = Counter(one.name for one in bare)
    for one in bare:
        before = [other.place for other in found[: found.index(one)] if other not in bare][-1:]
        if times[one.name] > 1 or len(kept) == 1:
            owners = [kept[place] for place in before if place in kept]
        else:
            owners = list(kept.values()) if one.has({"cv"}) and before != [""] else []
        for colony in owners:
            colony.statistics.append(one)
