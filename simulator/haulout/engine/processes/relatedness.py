"""Queller and Goodnight's (1989) symmetric relatedness, on packed genotypes.

With P the summed population frequencies of the four alleles at a locus,

    R = sum over loci (pairs of equal alleles between the two - P) / sum over loci (2 + homozygotes - P).

Equal alleles are counted a word at a time, and frequencies are looked up a chunk at a time (see `genome`).
"""

from typing import NamedTuple

import numpy as np

from haulout.engine.compiled import BLOCK, count_bits, loop, scratch, step
from haulout.engine.state.alleles import count_alleles
from haulout.engine.state.world import World
from haulout.scenario.genome import Packing


class Genotypes(NamedTuple):
    """Some seals' `words`, of shape (2 * words, seal), and each one's own terms of the two sums."""

    words: np.ndarray
    common: np.ndarray  # the frequencies of its alleles
    alike: np.ndarray  # its loci and its homozygous loci


class Relatedness:
    """By the allele frequencies of each replicate's living seals, as they are when this is made."""

    def __init__(self, world: World) -> None:
        self._genome = genome = world.plan.genome
        self._team = world.team
        seals, packing = world.seals, genome.packing
        counts = np.zeros((seals.replicates, 1, genome.loci, genome.rungs), np.int32)
        world.team.count(count_alleles, seals.living, counts, seals.blocks, genome)
        self._sums = np.empty(
            (seals.replicates, len(packing.chunks), 1 << packing.chunks[0, 3] * genome.bits)
        )
        _sum_frequencies(counts, seals.sizes, genome.chosen, packing, self._sums)

    def of(self, words: np.ndarray, spans: np.ndarray) -> Genotypes:
        genotypes = Genotypes(np.ascontiguousarray(words), *np.zeros((2, words.shape[1])))
        _own_terms(spans, genotypes, self._sums, self._genome.chosen, self._genome.packing)
        return genotypes

    def between(self, males: Genotypes, candidates: np.ndarray, references: Genotypes) -> np.ndarray:
        """R between each of the males in `candidates[:, k]` and reference `k`; valid until the next call."""
        relatedness = (
            self._team.places("relatedness", 2 * candidates.size).view(float).reshape(candidates.shape)
        )
        _compare(males, candidates, references, self._genome.chosen, self._genome.bits, relatedness)
        return relatedness


@step
def _differing(x: np.uint64, y: np.uint64, low: np.uint64, high: np.uint64) -> int:
    """The loci at which two words differ, of those whose top bits are `high` and other bits `low`."""
    return count_bits((((x ^ y) & low) + low | (x ^ y)) & high)


@loop
def _sum_frequencies(
    counts: np.ndarray, seals: np.ndarray, chosen: np.ndarray, packing: Packing, sums: np.ndarray
) -> None:
    """For each chunk and each value of it, the summed frequencies of its alleles at the loci chosen on."""
    bits, _, chunks = packing
    for replicate in range(seals.size):
        for c in range(len(chunks)):
            table = sums[replicate, c]
            table[0] = 0.0
            for j in range(chunks[c, 3]):
                used = chosen[chunks[c, 0]] >> np.uint64(chunks[c, 1] + j * bits) & np.uint64(1)
                lower = 1 << j * bits
                for rung in range((1 << bits) - 1, -1, -1):
                    copies = counts[replicate, 0, chunks[c, 2] + j, rung] if rung < counts.shape[3] else 0
                    frequency = copies / (2 * seals[replicate]) if used else 0.0
                    part = table[rung * lower : (rung + 1) * lower]
                    for k in range(lower):
                        part[k] = table[k] + frequency


@loop
def _own_terms(
    spans: np.ndarray, genotypes: Genotypes, sums: np.ndarray, chosen: np.ndarray, packing: Packing
) -> None:
    (bits, _, chunks), words, alike = packing, genotypes.words, genotypes.alike
    for span in spans:
        common = genotypes.common[span.first : span.last]
        for c in range(len(chunks)):
            shift, mask = np.uint64(chunks[c, 1]), np.uint64((1 << chunks[c, 3] * bits) - 1)
            one, other = words[2 * chunks[c, 0], span.first :], words[2 * chunks[c, 0] + 1, span.first :]
            table = sums[span.replicate, c]
            for i in range(common.size):
                common[i] += table[one[i] >> shift & mask] + table[other[i] >> shift & mask]
    for word in range(chosen.size):
        high = chosen[word] << np.uint64(bits - 1)
        low, loci, one, other = high - chosen[word], count_bits(high), words[2 * word], words[2 * word + 1]
        for i in range(alike.size):
            alike[i] += 2 * loci - _differing(one[i], other[i], low, high)


@loop
def _compare(
    males: Genotypes,
    candidates: np.ndarray,
    references: Genotypes,
    chosen: np.ndarray,
    bits: int,
    relatedness: np.ndarray,
) -> None:
    c_words, d_words = scratch(np.uint64), scratch(np.uint64)
    his_common, his_alike = scratch(np.float64), scratch(np.float64)
    for begin in range(0, candidates.shape[1], BLOCK):
        end = min(begin + BLOCK, candidates.shape[1])
        her_common, her_alike = references.common[begin:end], references.alike[begin:end]
        for j in range(len(candidates)):
            drawn, shared = candidates[j, begin:end], relatedness[j, begin:end]
            for k in range(drawn.size):
                shared[k] = 0.0
            for word in range(chosen.size):
                high = chosen[word] << np.uint64(bits - 1)
                low, loci = high - chosen[word], count_bits(high)
                one, other = males.words[2 * word], males.words[2 * word + 1]
                a_words, b_words = (
                    references.words[2 * word, begin:end],
                    references.words[2 * word + 1, begin:end],
                )
                for k in range(drawn.size):
                    c_words[k], d_words[k] = one[drawn[k]], other[drawn[k]]
                for k in range(drawn.size):
                    a, b, c, d = a_words[k], b_words[k], c_words[k], d_words[k]
                    differing = _differing(a, c, low, high) + _differing(a, d, low, high)
                    differing += _differing(b, c, low, high) + _differing(b, d, low, high)
                    shared[k] += np.int32(4 * loci - differing)
            for k in range(drawn.size):
                his_common[k], his_alike[k] = males.common[drawn[k]], males.alike[drawn[k]]
            for k in range(drawn.size):
                both = her_common[k] + his_common[k]
                denominator = her_alike[k] + his_alike[k] - both
                # It is never negative, and is 0 but for rounding where every locus is fixed.
                ratio = (shared[k] - both) / denominator
                shared[k] = ratio if denominator > 1e-9 else 0.0
