"""`haulout.compare`: hold the replicates of a run against field observations."""

import io
import logging
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from haulout.results.folder import claim, write_whole
from haulout.results.reading import Results, open_results
from haulout.runner.progress import progress
from haulout.scenario.document import Document
from haulout.scenario.observed import Observed
from haulout.studies.compare.measuring import measure
from haulout.studies.compare.sources import FieldData, gather
from haulout.studies.compare.verdict import Comparison, judge
from sealstats.errors import InputError
from sealstats.formats.table import write_csv
from sealstats.formats.text import PathLike

log = logging.getLogger(__name__)

TABLE = "comparison.csv"


def compare(
    results: PathLike | Results,
    *,
    summaries: PathLike | None = None,
    genotypes: PathLike | None = None,
    captures: PathLike | None = None,
    pups: PathLike | None = None,
    published: bool = False,
    only: str | Sequence[str] = (),
    survival: float | None = None,
    tissue_year: int | None = None,
    level: float = 0.05,
    out: PathLike | None = None,
    report: bool = True,
) -> Comparison:
    """Compare a run with the files given, or with the published tables if none is.

    The arguments from `summaries` to `tissue_year` are the keys of a calibration's [observed]. `level` is the
    most often that a right scenario should get any misfit. With `out`, that folder gets a table and a report.
    """
    if not 0 < level < 1:
        raise InputError(f"the level is {level:g}. Give a proportion between 0 and 1, such as 0.05.")
    files = {"summaries": summaries, "genotypes": genotypes, "captures": captures, "pups": pups}
    settings: dict[str, Any] = {key: os.fspath(path) for key, path in files.items() if path is not None}
    names = [
        name.strip().lower()
        for text in ([only] if isinstance(only, str) else only)
        for name in text.split(",")
    ]
    settings |= {"published": published, "only": names, "tissue_year": tissue_year}
    settings |= {} if survival is None else {"survival": survival}
    observed = Document(settings, "the comparison").validate(Observed)
    run = open_results(results)
    data = gather(observed, run.scenario)
    data = FieldData([one for one in data.observations if observed.uses(one.summary)], data.left_out)
    measured = []
    with progress("Summarising replicates", len(run.replicates)) as advance:
        for replicate in run.replicates:
            measured.append(measure(run, replicate, data.observations))
            advance(1)
    comparison = judge(data, measured, run.scenario, level)
    comparison.simulated.index = pd.Index(run.replicates, name="replicate")
    for warning in comparison.warnings:
        log.warning("%s", warning)
    if out is not None:
        _write(comparison, run, observed, Path(out), report)
    return comparison


def save_table(frame: pd.DataFrame, path: Path) -> None:
    write_csv(frame, text := io.StringIO())
    write_whole(path, text.getvalue())


def report_path(folder: Path) -> Path:
    """In the folder of another command, its own report is left alone."""
    return folder / ("comparison.html" if (folder / ".finished").exists() else "report.html")


def _write(comparison: Comparison, run: Results, observed: Observed, folder: Path, report: bool) -> None:
    with claim(folder, TABLE, overwrite=True):
        save_table(comparison.table, folder / TABLE)
        if report:
            from haulout.studies.compare.page import compare_page

            compare_page(comparison, run, observed).write(folder, report_path(folder).name)
