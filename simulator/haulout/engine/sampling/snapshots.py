"""Every living seal, in the years that the scenario asks for."""

import numpy as np

from haulout.engine.process import Process
from haulout.engine.sampling.photo_id import marking_classes
from haulout.engine.state.world import World
from haulout.scenario.selection import covers


def markings(world: World, replicate: int, places: np.ndarray) -> np.ndarray:
    key, age, sex = (world.seals[name][places] for name in ("key", "age", "sex"))
    scenario, streams = world.plan.scenario_of(replicate), world.streams.each[replicate]
    return marking_classes(scenario, streams, key, age, sex.astype(np.uint8))


class Snapshots(Process):
    @staticmethod
    def wanted(world: World) -> bool:
        return world.scenario.record.snapshots is not None

    def start(self) -> None:
        self._record(0, np.zeros(0, np.uint32))  # so that the table has its columns
        self.step()

    def step(self) -> None:
        world = self.world
        if covers(world.scenario.record.snapshots, world.year):
            for replicate, first, last in world.seals.living.tolist():
                self._record(replicate, first + np.argsort(world.seals["id"][first:last]))

    def _record(self, replicate: int, places: np.ndarray) -> None:
        world = self.world
        columns = {
            "replicate": np.full(places.size, replicate),
            "year": np.full(places.size, world.year, np.int32),
        }
        columns |= {name: column for name, column in world.seals.columns(places).items() if name != "key"}
        columns |= {"bred": columns["bred"].astype(bool), "marking": markings(world, replicate, places)}
        if world.pedigree is not None:
            columns["inbreeding"] = world.pedigree.inbreeding(places)
        if world.seals.words:
            columns["genotype"] = world.plan.genome.unpack(world.seals.take("genotype", places))
        world.records.add_table("truth/seals", columns)
