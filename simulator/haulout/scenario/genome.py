"""How a scenario's loci are packed into 64-bit words.

Every allele takes the same number of bits, and a haplotype takes as many words as its loci need. An allele
is stored as its rung on the locus's *ladder*: the founders' sizes, and every size that mutation can reach.
Neighbouring loci form *chunks* of at most 9 bits, which are counted and looked up in one step.
"""

from typing import NamedTuple

import numpy as np

from haulout.scenario.heredity import Locus
from haulout.scenario.settings import Settings

_CHUNK_BITS = 9


class Packing(NamedTuple):
    """What kernels need to know of a genome."""

    bits: int  # of one allele
    words: int  # of one haplotype
    chunks: np.ndarray  # (word, shift, first locus, number of loci) for each


class Genome:
    def __init__(self, scenario: Settings) -> None:
        loci, genetics = scenario.loci, scenario.genetics
        mutates = genetics.mutation_rate or "genetics.mutation_rate" in scenario.drawn_keys
        room = genetics.mutation_range if mutates else 0
        self.loci = len(loci)
        # Numbered alleles are shifted up, to leave room for mutation below them.
        self.shift = np.array([0 if locus.sizes else room for locus in loci], np.int32)
        founders = [np.array(locus.labels) + shift for locus, shift in zip(loci, self.shift, strict=True)]
        ladders = [_ladder(sizes, _step(locus), room) for locus, sizes in zip(loci, founders, strict=True)]
        self.founder_rungs = [np.searchsorted(*pair) for pair in zip(ladders, founders, strict=True)]
        self.rungs = max(map(len, ladders), default=0)
        self.sizes = np.zeros((self.loci, self.rungs), np.int32)  # 0 past the end of a ladder
        self.steps = np.zeros((self.loci, self.rungs, 2), np.uint32)  # the rung one repeat down, and one up
        for i, ladder in enumerate(ladders):
            self.sizes[i, : ladder.size] = ladder
            for way, sign in enumerate((-1, 1) if room else ()):
                wanted = ladder + sign * _step(loci[i])
                reached = np.where(np.isin(wanted, ladder), wanted, ladder)
                self.steps[i, : ladder.size, way] = np.searchsorted(ladder, reached)

        self.bits = max((self.rungs - 1).bit_length(), 2)  # with 2, one draw has a spare bit for each parent
        self.per_word = 64 // self.bits
        self.words = -(-self.loci // self.per_word)
        self._packings = [self._packing(most + 1) for most in range(max(_CHUNK_BITS // self.bits, 1))]
        self.packing = self._packings[-1]
        chosen = scenario.mating.loci
        # For each word, the lowest bit of each locus on which females choose.
        self.chosen = np.zeros(self.words, np.uint64)
        for i, locus in enumerate(loci):
            if chosen is None or locus.name in chosen:
                self.chosen[i // self.per_word] |= np.uint64(1 << i % self.per_word * self.bits)

    def packing_for(self, seals: int) -> Packing:
        """For counting this many seals: a chunk should not have many more values than they have alleles."""
        loci = (2 * int(seals)).bit_length() // self.bits
        return self._packings[min(max(loci, 1), len(self._packings)) - 1]

    def _packing(self, most: int) -> Packing:
        found, locus = [], 0
        while locus < self.loci:
            word, field = divmod(locus, self.per_word)
            count = min(most, self.per_word - field, self.loci - locus)
            found.append((word, field * self.bits, locus, count))
            locus += count
        return Packing(self.bits, self.words, np.array(found, np.int64).reshape(-1, 4))

    def unpack(self, packed: np.ndarray) -> np.ndarray:
        """From words of shape (2 * words, seal) to allele sizes of shape (seal, locus, copy)."""
        sizes = np.empty((packed.shape[1], self.loci, 2), np.int32)
        for locus in range(self.loci):
            word, field = divmod(locus, self.per_word)
            rungs = packed[2 * word : 2 * word + 2] >> np.uint64(field * self.bits) & np.uint64(
                2**self.bits - 1
            )
            sizes[:, locus] = self.sizes[locus][rungs.T]
        return sizes

    def pack(self, sizes: np.ndarray) -> np.ndarray:
        """The reverse of `unpack`; KeyError gives the locus and size of an allele off its ladder."""
        packed = np.zeros((2 * self.words, len(sizes)), np.uint64)
        for locus in range(self.loci):
            ladder = self.sizes[locus][self.sizes[locus] > 0]
            rungs = np.minimum(np.searchsorted(ladder, sizes[:, locus]), ladder.size - 1)
            if (foreign := sizes[:, locus][ladder[rungs] != sizes[:, locus]]).size:
                raise KeyError(locus, int(foreign[0]))
            word, field = divmod(locus, self.per_word)
            packed[2 * word : 2 * word + 2] |= rungs.T.astype(np.uint64) << np.uint64(field * self.bits)
        return packed


def _step(locus: Locus) -> int:
    return locus.repeat if locus.sizes else 1


def _ladder(founders: np.ndarray, step: int, room: int) -> np.ndarray:
    if not room:
        return np.sort(founders)
    sizes = np.arange(max(founders.min() - room * step, 1), founders.max() + room * step + 1)
    return sizes[np.isin(sizes % step, founders % step)]
