"""Protocols and their results in plain words."""

import math
from collections.abc import Sequence

from haulout.studies.design.ledger import Cell, Scores
from haulout.studies.design.plan import Plan
from haulout.studies.design.protocols import Protocol, fieldwork
from haulout.studies.design.proving import Outcome
from haulout.studies.design.schedule import visit_days
from haulout.studies.design.settings import DesignStudy
from haulout.studies.estimators.settings import Method, Target

_ANALYSES: dict[Method, str] = {
    "plain": "the plain capture-recapture model",
    "transients": "the model that allows for transients",
    "mixture": "the model with transients and two classes of catchability",
    "joint": "the two-sided model, which allows for missed matches",
    "joint-transients": "the two-sided model with transients",
}


def listed(items: Sequence[object]) -> str:
    words = [str(item) for item in items]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{('es' if noun.endswith('s') else 's') * (count != 1)}"


def year_span(years: Sequence[int]) -> str:
    unbroken = len(years) > 2 and years[-1] - years[0] == len(years) - 1
    return f"{years[0]}-{years[-1]}" if unbroken else ", ".join(map(str, years))


def subject(target: Target, summer: bool) -> str:
    where = "from {} to {}".format(*target.route) if target.route else "between colonies"
    whose = "" if target.sex == "both" else f"{target.sex} "
    return {
        "survival": f"{whose}survival at haul-outs" if summer else "adult female survival",
        "movement": f"yearly movement {where}",
        "abundance": "abundance",
        "effect": f"the effect of {target.effect} on movement",
        "breeding-females": "the number of breeding females",
        "trend": "the yearly trend in " + ("numbers" if summer else "breeding females"),
    }[target.quantity]


def in_percent(target: Target) -> bool:
    return target.is_number or target.quantity == "trend"


def amount(value: float, target: Target, digits: int = 2) -> str:
    """An error in the target's own terms."""
    if in_percent(target):
        return f"{float(f'{100 * value:.{digits}g}'):g}%"
    return f"{float(f'{value:.{digits}g}'):g}"


def goal(target: Target, summer: bool) -> str:
    what = subject(target, summer)
    if not target.power:
        return f"estimate {what}" + (
            f" to ±{amount(target.precision, target, 3)}" if target.precision else ""
        )
    if target.null:
        return f"tell {what} from {target.null:,g} in {target.power:.0%} of studies"
    if target.change:
        what = (
            f"a {'rise' if target.change > 0 else 'fall'} of {amount(abs(target.change), target, 3)} a year"
        )
    return f"detect {what} in {target.power:.0%} of studies"


def goals(study: DesignStudy, failed: bool = False) -> str:
    if len(study.goals) > 1:
        return "meet both targets" if len(study.goals) == 2 else f"meet all {len(study.goals)} targets"
    target = study.goals[0]
    return goal(target, study.summer) + " reliably" * (failed and not (target.precision or target.power))


def analysis(study: DesignStudy, method: Method) -> str:
    only_abundance = all(target.quantity == "abundance" for target in study.goals)
    return "Hiby's estimator of abundance" if only_abundance else _ANALYSES[method]


def instructions(plan: Plan, cell: Cell) -> list[str]:
    """The protocol in full, a sentence for each thing to do."""
    study, protocol = plan.study, plan.protocols[cell.protocol]
    found, years = [], year_span(protocol.years)
    if protocol.places:
        places = [
            f"{photographs:,} at {place}"
            + f" ({listed(visit_days(plan, protocol, place))})" * (not study.summer)
            for place, photographs in zip(protocol.places, protocol.photographs, strict=True)
        ]
        sides = "both sides" if protocol.sides == "both" else f"the {protocol.sides} side"
        when = (
            f"In each of {len(protocol.years)} seasons ({years})"
            if len(protocol.years) > 1
            else f"In {years}"
        )
        visits = counted(protocol.visits, "visit") + " to each place" * (len(places) > 1)
        found.append(
            f"{when}, make {visits} and take photographs of {sides} of the head: {'; '.join(places)}."
        )
        found += _handling(plan, protocol)
    if protocol.counts:
        found.append(f"Count the pups at every colony in {year_span(protocol.counts)}.")
    if protocol.places or plan.earlier:
        found.append(f"Analyse the catalogue with {analysis(study, cell.estimator)}.")
    return [*found, f"This costs {study.money(protocol.cost)} of the {study.money(study.budget)} budget."]


def _handling(plan: Plan, protocol: Protocol) -> list[str]:
    found, settings = [], fieldwork(plan.study, plan.scenario)
    if not plan.study.summer:
        if not all(map(settings.season.has_dates, protocol.places)):
            found.append(
                "The peak is the day when most females are ashore, about ten days after most births."
            )
        if settings.season.bad_weather and (spare := settings.season.spare_days):
            found.append(f"If the weather stops a visit, wait up to {counted(spare, 'day')}.")
        found.append("Cover the same ground every season, and record which ground it was.")
    if protocol.strictness:
        found.append(f"Reject the poorest {protocol.strictness:.0%} of photographs before matching.")
    if protocol.candidates:
        check = (
            f"check its first {protocol.candidates} candidates"
            if protocol.candidates > 1
            else "accept its first"
        )
        found.append(f"Match by software, and {check} for each photograph.")
    if plan.earlier:
        side = f"{protocol.sides}-side " * (protocol.sides != "both" and settings.sides == "both")
        found.append(
            f"Match them with the {side}photographs of {year_span(plan.earlier)}, and use all together."
        )
    return found


