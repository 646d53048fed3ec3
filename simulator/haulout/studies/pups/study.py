"""`haulout.pups`: production from counts within a season, or the females behind yearly production."""

import io
import logging
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
import pandas as pd
import tomli_w
from pydantic import Field, model_validator

from haulout.results.folder import claim, write_whole
from haulout.scenario.bundled import FOLDER
from haulout.scenario.document import Count, Document, Fault, Name, Probability, Section, Year, read_document
from haulout.scenario.keys import Overrides
from haulout.studies.data_files import data_path
from sealstats.abundance.population import PopulationFit, Pregnancy, females_per_pup, fit_population
from sealstats.abundance.season import Season, pup_production
from sealstats.errors import InputError, unknown
from sealstats.formats.cells import fold
from sealstats.formats.counts import kills_at, read_counts, read_cull_ages, read_kills
from sealstats.formats.surveys import read_surveys
from sealstats.formats.table import write_csv
from sealstats.formats.text import PathLike

log = logging.getLogger(__name__)

Days = Annotated[float, Field(ge=1, le=100)]


class Timing(Section):
    """The timing of a season, in days. The defaults are those of Hiby et al. (1992)."""

    birth_sd: Days = 10.0
    """The SD of birth dates."""
    stay_mean: Days = 30.5
    """The mean time for which a pup can be counted."""
    stay_sd: Days = 5.0
    """Its SD."""
    estimate_birth_sd: bool = False
    """Estimate the SD of birth dates where there are four counts or more, so that the CV allows for it."""


class PregnancySample(Section):
    """Mature females examined before one season."""

    year: Year
    """That season. The counts must have its pup production."""
    pregnant: Count
    """How many were pregnant."""
    examined: Annotated[int, Field(ge=1, le=1_000_000)]
    """How many were examined."""

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.pregnant > self.examined:
            raise Fault(f"cannot be more than the {self.examined} examined", "pregnant")
        return self


class Population(Section):
    """Estimate the number of females from yearly production. The counts are then a table by year."""

    colonies: list[Name] = []
    """The colonies to add together; each counts as empty before its first figure. Left out: all."""
    first_year: Year | None = None
    """The first year whose production is fitted. Earlier years still supply their pups."""
    last_year: Year | None = None
    """The last year whose production is fitted. Later years still supply their pups."""
    year: Year | None = None
    """The year for which an interval is found. Left out: the one after the last that is fitted."""
    survival: Annotated[float, Field(ge=0.5, le=0.999)] | None = None
    """Yearly survival from age 1 (S). Left out: it is estimated."""
    fecundity: Annotated[float, Field(ge=0.1, le=1)] | None = None
    """Of females aged 7 and over (F). Left out: estimated from `pregnancy`, or without that, 0.94."""
    pregnancy: PregnancySample | None = None
    culls: str | None = None
    """A table of seals killed after each count: `year`, `colony`, and any of `pups`, `females` and
    `adults`."""
    female_share: Probability = 0.5
    """The share of `adults`, whose sex is not known, that is taken to be breeding females."""
    cull_ages: str | None = None
    """A table of `year`, `age` and `females`: fair samples of the ages of culled females."""


class PupsStudy(Section):
    """Counts, and the settings for analysing them."""

    kind: Literal["pups"] = "pups"
    """The command that runs the file."""
    name: Name | None = None
    """Names the output folder and the report. Left out: the file's name."""
    description: str = ""
    """The question that it answers."""
    counts: str
    """The table of counts, in CSV or xlsx."""
    source: str = ""
    """Where the counts come from, for the report."""
    simulated: bool = False
    """Whether they are made up, which the output then says."""
    season: Timing = Field(default_factory=Timing)
    population: Population | None = None


@dataclass(frozen=True)
class PupsResult:
    """From counts within seasons: `colonies`, a row for each colony and season, and the `surveys` behind it.

    From yearly production: `population`, and `bounds`, the least and most females that any rates allow.
    """

    study: PupsStudy
    name: str
    counts_file: str
    warnings: list[str]
    colonies: pd.DataFrame | None = None
    surveys: pd.DataFrame | None = None
    population: PopulationFit | None = None
    bounds: tuple[float, float] | None = None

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
            limit = f"{upper:,.0f}" if math.isfinite(upper) else "no upper limit"
            return (
                f"In {fit.year} there were {fit.females:,.0f} females aged 1 and over (95% interval "
                f"{lower:,.0f} to {limit}), with survival {fit.estimates['survival']:.3f} and fecundity "
                f"{fit.estimates['fecundity']:.2f}."
            )
        last = next(self.totals.tail(1).itertuples())
        error = "" if math.isnan(last.cv) else f" (CV {last.cv:.1%})"
        places = "1 colony" if last.colonies == 1 else f"{last.colonies} colonies"
        return f"In the {last.year} season, {last.production:,.0f} pups were born at {places}{error}."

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

    def summary(self) -> dict[str, Any]:
        """What --json prints."""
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

    def write(self, folder: PathLike, report: bool = True) -> None:
        """Write production.csv or population.csv, and report.html, replacing any that are there."""
        path = Path(folder) / ("production.csv" if self.population is None else "population.csv")
        if path.exists() and path.samefile(self.counts_file):
            raise InputError(f"{path}: holds the counts, and would be replaced. Choose another --out.")
        with claim(Path(folder), path.name, overwrite=True):
            write_csv(self.table, text := io.StringIO())
            write_whole(path, text.getvalue())
            if report:
                from haulout.studies.pups.page import pups_page

                pups_page(self).write(Path(folder))


