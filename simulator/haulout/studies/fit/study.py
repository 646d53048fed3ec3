"""`haulout.fit`: fit a study's models to its counts, compare them, and store the draws."""

import io
import logging
import os
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
import tomli_w

import haulout
from haulout.results.folder import claim, output_folder, replacing, write_whole
from haulout.runner.local import usable_cores
from haulout.runner.progress import progress
from haulout.scenario.bundled import FOLDER
from haulout.scenario.document import read_document
from haulout.scenario.keys import Overrides, parse_overrides
from haulout.studies.fit.borrowing import suited
from haulout.studies.fit.inputs import Inputs
from haulout.studies.fit.models import build_models
from haulout.studies.fit.scenario import posterior_table, scenario_content
from haulout.studies.fit.settings import FitStudy
from sealstats.abundance import advice
from sealstats.abundance.auxiliary import fit_particles
from sealstats.abundance.comparison import compare_models
from sealstats.abundance.fast import fit_fast
from sealstats.abundance.model import Model
from sealstats.abundance.posterior import ALL, Posterior
from sealstats.abundance.storage import write_draws
from sealstats.errors import InputError, unknown
from sealstats.formats.cells import fold
from sealstats.formats.table import write_csv
from sealstats.formats.text import PathLike

log = logging.getLogger(__name__)

DRAWS = "draws.nc"
_NEGLIGIBLE_SMOOTHING = 0.9999
_TABLES = ("models", "parameters", "trajectory", "projection", "pbr", "killed")


@dataclass(frozen=True)
class FitResult:
    """`posteriors` holds every model's draws, and `models` compares them.

    The other tables are for the `best` model, the one of highest marginal likelihood. Intervals are 95%.
    """

    study: FitStudy
    name: str
    source: str
    counts_file: str
    posteriors: dict[str, Posterior]
    models: pd.DataFrame

    @property
    def best(self) -> str:
        return str(self.models.model[self.models.log_marginal_likelihood.idxmax()])

    @property
    def posterior(self) -> Posterior:
        return self.posteriors[self.best]

    @property
    def parameters(self) -> pd.DataFrame:
        return self.posterior.parameters.reset_index()

    @property
    def trajectory(self) -> pd.DataFrame:
        """Smoothed pups, and adults (both sexes, aged 1 and over), by year and colony."""
        return self.posterior.trajectory

    @cached_property
    def projection(self) -> pd.DataFrame:
        return advice.project(self.posterior, self.study.advice.projection_years, self.study.seed)

    @cached_property
    def pbr(self) -> pd.DataFrame:
        """Potential biological removal."""
        given = self.study.advice
        return advice.potential_biological_removal(self.posterior, given.recovery_factor, given.max_growth)

    @cached_property
    def killed(self) -> pd.DataFrame | None:
        """Human-caused deaths, if the best model has any."""
        model = self.posterior.model
        return None if model.activity is None and model.pups_killed is None else advice.killed(self.posterior)

    @property
    def warnings(self) -> list[str]:
        found = []
        if self.study.counts.simulated:
            found.append(
                "These counts are simulated, and say nothing about real seals. Give yours with --data."
            )
        remedy = {
            "fast": "Raise method.effective_draws, and check that the model can follow the counts",
            "particle": 'Raise method.particles or method.runs, or use the method "fast"',
        }[self.study.method.name]
        for name, posterior in self.posteriors.items():
            if problems := posterior.problems:
                which = f"The fit of {name}" if len(self.posteriors) > 1 else "The fit"
                found.append(
                    f"{which} has not converged, so do not rely on it: {'; '.join(problems)}. {remedy}."
                )
        if self.study.method.name == "particle" and self.study.method.smoothing < _NEGLIGIBLE_SMOOTHING:
            found.append(
                "Kernel smoothing biases the particle filter, in a way that R-hat cannot show. For figures "
                'to quote, use the method "fast", or method.smoothing=1 with more particles.'
            )
        if misfit := self.posterior.misfit:
            found.append(f"The model fits poorly: {misfit}. Check the counts, and what the model leaves out.")
        return found

    @property
    def finding(self) -> str:
        last = self.trajectory[self.trajectory.colony == ALL].iloc[-1]
        text = (
            f"In {last.year} there were {_round(last.adults)} seals aged 1 and over (95% interval "
            f"{_round(last.adults_lower)} to {_round(last.adults_upper)}), and {_round(last.pups)} pups "
            f"were born ({_round(last.pups_lower)} to {_round(last.pups_upper)})."
        )
        if len(self.posteriors) > 1:
            chance, count = self.models.probability.max(), len(self.posteriors)
            text += (
                f" That is under '{self.best}', the likeliest of {count} models (probability {chance:.2f})."
            )
        if self.killed is not None and self.posterior.model.activity is not None:
            dead = self.killed[self.killed.colony == ALL].tail(1)
            text += "".join(
                f" Human activity killed {_round(row.killed)} seals that year ({_round(row.killed_lower)} to "
                f"{_round(row.killed_upper)})."
                for row in dead.itertuples()
            )
        return text

    def summary(self) -> dict[str, Any]:
        """What --json prints."""
        by_model = {name: each.parameters.to_dict("index") for name, each in self.posteriors.items()}
        return {
            "name": self.name,
            "seed": self.study.seed,
            "method": self.study.method.name,
            "counts": self.counts_file,
            "simulated_counts": self.study.counts.simulated,
            "finding": self.finding,
            "converged": bool(self.models.converged.all()),
            "warnings": self.warnings,
            "model": self.best,
            "parameters": by_model[self.best],
            "models": self.models,
            "parameters_by_model": by_model,
        } | {name: getattr(self, name) for name in _TABLES[2:]}

    @property
    def settings(self) -> str:
        """The study with every setting spelt out, as TOML."""
        return tomli_w.dumps(self.study.model_dump(mode="json", exclude_none=True))

    def write(self, folder: PathLike, report: bool = True, overwrite: bool = False) -> None:
        """Write the draws, the tables, a scenario that draws from the posterior, and report.html."""
        with _claim(Path(folder), overwrite):
            self._write(Path(folder), report)

    def _write(self, folder: Path, report: bool) -> None:
        if (folder / DRAWS).exists():  # what an earlier fit left must not pass for this one's
            stale = [*folder.glob("models/*.nc"), *folder.glob("figures/fit-*.png")]
            for path in [*stale, folder / "killed.csv", folder / "report.html"]:
                path.unlink(missing_ok=True)
        tables = {name: getattr(self, name) for name in _TABLES} | {
            "posterior": posterior_table(self.posterior)
        }
        for name, table in tables.items():
            if table is not None:
                write_csv(table, text := io.StringIO())
                write_whole(folder / f"{name}.csv", text.getvalue())
        origin = f"the fit {self.name}" + " of simulated counts" * self.study.counts.simulated
        years = self.study.advice.projection_years
        content = scenario_content(
            self.posterior, f"{self.name[:190]}-posterior", years, self.study.seed, "posterior.csv", origin
        )
        write_whole(folder / "scenario.toml", tomli_w.dumps(content))
        others = self.posteriors if len(self.posteriors) > 1 else {}
        files = [(folder / "models" / f"{output_folder(None, name).name}.nc", name) for name in others]
        for path, name in [*files, (folder / DRAWS, self.best)]:
            facts = {"model": name, "seed": self.study.seed, "study": self.settings}
            with replacing(path) as partial:
                write_draws(self.posteriors[name], partial, facts | {"haulout_version": haulout.__version__})
        if report:
            from haulout.studies.fit.page import fit_page

            fit_page(self).write(folder)


