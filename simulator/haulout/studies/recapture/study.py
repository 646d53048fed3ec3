"""`haulout.recapture`: capture-recapture models for field data or a simulated catalogue."""

import logging
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from haulout.results import catalogue
from haulout.results.reading import Results, is_results, open_results
from haulout.runner.progress import progress
from haulout.scenario.keys import Overrides
from haulout.studies.recapture.data import field_data, given_covariates, relabelled
from haulout.studies.recapture.result import RecaptureResult, against_truth
from haulout.studies.recapture.settings import RecaptureStudy, is_study, load_settings
from haulout.studies.recapture.summer import SummerResult, field_summer, simulated_summer
from sealstats.errors import InputError
from sealstats.formats.captures import Captures
from sealstats.formats.text import PathLike
from sealstats.recapture import Covariate, Histories, MArray, Model, ModelSet, TwoSided, goodness_of_fit
from sealstats.recapture.formulas import words_in
from sealstats.recapture.goodness import Goodness
from sealstats.recapture.sightings import Sightings
from sealstats.recapture.tables import distinct_rates

log = logging.getLogger(__name__)


def recapture(
    source: PathLike | Results, overrides: Overrides = None, **settings: Any
) -> RecaptureResult | SummerResult:
    """Fit a data file, results, or a study given by path or bundled name.

    The `settings` are the keys of a study file: `recapture("dipper.inp", survival=["~1", "~time"])`.
    `result.write(folder)` saves the tables and a report.
    """
    if isinstance(source, Results):
        study = load_settings(source.path or f"{source.scenario.name}/results.h5", overrides, settings)
        return _simulated(study, source)
    study = load_settings(source, overrides, settings)
    if is_results(study.data):
        return _simulated(study, open_results(study.data))
    data, covariates = field_data(study)
    if study.summer:
        return field_summer(study, data)
    result = _analyse(study, data, covariates, tested=True)
    return _announce(replace(result, source=str(source)) if is_study(source) else result)


def _announce(result: RecaptureResult) -> RecaptureResult:
    for warning in result.warnings:
        log.warning("%s", warning)
    return result


def _analyse(
    study: RecaptureStudy, data: Captures, covariates: dict[str, Covariate], tested: bool
) -> RecaptureResult:
    """Fit every model to one data set. The goodness of fit is `tested` on request, or if c-hat needs it."""
    if study.mark_survival or study.selection:
        raise InputError("--mark-survival and --selection are for summer abundance. Add --summer.")
    side = _side(study, data)
    plain = (
        data.histories(data.sides[0] if side == "both" else side or "either")
        if isinstance(data, Sightings)
        else data
    )
    summary = plain.m_array() if isinstance(plain, Histories) else plain
    if not summary.recaptured.any():
        raise InputError(
            f"{study.data}: no animal was seen on two occasions, so there is nothing to estimate from."
        )
    goodness = goodness_of_fit(plain) if tested or study.c_hat == "estimate" else None
    c_hat = _c_hat(study, goodness)
    candidates = study.candidates()
    if len(data.layout.sites) == 1:  # movement has no part, so models that differ only in it are one
        candidates = list(
            {(name, r["survival"], r["recapture"]): (name, r) for name, r in candidates}.values()
        )
    words = list(
        dict.fromkeys(word for _, rates in candidates for rate in rates.values() for word in words_in(rate))
    )
    fitted: MArray | TwoSided = summary
    if isinstance(plain, Histories) and set(words) & plain.covariates.keys():
        if side == "both":
            raise InputError(
                "the joint estimator takes groups, but not individual covariates. Use one --side."
            )
        fitted = plain.stratified(words).m_array()
    if side == "both":
        assert isinstance(data, Sightings)
        if len(candidates) > 1:
            raise InputError("the joint estimator fits one model. Choose among models on one --side first.")
        fitted = data.two_sided(None if study.miss_rate == "estimate" else float(study.miss_rate or 0))
    covariates = covariates | given_covariates(study, fitted.layout)
    models = [
        Model(fitted.layout, **rates, link=study.link, covariates=covariates, name=name)
        for name, rates in candidates
    ]
    fits = ModelSet(
        m.fit(fitted, starts=study.starts, c_hat=c_hat, seed=study.seed, quiet=True) for m in models
    )
    return RecaptureResult(
        study=study,
        source=study.data,
        side=side,
        model_set=fits,
        estimates=fits.estimates() if len(models) > 1 else fits.best.estimates(),
        goodness=goodness,
        m_array=summary,
        at_two_sites=data.at_two_sites if tested and isinstance(data, Sightings) else 0,
    )


