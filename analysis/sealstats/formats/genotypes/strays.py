"""Columns that pass for loci but may be the laboratory's own, such as a score of 0 to 2 beside SNPs.

One such column that goes with the colony makes the colonies differ, so it is queried.
"""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from itertools import pairwise

from sealstats.formats.account import Account, Doubt, listed, option
from sealstats.formats.cells import fold
from sealstats.formats.genotypes.calls import Locus, no_call

_LABORATORY = re.compile(
    r"(?<![a-z])(box|position|rack|tube|tray|lane|gel|run|round|extraction|extract|freezer|shelf|score|"
    r"quality|grade|condition|moult|molt|pcr|dna|attempts|repeats|operator|visit)(?![a-z])"
)
_MOST_IN_FULL = 200  # among more loci, only the values of those with odd headings are looked at


def is_laboratory(heading: str) -> bool:
    return not re.search(r"\d", heading) and bool(_LABORATORY.search(heading.lower()))


def query_strays(
    loci: dict[int, Locus], populations: Sequence[str] | None, sure: Collection[int], account: Account
) -> None:
    """`loci` is by first column, and the user has vouched for the columns `sure`."""
    if len(loci) < 4:
        return
    stems = {at: re.split(r"[\d\W_]", locus.name.casefold())[0] for at, locus in loci.items()}
    usual, times = Counter(stems.values()).most_common(1)[0]
    starts = Counter(stem[:2] for stem in stems.values())
    is_coded = 2 * sum(bool(re.search(r"\d", locus.name)) for locus in loci.values()) > len(loci)
    odd = {
        at
        for at, locus in loci.items()
        if (4 * times >= 3 * len(loci) and stems[at] != usual)
        or (
            is_coded
            and not re.search(r"\d", locus.name)
            and (starts[stems[at][:2]] == 1 or " " in locus.name)
        )
    }
    block = [at for at in loci if at not in odd] or list(loci)
    first, last = min(block), max(block)
    asked = {}
    for at, locus in loci.items():
        if at in sure or locus.haploid or (at not in odd and len(loci) > _MOST_IN_FULL):
            continue
        calls = _calls(locus)
        values, is_outside = _odd_values(calls, populations), not first < at < last
        if at not in odd:
            if values and is_outside:
                account.warn(f"'{locus.name}' is read as a locus, but {values}. Check that it is one.")
            continue
        words = [word for word in re.findall("[A-Z]?[a-z]{3,}", locus.name) if re.search("[aeiouy]", word)]
        is_phrase = bool(words) and len(re.findall(r"[^\W_]+", locus.name)) > 1 and " " in locus.name
        is_small = all(len(allele) < 3 for call in calls for allele in call)  # unlike a fragment's length
        if values:
            asked[locus.name] = values
        elif is_phrase or (words and is_small and not re.search(r"\d\d", locus.name)):
            asked[locus.name] = "it is headed in ordinary words"
        elif is_outside and is_small:
            account.warn(
                f"'{locus.name}' is read as a locus, though it is named unlike the others and stands apart "
                f"from them. If it is not one, add {option(None, locus.name)}."
            )
    if asked:
        name = next(iter(asked))
        more = f" The same doubt holds for {listed(list(asked)[1:])}." * (len(asked) > 1)
        raise Doubt(
            f"{account.source}: '{name}' may not be a locus: it is named unlike the others, and "
            f"{asked[name]}. If it is not one, add {option(None, name)}. If it is, add "
            f"{option('locus', name)}.{more}",
            (f"{name} is not a locus", None, name),
            (f"{name} is a locus", "locus", name),
        )


def _calls(locus: Locus) -> list[tuple[str, ...]]:
    """Each animal's alleles as written; none where it is untyped."""
    columns = [column for column in (locus.first, locus.second) if column is not None]
    return [
        tuple(part for cell in cells if not no_call(cell) for part in re.split("[/|:]", cell) if fold(part))
        for cells in zip(*columns, strict=True)
    ]


def _odd_values(calls: list[tuple[str, ...]], populations: Sequence[str] | None) -> str:
    """What the values do that inheritance would not, or nothing."""
    for copy in (slice(None), slice(1), slice(1, 2)):
        known = [(row, call[copy]) for row, call in enumerate(calls) if call[copy]]
        values = [value for _, value in known]
        if len(values) < 16 or Counter(values).most_common(1)[0][1] > 0.8 * len(values):
            continue
        groups = [populations[row] if populations else "" for row, _ in known]
        if len(set(zip(groups, values, strict=True))) == len(set(groups)) <= len(values) / 4:
            return "its values are fixed by population"
        if sum(one != other for one, other in pairwise(values)) < min(len(set(values)), len(values) / 8):
            return "its values run in blocks down the rows"
        numbers = [int(value[0]) for value in values if len(value) == 1 and value[0].isdecimal()]
        if sum(other - one == 1 for one, other in pairwise(numbers)) > 0.75 * len(values):
            return "its values count up down the rows"
    return ""
