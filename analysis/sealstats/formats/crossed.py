"""Headings that cross places with words that are not known, as "Rona ganwyd" and "Rona marw" do.

Each would pass for a colony. But no two places have the same two endings, unless those are such as North.
"""

import re
from collections import Counter
from collections.abc import Sequence

from sealstats.formats import vocabulary as word
from sealstats.formats.account import Account, Doubt, listed, option, options
from sealstats.formats.labels import OF_PUPS, parts_of

Crossed = dict[str, tuple[str, str]]
"""Each label's place and measure, as written."""


def unknown_measures(labels: Sequence[str], account: Account, role: str) -> Crossed:
    """The labels of such a grid, once it is settled which hold the count."""
    grids = [grid for is_first in (False, True) if (grid := _grid(labels, is_first))]
    if not grids or account.chosen("colony", grids[0]):
        return {}
    for grid in grids:
        if account.chosen(role, [*grid, *(measure for _, measure in grid.values())]):
            return grid
    grid = max(
        grids, key=lambda grid: sum(2 * bool(parts_of(text)[1]) + text.islower() for _, text in grid.values())
    )
    places, said = (list(dict.fromkeys(texts)) for texts in zip(*grid.values(), strict=True))
    strange = [label for label, (_, measure) in grid.items() if is_strange(measure)]
    if not strange:
        return {}
    if any((OF_PUPS | word.STAGES).intersection(word.words(text)) and not is_strange(text) for text in said):
        account.warn(f"left out, as their headings are not known to mean {role}: {listed(strange)}.")
        return grid
    ways: list[tuple[str, str | None, str | list[str]]]
    if "" in said:
        ways = [("They are not colonies", None, strange)]
        remedy = f"If they do not count more {role}, add {options(None, strange)}."
    else:
        ways = [(text, role, text) for text in said if is_strange(text)]
        remedy = f"If one of those words means {role}, add {option(role, 'WORD')}."
    raise Doubt(
        f"{account.source}: {listed(places, 4)} each come with {listed(filter(None, said), 4)}, so these may "
        f"not all be colonies. {remedy} If all are separate places, add {option('colony', strange[0])}.",
        *ways,
        ("All are separate places", "colony", strange[0]),
    )


def is_strange(measure: str) -> bool:
    return not word.UNSORTED.issuperset(parts_of(measure)[0])


def _grid(labels: Sequence[str], is_measure_first: bool) -> Crossed:
    cuts: dict[str, list[tuple[str, str]]] = {}
    for label in labels:
        pieces = re.findall(r"[^\s_.:,()]+", label)
        halves = [(" ".join(pieces[:at]), " ".join(pieces[at:])) for at in range(1, len(pieces))]
        halves = [(last, first) for first, last in halves] if is_measure_first else halves
        cuts[label] = [(place, said) for place, said in halves if _names(place) and _tells(said)]
        cuts[label] += [(" ".join(pieces), "")] * _names(label)
    said_of: dict[str, set[str]] = {}
    for place, said in (cut for found in cuts.values() for cut in found):
        said_of.setdefault(place, set()).add(said)
    times = Counter(said for found in said_of.values() if len(found) > 1 for said in found)
    shared = {place: {said for said in found if times[said] > 1} for place, found in said_of.items()}
    grid = {
        label: (place, said)
        for label, found in cuts.items()
        for place, said in found
        if said in shared[place] and len(shared[place]) > 1
    }
    return grid if len({place for place, _ in grid.values()}) > 1 else {}


def _tells(text: str) -> bool:
    return any(len(one) > 1 and one.isalpha() for one in set(word.words(text)) - word.SIDES - word.TERRAIN)


def _names(text: str) -> bool:
    return _tells(" ".join(parts_of(text)[0]))
