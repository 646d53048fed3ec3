"""A protocol as the visits that a field team is to make."""

import pandas as pd

from haulout.scenario.breeding_season import Season, from_peak
from haulout.scenario.photo_id import split
from haulout.studies.design.plan import Plan
from haulout.studies.design.protocols import Protocol, fieldwork


def visit_days(plan: Plan, protocol: Protocol, place: str) -> list[str]:
    """Dates, if the place's own season is known; otherwise days from its peak; and in summer, trips."""
    if plan.study.summer:
        return [f"trip {trip + 1} of {protocol.visits}" for trip in range(protocol.visits)]
    season = fieldwork(plan.study, plan.scenario).season
    days = day_numbers(plan, protocol, place)
    return [
        season.date(day) if season.has_dates(place) else from_peak(day - season.peak(place)) for day in days
    ]


def schedule(plan: Plan, protocol: Protocol) -> pd.DataFrame:
    """A row for each visit and each pup count, in order of time. A season goes by the year of its start."""
    rows = []
    for year in protocol.years:
        visits = []
        for place, photographs in zip(protocol.places, protocol.photographs, strict=True):
            days = visit_days(plan, protocol, place)
            for when, day, share in zip(
                day_numbers(plan, protocol, place), days, split(photographs, len(days)), strict=True
            ):
                visits.append(
                    (when, (year, place, day, "photograph", share, protocol.sides * plan.has_sides))
                )
        rows += [row for _, row in sorted(visits, key=lambda visit: visit[0])]
        if year in protocol.counts:
            rows += [
                (year, name, "through the season", "count pups", 0, "") for name in plan.scenario.colony_names
            ]
    return pd.DataFrame(rows, columns=["season", "place", "when", "task", "photographs", "sides"])


def day_numbers(plan: Plan, protocol: Protocol, place: str) -> list[int]:
    if plan.study.summer:
        return list(range(protocol.visits))
    season: Season = fieldwork(plan.study, plan.scenario).season
    return sorted(season.day(day, place) for day in protocol.days)
