"""A scenario made from a team's catalogue and pup counts.

The catalogue gives the colonies, the effort, and by capture-recapture survival, movement, transients and
missed matches. A state-space fit to the counts, with that survival as further evidence, gives the colonies'
sizes and the other rates. Each simulated population takes one joint draw of them all, and starts in the
catalogue's first year. Last, `tuning` makes its catalogues like the real one.
"""

import io
import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
import tomli_w

from haulout.pages.numbers import interval, percent
from haulout.scenario.document import Document
from haulout.scenario.keys import entry_label
from haulout.scenario.schema import Scenario, resolve
from haulout.studies.design.catalogue import Catalogue, reading_of
from haulout.studies.design.fits import (
    DRAWS,
    MATURITY,
    CatalogueFit,
    PopulationFit,
    fit_catalogue,
    fit_population,
)
from haulout.studies.design.settings import DesignStudy
from haulout.studies.design.tuning import TRANSIENTS, Tuning, tuned
from sealstats.errors import InputError
from sealstats.formats.cells import fold
from sealstats.formats.counts import read_counts
from sealstats.formats.table import write_csv
from sealstats.recapture.intervals import with_interval

INFERRED = "inferred"  # the scenario's name
_DRAWS_FILE = "posterior.csv"
_HEADING = f"""\
# Inferred from a catalogue and counts. Edit it, and name it as the study's scenario in place of the counts.
# Each replicate takes a row of {_DRAWS_FILE}, which overrides the values marked "drawn".
# The effort is in photographs of seals met at random, so it may differ from the catalogue's own numbers.
"""
_DRAWN = f"  # drawn: to use a value given here, delete its column in {_DRAWS_FILE}"
_REPEATS = 0.75  # photographs worth less than this get a warning
_FEW_DAYS = 3  # a season; with no more, the sightings show when the team went, and hardly when the seals came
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
    """`table` says what was inferred, and from what. `unseen` are the colonies that were counted but
    never photographed."""

    catalogue: Catalogue
    scenario: Scenario
    table: pd.DataFrame
    warnings: list[str]
    unseen: list[str]

    def toml(self, scenario: Scenario) -> str:
        """`scenario` is this one, with any changes that the study made."""
        content = scenario.model_dump(mode="json", exclude_none=True, exclude_defaults=True)
        if scenario.posterior:
            content["posterior"] = {"file": _DRAWS_FILE}
        text = re.sub(r"\[\n((?: +[^\s{].*,\n)+)\]", _on_one_line, tomli_w.dumps(content))
        lines, section, drawn = [], "", scenario.posterior.keys if scenario.posterior else []
        sizes = any(key.startswith("colonies.") for key in drawn)
        for line in text.splitlines():
            section = line.strip("[]") if line.startswith("[") else section
            is_size = sizes and re.search(r"\bpup(s|_capacity) = ", line)
            lines.append(line + _DRAWN * bool(is_size or f"{section}.{line.partition(' = ')[0]}" in drawn))
        return _HEADING + "\n".join(lines) + "\n"

    def files(self, scenario: Scenario) -> dict[str, str]:
        found = {"scenario.toml": self.toml(scenario)}
        if scenario.posterior:
            write_csv(
                pd.DataFrame(scenario.posterior.rows, columns=scenario.posterior.keys), text := io.StringIO()
            )
            found[_DRAWS_FILE] = text.getvalue()
        return found


def _on_one_line(items: re.Match[str]) -> str:
    return f"[{' '.join(map(str.strip, items[1].splitlines())).rstrip(',')}]"


def matching_names(catalogue: Catalogue, names: list[str]) -> list[str | None]:
    """For each colony of the catalogue, its name among these. A catalogue with no places fits a lone name."""
    if len(catalogue.colonies) == len(names) == 1:
        return [names[0]]
    known = {_bare(name): name for name in names}
    if len(known) < len(names) or len({*map(_bare, catalogue.colonies)}) < len(catalogue.colonies):
        return [{fold(name): name for name in names}.get(fold(name)) for name in catalogue.colonies]
    return [known.get(_bare(name)) for name in catalogue.colonies]


def _bare(name: str) -> str:
    """So that Ramsey is Ramsey Island."""
    return fold(re.sub(r"(?i)\b(the|isles? of|islands?|is|isles?|colony)\b", "", name)) or fold(name)


