"""Observations from raw data: genotypes, an m-array, or yearly counts."""

import itertools
import math
from collections.abc import Collection, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from haulout.scenario.schema import Scenario
from haulout.studies.compare.fieldwork import colony_named, locus_named, planned_layout, usual_side
from haulout.studies.compare.observations import Observation, PhotoSurvey, TissueSample
from haulout.studies.compare.statistics import GeneticStatistics, RecaptureStatistics
from sealstats.errors import InputError
from sealstats.formats.account import account_of
from sealstats.formats.captures import read_captures
from sealstats.formats.counts import read_counts, read_counts_and_cvs
from sealstats.genetics import read_genotypes
from sealstats.recapture import Histories, Layout, MArray
from sealstats.recapture.sightings import Sightings

_MOST_CELLS = 500  # a larger m-array is nearly all zeros


def _valued(wanted: list[Observation], found: GeneticStatistics | RecaptureStatistics) -> list[Observation]:
    valued = (replace(one, value=found.value(one)) for one in wanted)
    return [one for one in valued if math.isfinite(one.value)]


def from_genotypes(path: Path, scenario: Scenario, year: int | None) -> list[Observation]:
    """Every genetic summary, over the colonies and loci that the file and the scenario share."""
    sample = read_genotypes(path)
    diploid = [name for name, haploid in zip(sample.loci, sample.haploid, strict=True) if not haploid]
    colonies = _shared(
        path, "colonies", {n: colony_named(n, scenario) for n in sample.populations}, scenario.colony_names
    )
    loci = _shared(
        path, "loci", {n: locus_named(n, scenario) for n in diploid}, [one.name for one in scenario.loci]
    )
    sample = sample.select(populations=list(colonies), loci=list(loci))
    sample = replace(sample, populations=tuple(colonies.values()), loci=tuple(loci.values()))
    gaps = {name: ~sample.typed[sample.population == at] for at, name in enumerate(sample.populations)}
    design = TissueSample({name: len(rows) for name, rows in gaps.items()}, sample.loci, year=year)
    if not scenario.genotyping.missing:  # otherwise the simulated samples have gaps of their own
        design.untyped = gaps
    blank = Observation("theta", source=str(path), design=design)
    wanted = [replace(blank, summary="heterozygosity", colony=name) for name in gaps]
    wanted += [replace(blank, summary="alleles", colony=c, locus=name) for c in gaps for name in sample.loci]
    wanted += [replace(blank, colony=a, other_colony=b) for a, b in itertools.combinations(gaps, 2)]
    if len(gaps) > 1:
        wanted += [replace(blank, summary="self-assignment", colony=name) for name in ("", *gaps)]
    return _valued(wanted, GeneticStatistics(sample))


def _shared(path: Path, what: str, names: dict[str, str], known: list[str]) -> dict[str, str]:
    """Of the file's names, with the scenario's spelling of each, those that the scenario has."""
    shared = {theirs: ours for theirs, ours in names.items() if ours in known}
    if not shared:
        raise InputError(
            f"{path}: none of its {what} ({', '.join(list(names)[:20])}) is in the scenario, which has "
            f"{', '.join(known[:20]) or 'none'}. Give them the same names."
        )
    if len(set(shared.values())) < len(shared):
        raise InputError(f"{path}: two of its {what} differ only in case or punctuation. Spell each one way.")
    if others := [name for name in names if name not in shared]:
        account_of(str(path)).warn(
            f"These {what} are not in the scenario, and are left out: {', '.join(others)}."
        )
    return shared


def from_captures(
    path: Path, scenario: Scenario, survival: float, wanted: Collection[str]
) -> list[Observation]:
    """The m-array of each side, and the rates from it. Groups are pooled."""
    data = read_captures(path)
    survey = PhotoSurvey(_placed(path, data.layout, scenario), survival)
    if isinstance(data, Histories) and (data.unwatched.any() or data.unplaced.any()):
        account_of(str(path)).warn(
            "Its dots and unknown sites count as misses, which lowers its recapture rate."
        )
    by_side: dict[str, Histories | MArray]
    if isinstance(data, Sightings) and data.sides:
        by_side = {side: data.histories(side) for side in data.sides}
    else:
        by_side = {usual_side(scenario): data.histories() if isinstance(data, Sightings) else data}
        account_of(str(path)).note(
            f"It names no side, so it is compared with the {usual_side(scenario)} side."
        )
    found = []
    for side, captures in by_side.items():
        counts = captures if isinstance(captures, MArray) else captures.m_array()
        pooled = MArray(survey.layout, counts.released.sum(axis=0), counts.recaptured.sum(axis=0))
        found += from_m_array(survey, pooled, side, str(path), wanted)
    return found