def _side(study: RecaptureStudy, data: Captures) -> str | None:
    """The side to analyse, or None if the data have no sides."""
    wanted = "both" if study.miss_rate is not None else study.side
    if isinstance(data, Sightings) and data.sides:
        return wanted or data.sides[0]
    if wanted not in (None, "either"):
        raise InputError(
            f"{study.data}: does not say which side was seen, so --side and --miss-rate cannot be used. "
            "Give sightings with a column headed side."
        )
    return None


def _c_hat(study: RecaptureStudy, goodness: Goodness | None) -> float:
    if study.c_hat != "estimate":
        return float(study.c_hat)
    if goodness is None or np.isnan(goodness.c_hat):
        raise InputError(f"{study.data}: has too little data to test the fit. Give --c-hat a number.")
    return max(goodness.c_hat, 1.0)


def _simulated(study: RecaptureStudy, results: Results) -> RecaptureResult | SummerResult:
    replicates = results.replicates if study.replicate is None else [study.replicate]
    if study.summer or (
        "observed/summer_sightings" in results.stored and "observed/sightings" not in results.stored
    ):
        return simulated_summer(study, results, replicates)
    shown = _replicate(study, results, replicates[0], tested=True)
    tables, failures, doubtful = [shown.estimates.assign(replicate=replicates[0])], [], 0
    with progress("Replicates", len(replicates) - 1) as advance:
        for replicate in replicates[1:]:
            try:
                other = _replicate(study, results, replicate, tested=False)
            except InputError as error:
                failures.append(f"replicate {replicate}: {error}")
            else:
                tables.append(other.estimates.assign(replicate=replicate))
                doubtful += bool(other.model_set.best.warnings)
            advance(1)
    notes = (
        [f"{len(failures)} replicates gave no estimate, and are left out. For {failures[0]}"]
        if failures
        else []
    )
    if doubtful:
        notes.append(f"In {doubtful} other replicates the starts disagreed or the search did not converge.")
    if len(shown.m_array.layout.sites) < len(results.colonies):
        notes.append(
            "Some colonies were never visited. Moves to them look like deaths, which lowers survival."
        )
    every = pd.concat(tables, ignore_index=True)
    performance = against_truth(every) if len(replicates) > 1 else None
    return _announce(
        replace(shown, replicate=replicates[0], replicates=every, performance=performance, notes=notes)
    )


def _replicate(study: RecaptureStudy, results: Results, replicate: int, tested: bool) -> RecaptureResult:
    data = catalogue.sightings(results, replicate)
    covariates = catalogue.covariates(results, replicate, data)
    result = _analyse(study, relabelled(data, study), covariates, tested)
    rates = catalogue.true_rates(results, replicate, data.layout, result.side or "either")
    truth = []
    for name in ("survival", "recapture", "movement"):
        for rows in distinct_rates([fit.model for fit in result.model_set.fits], name):
            part, whole = (rows.total(x) for x in rates[name])
            truth += list(part / np.where(whole > 0, whole, np.nan))
    truth += [np.nan] * (len(result.estimates) - len(truth))
    return replace(result, estimates=result.estimates.assign(truth=truth))
