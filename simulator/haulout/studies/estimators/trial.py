"""One estimate set beside its truth."""

import functools
import math

import numpy as np

from haulout.scenario.schema import Scenario
from haulout.studies.estimators.evidence import Estimate, Estimator, Evidence
from haulout.studies.estimators.recapture import Recapture
from haulout.studies.estimators.settings import Analysis, Method, Target
from haulout.studies.estimators.stratified import estimate_abundance
from haulout.studies.estimators.trend import counted, estimate_trend
from haulout.studies.estimators.truth import Truth
from sealstats.errors import InputError

# What a trial of one protocol on one population gives. The first four are NaN if the fit failed.
TRIAL = ("estimate", "se", "lower", "upper", "truth")


def estimator(
    scenario: Scenario, target: Target, analysis: Analysis, method: Method, summer: bool
) -> Estimator:
    if target.quantity == "abundance":
        return functools.partial(estimate_abundance, mark_survival=analysis.mark_survival)
    recapture = Recapture(scenario, target, analysis, method, summer)
    return functools.partial(_trend, recapture) if target.quantity == "trend" else recapture.estimate


def _trend(recapture: Recapture, evidence: Evidence) -> Estimate:
    counts = counted(evidence.counts)
    try:
        every = [counts, recapture.numbers(evidence)]
    except InputError:
        if len(counts.years) < 2:
            raise
        every = [counts]
    return estimate_trend(every, recapture.target.since)


def trial(evidence: Evidence, truth: Truth, target: Target, estimate: Estimator) -> tuple[list[float], str]:
    """The values of TRIAL for one study, and the cause if its fit failed."""
    value = truth.of(target, evidence)
    try:
        if math.isnan(value):
            raise InputError("there were no seals to follow from one season to another.")
        found = estimate(evidence)
        if not math.isfinite(found[0]):
            raise InputError("the estimate is not a number.")
    except (InputError, np.linalg.LinAlgError) as error:
        return [math.nan] * 4 + [value], str(error).split(". ")[0].rstrip(".")  # the cause alone
    # A trend of another size is taken to be estimated with the same error.
    shift = 0 if target.change is None else target.change - value
    return [found[0] + shift, found[1], found[2] + shift, found[3] + shift, value + shift], ""
