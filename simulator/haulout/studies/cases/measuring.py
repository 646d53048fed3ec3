"""The work that a worker does: simulate some replicates of one case, and take each output from them."""

import contextlib
import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from haulout.results.checkpoint import load_states
from haulout.results.reading import Results
from haulout.runner.work import failure_of
from haulout.scenario.founders import founder_counts
from haulout.scenario.rates import Rates
from haulout.scenario.schema import Scenario
from haulout.studies.cases.functions import Function
from haulout.studies.cases.outputs import Output
from haulout.studies.cases.summaries import needs_single_runs, summarise, without_impact
from haulout.studies.run.simulate import record_batch, warm_up
from sealstats.errors import InputError

_MOST_TOGETHER, _SEAL_YEARS_TOGETHER = 50, 10_000_000


class Task(NamedTuple):
    """`case` tells one set of changes from another."""

    case: Any
    replicates: range
    changes: dict[str, Any] | Scenario
    states: Any = None


class Measured(NamedTuple):
    """`values` is (replicate, output). `causes` says why any replicate failed, by its number."""

    values: np.ndarray
    causes: dict[int, str]
    warnings: list[str]


@dataclass
class Measure:
    """Called with a Task, it gives the fields of a Measured, which is all that a journal can hold."""

    scenario: Scenario
    outputs: list[Output]
    functions: list[tuple[str, Function]] = field(default_factory=list)
    _latest: tuple[Any, Any] = field(default=(None, None), repr=False)

    def spans(self, first: int, count: int) -> list[range]:
        """Replicates in the groups that are run together, which do not depend on the number of workers."""
        size = 1
        if not self.functions and not any(map(needs_single_runs, self.outputs)):
            work = int(founder_counts(Rates(self.scenario)).sum()) * (self.scenario.years + 1)
            size = min(max(_SEAL_YEARS_TOGETHER // max(work, 1), 1), _MOST_TOGETHER)
        return [range(at, min(at + size, first + count)) for at in range(first, first + count, size)]

    def task(self, case: Any, replicates: range, changes: dict[str, Any], remote: bool) -> Task:
        if remote and self.scenario.continue_from:  # only this machine is sure to have the checkpoint
            scenario = self.scenario.changed(changes)
            return Task(case, replicates, scenario, load_states(scenario, replicates))
        return Task(case, replicates, changes)

    def __call__(self, task: Task) -> tuple[Any, ...]:
        latest = self._latest  # a case's replicates come together
        if latest[0] != task.case:
            changed = self.scenario.changed(task.changes) if isinstance(task.changes, dict) else task.changes
            latest = self._latest = (task.case, changed)
        try:
            return tuple(self._measure(latest[1], task.replicates, task.states))
        except Exception:
            if len(task.replicates) == 1:
                raise
        return tuple(self._one_by_one(latest[1], task))

    def _measure(self, scenario: Scenario, replicates: range, states: Any) -> Measured:
        def simulated(scenario: Scenario) -> Results:
            return Results.from_batch(scenario, record_batch(scenario, replicates, states))

        results, unimpacted = simulated(scenario), dict[str, Results]()
        columns, warnings = [], [f"In some runs: {warning}" for warning in results.warnings]
        for output in self.outputs:
            if output.summary == "impact-ratio" and repr(output.unimpacted) not in unimpacted:
                unimpacted[repr(output.unimpacted)] = simulated(without_impact(output, scenario))
            other = unimpacted[repr(output.unimpacted)] if output.summary == "impact-ratio" else None
            values = summarise(output, results, other)
            if output.summary == "recovery-time" and np.isinf(values).any():
                first, last = output.period(scenario)
                values[np.isinf(values)] = last - first + 1
                warnings.append(
                    f"Some runs do not recover within {last - first} years, and count as {last - first + 1}. "
                    "The true mean time is longer than that shown."
                )
            columns.append(values)
        columns += [np.array([_number(name, function(results))]) for name, function in self.functions]
        table = np.column_stack(columns)
        return Measured(np.where(np.isfinite(table), table, np.nan), {}, warnings)

    def _one_by_one(self, scenario: Scenario, task: Task) -> Measured:
        """Find which replicates of a group fail, and keep the others."""
        values, causes, warnings = np.full((len(task.replicates), len(self.outputs)), np.nan), {}, []
        for i, replicate in enumerate(task.replicates):
            try:
                one = self._measure(
                    scenario, task.replicates[i : i + 1], task.states and task.states[i : i + 1]
                )
                values[i], warnings = one.values[0], warnings + one.warnings
            except Exception as error:
                causes[replicate] = failure_of(error).cause
        return Measured(values, causes, list(dict.fromkeys(warnings)))

    def warm_up(self) -> None:
        with contextlib.suppress(InputError):  # cases may run where the unchanged scenario is not
            warm_up(self.scenario)


def _number(name: str, value: Any) -> float:
    try:
        return math.nan if value is None else float(np.asarray(value, float).item())
    except (TypeError, ValueError):
        raise TypeError(f"the function {name} must return one number, not {str(value)[:40]!r}") from None
