"""From the trials of a design to its result."""

import datetime
from collections import Counter
from typing import Any

import pandas as pd

from haulout.studies.design import advice, cautions, in_hand
from haulout.studies.design.ledger import Cell, Ledger
from haulout.studies.design.plan import Plan
from haulout.studies.design.protocols import all_places
from haulout.studies.design.proving import Outcome
from haulout.studies.design.resighting import Resighting
from haulout.studies.design.result import DesignResult
from haulout.studies.design.schedule import schedule
from haulout.studies.design.scoring import holds, shortfall
from haulout.studies.design.search import front
from haulout.studies.estimators.trial import TRIAL


def summarise(
    plan: Plan,
    outcome: Outcome,
    failures: Counter[tuple[int, str]],
    resighting: Resighting | None,
    so_far: in_hand.InHand | None,
) -> DesignResult:
    chosen, fresh, searched = outcome.recommended, outcome.fresh, outcome.searched
    protocol = plan.protocols[chosen.protocol]
    best = _best_estimators(plan, searched)
    protocols = pd.DataFrame(_row(plan, searched, cell) for cell in best)
    finalists, main = outcome.finalists, plan.study.goals[0]
    shortfalls = [shortfall(searched.scores(best[at])[0], main) for at in finalists]
    protocols["finalist"] = protocols.index.isin(finalists)
    protocols["on_front"] = protocols.index.isin(
        [finalists[at] for at in front(protocols.cost.to_numpy()[finalists], shortfalls)]
    )
    leading = cautions.leading(plan, outcome, resighting)
    recommended = _row(plan, fresh, chosen) | {"meets_target": outcome.met}
    conditions = _conditions(plan, outcome)
    targets = len(plan.study.goals)
    return DesignResult(
        finding=advice.finding(
            plan, outcome, [brief for brief, _ in leading], in_hand.headline(plan, so_far)
        ),
        recommended=recommended | {"settings": protocol.settings(plan.study.summer)},
        target_met=outcome.met,
        protocols=protocols,
        confirmation=pd.DataFrame(
            _row(plan, fresh, cell) for cell in sorted(fresh.trials) if not cell.stress
        ),
        failures=pd.DataFrame(
            [(at + 1, cause, count) for (at, cause), count in sorted(failures.items())],
            columns=["protocol", "cause", "fits"],
        ),
        estimates=_estimates(plan, outcome, [best[at] for at in finalists]),
        warnings=[
            *(whole for _, whole in leading),
            *cautions.of_calendar(plan, protocol, datetime.date.today()),
            *plan.warnings,
            *cautions.cautions(plan, outcome, failures),
        ],
        plan=plan,
        unstressed=conditions.iloc[:targets],
        stresses=conditions.iloc[targets:].reset_index(drop=True),
        leaders=_leaders(plan, outcome),
        schedule=schedule(plan, protocol),
        instructions=advice.instructions(plan, chosen),
        analysis=advice.analysis_step(plan, chosen),
        safety=advice.safety(plan, outcome),
        safety_cost=protocol.cost - plan.protocols[outcome.trusting.protocol].cost
        if outcome.trusting
        else None,
        next_step=advice.next_step(plan, outcome),
        resighting=resighting,
        in_hand=in_hand.in_words(plan, so_far),
    )


def _best_estimators(plan: Plan, searched: Ledger) -> list[Cell]:
    """For each protocol, the estimator that did best among those that it kept longest."""

    def merit(cell: Cell) -> tuple[int, bool, float]:
        return -searched.replicates(cell), not searched.holds(cell), searched.strain(cell)

    every = range(len(plan.protocols))
    return [min((Cell(at, method) for method in plan.study.estimators), key=merit) for at in every]


def _described(plan: Plan, cell: Cell) -> dict[str, Any]:
    protocol = plan.protocols[cell.protocol]
    everywhere = len(protocol.places) == len(all_places(plan.study, plan.scenario)) > 1
    return {
        "protocol": cell.protocol + 1,
        "places": "all" if everywhere else ", ".join(protocol.places),
        "seasons": len(protocol.years),
        "years": advice.year_span(protocol.years),
        "visits": protocol.visits,
        "days": ", ".join(map(str, protocol.days)),
        "photographs": sum(protocol.photographs),
        "sides": protocol.sides if protocol.places and plan.has_sides else "",
        "strictness": protocol.strictness,
        "candidates": protocol.candidates or 0,
        "pup_counts": len(protocol.counts),
        "estimator": cell.estimator,
        "cost": protocol.cost,
    }


def _row(plan: Plan, ledger: Ledger, cell: Cell) -> dict[str, Any]:
    return _described(plan, cell) | ledger.scores(cell)[0] | {"meets_target": ledger.holds(cell)}


def _conditions(plan: Plan, outcome: Outcome) -> pd.DataFrame:
    rows = []
    for at, stress in enumerate(plan.stresses):
        every = outcome.fresh.scores(outcome.recommended.under(at))
        for target, scores in zip(plan.study.goals, every, strict=True):
            named = {"name": stress.name, "meaning": stress.meaning, "target": target.quantity}
            rows.append(named | scores | {"target_met": holds(scores, target)})
    return pd.DataFrame(rows)


def _leaders(plan: Plan, outcome: Outcome) -> pd.DataFrame:
    rows = []
    for cell, broken in outcome.leaders.items():
        ledger, last = outcome.evidence(cell), cell.under(len(plan.stresses) - 1)
        names = [plan.stresses[at].name for at in broken if at]
        worst = max(ledger.scores(cell.under(at))[0]["margin"] for at in range(len(plan.stresses)))
        verdict = {"fails_unstressed": 0 in broken, "broken_by": ", ".join(names), "worst_margin": worst}
        verdict |= {"replicates": ledger.replicates(last)}
        state = {"fresh": ledger is outcome.fresh, "recommended": cell == outcome.recommended}
        rows.append(_described(plan, cell) | verdict | state)
    return pd.DataFrame(rows)


def _estimates(plan: Plan, outcome: Outcome, finalists: list[Cell]) -> pd.DataFrame:
    parts = []
    checked = [cell for cell in outcome.fresh.trials if not cell.stress]
    for ledger, cells in ((outcome.searched, finalists), (outcome.fresh, checked)):
        for cell in cells:
            for target, values in zip(plan.study.goals, ledger.trials[cell].swapaxes(0, 1), strict=True):
                trials = pd.DataFrame(values, columns=TRIAL)
                labels = {"protocol": cell.protocol + 1, "replicate": trials.index + ledger.first}
                labels |= {
                    "fresh": ledger is outcome.fresh,
                    "estimator": cell.estimator,
                    "target": target.quantity,
                }
                parts.append(pd.DataFrame(labels).join(trials))
    return pd.concat(parts).sort_values(["protocol", "fresh"], kind="stable", ignore_index=True)
