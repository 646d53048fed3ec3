"""`haulout.pups`: production from counts within a season, or the females behind yearly production."""

import logging
from pathlib import Path

import pandas as pd

from haulout.scenario.bundled import FOLDER
from haulout.scenario.document import Document, read_document
from haulout.scenario.keys import Overrides
from haulout.studies.data_files import data_path
from haulout.studies.pups.result import NAMES, PupsResult
from haulout.studies.pups.settings import Population, PupsStudy
from sealstats.abundance.population import PopulationFit, Pregnancy, females_per_pup, fit_population
from sealstats.abundance.season import NEVER_FALL, Season, pup_production
from sealstats.errors import InputError, unknown
from sealstats.formats.account import Columns, Ignore, reading
from sealstats.formats.cells import fold
from sealstats.formats.counts import read_counts
from sealstats.formats.kills import kills_at, read_cull_ages, read_kills
from sealstats.formats.surveys import read_surveys
from sealstats.formats.text import PathLike

log = logging.getLogger(__name__)


def pups(
    source: PathLike,
    overrides: Overrides = None,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    day_first: bool | None = None,
    columns: Columns = None,
    ignore: Ignore = None,
) -> PupsResult:
    """Analyse a table of counts, or a study given by path or bundled name. `result.write(folder)` saves it.

    `day_first` says how to read dates such as 01/02/2024, where the table itself leaves that open.
    `columns` gives headings their roles, as in {"pups": "Estimate"}, and `ignore` lists those to leave out.
    """
    with reading(columns, ignore):
        document = _document(source, overrides)
        study = document.validate(PupsStudy)
        if "counts" in document.overridden and document.folder == FOLDER:
            study = study.model_copy(update={"source": "", "simulated": False})
        path, name = data_path(document, "counts", study.counts), study.name or Path(document.source).stem
        warnings = ["These counts are simulated, and say nothing about real seals."] * study.simulated
        if study.population is None:
            with study.reading():
                surveys = read_surveys(path, sheet=sheet, encoding=encoding, day_first=day_first)
            timing = Season(study.season.birth_sd, study.season.stay_mean, study.season.stay_sd)
            colonies = pup_production(surveys, timing, study.season.estimate_birth_sd)
            result = PupsResult(study, name, str(path), warnings + _doubts(colonies), colonies, surveys)
        else:
            with study.reading(), study.population.reading():
                counts = read_counts(path, sheet=sheet, encoding=encoding)
                counts = _chosen(document, study.population, counts)
                fit = _population(document, study.population, counts, warnings)
            pups_then = fit.trajectory.set_index("year").expected_pups[fit.year]
            least, most = (pups_then * ratio for ratio in females_per_pup(fit.estimates["growth"]))
            result = PupsResult(
                study,
                name,
                str(path),
                warnings + _faults(fit, study.population, counts),
                population=fit,
                bounds=(least, most),
                summed=tuple(counts),
            )
    for warning in result.warnings:
        log.warning("%s", warning)
    return result


def read_tables(source: PathLike, overrides: Overrides) -> None:
    """Read a study's counts, for their account."""
    document = _document(source, overrides)
    study = document.validate(PupsStudy)
    path = data_path(document, "counts", study.counts)
    with study.reading():
        if study.population is None:
            read_surveys(path)
        else:
            with study.population.reading():
                counts = _chosen(document, study.population, read_counts(path))
                _population(document, study.population, counts, [])  # it reads the kills, and is quick


def _document(source: PathLike, overrides: Overrides) -> Document:
    is_bundled = not Path(source).is_file() and Path(source).name == str(source) and not Path(source).suffix
    if Path(source).suffix.lower() == ".toml" or is_bundled or Path(f"{source}.toml").is_file():
        document = read_document(source, overrides)
        document.expect("pups")
    else:
        document = Document({"counts": str(source), "name": f"{Path(source).stem[:150]}-pups"}, str(source))
        document.override(overrides)
    return document


def _doubts(colonies: pd.DataFrame) -> list[str]:
    doubtful = colonies[colonies.note.str.contains(f"lower bound|poor fit|borrowed|{NEVER_FALL}")]
    return [f"{row.colony}, {row.year}: {row.note}." for row in doubtful.itertuples()]


def _faults(fit: PopulationFit, given: Population, counts: pd.DataFrame) -> list[str]:
    remedy = "Set population.survival." if given.survival is None else "Check the adult survival given."
    if fit.misfit:
        remedy = (
            f"First check the counts of {fit.misfit[0]}. If they are right, {remedy[0].lower()}{remedy[1:]}"
        )
    warnings = [
        f"The estimate of {NAMES[rate]} is at the end of its range, so these data do not fix it, and the "
        "interval for the females is cut short. "
        + (f"Set population.{rate}." if rate != "pup_survival" else remedy)
        for rate in fit.at_limit
    ]
    if fit.misfit:
        year, counted, expected = fit.misfit
        warnings.append(
            f"Poor fit: the model expects {expected:,.0f} pups in {year}, where {counted:,.0f} were counted. "
            f"{_worst_count(counts, year, counted, expected)} The model assumes steady rates, so it cannot "
            "follow a series that levels off or changes course. If the counts are right, fit fewer years, "
            "with population.first_year and last_year, or use `haulout fit`, which has density dependence."
        )
    return warnings


def _worst_count(counts: pd.DataFrame, year: int, counted: float, expected: float) -> str:
    """The colony that adds most to that year's miss, given its share of the pups in the nearest years."""
    if counts.shape[1] == 1:
        return "That is its worst miss."
    totals = counts.sum(axis=1)
    others = counts.drop(index=year)[totals.drop(index=year) > 0]
    nearest = sorted(others.index, key=lambda other: abs(other - year))[:4]
    shares = counts.div(totals, axis=0).loc[nearest].median().fillna(0)
    excess = counts.loc[year].fillna(0) - shares * expected
    name = excess.idxmax() if counted > expected else excess.idxmin()
    return f"The count furthest out of line that year is {counts[name].fillna(0)[year]:,.0f} at {name}."


def _chosen(document: Document, given: Population, counts: pd.DataFrame) -> pd.DataFrame:
    spelt = {fold(name): name for name in counts}
    for i, name in enumerate(given.colonies):
        if fold(name) not in spelt:
            raise document.error(["population", "colonies", i], unknown("colony", name, counts))
    return counts[list(dict.fromkeys(spelt[fold(name)] for name in given.colonies)) or list(counts)]


def _population(
    document: Document, given: Population, counts: pd.DataFrame, warnings: list[str]
) -> PopulationFit:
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
            warnings.append(
                f"{name} has no figure before {first}, and is taken to have had no pups until then."
            )
    culls = ages = None
    if given.culls is not None:
        path = data_path(document, "population.culls", given.culls)
        kills = read_kills(path)
        if (kills.colony == "").all():
            kills["colony"] = counts.columns[0]
        elif given.colonies and (chosen := kills.colony.map(fold).isin(map(fold, counts))).any():
            kills = kills[chosen]
        killed = kills_at(kills, list(counts), given.female_share, str(path), counts.index)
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
