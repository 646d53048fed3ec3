"""The named summaries: a number for each replicate of some Results. NaN means that a replicate gives none."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from haulout.results import viability
from haulout.results.layout import allele_sizes
from haulout.results.reading import Results
from haulout.results.traits import pooled_traits
from haulout.scenario.document import Fault
from haulout.scenario.formula_notes import changes_vital_rates
from haulout.scenario.leslie import leslie
from haulout.scenario.rates import Rates
from haulout.scenario.schema import Scenario
from haulout.scenario.view import FEMALE, MALE
from haulout.studies.cases.outputs import Output
from sealstats.errors import InputError, unknown

_GENETIC = ("heterozygosity", "allele-frequency", "theta")
_IMPACTS = ("removals", "quota", "covariate_mortality", "disturbances")


def summarise(output: Output, results: Results, unimpacted: Results | None = None) -> np.ndarray:
    """An impact ratio needs the same replicates run `without_impact`. A recovery that never comes is inf."""
    values = np.array(_SUMMARIES[output.summary](output, results), float)
    if unimpacted is not None:
        others = _SUMMARIES[output.summary](output, unimpacted)
        values /= np.where(others > 0, others, np.nan)
    return (
        values if output.if_undefined is None else np.where(np.isfinite(values), values, output.if_undefined)
    )


def without_impact(output: Output, scenario: Scenario) -> Scenario:
    impacts = [key for key in _IMPACTS if getattr(scenario, key)]
    return scenario.changed(output.unimpacted or {"without": impacts})


def needs_single_runs(output: Output) -> bool:
    return str(output.summary).endswith("-bias")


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
    if first > last or (first == last and output.summary in ("growth", "removed")):
        raise Fault(
            f"{output.summary} needs a period that ends after it starts. Run more years, or start earlier"
        )
    if not _colonies(output, scenario):
        regions = [colony.region for colony in scenario.colonies if colony.region]
        raise Fault(
            unknown("colony or region", output.colony or "", scenario.colony_names + regions), "colony"
        )
    _check_assessment(output, scenario)
    traits = [trait.name for trait in scenario.traits]
    if output.summary == "trait-mean" and not traits:
        raise Fault("trait-mean needs a scenario with [[traits]]")
    if output.trait is not None and output.trait not in traits:
        raise Fault(unknown("trait", output.trait, traits), "trait")
    if output.summary == "leslie-growth" and changes_vital_rates(scenario):
        raise Fault('the Leslie matrix knows nothing of [[effects]]. Use "growth", which is simulated')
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
    if str(output.summary).endswith("-bias"):
        key = "summer_photo_id" if output.summary == "abundance-bias" else "photo_id"
        efforts = getattr(getattr(scenario, key), "effort", ())
        if len({year for effort in efforts for year in effort.years if year in _years(scenario)}) < 2:
            raise Fault(
                f"{output.summary} needs photographs from two or more years. Add them to {key}.effort"
            )


def _check_assessment(output: Output, scenario: Scenario) -> None:
    first, last = _period(output, scenario)
    if output.within and output.within > last - first:
        raise Fault(f"is longer than the {last - first} years measured. Run more years", "within")
    if output.summary == "capacity-share" or _recovery_share(output, scenario):
        each = viability.capacities(Rates(scenario), scenario.start_year + last)
        chosen = _colonies(output, scenario)
        if free := [scenario.colony_names[i] for i in chosen if each[i] > 1e90]:
            raise Fault(f"{output.summary} needs a capacity, and {free[0]} has none. Give it a pup_capacity")
    if output.summary == "removed" and not scenario.record.deaths:
        raise Fault("removed needs record.deaths = true")
    if output.summary == "impact-ratio":
        try:
            without_impact(output, scenario)
        except InputError as error:
            raise Fault(str(error), "unimpacted") from None


def check_impact(output: Output, scenario: Scenario, varied: list[str]) -> None:
    """Raise Fault if an impact ratio would be 1 whatever these keys are, because nothing is taken away."""
    added = {key.partition(".")[0] for key in varied}
    named = output.unimpacted or any(getattr(scenario, key) or key in added for key in _IMPACTS)
    if output.summary == "impact-ratio" and scenario.effects and not output.unimpacted:
        raise Fault(
            "an effect may be an impact, or part of the seals' own biology. Say what the impact is, as in "
            'unimpacted = { without = ["effects"] } or { without = ["removals"] }'
        )
    if output.summary == "impact-ratio" and not named:
        raise Fault(
            "the scenario has no removals, quota, disturbances or covariate mortality. Say what the impact "
            'is, as in unimpacted = { without = ["catastrophes"] } or { "survival.female" = 0.95 }'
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
    first, last = output.period(scenario)
    return first - scenario.start_year, last - scenario.start_year


def _colonies(output: Output, scenario: Scenario) -> list[int]:
    colonies = enumerate(scenario.colonies)
    return [
        i for i, colony in colonies if output.colony is None or output.colony in (colony.name, colony.region)
    ]


def _census(output: Output, results: Results) -> np.ndarray:
    """Of shape (replicate, year, sex, age), over the output's period and colonies."""
    first, last = _period(output, results.scenario)
    census = results.array("truth/census")[:, first : last + 1]
    return (census[:, :, _colonies(output, results.scenario)] if output.colony else census).sum(axis=2)


