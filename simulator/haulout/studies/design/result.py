"""The result of a design study, as tables and files."""

import io
import json
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

import haulout
from haulout.results.folder import write_whole
from haulout.studies.design import advice
from haulout.studies.design.plan import Plan
from haulout.studies.design.protocols import all_places
from haulout.studies.design.scoring import TRIAL, meets, score, shortfall
from haulout.studies.design.search import Outcome, front
from sealstats.formats.table import write_csv

RECORD = "design.json"
FORMAT, VERSION = "haulout-design", 1


@dataclass
class DesignResult:
    """Protocols are numbered from 1, cheapest first. A column NAME_se is the Monte Carlo error of NAME."""

    finding: str
    """The recommendation in plain words."""
    recommended: dict[str, Any]
    """Its row of `confirmation`, with its `settings` as a scenario would give them."""
    target_met: bool
    """If false, `recommended` is only the closest."""
    protocols: pd.DataFrame
    """Every affordable protocol, as scored in the search. Only a `finalist` had every replicate."""
    confirmation: pd.DataFrame
    """The leading protocols, scored again on fresh populations."""
    failures: pd.DataFrame
    """For each protocol and cause, the fits that gave no estimate."""
    estimates: pd.DataFrame
    """Every estimate of the finalists, with its limits and the truth."""
    warnings: list[str]
    _plan: Plan = field(repr=False)

    def summary(self) -> dict[str, Any]:
        return {
            "name": self._plan.name,
            "seed": self._plan.scenario.seed,
            "budget": self._plan.study.budget,
            "over_budget": self._plan.over_budget,
            "finding": self.finding,
            "target_met": self.target_met,
            "recommended": self.recommended,
            "warnings": self.warnings,
            "protocols": self.protocols,
            "confirmation": self.confirmation,
            "failures": self.failures,
        }

    def write(self, folder: Path, report: bool = True) -> None:
        """The record comes last, so that its presence means the folder is whole."""
        for name in ("protocols", "confirmation", "failures", "estimates"):
            write_csv(getattr(self, name), text := io.StringIO())
            write_whole(folder / f"{name}.csv", text.getvalue())
        if report:
            from haulout.studies.design.page import design_page

            design_page(self, self._plan).write(folder)
        else:
            (folder / "report.html").unlink(missing_ok=True)  # it would be of another study
        record = {"format": FORMAT, "version": VERSION, "haulout": haulout.__version__}
        record |= {key: value for key, value in self.summary().items() if not isinstance(value, pd.DataFrame)}
        record["recommended"] = json.loads(pd.Series(self.recommended).to_json())  # with null for NaN
        record["study"] = self._plan.study.model_dump(mode="json", exclude_none=True)
        record["scenario"] = self._plan.scenario.model_dump(mode="json", exclude_none=True)
        write_whole(folder / RECORD, json.dumps(record, indent=1) + "\n")


def summarise(plan: Plan, outcome: Outcome, failures: Counter[tuple[int, str]]) -> DesignResult:
    study, target, chosen = plan.study, plan.study.target, outcome.recommended
    scores = [score(trials, target) for trials in outcome.trials]
    fresh = {at: score(trials, target) for at, trials in sorted(outcome.fresh.items())}
    protocols = pd.DataFrame(_row(plan, at, scored) for at, scored in enumerate(scores))
    finalists = outcome.finalists
    edge = front(protocols.cost.to_numpy()[finalists], [shortfall(scores[at], target) for at in finalists])
    protocols["finalist"] = protocols.index.isin(finalists)
    protocols["on_front"] = protocols.index.isin([finalists[at] for at in edge])

    before, after = advice.verdict(study, chosen + 1, scores[chosen], fresh[chosen], outcome.met)
    finding = f"{before} {advice.instructions(study, plan.scenario, plan.protocols[chosen])} {after}"
    if (cheapest := min(fresh)) < chosen and meets(scores[cheapest], target):
        finding += (
            f" Protocol {cheapest + 1}, for {study.money(protocols.cost[cheapest])}, passed the search but "
            f"not on the fresh populations, where it gave {advice.result(fresh[cheapest], target)}."
        )
    if outcome.best != chosen:
        finding += (
            f" The search's best at any cost within the budget was protocol {outcome.best + 1}, for "
            f"{study.money(protocols.cost[outcome.best])}, with {advice.result(fresh[outcome.best], target)}."
        )
    recommended = _row(plan, chosen, fresh[chosen]) | {"meets_target": outcome.met}
    truth = float(outcome.fresh[chosen][:, -1].mean())
    warnings = advice.cautions(study, plan.scenario, plan.protocols[chosen], fresh[chosen], truth)
    if caution := advice.bad_intervals(study, plan.scenario, chosen + 1, fresh[chosen]):
        warnings.insert(0, caution)
        finding = f"{caution} {finding}" if outcome.met else f"{finding} {caution}"
    if failures:
        causes: Counter[str] = Counter()
        for (_, cause), count in failures.items():
            causes[cause] += count
        fits = sum(map(len, [*outcome.trials, *outcome.fresh.values()]))
        warnings.append(
            f"{failures.total():,} of {fits:,} fits failed, and count against their protocols. "
            f"The commonest cause: {causes.most_common(1)[0][0]}."
        )
    if target.power and (outcome.fresh[chosen][:, -1] == target.null).all():
        warnings.append("In this scenario the null value is true, so the power is a rate of false alarms.")
        finding = f"{warnings[-1]} {finding}"
    return DesignResult(
        finding,
        recommended | {"settings": plan.protocols[chosen].settings(study.summer)},
        outcome.met,
        protocols,
        pd.DataFrame(_row(plan, at, scored) for at, scored in fresh.items()),
        pd.DataFrame(
            [(at + 1, cause, count) for (at, cause), count in sorted(failures.items())],
            columns=["protocol", "cause", "fits"],
        ),
        _estimates(outcome),
        warnings,
        plan,
    )


def _row(plan: Plan, at: int, scores: dict[str, float]) -> dict[str, Any]:
    protocol = plan.protocols[at]
    everywhere = len(protocol.places) == len(all_places(plan.study, plan.scenario)) > 1
    return {
        "protocol": at + 1,
        "places": "all" if everywhere else ", ".join(protocol.places),
        "seasons": len(protocol.years),
        "years": advice.year_span(protocol.years),
        "visits": protocol.visits,
        "days": ", ".join(map(str, protocol.days)),
        "photographs": sum(protocol.photographs),
        "sides": protocol.sides,
        "strictness": protocol.strictness,
        "cost": protocol.cost(plan.study),
        **scores,
        "meets_target": meets(scores, plan.study.target),
    }


def _estimates(outcome: Outcome) -> pd.DataFrame:
    parts = []
    for at in outcome.finalists:
        searched = outcome.trials[at]
        trials = pd.DataFrame([*searched, *outcome.fresh.get(at, ())], columns=TRIAL)
        labels = {"protocol": at + 1, "replicate": trials.index + 1, "fresh": trials.index >= len(searched)}
        parts.append(pd.DataFrame(labels).join(trials))
    return pd.concat(parts, ignore_index=True)
