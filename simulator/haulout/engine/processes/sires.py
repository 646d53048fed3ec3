"""The sire of each earlier pup of each living female, for those who compare candidates with them all."""

import numpy as np

from haulout.engine.process import State
from haulout.engine.state.layout import HALF, MAX_ID
from haulout.engine.state.world import World


class History:
    """`mothers` and `sires` are identities (see `Population.identities`), in the order of the births."""

    def __init__(self, world: World) -> None:
        self.world = world
        self.mothers, self.sires = np.zeros((2, 0), np.int64)
        self._words = np.zeros((2 * world.seals.words, 0), np.uint64)

    def sires_of(self, mothers: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each of their earlier pups: the position of its mother, and its sire's id and genotype."""
        earlier, owners = matches(self.mothers, self.world.seals.identities(mothers))
        order = owners.argsort(kind="stable")
        return owners[order], self.sires[earlier[order]], self._words[:, earlier[order]]

    def add(self, mothers: np.ndarray, sires: np.ndarray) -> None:
        seals = self.world.seals
        living = np.isin(self.mothers, seals.identities(seals.places))
        self.mothers, self.sires, self._words = (
            self.mothers[living],
            self.sires[living],
            self._words[:, living],
        )
        self._append(seals.identities(mothers), seals.identities(sires), seals.take("genotype", sires))

    def _append(self, mothers: np.ndarray, sires: np.ndarray, words: np.ndarray) -> None:
        self.mothers, self.sires = np.append(self.mothers, mothers), np.append(self.sires, sires)
        self._words = np.append(self._words, words, axis=1)

    def save(self, replicate: int) -> State:
        own = self.mothers >> HALF == replicate
        history = {"mother": self.mothers[own] & MAX_ID, "sire": self.sires[own] & MAX_ID}
        if len(self._words):
            history["genotype"] = self.world.stored_genotypes(self._words[:, own])
        return {"memory_sires": history}

    def restore(self, states: list[State]) -> None:
        for replicate, state in enumerate(states):
            if (history := state.get("memory_sires")) is None:  # that run kept only the last
                names = {"mother": "id", "sire": "last_sire", "genotype": "sire_genotype"}
                living, mated = state["seals"], state["seals"]["last_sire"] > 0
                history = {name: living[column][mated] for name, column in names.items() if column in living}
            mothers, sires = (
                replicate << HALF | history[name].astype(np.int64) for name in ("mother", "sire")
            )
            sizes = history["genotype"] if len(self._words) else np.zeros((sires.size, 0, 2))
            self._append(mothers, sires, self.world.packed_genotypes(sizes))


def matches(wanted: np.ndarray, ids: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The positions in `wanted` whose values are among `ids` (not empty), and their positions there."""
    order = np.argsort(ids)
    nearest = order[np.minimum(np.searchsorted(ids[order], wanted), ids.size - 1)]
    found = np.flatnonzero(ids[nearest] == wanted)
    return found, nearest[found]
