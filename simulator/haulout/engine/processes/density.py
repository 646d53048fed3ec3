"""Density dependence, which acts on the survival of pups or on fecundity."""

import numpy as np

from haulout.engine.state.world import World
from haulout.scenario.rates import crowding


class Density:
    def __init__(self, world: World) -> None:
        plan, rates = world.plan, world.plan.rates
        self._form = world.scenario.density.form
        self._beta = np.array([own.beta for own in plan.all_rates])
        self._shape = plan.values("density.shape")[:, None]
        ages = np.minimum(np.arange(plan.given.age_classes), rates.ages[-1])
        self._counted = rates.counted[:, ages].ravel().astype(np.int32)
        pooled = (rates.pool != np.arange(rates.pool.size)).any()
        self._pooling = (rates.pool[:, None] == rates.pool).astype(float) if pooled else None

    def crowding(self, census: np.ndarray) -> np.ndarray:
        """What multiplies the rate, of shape (replicate, colony, 1, 1)."""
        numbers = census.reshape(*census.shape[:2], -1) @ self._counted
        if self._pooling is not None:
            numbers = numbers @ self._pooling
        return crowding(self._form, self._beta * numbers, self._shape)[:, :, None, None]
