"""Good and bad years."""

import numpy as np

from haulout.engine.process import Process, State
from haulout.engine.state.world import World
from haulout.engine.streams import normals
from haulout.scenario.view import Columns

_RATES = ("pup_survival", "adult_survival", "fecundity")


class Environment(Process):
    """Sets `world.shifts`, from a standard normal score for each replicate, colony and rate."""

    varies = ("environment.*",)

    @staticmethod
    def wanted(world: World) -> bool:
        return world.scenario.environment is not None

    def __init__(self, world: World) -> None:
        super().__init__(world)
        plan = world.plan

        def weights(key: str, power: int = 1) -> np.ndarray:
            """Those of two independent scores whose sum is standard, and has this correlation."""
            given = plan.values(f"environment.{key}").tolist()
            pairs = [(r**0.5 if power == 1 else r, (1 - r**power) ** 0.5) for r in given]
            return np.array(pairs).T[:, :, None, None]

        self._shared = weights("colony_correlation"), weights("rate_correlation")
        self._lasting = weights("autocorrelation", 2)
        self._sds = np.array([plan.values(f"environment.{rate}_sd") for rate in _RATES]).T[:, None]
        self._scores = np.zeros((len(world.numbers), 0, len(_RATES)))
        self._varying = [(i, rate) for i, rate in enumerate(_RATES) if self._sds[..., i].any()]
        self._shifts: list[np.ndarray] = []  # each year's

    def step(self) -> None:
        world, (by_colony, by_rate), (kept, fresh) = self.world, self._shared, self._lasting
        # The first row and column are the parts that all colonies, and all rates, have in common.
        noise = normals(
            world.streams.sequences("environment", world.year, len(world.scenario.colonies) + 1, 4)
        )
        noise = by_colony[0] * noise[:, :1] + by_colony[1] * noise[:, 1:]
        noise = by_rate[0] * noise[:, :, :1] + by_rate[1] * noise[:, :, 1:]
        known = noise[:, : self._scores.shape[1]]  # a run can continue with more colonies
        known *= fresh
        known += kept * self._scores
        self._scores, shifts = noise, noise * self._sds
        world.shifts = {rate: shifts[:, :, i, None, None] for i, rate in self._varying}
        self._shifts.append(shifts)

    def tables(self) -> dict[str, Columns]:
        shape = (len(self.world.numbers), len(self._shifts), len(self.world.scenario.colonies))
        shifts = np.reshape(self._shifts, (shape[1], shape[0], shape[2], len(_RATES))).transpose(3, 1, 0, 2)
        replicate, year, colony = np.indices(shape, np.int32).reshape(3, -1)
        year += self.world.scenario.start_year + 1
        where: Columns = {"replicate": replicate, "year": year, "colony": colony.astype(np.int16)}
        return {"truth/environment": where | {rate: shifts[i].ravel() for i, rate in enumerate(_RATES)}}

    def save(self, replicate: int) -> State:
        return {"memory_environment": {"score": self._scores[replicate].ravel()}} if self._scores.size else {}

    def restore(self, states: list[State]) -> None:
        if all("memory_environment" in state for state in states):
            scores = [state["memory_environment"]["score"] for state in states]
            self._scores = np.array(scores).reshape(len(states), -1, len(_RATES))
