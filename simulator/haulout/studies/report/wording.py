"""A run's viability in words: its finding, its table and its caveats. Nothing here draws."""

from collections.abc import Iterator

import numpy as np

from haulout.pages.numbers import percent, rounded
from haulout.pages.wording import between, brief, with_interval, worded
from haulout.results.intervals import FEW
from haulout.results.measures import (
    CAPACITY,
    DECLINE,
    EXTINCTION,
    GROWTH,
    KEPT,
    ONE_SEX,
    POPULATION,
    RECOVERED,
    RECOVERY,
    RISK,
    Assessment,
    Estimate,
    Measure,
    year_words,
)
from haulout.scenario.names import capital
from haulout.scenario.notes import notes, too_alike

_NOTABLE = 0.05  # of the replicates
_MOST_NAMED = 5
_MEANINGS = {
    GROWTH: "Growth is the geometric mean, in the replicates that end with seals aged 1 and over.",
    CAPACITY: "Capacity is the number of those seals at which the population would settle, with no kills.",
    RISK: "A fall is of those seals, at any census, and a decline is from each replicate's own start.",
    EXTINCTION: "Extinction is having no seals at the last census.",
    ONE_SEX: "A population with one sex left has no future, so that risk includes extinction.",
    RECOVERED: "Recovery is reaching the target after the lowest point, and is timed from the first census.",
    KEPT: "Heterozygosity kept is that expected among the last year's pups, where there are any, as a share "
    "of the founders'.",
}
TWO_DOUBTS = (
    "The range of the replicates is how far one future can differ from another. Brackets are 95% Monte Carlo "
    "intervals, which more replicates would narrow. Neither says whether the scenario is right."
)


def spread_words(replicates: int) -> str:
    return "95% of replicates" if replicates >= FEW else "all replicates"


def mean_words(found: Estimate) -> str:
    """With its Monte Carlo interval."""
    if not found.replicates:
        return "no value"
    if found.replicates == 1 and found.measure.unit == "chance":
        return "yes" if found.estimate else "no"
    if found.measure.unit == "chance":
        return "{} ({} to {})".format(*map(percent, (found.estimate, found.low, found.high)))
    if not found.high - found.low > 0.0006:  # there is no interval, or none that a reader could use
        return f"{found.estimate:z.1%}" if found.measure.unit else rounded(found.estimate, 0)
    return with_interval(found.estimate, found.low, found.high, found.measure.unit)


def range_words(found: Estimate) -> str:
    return between(found.spread_low, found.spread_high, found.measure.unit) if found.replicates > 1 else ""


def viability_rows(run: Assessment) -> tuple[list[str], list[list[str]]]:
    """The headings and rows of the table of measures."""
    rows = []
    for measure in run.measures:
        found, name = run.estimate(measure), capital(run.name(measure))
        name += f" ({found.replicates:,} replicates)" * (0 < found.replicates < run.replicates)
        rows.append([name, range_words(found), mean_words(found)])
    if run.replicates == 1:
        return ["Measure", "In this replicate"], [[name, value] for name, _, value in rows]
    return ["Measure", capital(spread_words(run.replicates)), "Mean (Monte Carlo interval)"], rows


def meanings(run: Assessment) -> str:
    return " ".join(_MEANINGS[measure] for measure in run.measures if measure in _MEANINGS)


def finding(run: Assessment) -> str:
    if not run.outcomes.start.any():
        return "No census of this run has any seals aged 1 and over."
    if not run.scenario.years:
        seals, pups = (seals_words(numbers.mean()) for numbers in (run.outcomes.end, run.outcomes.pups))
        return (
            f"In {year_words(run.scenario.start_year)} there are {seals} seals aged 1 and over, and {pups} "
            "pups. No later year was simulated."
        )
    return brief(_of_one(run) if run.replicates == 1 else _of_many(run))


def seals_words(number: float) -> str:
    """To three figures, and never a fraction of a seal unless there is less than one."""
    return rounded(number, 0.1) if 0 < number < 1 else rounded(round(number) if number < 1000 else number)


def _from(run: Assessment) -> str:
    scenario = run.scenario
    late = not any(colony.is_open(scenario.start_year) for colony in scenario.colonies)
    began = "when they first appear" if late else f"in {year_words(scenario.start_year)}"
    return f"Seals aged 1 and over go from {seals_words(run.outcomes.start.mean())} {began} to"