def outline(plan: Plan, protocol: Protocol) -> str:
    """The protocol in a few words."""
    counts = f"pup counts in {counted(len(protocol.counts), 'season')}"
    if not protocol.places:
        return f"{counts} to {protocol.years[-1]}, and no photographs"
    kind = "areas" if plan.study.summer else "colonies"
    where = listed(protocol.places) if len(protocol.places) < 2 else f"{len(protocol.places)} {kind}"
    seasons = f"{counted(len(protocol.years), 'season')} to {protocol.years[-1]}"
    return (
        f"{seasons}, each of {sum(protocol.photographs):,} photographs at {where}"
        + f", and {counts}" * bool(protocol.counts)
    )


def result(scores: Scores, target: Target) -> str:
    """The measure by which the target is judged."""
    if target.power:
        return f"power of {scores['power']:.0%}"
    if not math.isfinite(scores["margin"]):
        return f"no estimate in {scores['failed']:.0%} of studies"
    return f"±{amount(scores['margin'], target)}"


def worst_stress(outcome: Outcome) -> int | None:
    """Of the stresses that break the recommended protocol, the one that does most harm."""
    chosen = outcome.recommended
    broken = [stress for stress in outcome.leaders[chosen] if stress]
    return max(broken, key=lambda stress: outcome.fresh.strain(chosen.under(stress)), default=None)


def finding(plan: Plan, outcome: Outcome) -> str:
    study, chosen = plan.study, outcome.recommended
    protocol, broken, stresses = (
        plan.protocols[chosen.protocol],
        outcome.leaders[chosen],
        len(plan.stresses) - 1,
    )
    name, cost = f"Protocol {chosen.protocol + 1}", study.money(protocol.cost)
    what, gave = outline(plan, protocol), result(outcome.fresh.scores(chosen)[0], study.goals[0])
    if outcome.met:
        best = "cheapest found that will" if outcome.fresh.has_threshold else "best found to"
        under = f" under {'all ' * (stresses > 1)}{counted(stresses, 'stress')}" * bool(stresses)
        found = f"{name} is the {best} {goals(study)}{under}: {what}, for {cost}."
        if not outcome.fresh.has_threshold or not stresses:
            found += f" It gives {gave}{' as the scenario stands' * bool(stresses)}."
        return found + _price_of_safety(plan, outcome)
    worst = worst_stress(outcome)
    if 0 in broken:
        coverage = min(scores["coverage"] for scores in outcome.fresh.scores(chosen))
        gave += f", with intervals that hold the truth in {coverage:.0%} of studies" * (0 < coverage < 0.9)
        return (
            "No protocol within the budget was found to "
            f"{goals(study, True)}{', even without stress' * bool(stresses)}. "
            f"{name} is the closest: {what}, for {cost}. It gives {gave}."
        )
    assert worst is not None
    names = [plan.stresses[stress].name for stress in broken]
    fails = (
        f"holds under all but {listed(names)}"
        if len(names) < 3
        else f"fails under {len(names)} of {stresses}"
    )
    matters = f" The one that matters most is {plan.stresses[worst].name}." * (len(names) > 1)
    return (
        f"No protocol within the budget will {goals(study, True)} under every stress. {name} comes "
        f"closest, and {fails}: "
        f"{what}, for {cost}.{matters or ' Test that in the field first.'}"
    )


def _price_of_safety(plan: Plan, outcome: Outcome) -> str:
    if not outcome.trusting or not outcome.fresh.has_threshold or len(plan.stresses) == 1:
        return ""
    extra = plan.protocols[outcome.recommended.protocol].cost - plan.protocols[outcome.trusting.protocol].cost
    return (
        f" That safety costs {plan.study.money(extra)} more than trusting the scenario." if extra > 0 else ""
    )


def safety(plan: Plan, outcome: Outcome) -> str:
    """What trusting the scenario would save, and risk."""
    trusting, chosen, money = outcome.trusting, outcome.recommended, plan.study.money
    if not trusting or trusting == chosen or not outcome.leaders.get(trusting):
        return ""
    cost = plan.protocols[trusting.protocol].cost
    saving = plan.protocols[chosen.protocol].cost - cost
    broken = listed([plan.stresses[stress].name for stress in outcome.leaders[trusting] if stress])
    return (
        f"If the scenario were exactly right, protocol {trusting.protocol + 1} would do, with "
        f"{analysis(plan.study, trusting.estimator)}, for {money(cost)}. It breaks under {broken}. "
        + (
            f"Guarding against that costs {money(saving)} more."
            if saving > 0
            else "The safer choice costs no more."
        )
    )


def next_step(plan: Plan, outcome: Outcome) -> str:
    """If a stress breaks the recommendation: which assumption matters most, and how to test it."""
    worst = worst_stress(outcome)
    if worst is None:
        return ""
    stress, target = plan.stresses[worst], plan.study.goals[0]
    scores = outcome.fresh.scores(outcome.recommended.under(worst))[0]
    test = stress.test or "Measure it in a first season, before relying on this design."
    return (
        f"The assumption that matters most is about {stress.name}. If {stress.meaning}, the protocol gives "
        f"{result(scores, target)} for {subject(target, plan.study.summer)}, and its 95% intervals hold "
        "the truth "
        f"in {scores['coverage']:.0%} of studies. To test it: {test[0].lower()}{test[1:]}"
    )
