"""The schedule as a page for a field team to print and fill in."""

import pandas as pd

from haulout.pages.page import Page
from haulout.studies.design.advice import SHARES

_TO_FILL = ("date done", "taken", "ground", "observer")


def worded_schedule(schedule: pd.DataFrame) -> pd.DataFrame:
    sides = {"both": ", both sides", "left": ", left side", "right": ", right side", "": ""}
    tasks = [
        f"{row.photographs:,} photographs{sides[row.sides]}" if row.photographs else row.task
        for row in schedule.itertuples()
    ]
    return schedule[["place", "when"]].assign(task=tasks)


def field_sheet(name: str, instructions: list[str], schedule: pd.DataFrame) -> Page:
    steps = [step for step in instructions if not step.startswith(SHARES)]  # the tables have the numbers
    page = Page(f"Field schedule: {name}", " ".join(steps))
    years = (" " + schedule["date"].str[:4]).str.rstrip()
    for season, visits in schedule.assign(when=schedule["when"] + years).groupby("season"):
        table = worded_schedule(visits).assign(**dict.fromkeys(_TO_FILL, ""))
        page.table(table, f"The {visits.season_name.iloc[0]} season", name=f"season-{season}", answer=True)
    return page