def _last_census(output: Output, results: Results) -> np.ndarray:
    """Of shape (replicate, sex, age)."""
    census = results.array("truth/census")[:, _period(output, results.scenario)[1]]
    return census[:, _colonies(output, results.scenario)].sum(axis=1)


def _population(output: Output, results: Results) -> np.ndarray:
    return _census(output, results)[..., 1:].sum(axis=(2, 3))


def _last_population(output: Output, results: Results) -> np.ndarray:
    return _last_census(output, results)[..., 1:].sum(axis=(1, 2))


def _risk(output: Output, results: Results) -> np.ndarray:
    risk = output.risk(results.scenario)
    return viability.falls(_population(output, results), risk.threshold, risk.decline, risk.within)


def _capacity(output: Output, results: Results) -> np.ndarray:
    scenario = results.scenario
    year = output.period(scenario)[1]
    return viability.capacity(scenario, results.replicates, year, _colonies(output, scenario))


def _recovery_share(output: Output, scenario: Scenario) -> float | None:
    recovers = "share" in output.kind.options and output.threshold is None
    return (output.share or scenario.viability.recovery) if recovers else None


def _recovery_time(output: Output, results: Results) -> np.ndarray:
    share = _recovery_share(output, results.scenario)
    target = share * _capacity(output, results) if share else output.threshold
    return viability.recovery_years(_population(output, results), target)


def _removed(output: Output, results: Results) -> np.ndarray:
    scenario = results.scenario
    first, last = _period(output, scenario)
    human = {entry.cause for entry in scenario.removals} | {"quota"}
    deaths = results.array("truth/deaths")[:, first + 1 : last + 1, [c in human for c in scenario.causes]]
    return deaths[:, :, :, _colonies(output, scenario)].sum(axis=(1, 2, 3, 4, 5)) / (last - first)


def _trait_mean(output: Output, results: Results) -> np.ndarray:
    scenario = results.scenario
    position = next(i for i, trait in enumerate(scenario.traits) if output.trait in (None, trait.name))
    means, _ = pooled_traits(results, colonies=_colonies(output, scenario))
    return means[:, _period(output, scenario)[1], position]


def _leslie_growth(output: Output, results: Results) -> list[float]:
    given = results.scenario
    name = given.colony_names[_colonies(output, given)[0]]
    worlds = [given.for_replicate(r) for r in results.replicates] if given.drawn_keys else [given]
    growths = [next(one.growth for one in leslie(world) if name in one.colonies) for world in worlds]
    return growths * (len(results.replicates) // len(worlds))


def _alleles(output: Output, results: Results) -> np.ndarray:
    """Copies among the year's pups, of shape (replicate, colony, locus, allele)."""
    scenario = results.scenario
    counts = results.array("truth/pup_alleles")[:, _period(output, scenario)[1], _colonies(output, scenario)]
    return counts[:, :, [output.locus in (None, locus.name) for locus in scenario.loci]].astype(float)


def _allele_frequency(output: Output, results: Results) -> np.ndarray:
    loci = results.scenario.loci
    position = next(i for i, locus in enumerate(loci) if output.locus in (None, locus.name))
    counts = _alleles(output, results).sum(axis=1)[:, 0]
    wanted = results.allele_sizes[position] == (output.allele or loci[position].labels[0])
    return counts[:, wanted].sum(axis=1) / np.where(counts.any(axis=1), counts.sum(axis=1), np.nan)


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
    from haulout.studies.estimators.recorded import estimate_and_truth

    target: Any = str(output.summary).removesuffix("-bias")
    estimate, truth = estimate_and_truth(results, target, sides=output.sides or "both")
    if target == "abundance":
        return estimate / truth - 1 if truth else math.nan
    return estimate - truth


_SUMMARIES: dict[str, Callable[[Output, Results], Any]] = {
    "population": _last_population,
    "pups": lambda output, results: _last_census(output, results)[..., 0].sum(axis=1),
    "females": lambda output, results: _last_census(output, results)[:, FEMALE, 1:].sum(axis=1),
    "males": lambda output, results: _last_census(output, results)[:, MALE, 1:].sum(axis=1),
    "growth": lambda output, results: viability.growth(_population(output, results)),
    "leslie-growth": _leslie_growth,
    "risk": _risk,
    "extinction": lambda output, results: ~_last_census(output, results).any(axis=(1, 2)),
    "one-sex-left": lambda output, results: viability.one_sex_left(_last_census(output, results).sum(axis=2)),
    "recovery-time": _recovery_time,
    "recovered": lambda output, results: np.isfinite(_recovery_time(output, results)),
    "capacity-share": lambda output, results: _last_population(output, results) / _capacity(output, results),
    "impact-ratio": _last_population,
    "removed": _removed,
    "trait-mean": _trait_mean,
    "heterozygosity": lambda output, results: viability.heterozygosity(_alleles(output, results).sum(axis=1)),
    "allele-frequency": _allele_frequency,
    "theta": lambda output, results: list(map(theta, _alleles(output, results))),
    **dict.fromkeys(
        ("survival-bias", "movement-bias", "abundance-bias"), lambda output, results: [_bias(output, results)]
    ),
}
