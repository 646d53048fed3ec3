"""What the names in a scenario's formulas mean, and where each can be used.

`Formulas` checks every formula and rewrites it as a *plain tree*, which has only numbers, names and calls.
Text becomes the code that the engine stores, a genotype becomes its two alleles, and an operator becomes a
call (see `language.PLAIN`). A draw's first two arguments name its stream, and say whose luck it takes.
"""

import functools
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from haulout.scenario.document import Fault, Location
from haulout.scenario.genome import Genome
from haulout.scenario.hypotheses import tree_of
from haulout.scenario.language import DRAWS, GENETIC, PARENTS, SHARING
from haulout.scenario.photo_id import LABELS
from haulout.scenario.selection import FOREVER, Selection, ranges
from haulout.scenario.settings import Settings
from haulout.scenario.view import FEMALE, MALE, SEXES
from sealstats.errors import unknown
from sealstats.expressions import (
    Binary,
    Call,
    ExpressionError,
    Name,
    Node,
    Number,
    Text,
    Unary,
    names_in,
    walk,
)

# Those that are compared with text, and the kind of thing that each is.
NAMED = {"sex": "sex", "colony": "colony", "region": "region", "natal_colony": "colony", "marking": "marking"}
BREEDING = ("bred", "bred_last_year")
OWN = ("age", "female", "male", *NAMED, *BREEDING, "inbreeding", "heterozygosity")
NUMBERS = tuple(
    f"{where}.{stage}" for where in ("colony", "total") for stage in ("pups", "females", "males", "seals")
)
# A trait is also a column of the table `seals`, and an attribute of a `Seal`.
_COLUMNS = (
    *("id", "key", "mother", "father", "last_sire", "sire", "natal", "genotype", "sire_genotype", "fidelity"),
    *("haplotype", "replicate", "row", "locus", "copy", "cause", "origin", "destination", "area", "trait"),
    *("traits", "alive", "model", "pos", "unique_id", "random", "rng", "remove", "step", "advance", *LABELS),
)


class Use(NamedTuple):
    """One formula in its place. `role` is founder, birth, yearly, removal, or what an effect is on."""

    role: str
    location: Location
    key: str
    text: float | str
    tree: Node
    selection: Selection

    @property
    def names(self) -> list[str]:
        """Those in the plain tree, with mother. and father. left off."""
        return list(dict.fromkeys(whose(name)[1] for name in names_in(self.tree)))


def whose(name: str) -> tuple[int, str]:
    """0 for the seal's own, 1 for her mother's and 2 for her father's; and the name without that."""
    first, dot, rest = name.partition(".")
    return (PARENTS.index(first) + 1, rest) if dot and first in PARENTS else (0, name)


def call(function: str, *arguments: Node | float) -> Call:
    return Call(function, tuple(Number(a) if isinstance(a, int | float) else a for a in arguments))


def joined(function: str, nodes: Sequence[Node]) -> Node:
    """By halves, so that a thousand colonies or loci make a shallow tree."""
    if len(nodes) == 1:
        return nodes[0]
    half = len(nodes) // 2
    return call(function, joined(function, nodes[:half]), joined(function, nodes[half:]))


def has_formulas(scenario: Settings) -> bool:
    return bool(scenario.traits or scenario.effects) or any(
        isinstance(entry.rate, str) for entry in scenario.removals
    )


