"""From a study's choices to the protocols that it can afford."""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from haulout.scenario.document import Fault
from haulout.scenario.photo_id import MAX_PHOTOGRAPHS, PhotoId, Sides, SummerPhotoId, apportion
from haulout.scenario.schema import Scenario
from haulout.studies.design.settings import Choices, Costs, DesignStudy
from sealstats.errors import unknown

MAX_COMBINATIONS = 200_000
MAX_PROTOCOLS = 5000


class Protocol(NamedTuple):
    """`photographs` are those of one season at each of the `places`. `days` is empty in summer. `counts` has
    the years with a pup count. A protocol of counts alone has no places. If the places differ in their
    visits, `own_days` has each one's, and `visits` and `days` are the busiest's. If the team's
    photographs are worth more or less than those of seals met at random, `at_random` has as many of those."""

    places: tuple[str, ...]
    years: tuple[int, ...]
    visits: int
    days: tuple[int | str, ...]
    photographs: tuple[int, ...]
    sides: Sides
    strictness: float
    candidates: int | None = None
    counts: tuple[int, ...] = ()
    cost: float = 0
    own_days: tuple[tuple[int | str, ...], ...] = ()
    at_random: tuple[int, ...] = ()

    def days_at(self, place: str) -> tuple[int | str, ...]:
        return self.own_days[self.places.index(place)] if self.own_days else self.days

    def visits_to(self, place: str) -> int:
        return len(self.days_at(place)) or self.visits

    def settings(self, summer: bool) -> dict[str, Any]:
        """The protocol as the keys of a scenario's [photo_id] or [summer_photo_id]."""
        effort = [
            {"area" if summer else "colony": place, "years": list(self.years), "photographs": count}
            | ({"trips": self.visits} if summer else {"days": list(self.days_at(place))})
            for place, count in zip(self.places, self.at_random or self.photographs, strict=True)
        ]
        matching = {"automatic": {"candidates": self.candidates}} if self.candidates else {}
        return {"sides": self.sides, "strictness": self.strictness, "effort": effort} | matching


def _costed(protocol: Protocol, costs: Costs, colonies: list[str]) -> Protocol:
    def over(places: Iterable[str], price: float | dict[str, float] | None) -> float:
        return sum(price[place] if isinstance(price, dict) else price or 0 for place in places)

    checked = protocol.candidates if (protocol.candidates or 0) > 1 else 0
    each = costs.photograph + (checked or 0) * (costs.candidate or 0)
    visits = [place for place in protocol.places for _ in range(protocol.visits_to(place))]
    season = over(visits, costs.visit) + sum(protocol.photographs) * each
    total = len(protocol.years) * (season + costs.season * bool(protocol.places))
    if protocol.counts:
        total += len(protocol.counts) * over(colonies, costs.pup_count)
    return protocol._replace(cost=round(total, 6))


def fieldwork(study: DesignStudy, scenario: Scenario) -> Any:
    """The scenario's settings for the study's kind of photo-ID, with the effort that is kept."""
    settings = scenario.summer_photo_id if study.summer else scenario.photo_id or PhotoId()
    return settings if study.keep_existing or not settings else settings.model_copy(update={"effort": []})


def photographed_years(settings: Any) -> list[int]:
    return sorted({year for effort in settings.effort for year, n in effort.by_year() if n})


def existing_years(study: DesignStudy, scenario: Scenario) -> list[int]:
    return [year for year in photographed_years(fieldwork(study, scenario)) if year >= scenario.start_year]


def all_places(study: DesignStudy, scenario: Scenario) -> list[str]:
    settings = fieldwork(study, scenario)
    return settings.area_names if isinstance(settings, SummerPhotoId) else scenario.colony_names