def pups(
    source: PathLike,
    overrides: Overrides = None,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    day_first: bool | None = None,
) -> PupsResult:
    """Analyse a table of counts, or a study given by path or bundled name. `result.write(folder)` saves it.

    `day_first` says how to read dates such as 01/02/2024, where the table itself leaves that open.
    """
    is_bundled = not Path(source).is_file() and Path(source).name == str(source) and not Path(source).suffix
    if Path(source).suffix.lower() == ".toml" or is_bundled or Path(f"{source}.toml").is_file():
        document = read_document(source, overrides)
        document.expect("pups")
    else:
        document = Document({"counts": str(source), "name": f"{Path(source).stem[:150]}-pups"}, str(source))
        document.override(overrides)
    study = document.validate(PupsStudy)
    path, name = data_path(document, "counts", study.counts), study.name or Path(document.source).stem
    warnings = []
    if "counts" in document.overridden and document.folder == FOLDER:
        study = study.model_copy(update={"source": "", "simulated": False})
    if study.simulated:
        warnings.append("These counts are simulated, and say nothing about real seals.")
    if study.population is None:
        surveys = read_surveys(path, sheet=sheet, encoding=encoding, day_first=day_first)
        timing = Season(study.season.birth_sd, study.season.stay_mean, study.season.stay_sd)
        colonies = pup_production(surveys, timing, study.season.estimate_birth_sd)
        doubtful = colonies[colonies.note.str.contains("lower bound|poor fit|borrowed")]
        warnings += [f"{row.colony}, {row.year}: {row.note}." for row in doubtful.itertuples()]
        result = PupsResult(study, name, str(path), warnings, colonies, surveys)
    else:
        fit = _population(document, study.population, read_counts(path, sheet=sheet, encoding=encoding))
        warnings += [
            f"The estimate of {rate} is at the end of its range, so these data do not fix it. "
            + (f"Set population.{rate}." if rate != "pup_survival" else "Check the survival given.")
            for rate in fit.at_limit
        ]
        pups_then = fit.trajectory.set_index("year").expected_pups[fit.year]
        least, most = females_per_pup(fit.estimates["growth"])
        result = PupsResult(
            study, name, str(path), warnings, population=fit, bounds=(least * pups_then, most * pups_then)
        )
    for warning in warnings:
        log.warning("%s", warning)
    return result


def _population(document: Document, given: Population, counts: pd.DataFrame) -> PopulationFit:
    spelt = {fold(name): name for name in counts}
    for i, name in enumerate(given.colonies):
        if fold(name) not in spelt:
            raise document.error(["population", "colonies", i], unknown("colony", name, counts))
    counts = counts[list(dict.fromkeys(spelt[fold(name)] for name in given.colonies)) or list(counts)]
    series = counts.mask(counts.ffill().isna(), 0).sum(axis=1, skipna=False)
    years = (
        counts.index[0] if given.first_year is None else given.first_year,
        counts.index[-1] if given.last_year is None else given.last_year,
    )
    for name in counts:
        if (
            max(years[0], counts.first_valid_index())
            < (first := counts[name].first_valid_index())
            <= years[1]
        ):
            log.warning(
                "%s has no figure before %d, and is taken to have had no pups until then.", name, first
            )
    culls = ages = None
    if given.culls is not None:
        path = data_path(document, "population.culls", given.culls)
        kills = read_kills(path)
        if (kills.colony == "").all():
            kills["colony"] = counts.columns[0]
        elif given.colonies and (chosen := kills.colony.map(fold).isin(map(fold, counts))).any():
            kills = kills[chosen]
        killed = kills_at(kills, list(counts), given.female_share, str(path))
        culls = pd.DataFrame({"pups": killed[0].sum(axis=1), "females": killed[1].sum(axis=1)})
    if given.cull_ages is not None:
        ages = read_cull_ages(data_path(document, "population.cull_ages", given.cull_ages))
    sample = Pregnancy(**given.pregnancy.model_dump()) if given.pregnancy else None
    try:
        return fit_population(
            series,
            fit_years=years,
            year=given.year,
            survival=given.survival,
            fecundity=given.fecundity or (None if sample else 0.94),
            pregnancy=sample,
            culls=culls,
            cull_ages=ages,
        )
    except InputError as error:
        raise document.error(["population"], str(error)) from None
