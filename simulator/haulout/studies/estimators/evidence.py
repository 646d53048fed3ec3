"""What the analyst of one simulated study has."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.special import ndtri

from haulout.scenario.photo_id import LABELS, Sides
from haulout.scenario.view import Columns

Estimate = tuple[float, float, float, float]  # with its standard error and 95% limits
Tables = dict[str, Columns]

Z = float(ndtri(0.975))


@dataclass
class Evidence:
    """`tables` are those of a run. `pups` is (year from the start, colony), for covariates and weights.
    `counts` has the pups counted at all colonies, and the CV of that total, by year. `span` has the first and
    last years of the study, if they are not those of the photographs."""

    tables: Tables
    pups: np.ndarray
    sides: Sides
    counts: Mapping[int, tuple[float, float]] = field(default_factory=dict)
    span: tuple[int, int] | None = None
    fits: dict[Any, Any] = field(default_factory=dict)  # so that several targets share one

    @property
    def summer(self) -> bool:
        return "observed/summer_effort" in self.tables

    @property
    def years(self) -> np.ndarray:
        """The first and last, if there are any."""
        effort = self.tables["observed/summer_effort" if self.summer else "observed/effort"]
        years = np.unique(self.span or effort["year"])
        return years[[0, -1]] if len(years) else years

    def on_side(self, sightings: Columns) -> Columns:
        if self.sides == "both":
            return sightings
        return rows(sightings, sightings["side"] == LABELS["side"].index(self.sides))


Estimator = Callable[[Evidence], Estimate]


def rows(table: Columns, chosen: np.ndarray) -> Columns:
    return {name: column[chosen] for name, column in table.items()}
