"""A protocol as the visits that a field team is to make."""

import datetime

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
    """A row for each visit and each pup count, in order of time. A `season` goes by the year of its start.
    `date` is empty where the place's season is not known."""
    rows = []
    for year in protocol.years:
        visits, name = [], season_name(plan, protocol, year)
        for place, photographs in zip(protocol.places, protocol.photographs, strict=True):
            days, sides = visit_days(plan, protocol, place), protocol.sides * plan.has_sides
            for when, day, share in zip(
                day_numbers(plan, protocol, place), days, split(photographs, len(days)), strict=True
            ):
                date = str(_date(plan, place, year, when) or "")
                visits.append((when, (year, place, day, "photograph", share, sides, name, date)))
        rows += [row for _, row in sorted(visits, key=lambda visit: visit[0])]
        if year in protocol.counts:
            rows += [
                (year, colony, "through the season", "count pups", 0, "", name, "")
                for colony in plan.scenario.colony_names
            ]
    columns = ["season", "place", "when", "task", "photographs", "sides", "season_name", "date"]
    return pd.DataFrame(rows, columns=columns)


def season_name(plan: Plan, protocol: Protocol, year: int) -> str:
    """As 2026, or as 2026/27 if the work runs into the next year."""
    if plan.study.summer:
        return str(year)
    season = fieldwork(plan.study, plan.scenario).season
    last = {place: day_numbers(plan, protocol, place)[-1] for place in protocol.places}
    last = {place: season.peak(place) for place in plan.scenario.colony_names} | last
    dates = (_date(plan, place, year, day) for place, day in last.items())
    return f"{year}/{(year + 1) % 100:02}" if any(date and date.year > year for date in dates) else str(year)


def _date(plan: Plan, place: str, year: int, day: int) -> datetime.date | None:
    season = None if plan.study.summer else fieldwork(plan.study, plan.scenario).season
    if not season or not season.has_dates(place) or not 1000 < year < 9000:
        return None
    # A season's calendar has no leap day, and nor have these years.
    start = datetime.date(2001, 1, 1) + datetime.timedelta(Season(start="1 January").number(season.start))
    date, peak = (start + datetime.timedelta(days) for days in (day, season.peak(place)))
    named = start.year
    if opens := plan.catalogue and plan.catalogue.sightings.season_start:  # keep the catalogue's own years
        named = peak.year - (peak.month < opens)
    return date.replace(year=year + date.year - named)


def day_numbers(plan: Plan, protocol: Protocol, place: str) -> list[int]:
    if plan.study.summer:
        return list(range(protocol.visits))
    season: Season = fieldwork(plan.study, plan.scenario).season
    return sorted(season.day(day, place) for day in protocol.days_at(place))
