"""Protocols and their results in plain words."""

import math
import re
from collections.abc import Callable, Sequence

import numpy as np

from haulout.pages.wording import brief
from haulout.studies.design.ledger import Cell, Scores
from haulout.studies.design.plan import Plan
from haulout.studies.design.protocols import Protocol, all_places, fieldwork
from haulout.studies.design.proving import Outcome
from haulout.studies.design.schedule import day_numbers, season_name, visit_days
from haulout.studies.design.scoring import holds, miscovers
from haulout.studies.design.settings import DesignStudy
from haulout.studies.design.trials import count_cv
from haulout.studies.estimators.recapture import Recapture
from haulout.studies.estimators.settings import Method, Target
from haulout.studies.recapture.commands import quoted

SHARES = "Photographs a season"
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


def short_span(years: Sequence[int]) -> str:
    steps = set(np.diff(years).tolist())
    is_spaced = len(years) > 3 and len(steps) == 1 and steps != {1}
    return f"{years[0]}-{years[-1]}, every {min(steps)} years" if is_spaced else year_span(years)


def seasons(
    plan: Plan, protocol: Protocol, years: Sequence[int], span: Callable[[Sequence[int]], str] = year_span
) -> str:
    """As 2026-2030, or as 2026/27 to 2030/31 if a season crosses New Year."""
    named = re.sub(r"\d{4}", lambda year: season_name(plan, protocol, int(year[0])), span(years))
    return named.replace("-", " to ") if "/" in named else named


def short_places(plan: Plan, protocol: Protocol) -> str:
    left_out = [place for place in all_places(plan.study, plan.scenario) if place not in protocol.places]
    if len(left_out) < len(protocol.places) > 1:
        return f"all but {listed(left_out)}" if left_out else "all"
    return ", ".join(protocol.places) or "none"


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
    return "Hiby's estimator of abundance" if study.only_abundance else _ANALYSES[method]


def instructions(plan: Plan, cell: Cell) -> list[str]:
    """The fieldwork in full, a sentence for each thing to do."""
    study, protocol = plan.study, plan.protocols[cell.protocol]
    found, years = [], seasons(plan, protocol, protocol.years)
    if protocol.places:
        places = [
            f"{photographs:,} at {place}" + f" ({_when(plan, protocol, place)})" * (not study.summer)
            for place, photographs in zip(protocol.places, protocol.photographs, strict=True)
        ]
        sides = (
            "both sides of the head" if protocol.sides == "both" else f"the {protocol.sides} side of the head"
        )
        sides = sides if plan.has_sides else "the seals as you have so far"
        when = f"each of {len(protocol.years)} seasons ({years})" if len(protocol.years) > 1 else years
        visits = counted(protocol.visits, "visit") + " to each place" * (len(places) > 1)
        if protocol.own_days:
            visits = (
                listed([f"{counted(protocol.visits_to(at), 'visit')} to {at}" for at in protocol.places])
                + ","
            )
        found.append(f"In {when}, make {visits} and photograph {sides}.")
        found.append(
            f"{SHARES}{', shared evenly among the visits' * (protocol.visits > 1)}: {'; '.join(places)}."
        )
        found += _handling(plan, protocol)
    if protocol.counts:
        found.append(f"Count the pups at every colony in {seasons(plan, protocol, protocol.counts)}.")
    return found


def _when(plan: Plan, protocol: Protocol, place: str) -> str:
    days, steps = visit_days(plan, protocol, place), set(np.diff(day_numbers(plan, protocol, place)).tolist())
    if len(days) <= 4 or len(steps) > 1:
        return listed(days)
    return f"{'daily' if steps == {1} else f'every {min(steps)} days'} from {days[0]} to {days[-1]}"


def analysis_step(plan: Plan, cell: Cell) -> str:
    """With the command that fits the same model to the real catalogue."""
    study, protocol = plan.study, plan.protocols[cell.protocol]
    quantities = {target.quantity for target in study.goals}
    if not protocol.places and not plan.earlier:
        return "Fit a line to the logs of the yearly counts."
    modelled = next((target for target in study.goals if target.quantity != "abundance"), None)
    options = ["--summer --selection Q"]
    options += [f"--mark-survival {study.analysis.mark_survival}"] * bool(study.analysis.mark_survival)
    line = " Q is the selection factor, from the seals that were scored." * (not modelled)
    if modelled:
        model = Recapture(plan.scenario, modelled, study.analysis, cell.estimator, study.summer)
        options = model.options(protocol.sides, bool(quantities & {"trend", "breeding-females"}))
        if any(option.startswith("--unmarked") for option in options):
            line += (
                f" The {model.unmarked:.0%} of females with no usable marks is assumed: count them in the "
                "field, and give your own tally, as --unmarked 64/400."
            )
    if trend := next((target for target in study.goals if target.quantity == "trend"), None):
        options += _trend_options(plan, protocol, trend)
        counts = ", from the photographs and COUNTS, your table of yearly pup counts"
        line = f" It prints the trend{counts * ('--counts COUNTS' in options)}.{line}"
    options = [option for option in options if plan.has_sides or not option.startswith("--side")]
    command = " ".join(["haulout recapture CATALOGUE", *options])
    return f"Analyse the catalogue with {analysis(study, cell.estimator)}: `{command}`.{line}"


