"""`haulout.recapture`: capture-recapture models for field data or a simulated catalogue."""

import logging
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from haulout.results import catalogue
from haulout.results.reading import Results, is_results, open_results
from haulout.runner.progress import progress
from haulout.scenario.keys import Overrides, parse_overrides
from haulout.studies.recapture import averages
from haulout.studies.recapture.abundance import count
from haulout.studies.recapture.advice import Review, unanswered
from haulout.studies.recapture.choosing import choose
from haulout.studies.recapture.commands import Commands
from haulout.studies.recapture.data import field_data, relabelled
from haulout.studies.recapture.models import Fitter, check_formulas, has_unseen_class
from haulout.studies.recapture.result import RecaptureResult
from haulout.studies.recapture.settings import RATES, Formulas, RecaptureStudy, is_study, load_settings
from haulout.studies.recapture.summer import SummerResult, field_summer, simulated_summer
from haulout.studies.recapture.trend import Counts, pup_counts
from haulout.studies.recapture.truth import against_truth, true_values
from sealstats.errors import InputError
from sealstats.formats.account import reading
from sealstats.formats.captures import Captures, occasions_of
from sealstats.formats.text import PathLike
from sealstats.recapture import Histories, MArray, ModelSet, TwoSided, goodness_of_fit
from sealstats.recapture.goodness import Goodness
from sealstats.recapture.sightings import Sightings
from sealstats.recapture.tables import NEW

log = logging.getLogger(__name__)


def recapture(
    source: PathLike | Results, overrides: Overrides = None, **settings: Any
) -> RecaptureResult | SummerResult:
    """Fit a data file, results, or a study given by path or bundled name.

    The `settings` are the keys of a study file: `recapture("dipper.inp", survival=["~1", "~time"])`.
    `result.write(folder)` saves the tables and a report.
    """
    settings = {key.replace("columns", "column"): value for key, value in settings.items()}
    changes = parse_overrides(overrides) | {
        key: value for key, value in settings.items() if value is not None
    }
    path = source.path or f"{source.scenario.name}/results.h5" if isinstance(source, Results) else source
    with reading():
        study = load_settings(path, changes)
        check_formulas(study, str(path))
        commands = Commands(str(path), study, {key.partition(".")[0] for key in changes})
        result: RecaptureResult | SummerResult
        if isinstance(source, Results) or is_results(study.data):
            with study.reading():  # it has no tables, but those of covariates
                results = source if isinstance(source, Results) else open_results(study.data)
                if study.counts:
                    raise InputError(f"{study.data}: --counts is for field data. Leave it out.")
                result = _simulated(study, results, commands)
        else:
            with study.reading():
                data, covariates = field_data(study)
                fitter = None if study.summer else Fitter(study, data, covariates)
                counts = pup_counts(study, data.layout) if fitter else None
            result = _analyse(fitter, data, commands, counts) if fitter else field_summer(study, data)
        if isinstance(result, RecaptureResult) and is_study(path):
            result = replace(result, source=str(path))
    if isinstance(result, RecaptureResult) and (
        wanted := [one.model for one in result.advice if one.test != "moves"]
    ):
        log.warning("This model does not fit the data. The advice says how to allow for %s.", wanted[0])
    for warning in result.doubts if isinstance(result, RecaptureResult) else result.warnings:
        log.warning("%s", warning)
    return result


def read_tables(source: PathLike, overrides: Overrides) -> None:
    """Read a study's field data, for their account."""
    study = load_settings(source, parse_overrides(overrides))
    if not is_results(study.data):
        with study.reading():
            pup_counts(study, field_data(study)[0].layout)


