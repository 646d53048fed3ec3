"""Splitting a heading or a row's label into a place and a measure.

"Rona SE" is Rona's standard error, if the table has a Rona. Otherwise it is all a place, as are "SE England",
"Seal Sands" and "Adult Rock".
"""

import re
from collections import Counter
from collections.abc import Sequence

from sealstats.formats import vocabulary as word
from sealstats.formats.cells import fold

OF_PUPS = word.PUPS | word.PRODUCTION
_COUNTS = OF_PUPS | word.COUNTED | word.ESTIMATED | word.NUMBERS | word.LIVE | word.STAGES | word.SUMMING
_TELLING = word.OLDER | word.DEAD | word.RUNNING | word.STATISTICS | word.CONDITIONS | word.OTHER_SPECIES
_KNOWN = _COUNTS | _TELLING | word.FILLERS | word.NEWBORN
_PLAIN = OF_PUPS | word.SURELY_OLDER | {"cumulative"}  # these always name a measure
_NUMERAL = re.compile(r"\d+|i{1,3}|i?v")
_STAGED = {"stage", "class", "age", "aged"}
_REPEATED = {"count", "counter", "observer", "obs", "estimate", "method"}
_LIMITS = {"%", "ci", "cl", "cri", "lower", "upper", "lci", "uci", "lcl", "ucl", "q"}
_LEVELS = {"95", "90", "2", "5", "97", "025", "975"}
_ERRORS = {"se", "sd", "cv", "standard", "error", "deviation"}
_UNIT = re.compile(
    r"[(\[](m|h|t|g|ft|min|mins)[)\]]$|°|(?i:[(\[ _](mm|cm|km|km2|km²|m2|m²|kg|ha|hrs?|hours|minutes|metres|"
    r"meters|tonnes|knots|kts|mph|m/s|km/h|hpa|oktas|bft|deg ?c?)[)\]]?$)"
)


def is_repeat(said: list[str]) -> bool:
    """Whether the words number one of several counts of the same seals, as "Observer 2" does."""
    return len(said) == 2 and said[0] in _REPEATED and (said[1].isdigit() or len(said[1]) == 1)


def parts_of(label: str) -> tuple[list[str], list[str]]:
    """The words that may name a place, and those that may name a measure."""
    said = word.words(label)
    if is_repeat(said):
        return [], said
    if " / " in label and (first := word.words(label.partition(" / ")[0])) and _ERRORS.issuperset(first):
        return [], first  # in two languages, as "SE / ET"
    if _UNIT.search(label) and not (word.PUPS | word.OLDER).intersection(said):
        return [], [*said, "measurement"]
    if word.WEATHER.intersection(said) and (_KNOWN | word.OF_CONDITIONS).issuperset(said):
        return [], [*said, "measurement"]
    measured = _LEVELS if _LIMITS.intersection(said) else set()
    if {"yr", "year"}.intersection(said):  # as in "3-yr mean"
        measured = {text for text in said if text.isdigit()}
    placed = [
        at
        for at, text in enumerate(said)
        if (
            text not in measured and not _STAGED.intersection(said)
            if _NUMERAL.fullmatch(text)
            else text not in _KNOWN
        )
    ]
    if placed and (_PLAIN | {"count", "estimate"}).intersection(said):  # as in "Bull Island pups"
        while placed[0] and said[placed[0] - 1] in word.PLACELIKE:
            placed.insert(0, placed[0] - 1)
    return [said[at] for at in placed], [text for at, text in enumerate(said) if at not in placed]


def is_measure(heading: str) -> bool:
    """Whether a heading says what was counted, and not only where."""
    place, measure = parts_of(heading)
    return bool(set(measure) - word.FILLERS) and (not place or not _PLAIN.isdisjoint(measure))


def split(labels: Sequence[str], are_headings: bool) -> dict[str, tuple[str, list[str]]]:
    """Each label's place, folded and empty if it names none, and the words of its measure."""
    parts = {label: parts_of(label) for label in labels}
    # "Bull Island" and "Bull Island SE" begin alike, so Bull is part of the place.
    leads = {label: _lead(label) for label in labels}
    times = Counter(map(tuple, leads.values()))
    for label, lead in leads.items():
        if lead and times[tuple(lead)] > 1:
            parts[label] = lead, word.words(label)[len(lead) :]
    kin: dict[str, list[str]] = {}
    for label, (place, _) in parts.items():
        kin.setdefault("".join(place), []).append(label)
    found = {}
    for stem, related in kin.items():
        for label in related:
            measure = parts[label][1]
            if stem:
                differ = (_differ_in_measure(label, other, parts) for other in related)
                is_share = are_headings and label.rstrip(")] ").endswith("%")
                is_whole = _PLAIN.isdisjoint(measure) and not any(differ) and not is_share
            else:
                is_whole = _is_place(label, [other for other in labels if other != label], are_headings)
            found[label] = (fold(label) or label, []) if is_whole else (stem, measure)
    return found


def _lead(label: str) -> list[str]:
    """The words up to the end of the place, if they may all be part of its name."""
    said, place = word.words(label), parts_of(label)[0]
    lead = said[: max((at + 1 for at, text in enumerate(said) if text in place), default=0)]
    return lead if set(lead) <= word.PLACELIKE | word.FILLERS | set(place) else []


def _differ_in_measure(label: str, other: str, parts: dict[str, tuple[list[str], list[str]]]) -> bool:
    """As "Rona adults" and "Rona" do; but "Upper Loch" and "Lower Loch" are two places."""
    differing = set(parts[label][1]) ^ set(parts[other][1])
    if not differing - word.FILLERS - word.SUMMING - {"n", "no"}:
        return False
    leading = {word.words(text)[0] for text in (label, other)}
    return len(leading) == 1 or word.PLACELIKE.isdisjoint(leading)


def _is_place(label: str, others: list[str], is_heading: bool) -> bool:
    """Whether a label of known words alone names a place all the same: "Seal Harbour", or "N" beside "S"."""

    def is_placelike(text: str) -> bool:
        return (word.PLACELIKE - {"adult", "dead", "new", "summer", "old", "young"}).issuperset(
            word.words(text)
        )

    said, folded = word.words(label), set(map(fold, others))
    if said in (["ice"], ["sea"]):
        return bool({"land", "shore", "islands"} & folded)
    if not said or not is_placelike(label) or said in (["seal"], ["seals"]):
        return False
    if said in (["se"], ["n"]) and {"s", "e", "w", "ne", "nw", "sw"} & folded:
        return True
    if {"low", "high"} == folded | {fold(label)}:
        return False
    if set(said) <= {"upper", "lower", "high", "low", "se"}:
        return bool({"middle", "mid"} & folded) or all(map(is_placelike, others))
    if said[0] in ("grey", "harbour", "harbor", "common") and said[-1] in ("seal", "seals"):
        return False
    if {"grey", "harbour"} <= folded | {fold(label)}:
        return False
    measures = [
        text
        for text in others
        if is_measure(text) and not is_placelike(text) and fold(text) not in word.TOTALS
    ]
    return not is_heading or (said != ["n"] and bool(others) and not measures)


def place_in(label: str, stem: str) -> str:
    """The place as it is written: "Isle of May", from "Isle_of_May_pups" and its stem, "isleofmay"."""
    pieces = [piece for piece in re.split(r"[\s_.:,()]+", label) if piece]
    place = set(lead if "".join(lead := _lead(label)) == stem else parts_of(label)[0])
    placed = [at for at, piece in enumerate(pieces) if place.intersection(word.words(piece))]
    return " ".join(pieces[placed[0] : placed[-1] + 1]) if placed else label