def _trend_options(plan: Plan, protocol: Protocol, target: Target) -> list[str]:
    found, first = [], [*plan.earlier, *protocol.years][0]
    since = max(first, target.since or first)
    if sum(year >= since for year in {*plan.counted, *protocol.counts}) > 1:
        found += ["--counts COUNTS", f"--count-cv {count_cv(plan.scenario):g}"]
        if plan.inference and plan.inference.unseen:
            found.append(f"--count-sites {quoted(','.join(plan.scenario.colony_names))}")
    return found + [f"--trend-since {since}"] * (since > first)


def _handling(plan: Plan, protocol: Protocol) -> list[str]:
    found, settings = [], fieldwork(plan.study, plan.scenario)
    if not plan.study.summer:
        found.append("Pick females at random, with or without a pup, whether or not you know them.")
        if not all(map(settings.season.has_dates, protocol.places)):
            found.append(
                "The peak is the day when most females are ashore, about ten days after most births."
            )
        if settings.season.bad_weather and (spare := settings.season.spare_days):
            found.append(f"If the weather stops a visit, wait up to {counted(spare, 'day')}.")
        found.append("Cover the same ground every season, and record which ground it was.")
    if any(target.quantity == "abundance" for target in plan.study.goals):
        found.append(f"Each summer, score the markings of {settings.scored:,} seals picked at random.")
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
        earlier = seasons(plan, protocol, plan.earlier)
        found.append(f"Match the new photographs with the {side}photographs of {earlier}.")
    return found


def outline(plan: Plan, protocol: Protocol) -> str:
    """The protocol in a few words."""
    counts = f"pup counts in {counted(len(protocol.counts), 'season')}"
    if not protocol.places:
        return f"{counts} to {protocol.years[-1]} and no new photographs"
    kind = "areas" if plan.study.summer else "colonies"
    where = listed(protocol.places) if len(protocol.places) < 2 else f"{len(protocol.places)} {kind}"
    first, last = (season_name(plan, protocol, protocol.years[at]) for at in (0, -1))
    each = f"each of {len(protocol.years)} seasons ({first}-{last})"
    return (
        f"{sum(protocol.photographs):,} photographs at {where} in "
        + (each if len(protocol.years) > 1 else first)
        + f", and {counts}" * bool(protocol.counts)
    )


def result(scores: Scores, target: Target) -> str:
    """The measure by which the target is judged."""
    if target.power:
        return f"power of {scores['power']:.0%}"
    if not math.isfinite(scores["margin"]):
        return f"no estimate in {scores['failed']:.0%} of studies"
    return f"±{amount(scores['margin'], target)}"


def _harm(outcome: Outcome, stress: int) -> tuple[float, int]:
    """How far a stress leaves the recommended protocol from its hardest target, and which that is."""
    ledger, cell = outcome.fresh, outcome.recommended.under(stress)
    each = zip(ledger.scores(cell), ledger.strains(cell), ledger.targets, strict=True)
    _, strain, at = max((not holds(scores, of), strain, at) for at, (scores, strain, of) in enumerate(each))
    return strain, at


def worst_stress(outcome: Outcome) -> int | None:
    """Of the stresses that break the recommended protocol, the one that does most harm."""
    broken = [stress for stress in outcome.leaders[outcome.recommended] if stress]
    return max(broken, key=lambda stress: _harm(outcome, stress), default=None)


def _performance(plan: Plan, outcome: Outcome, stress: int) -> str:
    """Of the recommended protocol, for the target that fares worst."""
    study, at = plan.study, _harm(outcome, stress)[1]
    scores, target = outcome.fresh.scores(outcome.recommended.under(stress))[at], study.goals[at]
    covered = f"only {scores['coverage']:.0%} of" if scores["coverage"] else "none of the"
    return (
        result(scores, target)
        + f" for {subject(target, study.summer)}" * (len(study.goals) > 1)
        + f", and its 95% intervals hold the truth in {covered} studies" * miscovers(scores)
    )


def _has_money_to_spare(plan: Plan) -> bool:
    """Choices that stop just short of the budget were probably cut to fit it."""
    return not plan.over_budget and plan.protocols[-1].cost <= 0.8 * plan.study.budget


def some_stresses(plan: Plan, broken: Sequence[int]) -> str:
    return f"{len(broken)} of the {len(plan.stresses) - 1} stresses" if len(plan.stresses) > 2 else "stress"


def _supposing(plan: Plan, broken: Sequence[int]) -> str:
    """The stresses in plain words, if there are few."""
    each = [plan.stresses[at] for at in broken]
    if len(each) > 2:
        return f"under {some_stresses(plan, broken)}"
    return " or ".join(f"if {one.plainly}" if one.plainly else f"under {one.name}" for one in each)


