"""`model.seals`: the living seals as whole arrays, for a user's own process."""

import re
import traceback
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from haulout.engine.agents import Roster
from haulout.engine.compiled import loop
from haulout.engine.draws import draw, uniform
from haulout.engine.formulas import maths
from haulout.engine.process import Process
from haulout.engine.processes.inheritance import vary_fidelity
from haulout.engine.sampling.snapshots import markings
from haulout.engine.state.layout import MAX_AGE
from haulout.engine.state.selection import count_listed
from haulout.scenario.photo_id import LABELS
from haulout.scenario.user_code import process_name
from haulout.scenario.view import SEXES
from sealstats.errors import InputError, unknown

_PACKAGE = Path(__file__).parents[1]
_IDS = ("id", "mother", "father", "last_sire")
_CAUSE_BYTES = 64
_LUCK = ("seal", "colony", "year")


class Coded(np.ndarray):
    """Codes that stand for names, and can be compared with them: `seals["sex"] == "female"`.

    They are the positions in `names`, and so can index an array. One element on its own is its name.
    """

    names: Sequence[str] = ()
    groups: dict[str, list[int]]

    @classmethod
    def of(
        cls, codes: np.ndarray, names: Sequence[str], groups: dict[str, list[int]] | None = None
    ) -> "Coded":
        coded = np.array(codes, np.int16).view(cls)
        coded.names, coded.groups = names, groups or {name: [code] for code, name in enumerate(names)}
        return coded

    def __array_finalize__(self, source: Any) -> None:
        self.names, self.groups = getattr(source, "names", ()), getattr(source, "groups", {})

    def codes(self, names: Any) -> list[int]:
        for name in (names := [names] if isinstance(names, str) else list(names)):
            if name not in self.groups:
                raise InputError(f"model.seals: {unknown('name', str(name), self.groups)}")
        return [code for name in names for code in self.groups[name]]

    def __array_ufunc__(self, function: Any, method: str, *given: Any, **options: Any) -> Any:  # type: ignore[override]
        plain = [np.asarray(one) for one in given]
        if function in (np.equal, np.not_equal) and any(one.dtype.kind in "UO" for one in plain):
            other = plain[given[0] is self]
            if other.ndim:
                return function(np.array(self.names)[np.asarray(self)], other.astype(str))
            codes = self.codes([other.item()])
            same = np.asarray(self) == codes[0] if len(codes) == 1 else np.isin(np.asarray(self), codes)
            return same if function is np.equal else ~same
        if "out" in options:
            options["out"] = tuple(map(np.asarray, options["out"]))
        return getattr(function, method)(*plain, **options)

    def __array_function__(self, function: Any, kinds: Any, given: Any, options: Any) -> Any:
        if function is np.isin and given[0] is self and np.asarray(given[1]).dtype.kind in "UO":
            wanted = given[1] if isinstance(given[1], set) else np.atleast_1d(given[1]).tolist()
            return np.isin(np.asarray(self), self.codes(wanted), **options)
        return super().__array_function__(function, kinds, given, options)

    def __getitem__(self, index: Any) -> Any:
        found = super().__getitem__(index)
        return found if isinstance(found, np.ndarray) else self.names[int(found)]

    def __iter__(self) -> Any:
        return iter(self.tolist())

    def __contains__(self, name: object) -> bool:
        return bool((self == name).any())

    def tolist(self) -> Any:
        return np.array(self.names)[np.asarray(self)].tolist()

    def __repr__(self) -> str:
        return repr(np.array(self.names)[np.asarray(self)])

    __str__ = __repr__


