"""Kernels on packed genotypes: founding, counting and mutation. See `scenario.genome` for the packing."""

import math
from typing import NamedTuple

import numpy as np

from haulout.engine.compiled import BLOCK, loop, scratch
from haulout.engine.draws import again, draw, uniform
from haulout.engine.state.layout import COLONY, GENOTYPE, KEY, Seals
from haulout.scenario.genome import Genome, Packing


@loop
def draw_founder_alleles(
    spans: np.ndarray, wide: np.ndarray, streams: np.ndarray, bounds: np.ndarray, bits: int
) -> None:
    """Give the seals independent alleles.

    `bounds[replicate, locus, rung]` is the frequency of that rung and those below it, times 2^31.
    """
    per_word, luck, rungs = 64 // bits, scratch(np.uint32), scratch(np.uint32)
    for span in spans:
        own_bounds = bounds[min(span.replicate, len(bounds) - 1)]
        for begin in range(span.first, span.last, BLOCK // 2):
            end = min(begin + BLOCK // 2, span.last)
            keys = wide[KEY, begin:end]
            for locus in range(len(own_bounds)):
                own = again(streams[span.replicate], locus + 1)
                for i in range(keys.size):
                    both = draw(own, keys[i])
                    luck[2 * i], luck[2 * i + 1] = both >> np.uint64(33), both & np.uint64(0x7FFFFFFF)
                    rungs[2 * i] = rungs[2 * i + 1] = 0
                for bound in own_bounds[locus]:
                    for i in range(2 * keys.size):
                        rungs[i] += np.uint32(luck[i] >= bound)
                row, shift = GENOTYPE + 2 * (locus // per_word), np.uint64(locus % per_word * bits)
                maternal, paternal = wide[row, begin:end], wide[row + 1, begin:end]
                earlier = (np.uint64(1) << shift) - np.uint64(1)
                for i in range(keys.size):
                    maternal[i] = maternal[i] & earlier | np.uint64(rungs[2 * i]) << shift
                    paternal[i] = paternal[i] & earlier | np.uint64(rungs[2 * i + 1]) << shift


def count_alleles(spans: np.ndarray, totals: np.ndarray, seals: Seals, genome: Genome) -> None:
    """Add the seals' alleles to `totals[replicate, colony, locus, rung]`; with one colony, all are pooled."""
    typical = max(last - first for _, first, last in spans[:4].tolist())
    packing = genome.packing_for(typical // totals.shape[1])
    seen = np.empty(totals.shape[1] << packing.chunks[0, 3] * packing.bits, np.int32)
    _count_alleles(spans, totals, seals, packing, seen)


@loop
def _count_alleles(
    spans: np.ndarray, totals: np.ndarray, seals: Seals, packing: Packing, seen: np.ndarray
) -> None:
    """The values of a whole chunk are counted in `seen`, and then summed for each of its loci."""
    (wide, narrow), (bits, _, chunks), colonies = seals, packing, totals.shape[1]
    ones, others = scratch(np.uint32), scratch(np.uint32)
    for span in spans:
        for c in range(len(chunks)):
            row, shift, locus, loci = (
                GENOTYPE + 2 * chunks[c, 0],
                np.uint64(chunks[c, 1]),
                chunks[c, 2],
                chunks[c, 3],
            )
            width = 1 << loci * bits
            mask, stride = np.uint64(width - 1), np.uint32(width if colonies > 1 else 0)
            for k in range(colonies * width):
                seen[k] = 0
            for begin in range(span.first, span.last, BLOCK):
                end = min(begin + BLOCK, span.last)
                colony, maternal, paternal = (
                    narrow[COLONY, begin:end],
                    wide[row, begin:end],
                    wide[row + 1, begin:end],
                )
                for i in range(colony.size):  # apart from the counting, so that it is vectorised
                    base = np.uint32(colony[i]) * stride
                    ones[i], others[i] = (
                        base + (maternal[i] >> shift & mask),
                        base + (paternal[i] >> shift & mask),
                    )
                for i in range(colony.size):
                    seen[ones[i]] += 1
                    seen[others[i]] += 1
            # Summing out the highest locus leaves the same kind of table for the rest.
            for place in range(colonies):
                table = seen[place * width : (place + 1) * width]
                for j in range(loci - 1, -1, -1):
                    lower = 1 << j * bits
                    for rung in range(totals.shape[3]):
                        part, total = table[rung * lower : (rung + 1) * lower], np.int32(0)
                        for k in range(lower):
                            total = np.int32(total + part[k])
                        for k in range(lower if rung else 0):
                            table[k] += part[k]
                        totals[span.replicate, place, locus + j, rung] += total


class Stepwise(NamedTuple):
    rates: np.ndarray  # for each replicate, the chance that a copy mutates
    steps: np.ndarray  # by locus and rung, the rung one repeat down and one up
    bits: int


@loop
def mutate(spans: np.ndarray, wide: np.ndarray, streams: np.ndarray, model: Stepwise) -> None:
    rates, steps, bits = model
    per_word, field, copies = 64 // bits, np.uint64((1 << bits) - 1), 2 * len(steps)
    for span in spans:
        rate = rates[min(span.replicate, rates.size - 1)]
        log_kept = math.log1p(-rate) if rate < 1 else -math.inf
        untouched = math.exp(copies * log_kept)
        for at in range(span.first, span.last):
            own = draw(streams[span.replicate], wide[KEY, at])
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
