"""The estimators of a design, applied to the catalogue that a run has recorded."""

from typing import Literal

from haulout.results.reading import Results
from haulout.scenario.photo_id import Sides
from haulout.studies.design.estimators import estimator
from haulout.studies.design.settings import Analysis, Target
from haulout.studies.design.trials import trial
from haulout.studies.design.truth import Truth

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
    estimate = estimator(results.scenario, target, Analysis())
    values, _ = trial(tables, Truth(results, target), estimate, sides)
    return values[0], values[-1]