class SealArrays:
    """`seals["age"]` has one element for each living seal of this replicate, and of no other.

    An array is a copy that cannot be written to; change seals with `set`, `move` and `remove`. All arrays are
    in one order, which means nothing and holds until seals are removed or born.
    """

    def __init__(self, roster: Roster) -> None:
        self._roster, self._world = roster, roster.world

    def __len__(self) -> int:
        self._roster.settle()
        return self._world.seals.end

    def __repr__(self) -> str:
        return f"<{len(self):,} seals, with {', '.join(self)}>"

    def keys(self) -> list[str]:
        """The names of the arrays. `dict(model.seals)` has them all."""
        world = self._world
        optional = [name for name in ("bred_last_year", "quality", "haplotype") if name in world.seals]
        optional += ["inbreeding"] * (world.pedigree is not None)
        usual = ["age", "sex", "female", "male", "colony", "natal_colony", "marking", "bred", "fidelity"]
        return list(
            dict.fromkeys([*_IDS, *usual, *optional, *(trait.name for trait in world.scenario.traits)])
        )

    def __iter__(self) -> Iterator[str]:
        return iter(self.keys())

    def __getitem__(self, name: str) -> np.ndarray:
        self._roster.settle()
        if not isinstance(name, str) or name not in self.keys():
            hint = {"inbreeding": " Set genetics.pedigree = true.", "genotype": " Use seals.genotype(LOCUS)."}
            raise InputError(f"model.seals: {unknown('array', str(name), self)}{hint.get(str(name), '')}")
        values = self._read(name)
        values.flags.writeable = False
        return values

    def _read(self, name: str) -> np.ndarray:
        world, seals = self._world, self._world.seals
        if name in ("colony", "natal_colony"):
            codes = seals[name.removesuffix("_colony")]
            return Coded.of(codes, world.scenario.colony_names, world.plan.rates.members)
        if name == "sex":
            return Coded.of(seals["sex"], SEXES)
        if name in SEXES:
            return seals["sex"] == SEXES.index(name)
        if name == "marking":
            return Coded.of(markings(world, 0, seals.places), LABELS["marking"])
        if name == "inbreeding" and world.pedigree:
            return world.pedigree.inbreeding(seals.places)
        if name not in seals:
            return np.ones(seals.end)  # fidelity, until something varies it
        kinds = dict.fromkeys(_IDS, np.int64) | {"age": np.int32, "bred": bool, "bred_last_year": bool}
        return np.array(seals[name], kinds.get(name))

    def genotype(self, locus: str) -> np.ndarray:
        """Each seal's alleles from her mother and from her father, of shape (seal, 2)."""
        self._roster.settle()
        loci, genome = [one.name for one in self._world.scenario.loci], self._world.plan.genome
        if locus not in loci:
            raise InputError(f"model.seals.genotype: {unknown('locus', str(locus), loci)}")
        word, field = divmod(position := loci.index(locus), genome.per_word)
        words = self._world.seals["genotype"][2 * word : 2 * word + 2]
        return genome.sizes[position][
            (words >> np.uint64(field * genome.bits) & np.uint64(2**genome.bits - 1)).T
        ]

    def random(self, name: str, per: str = "seal") -> Any:
        """This year's luck in the decision of this name, uniform on 0-1: an array with a value for each seal.

        It depends only on the seed, replicate, year, name and seal, so asking again gives the same, and two
        scenarios share it. With `per="colony"` the seals of a colony share one value; with "year" there is
        just one number.
        """
        return self._drawn(name, per, normal=False)

    def normal(self, name: str, per: str = "seal") -> Any:
        """As `random`, but standard normal."""
        return self._drawn(name, per, normal=True)

    def _drawn(self, name: str, per: str, *, normal: bool) -> Any:
        if not isinstance(name, str):
            raise InputError('model.seals.random: give the name of the decision, as in random("storm").')
        if per not in _LUCK:
            raise InputError(f"model.seals.random: {unknown('per', str(per), _LUCK)}")
        self._roster.settle()
        world = self._world
        keys = (
            world.seals["key"]
            if per == "seal"
            else np.arange(len(world.scenario.colonies) + 1, dtype=np.uint64)
        )
        stream = world.streams.yearly(f"own {'normal' if normal else 'luck'} {name}", world.year)[0]
        _fill(keys, stream, normal, drawn := np.empty(keys.size))
        return (
            drawn if per == "seal" else float(drawn[0]) if per == "year" else drawn[1:][world.seals["colony"]]
        )

    def remove(self, where: Any, cause: str = "other") -> int:
        """The seals where it is true die at once, of this cause. Gives their number."""
        world = self._world
        if (
            not isinstance(cause, str)
            or not re.fullmatch(r"[^\x00-\x1f]+", cause)
            or len(cause.encode()) > _CAUSE_BYTES
        ):
            raise InputError(
                f'model.seals.remove: the cause must be a short name, such as "storm", not {cause!r}.'
            )
        dead = np.flatnonzero(self._mask(where, "remove")).astype(np.uint32)
        if cause not in world.plan.causes and world.records.deaths is not None:
            self._record(dead, cause)
        world.kill(dead, cause if cause in world.plan.causes else "other")
        return dead.size

    def _record(self, dead: np.ndarray, cause: str) -> None:
        """The causes of `truth/deaths` are fixed before a run. These are "other" there, and named here."""
        world, records = self._world, self._world.records
        totals = np.zeros_like(records.last_census)
        count_listed(world.seals.spans_of(dead), totals, world.seals.blocks.narrow, dead)
        kinds: dict[str, Any] = {"year": np.int32, "name": f"S{_CAUSE_BYTES}"}
        kinds |= dict.fromkeys(("colony", "sex", "age"), np.int16) | {"seals": np.int32}
        records.open_table("truth/own_causes", **kinds)
        replicate, colony, sex, age = cells = totals.nonzero()
        year, name = world.scenario.start_year + records.taken, np.array(cause.encode())
        records.add(
            "truth/own_causes",
            replicate,
            year=year,
            name=name,
            colony=colony,
            sex=sex,
            age=age,
            seals=totals[cells],
        )

    def move(self, where: Any, to: Any) -> None:
        """Move the seals where it is true to a colony, given by name; or each to her own, given an array."""
        self.set("colony", to, where)

    def set(self, name: str, values: Any, where: Any = None) -> None:
        """Change a trait, age, colony or fidelity: of every seal, or where `where` is true.

        Give one value, one for each seal, or one for each seal chosen.
        """
        world, changeable = self._world, ["age", "colony", "fidelity", *sorted(self._roster.traits)]
        if name not in changeable:
            problem = (
                f"{name} cannot be changed."
                if name in self.keys()
                else unknown("array", str(name), changeable)
            )
            raise InputError(f"model.seals.set: {problem} For a number of your own, add one to [[traits]].")
        size, chosen = len(self), slice(None) if where is None else self._mask(where, "set")
        given = self._colonies(values) if name == "colony" else np.asarray(values)
        count = size if isinstance(chosen, slice) else np.count_nonzero(chosen)
        if given.dtype.kind not in "biuf" or given.shape not in ((), (size,), (count,)):
            raise InputError(
                f"model.seals.set: {name} needs one number, or one for each of the {size:,} seals. "
                "After a removal, ask for the arrays again."
            )
        given = given[chosen] if given.shape == (size,) else given
        if count:
            self._check(name, given)
        if name == "fidelity":
            vary_fidelity(world)
        world.seals[name][chosen] = given
        world.pups = None

    __setitem__ = set

    def _colonies(self, values: Any) -> np.ndarray:
        names, given = self._world.scenario.colony_names, np.asarray(values)
        if given.dtype.kind not in "UO":
            return given
        words, positions = np.unique(given.astype(str), return_inverse=True)
        for word in {*words.tolist()} - {*names}:
            raise InputError(f"model.seals.move: {unknown('colony', word, names)}")
        return np.array([names.index(word) for word in words], int)[positions].reshape(given.shape)

    def _check(self, name: str, values: np.ndarray) -> None:
        world, colonies = self._world, self._world.scenario.colonies
        if name in ("age", "colony"):
            most = MAX_AGE if name == "age" else len(colonies) - 1
            sound, needed = (
                (values >= 0) & (values <= most) & (values % 1 == 0),
                f"a whole number from 0 to {most}",
            )
        elif name == "fidelity":
            sound, needed = values >= 0, "0 or more"
        else:
            sound, needed = np.isfinite(values), "a finite number"
        if not sound.all():
            raise InputError(f"model.seals.set: {name} must be {needed}, not {values[~sound].flat[0]}.")
        for position in np.unique(values).astype(int) if name == "colony" else ():
            if not colonies[position].is_open(world.year):
                raise InputError(f"model.seals.move: {colonies[position].name} is not open in {world.year}.")

    def _mask(self, where: Any, action: str) -> np.ndarray:
        mask, size = np.asarray(where), len(self)
        if mask.dtype != bool:
            example = 'seals.random("storm") < 0.1'
            raise InputError(f"model.seals.{action}: needs true or false for each seal, as in {example}.")
        if mask.shape != (size,):
            raise InputError(
                f"model.seals.{action}: was given {mask.size:,} values, and there are {size:,} seals. "
                "After a removal, ask for the arrays again."
            )
        return mask


