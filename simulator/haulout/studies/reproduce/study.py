"""Recomputing the published figures, from bundled inputs alone."""

import importlib
from dataclasses import asdict
from typing import Any

import pandas as pd

from haulout.runner import Runner
from haulout.studies.reproduce.result import Reproduction
from sealstats.errors import InputError, unknown
from sealstats.formats.text import PathLike

# Each module has `checks()` and `NOT_RECOMPUTED`.
_MODULES = {
    "mate-choice": "haulout.studies.reproduce.mate_choice",
    "microsatellites": "sealstats.published.harrison_genetics",
    "recapture": "sealstats.published.harrison_recapture_checks",
    "colonies": "sealstats.published.harrison_colonies",
    "season": "haulout.studies.reproduce.season",
    "growth": "haulout.studies.reproduce.growth",
    "regional": "sealstats.published.thomas_2019",
    "hiby-1992": "sealstats.published.hiby_1992",
    "baltic": "sealstats.published.hiby_baltic",
}


def reproduce(
    only: str | None = None, *, out: PathLike | None = None, workers: int | None = None
) -> Reproduction:
    """Recompute every study's figures, or those of `only`. With `out`, that folder gets a report."""
    if only is not None and only not in _MODULES:
        raise InputError(unknown("study", only, _MODULES))
    studies = [only] if only else list(_MODULES)
    with Runner(workers) as runner:
        parts = list(runner.map(_recompute, studies, label="Reproducing", describe=str))
    result = Reproduction(
        pd.DataFrame([row for checks, _ in parts for row in checks]),
        pd.DataFrame([row for _, rest in parts for row in rest], columns=["study", "name", "reason"]),
    )
    if out is not None:
        result.write(out)
    return result


def _recompute(study: str) -> tuple[list[dict[str, Any]], list[list[str]]]:
    module = importlib.import_module(_MODULES[study])
    rows = [{"study": study, **asdict(check), "passed": check.passed} for check in module.checks()]
    for row in rows:
        row |= {key: float(row[key]) for key in ("published", "obtained", "tolerance")}
    return rows, [[study, name, reason] for name, reason in module.NOT_RECOMPUTED.items()]
