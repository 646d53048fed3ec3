"""Kernels of the randomisation tests. Each fills `out` with a statistic: first as observed, then shuffled.

Terms that no shuffle changes are left out of the statistics. `xlogx[n]` is n log n.
"""

import numpy as np
from numpy.typing import NDArray

from sealstats.genetics.draws import State, below, uniform
from sealstats.jit import kernel

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]


@kernel
def pair_alleles(copies: Integers, table: Integers, logs: Floats, state: State, out: Floats) -> None:
    """Pair gene copies at random. `out` is (2, trials): heterozygotes, and -log P(genotypes | alleles).

    `table` is (alleles, alleles) of zeros, and `logs[n]` is log(n + 1).
    """
    count = len(copies)
    for trial in range(out.shape[1]):
        mixed, surprise = 0, 0.0
        for i in range(0, count, 2):
            if trial:
                j = i + 1 + below(state, count - i - 1)
                copies[i + 1], copies[j] = copies[j], copies[i + 1]
            low, high = min(copies[i], copies[i + 1]), max(copies[i], copies[i + 1])
            mixed += low != high
            surprise += logs[table[low, high]]
            table[low, high] += 1
        for i in range(0, count, 2):
            table[min(copies[i], copies[i + 1]), max(copies[i], copies[i + 1])] = 0
        out[0, trial] = mixed
        out[1, trial] = surprise - mixed * logs[1]


@kernel
def draw_pairings(cumulative: Floats, statistics: Floats, state: State, out: Floats) -> None:
    """Draw columns of `statistics` by their cumulative chances, into all but the first column of `out`."""
    # A table of where to start looking saves a search at every draw.
    guide, at = np.empty(256, np.int64), 0
    for slot in range(256):
        while cumulative[at] < slot / 256:
            at += 1
        guide[slot] = at
    for trial in range(1, out.shape[1]):
        chance = uniform(state)
        at = guide[int(chance * 256)]
        while cumulative[at] < chance:
            at += 1
        out[0, trial], out[1, trial] = statistics[0, at], statistics[1, at]


@kernel
def cross_loci(
    one: Integers, two: Integers, ends: Integers, table: Integers, xlogx: Floats, state: State, out: Floats
) -> None:
    """G / 2 of the tables of genotypes at two loci, summed over populations that stop at `ends`.

    An animal's cell in the zeroed `table` is one + two. A copy of `two` is shuffled within populations.
    """
    for trial in range(len(out)):
        total, start = 0.0, 0
        for end in ends:
            for i in range(start, end):
                if trial:
                    j = i + below(state, end - i)
                    two[i], two[j] = two[j], two[i]
                cell = one[i] + two[i]
                total += xlogx[table[cell] + 1] - xlogx[table[cell]]
                table[cell] += 1
            for i in range(start, end):
                table[one[i] + two[i]] = 0
            start = end
        out[trial] = total


@kernel
def swap_animals(
    dosage: NDArray[np.uint8],
    size: int,
    sign: Floats,
    order: Integers,
    sums: NDArray[np.int32],
    xlogx: Floats,
    state: State,
    out: Floats,
) -> None:
    """G / 2 between the first `size` animals in `order` and the rest, as whole animals are shuffled.

    `dosage` has a column for each allele, of `sign` 1, and one for each locus's total, of `sign` -1.
    `sums` is (2, columns), with the columns' totals in its second row.
    """
    animals, columns = dosage.shape
    first = sums[0]
    for trial in range(len(out)):
        for column in range(columns):
            first[column] = 0
        for i in range(size):
            if trial:
                j = i + below(state, animals - i)
                order[i], order[j] = order[j], order[i]
            animal = order[i]
            for column in range(columns):
                first[column] += dosage[animal, column]
        total = 0.0
        for column in range(columns):
            total += sign[column] * (xlogx[first[column]] + xlogx[sums[1, column] - first[column]])
        out[trial] = total