class Formulas:
    """Every formula of a scenario, as `uses`. Making it raises Fault at the first that cannot be used."""

    def __init__(self, scenario: Settings, genome: Genome | None = None) -> None:
        if genome:
            self.genome = genome
        self.scenario, self.traits = scenario, [trait.name for trait in scenario.traits]
        self._check_names()
        self.uses = list(self._uses()) if has_formulas(scenario) else []
        self.names = {name for use in self.uses for name in use.names}

    def of(self, role: str) -> list[Use]:
        return [use for use in self.uses if use.role == role]

    @functools.cached_property
    def genome(self) -> Genome:
        return Genome(self.scenario)

    def selected(self, selection: Selection) -> Node | None:
        """A plain tree that is 1 for the seals selected, in any year; None if all are."""
        parts: list[Node] = []
        if selection.places():
            parts.append(self.at(Name("colony"), selection.places()))
        if selection.sex != "both":
            parts.append(call("==", Name("sex"), SEXES.index(selection.sex)))
        if selection.age is not None:
            spans = [
                call("and", call("<=", first, Name("age")), call("<=", Name("age"), min(last, FOREVER)))
                for first, last in ranges(selection.age)
            ]
            parts.append(joined("or", spans))
        return joined("and", parts) if parts else None

    def at(self, colony: Node, places: Sequence[str]) -> Node:
        colonies = enumerate(self.scenario.colonies)
        return joined("or", [call("==", colony, i) for i, c in colonies if {c.name, c.region} & {*places}])

    def _check_names(self) -> None:
        scenario = self.scenario
        taken = dict.fromkeys((*OWN, "year", "total", *PARENTS), "formulas already have that name")
        given: list[tuple[str, Location]] = [(t, ["traits", i, "name"]) for i, t in enumerate(self.traits)]
        given += [
            (name, [key, name]) for key in ("parameters", "covariates") for name in getattr(scenario, key)
        ]
        for name, location in given:
            stored = name in _COLUMNS or name.startswith("_") or (name == "quality" and scenario.quality)
            if why := taken.get(name) or (location[0] == "traits" and stored and "seals already have one"):
                raise Fault(f"'{name}' is taken: {why}. Choose another", *location)
            taken[name] = f"it is also among the {location[0]}"
        named = Counter(effect.name for effect in scenario.effects)
        for i, effect in enumerate(scenario.effects):
            if effect.name and named[effect.name] > 1:
                raise Fault(f"'{effect.name}' is used twice. Give each its own name", "effects", i, "name")

    def _uses(self) -> Iterator[Use]:
        scenario, everyone, earlier = self.scenario, Selection(), Counter[str]()
        for i, trait in enumerate(scenario.traits):
            for role in ("founder", "birth", "yearly"):
                part = "founder" if role == "birth" and trait.birth is None else role
                if (text := getattr(trait, part)) is not None:
                    known = self.traits if role == "yearly" else self.traits[:i]
                    place = ("traits", i, part), f"traits.{trait.name}.{part}"
                    yield self._use(role, *place, text, f"{role} {trait.name}", known, everyone)
        for i, effect in enumerate(scenario.effects):
            part, text = ("logit", effect.logit) if effect.factor is None else ("factor", effect.factor)
            assert text is not None
            earlier[effect.on] += not effect.name
            stream = f"effect on {effect.on} {effect.name or earlier[effect.on]}"
            place = ("effects", i, part), f"effects.{effect.name or i + 1}.{part}"
            yield self._use(effect.on, *place, text, stream, self.traits, effect)
        causes = Counter(entry.cause for entry in scenario.removals)
        for i, entry in enumerate(scenario.removals):
            earlier[cause := f"rate of {entry.cause}"] += 1
            if isinstance(entry.rate, str):
                label = entry.cause if causes[entry.cause] == 1 else i + 1
                place = ("removals", i, "rate"), f"removals.{label}.rate"
                yield self._use(
                    "removal", *place, entry.rate, f"{cause} {earlier[cause]}", self.traits, entry
                )

    def _use(
        self,
        role: str,
        location: Location,
        key: str,
        text: float | str,
        stream: str,
        traits: list[str],
        selection: Selection,
    ) -> Use:
        try:
            tree = _Rewriter(self, role, text, stream, traits).number(tree_of(text))
        except ExpressionError as error:
            raise Fault(str(error), *location) from None
        return Use(role, location, key, text, tree, selection)


