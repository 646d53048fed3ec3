"""The living seals: one array for each attribute, kept as the rows of two blocks.

Kernels take the blocks and index them with the constants below, so a call has few arguments and one loop
moves every attribute. A dead seal's place is filled from the end, so order means nothing; ids are permanent.
"""

import os
import sys

import numpy as np

from haulout.engine.state.layout import (
    AGE,
    BRED,
    COLONY,
    GENOTYPE,
    HAPLOTYPE,
    IDS,
    KEY,
    MAX_ID,
    NATAL,
    PARENTS,
    SEX,
)
from haulout.scenario.view import View
from sealstats.errors import InputError

_NARROW = {"age": AGE, "sex": SEX, "colony": COLONY, "natal": NATAL, "bred": BRED, "haplotype": HAPLOTYPE}
_LOW, _HIGH = (0, 1) if sys.byteorder == "little" else (1, 0)
_WIDE = {"id": (IDS, _LOW), "mother": (PARENTS, _LOW), "father": (PARENTS, _HIGH), "last_sire": (IDS, _HIGH)}


class Population:
    """`population["age"]` is a live array with one element a seal; it is valid until seals are born or die.

    `sire_genotype`, `quality` and `fidelity` are rows of `wide`, or 0 where the scenario has no use for them.
    """

    def __init__(
        self, words: int, limit: int, *, sire_genotype: bool, quality: bool, haplotype: bool
    ) -> None:
        self.words, self.limit = words, limit
        rows = GENOTYPE + 2 * words
        self.sire_genotype = rows * sire_genotype
        rows += 2 * words * sire_genotype
        self.quality = rows * quality
        self.fidelity = 0
        self.wide = np.empty((rows + quality, 0), np.uint64)
        self.narrow = np.empty((HAPLOTYPE + haplotype, 0), np.int16)
        self.size = 0
        self.next_id = 1
        self.version = 0  # changes whenever seals come, go or change places

    def __getitem__(self, name: str) -> np.ndarray:
        if name in _NARROW:
            return self.narrow[_NARROW[name], : self.size]
        if name in _WIDE:
            row, half = _WIDE[name]
            return self.wide[row, : self.size].view(np.uint32)[half::2]
        if name == "key":
            return self.wide[KEY, : self.size]
        if name == "fidelity" and not self.fidelity:
            return np.broadcast_to(1.0, self.size)
        return self.wide[{"fidelity": self.fidelity, "quality": self.quality}[name], : self.size].view(
            np.float64
        )

    def vary_fidelity(self) -> None:
        """Make room for each seal's own fidelity, which until now is 1 and cannot be set."""
        if not self.fidelity:
            self.fidelity, old = len(self.wide), self.wide
            self.wide = np.empty((len(old) + 1, old.shape[1]), old.dtype)
            self.wide[:-1, : self.size] = old[:, : self.size]
            self["fidelity"][:] = 1

    def names(self) -> list[str]:
        """The attributes that `population[name]` gives."""
        optional = ["quality"] * bool(self.quality)
        return [*_WIDE, "key", *list(_NARROW)[: len(self.narrow)], "fidelity", *optional]

    def genotypes(self, first_row: int = GENOTYPE) -> np.ndarray:
        """Packed, of shape (2 * words, seal): the seals' own, or from `sire_genotype` their last sires'."""
        return self.wide[first_row : first_row + 2 * self.words, : self.size]

    def extend(self, count: int, year: int) -> int:
        """Make room for new seals, whose attributes the caller fills, and give the place of the first."""
        first, size = self.size, self.size + count
        if size > self.limit:
            raise InputError(
                f"In {year} the population reached {size:,} seals, over the limit of {self.limit:,}. "
                "Give the colonies a pup_capacity, run fewer years, or raise max_seals."
            )
        if self.next_id + count > MAX_ID:
            raise InputError(
                f"By {year} over {MAX_ID:,} seals had lived, which is the limit. Run fewer years."
            )
        self.reserve(size, year)
        self.size = size
        self.version += 1
        return first

    def shrink(self, count: int) -> None:
        """Forget the last places, whose survivors have been moved into the gaps."""
        self.size -= count
        self.version += 1

    def reserve(self, size: int, year: int) -> None:
        """See that the blocks have room for this many seals."""
        if size <= self.wide.shape[1]:
            return
        check_memory(size * (8 * len(self.wide) + 2 * len(self.narrow)), f"In {year} the {size:,} seals")
        room = 2 * size if self.size else size + size // 4  # most populations stay near their first size
        # An odd multiple of 64 keeps the rows out of each other's cache sets.
        capacity = 64 * ((max(min(max(room, 4096), self.limit), size) + 63) // 64 | 1)
        for name in ("wide", "narrow"):
            old = getattr(self, name)
            new = np.empty((len(old), capacity), old.dtype)
            new[:, : self.size] = old[:, : self.size]
            setattr(self, name, new)

    def view(self, year: int) -> View:
        ids, sex, bred = self["id"].astype(np.int64), self["sex"].astype(np.uint8), self["bred"].astype(bool)
        return View(year, ids, self["key"], self["age"], sex, self["colony"], self["natal"], bred)


def check_memory(needed: int, what: str) -> None:
    """Stop with a message, and not by the system's hand. Growing an array briefly takes twice its size."""
    try:
        memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError):
        return
    if 2 * needed > memory:
        raise InputError(
            f"{what} need {2 * needed / 1e9:.1f} GB of memory, and this computer has {memory / 1e9:.1f} GB. "
            "Simulate fewer seals, years or loci."
        )
