import shlex
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from haulout.cli import options
from haulout.cli.printing import print_json, print_rows
from sealstats.formats.account import reading

if TYPE_CHECKING:
    from haulout.results.reading import Results
    from haulout.scenario.schema import Scenario


def command(
    scenario: options.ScenarioName,
    out: options.Out = None,
    replicates: options.Replicates = None,
    seed: options.Seed = None,
    overrides: options.Set = None,
    processes: options.Process = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    resume: options.Resume = False,
    overwrite: options.Overwrite = False,
    checkpoint: Annotated[
        bool, Option("--checkpoint", help="Store the final seals, for a later run to continue from.")
    ] = False,
    continue_from: Annotated[
        Path | None,
        Option("--continue-from", metavar="RESULTS", help="Start from these results' checkpoint."),
    ] = None,
    column: options.Column = None,
    ignore: options.Ignore = None,
    no_report: options.NoReport = False,
    json: options.Json = False,
) -> None:
    """Simulate a scenario, and write results.h5 and report.html.

    Example: haulout run mate-choice --replicates 20 --set survival.female=0.95
    """
    from haulout.results.folder import output_folder, whole_log
    from haulout.results.measures import Assessment
    from haulout.scenario.keys import parse_overrides
    from haulout.scenario.loading import load_scenario
    from haulout.studies.report import wording
    from haulout.studies.run.study import run

    flags: dict[str, Any] = {
        "replicates": replicates,
        "seed": seed,
        "record.checkpoint": checkpoint or None,
        "continue_from": continue_from and str(continue_from),
    }
    given = {key: value for key, value in flags.items() if value is not None}
    with reading(column, ignore):
        settings = load_scenario(scenario, parse_overrides(overrides) | given).with_processes(
            processes or None
        )
    folder = output_folder(out, settings.name)
    results = run(
        settings,
        out=folder,
        workers=workers,
        scheduler=scheduler,
        resume=resume,
        overwrite=overwrite,
        report=not no_report,
    )
    page = None if no_report else folder / "report.html"
    assessed = Assessment.of(results)
    if json:
        return print_json(
            {
                "name": settings.name,
                "seed": settings.seed,
                "replicates": settings.replicates,
                "results": results.path,
                "report": page,
                "seal_years": results.seal_years,
                "simulation_cpu_seconds": results.simulation_cpu_seconds,
                "finding": wording.finding(assessed),
                "viability": assessed.records(),
                "warnings": results.warnings,
                "processes": [process.model_dump() for process in settings.processes],
                "read": whole_log().json(),
            }
        )
    for line in whole_log().lines():
        print(line)
    _print_census(results)
    if settings.years and settings.replicates > 1:
        print_rows(*wording.viability_rows(assessed), "Viability")
    for note in (*_reworked(scenario, settings, overrides), *wording.caveats(assessed)):
        print(textwrap.fill(note, 110, initial_indent="- ", subsequent_indent="  "))
    print(f"\n{wording.finding(assessed)}\n")
    print(f"Simulated {results.seal_years:,} seal-years in {results.simulation_cpu_seconds:.2f} CPU seconds.")
    print(f"Results: {results.path}" + (f"\nReport: {page}" if page else ""))


def _reworked(source: str, settings: "Scenario", overrides: list[str] | None) -> list[str]:
    """A note, if a rate given with --set has moved the start or the crowding too."""
    from haulout.scenario.keys import parse_overrides

    keys = [key for key in parse_overrides(overrides) if key.startswith(("survival.", "breeding."))]
    derived = any(
        c.pup_capacity or c.capacity or (c.pups and not settings.continue_from) for c in settings.colonies
    )
    if not keys or settings.baseline or not derived:
        return []
    return [
        f"The starting seals and crowding were worked out afresh, as if {' and '.join(keys)} had always been "
        "so, and a better rate then need not give more seals. To see what a change would do now, add --set "
        f"{shlex.quote(f'baseline={source}')}."
    ]


def _print_census(results: "Results") -> None:
    """The first and last censuses, read a few replicates at a time."""
    import numpy as np

    count, years = len(results.replicates), results.years
    step = max(20_000 // (len(years) * len(results.colonies)), 1)
    parts = []
    for start in range(1, count + 1, step):
        ends = results.array("truth/census", range(start, start + step))[:, [0, -1]].sum(axis=3)
        parts.append(np.stack([ends[..., 0], ends[..., 1:].sum(axis=-1)], axis=-1))
    counts, names = np.concatenate(parts), results.colonies  # replicate, end, colony, stage
    if len(names) > 1:
        counts, names = np.concatenate([counts, counts.sum(axis=2, keepdims=True)], axis=2), [*names, "All"]
    headings = [
        "colony",
        *(f"{stage} in {year}" for stage in ("pups", "aged 1+") for year in (years[0], years[-1])),
    ]
    means = counts.mean(axis=0).round().astype(int)
    rows = [[name, *means[:, i].T.ravel()] for i, name in enumerate(names)]
    if count >= 20:
        headings.append("95% of replicates")
        for row, (low, high) in zip(
            rows, np.quantile(counts[:, 1, :, 1], [0.025, 0.975], axis=0).T, strict=True
        ):
            row.append(f"{low:,.0f} to {high:,.0f}")
    which = f"means of {count:,} replicates" if count > 1 else "one replicate"
    print_rows(headings, rows, f"{results.scenario.name}: {which}, seed {results.scenario.seed}")
