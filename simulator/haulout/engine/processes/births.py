"""Kernels that make pups by Mendel's laws."""

import numpy as np

from haulout.engine.draws import again, draw, in_year
from haulout.engine.state.layout import (
    AGE,
    BLOCK,
    BRED,
    COLONY,
    GENOTYPE,
    HALF,
    HAPLOTYPE,
    IDS,
    KEY,
    MAX_ID,
    NATAL,
    PARENTS,
    SEX,
)
from sealstats.jit import kernel


@kernel
def make_pups(
    first: int,
    last: int,
    wide: np.ndarray,
    narrow: np.ndarray,
    mothers: np.ndarray,
    sires: np.ndarray,
    studs: np.ndarray,
    start: int,
    first_id: int,
    process: np.uint64,
    year: int,
    words: int,
    bits: int,
    sire_genotype: int,
) -> None:
    """Pup `i` is put at `start + i`, with the mother at `mothers[i]` and the father `studs[sires[i]]`."""
    stream = in_year(process, year)
    lowest, field = np.uint64(0), np.uint64((1 << bits) - 1)
    for locus in range(64 // bits):
        lowest |= np.uint64(1) << np.uint64(locus * bits)
    for at in range(first, last, BLOCK):
        hers, his = mothers[at : min(at + BLOCK, last)], sires[at : min(at + BLOCK, last)]
        begin, end = start + at, start + at + hers.size
        keys, ids, parents = wide[KEY, begin:end], wide[IDS, begin:end], wide[PARENTS, begin:end]
        sex, colony, natal = narrow[SEX, begin:end], narrow[COLONY, begin:end], narrow[NATAL, begin:end]
        for i in range(his.size):  # in a loop of their own, these scattered reads overlap
            parents[i] = studs[his[i], 0] << np.uint64(HALF)
        for i in range(hers.size):
            her = hers[i]
            keys[i], colony[i], narrow[BRED, her] = wide[KEY, her], narrow[COLONY, her], 1
            # Her id and her new last sire's are just the pup's parents.
            wide[IDS, her] = parents[i] = parents[i] | wide[IDS, her] & np.uint64(MAX_ID)
        for i in range(keys.size):
            keys[i], ids[i] = draw(stream, keys[i]), first_id + at + i
        for i in range(keys.size):
            sex[i], natal[i] = keys[i] >> np.uint64(63), colony[i]
        narrow[AGE, begin:end] = 0
        narrow[BRED, begin:end] = 0
        for i in range(hers.size if narrow.shape[0] > HAPLOTYPE else 0):
            narrow[HAPLOTYPE, begin + i] = narrow[HAPLOTYPE, hers[i]]

        for word in range(words):
            one, other = wide[GENOTYPE + 2 * word], wide[GENOTYPE + 2 * word + 1]
            maternal, paternal = one[begin:end], other[begin:end]
            # One random bit at each locus, widened to the whole allele, says which copy is passed on.
            for i in range(keys.size):
                coins = again(keys[i], word + 1)
                maternal[i], paternal[i] = (coins & lowest) * field, (coins >> np.uint64(1) & lowest) * field
            column = np.uint64(2 * word + 1)
            for i in range(hers.size):
                her, his_one, his_other = hers[i], studs[his[i], column], studs[his[i], column + np.uint64(1)]
                maternal[i] = one[her] & maternal[i] | other[her] & ~maternal[i]
                paternal[i] = his_one & paternal[i] | his_other & ~paternal[i]
                if sire_genotype:
                    wide[sire_genotype + 2 * word, her] = his_one
                    wide[sire_genotype + 2 * word + 1, her] = his_other
