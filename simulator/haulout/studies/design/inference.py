"""A scenario made from a team's catalogue and pup counts.

The catalogue gives the colonies, the effort, and by capture-recapture survival, movement, transients and
missed matches. A state-space fit to the counts, with that survival as further evidence, gives the colonies'
sizes and the other rates. Each simulated population takes one joint draw of them all, and starts in the
catalogue's first year. Last, the share of transients or of ground covered is adjusted until simulated seals
are seen again as often as the real ones.
"""

import io
from dataclasses import dataclass

import numpy as np
import pandas as pd
import tomli_w

from haulout.pages.numbers import interval, percent
from haulout.scenario.document import Document
from haulout.scenario.keys import entry_label
from haulout.scenario.schema import Scenario, resolve
from haulout.studies.design import resighting
from haulout.studies.design.catalogue import Catalogue
from haulout.studies.design.fits import (
    DRAWS,
    MATURITY,
    CatalogueFit,
    PopulationFit,
    fit_catalogue,
    fit_population,
)
from haulout.studies.design.settings import DesignStudy
from sealstats.errors import InputError
from sealstats.formats.cells import fold
from sealstats.formats.counts import read_counts
from sealstats.formats.table import write_csv

_DRAWS_FILE = "posterior.csv"
_ADJUSTMENTS = 4
_HEADING = f"""\
# Inferred from a catalogue and counts. Edit it, and name it as the study's scenario in place of the counts.
# Each replicate takes a row of {_DRAWS_FILE}, whose columns override the same keys here: to fix one of those
# values, delete its column.
"""
_RATES = {
    "survival.female": "Adult female survival",
    "survival.pup_max": "First-year survival when pups are few",
    "breeding.fecundity": "Chance of a pup",
    "movement.probability": "Yearly move to each other colony",
    "photo_id.transients": "Transients among females ashore",
    "photo_id.miss_rate": "Pairs of photographs that fail to match",
}


@dataclass(frozen=True)
class Inference:
    """`table` says what was inferred, and from what."""

    catalogue: Catalogue
    scenario: Scenario
    table: pd.DataFrame
    warnings: list[str]

    def toml(self, scenario: Scenario) -> str:
        """`scenario` is this one, with any changes that the study made."""
        content = scenario.model_dump(mode="json", exclude_none=True, exclude_defaults=True)
        if scenario.posterior:
            content["posterior"] = {"file": _DRAWS_FILE}
        return _HEADING + tomli_w.dumps(content)

    def files(self, scenario: Scenario) -> dict[str, str]:
        found = {"scenario.toml": self.toml(scenario)}
        if scenario.posterior:
            write_csv(
                pd.DataFrame(scenario.posterior.rows, columns=scenario.posterior.keys), text := io.StringIO()
            )
            found[_DRAWS_FILE] = text.getvalue()
        return found


def matching_names(catalogue: Catalogue, names: list[str]) -> list[str | None]:
    """For each colony of the catalogue, its name among these. A catalogue with no places fits a lone name."""
    if len(catalogue.colonies) == len(names) == 1:
        return [names[0]]
    known = {fold(name): name for name in names}
    return [known.get(fold(name)) for name in catalogue.colonies]


def infer(study: DesignStudy, document: Document) -> Inference:
    assert study.catalogue is not None
    with study.reading():
        catalogue = Catalogue.read(document.folder / study.catalogue)
        counts = read_counts(document.folder / study.counts) if study.counts else pd.DataFrame()
    matched = matching_names(catalogue, list(counts))
    if study.counts and not any(matched):
        cause = (
            f"has none of the catalogue's colonies ({', '.join(catalogue.colonies)}), but {', '.join(counts)}"
        )
        raise document.error(["counts"], f"{cause}. Give them the same names in both")
    names = [name or own for name, own in zip(matched, catalogue.colonies, strict=True)]
    seed = 1 if study.seed is None else study.seed
    try:
        recapture = fit_catalogue(catalogue, np.random.default_rng(seed))
        population = fit_population(counts.reindex(columns=names), catalogue, recapture, seed)
    except InputError as error:
        raise document.error(["catalogue"], str(error)) from None
    draws = _draws(names, recapture, population)
    content = _content(study, catalogue, names, draws, population)
    scenario, rates = _matched_to(catalogue, resolve(content, None), study)
    warnings = [*recapture.warnings, *population.warnings]
    if unseen := [name for name in counts if name not in names]:
        warnings.append(f"{', '.join(unseen)}: counted but never photographed, so left out of the design.")
    if catalogue.males:
        warnings.append(f"The catalogue's {catalogue.males:,} sightings of males are left out.")
    table = _table(catalogue, scenario, population, rates)
    return Inference(catalogue, scenario, table, warnings)


def _draws(names: list[str], recapture: CatalogueFit, population: PopulationFit) -> pd.DataFrame:
    """By the scenario's dotted keys."""
    columns = population.rates | recapture.draws
    for at in range(len(names)):
        prefix = f"colonies.{entry_label([{'name': name} for name in names], at)}"
        columns |= {
            f"{prefix}.pups": population.pups[:, at].round(),
            f"{prefix}.pup_capacity": population.capacity[:, at],
        }
    return pd.DataFrame(columns, index=range(DRAWS)).map(lambda value: float(f"{value:.5g}"))


