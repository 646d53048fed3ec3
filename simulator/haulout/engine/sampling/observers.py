"""Photographers and a user's own observers, who are shown each census that they ask for.

They are not stored in a checkpoint: the censuses that they saw are, and are shown to them again.
"""

import copy

import numpy as np

from haulout.engine.process import Process, State
from haulout.engine.sampling import photo_id
from haulout.engine.state.records import gathered
from haulout.engine.state.world import World
from haulout.scenario.view import Columns, Observer, View


class Observers(Process):
    varies = tuple(f"photo_id.{key}" for key in ("miss_rate", "transients", "catchability_sd", "visitors"))

    def __init__(self, world: World) -> None:
        super().__init__(world)
        self._observers: list[list[Observer]] = [[] for _ in world.numbers]
        self._seen: list[list[View]] = [[] for _ in world.numbers]

    def include(self, own: list[Observer]) -> None:
        if own:
            self.world.need_one_replicate("Observers")
            self._observers[0] += own

    def restore(self, states: list[State]) -> None:
        for seen, state in zip(self._seen, states, strict=True):
            if stored := state.get("censuses"):
                for year in np.unique(stored["year"]).tolist():
                    then = stored["year"] == year
                    seen.append(View(year, *(stored[n][then] for n in View._fields[1:] if n in stored)))

    def start(self) -> None:
        world = self.world
        for replicate, observers in enumerate(self._observers):
            earlier, self._seen[replicate] = self._seen[replicate], []
            scenario = world.plan.scenario_of(replicate)
            if earlier:
                first = earlier[0].year
                scenario = scenario.model_copy(
                    update={"start_year": first, "years": scenario.end_year - first}
                )
            observers += photo_id.observers(scenario, world.streams.each[replicate])
            for view in earlier:
                if view.year < world.year:
                    self._show(replicate, view)
        self.step()

    def step(self) -> None:
        world = self.world
        # Photographers keep the same years in every replicate of a batch.
        if any(observer.wants(world.year) for observer in self._observers[0]):
            weigh, ends = world.weights.get("catchability"), world.seals.sizes.cumsum()
            weights = weigh(world.seals.places) if weigh else None
            for replicate in range(len(self._observers)):
                own = (
                    None
                    if weights is None
                    else weights[ends[replicate - 1] * (replicate > 0) : ends[replicate]]
                )
                self._show(replicate, world.seals.view(replicate, world.year)._replace(catchability=own))

    def _show(self, replicate: int, view: View) -> None:
        for observer in self._observers[replicate]:
            if observer.wants(view.year):
                observer.observe(view)
        if self._observers[replicate] and self.world.scenario.record.checkpoint:
            self._seen[replicate].append(copy.deepcopy(view))

    def tables(self) -> dict[str, Columns]:
        scenario = self.world.scenario
        tables = gathered(
            {path: columns for observer in observers for path, columns in observer.tables().items()}
            for observers in self._observers
        )
        for path, columns in tables.items():
            if scenario.continue_from and "year" in columns:
                tables[path] = {
                    name: own[columns["year"] >= scenario.start_year] for name, own in columns.items()
                }
        return tables

    def save(self, replicate: int) -> State:
        if not (seen := self._seen[replicate]):
            return {}
        censuses = {
            name: np.concatenate([getattr(view, name) for view in seen]) for name in View._fields[1:-1]
        }
        if "catchability" in self.world.weights or any(view.catchability is not None for view in seen):
            weights = [np.ones(v.id.size) if v.catchability is None else v.catchability for v in seen]
            censuses["catchability"] = np.concatenate(weights)
        years = [np.full(view.id.size, view.year, np.int32) for view in seen]
        return {"censuses": censuses | {"year": np.concatenate(years)}}
