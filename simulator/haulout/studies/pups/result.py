"""What a pups study found."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import tomli_w

from haulout.pages.numbers import percent, rounded
from haulout.scenario.names import capital
from haulout.studies.pups.settings import PupsStudy
from haulout.studies.result import Shown, StudyResult
from sealstats.abundance.population import PopulationFit
from sealstats.abundance.season import NEVER_FALL
from sealstats.formats.account import listed
from sealstats.formats.labels import is_measure

_WHOLE = 3  # the least error that rounds to whole seals
NAMES = {
    "production": "pups born",
    "cv": "CV",
    "peak_count": "highest count",
    "birth_date": "mean birth date",
    "birth_sd": "SD of birth dates",
    "expected_pups": "pups expected",
    "females": "females aged 1+",
    "total": "both sexes aged 1+",
    "survival": "survival from age 1",
    "pup_survival": "first-year survival",
    "fecundity": "fecundity",
    "growth": "yearly growth factor",
    "mature_females_when_sampled": "mature females when pregnancies were sampled",
}


@dataclass(frozen=True)
class PupsResult(StudyResult):
    """From counts within seasons: `colonies`, a row for each colony and season, and the `surveys` behind it.

    From yearly production: `population`, and `bounds`, the least and most females that any rates allow.
    """

    command = "pups"

    study: PupsStudy
    name: str
    counts_file: str
    warnings: list[str]
    colonies: pd.DataFrame | None = None
    surveys: pd.DataFrame | None = None
    population: PopulationFit | None = None
    bounds: tuple[float, float] | None = None
    summed: tuple[str, ...] = ()
    """The colonies whose yearly production was added up, if the table names any."""

    @property
    def subject(self) -> str:
        """The colony, or a few of them; otherwise the study's name."""
        names = self.summed if self.colonies is None else tuple(self.colonies.colony.unique())
        return ", ".join(names) if 0 < len(names) <= 3 and not is_measure(names[0]) else self.name

    @property
    def caveat(self) -> str:
        """Why the stated error is too small."""
        if self.population is not None:
            return (
                "The interval ignores chance in survival, and error in any rate given, so it is too narrow."
            )
        if self.study.season.estimate_birth_sd or self.table.cv.isna().all():
            return ""
        return (
            "These CVs take the length of the season as known, so they are too small. Hiby et al. (1992) "
            "suggest 10% for a colony and 5% for a total. With four counts or more, set "
            "season.estimate_birth_sd = true."
        )

    @property
    def totals(self) -> pd.DataFrame:
        """Production by season, with a CV that takes the colonies as independent."""
        assert self.colonies is not None
        table = self.colonies.assign(variance=((self.colonies.cv * self.colonies.production) ** 2))
        table.loc[table.production == 0, "variance"] = 0.0
        seasons = table.groupby("year")
        totals = seasons.agg(colonies=("colony", "size"), production=("production", "sum"))
        return totals.assign(
            cv=np.sqrt(seasons.variance.agg(lambda v: v.sum(skipna=False))) / totals.production
        ).reset_index()

    @property
    def finding(self) -> str:
        if (fit := self.population) is not None:
            lower, upper = fit.interval
            error = max((fit.females - lower) / 2, _WHOLE)
            limit = rounded(upper, error) if math.isfinite(upper) else "no upper limit"
            where = f" at {listed(self.summed, 4)} together" * (len(self.summed) > 1)
            if fit.at_limit:
                return (
                    f"These counts give no reliable number of females{where}: the fit ran to the end of the "
                    f"range of {listed(NAMES[rate] for rate in fit.at_limit)}. It stopped at "
                    f"{rounded(fit.females, error)} aged 1 and over in {fit.year}, which is not an estimate."
                )
            females = f"about {rounded(fit.females, error)} females aged 1 and over"
            if fit.year > self.table.dropna(subset="pups").year.max():
                females = (
                    f"At the start of the {fit.year} season, after the last count, {females} are expected"
                )
            else:
                females = f"In {fit.year} there were {females}"
            return (
                f"{females}{where} (95% interval {rounded(lower, error)} to {limit}), with survival "
                f"{fit.estimates['survival']:.3f} and fecundity {fit.estimates['fecundity']:.2f}."
                + " The model fits the counts poorly, so do not rely on this."
                * bool(fit.misfit)
            )
        last = next(self.totals.tail(1).itertuples())
        cv = "" if math.isnan(last.cv) else f" (CV {percent(last.cv)})"
        places = "1 colony" if last.colonies == 1 else f"{last.colonies} colonies"
        notes = self.table.note[self.table.year == last.year]
        born = f"{last.production:,.0f}"
        if not notes.str.contains("births to the last visit").all():  # those are counted, not estimated
            born = rounded(round(last.production), np.maximum(last.production * last.cv, _WHOLE))
        least = "at least " if notes.str.contains("lower bound").any() else "about "
        doubt = " This is too high if the counts are running totals: they never fall."
        return f"In the {last.year} season, {least}{born} pups were born at {places}{cv}." + doubt * bool(
            notes.str.contains(NEVER_FALL).any()
        )

    @property
    def table(self) -> pd.DataFrame:
        """The main table: production by colony and season, or females by year."""
        if self.population is not None:
            return self.population.trajectory
        assert self.colonies is not None
        return self.colonies.drop(columns="birth_day")

    @property
    def settings(self) -> str:
        return tomli_w.dumps(self.study.model_dump(mode="json", exclude_none=True))

    def to_json(self) -> dict[str, Any]:
        shared = {
            "name": self.name,
            "counts": self.counts_file,
            "finding": self.finding,
            "warnings": self.warnings,
        }
        if (fit := self.population) is None:
            return shared | {"colonies": self.table, "totals": self.totals}
        found = {"year": fit.year, "females": fit.females, "interval": fit.interval, "bounds": self.bounds}
        return shared | found | {"estimates": fit.estimates, "trajectory": self.table}

    summary = to_json

    def to_tables(self) -> dict[str, pd.DataFrame]:
        return {"production" if self.population is None else "population": self.table}

    def to_text(self) -> list[str | Shown]:
        if self.population is None:
            return [Shown("Pup production", self.worded), *filter(None, [self.caveat])]
        return [Shown("Rates", self.rates), Shown("By year", self.worded), self.caveat]

    @property
    def worded(self) -> pd.DataFrame:
        """The main table, for people."""
        table = self.table
        if self.population is not None:
            estimates = {name: table[name].map(_estimate) for name in ("expected_pups", "females", "total")}
            return table.round().assign(**estimates).rename(columns=NAMES)
        is_counted = table.note.str.contains("births to the last visit")
        table = table.assign(
            production=table.production.map(_estimate).where(~is_counted, table.production.round()),
            cv=[percent(cv) if cv >= 0 else "" for cv in table.cv],
        )
        hidden = ["scale"] + ["birth_sd"] * (not self.study.season.estimate_birth_sd)
        return table.drop(columns=hidden).rename(columns=NAMES)

    @property
    def rates(self) -> pd.DataFrame:
        fit, given = self.population, self.study.population
        assert fit is not None and given is not None
        sources = {} if given.pregnancy else {"fecundity": "assumed"}
        sources |= {name: "given" for name in ("survival", "fecundity") if getattr(given, name) is not None}
        sources |= dict.fromkeys(fit.at_limit, "stuck at the end of its range")
        rows = [
            (capital(NAMES[name]), round(x, 3) if x < 10 else _estimate(x), sources.get(name, "estimated"))
            for name, x in fit.estimates.items()
        ]
        return pd.DataFrame(rows, columns=["rate", "value", "how known"])


def _estimate(seals: float) -> float:
    """No estimate from counts is good to more than three figures."""
    return float(f"{seals:.3g}") if seals >= 100 else float(np.round(seals))
