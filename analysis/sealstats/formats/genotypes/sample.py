"""The genotypes of a sample of animals, whatever file or simulation they came from."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sealstats.errors import InputError, unknown

MISSING = -1


@dataclass(frozen=True, eq=False)
class Genotypes:
    """Build one with `Genotypes.from_arrays` or `read_genotypes`, and do not change its arrays.

    `alleles` is (animals, loci, 2) and holds the alleles' labels, usually sizes, or MISSING. A haploid
    locus uses only the first copy. `population` gives each animal's place in `populations`. `mothers`
    holds each animal's mother's id, or "" where she is unknown. `names` gives, for each locus whose alleles
    are not whole numbers in the file, what each label stands for: 3 for "G", or 93 for "9.3".

    A genotype with one allele of two is kept here, and counts as untyped in every statistic.
    """

    alleles: NDArray[np.int32]
    population: NDArray[np.intp]
    populations: tuple[str, ...]
    loci: tuple[str, ...]
    haploid: NDArray[np.bool_]
    ids: tuple[str, ...]
    mothers: tuple[str, ...]
    source: str = "genotypes"
    format: str = ""
    names: Mapping[str, Mapping[int, str]] = field(default_factory=dict)

    @classmethod
    def from_arrays(
        cls,
        alleles: ArrayLike,
        populations: Iterable[Any] | None = None,
        *,
        loci: Iterable[str] | None = None,
        haploid: ArrayLike | None = None,
        ids: Iterable[Any] | None = None,
        mothers: Iterable[Any] | None = None,
        source: str = "genotypes",
    ) -> "Genotypes":
        """`populations` names each animal's population; they are kept in order of first appearance."""
        calls = np.array(alleles)
        if calls.ndim != 3 or calls.shape[2] != 2 or 0 in calls.shape or calls.dtype.kind not in "iu":
            raise InputError(f"{source}: alleles must be whole numbers of shape (animals, loci, 2).")
        calls = np.maximum(calls.astype(np.int32), MISSING)
        animals, count = calls.shape[:2]
        names = ["All"] * animals if populations is None else [str(name) for name in populations]
        place = {name: index for index, name in enumerate(dict.fromkeys(names))}
        made = cls(
            calls,
            np.array([place[name] for name in names], dtype=np.intp),
            tuple(place),
            tuple(f"Locus{i + 1}" for i in range(count)) if loci is None else tuple(loci),
            np.zeros(count, bool) if haploid is None else np.array(haploid, bool),
            tuple(map(str, range(1, animals + 1) if ids is None else ids)),
            ("",) * animals if mothers is None else tuple(map(str, mothers)),
            source,
        )
        if {len(names), len(made.ids), len(made.mothers)} != {animals}:
            raise InputError(f"{source}: populations, ids and mothers need one entry for each animal.")
        if {len(set(made.loci)), len(made.loci), len(made.haploid)} != {count}:
            raise InputError(f"{source}: each of the {count} loci needs a name of its own, and a ploidy.")
        calls[:, made.haploid, 1] = MISSING
        return made

    def __len__(self) -> int:
        return len(self.ids)

    def __repr__(self) -> str:
        return f"<Genotypes: {len(self)} animals, {len(self.populations)} populations, {len(self.loci)} loci>"

    @cached_property
    def typed(self) -> NDArray[np.bool_]:
        """(animals, loci): whether the whole genotype is known."""
        return (self.alleles[:, :, 0] >= 0) & ((self.alleles[:, :, 1] >= 0) | self.haploid)

    @cached_property
    def _indexed(self) -> tuple[NDArray[np.int32], tuple[NDArray[np.int32], ...]]:
        known = self.typed[:, :, None] & (self.alleles >= 0)
        codes = np.full(self.alleles.shape, MISSING, np.int32)
        labels = []
        for locus in range(len(self.loci)):
            seen = known[:, locus]
            found, codes[:, locus][seen] = np.unique(self.alleles[:, locus][seen], return_inverse=True)
            labels.append(found)
        return codes, tuple(labels)

    @property
    def labels(self) -> tuple[NDArray[np.int32], ...]:
        """The alleles found at each locus, in rising order."""
        return self._indexed[1]

    @property
    def codes(self) -> NDArray[np.int32]:
        """Like `alleles`, but each allele's place in `labels`; MISSING for both copies unless typed."""
        return self._indexed[0]

    def written(self, locus: int) -> Sequence[int | str]:
        """The `labels` of a locus as its file has them."""
        names = self.names.get(self.loci[locus], {})
        return [names.get(label, label) for label in self.labels[locus].tolist()]

    @cached_property
    def sizes(self) -> NDArray[np.float64]:
        """(loci, most alleles): the size of each of `labels`; NaN at a locus of letters."""
        sizes = np.zeros(self.counts.shape[1:])
        for locus, row in enumerate(sizes):
            try:
                row[: len(self.labels[locus])] = [float(name) for name in self.written(locus)]
            except ValueError:
                row[:] = np.nan
        return sizes

    def tally(self, codes: NDArray[np.int32]) -> NDArray[np.int64]:
        """Count `codes`, of shape (animals, loci, copies), as (populations, loci, most alleles)."""
        shape = len(self.populations), len(self.loci), max(1, *map(len, self.labels))
        totals, starts = np.zeros(shape, np.int64), np.arange(shape[1])[:, None] * shape[2]
        for group, total in enumerate(totals):
            own = codes[self.population == group]
            total += np.bincount((starts + own)[own >= 0], minlength=total.size).reshape(total.shape)
        return totals

    @cached_property
    def counts(self) -> NDArray[np.int64]:
        """(populations, loci, most alleles): the copies of each allele, in the order of `labels`."""
        return self.tally(self.codes)

    def frequencies(self, population: str | None = None) -> dict[str, dict[int, float]]:
        """Locus to allele to frequency, pooled or in one population.

        Every population lists every allele of the whole sample. A locus at which no animal was typed
        has no entries.
        """
        if population is None:
            counts = self.counts.sum(axis=0)
        else:
            counts = self.counts[self._places("population", [population], self.populations)[0]]
        return {
            locus: dict(zip(labels.tolist(), (row / row.sum()).tolist(), strict=False)) if row.any() else {}
            for locus, labels, row in zip(self.loci, self.labels, counts, strict=True)
        }

    def select(
        self,
        *,
        populations: Sequence[str] | None = None,
        loci: Sequence[str] | None = None,
        animals: ArrayLike | None = None,
    ) -> "Genotypes":
        """A part of the sample. Populations and loci are named; `animals` is a mask or a list of rows."""
        rows = np.arange(len(self)) if animals is None else np.arange(len(self))[np.asarray(animals)]
        groups = self._places("population", populations, self.populations)
        rows = rows[np.isin(self.population[rows], groups)]
        columns = self._places("locus", loci, self.loci)
        if not len(rows) or not columns:
            raise InputError(f"{self.source}: the selection leaves no {'animals' if columns else 'loci'}.")
        present = set(self.population[rows].tolist())
        groups = [group for group in groups if group in present]
        renumber = np.zeros(len(self.populations), np.intp)
        renumber[groups] = np.arange(len(groups))
        return replace(
            self,
            alleles=self.alleles[rows][:, columns],
            population=renumber[self.population[rows]],
            populations=tuple(self.populations[group] for group in groups),
            loci=tuple(self.loci[column] for column in columns),
            haploid=self.haploid[columns],
            ids=tuple(self.ids[row] for row in rows),
            mothers=tuple(self.mothers[row] for row in rows),
        )

    def _places(self, what: str, wanted: Sequence[str] | None, names: tuple[str, ...]) -> list[int]:
        places = {name: place for place, name in enumerate(names)}
        for name in wanted or ():
            if name not in places:
                raise InputError(f"{self.source}: {unknown(what, name, names)}")
        return [places[name] for name in dict.fromkeys(names if wanted is None else wanted)]