def finding(plan: Plan, outcome: Outcome, first: Sequence[str] = (), already: str = "") -> str:
    """`first` has any sentences that must come before the recommendation. `already` says that the data in
    hand meet the target."""
    study, chosen, stresses = plan.study, outcome.recommended, len(plan.stresses) - 1
    protocol, broken, number = plan.protocols[chosen.protocol], outcome.leaders[chosen], chosen.protocol + 1
    what = f"{outline(plan, protocol)}, for {study.money(protocol.cost)} (protocol {number})"
    gives = f"{'Without stress it' if stresses else 'It'} gives {_performance(plan, outcome, 0)}."
    aim = "do so" if already else goals(study, not outcome.met)
    spare, closest = _has_money_to_spare(plan), f"The closest takes {what}."
    none = f"No protocol {'among your choices' if spare else 'within the budget'} was found to {aim}"
    money = (
        f"Money is not the limit: the dearest protocol costs {study.money(plan.protocols[-1].cost)}." * spare
    )
    if outcome.met:
        best = "cheapest" if outcome.fresh.has_threshold else "best"
        best += " new" * bool(already)
        tried = ["", " under stress", " under both stresses", f" under all {stresses} stresses"]
        verdict = f"The {best} protocol found to {aim}{tried[min(stresses, 3)]} takes {what}."
        rest = [_price_of_safety(plan, outcome), gives]
    elif 0 in broken:
        under = " under every stress" if outcome.trusting not in (None, chosen) else ", even without stress"
        verdict = f"{none}{under if stresses else ''}."
        borderline = "It is borderline: one of two trials fell short."
        rest = [closest, money, borderline if outcome.fresh.holds(chosen) else gives]
    else:
        verdict = f"{none} under every stress."
        only = "only " * (2 * len(broken) < stresses)
        fails = f"fails {only}{_supposing(plan, broken)}"
        worst = plan.stresses[worst_stress(outcome) or 0].name
        check = f"Check for {worst if len(broken) > 1 else 'that'} in the field first."
        rest = [f"{closest} It {fails}.", check, gives]
        if money or already:  # these leave no room for the protocol's outline
            verdict += f" The closest (protocol {number}, {study.money(protocol.cost)}) {fails}."
            rest = [
                money,
                f"Check for {worst} first.",
                f"Protocol {number} takes {outline(plan, protocol)}.",
                gives,
            ]
    return brief([" ".join(filter(None, [*first, already, verdict])), *rest])


def _price_of_safety(plan: Plan, outcome: Outcome) -> str:
    if not outcome.trusting or not outcome.fresh.has_threshold or not outcome.leaders.get(outcome.trusting):
        return ""
    extra = plan.protocols[outcome.recommended.protocol].cost - plan.protocols[outcome.trusting.protocol].cost
    return f"That safety costs {plan.study.money(extra)} more than trusting the scenario." * (extra > 0)


def safety(plan: Plan, outcome: Outcome) -> str:
    """What trusting the scenario would save, and risk."""
    trusting, chosen, money = outcome.trusting, outcome.recommended, plan.study.money
    risks = [at for at in outcome.leaders.get(trusting or chosen, []) if at not in outcome.leaders[chosen]]
    if not trusting or not risks or 0 in outcome.leaders[chosen]:
        return ""
    cost = plan.protocols[trusting.protocol].cost
    saving = plan.protocols[chosen.protocol].cost - cost
    price = f"costs {money(saving)} more" if saving > 0 else "costs no more"
    return (
        f"If the scenario were exactly right, protocol {trusting.protocol + 1} would do, with "
        f"{analysis(plan.study, trusting.estimator)}, for {money(cost)}. It "
        f"{'also ' * bool(outcome.leaders[chosen])}breaks under "
        f"{listed([plan.stresses[stress].name for stress in risks])}. Guarding against that {price}."
    )


def next_step(plan: Plan, outcome: Outcome) -> str:
    """If a stress breaks the recommendation: which assumption matters most, and how to test it."""
    worst = worst_stress(outcome)
    if worst is None:
        return ""
    stress = plan.stresses[worst]
    test = stress.test or "Measure it in a first season, before relying on this design."
    untried = stress.estimator not in (None, *plan.study.estimators) and not plan.study.only_abundance
    opening, other = "The", f'; if it does, try "{stress.estimator}" in choices.estimators' * untried
    if 0 in outcome.leaders[outcome.recommended]:
        more = "seasons or photographs" if _has_money_to_spare(plan) else "seasons, photographs or money"
        opening = f"First allow more {more}, or ask for less. Beyond that, the"
        if any(map(miscovers, outcome.fresh.scores(outcome.recommended))):
            opening = "First try other visits, places or estimators. Beyond that, the"
    return (
        f"{opening} assumption that matters most is "
        f"about {stress.name}. If {stress.meaning}, the protocol gives {_performance(plan, outcome, worst)}. "
        f"To test it: {test[0].lower()}{test[1:]} "
        f'If it does not apply, add ruled_out = ["{stress.name}"] to the study{other}.'
    )
