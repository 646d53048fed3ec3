"""Run every case of a plan on the shared runner, and keep the outputs of each run."""

import contextlib
import json
import logging
import math
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import haulout
from haulout.pages.numbers import show
from haulout.results.checkpoint import load_states
from haulout.results.folder import replacing, write_whole
from haulout.results.reading import Results
from haulout.runner import Failure, Journal, Runner, open_journal
from haulout.runner.estimate import announce
from haulout.runner.journal import refuse_resuming
from haulout.scenario.schema import Scenario
from haulout.studies.cases import summaries
from haulout.studies.cases.functions import Function
from haulout.studies.cases.plan import Plan
from haulout.studies.cases.settings import Output
from haulout.studies.run.simulate import record_batch, warm_up
from sealstats.errors import InputError
from sealstats.formats.table import write_csv
from sealstats.jit import compiling_seconds

log = logging.getLogger(__name__)

RESULT = "study.json"
_TABLES = ("summary", "slopes", "indices", "noise", "failures")
_TRIAL_SECONDS = 5
FORMAT, VERSION = "haulout-study", 1


class Task(NamedTuple):
    case: int
    replicate: int
    changes: dict[str, Any] | Scenario
    states: Any = None


@dataclass
class Measure:
    """The work of one run: simulate, and take each output."""

    scenario: Scenario
    outputs: list[Output]
    functions: list[tuple[str, Function]]
    _latest: tuple[int, Any] = field(default=(-1, None), repr=False)

    def __call__(self, task: Task) -> list[float]:
        case, replicate, changes, states = task
        latest = self._latest  # a case's replicates come together
        if latest[0] != case:
            latest = self._latest = (
                case,
                self.scenario.changed(changes) if isinstance(changes, dict) else changes,
            )
        results = Results.from_batch(
            latest[1], record_batch(latest[1], range(replicate, replicate + 1), states)
        )
        for warning in results.warnings:
            log.warning("In some runs: %s", warning)
        values = summaries.summarise(self.outputs, results)
        values += [_number(name, function(results)) for name, function in self.functions]
        return [value if math.isfinite(value) else math.nan for value in values]

    def timed(self, task: Task) -> float:
        start = time.perf_counter() - compiling_seconds()
        self(task)
        return max(time.perf_counter() - compiling_seconds() - start, 0)

    def warm_up(self) -> None:
        with contextlib.suppress(InputError):  # cases may run where the unchanged scenario is not
            warm_up(self.scenario)


def _number(name: str, value: Any) -> float:
    try:
        return math.nan if value is None else float(np.asarray(value, float).item())
    except (TypeError, ValueError):
        raise TypeError(f"the function {name} must return one number, not {str(value)[:40]!r}") from None


@dataclass
class Estimate:
    """What a study will need, from a trial of a few of its runs."""

    cases: int
    runs: int
    workers: int
    seconds: float
    disk_bytes: int


@dataclass
class Runs:
    """`values` is (case, replicate, output). It is NaN where a run `failed` or an output is undefined."""

    plan: Plan
    values: np.ndarray
    failed: np.ndarray
    failures: pd.DataFrame

    @cached_property
    def cases(self) -> pd.DataFrame:
        names = {"name": self.plan.cases.names} if self.plan.cases.names else {}
        return pd.DataFrame({"case": np.arange(len(self.values)) + 1, **names, **self.plan.columns()})

    def table(self, cases: slice = slice(None)) -> pd.DataFrame:
        """A row for each run."""
        count = self.plan.replicates
        chosen = self.cases.iloc[cases]
        table = chosen.loc[chosen.index.repeat(count)].reset_index(drop=True)
        table["replicate"] = (self.plan.blocks[cases, None] * count + np.arange(count) + 1).ravel()
        outputs = pd.DataFrame(self.values[cases].reshape(len(table), -1), columns=self.plan.labels)
        return pd.concat([table, outputs], axis=1)

    def gaps(self) -> list[str]:
        """A warning for the runs that failed, and for each output that some runs could not give."""
        warnings = []
        if len(self.failures):
            first = self.failures.iloc[0]
            warnings.append(
                f"{len(self.failures):,} of {self.plan.runs:,} runs failed. The first was "
                f"{first['parameters']}: {first['cause'].rstrip('.')}."
            )
        for i, label in enumerate(self.plan.labels):
            undefined = np.isnan(self.values[:, :, i]) & ~self.failed
            if undefined.any():
                example = self.plan.cases.describe(int(undefined.any(axis=1).argmax()))
                remedy = " Give the output if_undefined to count them." * (i < len(self.plan.outputs))
                warnings.append(
                    f"{label} has no value in {undefined.sum():,} of {self.plan.runs:,} runs, as in "
                    f"{example}. Means are of the other runs, and may be biased.{remedy}"
                )
        return warnings


def with_intervals(middle: pd.Series, low: pd.Series, high: pd.Series, most_decimals: int = 12) -> list[str]:
    """Values with their intervals, as text, to as many decimals as the interval's width calls for."""
    texts = []
    for numbers in zip(middle, low, high, strict=True):
        if (width := numbers[2] - numbers[1]) > 1e-12 * abs(numbers[0]):
            decimals = min(max(1 - math.floor(math.log10(width / 2)), 0), most_decimals)
            texts.append("{} ({} to {})".format(*(f"{number:z,.{decimals}f}" for number in numbers)))
        else:
            texts.append(show(numbers[0]))
    return texts


