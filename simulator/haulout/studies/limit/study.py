"""`haulout limit`: search each world side by side, on the shared runner, and confirm on fresh replicates."""

import logging
from collections import Counter
from collections.abc import Iterator
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from haulout.runner import Failure, Journal, Runner, resumable
from haulout.scenario.document import Document, Fault
from haulout.scenario.keys import Overrides
from haulout.scenario.user_code import Processes
from haulout.studies.cases.measuring import Measure, Measured, Piece, spans, with_counts
from haulout.studies.cases.outputs import Output
from haulout.studies.cases.plan import FIXED, Source, is_whole, read_study
from haulout.studies.cases.summaries import check_impact, check_output
from haulout.studies.limit.criterion import Criterion
from haulout.studies.limit.result import LimitResult, Solved
from haulout.studies.limit.search import Search
from haulout.studies.limit.settings import LimitStudy
from haulout.studies.limit.trials import World, worlds
from haulout.studies.run.study import scenario_settings
from sealstats.errors import InputError
from sealstats.formats.account import Columns, Ignore, reading
from sealstats.formats.text import PathLike

log = logging.getLogger(__name__)

Wanted = list[tuple[int, float, range]]  # a world's position, a value, and replicates


class Problem:
    """A study that has been read and checked."""

    def __init__(self, source: Source, overrides: Overrides = None, **given: Any) -> None:
        study, document, scenario = read_study(source, LimitStudy, "limit", overrides, **given)
        self.study, self.source, self.scenario = study, document.source, scenario
        self.name = study.name or Path(document.source).stem
        key = study.solve.key
        if key in (*FIXED, "seed"):
            raise document.error(
                ["solve", "key"], f"{key} cannot be solved for. Choose a setting of the seals"
            )
        self.whole = is_whole(scenario, key, study.solve.range)
        self._check(document, World("", "", scenario.changed({"baseline": {}})))
        self.worlds, self.left_out = worlds(study, document, scenario)
        for world in self.worlds:
            self._check(document, world)

    def _check(self, document: Document, world: World) -> None:
        solve, output = self.study.solve, self.study.goal.output
        where = f"in the trial '{world.name}', " * bool(world.name)
        for value in solve.range:
            try:
                scenario = world.scenario.changed({solve.key: value})
                scenario.for_replicate(1)
            except InputError as error:
                raise document.error(
                    ["solve"], f"{where}{solve.key} = {value:g} cannot be run. {error}"
                ) from None
            try:
                check_output(output, scenario)
                check_impact(output, scenario, [])
            except Fault as fault:
                raise document.error(["goal", "output", *fault.location], f"{where}{fault}") from None

    def solve(
        self, out: PathLike | None, runner: Runner, resume: bool, overwrite: bool, report: bool
    ) -> LimitResult:
        study = self.study
        settings = {"study": study.model_dump(exclude={"description", "scenario"})}
        settings |= scenario_settings(self.scenario) if out is not None else {}
        with resumable(out, "limit", settings, resume=resume, overwrite=overwrite, report=report) as opened:
            output, journal = opened
            with runner:
                work = _Work(self, runner, journal)
                searches = work.search()
                solved = work.confirm(searches)
            said = self.left_out + with_counts(work.said, len(solved) * study.replicates)
            result = LimitResult(self.name, self.source, study, self.scenario, solved, said, work.runs)
            for warning in result.warnings:
                log.warning("%s", warning)
            return result.save(output)


def limit(
    study: Source,
    *,
    out: PathLike | None = None,
    overrides: Overrides = None,
    replicates: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    resume: bool = False,
    overwrite: bool = False,
    report: bool = True,
    columns: Columns = None,
    ignore: Ignore = None,
    processes: Processes = None,
) -> LimitResult:
    """Find the value of a setting at which a goal is just met. Give a file, a bundled name, or a dict.

    Tables, a report and the work needed to `resume` are written only if `out` names a folder.
    """
    runner = Runner(workers, scheduler)
    with reading():
        with reading(columns, ignore):
            problem = Problem(study, overrides, replicates=replicates, seed=seed, processes=processes)
        return problem.solve(out, runner, resume, overwrite, report)


