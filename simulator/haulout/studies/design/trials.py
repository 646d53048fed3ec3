"""The unit of work: simulate one population, and try each protocol on it."""

import math
from dataclasses import dataclass

import numpy as np

from haulout.engine.draws import Streams
from haulout.scenario.photo_id import Sides
from haulout.scenario.schema import Scenario
from haulout.studies.design.estimators import Estimator, Tables, estimator
from haulout.studies.design.populations import Colonies, Haulouts
from haulout.studies.design.protocols import Protocol, existing_years, fieldwork
from haulout.studies.design.settings import DesignStudy
from haulout.studies.design.truth import Truth
from sealstats.errors import InputError


def trial(tables: Tables, truth: Truth, estimate: Estimator, sides: Sides) -> tuple[list[float], str]:
    """The values of TRIAL for one catalogue, and the cause if its fit failed."""
    value = truth.of(tables)
    try:
        if math.isnan(value):
            raise InputError("there were no adult females to follow from one season to another.")
        found = estimate(tables, truth.pups, sides)
        if not math.isfinite(found[0]):
            raise InputError("the estimate is not a number.")
    except (InputError, np.linalg.LinAlgError) as error:
        return [math.nan] * 4 + [value], str(error).split(". ")[0].rstrip(".")  # the cause alone
    return [*found, value], ""


@dataclass
class Trials:
    """Call it with a replicate for the trials, (protocol, TRIAL), and each one's cause of failure."""

    study: DesignStudy
    scenario: Scenario
    protocols: list[Protocol]

    def __call__(self, replicate: int) -> tuple[np.ndarray, list[str]]:
        from haulout.engine.model import SealModel

        study, scenario = self.study, self.scenario.for_replicate(replicate)
        existing = fieldwork(study, scenario)
        years = {*existing_years(study, scenario), *(year for each in self.protocols for year in each.years)}
        keeper = Haulouts if study.summer else Colonies
        population = keeper(scenario, existing, years, Streams(scenario.seed, replicate))
        unobserved = scenario.model_copy(update={"photo_id": None, "summer_photo_id": None})
        model = SealModel(unobserved, replicate, observers=[population])
        model.run_model()
        truth = Truth(model.results(), study.target)
        model._release()

        estimate = estimator(scenario, study.target, study.analysis)
        found = []
        for protocol in self.protocols:
            settings = type(existing)(**dict(existing) | protocol.settings(study.summer))
            found.append(trial(population.survey(settings), truth, estimate, protocol.sides))
        return np.array([values for values, _ in found]), [cause for _, cause in found]

    def warm_up(self) -> None:
        Trials(self.study, self.scenario, self.protocols[:1])(1)
