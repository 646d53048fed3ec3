"""Changing a scenario while its starting seals and its environment stay as they were (see `baseline`)."""

from typing import Any

import numpy as np

from haulout.scenario.baseline import PREFIX, Hold, baseline_draws, baseline_of, held_keys
from haulout.scenario.founders import founder_counts
from haulout.scenario.loading import load_scenario
from haulout.scenario.rates import Rates
from haulout.scenario.schema import Scenario
from sealstats.errors import InputError
from sealstats.formats.text import PathLike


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


def holding(scenario: Scenario, hold: Hold) -> Scenario:
    """The scenario to which each case's changes are made."""
    if hold == "environment":
        return anchored(scenario)
    return scenario.changed({"hold": hold, "baseline": {}})


def load_case(source: PathLike | Scenario, changes: dict[str, Any]) -> Scenario:
    """A scenario changed as a sweep's case is: unless `changes` give a `hold` or a `baseline`, rates change
    for the same seals in the same environment."""

    def is_held(key: str) -> bool:
        keys = np.ravel(changes[key]).tolist() if key == "without" else [key]
        return bool(held_keys(f"{one}{end}" for one in keys for end in ("", ".")))

    rates = {key: value for key, value in changes.items() if is_held(key)}
    if not rates or "baseline" in changes:
        return load_scenario(source, changes)
    before = load_scenario(source, {key: value for key, value in changes.items() if key not in rates})
    return holding(before, before.hold if "hold" in changes else "environment").changed(rates)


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