class _Work:
    """Each round depends only on those before it, so a resumed search asks for the same runs again."""

    def __init__(self, problem: Problem, runner: Runner, journal: Journal | None) -> None:
        self.problem, self.study, self.runner, self.journal = problem, problem.study, runner, journal
        self.said = Counter[str]()
        self.runs = 0

    def search(self) -> list[Search]:
        study, solve = self.study, self.study.solve
        ends, criterion = (solve.range[0], solve.range[1]), Criterion(study.goal)
        searches = [
            Search(criterion, ends, study.replicates, solve.scale == "log", self.problem.whole)
            for _ in self.problem.worlds
        ]
        steps, rounds = [search.steps() for search in searches], 0
        while any(asked := [next(step, {}) for step in steps]):
            wanted = [
                (world, value, range(len(searches[world].outputs.get(value, ())) + 1, count + 1))
                for world, values in enumerate(asked)
                for value, count in values.items()
            ]
            rounds += 1
            # What happens far beyond the limit, such as running out of seals to take, is no caveat to it.
            for world, value, measured in self._run(wanted, [study.goal.output], f"round {rounds}"):
                outputs = searches[world].outputs
                outputs[value] = np.append(outputs.get(value, ()), measured.values[:, 0])
        return searches

    def confirm(self, searches: list[Search]) -> list[Solved]:
        count, scenario = self.study.replicates, self.problem.scenario
        outputs = [self.study.goal.output, Output(summary="population", year=scenario.start_year)]
        outputs += [Output(summary="removed")] * bool(scenario.record.deaths and scenario.years)
        wanted = [
            (world, search.nearest, range(count + 1, 2 * count + 1)) for world, search in enumerate(searches)
        ]
        parts: list[list[np.ndarray]] = [[] for _ in searches]
        for world, _, measured in self._run(wanted, outputs, "confirming"):
            parts[world].append(measured.values)
            self.said.update(measured.warnings)
        return [
            Solved(
                world, search, fresh[:, 0], fresh[:, 1].mean(), fresh[:, 2].mean() if outputs[2:] else np.nan
            )
            for world, search, fresh in zip(
                self.problem.worlds, searches, map(np.concatenate, parts), strict=True
            )
        ]

    def _run(self, wanted: Wanted, outputs: list[Output], part: str) -> Iterator[tuple[int, float, Measured]]:
        key, worlds = self.study.solve.key, self.problem.worlds
        measures = [Measure(world.scenario, outputs) for world in worlds]
        runs, tasks = sum(len(replicates) for *_, replicates in wanted), list[list[Piece]]()
        for world, measure in enumerate(measures):
            together = measure.together(runs)
            pieces = [
                measure.piece((world, value), span, {key: value}, self.runner.remote)
                for own, value, replicates in wanted
                if own == world and replicates
                for span in spans(replicates, together)
            ]
            each = max(together // max((len(piece.replicates) for piece in pieces), default=1), 1)
            tasks += [pieces[at : at + each] for at in range(0, len(pieces), each)]

        def describe(task: list[Piece]) -> str:
            return f"{key} = {task[0].case[1]:g} ({worlds[task[0].case[0]].name})"

        results = self.runner.map(
            partial(_measure, measures),
            tasks,
            journal=self.journal,
            part=part,
            label=f"{self.problem.name}: {part}",
            describe=describe,
            warm_up=None if self.runs else measures[0].warm_up,
            quiet=bool(self.runs),
        )
        for piece, fields in zip(chain(*tasks), chain.from_iterable(results), strict=True):
            measured = Measured(*fields)
            for replicate, cause in measured.causes.items():  # a limit rests on every run
                raise Failure(cause, parameters=f"{describe([piece])}, replicate {replicate}").error()
            self.runs += len(piece.replicates)
            yield piece.case[0], piece.case[1], measured


def _measure(measures: list[Measure], task: list[Piece]) -> list[tuple[Any, ...]]:
    return measures[task[0].case[0]](task)
