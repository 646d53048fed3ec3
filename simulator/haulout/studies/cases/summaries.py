"""The named summaries: numbers taken from the Results of one run. NaN means that the run gives none."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from haulout.results import viability
from haulout.results.layout import allele_sizes
from haulout.results.reading import Results
from haulout.scenario.document import Fault
from haulout.scenario.leslie import leslie
from haulout.scenario.schema import Scenario
from haulout.scenario.view import FEMALE, MALE
from haulout.studies.cases.settings import Output
from sealstats.errors import unknown

_BIAS = "estimated from the simulated photographs, minus the truth in that run."
MEANINGS = {
    "population": "Seals aged 1 and over.",
    "pups": "Pups born.",
    "females": "Females aged 1 and over.",
    "males": "Males aged 1 and over.",
    "growth": "The yearly growth of the seals aged 1 and over, as a geometric mean: 1.05 is 5% a year.",
    "leslie-growth": "The exact yearly growth factor at low density, from the Leslie matrix.",
    "risk": "The chance that the seals aged 1 and over ever fall to the threshold or below. Unless a "
    "threshold is given, it is half their starting number.",
    "heterozygosity": "Expected heterozygosity among the year's pups, as a mean over loci.",
    "allele-frequency": "The frequency of one allele among the year's pups.",
    "theta": "Weir and Cockerham's theta (F_ST) between colonies, from the alleles of all the year's pups.",
    "survival-bias": f"Adult female survival as {_BIAS}",
    "movement-bias": f"The yearly chance of moving to another colony as {_BIAS}",
    "abundance-bias": f"Summer abundance as {_BIAS} It is given as a share of the truth.",
}
_GENETIC = ("heterozygosity", "allele-frequency", "theta")


def summarise(outputs: list[Output], results: Results) -> list[float]:
    values = [float(_SUMMARIES[output.summary](output, results)) for output in outputs]
    return [
        value if math.isfinite(value) or output.if_undefined is None else output.if_undefined
        for output, value in zip(outputs, values, strict=True)
    ]


def check_output(output: Output, scenario: Scenario) -> None:
    """Raise Fault if the scenario cannot give this output."""
    for key in ("year", "from_year"):
        if (
            year := getattr(output, key)
        ) is not None and not scenario.start_year <= year <= scenario.end_year:
            raise Fault(
                f"{year} is outside the run. Choose {scenario.start_year} to {scenario.end_year}", key
            )
    first, last = _period(output, scenario)
    if first > last or (first == last and output.summary == "growth"):
        raise Fault(
            f"{output.summary} needs a period that ends after it starts. Run more years, or start earlier"
        )
    if not _colonies(output, scenario):
        regions = [colony.region for colony in scenario.colonies if colony.region]
        raise Fault(
            unknown("colony or region", output.colony or "", scenario.colony_names + regions), "colony"
        )
    if output.summary in _GENETIC:
        _check_genetic(output, scenario)
    if output.summary in ("theta", "movement-bias") and len(scenario.colonies) < 2:
        raise Fault(f"{output.summary} needs two or more colonies. Choose another output or scenario")
    if output.summary == "leslie-growth" and (scenario.survival.table or scenario.breeding.table):
        chosen = {scenario.colony_names[i] for i in _colonies(output, scenario)}
        if sum(bool(chosen & set(one.colonies)) for one in leslie(scenario)) > 1:
            raise Fault(
                "the colonies have different rates, and so different Leslie matrices. Name one colony"
            )
    if output.summary.endswith("-bias"):
        key = "summer_photo_id" if output.summary == "abundance-bias" else "photo_id"
        efforts = getattr(getattr(scenario, key), "effort", ())
        if len({year for effort in efforts for year in effort.years if year in _years(scenario)}) < 2:
            raise Fault(
                f"{output.summary} needs photographs from two or more years. Add them to {key}.effort"
            )


def _check_genetic(output: Output, scenario: Scenario) -> None:
    loci = [locus.name for locus in scenario.loci]
    if not loci or not scenario.record.allele_frequencies:
        raise Fault(f"{output.summary} needs a scenario with [[loci]], and record.allele_frequencies = true")
    if output.locus is not None and output.locus not in loci:
        raise Fault(unknown("locus", output.locus, loci), "locus")
    if output.allele is not None:
        sizes = allele_sizes(scenario)[loci.index(output.locus or loci[0])]
        if output.allele not in sizes[sizes > 0]:
            raise Fault(unknown("allele", str(output.allele), map(str, sizes[sizes > 0])), "allele")


def _years(scenario: Scenario) -> range:
    return range(scenario.start_year, scenario.end_year + 1)


def _period(output: Output, scenario: Scenario) -> tuple[int, int]:
    """Positions along the year dimension."""
    first = 0 if output.from_year is None else output.from_year - scenario.start_year
    return first, scenario.years if output.year is None else output.year - scenario.start_year


def _colonies(output: Output, scenario: Scenario) -> list[int]:
    colonies = enumerate(scenario.colonies)
    return [
        i for i, colony in colonies if output.colony is None or output.colony in (colony.name, colony.region)
    ]


def _census(output: Output, results: Results) -> np.ndarray:
    """Of shape (year, sex, age), over the output's period and colonies."""
    first, last = _period(output, results.scenario)
    return results.array("truth/census")[0, first : last + 1, _colonies(output, results.scenario)].sum(axis=0)


