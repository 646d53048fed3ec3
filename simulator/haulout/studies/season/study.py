"""`haulout.season`: compare protocols within one breeding season, and find the best dates."""

import logging
from typing import Any

import numpy as np
import pandas as pd

from haulout.runner.progress import progress
from haulout.scenario.document import load_study
from haulout.scenario.keys import Overrides, parse_overrides
from haulout.studies.season.dates import Expectation
from haulout.studies.season.result import SeasonResult
from haulout.studies.season.settings import Schedule, SeasonStudy
from haulout.studies.season.trials import STATISTICS, one_season
from sealstats.formats.account import reading
from sealstats.formats.text import PathLike

log = logging.getLogger(__name__)


@reading()
def season(
    study: PathLike, overrides: Overrides = None, *, replicates: int | None = None, seed: int | None = None
) -> SeasonResult:
    """Run a season study, given by path or bundled name. `result.write(folder)` saves tables and a report."""
    given = {key: value for key, value in (("replicates", replicates), ("seed", seed)) if value is not None}
    settings, document = load_study(study, SeasonStudy, "season", parse_overrides(overrides) | given)
    first, last = settings.season.span()
    days = np.arange(first, last + 1)
    attendance = pd.DataFrame({"day": days, "date": [settings.when(day) for day in days.tolist()]})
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
    result = SeasonResult(
        settings,
        document.source,
        table[:asked],
        table[asked:].reset_index(drop=True),
        attendance.assign(**_with_interval("females", ashore)),
    )
    for warning in result.warnings:
        log.warning("%s", warning)
    return result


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
        "dates": ", ".join(map(study.when, days)),
    }
