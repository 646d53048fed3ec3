"""What every writer shares: names and alleles that a format can hold."""

import csv
import io
import logging
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from sealstats.errors import InputError
from sealstats.formats.account import listed
from sealstats.formats.genotypes.sample import MISSING, Genotypes
from sealstats.formats.table import as_text

log = logging.getLogger(__name__)


def plain(name: str, forbidden: str) -> str:
    """The name on one line, with _ for each forbidden character."""
    return re.sub(f"[{re.escape(forbidden)}]", "_", " ".join(name.split()))


def unique(names: Iterable[str]) -> list[str]:
    """Keep apart names that `plain` has made equal."""
    kept: dict[str, None] = {}
    for name in names:
        while not name or name in kept:
            name += "_"
        kept[name] = None
    return list(kept)


def portable(genotypes: Genotypes, format: str) -> Genotypes:
    """The sample without what the formats allow but other programs misread.

    adegenet splits a locus's name at a dot, ends Genepop's list of loci at any name with "pop" in it,
    takes the 000 of half a genotype for an allele, and names each population after its last animal.
    R's readers also stop at quotation marks and at #.
    """
    names = [re.sub(r"[.#'\"\s]", "_", name) for name in genotypes.loci]
    loci = unique(re.sub("(?i)(?<=p)(?=op)", "_", name) if format == "genepop" else name for name in names)
    if changed := [f"{old} is {new}" for old, new in zip(genotypes.loci, loci, strict=True) if old != new]:
        log.info("Loci are renamed, so that adegenet can read them: %s.", listed(changed))
    if coded := [name for name in genotypes.loci if name in genotypes.names]:
        log.info(
            "Alleles are written as whole numbers (A, C, G and T as 1 to 4, a VCF's in its order, and 9.3 as "
            "93, beside 9 as 90) at %s.",
            listed(coded),
        )
    if half := int(((genotypes.alleles >= 0).any(axis=2) & ~genotypes.typed).sum()):
        log.warning("Genotypes with one allele of two are written as missing: %d.", half)
    ids = [re.sub(r"[#'\"]", "_", name) for name in genotypes.ids]
    homes = Counter(name for name, _ in set(zip(ids, genotypes.population.tolist(), strict=True)))
    if format == "genepop" and (max(homes.values()) > 1 or "" in homes):
        ids = [
            f"{genotypes.populations[at]}_{name}" for name, at in zip(ids, genotypes.population, strict=True)
        ]
        log.info("Ids recur between populations, so each now starts with its population's name.")
    alleles = np.where(genotypes.typed[:, :, None], genotypes.alleles, MISSING)
    return replace(genotypes, alleles=alleles, loci=tuple(loci), ids=tuple(ids), names={})


def positive(genotypes: Genotypes, limit: int = 999_999_999) -> NDArray[np.int32]:
    """The alleles with 0 for missing. A locus with an allele outside 1 to `limit` is renumbered."""
    alleles, renumbered = genotypes.alleles.copy(), []
    for index, locus in enumerate(genotypes.loci):
        calls = alleles[:, index]
        labels, codes = np.unique(calls[calls >= 0], return_inverse=True)
        if len(labels) > limit:
            raise InputError(
                f"{genotypes.source}: '{locus}' has {len(labels)} alleles, and this format holds {limit}. "
                "Choose the structure, genalex or csv format."
            )
        if len(labels) and (labels[0] == 0 or labels[-1] > limit):
            calls[calls >= 0] = codes + 1
            renumbered.append(locus)
    if renumbered:
        log.warning("Alleles that do not fit this format are renumbered from 1, at %s.", listed(renumbered))
    return np.maximum(alleles, 0)


def packed(genotypes: Genotypes, whole_only: bool = False) -> tuple[list[list[str]], int]:
    """Genotypes such as 093099 for each animal, and the highest allele.

    With `whole_only`, as FSTAT needs, a haplotype is doubled and half a genotype is missing.
    """
    alleles = positive(genotypes, 999)
    if whole_only:
        alleles[:, genotypes.haploid, 1] = alleles[:, genotypes.haploid, 0]
        if half := int(alleles[~genotypes.typed].any(axis=1).sum()):
            log.warning(
                "This format cannot hold one allele of two: %d genotypes are written as missing.", half
            )
        alleles[~genotypes.typed] = 0
    highest = max(int(alleles.max()), 1)
    digits = 2 if highest < 100 else 3
    copies = [1 if haploid and not whole_only else 2 for haploid in genotypes.haploid]
    return [
        ["".join(f"{a:0{digits}}" for a in pair[:n]) for pair, n in zip(animal, copies, strict=True)]
        for animal in alleles.tolist()
    ], highest


def csv_text(rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([as_text(cell) for cell in row] for row in rows)
    return text.getvalue()