def _task(plan: Plan, run: int, remote: bool = False) -> Task:
    case, position = divmod(run, plan.replicates)
    replicate = int(plan.blocks[case]) * plan.replicates + position + 1
    if remote and plan.scenario.continue_from:  # only this machine is sure to have the checkpoint
        scenario = plan.scenario.changed(plan.cases.changes(case))
        return Task(case, replicate, scenario, load_states(scenario, range(replicate, replicate + 1)))
    return Task(case, replicate, plan.cases.changes(case))


def _describe(plan: Plan, task: Task) -> str:
    return f"{plan.cases.describe(task.case)}, replicate {task.replicate}"


@contextlib.contextmanager
def study_journal(plan: Plan, folder: Path | None, resume: bool, overwrite: bool) -> Iterator[Journal | None]:
    if folder is None:
        refuse_resuming(resume)
        yield None
    else:
        with open_journal(
            folder, RESULT, plan.settings(), resume=resume, overwrite=overwrite, small=True
        ) as journal:
            yield journal


def estimate(plan: Plan, runner: Runner, journal: Journal | None = None) -> Estimate:
    """Time runs from across the study. If all of them fail, the study is not started.

    Local trials stay in this process, so that whatever they compile is ready for every worker.
    """
    measure = Measure(plan.scenario, plan.outputs, plan.functions)
    count = min(max(plan.runs // 20, 3), 8)
    # Steps of the golden ratio are well spread, wherever they stop.
    chosen = dict.fromkeys(int((0.5 + 0.618 * i) % 1 * plan.runs) for i in range(count))
    times, failure = [], None
    for trial in (runner if runner.remote else Runner(1)).map(
        measure.timed,
        [_task(plan, run, runner.remote) for run in chosen],
        label="Timing a few runs",
        describe=lambda task: _describe(plan, task),
        warm_up=measure.warm_up,
        keep_failures=True,
        quiet=True,
    ):
        if isinstance(trial, Failure):
            failure = failure or trial
        else:
            times.append(trial)
        if sum(times) > _TRIAL_SECONDS and not runner.remote:
            break
    if failure and not times:
        raise failure.error()
    each = float(np.mean(times[1:] or times))  # the first may include imports
    left = plan.runs - (journal.count("runs") if journal else 0)
    disk = plan.runs * (70 + 40 * len(plan.labels) + 15 * len(plan.cases.keys)) + 200_000 * len(plan.labels)
    label = f"{plan.name}: {len(plan.blocks):,} cases, {left:,} runs to do"
    announce(label, each * left, runner.workers, disk, journal.path.parent if journal else None)
    return Estimate(len(plan.blocks), plan.runs, runner.workers, each * left / runner.workers, disk)


def execute(plan: Plan, runner: Runner, journal: Journal | None) -> Runs:
    seconds = None
    saved = journal.count("runs") if journal else 0
    if not saved or plan.runs - saved > 100:
        needs = estimate(plan, runner, journal)
        seconds = needs.seconds * needs.workers / plan.runs
    measure = Measure(plan.scenario, plan.outputs, plan.functions)
    values = np.full((plan.runs, len(plan.labels)), np.nan)
    failed = np.zeros(plan.runs, bool)
    failures = []
    results = runner.map(
        measure,
        (_task(plan, run, runner.remote) for run in range(plan.runs)),
        total=plan.runs,
        journal=journal,
        part="runs",
        label=plan.name,
        describe=lambda task: _describe(plan, task),
        warm_up=measure.warm_up,
        seconds=seconds,
        keep_failures=True,
        quiet=True,
    )
    for run, result in enumerate(results):
        if isinstance(result, Failure):
            case, replicate, *_ = _task(plan, run)
            failed[run] = True
            failures.append((case + 1, replicate, result.parameters, result.cause))
        else:
            values[run] = result
    if journal and failures:
        journal.keep = True  # so that --resume tries only the failed runs again
    shape = len(plan.blocks), plan.replicates
    listed = pd.DataFrame(failures, columns=["case", "replicate", "parameters", "cause"])
    return Runs(plan, values.reshape(*shape, -1), failed.reshape(shape), listed)


def save(runs: Runs, folder: Path, tables: dict[str, pd.DataFrame], warnings: list[str]) -> None:
    """Write each table as NAME.csv, and then the record of the study, whose presence means it is whole."""
    plan = runs.plan
    if (folder / RESULT).exists():  # leave nothing of the study that this one replaces
        for name in (RESULT, "report.html", *(f"{name}.csv" for name in _TABLES)):
            (folder / name).unlink(missing_ok=True)
    step = max(10_000 // plan.replicates, 1)
    with replacing(folder / "runs.csv") as path, path.open("w", encoding="utf-8", newline="") as file:
        for start in range(0, len(plan.blocks), step):
            write_csv(runs.table(slice(start, start + step)), file, header=not start)
    tables = tables | {"failures": runs.failures}
    for name in _TABLES:
        if name in tables and len(tables[name]):
            with (
                replacing(folder / f"{name}.csv") as path,
                path.open("w", encoding="utf-8", newline="") as file,
            ):
                write_csv(tables[name], file)
    record = {
        "format": FORMAT,
        "version": VERSION,
        "haulout": haulout.__version__,
        "seed": plan.scenario.seed,
        "runs": plan.runs,
        "failed": len(runs.failures),
        "warnings": warnings,
        "study": plan.study.model_dump(mode="json", exclude_none=True),
        "scenario": plan.scenario.model_dump(mode="json", exclude_none=True),
        "functions": [name for name, _ in plan.functions],
    }
    write_whole(folder / RESULT, json.dumps(record, indent=1) + "\n")
