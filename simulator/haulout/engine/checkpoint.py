"""Each replicate's whole state as plain tables, and back.

Genotypes are stored as allele sizes, so a run can continue under a scenario that packs them differently.
Each process saves and restores whatever else it carries from year to year.
"""

import numpy as np

from haulout.engine.process import Process, State
from haulout.engine.state.layout import spans_between
from haulout.engine.state.records import gathered
from haulout.engine.state.world import World
from haulout.scenario.view import Columns
from sealstats.errors import InputError

# What stays true through a run that has no use for it, and so is passed on to the next.
_PASSED_ON = ("memory_environment", "memory_quota", "memory_tissue")


def save_states(world: World, processes: list[Process], started_from: list[State]) -> dict[str, Columns]:
    """The checkpoint's tables, by their paths in the results."""
    states = []
    for replicate in world.everyone.tolist():
        earlier = started_from[replicate] if started_from else {}
        state = _seals(world, replicate) | {name: earlier[name] for name in _PASSED_ON if name in earlier}
        for process in processes:
            state |= process.save(replicate)
        states.append({f"checkpoint/{name}": columns for name, columns in state.items()})
    return gathered(states)


def _seals(world: World, replicate: int) -> State:
    seals, places = world.seals, world.seals.of(replicate)
    living = seals.columns(places)
    if seals.words:
        remembered = np.where(living["last_sire"] > 0, seals["sire_genotype"][:, places], np.uint64(0))
        living["genotype"] = world.stored_genotypes(seals["genotype"][:, places])
        living["sire_genotype"] = world.stored_genotypes(remembered)
    return {"seals": living, "counters": {"next_id": seals.next_id[replicate, None]}}


def restore_states(world: World, processes: list[Process], states: list[State]) -> None:
    seals = world.seals
    world.admit(spans_between(0, np.array([state["seals"]["id"].size for state in states])))
    for replicate, state in enumerate(states):
        living, places = state["seals"], seals.of(replicate)
        seals.next_id[replicate] = state["counters"]["next_id"][0]
        _check(world, state)
        for name in living.keys() & seals.names():
            seals[name][places] = living[name]
        if seals.words:
            seals["genotype"][:, places] = world.packed_genotypes(living["genotype"])
        if seals.words and "sire_genotype" in seals:
            mated = living["last_sire"] > 0
            seals["sire_genotype"][:, places][:, mated] = world.packed_genotypes(
                living["sire_genotype"][mated]
            )
    filled = [{name: table for name, table in state.items() if _has_rows(name, table)} for state in states]
    for process in processes:
        process.restore(filled)


def _has_rows(name: str, table: Columns) -> bool:
    """A table that only other replicates wrote is read as an empty one."""
    return name in ("seals", "memory_sires") or len(next(iter(table.values()))) > 0


def _check(world: World, state: State) -> None:
    """Kernels trust these values as positions in arrays, so a damaged file must stop here."""
    colonies, ids = len(world.scenario.colonies), state["counters"]["next_id"][0]
    limits = {"age": 2**15, "sex": 2, "colony": colonies, "natal": colonies}
    limits |= dict.fromkeys(("id", "mother", "father", "last_sire", "sire"), ids)
    for table in state.values():
        for name in limits.keys() & table.keys():
            sound = not table[name].size or 0 <= table[name].min() <= table[name].max() < limits[name]
            if name in ("mother", "father") and "id" in table:  # or a walk through the ancestors never ends
                sound = sound and (table[name] < table["id"]).all()
            if not sound:
                raise InputError(
                    f"{world.scenario.continue_from}: the checkpoint is damaged ({name} is out of range)."
                )
