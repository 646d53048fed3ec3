"""The page of a run: its sections, in the order in which a committee wants them."""

from haulout.pages.page import Page
from haulout.pages.style import styled
from haulout.results.measures import year_words
from haulout.studies.report.catalogue import add_catalogues
from haulout.studies.report.comparison_page import add_comparison
from haulout.studies.report.digest import Digest
from haulout.studies.report.genes import add_genes
from haulout.studies.report.population import add_deaths, add_numbers, add_structure
from haulout.studies.report.result import ReportResult
from haulout.studies.report.surveys import add_surveys
from haulout.studies.report.traits import add_traits
from haulout.studies.report.viability import add_draws, add_viability
from haulout.studies.report.wording import caveats


def add_field(page: Page, digest: Digest) -> None:
    if digest.scenario.observed:  # its readers are slow to import
        from haulout.studies.report import field

        field.add_field(page, digest, digest.scenario.observed)


_SECTIONS = (
    add_viability,
    add_numbers,
    add_field,
    add_draws,
    add_structure,
    add_deaths,
    add_traits,
    add_genes,
    add_catalogues,
    add_surveys,
)
_MADE_BY = {"Page written by": "haulout report"}


@styled()
def page(result: ReportResult) -> Page:
    return _of_several(result) if result._comparison.others else _of_one(result)


def _of_one(result: ReportResult) -> Page:
    digest, scenario = result._first, result._first.scenario
    years = " to ".join(dict.fromkeys(map(year_words, (scenario.start_year, scenario.end_year))))
    page = Page(f"Seal numbers, {years}: {scenario.name}", result.finding, scenario.description)
    for warning in (*caveats(digest), *result.warnings):
        page.warning(warning)
    for add in _SECTIONS:
        add(page, digest)
    page.inputs(_facts(digest) | _MADE_BY, scenario.to_toml())
    return page


def _of_several(result: ReportResult) -> Page:
    compared, runs = result._comparison, result._runs
    about = result._first.scenario.description
    page = Page(compared.title, result.finding, about and f"The baseline: {about}")
    for warning in compared.caveats():
        page.warning(warning)
    each = {name: list(caveats(run)) for name, run in runs.items()}
    for name, own in each.items():
        for caveat in own:
            page.warning(caveat if all(caveat in found for found in each.values()) else f"{name}: {caveat}")
    add_comparison(page, compared)
    facts = {
        f"Run: {name}": "; ".join(f"{key.lower()} {value}" for key, value in _facts(run).items())
        for name, run in runs.items()
    }
    listing = "\n\n".join(f"# Run {i}\n{run.scenario.to_toml()}" for i, run in enumerate(runs.values(), 1))
    page.inputs(facts | _MADE_BY, listing)
    return page


def _facts(digest: Digest) -> dict[str, str]:
    scenario = digest.scenario
    return {
        "Scenario": scenario.name,
        "Results": str(digest.results.path or "in memory"),
        "Seed": str(scenario.seed),
        "Replicates": f"{digest.replicates:,}",
        "Years": f"{scenario.start_year} to {scenario.end_year}",
    }
