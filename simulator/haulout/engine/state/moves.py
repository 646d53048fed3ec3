"""The record of moves between colonies."""

import numpy as np

from haulout.engine.state.layout import AGE, COLONY, SEX
from haulout.engine.state.world import World
from haulout.scenario.view import Columns

_YEARS, _MOST_WAITING = 2**24, 1_000_000


class Moves:
    """Each year's are only noted, and are counted in bulk, by a code whose digits are the table's columns."""

    def __init__(self, world: World) -> None:
        self._world, colonies = world, len(world.scenario.colonies)
        self._shape = (len(world.numbers), _YEARS, colonies, colonies, 2, 2)
        self._noted: list[tuple[int, np.ndarray, np.ndarray, np.ndarray]] = []
        self._waiting = 0
        self._counted = [np.zeros((2, 0), np.int64)]  # codes, and the seals of each

    def add(self, trips: list[tuple[np.ndarray, np.ndarray]]) -> None:
        """Note this year's trips: the places of the seals that made each, and their origins."""
        seals, (places, origins) = self._world.seals, trips[0]
        if len(trips) > 1:
            moved = np.zeros(seals.end, bool)
            for i, (movers, left) in enumerate(trips):  # a seal's first trip has her origin
                first = ~moved.take(movers)
                moved[movers], trips[i] = True, (movers[first], left[first])
            places, origins = map(np.concatenate, zip(*trips, strict=True))
        classes = seals.blocks.narrow[: COLONY + 1].take(places, axis=1)
        self._noted.append((self._world.year, seals.replicate(places), origins, classes))
        self._waiting += places.size
        if self._waiting > _MOST_WAITING:
            self._count()

    def _count(self) -> None:
        if not self._noted:
            return
        world, (years, *parts) = self._world, zip(*self._noted, strict=True)
        year = np.repeat(years, [part.size for part in parts[0]]) - world.scenario.start_year
        replicate, origin, classes = (np.concatenate(part, axis=-1) for part in parts)
        mature = classes[AGE] > world.plan.rates.maturity.take(classes[SEX])
        codes = np.ravel_multi_index(
            (replicate, year, origin, classes[COLONY], classes[SEX], mature), self._shape
        )
        self._counted.append(np.array(np.unique(codes[origin != classes[COLONY]], return_counts=True)))
        self._noted, self._waiting = [], 0

    def table(self) -> Columns:
        """Moves by year, origin, destination, sex, and whether the seal was mature at the last census."""
        self._count()
        codes, counts = np.concatenate(self._counted, axis=1)
        order = codes.argsort(kind="stable")
        replicate, year, origin, destination, sex, mature = np.unravel_index(codes[order], self._shape)
        moves = {"replicate": replicate, "year": (self._world.scenario.start_year + year).astype(np.int32)}
        moves |= {"origin": origin.astype(np.int16), "destination": destination.astype(np.int16)}
        return moves | {
            "sex": sex.astype(np.int16),
            "mature": mature == 1,
            "seals": counts[order].astype(np.int32),
        }
