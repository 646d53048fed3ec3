"""haulout genetics"""

import re
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from haulout.cli import options
from haulout.cli.genotype_options import given, with_sample_options
from haulout.cli.printing import finish
from sealstats.errors import InputError


def _model(flag: str, text: str, **more: Any) -> Any:
    return Option(flag, help=text, rich_help_panel="Clustering", **more)


def _sizes(text: str | None) -> list[int] | None:
    if text is None:
        return None
    spans = [
        re.fullmatch(r"\s*(\d{1,3})\s*(?:(?:-|:|\.\.)\s*(\d{1,3})\s*)?", part) for part in text.split(",")
    ]
    ranges = [range(int(span[1]), int(span[2] or span[1]) + 1) if span else () for span in spans]
    if not all(ranges):
        raise InputError(f"--clusters is '{text}'. Give a number such as 2, or a range such as 1-4.")
    return [size for sizes in ranges for size in sizes]


@with_sample_options
def command(
    file: Annotated[
        Path, Argument(metavar="FILE", help="A file of genotypes, or results with tissue samples.")
    ],
    out: options.Out = None,
    rarefy: Annotated[
        int | None,
        Option(metavar="N", help="Compare allelic richness in N animals (default: the smallest sample)."),
    ] = None,
    permutations: Annotated[int, Option(min=0, help="Shuffles in each test; 0 skips the tests.")] = 10_000,
    bootstraps: Annotated[int, Option(min=0, max=1_000_000, help="Resamples of the loci.")] = 10_000,
    weighting: Annotated[str, Option(help="How loci combine: weir-cockerham or genepop.")] = "weir-cockerham",
    distances: Annotated[Path | None, Option(help="A table of distances or of coordinates.")] = None,
    log_distance: Annotated[bool, Option("--log-distance", help="Regress on log distance.")] = False,
    seed: options.Seed = 1,
    no_report: options.NoReport = False,
    as_json: options.Json = False,
    clusters: Annotated[
        str | None, _model("--clusters", "Cluster at these K, such as 1-4.", metavar="K")
    ] = None,
    admixture: Annotated[bool, _model("--admixture/--no-admixture", "Allow mixed ancestry.")] = True,
    correlated: Annotated[bool, _model("--correlated/--independent", "The clusters' frequencies.")] = True,
    chains: Annotated[int, _model("--chains", "Chains at each K.", min=1, max=1000)] = 3,
    burn_in: Annotated[int, _model("--burn-in", "Sweeps discarded.", min=0)] = 5_000,
    sweeps: Annotated[int, _model("--sweeps", "Sweeps kept.", min=2)] = 20_000,
    workers: Annotated[
        int | None, _model("--workers", "Chains at once (default: one a core).", min=1)
    ] = None,
    **sample: Any,
) -> None:
    """Analyse microsatellites or SNPs: diversity, F_ST, tests, assignment, relatedness and clustering.

    Reads Genepop, FSTAT, STRUCTURE, GenAlEx, VCF, CSV, workbooks, and a simulation's results.

    Example: haulout genetics seals.gen --clusters 1-4
    """
    from haulout.studies.genetics.study import genetics

    result = genetics(
        file,
        rarefy=rarefy,
        permutations=permutations,
        bootstraps=bootstraps,
        seed=seed or 0,
        weighting=weighting,
        distances=distances,
        log_distance=log_distance,
        clusters=_sizes(clusters),
        admixture=admixture,
        correlated=correlated,
        chains=chains,
        burn_in=burn_in,
        sweeps=sweeps,
        workers=workers,
        **given(sample),
    )
    finish(result, as_json, out, not no_report)
