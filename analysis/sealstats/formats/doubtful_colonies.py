"""Series that pass for colonies, but may be one colony under two names, or not seals at all."""

import difflib
import re

from sealstats.errors import InputError
from sealstats.formats import vocabulary as word
from sealstats.formats.account import Account, Doubt, option
from sealstats.formats.cells import fold
from sealstats.formats.measures import Colony

_GENERIC = {
    "the",
    "of",
    "and",
    "island",
    "islands",
    "isle",
    "isles",
    "is",
    "i",
    "point",
    "pt",
    "nnr",
    "colony",
}
_SIDES = {"north", "south", "east", "west", "n", "s", "e", "w", "inner", "outer", "upper", "lower"}


def query_not_seals(colonies: dict[str, Colony], account: Account) -> None:
    """Ask about a series whose heading or figures are unlike a count's."""
    own = account.chosen("colony", [one.series.label for colony in colonies.values() for one in colony.parts])
    figures = {name: list(colony.figures.values()) for name, colony in colonies.items()}
    fractional = {
        name for name, values in figures.items() if 2 * sum(x % 1 > 0 for x in values) > len(values)
    }
    for name, colony in colonies.items():
        first, said = colony.parts[0], set(word.words(name))
        label = first.series.label
        if label in own or first.said or not label or account.is_spoken_for(label):
            continue
        is_heading = first.series.column is not None
        if (
            said & word.NOT_SEALS
            and said <= word.NOT_SEALS | word.OF_CONDITIONS | word.FILLERS | word.NUMBERS
        ):
            sign = "that is not the name of a place"
        elif is_heading and name in fractional and max(figures[name]) < 10:
            sign = "its figures are small fractions"
        elif is_heading and name in fractional and len(colonies) > 2 and len(fractional) == 1:
            sign = "it alone has fractions"
        else:
            if is_heading and _stands_apart(colony, colonies):
                account.warn(
                    f"'{name}' is read as a colony, though it stands beyond the total or the notes. If it is "
                    f"not one, add {option(None, label)}."
                )
            continue
        ways: list[tuple[str, str | None, str]] = [(f"{name} is not seals", None, label)] * (
            len(colonies) > 1
        )
        raise Doubt(
            f"{account.source}: '{name}' may not be a count of seals: {sign}. "
            + f"If it is not, add {option(None, label)}. " * bool(ways)
            + f"If it is a colony's count, add {option('colony', label)}.",
            *ways,
            (f"{name} is a colony", "colony", label),
        )


def _stands_apart(colony: Colony, colonies: dict[str, Colony]) -> bool:
    """Whether a column of totals or notes parts it from most of the colonies, which come first."""
    series = colony.parts[0].series
    closing = {"total", "totals", "all", "sum", *word.REMARKS}
    ends = [at for at, name in enumerate(series.table.header[: series.column]) if fold(name) in closing]
    before = sum((one.parts[0].series.column or 0) < ends[-1] for one in colonies.values()) if ends else 0
    return 2 * before > len(colonies)


def join_renamed(colonies: dict[str, Colony], account: Account) -> dict[str, Colony]:
    """Ask where one series ends and a near-namesake starts, since a model would add both up in every year."""
    labels = {name: colony.parts[0].series.label for name, colony in colonies.items()}
    own, same = (account.chosen(role, [*labels, *labels.values()]) for role in ("colony", "same"))
    years = {name: [int(str(year)) for year in colony.figures] for name, colony in colonies.items()}
    kept = dict(colonies)
    for name in sorted(colonies, key=lambda name: min(years[name])):
        ended = [other for other in kept if max(years[other]) < min(years[name])]
        near = [other for other in ended if _are_namesakes(name, other)]
        if {name, labels[name]} & set(same):
            if len(earlier := near or ended) != 1:
                raise InputError(
                    f"{account.source}: {option('same', name)} needs just one series that ends before "
                    f"'{name}' starts, and there are {len(earlier)}. Give the colony one name in the table."
                )
            kept[earlier[0]].renamed.append(kept.pop(name))
            years[earlier[0]] += years[name]
            account.note(f"'{name}' is read as {earlier[0]}, as asked.")
        elif near and not {name, labels[name], near[0]} & set(own):
            raise Doubt(
                f"{account.source}: '{near[0]}' ends in {max(years[near[0]])} and '{name}' starts in "
                f"{min(years[name])}. If they are one colony, a total would count it twice: add "
                f"{option('same', name)}. If they are two, add {option('colony', labels[name])}.",
                ("They are one colony", "same", name),
                ("They are two colonies", "colony", labels[name]),
            )
    return kept


def _are_namesakes(one: str, other: str) -> bool:
    first, second = (set(word.words(name)) - _GENERIC for name in (one, other))
    if first and second and (first <= second or second <= first):
        return True
    if any(
        fold(a) == "".join(text[0] for text in word.words(b)) != fold(b)
        for a, b in ((one, other), (other, one))
    ):
        return len(min(one, other, key=len)) > 1  # initials
    if re.sub(r"\D", "", one) != re.sub(r"\D", "", other):
        return False
    if all(text in _SIDES or len(text) == 1 for text in first ^ second):
        return False
    a, b = ("".join(text for text in word.words(name) if text not in _GENERIC) for name in (one, other))
    return difflib.SequenceMatcher(None, a, b).ratio() >= 0.8
