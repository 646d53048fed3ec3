"""Saying which formula gave an impossible value, in which year, and to which seal."""

import math

import numpy as np

from haulout.engine.formulas.program import Program
from haulout.engine.state.layout import SPAN
from haulout.engine.state.world import Newcomers, World
from haulout.scenario.language import DRAWS
from haulout.scenario.photo_id import LABELS
from haulout.scenario.view import SEXES
from haulout.scenario.vocabulary import Use, whose
from sealstats.errors import InputError
from sealstats.expressions import Call, Name, Node, names_in, walk

_DRAWS_NEED = {
    "bernoulli": "a chance from 0 to 1",
    "uniform": "its lower end first",
    "normal": "an SD of 0 or more",
    "lognormal": "an SD of 0 or more",
    "binomial": "a whole number of trials and a chance from 0 to 1",
}


class Case:
    """One seal for whom something could not be worked out."""

    def __init__(
        self,
        world: World,
        place: int,
        year: int,
        *,
        after_ageing: bool = False,
        pups: Newcomers | None = None,
    ) -> None:
        self.world, self.place, self.year, self._after_ageing, self._pups = (
            world,
            place,
            year,
            after_ageing,
            pups,
        )
        self.replicate = int(world.seals.replicate(np.array(place)))

    def value(self, tree: Node, given: dict[str, np.ndarray] | None = None) -> float:
        """The tree's value for her, even if it is one that could not be stored."""
        program = Program(self.world, after_ageing=self._after_ageing).storing(tree, checked=False)
        values, spans = np.empty(self.world.seals.end), [(self.replicate, self.place, self.place + 1)]
        program.run(self.year, np.array(spans, SPAN), into=values, pups=self._pups, given=given or {})
        return float(values[self.place])

    def error(self, uses: list[Use], outcome: str, remedy: str) -> InputError:
        """`outcome` completes the sentence that begins with the keys."""
        keys = " and ".join(f'{use.key} = "{" ".join(str(use.text).split())}"' for use in uses)
        return self.world.error(
            self.replicate, f"In {self.year}, {keys} {outcome} for {self._seal(uses)}. {remedy}"
        )

    def impossible(self, use: Use, needed: str) -> InputError:
        """For a formula whose own value is at fault."""
        if not math.isnan(value := self.value(use.tree)):
            return self.error(
                [use], f"gives {value:.6g}", f"It must be {needed}: bound it with min, max or clip."
            )
        remedy = (
            "Look for a division of 0 by 0, the log or root of a negative number, or a missing covariate."
        )
        for node in reversed(list(walk(use.tree))):
            if isinstance(node, Call) and node.function in DRAWS and math.isnan(self.value(node)):
                given = [self.value(argument) for argument in node.arguments[2:]]
                if not any(map(math.isnan, given)):
                    needs = _DRAWS_NEED.get(node.function, "positive values")
                    shown = " and ".join(f"{value:.6g}" for value in given)
                    remedy = f"{node.function} needs {needs}, and was given {shown}."
                    break
        return self.error([use], "is not a number", remedy)

    def _seal(self, uses: list[Use]) -> str:
        seals, colonies = self.world.seals, self.world.scenario.colony_names
        ids, age, sex, colony = (seals[name][self.place] for name in ("id", "age", "sex", "colony"))
        words = {"sex": SEXES, "colony": colonies, "natal_colony": colonies, "marking": LABELS["marking"]}
        values = []
        for name in dict.fromkeys(name for use in uses for name in names_in(use.tree)):
            own = whose(name)[1]
            if name not in ("age", "sex", "colony", "year") and not own.startswith("allele "):
                value = self.value(Name(name))
                values.append(f"{name} = {words[own][int(value)] if own in words else format(value, '.6g')}")
        having = f", with {', '.join(values)}" if values else ""
        return f"seal {ids} ({SEXES[sex]}, aged {age}, at {colonies[colony]}{having})"
