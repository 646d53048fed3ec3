"""The data of a capture-recapture study: read, labelled as the settings say, and with their covariates."""

import logging
from dataclasses import replace
from pathlib import Path

import numpy as np

from haulout.studies.recapture.settings import RecaptureStudy
from sealstats.errors import InputError, unknown
from sealstats.formats.captures import Captures, read_captures
from sealstats.formats.cells import fold
from sealstats.formats.covariates import read_covariates
from sealstats.published import harrison_recapture as thesis
from sealstats.recapture import Covariate, Layout
from sealstats.recapture.sightings import Sightings

log = logging.getLogger(__name__)

PUBLISHED = {"harrison-2006-left": "left", "harrison-2006-right": "right"}


def field_data(study: RecaptureStudy) -> tuple[Captures, dict[str, Covariate]]:
    if study.replicate is not None:
        raise InputError(f"{study.data}: only a results file has replicates. Leave out --replicate.")
    if study.data in PUBLISHED and not Path(study.data).exists():
        return relabelled(thesis.m_array(PUBLISHED[study.data]), study), dict(thesis.COVARIATES)
    if not Path(study.data).exists() and study.data.replace("-", "").isalnum():
        raise InputError(unknown("file or bundled name", study.data, ["thesis-left", "thesis-right"]))
    data = read_captures(
        study.data,
        sheet=study.sheet,
        encoding=study.encoding,
        groups=study.groups or None,
        individual_covariates=study.individual_covariates or None,
        season_start=study.season_start,
        day_first=study.day_first,
        peaks=study.peaks,
    )
    if study.groups and tuple(study.groups) != data.layout.groups:
        raise InputError(f"{study.data}: --groups is for MARK files. In a table, add a column headed group.")
    data = relabelled(data, study)
    if not study.summer and (empty := describe_unsampled(data.layout)):
        log.info("%s: taken as not sampled, so that recapture is 0: %s.", study.data, empty)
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
    """Apply the years, intervals, site names and unsampled occasions that the settings give."""
    layout = data.layout
    if isinstance(data, Sightings) and (study.years or study.intervals or study.sites):
        raise InputError(
            f"{study.data}: sightings name their years and sites. Drop --years, --intervals and --sites."
        )
    occasions = len(layout.times)
    for key, wanted in (("years", occasions), ("intervals", occasions - 1), ("sites", len(layout.sites))):
        if (given := getattr(study, key)) and len(given) != wanted:
            raise InputError(
                f"{study.data}: --{key} lists {len(given)}, but the file has {wanted}. Give one for each."
            )
    times = (
        layout.times[0] + np.cumsum([0, *study.intervals]) if study.intervals else study.years or layout.times
    )
    layout = layout.changed(times=times, sites=study.sites or layout.sites)
    sampled, sites = layout.sampled.copy(), [fold(site) for site in layout.sites]
    for entry in study.unsampled:
        site, _, time = (part.strip() for part in entry.rpartition(":"))
        if time not in layout.labels:
            raise InputError(f"{study.data}: --unsampled {entry}: {unknown('occasion', time, layout.labels)}")
        if site and fold(site) not in sites:
            raise InputError(f"{study.data}: --unsampled {entry}: {unknown('site', site, layout.sites)}")
        sampled[layout.labels.index(time), sites.index(fold(site)) if site else slice(None)] = False
    return replace(data, layout=layout.changed(sampled=sampled))


def describe_unsampled(layout: Layout) -> str:
    """The occasions after the first when a site, or every site, was not visited."""
    places = []
    for label, sampled in zip(layout.labels[1:], layout.sampled[1:], strict=True):
        missed = [site for site, looked in zip(layout.sites, sampled, strict=True) if not looked]
        places += [f"{site} in {label}" for site in missed] if sampled.any() else [label]
    return ", ".join(places[:12]) + f" and {len(places) - 12} more" * (len(places) > 12)
