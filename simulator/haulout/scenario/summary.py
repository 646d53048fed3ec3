"""What a scenario implies, worked out without simulating it."""

from typing import Any

import numpy as np

from haulout.scenario.founders import founder_counts
from haulout.scenario.geography import Routes
from haulout.scenario.keys import Overrides
from haulout.scenario.leslie import leslie
from haulout.scenario.loading import load_scenario
from haulout.scenario.notes import notes
from haulout.scenario.projection import first_year
from haulout.scenario.rates import Rates
from haulout.scenario.schema import Scenario
from haulout.scenario.view import FEMALE, MALE
from sealstats.formats.text import PathLike

_FEATURES = (
    *("environment", "quality", "catastrophes", "removals", "covariate_mortality", "disturbances", "quota"),
    *("dispersal", "tissue", "photo_id", "summer_photo_id", "continue_from"),
    *("traits", "effects", "covariates"),
)


def check(scenario: PathLike | Scenario, overrides: Overrides = None) -> dict[str, Any]:
    """Validate a scenario, and give its start, capacities and growth, with notes on what it implies."""
    scenario = load_scenario(scenario, overrides)
    rates = Rates(scenario)
    founders, capacity = founder_counts(rates), rates.capacity()
    pups, older = founders[:, :, 0].sum(axis=1), founders[:, :, 1:].sum(axis=2)
    staying = 1 - Routes(scenario).chances(np.ones(pups.size, bool), pups).sum(axis=1)
    colonies = []
    for i, colony in enumerate(scenario.colonies):
        start = {"pups": int(pups[i]), "females": int(older[i, FEMALE]), "males": int(older[i, MALE])}
        colonies.append(
            {"colony": colony.name, "opens": colony.opens}
            | (dict.fromkeys(start) if scenario.continue_from else start)
            | {
                "pup_capacity": float(capacity[i]),
                "beta": float(rates.beta[i]),
                "fidelity": float(staying[i]),
            }
        )
    keys = ("colonies", "growth", "generation_time", "stable_structure", "sensitivities", "elasticities")
    return {
        "valid": True,
        "name": scenario.name,
        "description": scenario.description,
        "start_year": scenario.start_year,
        "end_year": scenario.end_year,
        "replicates": scenario.replicates,
        "seed": scenario.seed,
        "loci": [locus.name for locus in scenario.loci],
        "movement": scenario.movement.rule,
        "mating": scenario.mating.rule,
        "features": [key for key in _FEATURES if getattr(scenario, key)]
        + [f"surveys.{key}" for key, survey in scenario.surveys if survey],
        "drawn": scenario.drawn_keys,
        "colonies": colonies,
        "notes": notes(scenario),
        "first_year": first_year(scenario),
        "leslie": [{key: getattr(analysis, key) for key in keys} for analysis in leslie(scenario)],
    }
