"""Run every case of a plan on the shared runner, and keep the outputs of each run."""

import math
import time
from collections import Counter
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import pandas as pd

from haulout.runner import Failure, Journal, Runner
from haulout.runner.estimate import announce
from haulout.scenario.names import capital
from haulout.studies.cases.measuring import Measure, Measured, Piece, spans, with_counts
from haulout.studies.cases.plan import Plan
from sealstats.jit import compiling_seconds

_TRIAL_SECONDS = 5
_MOST_WARNINGS = 10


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
    warnings: list[str]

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
        """The runs' own warnings, one for any that failed, and one for each output that some lack."""
        warnings = list(self.warnings)
        if len(self.failures):
            first = self.failures.iloc[0]
            warnings.append(
                f"{len(self.failures):,} of {self.plan.runs:,} runs failed. The first was "
                f"{first['parameters']}: {first['cause'].rstrip('.')}."
            )
        for i, label in enumerate(self.plan.titles):
            undefined = np.isnan(self.values[:, :, i]) & ~self.failed
            if undefined.any():
                example = self.plan.cases.describe(int(undefined.any(axis=1).argmax()))
                remedy = " Give the output if_undefined to count them." * (i < len(self.plan.outputs))
                warnings.append(
                    f"{capital(label)} has no value in {undefined.sum():,} of {self.plan.runs:,} runs, as in "
                    f"{example}. Means are of the other runs, and may be biased.{remedy}"
                )
        return warnings


class _Tasks:
    """A plan's runs in tasks, numbered from 0: each is part of a case, or several whole ones."""

    def __init__(self, plan: Plan, remote: bool) -> None:
        self.plan, self.remote = plan, remote
        self.measure = Measure(plan.scenario, plan.outputs, plan.functions)
        together = self.measure.together(plan.runs)
        self._spans, self._each = spans(range(plan.replicates), together), max(together // plan.replicates, 1)
        self._pieces = range(len(plan.blocks) * len(self._spans))
        self.count = math.ceil(len(self._pieces) / self._each)

    def places(self, number: int) -> list[tuple[int, range, range]]:
        """For each piece: its case, its positions among that case's replicates, and their numbers."""
        found = []
        for piece in self._pieces[number * self._each :][: self._each]:
            case, span = piece // len(self._spans), self._spans[piece % len(self._spans)]
            first = int(self.plan.blocks[case]) * self.plan.replicates + 1
            found.append((case, span, range(first + span.start, first + span.stop)))
        return found

    def task(self, number: int) -> list[Piece]:
        return [
            self.measure.piece(case, replicates, self.plan.cases.changes(case), self.remote)
            for case, _, replicates in self.places(number)
        ]

    def describe(self, task: list[Piece]) -> str:
        first, last = task[0].replicates[0], task[0].replicates[-1]
        which = f"replicate {first}" if first == last else f"replicates {first} to {last}"
        return f"{self.plan.cases.describe(task[0].case)}, {which}" + ", and those after it" * (len(task) > 1)


def _seconds_a_run(measure: Measure, task: list[Piece]) -> float:
    start, runs = time.perf_counter() - compiling_seconds(), sum(len(piece.replicates) for piece in task)
    if sum(len(Measured(*fields).causes) for fields in measure(task)) == runs:
        measure([task[0]._replace(replicates=task[0].replicates[:1])])  # alone, it raises its error
    return max(time.perf_counter() - compiling_seconds() - start, 0) / runs


def estimate(plan: Plan, runner: Runner, journal: Journal | None = None) -> Estimate:
    """Time runs from across the study. If all of them fail, the study is not started.

    Local trials stay in this process, so that whatever they compile is ready for every worker.
    """
    tasks = _Tasks(plan, runner.remote)
    count = min(max(tasks.count // 20, 2), 8)
    # Steps of the golden ratio are well spread, wherever they stop.
    chosen = dict.fromkeys(int((0.5 + 0.618 * i) % 1 * tasks.count) for i in range(count))
    times, failure = [], None
    for trial in (runner if runner.remote else Runner(1)).map(
        partial(_seconds_a_run, tasks.measure),
        list(map(tasks.task, chosen)),
        label="Timing a few runs",
        describe=tasks.describe,
        warm_up=tasks.measure.warm_up,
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
    left = round(plan.runs * (1 - (journal.count("runs") if journal else 0) / tasks.count))
    disk = plan.runs * (70 + 40 * len(plan.labels) + 15 * len(plan.cases.keys)) + 200_000 * len(plan.labels)
    label = f"{plan.name}: {len(plan.blocks):,} cases, {left:,} runs to do"
    announce(label, each * left, runner.workers, disk, journal.path.parent if journal else None)
    return Estimate(len(plan.blocks), plan.runs, runner.workers, each * left / runner.workers, disk)


def execute(plan: Plan, runner: Runner, journal: Journal | None) -> Runs:
    tasks, seconds = _Tasks(plan, runner.remote), None
    saved = journal.count("runs") if journal else 0
    if not saved or tasks.count - saved > 100:
        needs = estimate(plan, runner, journal)
        seconds = needs.seconds * needs.workers / max(tasks.count - saved, 1)
    values = np.full((len(plan.blocks), plan.replicates, len(plan.labels)), np.nan)
    failed, failures, said = np.zeros(values.shape[:2], bool), [], Counter[str]()
    results = runner.map(
        tasks.measure,
        map(tasks.task, range(tasks.count)),
        total=tasks.count,
        journal=journal,
        part="runs",
        label=plan.name,
        describe=tasks.describe,
        warm_up=tasks.measure.warm_up,
        seconds=seconds,
        keep_failures=True,
        quiet=True,
    )
    for number, result in enumerate(results):
        for i, (case, span, replicates) in enumerate(tasks.places(number)):
            if isinstance(result, Failure):
                causes = dict.fromkeys(replicates, result.cause)
            else:
                values[case, span.start : span.stop], causes, warnings = result[i]
                said.update(warnings)
            for replicate, cause in causes.items():
                failed[case, span[replicates.index(replicate)]] = True
                failures.append(
                    (case + 1, replicate, f"{plan.cases.describe(case)}, replicate {replicate}", cause)
                )
    if journal and failures:
        journal.keep = True  # so that --resume tries only the failed runs again
    listed = pd.DataFrame(failures, columns=["case", "replicate", "parameters", "cause"])
    return Runs(plan, values, failed, listed, with_counts(said, plan.runs)[:_MOST_WARNINGS])
