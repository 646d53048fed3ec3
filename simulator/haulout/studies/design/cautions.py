"""What a field lead should know about the recommended protocol before relying on it."""

import datetime
from collections import Counter

from haulout.studies.design import advice
from haulout.studies.design.ledger import Scores
from haulout.studies.design.plan import Plan
from haulout.studies.design.protocols import Protocol, all_places
from haulout.studies.design.proving import Outcome
from haulout.studies.design.resighting import Resighting
from haulout.studies.design.schedule import schedule
from haulout.studies.design.scoring import holds, miscovers
from haulout.studies.estimators.settings import Target


def of_resighting(resighting: Resighting | None) -> list[tuple[str, str]]:
    """As for `leading`."""
    if not resighting or not resighting.disagrees:
        return []
    rates = f"{resighting.simulated:.0%} against {resighting.observed:.0%}"
    advice_is = "cautious. Lower photo_id.ground.covered"
    if resighting.simulated > resighting.observed:
        advice_is = "hopeful. Raise photo_id.transients or miss_rate"
    whole = (
        f"The scenario's resighting rate disagrees with that of {resighting.source}: {rates} of seals are "
        f"seen again in a later season. So the advice is likely to be too {advice_is}, or check the "
        "colonies' sizes."
    )
    return [(f"The scenario's resighting rate disagrees with the real one ({rates}).", whole)]


def of_calendar(plan: Plan, protocol: Protocol, today: datetime.date) -> list[str]:
    """The seasons follow a team's catalogue, whatever the date, so that results repeat."""
    first = protocol.years[0]
    if not plan.catalogue or first < 1000:  # seasons that are only numbered
        return []
    dates = [date for date in schedule(plan, protocol)["date"] if date]
    start = datetime.date.fromisoformat(min(dates)) if dates else datetime.date(min(first, 9999), 12, 31)
    if start >= today:
        return []
    soonest = first + today.year - start.year + ((start.month, start.day) < (today.month, today.day))
    is_listed = any(isinstance(years, list) and first in years for years in plan.study.choices.years)
    remedy = f"Start choices.years in {soonest}" if is_listed else f"Set choices.first_year = {soonest}"
    return [
        f"The first new season, {advice.seasons(plan, protocol, [first])}, has already begun or passed. "
        f"{remedy} and run the design again, as the gap changes the advice."
    ]


def leading(plan: Plan, outcome: Outcome, resighting: Resighting | None) -> list[tuple[str, str]]:
    """Those that undo the advice: a few words for the finding, and the whole warning."""
    found = of_resighting(resighting)
    trials = outcome.fresh.trials[outcome.recommended]
    for at, target in enumerate(plan.study.goals):
        if target.power and (trials[:, at, -1] == target.null).all():
            sentence = "In this scenario the null value is true, so the power is a rate of false alarms."
            found.append((sentence, sentence))
    return found


def cautions(plan: Plan, outcome: Outcome, failures: Counter[tuple[int, str]]) -> list[str]:
    study, chosen = plan.study, outcome.recommended
    protocol, found = plan.protocols[chosen.protocol], []
    truths = outcome.fresh.trials[chosen][:, :, -1].mean(axis=0)
    for target, scores, truth in zip(study.goals, outcome.fresh.scores(chosen), truths, strict=True):
        found += _of_target(plan, target, scores, float(truth))
    searched = outcome.searched
    if 0 in outcome.leaders[chosen] and searched.holds(chosen) != outcome.fresh.holds(chosen):
        found.append(
            "Without stress it met the target on one of two sets of populations, so it is borderline."
        )
    if protocol.places and (
        left_out := [p for p in all_places(study, plan.scenario) if p not in protocol.places]
    ):
        found.append(
            f"The protocol leaves out {advice.listed(left_out)}. Its errors hold only if the seals there, "
            "and their moves to and fro, are as the scenario says, and its photographs cannot show that."
        )
    most = plan.catalogue and plan.catalogue.most_a_visit
    shares = zip(protocol.places, protocol.photographs, strict=True)
    asked = max((-(-share // protocol.visits_to(place)) for place, share in shares), default=0)
    if most and asked > 2 * most:
        found.append(
            f"The protocol asks for {asked:,} photographs at one visit, and the most in your catalogue is "
            f"{most:,}. If that is out of reach, give your limit as choices.most_a_visit."
        )
    if len(plan.stresses) == 1:
        found.append(
            "No stress was tried, so these figures hold only if the field is just as the scenario says."
        )
    if study.replicates < 100:
        found.append(
            f"With {study.replicates} replicates these figures are rough. Use 100 or more for a decision."
        )
    if failures:
        causes: Counter[str] = Counter()
        for (_, cause), count in failures.items():
            causes[cause] += count
        fits = sum(
            each[..., 0].size for ledger in (searched, outcome.fresh) for each in ledger.trials.values()
        )
        found.append(
            f"{failures.total():,} of {fits:,} fits failed, and count against their protocols. "
            f"The commonest cause: {causes.most_common(1)[0][0]}."
        )
    return found


def _of_target(plan: Plan, target: Target, scores: Scores, truth: float) -> list[str]:
    found, what = [], advice.subject(target, plan.study.summer)
    if miscovers(scores):
        found.append(
            f"Do not trust the 95% intervals for {what}: even without stress they held the truth in "
            f"{scores['coverage']:.0%} of studies."
        )
    elif len(plan.study.goals) > 1 and not holds(scores, target):
        found.append(
            f"It does not {advice.goal(target, plan.study.summer)}: it gives {advice.result(scores, target)}."
        )
    if scores["failed"]:
        found.append(
            f"The protocol gave no estimate of {what} in {scores['failed']:.1%} of the fresh studies."
        )
    if abs(scores["bias"]) > max(3 * scores["bias_se"], scores["rmse"] / 3):
        way, size = "high" if scores["bias"] > 0 else "low", advice.amount(abs(scores["bias"]), target)
        found.append(
            f"The estimate of {what} is too {way} by {size} on average. The margin allows for this, but the "
            "interval from a real study will not."
        )
        if target.power and target.null is not None and scores["bias"] * (truth - target.null) > 0:
            found[-1] += " The bias is away from the null value, so it flatters the power."
    if target.quantity == "trend":
        first = target.since or [*plan.earlier, plan.protocols[0].years[0]][0]
        own = f"the scenario's own, {truth:+.1%} a year. To ask about another, set target.change"
        found.append(
            f"The trend is a steady one from {first} on; one that starts later is harder to detect"
            + (f". Its size is {own}." if target.change is None else " (see target.since).")
        )
    if target.quantity == "breeding-females":
        found.append(
            "The number is of all females of breeding age, with or without a pup. It takes the share with "
            "marks too poor to use as known: score that share in the field."
        )
    return found
