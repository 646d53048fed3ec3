"""The data of a capture-recapture study: read, labelled as the settings say, and with their covariates."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from haulout.studies.recapture.settings import VISIT_DAYS, RecaptureStudy
from sealstats.errors import InputError, unknown
from sealstats.formats.account import account_of
from sealstats.formats.captures import Captures, occasions_of, read_captures
from sealstats.formats.cells import fold
from sealstats.formats.covariates import read_covariates
from sealstats.formats.history_codes import Coding
from sealstats.published import harrison_recapture as thesis
from sealstats.recapture import Covariate, Layout, MArray
from sealstats.recapture.data import Floats
from sealstats.recapture.sightings import Sightings

PUBLISHED = {"harrison-2006-left": "left", "harrison-2006-right": "right"}


def field_data(study: RecaptureStudy) -> tuple[Captures, dict[str, Covariate]]:
    if study.replicate is not None:
        raise InputError(f"{study.data}: only a results file has replicates. Leave out --replicate.")
    if study.data in PUBLISHED and not Path(study.data).exists():
        return relabelled(thesis.m_array(PUBLISHED[study.data]), study), dict(thesis.COVARIATES)
    if not Path(study.data).exists() and study.data.replace("-", "").isalnum():
        raise InputError(unknown("file or bundled name", study.data, ["thesis-left", "thesis-right"]))
    recoveries = any("recovery" in rates for _, rates in study.candidates())
    data = read_captures(
        study.data,
        sheet=study.sheet,
        encoding=study.encoding,
        groups=study.groups or None,
        individual_covariates=study.individual_covariates or None,
        season_start=study.season_start,
        day_first=study.day_first,
        peaks=study.peaks,
        coding=Coding(study.codes, study.unknown_state, study.dead_code, len(study.sites), recoveries),
    )
    if study.groups and tuple(study.groups) != data.layout.groups:
        raise InputError(f"{study.data}: --groups is for MARK files. In a table, add a column headed group.")
    data = relabelled(data, study)
    if not study.summer and (empty := describe_unsampled(data)):
        account_of(study.data).note(f"Taken as not sampled, so that recapture is 0: {empty}.")
    return data, {}


def given_covariates(study: RecaptureStudy, layout: Layout) -> dict[str, Covariate]:
    found: dict[str, Covariate] = {}
    for path in study.covariates:
        more = read_covariates(path, layout, study.encoding)
        if twice := found.keys() & more.keys():
            raise InputError(f"{path}: the covariate '{min(twice)}' is in another file too. Rename one.")
        found |= more
    return found


def relabelled(data: Captures, study: RecaptureStudy) -> Captures:
    """Apply the years, intervals, visits, site names and unsampled occasions that the settings give."""
    layout, by_dates = data.layout, isinstance(study.visits, str)
    timed = study.years or study.intervals or (study.visits and not by_dates)
    if isinstance(data, Sightings) and (study.sites or (timed and layout.times[0] != 1)):
        raise InputError(
            f"{study.data}: sightings name their years and sites. Drop --years, --intervals and --sites, and "
            f"give --visits as one of: {', '.join(VISIT_DAYS)}."
        )
    if by_dates and not isinstance(data, Sightings):
        raise InputError(f"{study.data}: has no dates. Give --visits the number in each season, as 3,3,2.")
    _count(study, "sites", len(layout.sites))
    try:
        layout = layout.changed(times=_times(data, study), sites=study.sites or layout.sites, visits=True)
    except InputError as error:
        raise InputError(f"{study.data}: {str(error).removeprefix(study.data + ': ')}") from None
    if layout.visits and isinstance(data, MArray):
        raise InputError(f"{study.data}: an m-array cannot hold visits within a season. Give histories.")
    sampled, sites = layout.sampled.copy(), [fold(site) for site in layout.sites]
    for entry in study.unsampled:
        site, _, time = (part.strip() for part in entry.rpartition(":"))
        if time not in layout.labels:
            raise InputError(f"{study.data}: --unsampled {entry}: {unknown('occasion', time, layout.labels)}")
        if site and fold(site) not in sites:
            raise InputError(f"{study.data}: --unsampled {entry}: {unknown('site', site, layout.sites)}")
        sampled[np.array(layout.labels) == time, sites.index(fold(site)) if site else slice(None)] = False
    data = replace(data, layout=layout.changed(sampled=sampled))
    if isinstance(data, Sightings) and isinstance(study.visits, str):
        try:
            data = data.in_visits(VISIT_DAYS[study.visits])
        except InputError as error:
            raise InputError(f"{study.data}: {error}") from None
    if study.visits and not data.layout.visits:
        raise InputError(f"{study.data}: no season has two visits. Leave out --visits, or make them shorter.")
    return data


def _count(study: RecaptureStudy, key: str, wanted: int) -> None:
    if (given := getattr(study, key)) and len(given) != wanted:
        raise InputError(
            f"{study.data}: --{key} lists {len(given)}, but the file has {wanted}. Give one for each."
        )


def _times(data: Captures, study: RecaptureStudy) -> Floats:
    """With `visits`, years and intervals are those of the seasons."""
    times, occasions = data.layout.times, occasions_of(data)
    visits = study.visits if isinstance(study.visits, list) and study.visits else [1] * occasions
    if len(visits) == 1:
        visits = visits * max(occasions // visits[0], 1)
    if sum(visits) != occasions:
        raise InputError(
            f"--visits comes to {sum(visits)} occasions, but the file has {occasions}. Give the number in "
            "each season, as 3,3,2."
        )
    seasons = times[:occasions][np.cumsum([0, *visits[:-1]])]
    if len(visits) < occasions and (times == np.arange(1, len(times) + 1)).all():
        seasons = np.arange(1.0, len(visits) + 1)
    is_paired = occasions < len(times)
    _count(study, "years", len(visits) + (is_paired and len(study.years) > len(visits)))
    _count(study, "intervals", len(visits) - 1 + (is_paired and len(study.intervals) >= len(visits)))
    if study.years or study.intervals:
        seasons = np.array(study.years) if study.years else seasons[0] + np.cumsum([0, *study.intervals])
    if is_paired and len(seasons) == len(visits):
        seasons = np.append(seasons, seasons[-1] + (np.diff(seasons)[-1] if len(seasons) > 1 else 1))
    return np.repeat(seasons, visits + [1] * is_paired)


def describe_unsampled(data: Captures) -> str:
    """The seasons after the first when a site, or every site, was not visited."""
    layout, places = data.layout, []
    for label in list(dict.fromkeys(layout.labels[: occasions_of(data)]))[1:]:
        sampled = layout.sampled[np.array(layout.labels) == label].any(axis=0)
        missed = [site for site, looked in zip(layout.sites, sampled, strict=True) if not looked]
        places += [f"{site} in {label}" for site in missed] if sampled.any() else [label]
    return ", ".join(places[:12]) + f" and {len(places) - 12} more" * (len(places) > 12)