def _of_one(run: Assessment) -> Iterator[str]:
    outcomes = run.outcomes
    yield f"{_from(run)} {seals_words(outcomes.end[0])} in {year_words(run.scenario.end_year)}."
    yield "This is one replicate, which cannot show a risk: run more with --replicates."
    if outcomes.one_sex[0]:
        yield "The population dies out." if outcomes.extinct[0] else "Only one sex is left."
    if (growth := run.estimate(GROWTH)).replicates:
        yield f"Yearly growth is {percent(growth.estimate)}."
    if (kept := run.estimate(KEPT)).replicates:
        yield f"The last pups keep {percent(kept.estimate)} of the founders' heterozygosity."


def _of_many(run: Assessment) -> Iterator[str]:
    def chance(measure: Measure) -> str:
        return percent(run.estimate(measure).estimate)

    end, risk, outcomes = run.estimate(POPULATION), run.estimate(RISK), run.outcomes
    ends = range_words(end)
    ends = f"between {ends.replace(' to ', ' and ')}" if " to " in ends else ends
    which = f"{'95% of' if run.replicates >= FEW else 'all'} {run.replicates:,} replicates"
    mean = seals_words(end.estimate)
    last = year_words(run.scenario.end_year)
    if end.spread_high:
        yield f"{_from(run)} {ends} in {last} ({which}; mean {mean})."
    else:
        gone = (outcomes.end == 0).sum()
        yield f"{_from(run)} none by {last} in {gone:,} of {run.replicates:,} replicates."
    if outcomes.extinct.sum() < outcomes.one_sex.sum():
        yield f"The risk of extinction is {chance(EXTINCTION)}, or {chance(ONE_SEX)} counting one sex left."
    elif outcomes.extinct.any():
        yield f"The risk of extinction is {chance(EXTINCTION)}."
    if outcomes.extinct.mean() > 0.5:
        half = np.quantile(np.where(outcomes.extinct, outcomes.lasted, np.inf), 0.5, method="inverted_cdf")
        yield f"Half of the replicates have died out by {year_words(run.scenario.start_year + int(half))}."
    bound = f" (these replicates allow up to {percent(risk.high)})" * (risk.estimate == 0)
    yield f"The {run.name(RISK)} is {chance(RISK)}{bound}."
    if DECLINE in run.measures:
        yield f"The {run.name(DECLINE)} is {chance(DECLINE)}."
    if lost := _lost_colonies(run):
        name, share = lost[0]
        others = f"; {len(lost) - 1:,} more can be lost too" * (len(lost) > 1)
        yield f"{name} loses all its seals in {percent(share)} of replicates{others}."
    if RECOVERED in run.measures and run.risk.recovery:
        years = run.estimate(RECOVERY).median
        usually = f", typically in {worded(years, error=3)} years" if years > 1 else ""
        yield f"The {run.name(RECOVERED)} is {chance(RECOVERED)}{usually}."
    if (kept := run.estimate(KEPT)).replicates == run.replicates and kept.high < 0.99:
        yield f"The last pups keep {percent(kept.estimate)} of the founders' heterozygosity."


def _lost_colonies(run: Assessment) -> list[tuple[str, float]]:
    """Those often lost while others live on, with the share of replicates that lose each; the worst first."""
    lost, names = run.outcomes.lost, run.scenario.colony_names
    alone, shares = (lost & ~run.outcomes.extinct[:, None]).mean(axis=0), lost.mean(axis=0)
    return [(names[i], shares[i]) for i in np.argsort(-shares, kind="stable") if alone[i] >= _NOTABLE]


def caveats(run: Assessment) -> Iterator[str]:
    scenario, threshold = run.scenario, run.risk.threshold
    if threshold is not None and scenario.years and (run.outcomes.start <= threshold).any():
        yield (
            f"The population starts at or below the threshold of {threshold:,}, which counts as a fall. "
            "Choose a lower one with --threshold."
        )
    if run.replicates > 1 and (lost := _lost_colonies(run)):
        listed = [f"{name} in {percent(share)}" for name, share in lost[:_MOST_NAMED]]
        listed[0] += " of replicates"
        listed += [f"and {len(lost) - _MOST_NAMED:,} more"] * (len(lost) > _MOST_NAMED)
        yield (
            "The risks are for all the colonies together. Single colonies have no seals left in "
            f"{year_words(scenario.end_year)}: {', '.join(listed)}."
        )
    yield from notes(scenario)
    if run.replicates > 1:
        yield from too_alike(scenario)