def _analyse(
    fitter: Fitter, data: Captures, commands: Commands | None, counts: Counts | None = None
) -> RecaptureResult:
    """Fit every model to one data set. With `commands`, test the fit too, and advise."""
    study, candidates = fitter.study, fitter.candidates
    if study.mark_survival or study.selection:
        raise InputError("--mark-survival and --selection are for summer abundance. Add --summer.")
    summary = _summary(fitter)
    models = [] if study.choose else [fitter.model(rates, name) for name, rates in candidates]
    goodness = None
    if (commands or study.c_hat == "estimate") and fitter.plain.layout.season[-1]:
        goodness = goodness_of_fit(fitter.plain)
    asked = [rates for _, rates in candidates]
    # In a choice, c-hat is that of the most general model, which has transients and trap dependence.
    general = [asked[0] | {"survival": "~transient", "recapture": "~trap"}] * study.choose
    fitter.c_hat = _c_hat(study, goodness and unanswered(goodness, fitter, asked + general), fitter.repeated)
    choice = choose(fitter) if study.choose else None
    if choice:
        fits, rates = ModelSet(choice.fits, study.criterion or "aicc"), choice.rates
        fit = fitter.fit(fitter.model(rates)) if fitter.joint or study.abundance else choice.fit
        estimates, asked = fit.estimates(), [rates]
    else:
        fits = ModelSet(map(fitter.fit, models), study.criterion or "qaic")
        fit, estimates = fits.best, averages.estimates(fits)
        rates = asked[[model is fit.model for model in models].index(True)]
    result = RecaptureResult(
        study=study,
        source=study.data,
        side=fitter.side,
        model_set=fits,
        fit=fit,
        estimates=estimates,
        goodness=goodness,
        m_array=summary,
        occasions=data.layout.times[: occasions_of(data)].tolist(),
        numbers=count(fit, study, fitter.side, counts) if study.abundance and commands else None,
        choice=choice,
    )
    if not commands:
        return result
    commands = replace(commands, unknown_age=fitter.unknown_age)
    return _reviewed(result, Review(fitter, commands, rates, fit), data, asked)


def _summary(fitter: Fitter) -> MArray:
    plain = fitter.plain
    if isinstance(plain, MArray):
        summary, again = plain, plain.recaptured.any()
    else:
        summary = (plain.by_season() if plain.layout.season[-1] else plain).m_array()
        again = (plain.sighted.sum(axis=1) > 1).any() or (plain.recovered >= 0).any()
    if not again:
        raise InputError(
            f"{fitter.study.data}: no animal was seen on two occasions, so there is nothing to estimate from."
        )
    return summary


def _reviewed(
    result: RecaptureResult, review: Review, data: Captures, asked: list[Formulas]
) -> RecaptureResult:
    study, fitter, estimates = result.study, review.fitter, result.estimates
    review.try_others(asked)
    if result.goodness:
        review.explain(unanswered(result.goodness, fitter, asked))
    review.point_out_closed_routes(result.m_array)
    if review.transients:
        lowered = (estimates["parameter"] == "survival") & (estimates["note"] == "")
        note = "too low: transients" if review.transients.is_sure else "may be too low: transients"
        estimates = estimates.assign(
            note=estimates["note"].mask(lowered & ~estimates["group"].str.contains(NEW), note)
        )
    hints, notes = [], []
    if isinstance(data, Sightings) and len(data.sides) > 1 and fitter.side == "left" and not study.side:
        hints.append(
            "This is the left side. For the right add --side right, and for both together --side both."
        )
    if data.layout.visits and not study.abundance:
        hints.append("Recapture is for one visit. For the number of animals in each season, add --abundance.")
    if result.choice:
        hints.append(f"To fit the chosen model alone:\n  {review.commands.fitting(review.rates)}")
    elif any(one.test != "moves" for one in review.advice) and isinstance(fitter.plain, Histories):
        hints.append("To try all the usual models and see which the data support, add --choose.")
    if result.seasons == 3 and "transient" in result.fit.model.words("survival") and not data.layout.visits:
        notes.append(
            "With three seasons, residents' survival comes from the last interval alone, where a fall in "
            "effort would look the same as deaths. Do not rely on it."
        )
    if result.numbers and has_unseen_class(result.fit):
        notes.append(
            "One mixture class is all but never seen again, so its number could be almost anything. These "
            'animals may be transients: try --survival "~transient" in place of the mixture.'
        )
    if isinstance(result.fit.data, TwoSided) and "mixture" in result.fit.model.words("recapture"):
        notes.append(
            "With a mixture, the estimator for both sides is approximate: survival can be about 0.005 too "
            "low, and the intervals are a little too narrow. Compare it with a fit to one side."
        )
    if result.numbers and len(asked) > 1:
        notes.append("The numbers are those of the best model alone.")
    at_two_sites = data.at_two_sites if isinstance(data, Sightings) else 0
    return replace(
        result,
        estimates=estimates,
        advice=review.advice,
        transients=review.transients,
        at_two_sites=at_two_sites,
        hints=hints,
        notes=notes,
    )


