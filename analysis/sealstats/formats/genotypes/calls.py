"""What every reader shares: the kinds of cell, the user's hints, and the draft of a sample.

A reader finds the animals and the loci, and leaves the cells as text in a `Draft` for `decoding.finish`.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

from sealstats.errors import InputError
from sealstats.formats.cells import fold, is_missing

LETTERS = {1: "A", 2: "C", 3: "G", 4: "T", 5: "B"}
_MICROVARIANT = re.compile(r"([1-9]\d{0,2})[.,]([1-3])0?|([1-9]\d?)[.,](4)0?", re.ASCII)
_WHOLE = re.compile(r"(\d{1,9})([.,]0{1,2})?", re.ASCII)
_SCIENTIFIC = re.compile(r"(\d)(?:[.,](\d+))?[eE]\+0{0,2}([0-8])", re.ASCII)
_NO_CALL = re.compile(r"-(9+|1)([.,]0+)?|-9-9|\*+|\?+|n\.?[ad]\.?|missing|failed", re.IGNORECASE)
_TWO = re.compile(r"(-?[^\s/|:;,_-]*)\s*[/|:;,_\s-]\s*(-?[^\s/|:;,_-]*)")
_MITOCHONDRIAL = re.compile(r"mt$|mtdna|mthap|mito|haplo|hap$|dloop|controlregion|cytb")


@dataclass(frozen=True)
class Hints:
    """What the user has said about a file; see `read_genotypes`."""

    missing: str | None = None
    digits: int | None = None
    haploid: Sequence[str] = ()
    rows_per_animal: int | None = None
    columns_per_locus: int | None = None
    leading_columns: int | None = None
    population_column: str | None = None
    dosages: bool = False

    def is_haploid(self, locus: str) -> bool:
        return locus in self.haploid or bool(_MITOCHONDRIAL.match(fold(locus)))


class Lettered(str):
    """A cell that was written in LETTERS, and now holds their numbers."""


@dataclass
class Locus:
    """One cell an animal in `first`, and another in `second` if each allele has a cell of its own."""

    name: str
    first: Sequence[str]
    second: Sequence[str] | None = None
    haploid: bool = False
    names: Mapping[int, str] = field(default_factory=dict)


@dataclass
class Draft:
    source: str
    lines: list[int]
    ids: list[str]
    populations: list[str] | None
    loci: list[Locus]
    mothers: list[str] | None = None
    digits: int | None = None
    zero_is_missing: bool = False
    second_lines: list[int] = field(default_factory=list)

    def error(self, animal: int, locus: Locus, cause: str, copy: int = 0) -> InputError:
        line = (self.second_lines if copy and self.second_lines else self.lines)[animal]
        return InputError(f"{self.source}, line {line}, locus '{locus.name}': {cause}.")


@lru_cache(4096)
def no_call(cell: str) -> bool:
    return is_missing(cell) or bool(_NO_CALL.fullmatch(cell.replace("\u2212", "-")))


@lru_cache(4096)
def whole(cell: str) -> str | None:
    """The digits of a whole number, with any leading zeros."""
    if match := _WHOLE.fullmatch(cell):
        return match[1]
    if match := _SCIENTIFIC.fullmatch(cell):
        digits, length = match[1] + (match[2] or ""), int(match[3]) + 1
        # 1.40E+05 has lost the end of a genotype such as 140142.
        if not digits[length:].strip("0") and length <= max(3, len(digits)):
            return digits.ljust(length, "0")[:length]
    return None


def microvariant(cell: str) -> int | None:
    """An allele such as 9.3, nine repeats and three bases, in tenths."""
    match = _MICROVARIANT.fullmatch(cell)
    return int("".join(filter(None, match.groups()))) if match else None


def is_allele(cell: str) -> bool:
    return whole(cell) is not None or no_call(cell) or ("." in cell and microvariant(cell) is not None)


@lru_cache(4096)
def split_pair(cell: str) -> tuple[str, str] | None:
    """The two alleles of a genotype such as 93/99."""
    match = None if is_allele(cell) else _TWO.fullmatch(cell)
    return (match[1], match[2]) if match and is_allele(match[1]) and is_allele(match[2]) else None


@lru_cache(4096)
def is_call(cell: str) -> bool:
    return is_allele(cell) or split_pair(cell) is not None


def is_separated(column: Sequence[str]) -> bool:
    """Whether a column has genotypes such as 93/99. Among single alleles, 9,3 is a microvariant."""
    cells = {cell for cell in set(column) if not no_call(cell) and cell != "0"}
    pairs = [cell for cell in cells if split_pair(cell)]
    return any(not microvariant(cell) for cell in pairs) or 0 < len(pairs) == len(cells)
