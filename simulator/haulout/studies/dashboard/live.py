"""One replicate on the Mesa model, a year at a time."""

from typing import Any

import numpy as np

from haulout.engine.model import SealModel
from haulout.results.viability import heterozygosity
from haulout.scenario.schema import Scenario
from haulout.scenario.view import FEMALE, MALE


class Live:
    def __init__(self, scenario: Scenario, replicate: int) -> None:
        self._scenario = scenario
        self._model = SealModel(scenario, replicate)

    def step(self) -> None:
        if self._model.year < self._scenario.end_year:
            self._model.step()

    def state(self) -> dict[str, Any]:
        """Each series is by colony, then year."""
        scenario, results = self._scenario, self._model.results()
        census = results.array("truth/census")[0]  # year, colony, sex, age
        state = {
            "year": self._model.year,
            "first_year": scenario.start_year,
            "last_year": scenario.end_year,
            "colonies": [c.model_dump(include={"name", "latitude", "longitude"}) for c in scenario.colonies],
            "pups": census[..., 0].sum(axis=-1).T.tolist(),
            "seals": census[..., 1:].sum(axis=(-2, -1)).T.tolist(),
            "ages": census[-1].sum(axis=0)[[FEMALE, MALE]].tolist(),
            "warnings": results.warnings[:5],
        }
        if scenario.loci and scenario.record.allele_frequencies:
            diversity = heterozygosity(results.array("truth/pup_alleles")[0]).T
            state["diversity"] = np.ma.masked_invalid(diversity).tolist()  # a year without pups is None
        return state
