"""`haulout report`: from results to report.html."""

from collections import Counter
from collections.abc import Iterable
from os import PathLike as Pathish
from pathlib import Path
from typing import NamedTuple

from haulout.pages.page import Page
from haulout.pages.style import styled
from haulout.results.folder import output_folder
from haulout.results.layout import FILE_NAME
from haulout.results.output import open_output
from haulout.results.reading import Results, open_results
from haulout.studies.report import comparison, viability
from haulout.studies.report.catalogue import add_catalogues
from haulout.studies.report.digest import Digest
from haulout.studies.report.drawing import counted
from haulout.studies.report.genes import add_genes
from haulout.studies.report.population import add_deaths, add_numbers, add_structure
from haulout.studies.report.surveys import add_surveys
from sealstats.errors import InputError
from sealstats.formats.text import PathLike

Source = PathLike | Results

_PAGE = "report.html"
_MADE_BY = {"Page written by": "haulout report"}
_MARK = b"<td>haulout report</td>"
_MOST_WARNINGS = 10


class Written(NamedTuple):
    path: Path
    finding: str
    runs: dict[str, Digest]


def report(
    results_paths: Source | Iterable[Source], out: PathLike | None = None, *, threshold: int | None = None
) -> Path:
    """Write the report of a run, or compare several runs with the first, and give the page's path.

    `out` is a folder. Left out, it is the run's own, or outputs/comparison for several runs. `threshold` is
    the number of seals aged 1 and over at which the risk is measured, in place of the scenario's.
    """
    return write_report(results_paths, out, threshold).path


def write_report(sources: Source | Iterable[Source], out: PathLike | None, threshold: int | None) -> Written:
    opened = list(map(_open, [sources] if isinstance(sources, str | Pathish | Results) else sources))
    if not opened:
        raise InputError("report: no results were given. Give the folder that `haulout run` wrote.")
    if threshold is None:
        given = (results.scenario.viability.threshold for results in opened)
        threshold = next((value for value in given if value is not None), None)
    elif threshold < 0:
        raise InputError(f"threshold: must be a number of seals, 0 or more, not {threshold}.")
    first, alone = opened[0], len(opened) == 1
    folder = output_folder(out, first.scenario.name if alone else "comparison")
    if out is None and alone and first.path:
        # A results file under another name may share its folder with others.
        folder = first.path.parent / ("" if first.path.name == FILE_NAME else f"{first.path.stem}-report")
    with open_output(folder, "report") as output:
        runs = {name: Digest(one, threshold, alone) for name, one in zip(_names(opened), opened, strict=True)}
        with styled():
            page = _run_page(*runs.values()) if alone else _comparison_page(runs)
        output.page(page.files())
    return Written(folder / _PAGE, page.finding, runs)


@styled()
def run_page(results: Results) -> Page:
    return _run_page(Digest(results, results.scenario.viability.threshold, True))


def _open(source: Source) -> Results:
    if not isinstance(source, Results) and (path := Path(source)).exists():
        folder = path if path.is_dir() else path.parent
        if not (folder / FILE_NAME).exists() and _holds_other_report(folder) and not _is_run(path):
            raise InputError(
                f"{path}: is not the results of `haulout run`. Other commands write their own reports: "
                f"open {folder / _PAGE}"
            )
        if path.is_dir() and not (folder / FILE_NAME).exists():
            raise InputError(
                f"{path}: holds no {FILE_NAME}. Give the folder of a finished `haulout run`. Other commands "
                f"write their own {_PAGE} as they finish, unless given --no-report."
            )
    return open_results(source)


def _is_run(path: Path) -> bool:
    try:
        open_results(path)
    except InputError:
        return False
    return True


def _holds_other_report(folder: Path) -> bool:
    try:
        return _MARK not in (folder / _PAGE).read_bytes()
    except OSError:
        return False


def _names(opened: list[Results]) -> list[str]:
    """The scenarios' names; if two share one, their folders' or files'; failing that, with numbers."""
    names = [results.scenario.name for results in opened]
    if len(set(names)) < len(names):
        paths = [results.path and results.path.absolute() for results in opened]
        names = [
            (path.parent.name if path.name == FILE_NAME else path.stem) if path else name
            for name, path in zip(names, paths, strict=True)
        ]
    if max(Counter(names).values()) > 1:
        names = [f"{name} ({i})" for i, name in enumerate(names, 1)]
    return names


def _add_warnings(page: Page, warnings: list[str]) -> None:
    for warning in warnings[:_MOST_WARNINGS]:
        page.warning(warning)
    if len(warnings) > _MOST_WARNINGS:
        page.warning(f"The results hold {counted(len(warnings) - _MOST_WARNINGS, 'more warning')}.")


def _facts(digest: Digest) -> dict[str, str]:
    scenario = digest.scenario
    return {
        "Scenario": scenario.name,
        "Results": str(digest.results.path or "in memory"),
        "Seed": str(scenario.seed),
        "Replicates": f"{digest.replicates:,}",
        "Years": f"{scenario.start_year} to {scenario.end_year}",
    }


def _run_page(digest: Digest) -> Page:
    scenario = digest.scenario
    page = Page(scenario.name, viability.finding(digest))
    _add_warnings(page, digest.results.warnings)
    if scenario.description:
        page.text(f"The scenario: {scenario.description}")
    for add in (
        add_numbers,
        viability.add_viability,
        viability.add_draws,
        add_structure,
        add_deaths,
        add_genes,
        add_catalogues,
        add_surveys,
    ):
        add(page, digest)
    page.inputs(_facts(digest) | _MADE_BY, scenario.to_toml())
    return page


def _comparison_page(runs: dict[str, Digest]) -> Page:
    base, *others = runs
    page = Page(
        f"{others[0] if len(others) == 1 else f'{len(others)} runs'} against {base}", comparison.finding(runs)
    )
    _add_warnings(page, [f"{name}: {text}" for name, run in runs.items() for text in run.results.warnings])
    comparison.add_comparison(page, runs)
    facts = {
        f"Run: {name}": "; ".join(f"{key.lower()} {value}" for key, value in _facts(run).items())
        for name, run in runs.items()
    }
    listing = "\n\n".join(f"# Run {i}\n{run.scenario.to_toml()}" for i, run in enumerate(runs.values(), 1))
    page.inputs(facts | _MADE_BY, listing)
    return page
