"""Seals as Mesa agents: views of the population's arrays, made when they are asked for."""

import math
from numbers import Real
from typing import Any

import mesa
import numpy as np

from haulout.engine.processes.inheritance import vary_fidelity
from haulout.engine.sampling.snapshots import markings
from haulout.engine.state.layout import MAX_AGE
from haulout.engine.state.world import World
from haulout.scenario.photo_id import LABELS
from haulout.scenario.view import SEXES
from sealstats.errors import InputError, unknown


class Seal(mesa.Agent):
    """One seal. Reading an attribute reads the model's arrays, and setting one changes the simulation.

    `unique_id` is its permanent id. Attributes of your own stay with it for life. Get seals from
    `model.agents`; they are born, not constructed.
    """

    _roster: "Roster"

    def __init__(self, model: mesa.Model, roster: "Roster", unique_id: int) -> None:
        # Agent.__init__ would register the seal with the model and give it another id.
        self.__dict__.update(model=model, unique_id=unique_id, pos=None, _roster=roster)

    def __repr__(self) -> str:
        state = f"{self.sex}, aged {self.age}, at {self.colony}" if self.alive else "dead"
        return f"<Seal {self.unique_id}: {state}>"

    def __getattr__(self, name: str) -> Any:
        """The scenario's traits are attributes too."""
        if "_roster" in vars(self) and name in self._roster.traits:
            return self._get(name)
        raise AttributeError(f"'Seal' object has no attribute '{name}'", name=name, obj=self)

    def __setattr__(self, name: str, value: Any) -> None:
        if "_roster" not in vars(self) or name not in self._roster.traits:
            super().__setattr__(name, value)
        elif isinstance(value, Real | np.bool_) and math.isfinite(value):
            self._set(name, float(value))
        else:
            raise InputError(f"Seal {self.unique_id}: {name} must be a finite number, not {value!r}.")

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._roster.traits]

    def _get(self, name: str) -> Any:
        return self._roster.world.seals[name][self._roster.place(self.unique_id)].item()

    def _set(self, name: str, value: float) -> None:
        self._roster.world.seals[name][self._roster.place(self.unique_id)] = value

    @property
    def id(self) -> int:
        return self.unique_id

    @property
    def alive(self) -> bool:
        return self.unique_id in self._roster.places()

    @property
    def age(self) -> int:
        return self._get("age")

    @age.setter
    def age(self, age: int) -> None:
        if not 0 <= age <= MAX_AGE or age != int(age):
            raise InputError(f"Seal {self.unique_id}: age must be a whole number from 0, not {age}.")
        self._set("age", int(age))

    @property
    def sex(self) -> str:
        """ "female" or "male"."""
        return SEXES[self._get("sex")]

    @property
    def colony(self) -> str:
        return self._roster.world.scenario.colonies[self._get("colony")].name

    @colony.setter
    def colony(self, name: str) -> None:
        names = self._roster.world.scenario.colony_names
        if name not in names:
            raise InputError(f"Seal {self.unique_id}: {unknown('colony', str(name), names)}")
        self._set("colony", names.index(name))

    @property
    def natal_colony(self) -> str:
        return self._roster.world.scenario.colonies[self._get("natal")].name

    @property
    def fidelity(self) -> float:
        """Multiplies its odds of staying at its colony: 1 is typical, and infinity never moves by choice."""
        self._roster.place(self.unique_id)
        return self._get("fidelity") if "fidelity" in self._roster.world.seals else 1.0

    @fidelity.setter
    def fidelity(self, fidelity: float) -> None:
        if not fidelity >= 0:
            raise InputError(f"Seal {self.unique_id}: fidelity must be 0 or more, not {fidelity}.")
        vary_fidelity(self._roster.world)
        self._set("fidelity", fidelity)

    @property
    def marking(self) -> str:
        """ "good", "medium" or "bad"; it follows from a lifelong rank, age and sex."""
        return LABELS["marking"][
            markings(self._roster.world, 0, np.array([self._roster.place(self.unique_id)]))[0]
        ]

    @property
    def traits(self) -> dict[str, float]:
        """The values of the scenario's traits. Each is also an attribute, which can be set."""
        return {trait.name: self._get(trait.name) for trait in self._roster.world.scenario.traits}

    @property
    def mother(self) -> int | None:
        """Its mother's id; None for a founder."""
        return self._get("mother") or None

    @property
    def father(self) -> int | None:
        return self._get("father") or None

    @property
    def last_sire(self) -> int | None:
        """The id of her last pup's father; None before her first pup."""
        return self._get("last_sire") or None

    @property
    def bred(self) -> bool:
        """Whether she had a pup this year."""
        return bool(self._get("bred"))

    @property
    def genotype(self) -> dict[str, tuple[int, int]]:
        """For each locus, the alleles from its mother and from its father. Assign a dict to change some."""
        world, at = self._roster.world, self._roster.place(self.unique_id)
        sizes = world.plan.genome.unpack(world.seals["genotype"][:, at : at + 1])[0].tolist()
        return {
            locus.name: (pair[0], pair[1]) for locus, pair in zip(world.scenario.loci, sizes, strict=True)
        }

    @genotype.setter
    def genotype(self, changes: dict[str, tuple[int, int]]) -> None:
        world, genotype = self._roster.world, self.genotype
        for locus in changes.keys() - genotype.keys():
            raise InputError(f"Seal {self.unique_id}: {unknown('locus', locus, genotype)}")
        for locus, pair in changes.items():
            if np.shape(pair) != (2,):
                raise InputError(f"Seal {self.unique_id}: {locus} needs two alleles, not {pair!r}.")
        try:
            packed = world.plan.genome.pack(np.array([list((genotype | changes).values())]))
        except KeyError as error:
            locus, size = error.args
            raise InputError(
                f"Seal {self.unique_id}: {list(genotype)[locus]} has no allele {size}."
            ) from None
        world.seals["genotype"][:, self._roster.place(self.unique_id)] = packed[:, 0]

    def remove(self) -> None:
        """The seal dies, of the cause "other"."""
        self._roster.remove(self.unique_id)