@loop
def _fill(keys: np.ndarray, stream: np.uint64, normal: bool, drawn: np.ndarray) -> None:
    if normal:
        for i in range(keys.size):
            drawn[i] = maths.normal(draw(stream, keys[i]))
    else:
        for i in range(keys.size):
            drawn[i] = uniform(draw(stream, keys[i]))


class OwnProcess(Process):
    """A user's function, as a process of the year."""

    def __init__(self, roster: Roster, function: Callable[[Any], Any]) -> None:
        super().__init__(roster.world)
        roster.world.need_one_replicate("Processes of your own")
        self._roster, self._function = roster, function

    def step(self) -> None:
        world, where = self.world, f"In {self.world.year}, the process {process_name(self._function)}"
        self._roster.forget_dead()
        try:
            self._function(self._roster.model)
        except InputError as error:
            raise world.error(0, f"{where} stopped. {error}") from error
        except Exception as error:
            if isinstance(error, ValueError) and "read-only" in str(error):
                remedy = 'Use seals["age"] = seals["age"] + 1, or seals.set("age", 1, where=mask).'
                raise world.error(
                    0, f"{where} wrote to an array, which would change no seal. {remedy}"
                ) from error
            # The first frame is this one, and any of haulout's that follow only pass the call on.
            frames = traceback.extract_tb(error.__traceback__)
            own = next((frame for frame in frames if not Path(frame.filename).is_relative_to(_PACKAGE)), None)
            line = f" at line {own.lineno} of {Path(own.filename).name}" if own else ""
            error.add_note(f"{where} failed{line}.")
            raise
        self._roster.settle()
        world.pups = None  # it may have changed anyone's age
