"""A data file, read as its command would read it, and what was found in it."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypedDict, cast

import numpy as np
import pandas as pd

from haulout.scenario.data_files import read_draws
from haulout.scenario.demography import SurvivalRow
from haulout.scenario.management import Removal
from haulout.scenario.row_tables import read_rows
from haulout.studies.check.recognising import likely_kinds
from sealstats.errors import InputError, unknown
from sealstats.formats.account import Doubt, account_of, listed
from sealstats.formats.counts import read_counts, read_counts_and_cvs, read_covariate
from sealstats.formats.distances import places_in, read_distances
from sealstats.formats.kills import KINDS, read_cull_ages, read_kills
from sealstats.formats.surveys import read_surveys
from sealstats.formats.text import PathLike


class Saved(TypedDict):
    sheet: str | None
    encoding: str | None


Found = dict[str, Any]
_MOST_COMPARED = 2000  # beyond this, the search for duplicates is left to `genetics`


def describe_data(
    path: PathLike,
    kind: str | None,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    day_first: bool | None = None,
    **more: Any,
) -> Found:
    """`more` are options that only the reader of this `kind` takes."""
    if kind is not None and (kind := _ALSO.get(kind, kind)) not in _READERS:
        raise InputError(f"--as: {unknown('kind', kind, _READERS)}")
    errors = []
    for guess in [kind] if kind else likely_kinds(path, sheet, encoding):
        try:
            found = _READERS[guess](
                path, cast(Saved, {"sheet": sheet, "encoding": encoding} | more), day_first
            )
        except Doubt:  # it is of this kind, and must not be tried as another
            raise
        except InputError as error:
            errors.append((guess, error))
        else:
            return {"valid": True, "file": str(path), "kind": guess} | found
    guess, fault = errors[0]
    if not kind:
        others = ", ".join(name for name in _READERS if name != guess)
        fault.args = (
            f"{fault}\nThe file was read as {guess}. If it is not, add --as with one of: {others}.",
        )
    raise fault


def _many(count: int, one: str, more: str = "") -> str:
    return f"{count:,} {one if count == 1 else more or one + 's'}"


def _yearly(what: str, table: pd.DataFrame) -> Found:
    first, last = int(table.index[0]), int(table.index[-1])
    gaps = int(table.isna().to_numpy().sum())
    summary = (
        f"{what} for {first} to {last}, in {_many(table.shape[1], 'series', 'series')}: {listed(table)}."
        + f" {_many(gaps, 'figure is', 'figures are')} missing." * bool(gaps)
    )
    return {"summary": summary, "colonies": list(table), "years": [first, last], "table": table.reset_index()}


def _counts(path: PathLike, saved: Saved, _: bool | None) -> Found:
    return _yearly("Pup production", read_counts(path, **saved))


def _haul_outs(path: PathLike, saved: Saved, _: bool | None) -> Found:
    return _yearly("Seals of all ages", read_counts_and_cvs(path, **saved, all_ages=True)[0])


def _covariate(path: PathLike, saved: Saved, _: bool | None) -> Found:
    return _yearly("A covariate", read_covariate(path, **saved))


def _surveys(path: PathLike, saved: Saved, day_first: bool | None) -> Found:
    surveys = read_surveys(path, **saved, day_first=day_first)
    colonies = list(surveys.colony.unique())
    summary = (
        f"{_many(len(surveys), 'count')} of pups from {surveys.date.min()} to {surveys.date.max()}, in "
        f"{_many(surveys.year.nunique(), 'season')}, at {_many(len(colonies), 'colony', 'colonies')}: "
        f"{listed(colonies)}."
    )
    return {"summary": summary, "colonies": colonies, "table": surveys[["colony", "year", "date", "count"]]}


def _kills(path: PathLike, saved: Saved, _: bool | None) -> Found:
    kills = read_kills(path, **saved)
    pups, females, adults = (kills[kind].sum() for kind in KINDS)
    summary = (
        f"Killed from {kills.year.min()} to {kills.year.max()}: {pups:,.0f} pups, {females:,.0f} adult "
        f"females and {adults:,.0f} adults of either sex."
    )
    return {"summary": summary, "table": kills}


def _cull_ages(path: PathLike, saved: Saved, _: bool | None) -> Found:
    ages = read_cull_ages(path, **saved)
    return {"summary": f"The ages of {ages.females.sum():,.0f} culled females.", "table": ages}


def _removals(path: PathLike, saved: Saved, _: bool | None) -> Found:
    rows = pd.DataFrame(read_rows({"file": str(path), **saved}, Removal, None))
    rows = rows.reindex(columns=list(dict.fromkeys(["year", "colony", *rows])))
    is_dated = rows.year.notna() & rows.year.map(lambda year: not isinstance(year, str))
    taken = rows["count"][is_dated].sum() if "count" in rows else 0
    summary = (
        _many(len(rows), "removal") + f", with {taken:,.10g} seals taken in single years" * bool(taken) + "."
    )
    if repeated := int((~is_dated).sum()):
        summary += f" {_many(repeated, 'is', 'are')} repeated in each of several years."
    if short := [year for year in rows.year[is_dated] if year < 100]:
        summary += f" The year {short[0]:02.0f} is read as it stands: write calendar years in full."
    rows["year"] = [int(year) if is_one else year for year, is_one in zip(rows.year, is_dated, strict=True)]
    return {"summary": summary, "table": rows.astype(object).fillna({"year": "every", "colony": "all"})}


def _rates(path: PathLike, saved: Saved, _: bool | None) -> Found:
    rows = pd.DataFrame(read_rows({"file": str(path), **saved}, SurvivalRow, None))
    return {
        "summary": f"{_many(len(rows), 'rate')}, from {rows.value.min():g} to {rows.value.max():g}.",
        "table": rows,
    }


def _posterior(path: PathLike, saved: Saved, _: bool | None) -> Found:
    draws = read_draws(path, saved["sheet"])
    return {"summary": f"{_many(len(draws['rows']), 'draw')} of {listed(draws['keys'])}."}


def _distances(path: PathLike, saved: Saved, _: bool | None) -> Found:
    places = places_in(path)
    km = read_distances(path, places)[np.triu_indices(len(places), 1)]
    return {
        "summary": f"{len(places)} places, {km.min():,.0f} to {km.max():,.0f} km apart: {listed(places)}.",
        "places": places,
    }


def _summaries(path: PathLike, saved: Saved, _: bool | None) -> Found:
    from haulout.studies.compare.summaries_file import summary_names

    names = summary_names(Path(path))
    return {"summary": f"{_many(len(names), 'summary', 'summaries')}: {listed(dict.fromkeys(names))}."}


def _captures(path: PathLike, saved: Saved, day_first: bool | None) -> Found:
    from sealstats.formats.captures import occasions_of, read_captures
    from sealstats.recapture.data import Histories
    from sealstats.recapture.sightings import Sightings

    data = read_captures(path, **saved, day_first=day_first)
    layout, labels = data.layout, data.layout.labels[: occasions_of(data)]
    if isinstance(data, Sightings):
        kind, animals, what = "sightings", len(np.unique(data.animal)), "animal"
    elif isinstance(data, Histories):
        kind, animals, what = "histories", int(np.abs(data.counts).sum()), "animal"
    else:
        kind, animals, what = "m-array", int(data.released.sum()), "release"
    summary = (
        f"{_many(animals, what)} over {_many(len(labels), 'occasion')} ({labels[0]} to "
        f"{labels[-1]})"
        + f", at {len(layout.sites)} sites: {listed(layout.sites)}" * (len(layout.sites) > 1)
        + f"; in {len(layout.groups)} groups: {listed(layout.groups)}" * (len(layout.groups) > 1)
    )
    found = {f"{what}s": animals, "occasions": list(labels), "sites": list(layout.sites)}
    return {"kind": kind, "summary": f"{summary}."} | found


def _genotypes(path: PathLike, saved: Saved, _: bool | None) -> Found:
    from sealstats.formats.genotypes import read_genotypes
    from sealstats.genetics.duplicates import likely_duplicates

    try:
        data = read_genotypes(path, **saved)
    except InputError as error:
        if " --" in str(error):
            error.args = (f"{error}\nGive such options to `haulout genetics` or `haulout export`.",)
        raise
    if len(data.ids) <= _MOST_COMPARED and len(pairs := likely_duplicates(data).pairs):
        named = listed(
            (f"{one} = {two}" for one, two in zip(pairs["first"], pairs["second"], strict=True)), 5
        )
        account_of(str(path)).warn(
            f"likely duplicate samples, each counted as an animal: {_many(len(pairs), 'pair')} ({named})."
        )
    summary = (
        f"{_many(len(data.ids), 'animal')} in {_many(len(data.populations), 'population')} "
        f"({listed(data.populations)}), typed at {_many(len(data.loci), 'locus', 'loci')}."
    )
    return {
        "summary": summary,
        "individuals": len(data.ids),
        "populations": len(data.populations),
        "loci": list(data.loci),
    }


_READERS: dict[str, Callable[[PathLike, Saved, bool | None], Found]] = {
    "counts": _counts,
    "surveys": _surveys,
    "haul-outs": _haul_outs,
    "captures": _captures,
    "genotypes": _genotypes,
    "removals": _removals,
    "kills": _kills,
    "cull-ages": _cull_ages,
    "covariate": _covariate,
    "distances": _distances,
    "rates": _rates,
    "summaries": _summaries,
    "posterior": _posterior,
}
_ALSO = {"sightings": "captures", "histories": "captures", "m-array": "captures", "pups": "counts"}
