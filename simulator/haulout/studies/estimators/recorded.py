"""The plain estimators, applied to the catalogue that a run has recorded."""

from typing import Literal

from haulout.results.reading import Results
from haulout.scenario.photo_id import Sides
from haulout.studies.estimators.evidence import Evidence
from haulout.studies.estimators.settings import Analysis, Target
from haulout.studies.estimators.trial import estimator, trial
from haulout.studies.estimators.truth import Truth

_BREEDING = ("observed/sightings", "observed/effort")
_SUMMER = (
    "observed/summer_sightings",
    "observed/summer_effort",
    "observed/summer_markings",
    "truth/summer_abundance",
)


def estimate_and_truth(
    results: Results, quantity: Literal["survival", "movement", "abundance"], sides: Sides = "both"
) -> tuple[float, float]:
    """For the results of one replicate. The estimate is NaN if the fit fails."""
    target, summer = Target(quantity=quantity), quantity == "abundance"
    tables = {path: results.columns(path) for path in (_SUMMER if summer else _BREEDING)}
    truth, estimate = (
        Truth(results, results.scenario),
        estimator(results.scenario, target, Analysis(), "plain", summer),
    )
    values, _ = trial(Evidence(tables, truth.pups, sides), truth, target, estimate)
    return values[0], values[-1]
