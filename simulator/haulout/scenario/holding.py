"""Changing a scenario while its starting seals and its environment stay as they were (see `baseline`)."""

import numpy as np

from haulout.scenario.baseline import PREFIX, baseline_draws, baseline_of
from haulout.scenario.founders import founder_counts
from haulout.scenario.rates import Rates
from haulout.scenario.schema import Scenario
from sealstats.errors import InputError


def anchored(scenario: Scenario) -> Scenario:
    """The same scenario as its own baseline, so that changing a rate then changes nothing else."""
    content = scenario.model_dump(mode="json", exclude_none=True)
    changes = {"baseline": baseline_of(content)}
    # A change stops its key being drawn, so the baseline needs the draw under a key of its own.
    always = [key for key in baseline_draws(scenario) if PREFIX + key not in scenario.drawn_keys]
    if drawn := {PREFIX + key: content["uncertain"][key] for key in always if key in scenario.uncertain}:
        changes["uncertain"] = content["uncertain"] | drawn
    if scenario.posterior and (fitted := [key for key in always if key not in scenario.uncertain]):
        keys, rows = scenario.posterior.keys, scenario.posterior.rows
        columns = [keys.index(key) for key in fitted]
        changes["posterior"] = {
            "keys": keys + [PREFIX + key for key in fitted],
            "rows": [row + [row[column] for column in columns] for row in rows],
        }
    return scenario.changed(changes)


def held(scenario: Scenario, baseline: Scenario) -> Scenario:
    """A scenario that starts from the seals of another, in that one's environment."""
    return scenario.changed({"baseline": baseline_of(baseline.model_dump(mode="json", exclude_none=True))})


def same_start(one: Scenario, other: Scenario) -> bool:
    """Whether two scenarios start from the same seals in the same environment."""
    rates, others = Rates(one), Rates(other)
    if one.continue_from != other.continue_from or rates.beta.shape != others.beta.shape:
        return False
    same_seals = bool(one.continue_from) or np.array_equal(founder_counts(rates), founder_counts(others))
    return same_seals and np.allclose(rates.beta, others.beta, rtol=1e-9, atol=0)


def reworked(scenario: Scenario, before: Scenario) -> bool:
    """Whether a change of rates has also changed the starting seals or the environment, unasked."""
    try:
        return not same_start(scenario, held(scenario, before))
    except InputError:  # they are too unlike for one to be a change of the other
        return False