def affordable(study: DesignStudy, scenario: Scenario) -> tuple[list[Protocol], int]:
    """The protocols within the budget, cheapest first, and the number beyond it."""
    distinct = dict.fromkeys(_combinations(study, scenario))
    possible = [_costed(protocol, study.costs, scenario.colony_names) for protocol in distinct]
    possible.sort(key=lambda protocol: protocol.cost)
    if not possible:
        cause = "no protocol is possible: each needs more than most_a_visit allows, or is a single trip"
        raise Fault(f"{cause}. Add visits", "choices")
    within = [protocol for protocol in possible if protocol.cost <= study.budget]
    if not within:
        cheapest = possible[0]
        raise Fault(
            f"{study.money(study.budget)} is below the cheapest protocol, which costs "
            f"{study.money(cheapest.cost)} (seasons: {len(cheapest.years)}, places: "
            f"{len(cheapest.places)}, visits: {cheapest.visits}, photographs: {sum(cheapest.photographs)}). "
            "Raise the budget, or add cheaper choices",
            "budget",
        )
    _check_size(len(within), MAX_PROTOCOLS, "protocols within the budget")
    _check_size(max(len(p.years) * sum(p.photographs) for p in within), MAX_PHOTOGRAPHS, "photographs")
    return within, len(possible) - len(within)


def _check_size(size: int, limit: int, what: str) -> None:
    if size > limit:
        raise Fault(f"these make {size:,} {what}; the limit is {limit:,}. Give fewer choices", "choices")


def _combinations(study: DesignStudy, scenario: Scenario) -> Iterator[Protocol]:
    choices, settings = study.choices, fieldwork(study, scenario)
    sets = _sets_of_places(study, scenario)
    trend = any(goal.quantity == "trend" for goal in study.goals)
    axes: list[Any] = [
        sets,
        _seasons(study, scenario),
        _visits(study, settings, {place for places in sets for place in places}),
        choices.photographs,
        choices.sides or [settings.sides],
        choices.strictness or [settings.strictness],
        choices.candidates or [settings.automatic and settings.automatic.candidates],
        choices.pup_counts or ([0, 2, "all"] if trend and study.costs.pup_count is not None else [0]),
    ]
    _check_size(math.prod(map(len, axes)), MAX_COMBINATIONS, "combinations")
    for places, years, (visits, days), photographs, *handling, counts in itertools.product(*axes):
        counted = _spread(years, len(years) if counts == "all" else counts)
        if counted and {goal.quantity for goal in study.goals} == {"trend"}:
            yield Protocol((), years, 0, (), (), settings.sides, settings.strictness, None, counted)
        if not photographs or (study.summer and visits == len(years) == 1 and not settings.effort):
            continue  # no seal could be seen twice
        shares = apportion(photographs, [choices.shares.get(place, 1) for place in places])
        sides, strictness, candidates = handling
        protocol = Protocol(
            places, years, visits, days, tuple(shares), sides, strictness, candidates, counted
        )
        if "visits" not in choices.model_fields_set and choices.most_a_visit and study.catalogue:
            protocol = _with_enough_visits(protocol, choices, settings)
        each = [share / protocol.visits_to(place) for place, share in zip(places, shares, strict=True)]
        if min(each) < 1:
            raise Fault(
                f"{photographs} is too few to give every visit one. Take more", "choices", "photographs"
            )
        if max(each) <= (choices.most_a_visit or math.inf):
            yield protocol


def _spread(years: tuple[int, ...], count: int) -> tuple[int, ...]:
    """Some of the years, evenly apart and ending with the last."""
    step = (len(years) - 1) / max(count - 1, 1)
    return tuple(sorted({years[round(len(years) - 1 - at * step)] for at in range(count)}))


