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
from haulout.scenario.names import key_name
from haulout.scenario.schema import Scenario
from haulout.studies.calibrate.settings import Calibration
from haulout.studies.cases.plan import Source, read_study
from haulout.studies.compare.measuring import measure
from haulout.studies.compare.observations import Observation
from haulout.studies.compare.sources import gather
from haulout.studies.compare.verdict import Measured
from haulout.studies.run.simulate import simulate
from haulout.studies.run.study import scenario_settings
from sealstats.errors import InputError

Values = dict[str, float]
_MOST_NUMBERS = 200_000_000  # of summaries held in memory
_EDGE = 1e-12


@dataclass
class Trial:
    """Runs the scenario at some values, and takes the field's summaries. It is what the workers are sent."""

    scenario: Scenario
    observations: list[Observation]

    def __call__(self, task: tuple[int, Values]) -> tuple[np.ndarray, list[tuple[int, str]]]:
        """Values that the scenario refuses, or that outgrow `max_seals`, give no summaries."""
        replicate, values = task
        try:
            found, causes = self.measured(replicate, values)
        except InputError as error:
            return np.full(len(self.observations), math.nan), [(-1, str(error))]
        return found, list(causes.items())

    def measured(self, replicate: int, values: Values) -> Measured:
        results = simulate(self.scenario.changed(values), range(replicate, replicate + 1))
        return measure(results, replicate, self.observations)


class Plan:
    """`scenario` has each parameter at its prior's median. `fitted` is the part of `data` that is fitted."""

    def __init__(self, source: Source, overrides: Overrides = None, **given: Any) -> None:
        self.study, document, scenario = read_study(source, Calibration, "calibrate", overrides, **given)
        self.source = document.source
        self.name = self.study.name or Path(document.source).stem
        self.keys = [parameter.key for parameter in self.study.parameters]
        self.scenario = _centred(self.study, document, scenario)
        self.labels = {
            one.key: one.name or _capital(key_name(one.key, self.scenario)) for one in self.study.parameters
        }
        if "observed" not in self.study.model_fields_set and scenario.observed:
            self.study = self.study.model_copy(
                update={"observed": scenario.observed.model_copy(update={"only": []})}
            )
        self.data = gather(self.study.observed, self.scenario, document.folder)
        self.fitted = [one for one in self.data.observations if self.study.observed.uses(one.summary)]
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

    def settings(self) -> dict[str, Any]:
        """All that the results depend on."""
        study = self.study.model_dump(exclude={"description", "scenario"})
        return {"study": study, **scenario_settings(self.scenario), **self.data.facts()}


def _capital(text: str) -> str:
    return text[:1].upper() + text[1:]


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
