"""The usual sequences of kernels, each as one call.

A call from Python costs as much as a year of a hundred seals, so in a small population calls take most of
the time. There, a process whose other settings are off takes a chain instead. The result is the same.
"""

import numpy as np

from haulout.engine.processes.births import make_pups
from haulout.engine.processes.relatedness import genotype_relatedness
from haulout.engine.processes.suitors import choose, draw_candidates, gather_males, group_by_colony
from haulout.engine.state.alleles import count_alleles
from haulout.engine.state.layout import COLONY
from haulout.engine.state.selection import count_all, count_listed, fill_gaps, find_fillers, members, select
from sealstats.jit import kernel


@kernel
def die(
    size: int,
    wide: np.ndarray,
    narrow: np.ndarray,
    process: np.uint64,
    year: int,
    mortality: np.ndarray,
    deaths: np.ndarray,
) -> int:
    """Remove the seals that die, add them to `deaths`, and give their number."""
    first, places = np.int64(0), np.empty(size, np.uint32)  # a bare 0 would compile each kernel a second time
    dead = places[: select(first, size, places, wide, narrow, process, year, mortality, np.empty(0))]
    count_listed(first, dead.size, deaths, narrow, dead)
    fillers = np.empty(dead.size, np.uint32)
    fill_gaps(first, find_fillers(size, dead, fillers), wide, narrow, dead, fillers)
    return dead.size


@kernel
def _meet(
    size: int,
    wide: np.ndarray,
    narrow: np.ndarray,
    breeding: np.uint64,
    mating: np.uint64,
    year: int,
    fecundity: np.ndarray,
    mature_males: np.ndarray,
    words: int,
    most: int,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The mothers, the studs, and `most` random candidates for each mother from her own colony."""
    first, places = np.int64(0), np.empty(size, np.uint32)
    males = places[: members(first, size, places, narrow, mature_males)]
    rows, starts = np.empty(males.size, np.uint32), np.empty(fecundity.shape[0] + 1, np.int64)
    everywhere = group_by_colony(narrow, males, rows, starts)
    studs = np.empty((males.size, 1 + 2 * words), np.uint64)
    gather_males(first, males.size, studs, wide, males, rows)
    mothers = places[: select(first, size, places, wide, narrow, breeding, year, fecundity, np.empty(0))]
    if not everywhere:
        served = 0
        for her in mothers:
            places[served] = her
            served += starts[narrow[COLONY, her] + 1] > starts[narrow[COLONY, her]]
        mothers = places[:served]
    candidates = np.empty((most, mothers.size), np.uint32)
    draw_candidates(
        first, mothers.size, candidates, wide, narrow, mothers, starts, mating, year, first, 0.0, 0.0
    )
    return mothers, studs, candidates


@kernel
def choose_unlike(
    size: int,
    wide: np.ndarray,
    narrow: np.ndarray,
    mothers: np.ndarray,
    studs: np.ndarray,
    candidates: np.ndarray,
    process: np.uint64,
    year: int,
    row: int,
    against_self: bool,
    fewest: int,
    offset: float,
    from_minimum: bool,
    loci: int,
    rungs: int,
    chunks: np.ndarray,
    chosen: np.ndarray,
    bits: int,
) -> np.ndarray:
    """Each mother's sire, by his relatedness to the genotype that she has from `row` on."""
    first, totals = np.int64(0), np.zeros((1, loci, rungs), np.int32)
    count_alleles(first, size, totals, wide, narrow, first, chunks, bits)
    relatedness = genotype_relatedness(
        studs, candidates, wide, row, mothers, totals, size, chunks, chosen, bits
    )
    return choose(
        wide, mothers, candidates, relatedness, against_self, process, year, fewest, offset, from_minimum
    )


@kernel
def breed(
    size: int,
    wide: np.ndarray,
    narrow: np.ndarray,
    first_id: int,
    year: int,
    fecundity: np.ndarray,
    streams: np.ndarray,
    mature_males: np.ndarray,
    words: int,
    sire_genotype: int,
    most: int,
    row: int,
    against_self: bool,
    fewest: int,
    offset: float,
    from_minimum: bool,
    loci: int,
    rungs: int,
    chunks: np.ndarray,
    chosen: np.ndarray | None,
    bits: int,
) -> int:
    """Put the pups after the `size` seals, and give their number. With no `chosen` loci, mating is random.

    `streams` are those of fecundity, mating and births.
    """
    mothers, studs, candidates = _meet(
        size, wide, narrow, streams[0], streams[1], year, fecundity, mature_males, words, most
    )
    sires = candidates[0]
    if chosen is not None and mothers.size:
        meeting = (size, wide, narrow, mothers, studs, candidates, streams[1], year)
        sires = choose_unlike(
            *meeting, row, against_self, fewest, offset, from_minimum, loci, rungs, chunks, chosen, bits
        )
    parents = (wide, narrow, mothers, sires, studs)
    make_pups(
        np.int64(0), mothers.size, *parents, size, first_id, streams[2], year, words, bits, sire_genotype
    )
    return mothers.size


@kernel
def count(
    size: int,
    wide: np.ndarray,
    narrow: np.ndarray,
    first_pup: int,
    taken: int,
    census: np.ndarray,
    pup_alleles: np.ndarray,
    chunks: np.ndarray,
    bits: int,
) -> None:
    """Fill year `taken` of the census and of the pups' alleles."""
    first = np.int64(0)
    count_all(first, size, census[taken], narrow)
    count_alleles(first, size - first_pup, pup_alleles[taken], wide, narrow, first_pup, chunks, bits)
