"""From a plain tree to the machine's instructions, and running them on a world.

A part of a formula that needs only a seal's class (age, sex and colony) and what is the same for all of that
class (the year, parameters, covariates and numbers) is worked out once, as a table, and then looked up.
"""

from collections.abc import Callable, Mapping

import numpy as np

from haulout.engine.formulas import machine
from haulout.engine.sampling.snapshots import markings
from haulout.engine.state.layout import AGE, GENOTYPE, lengths
from haulout.engine.state.world import Newcomers, World
from haulout.scenario.covariates import covariate_table
from haulout.scenario.language import DRAWS, PLAIN
from haulout.scenario.view import FEMALE, MALE
from haulout.scenario.vocabulary import NUMBERS, call, whose
from sealstats.expressions import Call, Name, Node, Number, Text, evaluate, names_in

# Names that the caller gives values to, and that no user can write.
USUAL, MULTIPLE, RESISTANCE = "usual chance", "multiple of it", "own resistance"

_CLASS = ("age", "sex", "colony")
_NARROW = (*_CLASS, "natal_colony", "bred", "bred_last_year")
_AGES_AT_A_TIME = 32
_NOTHING = Number(-0.0)  # the one number whose addition changes no other
_NOBODY = np.zeros(0, np.uint32)


class Program:
    """One formula. `after_ageing` says that the seals' `bred` has been cleared for the coming season."""

    def __init__(self, world: World, *, after_ageing: bool = False) -> None:
        self.world, self._after_ageing = world, after_ageing
        scenario = world.scenario
        self._shared = {*_CLASS, "year", *NUMBERS, *scenario.parameters, *scenario.covariates, MULTIPLE}
        self._lines: list[list[int]] = []
        self._tables: list[tuple[Node, list[str]]] = []
        self._streams: list[str] = []
        self._extras: list[str] = []
        self._free: list[int] = []
        self._registers, self._parents = 0, {0}
        self._parts: list[np.ndarray] = []
        self._covariates: dict[str, np.ndarray] = {}
        self._ages = 0

    def storing(self, tree: Node, *, checked: bool = True) -> "Program":
        return self._ending(machine.STORE, [self._emit(tree), checked, 0, 0])

    def selecting(self, chance: Node, factor: Node, multiple: Node, *, of_escape: bool = False) -> "Program":
        return self._ending(machine.SELECT, [*map(self._emit, (chance, factor, multiple)), of_escape])

    def _ending(self, operation: int, numbers: list[int]) -> "Program":
        self._code = np.array([*self._lines, [operation, self._registers, *numbers]], np.int64)
        self._by_age = any("age" in names for _, names in self._tables)
        lasting = {*_CLASS, *self.world.scenario.parameters}
        self._changing = [i for i, (_, names) in enumerate(self._tables) if not lasting.issuperset(names)]
        return self

    def _emit(self, node: Node) -> int:
        """Add the instructions that work out a node, and give the register that holds it."""
        if self._is_by_class(node) and not (isinstance(node, Name) and node.name in _CLASS):
            self._tables.append((node, names_in(node)))
            return self._line("table", [len(self._tables) - 1])
        if isinstance(node, Name):
            return self._load(node)
        assert isinstance(node, Call)
        if linear := self._linear(node):
            read, start = [self._emit(linear[0])], len(self._tables)
            self._tables += [(constant, names_in(constant)) for constant in linear[1:]]
            return self._line("linear", [read[0], start, start + 1], read)
        if node.function not in DRAWS:
            read = [self._emit(argument) for argument in node.arguments]
            return self._line(node.function, read, read)
        stream, sharing, *arguments = node.arguments
        assert isinstance(stream, Text) and isinstance(sharing, Number)
        self._streams.append(stream.value)
        number, read = len(self._streams) - 1, [self._emit(argument) for argument in arguments]
        return self._line(node.function, [read[0], read[-1], number, int(sharing.value)], read)

    def _linear(self, node: Node) -> tuple[Node, Node, Node] | None:
        """The x, a and b of a * x + b, where a and b are the same for a whole replicate. It rounds alike."""
        if not isinstance(node, Call) or node.function not in ("+", "-", "*"):
            return None
        left, right = node.arguments
        if not self._is_constant(left) and not self._is_constant(right):
            return None
        own, constant = (right, left) if self._is_constant(left) else (left, right)
        if node.function == "*":
            return own, constant, _NOTHING
        inner = self._linear(own)
        x, a, _ = (
            inner if inner and inner[2] is _NOTHING and not self._is_by_class(own) else (own, Number(1), 0)
        )
        if node.function == "+":
            return x, a, constant
        return (x, call("*", -1, a), constant) if own is right else (x, a, call("*", -1, constant))

    def _is_constant(self, node: Node) -> bool:
        parameters = self.world.scenario.parameters
        return self._is_by_class(node) and all(
            name == "year" or name in parameters for name in names_in(node)
        )

    def _is_by_class(self, node: Node) -> bool:
        if isinstance(node, Call):
            return node.function in PLAIN and all(map(self._is_by_class, node.arguments))
        return not isinstance(node, Name) or node.name in self._shared or node.name == USUAL

    def _load(self, node: Name) -> int:
        seals, genome, (parent, name) = self.world.seals, self.world.plan.genome, whose(node.name)
        self._parents.add(parent)
        if name in _NARROW:
            name = "bred_last_year" if name == "bred" and self._after_ageing else name
            return self._line("narrow", [parent, seals.row(name.removesuffix("_colony"))])
        if name.startswith("allele "):
            locus, copy = map(int, name.split()[1:])
            word, field = divmod(locus, genome.per_word)
            row, mask = GENOTYPE + 2 * word + copy, 2**genome.bits - 1
            return self._line("allele", [parent, row, field * genome.bits, mask])
        if name not in (*_EXTRAS, RESISTANCE):
            return self._line("wide", [parent, seals.row(name)])
        if name not in self._extras:
            self._extras.append(name)
        return self._line("extra", [parent, self._extras.index(name)])

    def _line(self, operation: str, numbers: list[int], read: list[int] | None = None) -> int:
        """It never fills a register that it reads, since the compiler would not vectorise that."""
        register = self._free.pop() if self._free else self._registers
        self._registers = max(self._registers, register + 1)
        self._lines.append([machine.OPERATIONS.index(operation), register, *numbers, 0, 0, 0][:6])
        self._free += read or []
        return register

    def run(
        self,
        year: int,
        spans: np.ndarray | None = None,
        *,
        into: np.ndarray | None = None,
        pups: Newcomers | None = None,
        process: str = "",
        given: Mapping[str, np.ndarray] = {},
    ) -> tuple[np.ndarray, int | None]:
        """The places selected by the draws of `process`, and that of any seal with an impossible value."""
        world, seals = self.world, self.world.seals
        streams = [world.streams.yearly(name, year) for name in self._streams]
        streams += [world.streams.yearly(process, world.year)] if process else []
        mothers, fathers, offsets = _NOBODY, _NOBODY, world.everyone
        if pups is not None and pups.mothers is not None:
            born = lengths(pups.spans)
            mothers, offsets = pups.mothers, born.cumsum() - pups.spans["last"]
            fathers = pups.fathers if 2 in self._parents else _NOBODY  # type: ignore[assignment]
        extras = [given[name] if name in given else _EXTRAS[name](world) for name in self._extras]
        inputs = machine.Inputs(
            self._code,
            *self._looked_up(year, given),
            np.array(streams, np.uint64).reshape(len(streams), len(world.numbers)),
            np.array(extras, float).reshape(len(extras), seals.end),
            mothers,
            fathers,
            offsets,
        )
        outputs = machine.Outputs(np.empty(0) if into is None else into, np.full(1, -1))
        spans = seals.living if spans is None else spans
        # Each use of the team's list of places spoils the last, so one that only stores takes another.
        found = world.team.find(
            "selected" if process else "stored", machine.run, spans, seals.blocks, inputs, outputs
        )
        return found, int(outputs.faulty[0]) if outputs.faulty[0] >= 0 else None

    def _looked_up(self, year: int, given: Mapping[str, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        """The tables, end to end, and their layouts. Most are the same every year, and stay in place."""
        seals = self.world.seals
        if self._by_age and (oldest := seals.blocks.narrow[AGE, : seals.end].max(initial=0)) >= self._ages:
            self._ages, self._parts = (int(oldest) // _AGES_AT_A_TIME + 1) * _AGES_AT_A_TIME, []
        for i in self._changing if self._parts else ():
            if (table := self._table(i, year, given)).shape != self._parts[i].shape:
                self._parts = []
                break
            self._parts[i][:] = table
        if not self._parts:
            self._lay_out([self._table(i, year, given) for i in range(len(self._tables))])
        return self._flat, self._layouts

    def _table(self, i: int, year: int, given: Mapping[str, np.ndarray]) -> np.ndarray:
        tree, names = self._tables[i]
        values = {name: given[name] if name in given else self.value(name, year) for name in names}
        return np.array(
            values[names[0]] if isinstance(tree, Name) else evaluate(tree, values, PLAIN), ndmin=4
        )

    def _lay_out(self, tables: list[np.ndarray]) -> None:
        self._flat, layouts, start = np.concatenate([np.empty(0), *map(np.ravel, tables)]), [], 0
        for table in tables:
            replicates, colonies, sexes, ages = table.shape
            steps = (colonies * sexes * ages * (replicates > 1), sexes * ages * (colonies > 1))
            layouts.append((start, *steps, ages * (sexes > 1), ages > 1, ages - 1))
            self._parts.append(self._flat[start : (start := start + table.size)].reshape(table.shape))
        self._layouts = np.array(layouts, np.int64).reshape(-1, 6)

    def value(self, name: str, year: int) -> np.ndarray:
        """Of a name that is the same for a whole class, on the axes (replicate, colony, sex, age)."""
        world, scenario = self.world, self.world.scenario
        if name in _CLASS:
            count = {"age": self._ages, "sex": 2, "colony": len(scenario.colonies)}[name]
            return np.arange(count, dtype=float).reshape(1, *(-1 if name == n else 1 for n in _CLASS[::-1]))
        if name in scenario.parameters:
            return world.plan.each(lambda own: own.parameters[name]).reshape(-1, 1, 1, 1)
        if name in scenario.covariates:
            return self._covariate(name, year).reshape(1, -1, 1, 1)
        if name == "year":
            return np.full((1, 1, 1, 1), float(year))
        where, stage = name.split(".")
        census = world.records.last_census
        counted = census[..., :1] if stage == "pups" else census[..., 1:]
        if stage in ("females", "males"):
            counted = counted[:, :, FEMALE if stage == "females" else MALE, None]
        return counted.sum(axis=(2, 3) if where == "colony" else (1, 2, 3), keepdims=True, dtype=float)

    def _covariate(self, name: str, year: int) -> np.ndarray:
        scenario, rates = self.world.scenario, self.world.plan.rates
        if year > scenario.end_year:  # a model stepped by hand can outrun its scenario
            return covariate_table(scenario.covariates[name], rates, range(year, year + 1))
        if name not in self._covariates:
            years = range(scenario.start_year, scenario.end_year + 1)
            self._covariates[name] = covariate_table(scenario.covariates[name], rates, years)
        return self._covariates[name][year - scenario.start_year]


def _inbreeding(world: World) -> np.ndarray:
    assert world.pedigree is not None
    values, places = np.zeros(world.seals.end), world.seals.places
    values[places] = world.pedigree.inbreeding(places)
    return values


def _marking(world: World) -> np.ndarray:
    values = np.zeros(world.seals.end)
    for replicate, first, last in world.seals.living.tolist():
        values[first:last] = markings(world, replicate, np.arange(first, last))
    return values


# What seals do not carry, and is worked out by place when a formula asks for it.
_EXTRAS: dict[str, Callable[[World], np.ndarray]] = {"inbreeding": _inbreeding, "marking": _marking}