def _content(
    study: DesignStudy, catalogue: Catalogue, names: list[str], draws: pd.DataFrame, population: PopulationFit
) -> Document:
    years = catalogue.years
    document = Document(
        {
            "name": "inferred",
            "description": f"The colonies of {catalogue.source}, as inferred from it"
            + " and the counts." * bool(study.counts),
            "start_year": years[0],
            "years": years[-1] - years[0],
            "survival": {"mature_male": 0.8},
            "breeding": {"female_maturity": MATURITY, "male_maturity": 8},
            "colonies": [{"name": name} for name in names],
            "photo_id": catalogue.settings(names),
            "posterior": {"keys": list(draws), "rows": draws.to_numpy().tolist()},
        },
        "the inferred scenario",
    )
    if population.count_cv:
        survey = {"cv": round(population.count_cv, 3), "year": population.counted or years[0] - 1}
        document.content["surveys"] = {"pup_production": survey}
    return document


def _matched_to(
    catalogue: Catalogue, scenario: Scenario, study: DesignStudy
) -> tuple[Scenario, resighting.Resighting | None]:
    """More resighting than the counts allow means that part of the ground is covered; less, transients."""
    real = resighting.observed(catalogue, scenario, catalogue.years)
    if real is None or not real.again:
        return scenario, None
    study = study.model_copy(update={"keep_existing": True, "at": "colonies"})
    rates = resighting.compare(real, study, scenario)
    for _ in range(_ADJUSTMENTS):
        if abs(rates.simulated - rates.observed) < max(1.5 * rates.error, 0.05 * rates.observed):
            break
        assert scenario.photo_id is not None and scenario.posterior is not None
        ratio, covered = max(rates.simulated / rates.observed, 0.2), scenario.photo_id.ground.covered
        if ratio < 1 or covered < 1:
            scenario = scenario.changed(
                {"photo_id.ground.covered": round(min(max(covered * ratio**1.3, 0.05), 1), 2)}
            )
        else:  # transients both take up photographs and are never seen again
            draws = pd.DataFrame(scenario.posterior.rows, columns=scenario.posterior.keys)
            key = "photo_id.transients"
            draws[key] = np.minimum(1 - (1 - draws.get(key, 0)) * ratio**-0.55, 0.9).round(4)
            posterior = {"keys": list(draws), "rows": draws.to_numpy().tolist()}
            scenario = scenario.changed({"posterior": posterior})
        rates = resighting.compare(real, study, scenario)
    return scenario, rates


def _table(
    catalogue: Catalogue, scenario: Scenario, population: PopulationFit, rates: resighting.Resighting | None
) -> pd.DataFrame:
    settings, years = scenario.photo_id, catalogue.years
    assert settings is not None and scenario.posterior is not None
    draws = pd.DataFrame(scenario.posterior.rows, columns=scenario.posterior.keys)
    sides = f"both; {percent(settings.field_links)} of encounters give the two together"
    rows = [
        ("Seasons so far", ", ".join(map(str, years)), "catalogue"),
        (
            "Sides",
            sides if settings.sides == "both" else settings.sides if catalogue.sightings.sides else "one",
            "catalogue",
        ),
    ]
    for at, name in enumerate(scenario.colony_names):
        taken, season = catalogue.photographs[:, at], settings.season
        days = np.mean([len(days) for (_, where), days in catalogue.visits.items() if where == at])
        effort = f"{taken.sum() / max(np.count_nonzero(taken), 1):,.0f} photographs a season"
        if catalogue.season:
            effort += f", on {days:.0f} day{'s' * (round(days) != 1)}"
            rows.append(
                (
                    f"{name}: peak of attendance",
                    season.date(season.peak(name)),
                    "the middle day of its sightings",
                )
            )
        rows.append((f"{name}: effort", effort, "catalogue"))
        rows.append((f"{name}: pups in {years[0]}", _range(population.pups[:, at]), population.sources[at]))
    for key, name in _RATES.items():
        if key in draws:
            rows.append((name, _range(draws[key].to_numpy()), population.source(key)))
        elif key.startswith("photo_id"):
            rows.append((name, "none", "the catalogue gives no sign of any"))
    if settings.ground.covered < 1:
        rows.append(
            (
                "Share of each colony covered",
                percent(settings.ground.covered),
                "resighting against the counts",
            )
        )
    if rates:
        value = f"{percent(rates.observed)}; simulated, {percent(rates.simulated)}"
        rows.append(("Sightings followed by another", value, "catalogue"))
    usable = percent(1 - scenario.markings.grown.bad)
    rows += [
        ("Females with usable marks", usable, "assumed"),
        ("Age at first pup", str(MATURITY), "assumed (grey seals)"),
    ]
    return pd.DataFrame(rows, columns=["what", "value (95% range)", "from"])


def _range(draws: np.ndarray) -> str:
    return interval(float(draws.mean()), *np.quantile(draws, [0.025, 0.975]))
