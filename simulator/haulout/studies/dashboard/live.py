"""The model behind the dashboard, and its sliders."""

from typing import Any

from haulout.engine.model import SealModel
from haulout.scenario.schema import Scenario
from sealstats.errors import InputError


def sliders(scenario: Scenario) -> dict[str, dict[str, Any]]:
    """SolaraViz's parameters, by dotted key."""
    survival = scenario.survival
    mature_male = next(
        rate for rate in (survival.mature_male, survival.male, survival.female) if rate is not None
    )
    rates = {
        "survival.pup_max": ("Pup survival", survival.pup_max, 0.0, 1.0, 0.01),
        "survival.female": ("Female survival", survival.female, 0.7, 1.0, 0.001),
        "survival.mature_male": ("Mature male survival", mature_male, 0.5, 1.0, 0.005),
        "breeding.fecundity": ("Fecundity", scenario.breeding.fecundity, 0.0, 1.0, 0.01),
    }
    if scenario.movement.rule == "constant" and len(scenario.colonies) > 1:
        most = min(0.1, 1 / (len(scenario.colonies) - 1))
        rates["movement.probability"] = ("Each move", scenario.movement.probability or 0.0, 0.0, most, 0.001)
    found: dict[str, dict[str, Any]] = {
        key: {
            "type": "SliderFloat",
            "label": label,
            "value": value,
            "min": min(low, value),
            "max": max(high, value),
            "step": step,
        }
        for key, (label, value, low, high, step) in rates.items()
    }
    return found | {
        "replicate": {"type": "SliderInt", "label": "Replicate", "value": 1, "min": 1, "max": 100, "step": 1}
    }


def live_model(base: Scenario) -> type[SealModel]:
    """A SealModel that takes the sliders' values, as Reset gives them, and keeps any `problem`."""

    class LiveModel(SealModel):
        def __init__(self, replicate: int = 1, **kwargs: Any) -> None:  # Mesa insists on this name
            given = sliders(base)
            moved = {
                key: value for key, value in kwargs.items() if key in given and value != given[key]["value"]
            }
            self.problem = ""
            try:
                super().__init__(base.changed(moved), replicate)
            except InputError as error:
                super().__init__(base, replicate)
                self.problem = f"The sliders were not applied. {error}"
            self.shown = self.results()

        def step(self) -> None:
            try:
                super().step()
                self.shown = self.results()
            except InputError as error:
                self.problem, self.running = str(error), False

    return LiveModel
