"""Tables of removals with a column of counts for each age, sex or cause, perhaps at each colony."""

import re
from typing import Any

import numpy as np

from sealstats.formats import vocabulary as word
from sealstats.formats.account import Doubt, listed, option, options
from sealstats.formats.cells import is_figure, is_missing
from sealstats.formats.figures import amounts
from sealstats.formats.records import ADULT_AGE
from sealstats.formats.table import Table

Selection = dict[str, Any]
"""The keys of a removal that a heading gives."""

ADULTS, JUVENILES = f"{ADULT_AGE}+", f"1-{ADULT_AGE - 1}"
_AGES: list[tuple[set[str], int | str]] = [
    (set(word.PUPS | word.STAGES - {"class", "stage", "young"}), 0),
    ({"yearling", "yearlings"}, 1),
    (set(word.YOUNG) - {"yearling", "yearlings"} | {"juvs"}, JUVENILES),
    ({"adult", "adults", "ad", "cow", "cows", "bull", "bulls", "mothers"}, ADULTS),
    ({"older", "nonpups", "nonpup"}, "1+"),
]
_CAUSES = {
    "shot",
    "culled",
    "cull",
    *word.BYCATCH,
    "hunt",
    "hunted",
    "harvest",
    "drowned",
    "entangled",
}
_OF_SEALS = word.UNSORTED | word.FEMALE | word.MALE | {text for said, _ in _AGES for text in said}
_IDLE = word.NUMBERS | word.KILLED | word.SUMMING | {"of", "age", "aged", "sex", "count", "years", "dead"}
_MEASURES = word.ESTIMATED | {"observed", "reported", "recorded", "raised", "extrapolated"}
_ABOUT = {"se", "sd", "cv", "ci", "cl", "lcl", "ucl", "lci", "uci", "confidence"}
_ABOUT |= {"effort", "hauls", "trips", "coverage", "aufwand", "fischereiaufwand"}
_BESIDE = {"%", "lower", "upper", "observed", "observer", "fishing", "days", "tage", "no", "number", "total"}
_AGED = re.compile(r"(?i)(?:(?<![a-z])age[ds]?[ _]?|^(?=\d+(?:\+|-\d+)$))(\d\d?(?:\+|-\d\d?)?)(?!\d)")


def place_in(heading: str) -> str:
    """What is left of a heading without the words for which seals were killed, and how."""
    known = _OF_SEALS | _CAUSES | _IDLE | _MEASURES | word.RUNNING | word.DEAD
    pieces = re.findall(r"[^\s_:,()]+", _AGED.sub("", heading))
    rest = [piece for piece in pieces if not known.issuperset(word.words(piece))]
    is_class = _AGED.search(heading) or (_OF_SEALS - word.PLACELIKE).intersection(word.words(heading))
    return " ".join(rest) if is_class or not rest else heading


def _selection(heading: str, places: list[str]) -> Selection | None:
    """None unless every word of the heading is understood."""
    found: Selection = {}
    said = word.words(heading)
    for place in sorted(places, key=len, reverse=True):
        name = word.words(place)
        if starts := [at for at in range(len(said)) if name and said[at : at + len(name)] == name]:
            found["colony"], said = place, said[: starts[0]] + said[starts[0] + len(name) :]
            break
    told = set(said)
    if aged := _AGED.search(heading):
        found["age"] = int(aged[1]) if aged[1].isdigit() else aged[1]
        told -= set(word.words(aged[1]))
    elif len(ages := [age for names, age in _AGES if told & names]) == 1:
        found["age"] = ages[0]
    elif ages:
        return None
    if bool(told & word.FEMALE) != bool(told & word.MALE):
        found["sex"] = "female" if told & word.FEMALE else "male"
    if len(causes := told & _CAUSES) == 1:
        found["cause"] = causes.pop()
    if told - _OF_SEALS - _CAUSES - _IDLE or not (found or told & word.UNSORTED):
        return None
    return found


def counts_by_class(
    table: Table, free: list[int], places: list[str], count: int | None
) -> dict[int, Selection]:
    """What each of the `free` columns of counts selects, or nothing if they are not by class or cause.

    `count` is the column that would otherwise hold all the counts.
    """
    chosen = table.chosen("count")
    candidates = {*free, *chosen, *([] if count is None else [count])}
    figures = [at for at in sorted(candidates) if _holds_figures(table, at)]
    if not chosen:
        _query_measures(table, figures)
    found: dict[int, Selection] = {}
    for at in figures:
        name, over = table.header[at], table.over.get(table.header[at], "")
        selection = _selection(name if over in name else f"{over} {name}", places)
        selection = _selection(name, places) if selection is None else selection
        if selection is not None or (at in chosen and len(chosen) > 1):
            found[at] = selection or {}
    if not found and count is None:
        found = _lone_estimate(table, figures)
    if set(found) <= {count} or all(set(one) == {"colony"} for at, one in found.items() if at != count):
        return {}
    if count in chosen and count not in found:
        for at in found:
            table.leave(at, "not chosen")
        return {}
    if len(causes := {one.get("cause") for one in found.values()}) == 2 and None in causes:
        found = {
            at: {key: value for key, value in one.items() if key != "cause"} for at, one in found.items()
        }
    totals = [at for at in figures if at not in found and (at == count or _is_total(table, at))]
    found = _without_overlap(table, found, chosen)
    _narrow_sexes(found)
    for at in totals:
        table.leave(at, "a total")
        rest = np.nansum(amounts(table, at)) - sum(np.nansum(amounts(table, one)) for one in found)
        if rest >= 1 or (rest <= -1 and not _is_total(table, at)):
            name = table.name(at)
            raise Doubt(
                f"{table.source}: '{name}' is not the sum of {listed(map(table.name, found))}. If it holds "
                "all "
                f"the seals killed, add {option('count', name)}. If those do, add {option(None, name)}. In a "
                "scenario, these are `column` and `ignore`, beside `file`.",
                (f"Use {name} alone", "count", name),
                (f"Leave {name} out", None, name),
            )
    for at in found:
        table.use(at, "count")
    told = (f"{table.name(at)} = {_worded(one)}" for at, one in found.items())
    table.account.note(f"Each column is a removal of its own: {'; '.join(told)}.")
    return found


