"""What each series of a table measures, and where: pups, other seals, a statistic or a condition."""

from collections.abc import Sequence
from dataclasses import dataclass

from sealstats.formats import vocabulary as word
from sealstats.formats.account import Account, listed
from sealstats.formats.cells import fold
from sealstats.formats.crossed import is_strange, unknown_measures
from sealstats.formats.labels import is_measure, is_repeat, parts_of, split
from sealstats.formats.series import PART, Series, part_column

CENTRAL = {"mean", "median", "average", "max", "maximum", "min", "minimum"}
STATISTIC, OLDER, DEAD, RUNNING, NEW = (
    "a statistic, not a count",
    "not pups",
    "dead pups",
    "a running total",
    "new births, not pups present",
)
SEXES = {"male", "female", "males", "females"}
_CODES = {
    "WC": "whitecoats",
    "WP": "weaned",
    "MP": "moulted",
    "DP": "dead pups",
    "LP": "live pups",
    "AF": "adult females",
    "AM": "adult males",
}


@dataclass(eq=False)
class Measure:
    series: Series
    place: str
    """Folded; empty if the table names none."""
    said: list[str]
    """The words that say what was counted."""
    place_name: str = ""
    """As written, where known words do not mark it off."""
    is_strange: bool = False

    @property
    def name(self) -> str:
        """What a user would call it, to choose or ignore it."""
        one = self.series
        return one.label if one.column is not None or not one.qualifiers else one.qualifiers[0]

    def has(self, wanted: frozenset[str] | set[str]) -> bool:
        return not wanted.isdisjoint(self.said)

    @property
    def fault(self) -> str:
        """Why this is not a count of pups, or nothing if it may be one."""
        if self.is_strange:
            return "not known to be pups"
        if self.has({"method"}) or is_repeat(self.said):
            return ""
        if self.has(word.STATISTICS - CENTRAL):
            return STATISTIC
        if self.has(word.OTHER_SPECIES):
            return "another species"
        if self.has(word.RUNNING):
            return RUNNING
        if self.has(word.OLDER) and not (self.has(word.PRODUCTION) and self.has({"population", "pop"})):
            is_all_pups = self.has(word.PUPS) and not self.has(word.OLDER - {"abundance"})
            return "" if is_all_pups else OLDER
        if self.has(word.DEAD) and not self.has(word.LIVE | {"incl", "including"}):
            return DEAD
        if self.has(word.CONDITIONS):
            return "not a count of pups"
        return NEW if self.has(word.NEWBORN) else ""

    @property
    def is_stage(self) -> bool:
        return self.has(word.STAGES) and not self.has(word.SUMMING)

    def rank(self, yearly: bool) -> int:
        """How plainly it is the figure wanted: births in a yearly table, pups present in a survey."""
        if self.has(word.PRODUCTION):
            return 6 if yearly else 0
        if self.has(word.PUPS) or (self.place and not self.said):
            return 5 if self.has(word.SUMMING) else 3 if self.has(CENTRAL | word.LIVE) else 4
        if self.has(word.COUNTED | word.ESTIMATED) or is_repeat(self.said):
            return 3 if self.has(word.LIVE) else 2
        return 1 if not self.has(CENTRAL) or self.has({"mean", "median"}) else 0


def measures(series: Sequence[Series], account: Account, role: str) -> list[Measure]:
    labels = list(dict.fromkeys(one.label for one in series))
    are_headings = any(one.column is not None for one in series)
    parts = split(labels, are_headings) | (_decoded(labels, account) if are_headings else {})
    is_long = not are_headings and all(one.qualifiers for one in series)
    crossed = {} if is_long else unknown_measures(labels, account, role)
    parts |= {label: (fold(place), word.words(said)) for label, (place, said) in crossed.items()}
    parts |= {label: (fold(label) or label, []) for label in account.chosen("colony", labels)}
    parts |= {label: ("", ["stage"]) for label in labels_to_add(series, account)}
    found = []
    for one in series:
        place, said = parts[one.label]
        extra = [text for text in one.qualifiers if one.column is None or is_measure(text)]
        if len(extra) < len(one.qualifiers) and not place:
            place = fold(one.qualifiers[0])
        elif one.column is not None and not one.label:
            place = one.table.name(one.column)
        found.append(Measure(one, place, said + [text for heading in extra for text in parts_of(heading)[1]]))
        if one.label in crossed:
            found[-1].is_strange = is_strange(crossed[one.label][1])
        found[-1].place_name = crossed.get(one.label, ("", ""))[0]
    _place_unsorted(found)
    if any(one.is_stage for one in found):  # beside "White", "Moult" is a pup's and not the adults'
        for measure in found:
            measure.said = ["moulted"] if measure.said in (["moult"], ["molt"]) else measure.said
    return found


def labels_to_add(series: Sequence[Series], account: Account) -> list[str]:
    """The labels that the user wants added up, as one colony."""
    if not series or part_column(series[0].table) is not None:
        return []
    return account.chosen(PART, [text for one in series for text in (one.label, *one.qualifiers)])


def _decoded(headings: list[str], account: Account) -> dict[str, tuple[str, list[str]]]:
    """A field sheet's initials for classes of seal. One alone may be a place."""
    coded = [text for text in headings if text.upper() in _CODES and not account.chosen("colony", [text])]
    if len(coded) < 2 or 2 * len(coded) < len(headings):
        return {text: (fold(text), []) for text in headings if text == "AF"}  # and not the Danish for "of"
    account.warn(f"read as classes of seal: {listed(f'{text} = {_CODES[text.upper()]}' for text in coded)}.")
    return {text: ("", _CODES[text.upper()].split()) for text in coded}


def _place_unsorted(found: list[Measure]) -> None:
    """Beside sexes or stages, "Unsexed" or "Unknown" is one more of them, and not a place."""
    for one in found:
        said = word.words(one.name)
        if word.UNSORTED.isdisjoint(said):
            continue
        rest = [text for text in parts_of(one.name)[0] if text not in word.UNSORTED | {"sex"}]
        place = "".join(rest) if one.name == one.series.label else one.place
        kin = [o for o in found if o is not one and o.place == place and (o.is_stage or o.has(SEXES))]
        if len(kin) > 1:
            are_pups = any(other.has(word.PUPS | word.STAGES) for other in kin)
            one.place, one.said = place, [*one.said, "stage" if are_pups else "adults"]
