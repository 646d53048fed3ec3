"""Queller and Goodnight's (1989) symmetric relatedness, on packed genotypes.

With P the summed population frequencies of the four alleles at a locus,

    R = sum over loci (pairs of equal alleles between the two - P) / sum over loci (2 + homozygotes - P).

Equal alleles are counted a word at a time, and frequencies are looked up a chunk at a time (see `genome`).
"""

import numpy as np

from haulout.engine.bits import count_bits
from sealstats.jit import kernel


@kernel
def _differing(x: np.uint64, y: np.uint64, low: np.uint64, high: np.uint64) -> int:
    """The loci at which two words differ, of those whose top bits are `high` and other bits `low`."""
    return count_bits((((x ^ y) & low) + low | (x ^ y)) & high)


@kernel
def _frequency_sums(
    counts: np.ndarray, seals: int, chunks: np.ndarray, chosen: np.ndarray, bits: int
) -> np.ndarray:
    """For each chunk and each value of it, the summed frequencies of its alleles at the loci chosen on."""
    sums = np.zeros((chunks.shape[0], 1 << chunks[0, 3] * bits))
    for c in range(chunks.shape[0]):
        table = sums[c]
        for j in range(chunks[c, 3]):
            used = chosen[chunks[c, 0]] >> np.uint64(chunks[c, 1] + j * bits) & np.uint64(1)
            lower = 1 << j * bits
            for rung in range(counts.shape[2] - 1, -1, -1):
                frequency = counts[0, chunks[c, 2] + j, rung] / (2 * seals) if used else 0.0
                part = table[rung * lower : (rung + 1) * lower]
                for k in range(lower):
                    part[k] = table[k] + frequency
    return sums


@kernel
def genotype_relatedness(
    studs: np.ndarray,
    candidates: np.ndarray,
    block: np.ndarray,
    row: int,
    references: np.ndarray,
    counts: np.ndarray,
    seals: int,
    chunks: np.ndarray,
    chosen: np.ndarray,
    bits: int,
) -> np.ndarray:
    """R between each of `candidates[:, k]` and the genotype at place `references[k]`, from `row` of `block`.

    `studs[male]` is an id and then a genotype. `counts[0, locus, rung]` are the `seals` survivors' alleles.
    """
    males, size = studs.shape[0], references.size
    # The males' genotypes and then the references', each with its own terms of the two sums.
    words = np.empty((2 * chosen.size, males + size), np.uint64)
    common, alike = np.zeros(males + size), np.zeros(males + size)
    for w in range(words.shape[0]):
        his, hers = words[w, :males], words[w, males:]
        for i in range(males):
            his[i] = studs[i, w + 1]
        for k in range(size):
            hers[k] = block[row + w, references[k]]
    sums = _frequency_sums(counts, seals, chunks, chosen, bits)
    for c in range(chunks.shape[0]):
        shift, mask = np.uint64(chunks[c, 1]), np.uint64((1 << chunks[c, 3] * bits) - 1)
        one, other, table = words[2 * chunks[c, 0]], words[2 * chunks[c, 0] + 1], sums[c]
        for i in range(common.size):
            common[i] += table[one[i] >> shift & mask] + table[other[i] >> shift & mask]

    relatedness = np.zeros(candidates.shape)
    c_words, d_words = np.empty(size, np.uint64), np.empty(size, np.uint64)
    for word in range(chosen.size):
        high = chosen[word] << np.uint64(bits - 1)
        low, loci = high - chosen[word], _differing(np.uint64(0), high, np.uint64(0), high)
        one, other = words[2 * word], words[2 * word + 1]
        for i in range(alike.size):
            alike[i] += 2 * loci - _differing(one[i], other[i], low, high)
        a_words, b_words = one[males:], other[males:]
        for j in range(candidates.shape[0]):
            drawn, shared = candidates[j], relatedness[j]
            for k in range(size):
                c_words[k], d_words[k] = one[drawn[k]], other[drawn[k]]
            for k in range(size):
                a, b, c, d = a_words[k], b_words[k], c_words[k], d_words[k]
                differing = _differing(a, c, low, high) + _differing(a, d, low, high)
                shared[k] += 4 * loci - differing - _differing(b, c, low, high) - _differing(b, d, low, high)

    her_common, her_alike, his_common, his_alike = (
        common[males:],
        alike[males:],
        np.empty(size),
        np.empty(size),
    )
    for j in range(candidates.shape[0]):
        drawn, shared = candidates[j], relatedness[j]
        for k in range(size):
            his_common[k], his_alike[k] = common[drawn[k]], alike[drawn[k]]
        for k in range(size):
            both = her_common[k] + his_common[k]
            denominator = her_alike[k] + his_alike[k] - both
            # It is never negative, and is 0 but for rounding where every locus is fixed.
            shared[k] = (shared[k] - both) / denominator if denominator > 1e-9 else 0.0
    return relatedness
