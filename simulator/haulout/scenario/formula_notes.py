"""What a scenario's formulas and processes imply that their author may not expect."""

from collections.abc import Iterator

from haulout.scenario.covariates import idle_covariates
from haulout.scenario.hypotheses import processes_used
from haulout.scenario.language import DRAWS
from haulout.scenario.rates import Rates
from haulout.scenario.schema import Scenario
from haulout.scenario.selection import covers
from haulout.scenario.vocabulary import NUMBERS, Formulas, Use
from sealstats.expressions import Call, Number, walk

_VITAL = ("survival", "fecundity")


def changes_vital_rates(scenario: Scenario) -> bool:
    """Whether something unknown to the Leslie matrix bears on survival or fecundity."""
    return any(effect.on in _VITAL for effect in scenario.effects)


def feels_crowding(scenario: Scenario) -> bool:
    """Whether formulas may give a density dependence of their own."""
    return changes_vital_rates(scenario) and any(name in NUMBERS for name in Formulas(scenario).names)


def formula_notes(scenario: Scenario) -> Iterator[str]:
    standing = [e.on for e in scenario.effects if e.on in _VITAL and covers(e.year, scenario.start_year)]
    if standing:
        limited = any(colony.pup_capacity or colony.capacity for colony in scenario.colonies)
        yield (
            f"The starting ages{', the capacities' * limited} and any Leslie matrix come from the rates as "
            f"written, without the effects on {' and '.join(dict.fromkeys(standing))}. If these shift the "
            f"average rate in ordinary years, numbers will drift{' from capacity' * limited}: "
            "judge them against a run without the effects."
        )
    if scenario.processes:
        yield processes_used([process.name for process in scenario.processes])


def idle_formulas(scenario: Scenario, rates: Rates) -> Iterator[tuple[str, str]]:
    """The dotted key of each setting that never acts, and why."""
    formulas = Formulas(scenario)
    for section in ("parameters", "covariates") if not scenario.processes else ():
        for name in getattr(scenario, section):
            if name not in formulas.names:
                yield f"{section}.{name}", "no formula uses it"
    yield from idle_covariates(formulas, rates)
    for use in formulas.uses:
        if use.location[0] == "effects" and (why := _idle_effect(use, scenario, rates)):
            yield use.key.rpartition(".")[0], why


def _idle_effect(use: Use, scenario: Scenario, rates: Rates) -> str | None:
    chosen = use.selection
    if use.role == "leaving" and scenario.movement.rule == "none" and not scenario.dispersal:
        return "it changes the chance of leaving, and there is no [movement] or [dispersal] to give one"
    if use.role == "catchability" and not (scenario.photo_id or scenario.summer_photo_id):
        return "no photographs are taken"
    if use.role in ("siring", "catchability") and chosen.age is None and chosen.sex != "female":
        shared = {"year", "colony", *NUMBERS, *scenario.parameters, *scenario.covariates}
        draws = [node for node in walk(use.tree) if isinstance(node, Call) and node.function in DRAWS]
        alike = shared >= {*use.names} and all(node.arguments[1] != Number(0) for node in draws)
        if alike and use.role == "siring" and use.tree != Number(0):
            return (
                "it is the same for every male of a colony, and only their relative weights count (unless 0)"
            )
        if alike and use.role == "catchability" and chosen.sex == "both" and not scenario.summer_photo_id:
            return (
                "it is the same for every seal of a colony, and the number of photographs is fixed (unless 0)"
            )
    if use.role in _VITAL:
        given = getattr(scenario, "survival" if use.role == "survival" else "breeding")
        usual = getattr(rates, use.role)()[rates.mask(chosen.places(), chosen.sex, chosen.age)]
        if not usual.size or any(row.year is not None for row in given.table):
            return None
        if not usual.any():
            return f"the {use.role} of every seal that it selects is 0"
        crowded = scenario.density.acts_on.endswith(use.role) and rates.beta.any()
        if use.location[-1] == "logit" and {*usual.tolist()} <= {0, 1} and not crowded:
            return f"no logit can move a {use.role} of 1. Use `factor`"
    return None