def _placed(path: Path, layout: Layout, scenario: Scenario) -> Layout:
    """The file's layout, in the scenario's names. MARK's files only number their occasions and sites."""
    planned = planned_layout(scenario)
    times, sites = layout.times, [colony_named(name, scenario) for name in layout.sites]
    if (times != times.round()).any():
        raise InputError(f"{path}: its occasions are not whole years. Give one occasion a breeding season.")
    if planned and times[0] in (0, 1) and len(times) == len(planned.times) and times[0] != planned.times[0]:
        times = planned.times
        account_of(str(path)).warn(
            f"It names no years. Its occasions are taken to be {', '.join(planned.labels)}."
        )
    coded = all(len(name) == 1 and name not in scenario.colony_names for name in sites)
    if planned and coded and len(sites) == len(planned.sites):
        pairs = ", ".join(f"{code} is {name}" for code, name in zip(sites, planned.sites, strict=True))
        account_of(str(path)).warn(f"It names no colonies. It is taken that {pairs}.")
        sites = list(planned.sites)
    elif coded:
        raise InputError(
            f"{path}: names no colonies, and its {len(sites)} sites cannot be matched with the "
            f"{len(planned.sites) if planned else 0} that the scenario photographs. Give a table with a "
            "colony column."
        )
    return Layout(times, sites, sampled=layout.sampled)


def from_m_array(
    survey: PhotoSurvey, m_array: MArray, side: str, source: str, wanted: Collection[str]
) -> list[Observation]:
    blank, sites = Observation("released", source=source, design=survey, side=side), survey.layout.sites
    visits = survey.visits()
    releases = [replace(blank, colony=c, year=year) for year, c in visits if year < survey.layout.times[-1]]

    def cells() -> Iterator[Observation]:
        for release, (year, colony) in itertools.product(releases, visits):
            if release.year is not None and year > release.year:
                yield replace(release, summary="recaptured", other_colony=colony, later_year=year)

    recaptures = list(itertools.islice(cells(), _MOST_CELLS + 1))
    if len(recaptures) > _MOST_CELLS:
        account_of(source).note(
            f"Its m-array has over {_MOST_CELLS} cells, so only its releases and rates are used."
        )
        recaptures = []
    rates = [replace(blank, summary="recapture-rate")]
    if len(sites) > 1:
        revisited = [
            name for name, later in zip(sites, survey.layout.sampled[1:].T, strict=True) if np.any(later)
        ]
        rates += [replace(blank, summary="recapture-rate", colony=name) for name in revisited]
        rates += [replace(blank, summary="fidelity", colony=name) for name in ("", *sites)]
        rates += [replace(blank, summary="movement")]
    chosen = [one for one in releases + recaptures + rates if one.summary in wanted]
    return _valued(chosen, RecaptureStatistics(survey, m_array))


def from_counts(path: Path, scenario: Scenario, source: str, summary: str = "pups") -> list[Observation]:
    try:
        counts, cvs = read_counts_and_cvs(path, all_ages=summary != "pups")
    except InputError as error:
        if summary != "pups":
            raise
        counts, cvs = read_counts(path), None  # if this reads, the fault was only in the errors
        account_of(str(path)).warn(f"The counts' own errors are not used. {error}")
    found = []
    for name in counts:
        blank = Observation(summary, source=source, colony=colony_named(name, scenario))
        for year, count in counts[name].dropna().items():
            cv = math.nan if cvs is None else float(cvs.at[year, name])
            found.append(replace(blank, value=float(count), year=int(year), cvs=(cv,) * math.isfinite(cv)))
    return found
