"""Tidy tables made from results."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from haulout.results import layout, own_causes
from haulout.results.recorded import Recorded
from haulout.scenario.view import FEMALE, MALE, Columns
from sealstats.errors import InputError, unknown

_ROWS_IN_A_PART = 20_000


def tidy(results: Recorded, name: str, replicate: int | range | None = None) -> pd.DataFrame:
    name = name.strip().lower().replace("-", "_")
    if isinstance(replicate, int | np.integer):
        results.array("truth/census", replicate)  # refuses a replicate that is not there
        replicate = range(replicate, replicate + 1)
    first, last = results.replicates[0], results.replicates[-1]
    wanted = (
        range(max(replicate.start, first), min(replicate.stop, last + 1))
        if replicate
        else range(first, last + 1)
    )
    if build := _DERIVED.get(_ARRAY_TABLES.get(name, name)):
        return _frame(results, build(results, wanted))
    known = [*results.stored, *layout.RECORDED_BY]
    for path in (name, f"observed/{name}", f"truth/{name}"):
        if path in known:
            return _frame(results, results.columns(path, wanted))
    raise InputError(
        f"{results.path or results.scenario.name}: {unknown('table', name, table_names(results))}"
    )


def in_parts(results: Recorded, name: str, replicate: int | None = None) -> Iterator[pd.DataFrame]:
    """The table, read a few replicates at a time and given in short parts, so that memory stays flat."""
    start, last = (results.replicates[0], results.replicates[-1]) if replicate is None else (replicate,) * 2
    size = 1
    while start <= last:
        frame = tidy(results, name, range(start, start + size) if replicate is None else replicate)
        for row in range(0, max(len(frame), 1), _ROWS_IN_A_PART):
            yield frame.iloc[row : row + _ROWS_IN_A_PART]
        start += size
        size = min(4 * size, max(5 * _ROWS_IN_A_PART * size // max(len(frame), 1), 1))


def has_accents(results: Recorded, part: pd.DataFrame) -> bool:
    """Whether the table that this is a part of can hold any letter outside ASCII."""
    names = _names(results)
    words = [word for heading in part for word in (heading, *names.get(heading, ()))]
    words += [str(word) for _, column in part.items() if column.dtype.kind == "O" for word in column.unique()]
    return not "".join(words).isascii()


def table_names(results: Recorded) -> list[str]:
    """The tables that these results can give."""
    stored = results.stored
    names = [
        "census",
        *(name for path, name in _ARRAY_TABLES.items() if path.replace("rates", "deaths") in stored),
    ]
    for path in sorted(stored):
        group, _, name = path.partition("/")
        if path not in layout.ARRAYS and group != "checkpoint" and path != own_causes.PATH:
            names.append(path if group == "truth" and f"observed/{name}" in stored else name)
    return [name.replace("_", "-") for name in names]


def _names(results: Recorded) -> dict[str, list[str]]:
    loci = [locus.name for locus in results.scenario.loci]
    return layout.labels(results.scenario) | {"locus": loci, "cause": own_causes.causes_of(results)}


def _frame(results: Recorded, columns: Columns) -> pd.DataFrame:
    names = _names(results)
    loci = names["locus"]
    tidied: Columns = {}
    for name, values in columns.items():
        if values.ndim == 3:
            tidied |= {
                f"{locus}.{copy + 1}": values[:, i, copy] for i, locus in enumerate(loci) for copy in (0, 1)
            }
        elif values.dtype.kind == "S":
            tidied[name] = np.char.decode(values, "utf-8")
        else:
            tidied[name] = np.array(names[name], object)[values] if name in names else values
    return pd.DataFrame(tidied)


def _index(results: Recorded, wanted: range, present: np.ndarray, *dimensions: str) -> Columns:
    """The coordinates of the cells of an array that are `present`."""
    index = dict(zip(("replicate", *dimensions), np.nonzero(present), strict=True))
    index["replicate"] += wanted.start
    if "year" in index:
        index["year"] += results.scenario.start_year
    return index


def _census(results: Recorded, wanted: range) -> Columns:
    census = results.array("truth/census", wanted)
    older = census[..., 1:].sum(axis=-1)
    counts = {"pups": census[..., 0].sum(axis=-1), "females": older[..., FEMALE], "males": older[..., MALE]}
    index = _index(results, wanted, np.ones(census.shape[:3], bool), "year", "colony")
    return index | {name: values.ravel() for name, values in counts.items()}


def _counts(path: str) -> Callable[[Recorded, range], Columns]:
    def build(results: Recorded, wanted: range) -> Columns:
        stored = (
            own_causes.deaths_by_cause(results, wanted) if "deaths" in path else results.array(path, wanted)
        )
        counts = stored.astype(np.int64)
        return _index(results, wanted, counts > 0, *layout.ARRAYS[path][1:]) | {"seals": counts[counts > 0]}

    return build


def _frequencies(path: str) -> Callable[[Recorded, range], Columns]:
    def build(results: Recorded, wanted: range) -> Columns:
        counts, sizes = results.array(path, wanted), results.allele_sizes
        copies = np.broadcast_to(counts.sum(axis=-1, keepdims=True), counts.shape)
        present = (copies > 0) & (sizes > 0)
        index = _index(results, wanted, present, *layout.ARRAYS[path][1:])
        index["allele"] = sizes[index["locus"], index["allele"]]
        return index | {"frequency": counts[present] / copies[present]}

    return build


def _draws(results: Recorded, wanted: range) -> Columns:
    draws = results.array("truth/draws", wanted)
    return {"replicate": np.array(wanted)} | dict(zip(results.scenario.drawn_keys, draws.T, strict=True))


def _rates(results: Recorded, wanted: range) -> Columns:
    """What became of the females that were of breeding age at the census before `year`."""
    scenario = results.scenario
    mature = np.s_[..., FEMALE, scenario.breeding.female_maturity :]
    females = results.array("truth/census", wanted)[:, :-1][mature].sum(axis=-1)
    survivors = females - results.array("truth/deaths", wanted)[:, 1:][mature].sum(axis=(2, -1))
    movers = np.zeros((*females.shape, females.shape[-1]), np.int64)
    if "truth/moves" in results.stored or not scenario.record.moves:
        moves = results.columns("truth/moves", wanted)
        cells = (moves["replicate"] - wanted.start, moves["year"] - scenario.start_year - 1)
        counted = moves["seals"] * (moves["mature"] & (moves["sex"] == FEMALE))
        np.add.at(movers, (*cells, moves["origin"], moves["destination"]), counted)
    colonies = np.arange(females.shape[-1])
    movers[..., colonies, colonies] = survivors - movers.sum(axis=-1)
    index = _index(results, wanted, np.ones(movers.shape, bool), "year", "origin", "destination")
    index["year"] += 1
    females, survivors = (np.repeat(values.ravel(), colonies.size) for values in (females, survivors))
    with np.errstate(invalid="ignore", divide="ignore"):
        shares = {"survival": survivors / females, "movement": movers.ravel() / survivors}
    return index | {"females": females, "survivors": survivors, "movers": movers.ravel()} | shares


_DERIVED: dict[str, Callable[[Recorded, range], Columns]] = {
    "census": _census,
    "ages": _counts("truth/census"),
    "deaths": _counts("truth/deaths"),
    "allele_frequencies": _frequencies("truth/pup_alleles"),
    "founder_frequencies": _frequencies("truth/founder_alleles"),
    "draws": _draws,
    "rates": _rates,
}
_ARRAY_TABLES = {
    "truth/census": "ages",
    "truth/deaths": "deaths",
    "truth/rates": "rates",
    "truth/pup_alleles": "allele_frequencies",
    "truth/founder_alleles": "founder_frequencies",
    "truth/draws": "draws",
}
