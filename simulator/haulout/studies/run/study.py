"""`haulout run`: the replicates of one scenario, on the shared runner."""

import hashlib
import importlib
import logging
import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

from haulout.results.batch import Batch
from haulout.results.checkpoint import load_states
from haulout.results.layout import FILE_NAME
from haulout.results.reading import Results, open_results
from haulout.results.store import results_file
from haulout.results.writing import ResultsWriter
from haulout.runner import Failure, Journal, Runner, resumable
from haulout.runner.local import can_fork
from haulout.scenario.keys import Overrides, parse_overrides
from haulout.scenario.loading import load_scenario
from haulout.scenario.schema import Scenario
from haulout.scenario.user_code import Processes
from haulout.studies.run.simulate import batch_size, expected_seals, record_batch, warm_up
from sealstats.formats.account import reading
from sealstats.formats.text import PathLike

if TYPE_CHECKING:
    from haulout.pages.blocks import Picture

log = logging.getLogger(__name__)

# Rough costs, in seconds. They only decide how work is parcelled, and change no result.
_A_YEAR, _A_SEAL_YEAR, _A_BATCH, _A_PICTURE = 5e-6, 1.5e-8, 0.05, 0.2


@reading()
def run(
    scenario: PathLike | Scenario,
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
    processes: Processes = None,
) -> Results:
    """Simulate a scenario, given as a file, a bundled name or a Scenario.

    With `out`, that folder gets results.h5 and report.html, and an interrupted run can `resume`. Without it
    the results are kept in memory, and nothing is written. `processes` are functions of the model, which
    it calls every year.
    """
    given = {key: value for key, value in (("replicates", replicates), ("seed", seed)) if value is not None}
    scenario = load_scenario(scenario, parse_overrides(overrides) | given).with_processes(processes)
    scenario._process_functions()
    runner = Runner(workers, scheduler)
    with resumable(
        out,
        "run",
        scenario_settings(scenario) if out is not None else {},
        resume=resume,
        overwrite=overwrite,
        report=report,
        small=False,
        inputs=[results_file(scenario.continue_from)] if scenario.continue_from else [],
    ) as (output, journal):
        if output is None or journal is None:
            with runner:
                results = Results.from_batch(scenario, Batch.joined(list(_batches(scenario, runner, None))))
            _warn(results)
            return results
        path = output.folder / FILE_NAME
        if not journal.finished:
            with runner, ResultsWriter(output.path(FILE_NAME), scenario) as writer:
                meanwhile = partial(_import_report, scenario) if report else None
                for batch in _batches(scenario, runner, journal, meanwhile):
                    writer.append(batch)
        results = open_results(path if journal.finished else output.path(FILE_NAME))
        results.path = path  # the page names the file as it will be
        _warn(results)
        if report:
            from haulout.studies.report.study import summary  # slow to import

            page = summary(results).to_page()
            _draw(page.pictures, runner)
            output.page(page.files())
    return open_results(path)


def _import_report(scenario: Scenario) -> None:
    for name in ("page", *["field"] * bool(scenario.observed)):
        importlib.import_module(f"haulout.studies.report.{name}")


def _draw(pictures: "list[Picture]", runner: Runner) -> None:
    """Share the drawing, which takes longer than most simulations, among workers that inherit the figures."""
    if can_fork():
        with runner.nearby() as nearby:
            drawn = nearby.map(
                lambda i: (pictures[i].svg, pictures[i].png),
                range(len(pictures)),
                label="Drawing",
                warm_up=lambda: None,
                seconds=_A_PICTURE,
                quiet=True,
            )
            for picture, forms in zip(pictures, drawn, strict=True):
                picture.svg, picture.png = forms


def scenario_settings(scenario: Scenario) -> dict[str, Any]:
    """All that a scenario's results depend on, for the journal."""
    settings: dict[str, Any] = {"scenario": scenario.model_dump(exclude={"description"})}
    if scenario.continue_from:
        with results_file(scenario.continue_from).open("rb") as file:
            settings["the checkpoint"] = hashlib.file_digest(file, "sha256").hexdigest()
    return settings


def _batches(
    scenario: Scenario, runner: Runner, journal: Journal | None, meanwhile: Callable[[], Any] | None = None
) -> Iterator[Batch]:
    # The size of a batch depends on the scenario alone, so a run can resume with other workers.
    seconds = (scenario.years + 1) * (_A_YEAR + _A_SEAL_YEAR * expected_seals(scenario))
    most = max(batch_size(scenario), min(int(_A_BATCH / seconds), scenario.replicates // 32))
    size = math.ceil(
        scenario.replicates / (2 * math.ceil(scenario.replicates / (2 * most)))
    )  # an even number
    end = scenario.replicates + 1
    starts = range(1, end, size)
    spans = (range(start, min(start + size, end)) for start in starts)
    threads = 1 if runner.remote else max(runner.workers // len(starts), 1)
    for result in runner.map(
        partial(_record, scenario, threads),
        ((span, load_states(scenario, span) if runner.remote else None) for span in spans),
        total=len(starts),
        journal=journal,
        label=scenario.name,
        describe=lambda task: _describe(scenario, task[0]),
        warm_up=partial(warm_up, scenario) if len(starts) > 1 else None,
        seconds=seconds * size,
        keep_failures=True,
        meanwhile=meanwhile,
    ):
        if isinstance(result, Failure):
            # The engine's own messages name the replicate.
            raise (Failure(result.cause, bad_input=True) if result.bad_input else result).error()
        yield Batch(**result)


def _record(scenario: Scenario, threads: int, task: tuple[range, Any]) -> dict[str, Any]:
    return vars(record_batch(scenario, *task, threads=threads))


def _describe(scenario: Scenario, span: range) -> str:
    which = f"replicate {span[0]}" if len(span) == 1 else f"replicates {span[0]} to {span[-1]}"
    return f"{which} of {scenario.name} (seed {scenario.seed})"


def _warn(results: Results) -> None:
    for warning in results.warnings[:10]:
        log.warning("%s", warning)
    if len(results.warnings) > 10:
        log.warning("The results hold %d more warnings.", len(results.warnings) - 10)