class Roster:
    """Keeps one `Seal` for each living seal that has been asked for. Removals wait until `settle`."""

    def __init__(self, model: mesa.Model, world: World) -> None:
        self.model, self.world = model, world
        self.traits = {trait.name for trait in world.scenario.traits}
        self._seals: dict[int, Seal] = {}
        self._places: dict[int, int] = {}
        self._version = -1
        self._removed: list[int] = []

    def places(self) -> dict[int, int]:
        """The place of each living id, the oldest id first."""
        seals = self.world.seals
        if self._version != seals.version:
            self.world.need_one_replicate("Agents")
            order = np.argsort(seals["id"])
            self._places = dict(zip(seals["id"][order].tolist(), order.tolist(), strict=True))
            self._version = seals.version
        return self._places

    def place(self, unique_id: int) -> int:
        try:
            return self.places()[unique_id]
        except KeyError:
            raise LookupError(f"Seal {unique_id} is dead. Check seal.alive first.") from None

    def living(self) -> list[Seal]:
        old = self._seals
        self._seals = {i: old.get(i) or Seal(self.model, self, i) for i in self.places()}
        return list(self._seals.values())

    def remove(self, unique_id: int) -> None:
        if unique_id in self.places():
            self._removed.append(self._places.pop(unique_id))
            self._seals.pop(unique_id, None)

    def forget_dead(self) -> None:
        """An AgentSet holds its agents weakly, so this takes the dead out of the sets made earlier."""
        if self._seals:
            alive = self.places()
            self._seals = {i: seal for i, seal in self._seals.items() if i in alive}

    def settle(self) -> None:
        if self._removed:
            self.world.kill(np.array(sorted(self._removed), np.uint32), "other")
            self._removed.clear()