def _sets_of_places(study: DesignStudy, scenario: Scenario) -> list[tuple[str, ...]]:
    known = all_places(study, scenario)
    what, key = ("area", "areas") if study.summer else ("colony", "colonies")

    def check(names: Any, *location: str | int) -> None:
        for name in names:
            if name not in known:
                raise Fault(unknown(what, name, known), *location)

    for target in study.goals:
        check(target.route or (), *study.place_of(target), "route")
    sets = []
    for chosen in getattr(study.choices, key):
        check(() if chosen == "all" else chosen, "choices", key)
        sets.append(tuple(name for name in known if chosen == "all" or name in chosen))
        for target in study.goals:
            fewest = {"movement": 2, "effect": 2 + (target.effect == "distance")}.get(target.quantity, 1)
            if len(sets[-1]) < fewest or not set(target.route or ()) <= set(sets[-1]):
                needed = " and ".join(target.route) if target.route else f"at least {fewest} colonies"
                cause = f"this target needs {needed} in every choice. Add to the smaller sets"
                raise Fault(cause, "choices", key)
    for table, location in (
        (study.costs.visit, ("costs", "visit")),
        (study.choices.shares, ("choices", "shares")),
    ):
        if isinstance(table, dict) and (table or location[0] == "costs"):
            check(table, *location)
            if missing := [name for places in sets for name in places if name not in table]:
                raise Fault(f"has no entry for {missing[0]}. Add one", *location)
    if isinstance(prices := study.costs.pup_count, dict):
        for name in [*prices, *scenario.colony_names]:
            if name not in scenario.colony_names:
                raise Fault(unknown("colony", name, scenario.colony_names), "costs", "pup_count")
            if name not in prices:
                raise Fault(f"has no entry for {name}. Add one", "costs", "pup_count")
    return sets


def _seasons(study: DesignStudy, scenario: Scenario) -> list[tuple[int, ...]]:
    choices, existing = study.choices, existing_years(study, scenario)
    earliest = existing[-1] + 1 if existing else scenario.start_year
    first = earliest if choices.first_year is None else choices.first_year
    found = []
    for given, gap in itertools.product(choices.years, choices.gaps):
        years = (
            range(first, first + given * (gap + 1), gap + 1) if isinstance(given, int) else sorted(set(given))
        )
        if years[0] < earliest:
            cause = f"it starts in {earliest}. Start then or later"
            if existing:
                cause = (
                    f"its photographs last until {existing[-1]}. Start later, or set keep_existing = false"
                )
            raise Fault(
                f"{years[0]} is too early for the scenario: {cause}",
                "choices",
                "first_year" if isinstance(given, int) else "years",
            )
        found.append(tuple(years))
    return list(dict.fromkeys(found))


def _with_enough_visits(protocol: Protocol, choices: Choices, settings: Any) -> Protocol:
    """At each place, the fewest days that `most_a_visit` allows: two at least, and within seven weeks."""
    assert choices.most_a_visit
    counts = (min(max(math.ceil(share / choices.most_a_visit), 2), 49) for share in protocol.photographs)
    own = tuple(tuple(_centred(count, min(choices.days_apart[0], 48 // (count - 1)))) for count in counts)
    for place, days in zip(protocol.places, own, strict=True):
        _check_days(days, place, settings)
    most = max(own, key=len)
    return protocol._replace(visits=len(most), days=most, own_days=own * (len(set(own)) > 1))


def _check_days(days: Sequence[int | str], colony: str, settings: Any) -> None:
    try:
        if len({settings.season.day(day, colony) for day in days}) < len(days):
            raise Fault(f"two visits to {colony} fall on one day. Give each its own day")
    except Fault as fault:
        raise Fault(str(fault), "choices", "visits") from None


def _centred(visits: int, apart: int) -> list[str]:
    offsets = (visit * apart - (visits - 1) * apart // 2 for visit in range(visits))
    return [f"peak{offset:+}" if offset else "peak" for offset in offsets]


def _visits(study: DesignStudy, settings: Any, colonies: set[str]) -> list[tuple[int, tuple[int | str, ...]]]:
    found: list[tuple[int, tuple[int | str, ...]]] = []
    for given, apart in itertools.product(study.choices.visits, study.choices.days_apart):
        days: list[int | str] = [] if isinstance(given, int) else list(given)
        if isinstance(given, int) and not study.summer:
            days = [*_centred(given, apart)]
        for colony in sorted(colonies) if days else ():
            _check_days(days, colony, settings)
        found.append((given if isinstance(given, int) else len(given), tuple(days)))
    return list(dict.fromkeys(found))
