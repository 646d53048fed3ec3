"""`haulout report`: from results to report.html."""

from collections import Counter
from collections.abc import Iterable
from os import PathLike as Pathish
from pathlib import Path

from haulout.results.folder import output_folder
from haulout.results.layout import FILE_NAME
from haulout.results.reading import Results, open_results
from haulout.scenario.sampling import Viability
from haulout.studies.report.comparison import usual_years
from haulout.studies.report.digest import Digest
from haulout.studies.report.result import ReportResult
from sealstats.errors import InputError
from sealstats.formats.text import PathLike

Source = PathLike | Results

_PAGE = "report.html"
_MARK = b"<td>haulout report</td>"


def report(
    results: Source | Iterable[Source],
    out: PathLike | None = None,
    *,
    threshold: int | None = None,
    decline: float | None = None,
    within: int | None = None,
    years: Iterable[int] | None = None,
) -> Path:
    """Write the report of a run, or compare several runs with the first, and give the page's path.

    `out` is a folder. Left out, it is the run's own, or outputs/comparison for several runs. The other
    arguments are those of `summary`.
    """
    found = summary(results, threshold=threshold, decline=decline, within=within, years=years)
    found.write(folder := report_folder(found, out))
    return folder / _PAGE


def summary(
    results: Source | Iterable[Source],
    *,
    threshold: int | None = None,
    decline: float | None = None,
    within: int | None = None,
    years: Iterable[int] | None = None,
) -> ReportResult:
    """What the report finds, with nothing written: its tables and figures, and its page in a notebook.

    A fall is to a `threshold` of seals aged 1 and over, or by the share `decline` of the start, `within` so
    many years; by default, as the scenario says. `years` are those in which runs are set against the first.
    """
    opened = list(map(_open, [results] if isinstance(results, str | Pathish | Results) else results))
    if not opened:
        raise InputError("report: no results were given. Give the folder that `haulout run` wrote.")
    risks = [one.scenario.viability for one in opened]
    risk = next((one for one in risks if one != Viability()), risks[0])
    risk = risk.changed(threshold=threshold, decline=decline, within=within)
    chosen, alone = _years(opened, years), len(opened) == 1
    digests = [Digest(one, risk, alone, chosen) for one in opened]
    return ReportResult(dict(zip(_names(opened), digests, strict=True)))


def report_folder(found: ReportResult, out: PathLike | None) -> Path:
    path = found._first.results.path
    if out is not None or len(found._runs) > 1 or not path:
        return output_folder(out, found.name)
    # A results file under another name may share its folder with others.
    return path.parent / ("" if path.name == FILE_NAME else f"{path.stem}-report")


def _years(opened: list[Results], years: Iterable[int] | None) -> list[int]:
    first, last = max(one.years[0] for one in opened), min(one.years[-1] for one in opened)
    chosen = sorted(set(years or ()))
    if chosen and len(opened) == 1:
        raise InputError("--year: says when to set runs against the first. Give two runs or more.")
    for year in chosen:
        if not first <= year <= last:
            remedy = f"Choose {first} to {last}" if first <= last else "They have no year in common"
            raise InputError(f"--year {year}: is not in every run. {remedy}.")
    return chosen or usual_years(first, last) * (len(opened) > 1)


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
