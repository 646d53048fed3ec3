"""The work that a worker does: simulate some replicates of some cases, and take each output from them."""

import contextlib
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from haulout.results.checkpoint import load_states
from haulout.results.reading import Results
from haulout.runner.work import failure_of
from haulout.scenario.schema import Scenario
from haulout.studies.cases.functions import Function
from haulout.studies.cases.outputs import Output
from haulout.studies.cases.summaries import needs_single_runs, summarise, without_impact
from haulout.studies.run.simulate import batch_size, simulate_cases, warm_up
from sealstats.errors import InputError

_FEWEST_TASKS = 8  # so that a small study still spreads over a few workers


class Piece(NamedTuple):
    """Some replicates of one case. `case` tells one set of changes from another."""

    case: Any
    replicates: range
    changes: dict[str, Any] | Scenario
    states: Any = None


class Measured(NamedTuple):
    """`values` is (replicate, output). `causes` says why any replicate failed, by its number.

    Each of the `warnings` has the number of runs that it is true of, or 0 if that is not known.
    """

    values: np.ndarray
    causes: dict[int, str]
    warnings: dict[str, int]


@dataclass
class Measure:
    """Called with some pieces, it steps them together, and gives the fields of a Measured for each.

    Plain tuples are all that a journal can hold.
    """

    scenario: Scenario
    outputs: list[Output]
    functions: list[tuple[str, Function]] = field(default_factory=list)
    _latest: tuple[Any, Any] = field(default=(None, None), repr=False)

    def together(self, runs: int) -> int:
        """How many of these runs make a task. It does not depend on the number of workers."""
        if self.functions or any(map(needs_single_runs, self.outputs)):
            return 1
        best = batch_size(self.scenario)
        return min(best, math.ceil(max(runs, best) / _FEWEST_TASKS))

    def piece(self, case: Any, replicates: range, changes: dict[str, Any], remote: bool) -> Piece:
        if remote and self.scenario.continue_from:  # only this machine is sure to have the checkpoint
            scenario = self.scenario.changed(changes)
            return Piece(case, replicates, scenario, load_states(scenario, replicates))
        return Piece(case, replicates, changes)

    def __call__(self, pieces: Sequence[Piece]) -> list[tuple[Any, ...]]:
        try:
            return list(map(tuple, self._measure(pieces)))
        except Exception:
            if len(pieces) == len(pieces[0].replicates) == 1:
                raise
        return [tuple(self._one_by_one(piece)) for piece in pieces]

    def _changed(self, piece: Piece) -> Scenario:
        latest = self._latest  # a case's replicates come together
        if latest[0] != piece.case:
            changed = (
                self.scenario.changed(piece.changes) if isinstance(piece.changes, dict) else piece.changes
            )
            latest = self._latest = (piece.case, changed)
        return latest[1]

    def _measure(self, pieces: Sequence[Piece]) -> list[Measured]:
        cases = [(self._changed(piece), piece.replicates) for piece in pieces]
        states, unimpacted = [piece.states for piece in pieces], dict[str, list[Results]]()
        for output in self.outputs:
            if output.summary == "impact-ratio" and repr(output.unimpacted) not in unimpacted:
                spared = [(without_impact(output, scenario), replicates) for scenario, replicates in cases]
                unimpacted[repr(output.unimpacted)] = simulate_cases(spared, states)
        return [
            self._summarise(results, {key: found[i] for key, found in unimpacted.items()})
            for i, results in enumerate(simulate_cases(cases, states))
        ]

    def _summarise(self, results: Results, unimpacted: dict[str, Results]) -> Measured:
        columns, warnings = [], dict[str, int]()
        for warning in results._raised:
            found = results._shortfall(warning)
            warnings[f"In some runs, {warning[:1].lower()}{warning[1:]}"] = (
                found[1].replicates if found else 0
            )
        for output in self.outputs:
            other = unimpacted[repr(output.unimpacted)] if output.summary == "impact-ratio" else None
            values = summarise(output, results, other)
            if output.summary == "recovery-time" and np.isinf(values).any():
                first, last = output.period(results.scenario)
                values[np.isinf(values)] = last - first + 1
                warnings[
                    f"Some runs do not recover within {last - first} years, and count as {last - first + 1}. "
                    "The true mean time is longer than that shown."
                ] = 0
            columns.append(values)
        columns += [np.array([_number(name, function(results))]) for name, function in self.functions]
        table = np.column_stack(columns)
        return Measured(np.where(np.isfinite(table), table, np.nan), {}, warnings)

    def _one_by_one(self, piece: Piece) -> Measured:
        """Find which replicates fail, and keep the others."""
        values, causes, warnings = (
            np.full((len(piece.replicates), len(self.outputs)), np.nan),
            {},
            Counter[str](),
        )
        for i, replicate in enumerate(piece.replicates):
            states = piece.states and piece.states[i : i + 1]
            try:
                (one,) = self._measure(
                    [piece._replace(replicates=piece.replicates[i : i + 1], states=states)]
                )
                values[i] = one.values[0]
                warnings.update(one.warnings)
            except Exception as error:
                causes[replicate] = failure_of(error).cause
        return Measured(values, causes, dict(warnings))

    def warm_up(self) -> None:
        with contextlib.suppress(InputError):  # cases may run where the unchanged scenario is not
            warm_up(self.scenario)


def with_counts(warnings: dict[str, int], runs: int) -> list[str]:
    """The warnings of all a study's pieces, each saying how many of the runs it is true of."""
    return [
        text.replace("some runs", f"{count:,} of {runs:,} runs", 1) if count else text
        for text, count in warnings.items()
    ]


def spans(replicates: range, most: int) -> list[range]:
    """Replicates in groups of much the same size."""
    size = math.ceil(len(replicates) / math.ceil(len(replicates) / most))
    return [replicates[at : at + size] for at in range(0, len(replicates), size)]


def _number(name: str, value: Any) -> float:
    try:
        return math.nan if value is None else float(np.asarray(value, float).item())
    except (TypeError, ValueError):
        raise TypeError(f"the function {name} must return one number, not {str(value)[:40]!r}") from None