def infer(study: DesignStudy, document: Document) -> Inference:
    with study.reading():  # once for both, as a choice of column is for one table or the other
        catalogue, counts = Catalogue.read(study, document.folder), pd.DataFrame()
        if study.counts:
            with reading_of("counts"):
                counts = read_counts(
                    document.folder / study.counts, sheet=study.counts_sheet, encoding=study.encoding
                )
    matched = matching_names(catalogue, list(counts))
    if study.counts and not any(matched):
        cause = (
            f"has none of the catalogue's colonies ({', '.join(catalogue.colonies)}), but {', '.join(counts)}"
        )
        pool = ", or read the catalogue as one colony with --ignore and the heading of its sites"
        pool *= counts.shape[1] == 1
        raise document.error(["counts"], f"{cause}. Give them the same names in both{pool}")
    names = [name or own for name, own in zip(matched, catalogue.colonies, strict=True)]
    seed = 1 if study.seed is None else study.seed
    try:
        recapture = fit_catalogue(catalogue, np.random.default_rng(seed))
        population = fit_population(counts.reindex(columns=names), catalogue, recapture, seed)
    except InputError as error:
        raise document.error(["catalogue"], str(error)) from None
    draws = _draws(names, recapture, population)
    content = _content(study, catalogue, names, draws, population)
    scenario, tuning = tuned(catalogue, resolve(content, None), study, seed)
    warnings = [*recapture.warnings, *population.warnings]
    if unseen := [name for name in counts if name not in names]:
        warnings.append(f"{', '.join(unseen)}: counted but never photographed, so left out of the design.")
    if catalogue.out_of_season > 0.15:
        warnings.append(
            f"{percent(catalogue.out_of_season)} of the sightings are over two months from their colony's "
            "peak, but all are taken to be of a breeding season, so the peak and the advice may be far out. "
            "Keep only that season's sightings, or describe haul-outs in a scenario."
        )
    if few := [name for at, name in enumerate(names) if 0 < catalogue.days_a_season(at) <= _FEW_DAYS]:
        warnings.append(
            f"The peak at {', '.join(few)} rests on {_FEW_DAYS} dates a season or fewer, so it shows when "
            "you went more than when the seals came. If you know the true peak, move the visits with it."
        )
    if catalogue.males:
        warnings.append(f"The catalogue's {catalogue.males:,} sightings of males are left out.")
    worth = np.average(list(tuning.worth.values()), weights=catalogue.photographs.sum(axis=0))
    if worth < _REPEATS:
        warnings.append(
            "Your catalogue has the same seals again within a season more often than chance would give. The "
            f"protocols suppose that this goes on, so they take {1 / worth:.1f} times as many photographs as "
            "they would of seals picked at random."
        )
    if tuning.covered < 1:
        warnings.append(
            f"Seals are seen again so often that only {percent(tuning.covered)} of each colony is taken to "
            "be photographed, so numbers would come out too low. Unusually high survival and fecundity can "
            "look the same. If you reach all the ground, put photo_id.ground.covered = 1 under [set]."
        )
    table = _table(catalogue, scenario, recapture, population, tuning)
    return Inference(catalogue, scenario, table, warnings, unseen)


def _colony_key(names: list[str], at: int) -> str:
    return f"colonies.{entry_label([{'name': name} for name in names], at)}"


def _draws(names: list[str], recapture: CatalogueFit, population: PopulationFit) -> pd.DataFrame:
    """By the scenario's dotted keys."""
    columns = population.rates | recapture.draws
    for at in range(len(names)):
        prefix = _colony_key(names, at)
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
            "name": INFERRED,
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


def _table(
    catalogue: Catalogue,
    scenario: Scenario,
    recapture: CatalogueFit,
    population: PopulationFit,
    tuning: Tuning,
) -> pd.DataFrame:
    settings, years = scenario.photo_id, catalogue.years
    assert settings is not None and scenario.posterior is not None
    draws = pd.DataFrame(scenario.posterior.rows, columns=scenario.posterior.keys)
    sides: str = settings.sides if catalogue.sightings.sides else "not recorded, so taken as one"
    sides += f"; {percent(settings.field_links)} of encounters give the two together" * (sides == "both")
    rows = [("Seasons so far", ", ".join(map(str, years)), "catalogue"), ("Sides", sides, "catalogue")]
    for at, name in enumerate(scenario.colony_names):
        rows.append((f"{name}: effort", _effort(catalogue, at, tuning.worth[name]), "catalogue"))
        if catalogue.season:
            peak = settings.season.date(settings.season.peak(name))
            rough = "; rough, from few dates" * (catalogue.days_a_season(at) <= _FEW_DAYS)
            rows.append((f"{name}: peak", peak, f"the mean day of its sightings{rough}"))
        pups = draws[f"{_colony_key(scenario.colony_names, at)}.pups"].to_numpy()
        rows.append((f"{name}: pups in {years[0]}", _range(pups), population.sources[at]))
    for key, name in _RATES.items():
        if key in draws:
            is_implied = key == TRANSIENTS and tuning.residents < 1
            source = (
                "low resighting; missed matches could also be why" if is_implied else population.source(key)
            )
            rows.append((name, _range(draws[key].to_numpy()), source))
            if key == "survival.female" and recapture.survival:
                estimate, se = map(np.array, recapture.survival)
                own = with_interval(estimate, se, np.array(True), np.array(False), 0.95)
                value = interval(float(own.estimate), float(own.lower), float(own.upper))
                rows.append((f"{name}, by sightings alone", value, "catalogue"))
        elif key.startswith("photo_id"):
            rows.append((name, "taken as none", "no clear sign in the catalogue"))
    if settings.ground.covered < 1:
        rows.append(("Share of each colony covered", percent(settings.ground.covered), "high resighting"))
    else:
        rows.append(("Share of each colony covered", "taken as all", "no clear sign in the catalogue"))
    if rates := tuning.rates:
        value = f"{percent(rates.observed)}; simulated, {percent(rates.simulated)}"
        rows.append(("Seen again in a later season", value, "catalogue"))
    rows += [
        ("Females with usable marks", percent(1 - scenario.markings.grown.bad), "assumed"),
        ("Age at first pup", str(MATURITY), "assumed (grey seals)"),
    ]
    return pd.DataFrame(rows, columns=["what", "value (95% range)", "from"])


def _effort(catalogue: Catalogue, colony: int, worth: float) -> str:
    taken = catalogue.photographs[:, colony]
    usual = taken.sum() / max(np.count_nonzero(taken), 1)
    days = catalogue.days_a_season(colony)
    return (
        f"{usual:,.0f} photographs a season"
        + f", on {days} day{'s' * (days != 1)}" * bool(days)
        + f" (as good as {usual * worth:,.0f} at random)" * (worth != 1)
    )


def _range(draws: np.ndarray) -> str:
    return interval(float(draws.mean()), *np.quantile(draws, [0.025, 0.975]))
