"""What a season study found, and its tables for people."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from haulout.studies.result import Shown, StudyResult
from haulout.studies.season.settings import SeasonStudy


@dataclass(frozen=True)
class SeasonResult(StudyResult):
    """In the tables, a statistic is its mean over seasons; 95% of seasons lie from its _lower to its _upper.

    `protocols` has a row for each protocol of the study, and `best` for each number of visits searched.
    `attendance` has a row a day, with the females ashore and the unique sides that one visit would give.
    """

    command = "season"

    study: SeasonStudy
    source: str
    protocols: pd.DataFrame
    best: pd.DataFrame
    attendance: pd.DataFrame

    @property
    def name(self) -> str:
        return self.study.name

    @property
    def warnings(self) -> list[str]:
        if self.study.has_dates:
            return []
        days = [day for protocol in self.study.protocols for day in protocol.days]
        dated = any(not str(day).startswith("peak") for day in days)
        return [
            "The study gives no pupping dates, so visits are in days from the peak of attendance, about ten "
            "days after most births. For dates, set season.start and season.birth_mean."
            + " Your own dates were set against the Isle of May's season, which may be far out."
            * dated
        ]

    @property
    def finding(self) -> str:
        season = self.study.season
        peak = self.attendance.set_index("day").females[season.peak()]
        rows = pd.concat([part for part in (self.protocols, self.best) if len(part)])
        # More visits cost more, so they must gain over 1% to be named. Chance does not decide it.
        close = rows[rows.expected_unique_sides >= 0.99 * rows.expected_unique_sides.max()]
        row = close.sort_values(["visits", "expected_unique_sides"], ascending=[True, False]).iloc[0]
        date = f" on {season.date(season.peak())}," * self.study.has_dates
        risk = f" Weather cancels it all in {row.season_lost:.0%} of seasons; spare days would help."
        return (
            f"Attendance peaks{date} with {peak:,.0f} of {self.study.females:,} females ashore. "
            f"Going {'on ' * (self.study.has_dates or row.dates.startswith('the'))}{row.dates} and "
            f"taking {row.photographs:,} photographs gives "
            f"{row.unique_sides:,.0f} unique sides (95% of seasons: {row.unique_sides_lower:,.0f} to "
            f"{row.unique_sides_upper:,.0f}) of {row.unique_animals:,.0f} animals."
            + " Nothing else tried gives over 1% more." * (len(rows) > 1)
            + risk * bool(row.season_lost >= 0.01)
        )

    def to_json(self) -> dict[str, Any]:
        peak = self.study.season.peak()
        return {
            "name": self.study.name,
            "seed": self.study.seed,
            "replicates": self.study.replicates,
            "females": self.study.females,
            "peak_day": peak,
            "peak_date": self.study.season.date(peak) if self.study.has_dates else None,
            "finding": self.finding,
            "protocols": self.protocols,
            "best": self.best,
        }

    summary = to_json

    def to_tables(self) -> dict[str, pd.DataFrame]:
        names = ("protocols", "best", "attendance")
        return {name: getattr(self, name).drop(columns="days", errors="ignore") for name in names}

    def to_text(self) -> list[str | Shown]:
        return [
            Shown("Who is photographed: the mean, and the range of 95% of seasons", capture_table(self)),
            Shown("Who is never ashore at a visit", missed_table(self)),
        ]


def all_rows(result: SeasonResult) -> pd.DataFrame:
    """The study's protocols, then the best dates."""
    best = result.best.assign(
        protocol=[f"Best for {count} visit" + "s" * (count > 1) for count in result.best.visits]
    )
    return pd.concat([part for part in (result.protocols, best) if len(part)], ignore_index=True)


def _with_range(values: Iterable[float], is_share: bool) -> str:
    mean, low, high = values
    form = ".0%" if is_share else ",.0f"
    return f"{mean:{form}} ({low:{form}} to {high:{form}})"


def _table(rows: pd.DataFrame, plain: list[str], statistics: dict[str, str]) -> pd.DataFrame:
    table = rows[plain].copy()
    for name, heading in statistics.items():
        values = rows[[name, f"{name}_lower", f"{name}_upper"]].dropna().to_numpy()
        if len(values):
            table[heading] = [_with_range(row, name.endswith("probability")) for row in values]
    return table


def capture_table(result: SeasonResult) -> pd.DataFrame:
    statistics = {
        "unique_sides": "unique sides",
        "unique_animals": "animals",
        "capture_probability": "share of animals",
        "side_capture_probability": "share of sides",
    }
    return _table(all_rows(result), ["protocol", "photographs"], statistics)


def fairness_table(result: SeasonResult) -> pd.DataFrame:
    statistics = {
        "capture_probability": "all females",
        "early_capture_probability": "earliest fifth",
        "late_capture_probability": "latest fifth",
        "migrant_capture_probability": "migrants",
    }
    return _table(all_rows(result), ["protocol", "photographs"], statistics)


def missed_table(result: SeasonResult) -> pd.DataFrame:
    """These counts depend on the dates alone, so the numbers of photographs share a row."""
    statistics = {
        "already_left": "already left",
        "missed_between": "between visits",
        "not_yet_arrived": "not yet arrived",
    }
    if result.study.season.bad_weather:
        statistics["missed_by_weather"] = "because of weather"
    return _table(all_rows(result).drop_duplicates(["protocol", "dates"]), ["protocol", "dates"], statistics)
