"""A scenario's `[[effects]]`, and removals whose rate is a formula.

All the logits on one chance are added, and the result is then multiplied by all the factors. So the order in
which effects are listed does not matter, and only the chance that comes out must lie within 0 to 1.
"""

import functools
import math

import numpy as np

from haulout.engine.formulas import machine
from haulout.engine.formulas.faults import Case
from haulout.engine.formulas.program import MULTIPLE, RESISTANCE, USUAL, Program
from haulout.engine.process import Process
from haulout.engine.state.world import World
from haulout.scenario.selection import covers
from haulout.scenario.vocabulary import Use, call, joined
from sealstats.errors import InputError
from sealstats.expressions import Name, Node, Number

_CHANCES = {"survival": "surviving", "fecundity": "having a pup", "leaving": "leaving"}


class Effects(Process):
    """Sets `world.effects` and `world.weights`, which the processes that decide these things consult."""

    varies = ("parameters.*",)

    @staticmethod
    def wanted(world: World) -> bool:
        return bool(world.scenario.effects)

    def __init__(self, world: World) -> None:
        super().__init__(world)
        for on in dict.fromkeys(effect.on for effect in world.scenario.effects):
            if on in _CHANCES:
                world.effects[on] = OnChance(world, on).select
            else:
                world.weights[on] = OnWeight(world, on).weights


class _Combined:
    """The effects on one thing."""

    def __init__(self, world: World, on: str) -> None:
        self.world, self.on, self.uses = world, on, world.plan.formulas.of(on)
        self.after_ageing = on not in ("survival", "catchability")
        self.programs: dict[tuple[object, ...], Program] = {}

    def in_force(self) -> list[Use]:
        return [use for use in self.uses if covers(use.selection.year, self.world.year)]

    def own(self, use: Use) -> Node:
        """Its formula for the seals that it selects, and no change for the rest."""
        selected = self.world.plan.formulas.selected(use.selection)
        return use.tree if selected is None else call("ifelse", selected, use.tree, float(_is_factor(use)))

    def factor_and_logit(self, uses: list[Use]) -> tuple[Node, Node | None]:
        factors = [self.own(use) for use in uses if _is_factor(use)]
        logits = [self.own(use) for use in uses if not _is_factor(use)]
        if len(factors) > 1:  # or two negative ones would pass for a positive
            factors = [call("unsigned", factor) for factor in factors]
        return joined("*", factors or [Number(1.0)]), joined("+", logits) if logits else None

    def blamed(self, uses: list[Use], place: int) -> tuple[Case, list[Use]]:
        """Her case, and the effects that act on her. It raises if one of them is impossible by itself."""
        case, formulas = (
            Case(self.world, place, self.world.year, after_ageing=self.after_ageing),
            self.world.plan.formulas,
        )
        acting = [use for use in uses if (who := formulas.selected(use.selection)) is None or case.value(who)]
        for use in acting:
            value = case.value(use.tree)
            if math.isnan(value) or (_is_factor(use) and not 0 <= value < math.inf):
                raise case.impossible(use, "a finite number, 0 or more")
        return case, acting


def _is_factor(use: Use) -> bool:
    return use.location[-1] == "factor"


class OnChance(_Combined):
    def select(self, process: str, table: np.ndarray, resistance: np.ndarray) -> np.ndarray | None:
        """As `World.select`; None in a year when no effect is in force."""
        if not (uses := self.in_force()):
            return None
        key = (*(use.key for use in uses), resistance.size > 0)
        if key not in self.programs:
            program = Program(self.world, after_ageing=self.after_ageing)
            trees = self._trees(uses, resistance.size > 0)
            self.programs[key] = program.selecting(*trees, Number(1.0), of_escape=self.on == "survival")
        given = {USUAL: np.minimum(table, 1), RESISTANCE: resistance}
        places, faulty = self.programs[key].run(self.world.year, process=process, given=given)
        if faulty is not None:
            raise self._error(uses, faulty, given)
        return places

    def _trees(self, uses: list[Use], resisted: bool) -> tuple[Node, Node]:
        """The chance, of a death in the case of survival, before any factor; and the factor."""
        factor, logit = self.factor_and_logit(uses)
        divisors: list[Node] = [Name(RESISTANCE)] * resisted
        if logit is not None:
            divisors.append(call("exp", logit if self.on == "survival" else call("*", -1, logit)))
        return call("resist", Name(USUAL), joined("*", divisors)) if divisors else Name(USUAL), factor

    def _error(self, uses: list[Use], place: int, given: dict[str, np.ndarray]) -> InputError:
        case, acting = self.blamed(uses, place)
        usual, factor = (case.value(tree, given) for tree in self._trees(uses, given[RESISTANCE].size > 0))
        usual = 1 - usual if self.on == "survival" else usual
        acting = list(filter(_is_factor, acting)) or acting
        outcome = f"make{'s' * (len(acting) == 1)} the chance of {_CHANCES[self.on]} {usual * factor:.6g}"
        remedy = "A chance must lie within 0 to 1. Bound the factor with min, or use `logit` in its place."
        return case.error(acting, f"{outcome} ({usual:.6g} times {factor:.6g})", remedy)


class OnWeight(_Combined):
    _all = np.empty(0)

    def weights(self, places: np.ndarray) -> np.ndarray | None:
        """Those of the seals at these places; None in a year when no effect is in force."""
        world = self.world
        if not (uses := self.in_force()):
            return None
        if (key := tuple(use.key for use in uses)) not in self.programs:
            factor, logit = self.factor_and_logit(uses)
            tree = factor if logit is None else call("exp", logit)
            tree = call("*", factor, tree) if logit is not None and factor != Number(1) else tree
            self.programs[key] = Program(world, after_ageing=self.after_ageing).storing(tree, checked=False)
        if self._all.size < world.seals.end:
            self._all = np.empty(world.seals.end + world.seals.end // 4)
        self.programs[key].run(world.year, into=self._all)
        weights = self._all.take(places)
        if weights.size and not 0 <= weights.min() <= weights.max() <= machine.LARGEST:
            case, acting = self.blamed(uses, places[~((weights >= 0) & (weights <= machine.LARGEST))][0])
            raise case.error(acting, "makes a weight too large to use", "Bound it with min or clip.")
        return weights


class RemovalRate:
    """The rate of one entry of `removals`."""

    def __init__(self, world: World, entry: int) -> None:
        self.world, self._entry = world, entry
        self._use = next(use for use in world.plan.formulas.of("removal") if use.location[1] == entry)

    @functools.cached_property
    def _program(self) -> Program:
        selected = self.world.plan.formulas.selected(self._use.selection) or Number(1.0)
        return Program(self.world).selecting(selected, self._use.tree, Name(MULTIPLE))

    def select(self, process: str, year: int) -> np.ndarray:
        multiple = self.world.plan.each(lambda own: own.removals[self._entry].multiplier)
        places, faulty = self._program.run(
            year, process=process, given={MULTIPLE: multiple.reshape(-1, 1, 1, 1)}
        )
        if faulty is not None:
            raise Case(self.world, faulty, year).impossible(self._use, "a chance, from 0 to 1")
        return places
