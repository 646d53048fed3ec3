"""From a study's choices to the protocols that it can afford."""

import itertools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from haulout.scenario.document import Fault
from haulout.scenario.photo_id import MAX_PHOTOGRAPHS, PhotoId, Sides, SummerPhotoId, apportion
from haulout.scenario.schema import Scenario
from haulout.studies.design.settings import DesignStudy
from sealstats.errors import unknown

MAX_COMBINATIONS = 200_000
MAX_PROTOCOLS = 5000


class Protocol(NamedTuple):
    """`photographs` are those of one season at each of the `places`. `days` is empty in summer."""

    places: tuple[str, ...]
    years: tuple[int, ...]
    visits: int
    days: tuple[int | str, ...]
    photographs: tuple[int, ...]
    sides: Sides
    strictness: float

    def cost(self, study: DesignStudy) -> float:
        costs = study.costs
        trip = sum(costs.visit[p] if isinstance(costs.visit, dict) else costs.visit for p in self.places)
        season = costs.season + self.visits * trip + sum(self.photographs) * costs.photograph
        return round(len(self.years) * season, 6)

    def settings(self, summer: bool) -> dict[str, Any]:
        """The protocol as the keys of a scenario's [photo_id] or [summer_photo_id]."""
        when = {"trips": self.visits} if summer else {"days": list(self.days)}
        effort = [
            {"area" if summer else "colony": place, "years": list(self.years), "photographs": count, **when}
            for place, count in zip(self.places, self.photographs, strict=True)
        ]
        return {"sides": self.sides, "strictness": self.strictness, "effort": effort}


def fieldwork(study: DesignStudy, scenario: Scenario) -> Any:
    """The scenario's settings for the target's kind of photo-ID, with the effort that is kept."""
    settings = scenario.summer_photo_id if study.summer else scenario.photo_id or PhotoId()
    if settings is None:
        cause = "abundance is estimated at summer haul-outs, and the scenario has none. Add [summer_photo_id]"
        raise Fault(cause, "target", "quantity")
    return settings if study.keep_existing else settings.model_copy(update={"effort": []})


def existing_years(study: DesignStudy, scenario: Scenario) -> list[int]:
    taken = (year for effort in fieldwork(study, scenario).effort for year, n in effort.by_year() if n)
    return sorted({year for year in taken if year >= scenario.start_year})


def all_places(study: DesignStudy, scenario: Scenario) -> list[str]:
    settings = fieldwork(study, scenario)
    return settings.area_names if isinstance(settings, SummerPhotoId) else scenario.colony_names


def affordable(study: DesignStudy, scenario: Scenario) -> tuple[list[Protocol], int]:
    """The protocols within the budget, cheapest first, and the number beyond it."""
    possible = sorted(
        dict.fromkeys(_combinations(study, scenario)), key=lambda protocol: protocol.cost(study)
    )
    if not possible:
        cause = "no protocol is possible: each needs more than most_a_visit allows, or is a single trip"
        raise Fault(f"{cause}. Add visits", "choices")
    within = [protocol for protocol in possible if protocol.cost(study) <= study.budget]
    if not within:
        cheapest = possible[0]
        raise Fault(
            f"{study.money(study.budget)} is below the cheapest protocol, which costs "
            f"{study.money(cheapest.cost(study))} (seasons: {len(cheapest.years)}, places: "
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
    axes: list[Any] = [
        sets,
        _seasons(study, scenario),
        _visits(study, settings, {place for places in sets for place in places}),
        choices.photographs,
        choices.sides or [settings.sides],
        choices.strictness or [settings.strictness],
    ]
    _check_size(math.prod(map(len, axes)), MAX_COMBINATIONS, "combinations")
    for places, years, (visits, days), photographs, sides, strictness in itertools.product(*axes):
        if study.summer and visits == len(years) == 1 and not settings.effort:
            continue  # no seal could be seen twice
        counts = apportion(photographs, [choices.shares.get(place, 1) for place in places])
        if min(counts) < visits:
            raise Fault(
                f"{photographs} is too few to give every visit one. Take more", "choices", "photographs"
            )
        if max(counts) <= visits * (choices.most_a_visit or math.inf):
            yield Protocol(places, years, visits, days, tuple(counts), sides, strictness)


def _sets_of_places(study: DesignStudy, scenario: Scenario) -> list[tuple[str, ...]]:
    known, target = all_places(study, scenario), study.target
    what, key = ("area", "areas") if study.summer else ("colony", "colonies")

    def check(names: Any, *location: str) -> None:
        for name in names:
            if name not in known:
                raise Fault(unknown(what, name, known), *location)

    check(target.route or (), "target", "route")
    sets = []
    for chosen in getattr(study.choices, key):
        check(() if chosen == "all" else chosen, "choices", key)
        sets.append(tuple(name for name in known if chosen == "all" or name in chosen))
        fewest = {"movement": 2, "effect": 3 if target.effect == "distance" else 2}.get(target.quantity, 1)
        if len(sets[-1]) < fewest or not set(target.route or ()) <= set(sets[-1]):
            needed = " and ".join(target.route) if target.route else f"at least {fewest} colonies"
            raise Fault(
                f"this target needs {needed} in every choice. Add to the smaller sets", "choices", key
            )
    for table, location in (
        (study.costs.visit, ("costs", "visit")),
        (study.choices.shares, ("choices", "shares")),
    ):
        if isinstance(table, dict) and (table or location[0] == "costs"):
            check(table, *location)
            if missing := [name for places in sets for name in places if name not in table]:
                raise Fault(f"has no entry for {missing[0]}. Add one", *location)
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


def _visits(study: DesignStudy, settings: Any, colonies: set[str]) -> list[tuple[int, tuple[int | str, ...]]]:
    found: list[tuple[int, tuple[int | str, ...]]] = []
    for given, apart in itertools.product(study.choices.visits, study.choices.days_apart):
        days: list[int | str] = [] if isinstance(given, int) else list(given)
        if isinstance(given, int) and not study.summer:
            offsets = (visit * apart - (given - 1) * apart // 2 for visit in range(given))
            days = [f"peak{offset:+}" if offset else "peak" for offset in offsets]
        for colony in sorted(colonies) if days else ():
            try:
                if len({settings.season.day(day, colony) for day in days}) < len(days):
                    raise Fault(f"two visits to {colony} fall on one day. Give each its own day")
            except Fault as fault:
                raise Fault(str(fault), "choices", "visits") from None
        found.append((given if isinstance(given, int) else len(given), tuple(days)))
    return list(dict.fromkeys(found))
