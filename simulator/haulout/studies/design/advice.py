"""Protocols and their results in plain words."""

import math
from collections.abc import Sequence

from haulout.scenario.schema import Scenario
from haulout.studies.design.protocols import Protocol, all_places, existing_years, fieldwork
from haulout.studies.design.scoring import meets, miscovers
from haulout.studies.design.settings import DesignStudy, Target

Scores = dict[str, float]


def listed(items: Sequence[object]) -> str:
    words = [str(item) for item in items]
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def year_span(years: Sequence[int]) -> str:
    unbroken = len(years) > 2 and years[-1] - years[0] == len(years) - 1
    return f"{years[0]}-{years[-1]}" if unbroken else ", ".join(map(str, years))


def subject(target: Target) -> str:
    where = "from {} to {}".format(*target.route) if target.route else "between colonies"
    return {
        "survival": "adult female survival",
        "movement": f"yearly movement {where}",
        "abundance": "abundance",
        "effect": f"the effect of {target.effect} on movement",
    }[target.quantity]


def amount(value: float, target: Target, digits: int = 3) -> str:
    """An error in the target's own terms."""
    return f"{100 * value:.{digits}g}%" if target.quantity == "abundance" else f"{value:.{digits}g}"


def goal(target: Target) -> str:
    if target.power:
        if target.quantity == "effect" and not target.null:
            return f"detect {subject(target)} in {target.power:.0%} of studies"
        return f"tell {subject(target)} from {target.null:,g} in {target.power:.0%} of studies"
    return f"estimate {subject(target)}" + (
        f" to ±{amount(target.precision, target)}" if target.precision else ""
    )


def instructions(study: DesignStudy, scenario: Scenario, protocol: Protocol) -> str:
    seasons, places = len(protocol.years), []
    for place, photographs in zip(protocol.places, protocol.photographs, strict=True):
        if study.summer:
            places.append(f"{photographs:,} in area {place}")
        else:
            season = fieldwork(study, scenario).season
            dates = [season.date(season.day(day, place)) for day in protocol.days]
            places.append(f"{photographs:,} at {place} on {listed(dates)}")
    sides = "both sides" if protocol.sides == "both" else f"the {protocol.sides} side"
    visits = f"{protocol.visits} visit{'s' * (protocol.visits > 1)}{' to each place' * (len(places) > 1)}"
    years = year_span(protocol.years)
    when = f"In each of {seasons} seasons ({years})" if seasons > 1 else f"In {years}"
    earlier = existing_years(study, scenario)
    return (
        f"{when}, make {visits} and take photographs of {sides} of the head: {'; '.join(places)}. "
        + (f"Reject the poorest {protocol.strictness:.0%} before matching. " if protocol.strictness else "")
        + (
            f"Match them with the photographs of {year_span(earlier)}, and analyse all together. "
            if earlier
            else ""
        )
        + f"This costs {study.money(protocol.cost(study))} of the {study.money(study.budget)} budget."
    )


def result(scores: Scores, target: Target) -> str:
    """The measure by which the target is judged."""
    if target.power:
        return f"power of {scores['power']:.1%} (Monte Carlo error {scores['power_se']:.1%})"
    if not math.isfinite(scores["margin"]):
        return f"no estimate in {scores['failed']:.0%} of studies"
    error = f" (Monte Carlo error {amount(scores['margin_se'], target, 1)})" * math.isfinite(
        scores["margin_se"]
    )
    return f"95% of estimates within ±{amount(scores['margin'], target)} of the truth{error}"


def verdict(study: DesignStudy, number: int, searched: Scores, fresh: Scores, met: bool) -> tuple[str, str]:
    """What goes before the instructions for protocol `number`, and what after."""
    target = study.target
    after = f"On {fresh['replicates']:,} fresh populations it gave {result(fresh, target)}."
    if met:
        superlative = "cheapest found that will" if target.precision or target.power else "best found to"
        return f"Protocol {number} is the {superlative} {goal(target)}.", after
    closest = f"Protocol {number} is the closest."
    if meets(searched, target) or meets(fresh, target):
        after += f" In the search it gave {result(searched, target)}."
        after += " So it is borderline: more replicates would tell."
        return f"No protocol within the budget was confirmed to {goal(target)}. {closest}", after
    return f"No protocol within the budget meets the target, to {goal(target)}. {closest}", after


def bad_intervals(study: DesignStudy, scenario: Scenario, number: int, fresh: Scores) -> str:
    """The caution that must come before a recommendation, or "" if the intervals can be trusted."""
    if not miscovers(fresh):
        return ""
    caution = (
        f"Do not trust the 95% intervals of this analysis: with protocol {number} they held the truth "
        f"in only {fresh['coverage']:.0%} of studies."
    )
    if not study.summer and study.analysis.method == "plain" and fieldwork(study, scenario).miss_rate:
        caution += ' It ignores missed matches, so score the protocol with analysis.method = "joint" too.'
    return caution


def cautions(
    study: DesignStudy, scenario: Scenario, protocol: Protocol, fresh: Scores, truth: float
) -> list[str]:
    """What else a field lead should know about the recommended protocol before relying on it."""
    found, target = [], study.target
    if fresh["failed"]:
        found.append(
            f"The recommended protocol gave no estimate in {fresh['failed']:.1%} of the fresh studies."
        )
    if abs(fresh["bias"]) > max(3 * fresh["bias_se"], fresh["rmse"] / 3):
        way, size = "high" if fresh["bias"] > 0 else "low", amount(abs(fresh["bias"]), target, 2)
        found.append(
            f"The estimate is too {way} by {size} on average. The margin allows for this, but the interval "
            "from a real study will not."
        )
        if target.null is not None and fresh["bias"] * (truth - target.null) > 0:
            found[-1] += " The bias is away from the null value, so it flatters the power."
    if left_out := [place for place in all_places(study, scenario) if place not in protocol.places]:
        found.append(
            f"The protocol leaves out {listed(left_out)}. Its errors hold only if the seals there, and their "
            "moves to and fro, are as the scenario says, and its photographs cannot show that."
        )
    if fresh["replicates"] < 100:
        found.append(
            f"With {fresh['replicates']} replicates these figures are rough. Use 200 or more for a decision."
        )
    return found
