"""Kernels on packed genotypes: founding, counting and mutation. See `genome` for the packing."""

import math

import numpy as np

from haulout.engine.draws import again, draw, uniform
from haulout.engine.state.layout import BLOCK, COLONY, GENOTYPE, KEY
from sealstats.jit import kernel


@kernel
def draw_founder_alleles(
    first: int, last: int, wide: np.ndarray, start: int, stream: np.uint64, bounds: np.ndarray, bits: int
) -> None:
    """Give the seals from `start` on independent alleles.

    `bounds[locus, rung]` is the frequency of that rung and those below it, times 2^31.
    """
    per_word = 64 // bits
    luck, rungs = np.empty(2 * BLOCK, np.uint32), np.empty(2 * BLOCK, np.uint32)
    for begin in range(start + first, start + last, BLOCK):
        end = min(begin + BLOCK, start + last)
        keys = wide[KEY, begin:end]
        for locus in range(bounds.shape[0]):
            own = again(stream, locus + 1)
            for i in range(keys.size):
                both = draw(own, keys[i])
                luck[2 * i] = both >> np.uint64(33)
                luck[2 * i + 1] = both & np.uint64(0x7FFFFFFF)
            rungs[:] = 0
            for bound in bounds[locus]:
                for i in range(2 * keys.size):
                    rungs[i] += np.uint32(luck[i] >= bound)
            row, shift = GENOTYPE + 2 * (locus // per_word), np.uint64(locus % per_word * bits)
            maternal, paternal = wide[row, begin:end], wide[row + 1, begin:end]
            earlier = (np.uint64(1) << shift) - np.uint64(1)
            for i in range(keys.size):
                maternal[i] = maternal[i] & earlier | np.uint64(rungs[2 * i]) << shift
                paternal[i] = paternal[i] & earlier | np.uint64(rungs[2 * i + 1]) << shift


@kernel
def count_alleles(
    first: int,
    last: int,
    totals: np.ndarray,
    wide: np.ndarray,
    narrow: np.ndarray,
    start: int,
    chunks: np.ndarray,
    bits: int,
) -> None:
    """Add the alleles of the seals from `start` on to `totals[colony, locus, rung]`.

    With room for one colony, all are pooled.
    """
    colonies, field = totals.shape[0], np.uint64((1 << bits) - 1)
    cells = np.empty((2, BLOCK), np.uint32)
    for c in range(chunks.shape[0]):
        row, shift, locus, loci = (
            GENOTYPE + 2 * chunks[c, 0],
            np.uint64(chunks[c, 1]),
            chunks[c, 2],
            chunks[c, 3],
        )
        width = 1 << loci * bits
        mask, stride = np.uint64(width - 1), np.uint32(width if colonies > 1 else 0)
        seen = np.zeros(colonies * width, np.int32)
        for begin in range(start + first, start + last, BLOCK):
            end = min(begin + BLOCK, start + last)
            colony, maternal, paternal = (
                narrow[COLONY, begin:end],
                wide[row, begin:end],
                wide[row + 1, begin:end],
            )
            for i in range(colony.size):  # apart from the counting, so that it is vectorised
                base = np.uint32(colony[i]) * stride
                cells[0, i], cells[1, i] = (
                    base + (maternal[i] >> shift & mask),
                    base + (paternal[i] >> shift & mask),
                )
            for i in range(colony.size):
                seen[cells[0, i]] += 1
                seen[cells[1, i]] += 1
        # Summing out the highest locus leaves the same kind of table for the rest.
        for place in range(colonies):
            table = seen[place * width : (place + 1) * width]
            for j in range(loci - 1, -1, -1):
                lower = 1 << j * bits
                for rung in range(min(totals.shape[2], np.int64(field) + 1)):
                    part, total = table[rung * lower : (rung + 1) * lower], 0
                    for k in range(lower):
                        total += part[k]
                        if rung:
                            table[k] += part[k]
                    totals[place, locus + j, rung] += total


@kernel
def mutate(
    first: int,
    last: int,
    wide: np.ndarray,
    start: int,
    stream: np.uint64,
    rate: float,
    steps: np.ndarray,
    bits: int,
) -> None:
    """Move each copy of the seals from `start` on one repeat up or down, with chance `rate`."""
    per_word, field, copies = 64 // bits, np.uint64((1 << bits) - 1), 2 * steps.shape[0]
    log_kept = math.log1p(-rate) if rate < 1 else -math.inf
    untouched = math.exp(copies * log_kept)
    for at in range(start + first, start + last):
        own = draw(stream, wide[KEY, at])
        luck, copy, n = 1 - uniform(own), -1, 0
        if luck <= untouched:
            continue
        while True:
            gap = math.log(luck) / log_kept  # geometric: the copies before the next
            if gap >= copies - 1 - copy:
                break
            copy += 1 + int(gap)
            n += 1
            bits_drawn = again(own, n)
            locus = copy // 2
            row, shift = GENOTYPE + 2 * (locus // per_word) + copy % 2, np.uint64(locus % per_word * bits)
            rung = wide[row, at] >> shift & field
            wide[row, at] ^= (rung ^ np.uint64(steps[locus, rung, bits_drawn & np.uint64(1)])) << shift
            luck = 1 - uniform(bits_drawn)
