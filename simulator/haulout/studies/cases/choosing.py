"""The cases of a study: for every case, a value for each varied key."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from haulout.studies.cases.settings import Parameter


@dataclass
class Cases:
    """A row of `values` for each case, in which None keeps the scenario's own value."""

    keys: list[str]
    labels: list[str]
    values: list[tuple[Any, ...]]
    names: list[str] = field(default_factory=list)
    places: list[str] = field(default_factory=list)  # where in a file each case is

    def changes(self, case: int) -> dict[str, Any]:
        pairs = zip(self.keys, self.values[case], strict=True)
        return {key: value for key, value in pairs if value is not None}

    def describe(self, case: int) -> str:
        settings = ", ".join(f"{key} = {value!r}" for key, value in self.changes(case).items())
        return f"case {case + 1} ({settings or 'the scenario as it is'})"


@dataclass
class Axis:
    """A parameter, and whether the scenario takes only whole numbers for it."""

    parameter: Parameter
    whole: bool

    def levels(self) -> list[Any]:
        """The values of a grid."""
        if self.parameter.range is None:
            return list(self.parameter.values or ())
        spread = self._spread(np.linspace(0, 1, self.parameter.steps), *self.parameter.range)
        return list(dict.fromkeys(round(value) if self.whole else value for value in spread))

    def at(self, unit: np.ndarray) -> list[Any]:
        """The values at these quantiles."""
        if self.parameter.range is None:
            values = self.levels()
            return [values[min(int(share * len(values)), len(values) - 1)] for share in unit]
        low, high = self.parameter.range
        if self.whole:
            return [min(math.floor(value), int(high)) for value in self._spread(unit, low, high + 1)]
        return self._spread(unit, low, high)

    def _spread(self, unit: np.ndarray, low: float, high: float) -> list[float]:
        values = low * (high / low) ** unit if self.parameter.scale == "log" else low + (high - low) * unit
        return [min(max(float(f"{value:.12g}"), low), high) for value in values]  # 0.93, not 0.9299999999


def from_rows(axes: list[Axis], values: list[tuple[Any, ...]]) -> Cases:
    return Cases([axis.parameter.key for axis in axes], [axis.parameter.label for axis in axes], values)


def from_unit_cube(axes: list[Axis], unit: np.ndarray) -> Cases:
    return from_rows(axes, list(zip(*(axis.at(unit[:, i]) for i, axis in enumerate(axes)), strict=True)))