def _lone_estimate(table: Table, columns: list[int]) -> dict[int, Selection]:
    """A column such as "Estimated bycatch", where no other holds seals."""
    said = {at: word.words(table.header[at]) for at in columns if not is_about_the_count(table.header[at])}
    if len(said) == 1:
        ((at, heading),) = said.items()
        if selection := _selection(" ".join(text for text in heading if text not in word.ESTIMATED), []):
            return {at: selection}
    return {}


def is_about_the_count(heading: str) -> bool:
    """Whether a column holds an estimate's error or limits, or the fishing effort behind it."""
    said = {text for text in word.words(heading) if not text.isdigit()}
    return bool(said & _ABOUT) and said <= _ABOUT | word.FILLERS | _BESIDE


def is_other_measure(table: Table, column: int) -> bool:
    return bool(_MEASURES.intersection(word.words(table.header[column])))


def _holds_figures(table: Table, column: int) -> bool:
    texts = [text for text in table.texts(column) if not is_missing(text)]
    return 2 * sum(map(is_figure, texts)) >= len(texts)


def _is_total(table: Table, column: int) -> bool:
    said = set(word.words(table.header[column]))
    return bool(said & word.SUMMING) and said <= _IDLE


def _query_measures(table: Table, columns: list[int]) -> None:
    """Bycatch is seen on a few boats, and raised to the fleet."""
    said = {at: set(word.words(table.header[at])) for at in columns}
    names = [table.name(at) for at in columns if said[at] <= _MEASURES | _CAUSES | _IDLE - word.SUMMING]
    if len(names) > 1 and any(said[at] & _MEASURES for at in columns if table.name(at) in names):
        raise Doubt(
            f"{table.source}: {listed(names)} seem to be measures of the same seals, which must not be "
            "added. Choose the one that holds all those killed: "
            f"{' or '.join(option('count', name) for name in names)}. "
            "In a scenario, this is `column`, beside `file`.",
            *((name, "count", name) for name in names),
        )


def _without_overlap(table: Table, found: dict[int, Selection], chosen: list[int]) -> dict[int, Selection]:
    """A column such as Adults may hold Cows and Bulls, or only those that were not sexed."""
    kept = dict(found)
    for at in sorted(found, key=lambda at: -len(found[at])):
        one, name = found[at], table.name(at)
        if at in chosen or word.UNSORTED.intersection(word.words(name)):
            continue
        others = [other for other in kept if other != at]
        parts = [other for other in others if one.items() < found[other].items()]
        # Columns by sex and columns by age, or by cause, may be two divisions of the same seals.
        across = [other for other in others if found[other] and found[other].keys().isdisjoint(one)]
        values = np.nan_to_num(amounts(table, at))
        summed = sum((np.nan_to_num(amounts(table, other)) for other in parts), np.zeros(len(values)))
        if len(parts) > 1 and np.array_equal(values, summed):
            table.leave(at, f"the sum of {listed(map(table.name, parts))}")
            del kept[at]
        elif parts and (values >= summed).all():
            names = list(map(table.name, parts))
            raise Doubt(
                f"{table.source}: '{name}' may include {listed(names)}. If so, add {options(None, names)}. "
                "If "
                f"they are other seals, add {option('count', name)}. In a scenario, these are `ignore` and "
                "`column`, beside `file`.",
                (f"{name} includes them", None, names),
                ("They are other seals", "count", name),
            )
        elif len(across) > 1:
            _query_divisions(table, [other for other in kept if other not in across], across, chosen)
    return kept


def _query_divisions(table: Table, one: list[int], other: list[int], chosen: list[int]) -> None:
    sums = [sum(np.nan_to_num(amounts(table, at)) for at in columns) for columns in (one, other)]
    if np.array_equal(sums[0], sums[1]) and not chosen:
        first, second = ([table.name(at) for at in columns] for columns in (one, other))
        raise Doubt(
            f"{table.source}: {listed(first)} add up to the same as {listed(second)}, so each seal would be "
            f"taken twice. Add {options(None, second)}, or else {options(None, first)}. In a scenario, this "
            "is `ignore`, beside `file`.",
            (f"Use {listed(first)}", None, second),
            (f"Use {listed(second)}", None, first),
        )


def _narrow_sexes(found: dict[int, Selection]) -> None:
    """Beside Pups, the Females are those that are not pups."""
    ages = {one.get("age") for one in found.values()}
    for one in found.values():
        if "sex" in one and "age" not in one and 0 in ages:
            one["age"] = ADULTS if JUVENILES in ages else "1+"


def _worded(one: Selection) -> str:
    seals = {"female": "females", "male": "males"}.get(one.get("sex", ""), "seals")
    age = f" aged {one['age']}" if "age" in one else " of any age"
    return seals + age + "".join(f", {one[key]}" for key in ("colony", "cause") if key in one)
