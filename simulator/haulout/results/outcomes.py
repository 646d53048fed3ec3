"""What became of each replicate of a run. Replicates are read a few at a time, so memory stays flat."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from haulout.results import viability
from haulout.results.recorded import Recorded
from haulout.scenario.sampling import Viability

_CELLS = 2_000_000  # read at a time


class Outcomes(NamedTuple):
    """One value for each replicate. Numbers are of seals aged 1 and over, and NaN means no value."""

    start: np.ndarray
    end: np.ndarray
    pups: np.ndarray
    lowest: np.ndarray  # within the years in which a fall counts
    growth: np.ndarray
    fell: np.ndarray  # to the threshold, if there is one, and otherwise by the decline
    declined: np.ndarray
    extinct: np.ndarray
    lasted: np.ndarray  # the years until a census from which no seal is left
    one_sex: np.ndarray
    lost: np.ndarray  # (replicate, colony): it once had seals of its own, and ends open but empty
    recovery: np.ndarray  # in years; inf if it never comes
    capacity_share: np.ndarray
    kept: np.ndarray  # of the founders' heterozygosity
    in_years: np.ndarray  # (replicate, year): the numbers in the years asked for

    @classmethod
    def joined(cls, parts: Sequence["Outcomes"]) -> "Outcomes":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


def spans(results: Recorded, cells: int | None = None, most: int | None = None) -> Iterator[range]:
    """Ranges of replicates that are small enough to read, if each has this many cells.

    By default that is the size of its deaths or its alleles.
    """
    scenario = results.scenario
    per_colony = max(2 * scenario.age_classes * len(scenario.causes), results.allele_sizes.size)
    cells = len(results.years) * len(results.colonies) * per_colony if cells is None else cells
    first, count = results.replicates[0], len(results.replicates)
    end, step = first + min(count, most or count), max(_CELLS // max(cells, 1), 1)
    return (range(start, min(start + step, end)) for start in range(first, end, step))


def read_alleles(results: Recorded, span: range) -> tuple[np.ndarray, np.ndarray] | None:
    """Copies of each allele in the founders, and in each year's pups: (replicate, [year,] locus, allele)."""
    if "truth/pup_alleles" not in results.stored:
        return None
    pups = results.array("truth/pup_alleles", span).sum(axis=2)
    founders = results.array("truth/founder_alleles", span).sum(axis=1)
    # If every colony opens late there are no founders at the first census, and the first pups stand in.
    first_pups = pups[np.arange(len(pups)), pups[:, :, 0].any(axis=-1).argmax(axis=1)]
    return np.where(founders.any(axis=(1, 2), keepdims=True), founders, first_pups), pups


def outcomes_of(
    results: Recorded,
    span: range,
    census: np.ndarray,
    alleles: tuple[np.ndarray, np.ndarray] | None,
    risk: Viability,
    years: Sequence[int] = (),
) -> Outcomes:
    """The outcomes of some replicates, given their census and what `read_alleles` gives."""
    scenario, by_age = results.scenario, census.sum(axis=2)
    seals, last = by_age[..., 1:].sum(axis=(2, 3)), by_age[:, -1]
    capacity = viability.capacity(scenario, span, scenario.end_year)
    recovery = viability.recovery_years(seals, risk.recovery and risk.recovery * capacity)
    kept = np.full(len(span), np.nan)
    if alleles:
        at_first = viability.heterozygosity(alleles[0])
        kept = viability.heterozygosity(alleles[1][:, -1]) / np.where(at_first > 0, at_first, np.nan)
    settled = census[:, 0].any(axis=(2, 3)) | census[..., 0].any(axis=(1, 3))
    is_open = np.array([colony.is_open(scenario.end_year) for colony in scenario.colonies])
    return Outcomes(
        start=viability.starting(seals),
        end=seals[:, -1].copy(),
        pups=last[..., 0].sum(axis=1),
        lowest=viability.lowest(seals, risk.within),
        growth=viability.growth(seals),
        fell=viability.falls(seals, risk.threshold, risk.decline, risk.within),
        declined=viability.falls(seals, None, risk.decline, risk.within),
        extinct=~last.any(axis=(1, 2)),
        lasted=len(results.years) - by_age.any(axis=(2, 3))[:, ::-1].argmax(axis=1),
        one_sex=viability.one_sex_left(last.sum(axis=2)),
        lost=settled & is_open & ~census[:, -1].any(axis=(2, 3)),
        recovery=np.where(np.isnan(capacity), np.nan, recovery) if risk.recovery else recovery,
        capacity_share=seals[:, -1] / capacity,
        kept=kept,
        in_years=seals[:, [year - scenario.start_year for year in years]],
    )


def read_outcomes(results: Recorded, risk: Viability) -> Outcomes:
    return Outcomes.joined(
        [
            outcomes_of(results, span, results.array("truth/census", span), read_alleles(results, span), risk)
            for span in spans(results)
        ]
    )