def _c_hat(study: RecaptureStudy, goodness: Goodness | None, repeated: float) -> float:
    if study.c_hat != "estimate":
        return study.c_hat * (1 + repeated)
    if goodness is None or np.isnan(goodness.c_hat):
        raise InputError(f"{study.data}: has too little data to test the fit. Give --c-hat a number.")
    return max(goodness.c_hat, 1 + repeated)


def _simulated(study: RecaptureStudy, results: Results, commands: Commands) -> RecaptureResult | SummerResult:
    replicates = results.replicates if study.replicate is None else [study.replicate]
    if study.summer or (
        "observed/summer_sightings" in results.stored and "observed/sightings" not in results.stored
    ):
        return simulated_summer(study, results, replicates)
    shown = _replicate(study, results, replicates[0], commands)
    if shown.choice:  # the model is chosen once
        chosen = {key: [x] if key in RATES[:4] else x for key, x in shown.choice.rates.items()}
        study = study.model_copy(update=chosen | {"choose": False, "models": []})
    tables, failures, doubtful = [shown.estimates.assign(replicate=replicates[0])], [], 0
    with progress("Replicates", len(replicates) - 1) as advance:
        for replicate in replicates[1:]:
            try:
                other = _replicate(study, results, replicate, None)
            except InputError as error:
                failures.append(f"replicate {replicate}: {error}")
            else:
                tables.append(other.estimates.assign(replicate=replicate))
                doubtful += bool(other.fit.warnings)
            advance(1)
    notes = [*shown.notes]
    if failures:
        notes.append(f"{len(failures)} replicates gave no estimate, and are left out. For {failures[0]}")
    if doubtful:
        notes.append(f"In {doubtful} other replicates there was a rival peak, or the search did not settle.")
    if len(shown.m_array.layout.sites) < len(results.colonies):
        notes.append(
            "Some colonies were never visited. Moves to them look like deaths, which lowers survival."
        )
    every = pd.concat(tables, ignore_index=True)
    performance = against_truth(every) if len(replicates) > 1 else None
    return replace(shown, replicate=replicates[0], replicates=every, performance=performance, notes=notes)


def _replicate(
    study: RecaptureStudy, results: Results, replicate: int, commands: Commands | None
) -> RecaptureResult:
    seen = catalogue.sightings(results, replicate)
    data = relabelled(seen, study)
    season = np.searchsorted(seen.layout.times, data.layout.times)
    covariates = {
        name: given._replace(values=np.asarray(given.values)[season]) if "time" in given.by else given
        for name, given in catalogue.covariates(results, replicate, seen).items()
    }
    result = _analyse(Fitter(study, data, covariates), data, commands)
    rates = catalogue.true_rates(
        results, replicate, seen.layout, (result.side or "either").replace("pooled", "both")
    )
    models = [fit.model for fit in ([result.fit] if result.choice else result.model_set.fits)]
    return replace(
        result, estimates=result.estimates.assign(truth=true_values(result.estimates, models, rates))
    )