def _claim(folder: Path, overwrite: bool) -> AbstractContextManager[None]:
    """Hold the folder. A user's own scenario.toml there is as much to be kept as an earlier fit."""
    written = [DRAWS, "scenario.toml", "posterior.csv", "report.html", *(f"{name}.csv" for name in _TABLES)]
    return claim(folder, next((name for name in written if os.path.exists(folder / name)), DRAWS), overwrite)


def _round(number: float) -> str:
    """To three figures, which is all that the intervals can bear."""
    return f"{float(f'{number:.3g}'):,.0f}"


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
        result = FitResult(study, self.name, source, counts, posteriors, table)
        for warning in result.warnings:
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
    study: PathLike, overrides: Overrides = None, data: PathLike | None = None, model: str | None = None
) -> Plan:
    if Path(study).suffix.lower() in (".csv", ".xlsx", ".xls", ".tsv"):
        raise InputError(f"{study}: is a table, not a study. Try: haulout fit regional --data {study}")
    document = read_document(study)
    document.expect("fit")
    if "kind" not in document.content and {"survival", "breeding"} <= document.content.keys():
        raise InputError(f"{document.source}: is a scenario. Run it with `haulout run`.")
    changes = parse_overrides(overrides)
    if data is not None:
        changes = {"counts.file": str(data)} | changes
    if "counts.file" in changes and isinstance(counts := document.content.get("counts"), dict):
        for key in ("source", "simulated", "sheet", "encoding"):  # these described the study's own file
            counts.pop(key, None)
    document.content.setdefault("models", [{"name": "model"}])
    document.override(changes)
    settings = document.validate(FitStudy)
    variants = [variant for variant in settings.models if model is None or fold(variant.name) == fold(model)]
    if not variants:
        raise InputError(
            f"{document.source}: {unknown('model', str(model), (v.name for v in settings.models))}"
        )
    moving = [variant for variant in variants if variant.movement != "none"]
    if settings.photo_id and settings.photo_id.use == "joint" and 0 < len(moving) < len(variants):
        log.info("Models without movement are left out: they cannot be fitted jointly with photo-ID.")
        variants = moving
    inputs = Inputs(settings, document)
    if document.folder == FOLDER and "counts.file" in changes:
        variants = suited(inputs, variants)
    return Plan(inputs, build_models(inputs, variants))


def fit(
    study: PathLike,
    overrides: Overrides = None,
    *,
    data: PathLike | None = None,
    model: str | None = None,
    workers: int | None = None,
) -> FitResult:
    """Fit a study, given by path or bundled name. `result.write(folder)` saves the draws and a report.

    `data` is a table of counts in place of the study's own, and `model` names the only one to fit.
    """
    return plan_fit(study, overrides, data, model).fit(workers)


def fit_into(plan: Plan, folder: Path, workers: int | None, report: bool, overwrite: bool) -> FitResult:
    """Fit and write, holding the folder throughout, so that a refusal comes before the work."""
    with _claim(folder, overwrite):
        result = plan.fit(workers)
        result._write(folder, report)
    return result
