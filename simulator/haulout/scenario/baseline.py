"""What stays the same when a rate changes.

A scenario gives pups and capacities, from which its starting seals and the strength of density dependence are
worked out with its rates. Change a rate, and there are two questions that one might be asking:

environment: what if the rate changed now? The same seals start in the same environment, so both are still
    worked out from the rates as they were. Those rates are the *baseline*.
counts: what if the rate had always been so, given the pups that were counted? Both are worked out afresh.
    Better survival then implies harsher crowding at the same capacity, and can end with fewer seals.
"""

import copy
import re
from collections.abc import Callable, Iterable
from typing import Any, Literal, TypeVar

import numpy as np
from pydantic import BaseModel

from haulout.scenario.demography import Breeding, Density, Survival
from haulout.scenario.document import Name, NonNegative, Positive, Section

Hold = Literal["environment", "counts"]
PREFIX = "baseline."
LIMITS = ("pup_capacity", "capacity", "beta")
_HELD = re.compile(rf"(survival|breeding|density)\.|colonies\..*\.({'|'.join(LIMITS)})$")

_KNOWN: dict[str, np.ndarray] = {}

Settings = TypeVar("Settings", bound=BaseModel)


class ColonyLimit(Section):
    """A colony's density dependence as it was, which shaped its starting seals."""

    name: Name
    """The colony."""
    pup_capacity: Positive | None = None
    """As in `colonies`."""
    capacity: Positive | None = None
    """As in `colonies`."""
    beta: NonNegative | None = None
    """As in `colonies`."""


class Baseline(Section):
    """The settings from which the starting seals and the strength of density dependence are worked out, where
    they are not the scenario's own. Write `baseline = "before.toml"`, and these are filled from that file,
    which can also be the results of a run.

    With a baseline, a population that cannot grow is simulated and not refused.
    """

    survival: Survival | None = None
    """Survival before the change."""
    breeding: Breeding | None = None
    """Breeding before the change."""
    density: Density | None = None
    """Density dependence before the change. It shapes only the starting seals."""
    colonies: list[ColonyLimit] = []
    """Capacities before the change. They shape only the starting seals."""

    def environment(self, scenario: Settings) -> Settings:
        """The scenario with the rates that turn its capacities into density dependence."""
        given = {key: getattr(self, key) for key in ("survival", "breeding")}
        return scenario.model_copy(update={key: value for key, value in given.items() if value is not None})

    def start(self, scenario: Any) -> Any:
        """The scenario with everything that turns its pups into starting seals."""
        limits = {colony.name: colony.model_dump() for colony in self.colonies}
        colonies = [colony.model_copy(update=limits.get(colony.name)) for colony in scenario.colonies]
        return self.environment(scenario).model_copy(
            update={"colonies": colonies, "density": self.density or scenario.density}
        )


def baseline_of(content: dict[str, Any]) -> dict[str, Any]:
    """The baseline of a resolved scenario: the one that it has, or else its own settings."""
    own = {key: content[key] for key in ("survival", "breeding", "density")}
    own["colonies"] = [
        {key: colony[key] for key in ("name", *LIMITS) if colony.get(key) is not None}
        for colony in content["colonies"]
    ]
    return copy.deepcopy(content.get("baseline") or own)


def remembered(what: str, scenario: Any, work: Callable[[], np.ndarray]) -> np.ndarray:
    """The starting seals or the betas, which the cases and replicates of a study mostly have in common.

    The array is shared, and must not be changed.
    """
    replaced = {key for key in ("survival", "breeding") if getattr(scenario.baseline, key, None)}
    shaping = {"survival", "breeding", "density", "colonies", "baseline"} - replaced
    key = what + scenario.model_dump_json(include=shaping)
    if (known := _KNOWN.get(key)) is None:
        if len(_KNOWN) >= 16:
            _KNOWN.clear()
        known = _KNOWN[key] = work()
    return known


def held_keys(keys: Iterable[str]) -> list[str]:
    """Those of these dotted keys that bear on the starting seals or on density dependence."""
    return [key for key in keys if _HELD.match(key)]


def baseline_draws(scenario: Any) -> list[str]:
    """The drawn keys whose values have always been so, and therefore belong to the baseline too.

    A row of a posterior is always such a whole world, since it was fitted to the counts.
    """
    fitted = [key for key in scenario.drawn_keys if key not in scenario.uncertain]
    return held_keys(scenario.drawn_keys if scenario.hold == "counts" else fitted)


def baseline_for_draws(scenario: Any) -> tuple[dict[str, Any], list[str]]:
    """What a replicate's content needs before its draws go in, and the keys drawn for its baseline too."""
    held, always = held_keys(scenario.drawn_keys), baseline_draws(scenario)
    if not held:
        return {}, []
    if held == always and scenario.baseline in (None, Baseline()):
        return {"baseline": {}}, []
    return {"baseline": baseline_of(scenario.model_dump(mode="json", exclude_none=True))}, always
