"""`haulout.season`: compare protocols within one breeding season, and find the best dates."""

import io
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from haulout.results.folder import claim, write_whole
from haulout.runner.journal import refuse_another_command
from haulout.runner.progress import progress
from haulout.scenario.document import load_study
from haulout.scenario.keys import Overrides, parse_overrides
from haulout.studies.season.dates import Expectation
from haulout.studies.season.settings import Schedule, SeasonStudy
from haulout.studies.season.trials import STATISTICS, one_season
from sealstats.formats.table import write_csv
from sealstats.formats.text import PathLike


@dataclass(frozen=True)
class SeasonResult:
    """In the tables, a statistic is its mean over seasons; 95% of seasons lie from its _lower to its _upper.

    `protocols` has a row for each protocol of the study, and `best` for each number of visits searched.
    `attendance` has a row a day, with the females ashore and the unique sides that one visit would give.
    """

    study: SeasonStudy
    source: str
    protocols: pd.DataFrame
    best: pd.DataFrame
    attendance: pd.DataFrame

    @property
    def finding(self) -> str:
        season = self.study.season
        peak = self.attendance.set_index("day").females[season.peak()]
        rows = pd.concat([part for part in (self.protocols, self.best) if len(part)])
        # More visits cost more, so they must gain over 1% to be named. Chance does not decide it.
        close = rows[rows.expected_unique_sides >= 0.99 * rows.expected_unique_sides.max()]
        row = close.sort_values(["visits", "expected_unique_sides"], ascending=[True, False]).iloc[0]
        risk = f" Weather cancels it all in {row.season_lost:.0%} of seasons; spare days would help."
        return (
            f"Attendance peaks on {season.date(season.peak())}, with {peak:,.0f} of {self.study.females:,} "
            f"females ashore. Going on {row.dates} and taking {row.photographs:,} photographs gives "
            f"{row.unique_sides:,.0f} unique sides (95% of seasons: {row.unique_sides_lower:,.0f} to "
            f"{row.unique_sides_upper:,.0f}) of {row.unique_animals:,.0f} animals."
            + " No other protocol tried is expected to give over 1% more." * (len(rows) > 1)
            + risk * bool(row.season_lost >= 0.01)
        )

    def summary(self) -> dict[str, Any]:
        peak = self.study.season.peak()
        return {
            "name": self.study.name,
            "seed": self.study.seed,
            "replicates": self.study.replicates,
            "females": self.study.females,
            "peak_day": peak,
            "peak_date": self.study.season.date(peak),
            "finding": self.finding,
            "protocols": self.protocols,
            "best": self.best,
        }

    def write(self, folder: PathLike, report: bool = True) -> None:
        """Write the tables as CSV, and report.html, replacing any that are there."""
        with claim(Path(folder), "protocols.csv", overwrite=True):
            refuse_another_command(Path(folder), "attendance.csv")
            for name in ("protocols", "best", "attendance"):
                write_csv(getattr(self, name).drop(columns="days", errors="ignore"), text := io.StringIO())
                write_whole(Path(folder) / f"{name}.csv", text.getvalue())
            if report:
                from haulout.studies.season.page import season_page

                season_page(self).write(Path(folder))
            else:
                (Path(folder) / "report.html").unlink(missing_ok=True)  # it would be of another study


def season(
    study: PathLike, overrides: Overrides = None, *, replicates: int | None = None, seed: int | None = None
) -> SeasonResult:
    """Run a season study, given by path or bundled name. `result.write(folder)` saves tables and a report."""
    given = {key: value for key, value in (("replicates", replicates), ("seed", seed)) if value is not None}
    settings, document = load_study(study, SeasonStudy, "season", parse_overrides(overrides) | given)
    first, last = settings.season.span()
    days = np.arange(first, last + 1)
    attendance = pd.DataFrame({"day": days, "date": [settings.season.date(day) for day in days.tolist()]})
    schedules = settings.schedules()
    asked = len(schedules)
    expectation, photographs = Expectation(settings), settings.best_photographs
    schedules += [expectation.best(visits, photographs) for visits in settings.best_dates.visits]
    attendance["unique_sides_of_one_visit"] = expectation.unique_sides(expectation.missed(photographs))

    seasons = []
    with progress("Seasons", settings.replicates) as advance:
        for replicate in range(1, settings.replicates + 1):
            seasons.append(one_season(settings, schedules, days, replicate))
            advance(1)
    ashore, statistics = (np.array(part) for part in zip(*seasons, strict=True))
    columns: dict[str, Any] = {"expected_unique_sides": [expectation.of(each) for each in schedules]}
    for position, name in enumerate(STATISTICS):
        columns |= _with_interval(name, statistics[:, :, position])
    table = pd.concat(
        [pd.DataFrame(_describe(settings, s) for s in schedules), pd.DataFrame(columns)], axis=1
    )
    return SeasonResult(
        settings,
        document.source,
        table[:asked],
        table[asked:].reset_index(drop=True),
        attendance.assign(**_with_interval("females", ashore)),
    )


def _with_interval(name: str, seasons: np.ndarray) -> dict[str, np.ndarray]:
    lower, upper = np.quantile(seasons, [0.025, 0.975], axis=0)
    return {name: seasons.mean(axis=0), f"{name}_lower": lower, f"{name}_upper": upper}


def _describe(study: SeasonStudy, schedule: Schedule) -> dict[str, Any]:
    days = schedule.days
    return {
        "protocol": schedule.name,
        "visits": len(days),
        "gap_days": round((days[-1] - days[0]) / max(len(days) - 1, 1)),
        "photographs": sum(schedule.photographs),
        "days": days,
        "dates": ", ".join(map(study.season.date, days)),
    }
