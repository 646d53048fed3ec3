"""The worlds in which a limit is sought: the one assumed, and each trial's."""

import typing
from collections.abc import Callable
from typing import Any, NamedTuple

from scipy.optimize import brentq

from haulout.pages.wording import setting
from haulout.scenario.document import Document, Fault
from haulout.scenario.founders import growth_rate
from haulout.scenario.holding import holding
from haulout.scenario.keys import dotted, get_key
from haulout.scenario.names import capital, key_name
from haulout.scenario.rates import Rates
from haulout.scenario.schema import Scenario
from haulout.studies.limit.settings import LimitStudy, Standard, Trial
from sealstats.errors import InputError

AS_ASSUMED = "as assumed"


class World(NamedTuple):
    """`scenario` lacks only the value that is being tried."""

    name: str
    differs: str
    scenario: Scenario

    @property
    def label(self) -> str:
        return "Scenario as written" if self.name == AS_ASSUMED else capital(self.name)


class _Usual(NamedTuple):
    """`factors` multiply settings, by dotted key. `afresh` says that the world has always been so."""

    differs: str
    factors: dict[str, float]
    afresh: bool = False
    fixed: dict[str, Any] = {}


def worlds(study: LimitStudy, document: Document, scenario: Scenario) -> tuple[list[World], list[str]]:
    """The worlds, and a sentence for each standard trial that had to be left out."""
    key, held = study.solve.key, holding(scenario, study.hold)
    found = [World(AS_ASSUMED, "the scenario as written", held)]
    # The key may bring its section into being, as quota.recovery_factor does.
    acting = held if getattr(held, key.partition(".")[0], None) else held.changed({key: study.solve.range[1]})
    left_out = []
    every = [Trial(standard=name) for name in typing.get_args(Standard)]
    for position, trial in enumerate(every if study.trials == "standard" else study.trials):
        try:
            found.append(_world(trial, study, scenario, acting))
        except (Fault, InputError) as error:
            if study.trials != "standard" or isinstance(error, InputError):
                raise document.error(["trials", position], str(error)) from None
            if acting.quota or "surveys" not in str(trial.standard):
                why = str(error).removesuffix(". Leave this trial out")
                left_out.append(f"One usual trial is left out: {why}.")
        if found[-1].name in [world.name for world in found[:-1]]:
            raise document.error(
                ["trials", position], f"'{found[-1].name}' is used twice. Give it another name"
            )
    return found, left_out


def _world(trial: Trial, study: LimitStudy, scenario: Scenario, acting: Scenario) -> World:
    usual = _USUAL[trial.standard](acting) if trial.standard else _Usual("", {})
    content = acting.model_dump(mode="json", exclude_none=True)
    solved = set(dotted(content, study.solve.key))
    if any(solved & set(dotted(content, key)) for key in [*usual.factors, *usual.fixed, *trial.set]):
        which = trial.standard or "it"
        raise Fault(f"{which} changes {study.solve.key}, which the study solves for. Leave this trial out")

    def changed(before: Scenario) -> Scenario:
        return before.changed(_scaled(before, content, usual.factors) | usual.fixed).changed(trial.set)

    if trial.hold == "counts" or (usual.afresh and not trial.hold):
        world = holding(changed(scenario), study.hold)
    else:
        world = changed(holding(scenario, trial.hold or study.hold))
    listed = [
        f"without {setting(value)}" if key == "without" else f"{key_name(key, acting)} {setting(value)}"
        for key, value in trial.set.items()
    ]
    differs = ", ".join(filter(None, [usual.differs, *listed]))
    return World(trial.name or (trial.standard or "").replace("-", " ") or differs, differs, world)


def _scaled(scenario: Scenario, content: dict[str, Any], factors: dict[str, float]) -> dict[str, Any]:
    """The changes that multiply some settings of `content`. One that the scenario draws has its draws
    multiplied."""
    drawn = {dotted(content, key)[0]: key for key in scenario.drawn_keys}
    uncertain = {key: given.model_dump(exclude_none=True) for key, given in scenario.uncertain.items()}
    posterior = scenario.posterior.model_dump() if scenario.posterior else {}
    changes: dict[str, Any] = {}
    for key, factor in factors.items():
        if (name := drawn.get(key)) in uncertain:
            given = uncertain[name]
            given |= {part: given[part] * factor for part in ("mean", "sd", "min", "max") if part in given}
            changes["uncertain"] = uncertain
        elif name:
            column = posterior["keys"].index(name)
            for row in posterior["rows"]:
                row[column] *= factor
            changes["posterior"] = posterior
        else:
            value = get_key(content, key) * factor
            changes[key] = round(value) if key.endswith(("count", "interval")) else value
    return changes