class _Rewriter:
    def __init__(self, formulas: Formulas, role: str, text: float | str, stream: str, traits: list[str]):
        self.formulas, self.scenario = formulas, formulas.scenario
        self.role, self.text, self.stream, self.traits = role, str(text), stream, traits
        drawing = (node for node in walk(tree_of(text)) if isinstance(node, Call) and node.function in DRAWS)
        self.draws = sorted({node.at for node in drawing})
        self.sharing = 0

    def fault(self, problem: str, node: Node) -> ExpressionError:
        return ExpressionError(problem, self.text, node.at)

    def number(self, node: Node) -> Node:
        match node:
            case Number(value):
                return Number(float(value))
            case Text():
                raise self.fault("text can only be compared with sex, colony, region or marking.", node)
            case Name():
                return self.name(node)
            case Unary(operator, operand):
                return call("*", -1, self.number(operand)) if operator == "-" else self.falsehood(operand)
            case Binary("==" | "!=" as sign, left, right) if self.kind(left) or self.kind(right):
                same = self.same(*((left, right) if self.kind(left) else (right, left)))
                return same if sign == "==" else call("==", same, 0)
            case Binary("**", left, Number(2)):
                return call("square", self.number(left))
            case Binary(">" | ">=" as sign, left, right):
                return call(sign.replace(">", "<"), self.number(right), self.number(left))
            case Binary(sign, left, right):
                return call(sign, self.number(left), self.number(right))
        return self.function(node)

    def falsehood(self, node: Node) -> Node:
        return call("==", self.number(node), 0)

    def function(self, node: Call) -> Node:
        name = node.function
        if whose(name)[1] in GENETIC:
            return self.genetic(node)
        if name in SHARING:
            before, self.sharing = self.sharing, SHARING[name]
            inner, self.sharing = self.number(node.arguments[0]), before
            return inner
        arguments = [self.number(argument) for argument in node.arguments]
        if name in DRAWS:
            stream = Text(f"{self.stream}, draw {self.draws.index(node.at) + 1}")
            return call(name, stream, self.sharing, *arguments)
        if name == "clip":
            return call("min", call("max", *arguments[:2]), arguments[2])
        return joined(name, arguments) if name in ("min", "max") else call(name, *arguments)

    def owner(self, name: str, node: Node) -> tuple[str, str]:
        """The prefix that says whose it is, and the rest."""
        parent, own = whose(name)
        if parent and self.role != "birth":
            problem = f"only a trait's `birth` formula can use the {PARENTS[parent - 1]}."
            raise self.fault(f"{problem} To use her value later, pass it on in a trait.", node)
        return name.removesuffix(own), own

    def name(self, node: Name) -> Node:
        scenario, (prefix, name) = self.scenario, self.owner(node.name, node)
        name = name.removeprefix("parameters.") if name.partition(".")[2] in scenario.parameters else name
        general = ("year", *NUMBERS, *scenario.parameters, *scenario.covariates)
        if name not in (*OWN, *self.formulas.traits, *(() if prefix else general)):
            allowed = [prefix + own for own in (*self.formulas.traits, *OWN)] + [*general] * (not prefix)
            hint = "" if prefix else " Or give it a value under [parameters]."
            raise self.fault(unknown("name", node.name, allowed) + hint, node)
        if name in NAMED:
            example = self.choices(NAMED[name])[:1] or ["North"]
            raise self.fault(f"{name} is not a number. Compare it, as in {name} == '{example[0]}'.", node)
        if name in self.formulas.traits and name not in self.traits and not prefix:
            remedy = f"Use mother.{name} or father.{name}, or list" if self.role == "birth" else "List"
            raise self.fault(f"{name} has no value yet. {remedy} it before the trait that uses it.", node)
        if self.role == "founder" and name in (*NUMBERS, *BREEDING):
            raise self.fault(f"{name} is not known for founders. Use it in `birth` or `yearly`.", node)
        if name in SEXES:
            return call("==", Name(f"{prefix}sex"), FEMALE if name == "female" else MALE)
        if name == "heterozygosity":
            if not scenario.loci:
                raise self.fault("heterozygosity needs loci. Add [[loci]].", node)
            each = [call("!=", *self.alleles(prefix, i)) for i in range(len(scenario.loci))]
            return call("/", joined("+", each), len(each))
        return Name(prefix + name)

    @staticmethod
    def kind(node: Node) -> str | None:
        return NAMED.get(whose(node.name)[1]) if isinstance(node, Name) else None

    def choices(self, kind: str) -> list[str]:
        regions = list(dict.fromkeys(colony.region for colony in self.scenario.colonies if colony.region))
        places = {"colony": self.scenario.colony_names + regions, "region": regions}
        return list((places | {"sex": SEXES, "marking": LABELS["marking"]})[kind])

    def coded(self, node: Node) -> Name:
        assert isinstance(node, Name)
        prefix, name = self.owner(node.name, node)
        return Name(prefix + name.replace("region", "colony"))

    def same(self, name: Node, other: Node) -> Node:
        kind = str(self.kind(name))
        choices = self.choices(kind)
        if self.kind(other) == kind != "region":
            return call("==", self.coded(name), self.coded(other))
        if not isinstance(other, Text):
            example = f"{kind} == '{(choices or ['North'])[0]}'"
            raise self.fault(f"compare {kind} with a name in quotation marks, as in {example}.", other)
        if other.value not in choices:
            raise self.fault(unknown(kind, other.value, choices), other)
        if kind in ("colony", "region"):
            return self.formulas.at(self.coded(name), [other.value])
        return call("==", self.coded(name), choices.index(other.value))

    @staticmethod
    def alleles(prefix: str, locus: int) -> list[Name]:
        return [Name(f"{prefix}allele {locus} {copy}") for copy in (0, 1)]

    def genetic(self, node: Call) -> Node:
        (prefix, name), (locus, *rest) = self.owner(node.function, node), node.arguments
        loci = [one.name for one in self.scenario.loci]
        if not isinstance(locus, Text):
            raise self.fault("name a locus in quotation marks, as in copies('Pv9', 1).", locus)
        if locus.value not in loci:
            raise self.fault(unknown("locus", locus.value, loci), locus)
        alleles = self.alleles(prefix, position := loci.index(locus.value))
        if name == "heterozygous":
            return call("!=", *alleles)
        genome = self.formulas.genome
        size = rest[0].value + genome.shift[position] if isinstance(rest[0], Number) else 0
        if size <= 0 or not (rungs := np.flatnonzero(genome.sizes[position] == size)).size:
            labels = ", ".join(map(str, self.scenario.loci[position].labels[:40]))
            raise self.fault(f"{locus.value} has no such allele. Choose from: {labels}.", rest[0])
        return call("+", *(call("==", allele, int(rungs[0])) for allele in alleles))
