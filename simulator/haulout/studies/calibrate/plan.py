"""A calibration made ready to run: its scenario, priors and field data, all checked before any simulation."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import ndtr

from haulout.scenario.colonies import RULE_KEYS
from haulout.scenario.document import Document
from haulout.scenario.keys import Overrides, dotted
from haulout.scenario.names import capital, key_name
from haulout.scenario.observed import spelt_out
from haulout.scenario.schema import Scenario
from haulout.studies.calibrate.settings import Calibration
from haulout.studies.cases.plan import Source, read_study
from haulout.studies.compare.measuring import measure
from haulout.studies.compare.observations import Observation
from haulout.studies.compare.sources import gather
from haulout.studies.compare.verdict import Measured
from haulout.studies.run.simulate import batch_size, simulate_cases
from haulout.studies.run.study import scenario_settings
from sealstats.errors import InputError

Values = dict[str, float]
Run = tuple[int, Values]  # a replicate's number, and its values
_MOST_TOGETHER = 25  # an interruption loses a worker's whole task
_MOST_NUMBERS = 200_000_000  # of summaries held in memory
_EDGE = 1e-12


@dataclass
class Trial:
    """Runs the scenario at some values, and takes the field's summaries. It is what the workers are sent."""

    scenario: Scenario
    observations: list[Observation]

    def __call__(self, runs: list[Run]) -> list[tuple[np.ndarray, list[tuple[int, str]]]]:
        """Values that the scenario refuses, or that outgrow `max_seals`, give no summaries."""
        try:
            return [(found, list(causes.items())) for found, causes in self.measured(runs)]
        except InputError as error:
            if len(runs) > 1:
                return [self([run])[0] for run in runs]
            return [(np.full(len(self.observations), math.nan), [(-1, str(error))])]

    def measured(self, runs: list[Run]) -> list[Measured]:
        """The runs are stepped together, which changes no result."""
        cases = [(self.scenario.changed(values), range(number, number + 1)) for number, values in runs]
        return [
            measure(results, number, self.observations)
            for (number, _), results in zip(runs, simulate_cases(cases), strict=True)
        ]


class Plan:
    """`scenario` has each parameter at its prior's median. `fitted` is the part of `data` that is fitted."""

    def __init__(self, source: Source, overrides: Overrides = None, **given: Any) -> None:
        self.study, document, scenario = read_study(source, Calibration, "calibrate", overrides, **given)
        self.source = document.source
        self.name = self.study.name or Path(document.source).stem
        self.keys = [parameter.key for parameter in self.study.parameters]
        self.scenario = _centred(self.study, document, scenario)
        self.labels = {
            one.key: one.name or capital(key_name(one.key, self.scenario)) for one in self.study.parameters
        }
        if "observed" not in self.study.model_fields_set and scenario.observed:
            self.study = self.study.model_copy(
                update={"observed": scenario.observed.model_copy(update={"only": []})}
            )
        self._folder = document.folder
        self.data = gather(self.study.observed, self.scenario, document.folder)
        self.fitted = [one for one in self.data.observations if self.study.observed.uses(one.summary)]
        self.together = min(batch_size(self.scenario), _MOST_TOGETHER)
        if self.study.rounds * self.study.runs * len(self.fitted) > _MOST_NUMBERS:
            cause = f"so many runs of {len(self.fitted):,} summaries would not fit in memory"
            raise document.error(
                ["runs"], f"{cause}. Take fewer, or choose some summaries with observed.only"
            )

    def values(self, scores: np.ndarray) -> Values:
        """From one run's normal scores to the settings that they stand for."""
        shares = np.clip(ndtr(scores), _EDGE, 1 - _EDGE).tolist()
        return {
            one.key: one.prior.quantile(share)
            for one, share in zip(self.study.parameters, shares, strict=True)
        }

    def observed(self, fitted: list[str]) -> dict[str, Any]:
        """[observed] for the calibrated scenario: the study's data, and which summaries were tuned to."""
        given, before = self.study.observed, self.scenario.observed
        paths = {key: (self._folder / Path(name).expanduser()).resolve() for key, name in given.files.items()}
        content = given.model_dump(exclude_none=True) | {key: str(path) for key, path in paths.items()}
        tuned = [*given.tuned_to, *fitted]
        if before and paths == {key: Path(name).resolve() for key, name in before.files.items()}:
            content["only"], tuned = before.only, tuned + before.tuned_to
        return content | {"tuned_to": spelt_out(tuned)}

    def settings(self) -> dict[str, Any]:
        """All that the results depend on."""
        study = self.study.model_dump(exclude={"description", "scenario"})
        return {
            "study": study,
            "runs a task": self.together,
            **scenario_settings(self.scenario),
            **self.data.facts(),
        }


def _centred(study: Calibration, document: Document, scenario: Scenario) -> Scenario:
    """The scenario at the priors' medians. Each key is also tried as one that a posterior could draw."""
    medians = {parameter.key: parameter.prior.quantile(0.5) for parameter in study.parameters}
    try:
        centred = scenario.changed(medians)
    except InputError as error:
        remedy = " For a whole number, add whole = true to its prior." * ("whole number" in str(error))
        raise document.error(["parameters"], f"the priors' medians cannot be run. {error}{remedy}") from None
    content = centred.model_dump(mode="json")
    taken: set[str] = set()
    for position, parameter in enumerate(study.parameters):
        key, prior, place = parameter.key, parameter.prior, ("parameters", position, "key")
        if taken & (settings := set(dotted(content, key))):
            raise document.error(place, "is estimated twice. Keep one entry")
        taken |= settings
        rule = centred.movement.rule
        if any(key == f"movement.{name}" for other in RULE_KEYS.keys() - {rule} for name in RULE_KEYS[other]):
            raise document.error(
                place, f'has no effect while movement.rule is "{rule}". Change the rule in [set]'
            )
        try:
            centred.changed({"posterior": {"keys": [key], "rows": [[medians[key]]]}})
        except InputError as error:
            raise document.error(place, f"cannot be estimated. {error}") from None
        try:
            centred.changed({key: prior.quantile(0.5 + 1 / (100 * math.pi))})
        except InputError as error:
            if "whole number" in str(error):
                raise document.error(place, "takes whole numbers. Add whole = true to its prior") from None
    return centred
