"""A replicate's whole state as plain tables, and back.

Genotypes are stored as allele sizes, so a run can continue under a scenario that packs them differently.
Photographers are not stored: the censuses that they saw are, and are shown to them again.
"""

from collections.abc import Iterator

import numpy as np

from haulout.engine.state.world import World
from haulout.scenario.view import Columns, View
from sealstats.errors import InputError

State = dict[str, Columns]


def save_state(world: World, seen: list[View]) -> State:
    seals, genome = world.seals, world.plan.genome
    living = {name: seals[name].copy() for name in seals.names()}
    state = {"seals": living, "counters": {"next_id": np.array([seals.next_id])}}
    state |= {f"memory_{name}": dict(columns) for name, columns in world.memory.items()}
    if genome.loci:
        remembered = np.where(seals["last_sire"] > 0, seals.genotypes(seals.sire_genotype), np.uint64(0))
        for name, packed in (("genotype", seals.genotypes()), ("sire_genotype", remembered)):
            living[name] = genome.unpack(packed) - genome.shift[:, None]
    if "memory_sires" in state:
        packed = state["memory_sires"].pop("genotype").T
        if genome.loci:
            state["memory_sires"]["genotype"] = genome.unpack(packed) - genome.shift[:, None]
    if world.pedigree is not None:
        state["pedigree"] = world.pedigree.table()
    if seen:
        state["censuses"] = {
            name: np.concatenate([getattr(view, name) for view in seen]) for name in View._fields[1:]
        }
        state["censuses"]["year"] = np.concatenate(
            [np.full(view.id.size, view.year, np.int32) for view in seen]
        )
    return state


def restore_state(world: World, state: State) -> None:
    seals, living = world.seals, state["seals"]
    seals.extend(living["id"].size, world.year)
    seals.next_id = int(state["counters"]["next_id"][0])
    _check(world, state)
    varied = "fidelity" in living and (living["fidelity"] != 1).any()
    if varied:
        seals.vary_fidelity()
    for name in seals.names():
        if name in living and (name != "fidelity" or varied):
            seals[name][:] = living[name]
    if seals.quality and "quality" not in living:
        world.draw_quality(0)
    if world.scenario.movement.fidelity_sd and not varied:
        world.draw_fidelity(0)
    for name, columns in state.items():
        if name.startswith("memory_") and (name == "memory_sires" or len(next(iter(columns.values())))):
            world.memory[name.removeprefix("memory_")] = dict(columns)
    if world.scenario.mating.against != "all-sires" or world.scenario.mating.rule != "dissimilar":
        world.memory.pop("sires", None)
    if "sires" in world.memory:
        history = world.memory["sires"]
        sizes = history["genotype"] if seals.words else np.zeros((history["sire"].size, 0, 2))
        history["genotype"] = _pack(world, sizes).T
    if seals.words:
        seals.genotypes()[:] = _pack(world, living["genotype"])
        mated = living["last_sire"] > 0
        if seals.sire_genotype:
            seals.genotypes(seals.sire_genotype)[:, mated] = _pack(world, living["sire_genotype"][mated])
    if world.pedigree is not None and "pedigree" in state:
        world.pedigree.add(state["pedigree"])
    elif world.pedigree is not None:
        world.pedigree.begin_with(seals, world.year)


def censuses_seen(state: State) -> Iterator[View]:
    if stored := state.get("censuses"):
        for year in np.unique(stored["year"]).tolist():
            yield View(year, *(stored[name][stored["year"] == year] for name in View._fields[1:]))


def _check(world: World, state: State) -> None:
    """Kernels trust these values as positions in arrays, so a damaged file must stop here."""
    colonies, ids = len(world.scenario.colonies), world.seals.next_id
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


def _pack(world: World, sizes: np.ndarray) -> np.ndarray:
    genome = world.plan.genome
    try:
        return genome.pack(sizes + genome.shift[:, None])
    except KeyError as error:
        locus = world.scenario.loci[error.args[0]].name
        raise InputError(
            f"{world.scenario.continue_from}: the checkpoint has an allele at {locus} that this scenario "
            "cannot hold. Keep the alleles and mutation_range of the run that wrote it, with a mutation_rate "
            "above 0."
        ) from None
