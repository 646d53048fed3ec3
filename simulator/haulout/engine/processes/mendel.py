"""The kernel that makes pups, by Mendel's laws."""

from typing import NamedTuple

import numpy as np

from haulout.engine.compiled import BLOCK, loop
from haulout.engine.draws import again, draw
from haulout.engine.state.layout import (
    AGE,
    BRED,
    COLONY,
    GENOTYPE,
    HALF,
    IDS,
    KEY,
    MAX_ID,
    NATAL,
    PARENTS,
    SEX,
    Seals,
)
from haulout.scenario.genome import Packing


class Matings(NamedTuple):
    mothers: np.ndarray  # their places
    sires: np.ndarray  # for each mother, a row of `studs`
    studs: np.ndarray  # each mature male's id and genotype


class Nursery(NamedTuple):
    """For each replicate: its whole span of mothers, that of their pups' places, and the id after theirs."""

    mothers: np.ndarray
    pups: np.ndarray
    next_id: np.ndarray
    sire_genotype: int  # the row from which mothers remember it, or 0


@loop
def make_pups(
    spans: np.ndarray, seals: Seals, matings: Matings, nursery: Nursery, streams: np.ndarray, packing: Packing
) -> None:
    (wide, narrow), (mothers, sires, studs) = seals, matings
    lowest, field = np.uint64(0), np.uint64((1 << packing.bits) - 1)
    for locus in range(64 // packing.bits):
        lowest |= np.uint64(1) << np.uint64(locus * packing.bits)
    for span in spans:
        stream, last = streams[span.replicate], nursery.mothers[span.replicate].last
        to_place, to_id = nursery.pups[span.replicate].last - last, nursery.next_id[span.replicate] - last
        for at in range(span.first, span.last, BLOCK):
            stop = min(at + BLOCK, span.last)
            hers, his, first_id = mothers[at:stop], sires[at:stop], at + to_id
            begin, end = at + to_place, stop + to_place
            keys, ids, parents = wide[KEY, begin:end], wide[IDS, begin:end], wide[PARENTS, begin:end]
            sex, colony, natal = narrow[SEX, begin:end], narrow[COLONY, begin:end], narrow[NATAL, begin:end]
            age, bred = narrow[AGE, begin:end], narrow[BRED, begin:end]
            for i in range(his.size):  # in a loop of their own, these scattered reads overlap
                parents[i] = studs[his[i], 0] << np.uint64(HALF)
            for i in range(hers.size):
                her = hers[i]
                keys[i], colony[i], narrow[BRED, her] = wide[KEY, her], narrow[COLONY, her], 1
                # Her id and her new last sire's are just the pup's parents.
                wide[IDS, her] = parents[i] = parents[i] | wide[IDS, her] & np.uint64(MAX_ID)
            for i in range(keys.size):
                keys[i], ids[i] = draw(stream, keys[i]), first_id + i
            for i in range(keys.size):
                sex[i], natal[i] = keys[i] >> np.uint64(63), colony[i]
            for i in range(keys.size):
                age[i] = bred[i] = 0

            for word in range(packing.words):
                one, other = wide[GENOTYPE + 2 * word], wide[GENOTYPE + 2 * word + 1]
                maternal, paternal, column = one[begin:end], other[begin:end], np.uint64(2 * word + 1)
                # One random bit at each locus, widened to the whole allele, says which copy is passed on.
                for i in range(keys.size):
                    coins = again(keys[i], word + 1)
                    maternal[i], paternal[i] = (
                        (coins & lowest) * field,
                        (coins >> np.uint64(1) & lowest) * field,
                    )
                for i in range(hers.size):
                    her, his_one, his_other = (
                        hers[i],
                        studs[his[i], column],
                        studs[his[i], column + np.uint64(1)],
                    )
                    maternal[i] = one[her] & maternal[i] | other[her] & ~maternal[i]
                    paternal[i] = his_one & paternal[i] | his_other & ~paternal[i]
                    if nursery.sire_genotype:
                        wide[nursery.sire_genotype + 2 * word, her] = his_one
                        wide[nursery.sire_genotype + 2 * word + 1, her] = his_other
