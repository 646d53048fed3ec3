"""`haulout.fit`: fit a study's models to its counts, and compare them."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from haulout.runner.local import usable_cores
from haulout.runner.progress import progress
from haulout.scenario.bundled import FOLDER
from haulout.scenario.document import read_document
from haulout.scenario.keys import Overrides, parse_overrides
from haulout.studies.fit.borrowing import suited
from haulout.studies.fit.inputs import Inputs
from haulout.studies.fit.models import build_models
from haulout.studies.fit.result import FitResult
from haulout.studies.fit.settings import FitStudy
from sealstats.abundance.auxiliary import fit_particles
from sealstats.abundance.comparison import compare_models
from sealstats.abundance.fast import fit_fast
from sealstats.abundance.model import Model
from sealstats.abundance.posterior import Posterior
from sealstats.errors import InputError, unknown
from sealstats.formats.account import Columns, Ignore, reading
from sealstats.formats.cells import fold
from sealstats.formats.text import PathLike

log = logging.getLogger(__name__)

_COUNTS = {"counts", "haul_out_counts"}
_OF_ONE_FILE = ("source", "simulated", "sheet", "encoding", "column", "ignore")


@dataclass(frozen=True)
class Plan:
    """A study whose files have all been read and checked, ready to fit."""

    inputs: Inputs
    models: dict[str, Model]

    @property
    def name(self) -> str:
        return self.inputs.study.name or Path(self.inputs.document.source).stem

    def fit(self, workers: int | None = None) -> FitResult:
        from threadpoolctl import threadpool_limits

        study, posteriors = self.inputs.study, {}
        # The matrices are small, and more threads for them would only fight those of the kernels.
        with progress("Fitting", 1000 * len(self.models)) as advance, threadpool_limits(1):
            for name, model in self.models.items():
                try:
                    posteriors[name] = _fit_one(model, study, workers or usable_cores(), advance)
                except InputError as error:
                    raise InputError(f"{self.inputs.document.source}, fitting {name}: {error}") from None
        table = compare_models(posteriors, study.mpaic_from, study.seed)
        source, counts = self.inputs.document.source, str(self.inputs.counts_path)
        result = FitResult(study, self.name, source, counts, posteriors, table, tuple(self.inputs.warnings))
        for warning in result.warnings[len(result.cautions) :]:
            log.warning("%s", warning)
        return result


def _fit_one(model: Model, study: FitStudy, workers: int, advance: Callable[[int], None]) -> Posterior:
    shown, method = 0, study.method

    def show(done: float) -> None:
        nonlocal shown
        advance(steps := max(int(1000 * done) - shown, 0))
        shown += steps

    shared: dict[str, Any] = {"seed": study.seed, "workers": workers, "progress": show}
    if method.name == "fast":
        posterior = fit_fast(model, effective_draws=method.effective_draws, **shared)
    else:
        posterior = fit_particles(model, **method.model_dump(exclude={"name", "effective_draws"}), **shared)
    show(1)
    return posterior


def plan_fit(
    study: PathLike,
    overrides: Overrides = None,
    data: PathLike | None = None,
    model: str | None = None,
    **table_options: str | None,
) -> Plan:
    """`data`, and `table_options` such as its sheet, are for the pups, or else the haul-outs."""
    if Path(study).suffix.lower() in (".csv", ".xlsx", ".xls", ".tsv"):
        raise InputError(f"{study}: is a table, not a study. Try: haulout fit regional --data {study}")
    document = read_document(study)
    document.expect("fit")
    if "kind" not in document.content and {"survival", "breeding"} <= document.content.keys():
        raise InputError(f"{document.source}: is a scenario. Run it with `haulout run`.")
    changes = parse_overrides(overrides)
    main = "haul_out_counts" if document.content.keys() & _COUNTS == {"haul_out_counts"} else "counts"
    options = {"file": data and str(data), **table_options}
    changes = {f"{main}.{key}": value for key, value in options.items() if value is not None} | changes
    replaced = [key for key in _COUNTS if f"{key}.file" in changes]
    for table in (document.content.get(key) for key in replaced):
        if isinstance(table, dict):
            for key in _OF_ONE_FILE:
                table.pop(key, None)
    document.content.setdefault("models", [{"name": "model"}])
    document.override(changes)
    settings = document.validate(FitStudy)
    variants = [variant for variant in settings.models if model is None or fold(variant.name) == fold(model)]
    if not variants:
        raise InputError(
            f"{document.source}: {unknown('model', str(model), (v.name for v in settings.models))}"
        )
    moving = [variant for variant in variants if variant.movement != "none"]
    inputs = Inputs(settings, document)
    if settings.photo_id and settings.photo_id.use == "joint" and 0 < len(moving) < len(variants):
        inputs.warn(
            "Models without movement are left out: beside those with it, they cannot share the photo-ID."
        )
        variants = moving
    if document.folder == FOLDER and replaced:
        variants = suited(inputs, variants)
    return Plan(inputs, build_models(inputs, variants))


def fit(
    study: PathLike,
    overrides: Overrides = None,
    *,
    data: PathLike | None = None,
    model: str | None = None,
    workers: int | None = None,
    columns: Columns = None,
    ignore: Ignore = None,
) -> FitResult:
    """Fit a study, given by path or bundled name. `result.write(folder)` saves the draws and a report.

    `data` is a table of counts in place of the study's own, and `model` names the only one to fit.
    """
    with reading(columns, ignore) as read:
        plan = plan_fit(study, overrides, data, model)
        read.check()
        return plan.fit(workers)
