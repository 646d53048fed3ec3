"""Series that pass for colonies, but may be one colony under two names, or not seals at all."""

import re

from sealstats.errors import InputError
from sealstats.formats import vocabulary as word
from sealstats.formats.account import Account, Doubt, listed, option
from sealstats.formats.cells import fold
from sealstats.formats.colonies import Colony
from sealstats.formats.namesakes import are_namesakes, is_abbreviation
from sealstats.formats.series import PART

_OF_PUPS = re.compile(r"(?i)[a-z]{4,}(?<!e)(?<!st)ed|(not|non|with|without|found|still)[ _-].+")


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
        is_settled = label in own or first.said or not label or account.is_spoken_for(label)
        is_mean = first.has({"mean", "average", "median"})
        if (
            name in fractional
            and max(figures[name]) < 100
            and len(fractional) == len(colonies)
            and not is_mean
        ):
            account.warn(
                "the figures are small and have decimals, yet are read as single seals. If they are in "
                "thousands, add '(thousands)' to their headings."
            )
        if is_settled:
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
        elif is_heading and (base := _described(label, colonies)):
            sign = f"it seems to say something more about {base}"
        else:
            if is_heading and _stands_apart(colony, colonies):
                account.warn(
                    f"'{name}' is read as a colony, though it stands beyond the total or the notes. If it is "
                    f"not one, add {option(None, label)}."
                )
            elif is_heading and _OF_PUPS.fullmatch(name):
                account.warn(
                    f"'{name}' is read as a colony, though it seems to describe pups. If it is not one, add "
                    f"{option(None, label)}."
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
    codes = [name for name in colonies if re.fullmatch("[A-Z]{2,3}", name) and name.lower() not in word.SIDES]
    if len(codes) == len(colonies) > 1 and not own and colonies[codes[0]].parts[0].series.column is not None:
        account.warn(
            f"{listed(codes)} are read as colonies. If they are observers or classes of seal, name the pups "
            f"with {option('pups', 'HEADING')}, or each of several to be added with "
            f"{option(PART, 'HEADING')}."
        )


def _described(label: str, colonies: dict[str, Colony]) -> str:
    """The colony whose name a heading follows with small letters. Names of places have capitals."""
    for name, colony in colonies.items():
        said = colony.parts[0].said
        base = " ".join(text for text in name.split() if fold(text) not in said)
        if base[:1].isupper() and name != label and re.match(rf"{re.escape(base)}[ _]", label):
            more = label[len(base) :]
            told = set(word.words(more)) - word.SIDES - word.TERRAIN
            if (said or more.islower()) and any(len(text) > 2 and text.isalpha() for text in told):
                return base
    return ""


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
        near = [other for other in ended if are_namesakes(name, other)] or [
            other
            for other in kept
            if min(years[other]) < min(years[name])
            and set(years[other]).isdisjoint(years[name])
            and is_abbreviation(name, other)
        ]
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
            when = f"ends in {max(years[near[0]])} and '{name}' starts in {min(years[name])}"
            when = when if near[0] in ended else f"and '{name}' are never counted in the same year"
            raise Doubt(
                f"{account.source}: '{near[0]}' {when}. If they are one colony, a total would count it "
                f"twice: add {option('same', name)}. If they are two, add {option('colony', labels[name])}.",
                ("They are one colony", "same", name),
                ("They are two colonies", "colony", labels[name]),
            )
        elif len(ended) == 1 and name not in own and _takes_over(kept[name], kept[ended[0]]):
            account.warn(
                f"'{name}' starts where '{ended[0]}' ends, and at its size, but they are read as two "
                f"colonies. If they are one, add {option('same', name)}."
            )
    return kept


def _takes_over(later: Colony, earlier: Colony) -> bool:
    (start, first), (end, last) = min(later.figures.items()), max(earlier.figures.items())
    return int(str(start)) - int(str(end)) <= 2 and last / 1.5 < first < last * 1.5
