"""`haulout.compare`: hold the replicates of a run against field observations."""

import logging
import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from haulout.results.reading import Results, open_results
from haulout.runner.progress import progress
from haulout.scenario.document import Document
from haulout.scenario.observed import Observed
from haulout.studies.compare.measuring import measure
from haulout.studies.compare.result import Comparison
from haulout.studies.compare.sources import gather, tuned_to
from haulout.studies.compare.verdict import judge
from sealstats.errors import InputError
from sealstats.formats.account import Columns, Ignore, reading
from sealstats.formats.text import PathLike

log = logging.getLogger(__name__)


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
    columns: Columns = None,
    ignore: Ignore = None,
) -> Comparison:
    """Compare a run with the files given, else those that its scenario names, else the published tables.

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
    run = open_results(results)
    if run.scenario.observed and not (settings or published):
        settings = run.scenario.observed.model_dump(exclude_none=True)
    given = {"published": published or None, "only": names, "tissue_year": tissue_year, "survival": survival}
    settings |= {key: value for key, value in given.items() if value is not None}
    observed = Document(settings, "the comparison").validate(Observed)
    with reading(columns, ignore) as read:
        data = gather(observed, run.scenario)
        read.check()
        data = replace(data, observations=[one for one in data.observations if observed.uses(one.summary)])
        measured = []
        with progress("Summarising replicates", len(run.replicates)) as advance:
            for replicate in run.replicates:
                measured.append(measure(run, replicate, data.observations))
                advance(1)
        tuned = set(tuned_to(run.scenario, observed, data.observations))
        comparison = judge(data, measured, run.scenario, level, tuned)
    comparison.observed, comparison.source = observed, str(run.path or "in memory")
    comparison.simulated.index = pd.Index(run.replicates, name="replicate")
    for warning in comparison.warnings:
        log.warning("%s", warning)
    if out is not None:
        comparison.write(out, report)
    return comparison