def _kills_doubled(scenario: Scenario) -> _Usual:
    keys = [f"removals.{i + 1}.multiplier" for i in range(len(scenario.removals))]
    if not (keys := keys + ["quota.uptake"] * bool(scenario.quota)):
        raise Fault("kills-doubled needs removals or a quota. Leave this trial out")
    return _Usual("twice as many seals are killed as reported", dict.fromkeys(keys, 2))


def _fewer_seals(scenario: Scenario) -> _Usual:
    if scenario.quota:
        return _Usual("surveys report twice the seals that are there", {"quota.survey_bias": 2})
    if scenario.continue_from:
        raise Fault("fewer-seals cannot change the seals of a checkpoint. Leave this trial out")
    factors: dict[str, float] = {}
    for i, colony in enumerate(scenario.colonies, 1):
        keys = [key for key in ("pups", "seals", "pup_capacity", "capacity") if getattr(colony, key)]
        keys += [f"females.{age + 1}" for age in range(len(colony.females))]
        keys += [f"founders.{group + 1}.count" for group in range(len(colony.founders))]
        factors |= {f"colonies.{i}.{key}": 0.5 for key in keys}
        factors |= {f"colonies.{i}.beta": 2} if colony.beta else {}
    limited = any(colony.pup_capacity or colony.capacity or colony.beta for colony in scenario.colonies)
    what = "and its capacity are half of those" if limited else "is half of that"
    return _Usual(f"the population {what} thought", factors, afresh=True)


def _slower_growth(scenario: Scenario) -> _Usual:
    """It lowers the rate that crowding acts on, which leaves a population at capacity just as it was."""
    rates = Rates(scenario)
    if (growth := growth_rate(rates).mean()) <= 1:
        raise Fault("slower-growth needs a population that can grow. Leave this trial out")
    factor = brentq(lambda factor: growth_rate(rates, factor).mean() - (1 + growth) / 2, 1e-9, 1)
    if scenario.density.acts_on == "fecundity":
        keys = ["breeding.fecundity"]
        keys += [f"breeding.table.{i + 1}.value" for i in range(len(scenario.breeding.table))]
    else:
        rows = enumerate(scenario.survival.table, 1)
        keys = ["survival.pup_max", *(f"survival.table.{i}.value" for i, row in rows if row.age in (0, "0"))]
    differs = f"growth when uncrowded is {(growth - 1) / 2:.1%} a year, not {growth - 1:.1%}"
    return _Usual(f"{differs}, through lower {key_name(keys[0])}", dict.fromkeys(keys, factor), afresh=True)


def _rarer_surveys(scenario: Scenario) -> _Usual:
    if not scenario.quota:
        raise Fault("rarer-surveys needs a quota, which surveys set. Leave this trial out")
    return _Usual(
        f"surveys are {2 * scenario.quota.survey_interval} years apart", {"quota.survey_interval": 2}
    )


def _noisier_surveys(scenario: Scenario) -> _Usual:
    if not (quota := scenario.quota):
        raise Fault("noisier-surveys needs a quota, which surveys set. Leave this trial out")
    stated = quota.survey_cv if quota.stated_cv is None else quota.stated_cv
    differs = f"surveys have a CV of {2 * quota.survey_cv:g}, and are thought to have {stated:g}"
    return _Usual(differs, {"quota.survey_cv": 2}, fixed={"quota.stated_cv": stated})


_USUAL: dict[str, Callable[[Scenario], _Usual]] = {
    "kills-doubled": _kills_doubled,
    "fewer-seals": _fewer_seals,
    "slower-growth": _slower_growth,
    "rarer-surveys": _rarer_surveys,
    "noisier-surveys": _noisier_surveys,
}
