"""The unit of work: simulate one population, and try protocols on it under stresses."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from haulout.engine.draws import Streams
from haulout.scenario.field_faults import AutomaticMatching
from haulout.scenario.schema import Scenario
from haulout.studies.design.ledger import Cell
from haulout.studies.design.populations import Colonies, Haulouts
from haulout.studies.design.protocols import Protocol, existing_years, fieldwork
from haulout.studies.design.settings import DesignStudy
from haulout.studies.design.stresses import Stress
from haulout.studies.estimators.evidence import Evidence
from haulout.studies.estimators.trend import COUNT_CV, total_count
from haulout.studies.estimators.trial import estimator, trial
from haulout.studies.estimators.truth import Truth


def count_cv(scenario: Scenario) -> float:
    survey = scenario.surveys.pup_production
    return survey.cv if survey else COUNT_CV


class Population:
    """One replicate of a scenario, with the seals of `years` kept for sampling."""

    def __init__(self, study: DesignStudy, scenario: Scenario, replicate: int, years: set[int]) -> None:
        from haulout.engine.model import SealModel

        self.study, self.scenario = study, scenario
        self.settings, self.earlier = fieldwork(study, scenario), existing_years(study, scenario)
        self.streams = Streams(scenario.seed, replicate)
        kind = Haulouts if study.summer else Colonies
        self.keeper = kind(scenario, self.settings, {*self.earlier, *years}, self.streams)
        unobserved = scenario.model_copy(update={"photo_id": None, "summer_photo_id": None})
        model = SealModel(unobserved, replicate, observers=[self.keeper])
        model.run_model()
        self.truth = Truth(model.results(), scenario)
        model._release()
        self._plans: dict[Protocol, dict[int, Any]] = {}

    def evidence(self, protocol: Protocol, stress: Stress, counted: list[int]) -> Evidence:
        """What the protocol would give. `counted` has the years in which pups have been counted already."""
        if protocol not in self._plans:
            effort = {"effort": protocol.settings(self.study.summer)["effort"]}
            self._plans[protocol] = self.keeper.plan(type(self.settings)(**dict(self.settings) | effort))
        before, shift_year = self.settings.model_copy(update=stress.sampling or {}), None
        if stress.shifts:  # between the old photographs and the new, or else half-way through
            adds = self.earlier and protocol.years[0] > self.earlier[-1]
            shift_year = protocol.years[0 if adds else len(protocol.years) // 2]
            years = [*before.ground.shift_years, shift_year]
            before = before.model_copy(
                update={"ground": before.ground.model_copy(update={"shift_years": years})}
            )
        handling: dict[str, Any] = {"sides": protocol.sides, "strictness": protocol.strictness}
        if protocol.candidates:
            automatic = before.automatic or AutomaticMatching()
            handling["automatic"] = automatic.model_copy(update={"candidates": protocol.candidates})
        after = before.model_copy(update=handling)
        tables = self.keeper.survey((stress.name, shift_year), before, after, self._plans[protocol])
        first = [*self.earlier, *protocol.years][0]
        years = [year for year in (*counted, *protocol.counts) if first <= year <= protocol.years[-1]]
        counts = {year: total_count(self.pups_counted(year), count_cv(self.scenario)) for year in years}
        return Evidence(tables, self.truth.pups, protocol.sides, counts, (first, protocol.years[-1]))

    def pups_counted(self, year: int) -> np.ndarray:
        """At each colony."""
        born, cv = self.truth.pups[year - self.scenario.start_year], count_cv(self.scenario)
        return np.maximum(self.streams.generator("pup counts of a design", year).normal(born, cv * born), 0)


@dataclass
class Trials:
    """Call it with a replicate for the trials, (cell, target, TRIAL), and each cell's causes of failure.

    `stresses` starts with none at all. `counted` is as for `Population.evidence`.
    """

    study: DesignStudy
    scenario: Scenario
    protocols: dict[int, Protocol]
    stresses: list[Stress]
    counted: list[int]
    cells: list[Cell]
    _warm: bool = False

    def __call__(self, replicate: int) -> tuple[np.ndarray, list[list[str]]]:
        study, scenario = self.study, self.scenario.for_replicate(replicate)
        years = {year for protocol in self.protocols.values() for year in protocol.years}
        populations: dict[int, Population] = {}
        estimators: dict[str, list[Any]] = {}
        found, sampled = {}, None
        for cell in sorted(self.cells, key=lambda cell: (cell.protocol, cell.stress)):
            stress = self.stresses[cell.stress]
            own = cell.stress if stress.sampling is None else 0
            if own not in populations:
                changed = scenario.changed(stress.changes) if own else scenario
                populations[own] = Population(study, changed, replicate, years)
            population = populations[own]
            if sampled != (cell.protocol, cell.stress):
                sampled = cell.protocol, cell.stress
                evidence = population.evidence(self.protocols[cell.protocol], stress, self.counted)
            if cell.estimator not in estimators:
                # The analyst knows the scenario, and not the stress.
                estimators[cell.estimator] = [
                    estimator(scenario, target, study.analysis, cell.estimator, study.summer)
                    for target in study.goals
                ]
            pairs = zip(study.goals, estimators[cell.estimator], strict=True)
            found[cell] = [trial(evidence, population.truth, *pair) for pair in pairs]
        values = np.array([[value for value, _ in found[cell]] for cell in self.cells])
        return values, [[cause for _, cause in found[cell] if cause] for cell in self.cells]

    def warm_up(self) -> None:
        if not self._warm:
            self(1)
            self._warm = True