def _population(output: Output, results: Results) -> np.ndarray:
    return _census(output, results)[:, :, 1:].sum(axis=(1, 2))


def _risk(output: Output, results: Results) -> float:
    threshold = results.scenario.viability.threshold if output.threshold is None else output.threshold
    return float(viability.falls(_population(output, results), threshold))


def _leslie_growth(output: Output, results: Results) -> float:
    scenario = results.scenario.for_replicate(results.replicates[0])
    name = scenario.colony_names[_colonies(output, scenario)[0]]
    return next(one.growth for one in leslie(scenario) if name in one.colonies)


def _alleles(output: Output, results: Results) -> np.ndarray:
    """Copies among the year's pups, of shape (colony, locus, allele)."""
    scenario = results.scenario
    counts = results.array("truth/pup_alleles")[0, _period(output, scenario)[1], _colonies(output, scenario)]
    return counts[:, [output.locus in (None, locus.name) for locus in scenario.loci]].astype(float)


def _heterozygosity(output: Output, results: Results) -> float:
    return float(viability.heterozygosity(_alleles(output, results).sum(axis=0)))


def _allele_frequency(output: Output, results: Results) -> float:
    loci = results.scenario.loci
    position = next(i for i, locus in enumerate(loci) if output.locus in (None, locus.name))
    counts = _alleles(output, results).sum(axis=0)[0]
    wanted = results.allele_sizes[position] == (output.allele or loci[position].labels[0])
    return counts[wanted].sum() / counts.sum() if counts.any() else math.nan


def theta(counts: np.ndarray) -> float:
    """The analysis of variance of gene copies (Weir 1996), summed over alleles and loci."""
    counts = counts[counts[:, 0].any(axis=1)]
    copies = counts[:, 0].sum(axis=1)
    colonies, total = len(copies), copies.sum()
    if colonies < 2:
        return math.nan
    shares = counts / copies[:, None, None]
    between = copies @ ((shares - counts.sum(axis=0) / total) ** 2).sum(axis=(1, 2)) / (colonies - 1)
    within = copies @ (shares * (1 - shares)).sum(axis=(1, 2)) / (total - colonies)
    size = (total - copies @ copies / total) / (colonies - 1)
    return (between - within) / (between + (size - 1) * within) if between or within else math.nan


def _bias(output: Output, results: Results) -> float:
    from haulout.studies.design.recorded import estimate_and_truth

    target: Any = output.summary.removesuffix("-bias")
    estimate, truth = estimate_and_truth(results, target, sides=output.sides or "both")
    if target == "abundance":
        return estimate / truth - 1 if truth else math.nan
    return estimate - truth


_SUMMARIES: dict[str, Callable[[Output, Results], float]] = {
    "population": lambda output, results: _population(output, results)[-1],
    "pups": lambda output, results: _census(output, results)[-1, :, 0].sum(),
    "females": lambda output, results: _census(output, results)[-1, FEMALE, 1:].sum(),
    "males": lambda output, results: _census(output, results)[-1, MALE, 1:].sum(),
    "growth": lambda output, results: float(viability.growth(_population(output, results))),
    "leslie-growth": _leslie_growth,
    "risk": _risk,
    "heterozygosity": _heterozygosity,
    "allele-frequency": _allele_frequency,
    "theta": lambda output, results: theta(_alleles(output, results)),
    "survival-bias": _bias,
    "movement-bias": _bias,
    "abundance-bias": _bias,
}
