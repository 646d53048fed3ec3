"""What the seasons so far already give, with no new fieldwork."""

from typing import NamedTuple

from haulout.studies.design import advice
from haulout.studies.design.ledger import IN_HAND, Cell, Ledger, Scores
from haulout.studies.design.plan import Plan
from haulout.studies.design.scoring import miscovers


class InHand(NamedTuple):
    """`scores` are for each target, without stress. `broken` has the stresses under which a target is missed;
    they are tried only if it `holds` without any."""

    cell: Cell
    scores: list[Scores]
    holds: bool
    broken: list[int]


def assess(plan: Plan, ledger: Ledger) -> InHand | None:
    """With the estimator that does best. Only a team's own catalogue is in hand."""
    if not plan.catalogue or len(plan.earlier) < 2:
        return None
    cells, stresses = (
        [Cell(IN_HAND, method) for method in plan.study.estimators],
        range(1, len(plan.stresses)),
    )
    ledger.extend(cells, plan.study.replicates, "The seasons so far")
    passing = [cell for cell in cells if ledger.has_threshold and ledger.holds(cell)]
    stressed = [cell.under(at) for cell in passing for at in stresses]
    ledger.extend(stressed, plan.study.replicates, "The seasons so far, under stress")
    broken = {cell: [at for at in stresses if not ledger.holds(cell.under(at))] for cell in passing}
    best = min(passing or cells, key=lambda cell: (len(broken.get(cell, ())), ledger.strain(cell)))
    return InHand(best, ledger.scores(best), bool(passing), broken.get(best, []))


def headline(plan: Plan, found: InHand | None) -> str:
    """For the finding, if the target is met already."""
    if not found or not found.holds:
        return ""
    goals, stresses = plan.study.goals, len(plan.stresses) - 1
    what = "the targets" if len(goals) > 1 else f"the target ({advice.result(found.scores[0], goals[0])})"
    if found.broken:
        return (
            f"Your catalogue already meets {what}, but not under {advice.some_stresses(plan, found.broken)}."
        )
    return (
        f"Your catalogue already meets {what}{' under every stress' * bool(stresses)}, without new fieldwork."
    )


def in_words(plan: Plan, found: InHand | None) -> str:
    if not found:
        return ""
    study = plan.study
    each = [
        f"{advice.result(scores, target)} for {advice.subject(target, study.summer)}"
        + f" in {plan.earlier[-1]}" * target.is_number
        + f" (with 95% intervals right in only {scores['coverage']:.0%} of studies)" * miscovers(scores)
        for scores, target in zip(found.scores, study.goals, strict=True)
    ]
    text = (
        f"With no new fieldwork, catalogues like yours ({advice.year_span(plan.earlier)}) give "
        f"{advice.listed(each)}, by {advice.analysis(study, found.cell.estimator)}."
    )
    if not found.holds:
        return text + " That is not enough." * all(goal.precision or goal.power for goal in study.goals)
    if found.broken:
        names = advice.listed([plan.stresses[at].name for at in found.broken])
        return f"{text} That is enough, except under {names}."
    return f"{text} That is enough{', under every stress too' * (len(plan.stresses) > 1)}."
