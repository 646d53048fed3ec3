"""The sample that `genetics` and `export` work on: a simulation's tissue samples, or a file of genotypes."""

import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from haulout.results.store import is_results
from sealstats.errors import InputError, unknown
from sealstats.formats.genotypes import MISSING, Genotypes, read_genotypes
from sealstats.formats.text import PathLike

if TYPE_CHECKING:
    from haulout.results.reading import Results
    from haulout.scenario.schema import Scenario


@dataclass(frozen=True)
class Sample:
    """`origin` says where it came from. A simulated sample also has its scenario, and each id's year."""

    genotypes: Genotypes
    origin: dict[str, Any]
    scenario: "Scenario | None" = None
    years: dict[str, int] | None = None

    def select(
        self,
        populations: Sequence[str] | None,
        without_loci: Sequence[str],
        without_animals: Sequence[str] = (),
    ) -> "Sample":
        loci, ids = self.genotypes.loci, self.genotypes.ids
        seen: Counter[str] = Counter()
        numbered = []  # rows that share an id are told apart as A7#1 and A7#2
        for name in ids:
            seen[name] += 1
            numbered.append(f"{name}#{seen[name]}")
        animals = [*ids, *(row for name, row in zip(ids, numbered, strict=True) if seen[name] > 1)]
        for what, names, known in (("locus", without_loci, loci), ("animal", without_animals, animals)):
            for name in names:
                if name not in known:
                    raise InputError(f"{self.genotypes.source}: {unknown(what, name, known)}")
        if repeated := [name for name in without_animals if ids.count(name) > 1]:
            raise InputError(
                f"{self.genotypes.source}: {ids.count(repeated[0])} animals have the id '{repeated[0]}'. "
                f'Say which, as in --without-animal "{repeated[0]}#2" for the second.'
            )
        kept = self.genotypes.select(
            populations=populations,
            loci=[name for name in loci if name not in without_loci],
            animals=[
                (row if seen[name] > 1 else name) not in without_animals
                for name, row in zip(ids, numbered, strict=True)
            ],
        )
        chosen = {
            "only_populations": populations,
            "without_loci": without_loci,
            "without_animals": without_animals,
        }
        return replace(
            self, genotypes=kept, origin=self.origin | {k: list(v) for k, v in chosen.items() if v}
        )

    def cohorts(self) -> list[int] | None:
        return None if self.years is None else [self.years[name] for name in self.genotypes.ids]

    def distances(self) -> np.ndarray | None:
        """Kilometres between the sampled colonies, if the scenario places them."""
        if self.scenario is None:
            return None
        from haulout.scenario.document import Fault
        from haulout.scenario.geography import distances

        places = [self.scenario.colony_names.index(name) for name in self.genotypes.populations]
        try:
            return distances(self.scenario)[np.ix_(places, places)]
        except Fault:
            return None


def load_sample(
    source: "PathLike | Results | Genotypes",
    replicate: int | None = None,
    years: Sequence[int] | None = None,
    input_format: str | None = None,
    **reading: Any,
) -> Sample:
    """`replicate` and `years` choose from results, and the other options are for reading a file."""
    reading |= {"format": input_format} if input_format else {}
    if isinstance(source, Genotypes):
        genotypes = source
    elif isinstance(source, str | os.PathLike) and not is_results(source):
        genotypes = read_genotypes(source, **reading)
    else:
        if reading:
            option = "input-format" if input_format else next(iter(reading)).replace("_", "-")
            raise InputError(
                f"--{option} is for files of genotypes, and {source} holds results. Leave it out."
            )
        return _simulated(source, replicate, years)
    if replicate is not None or years:
        raise InputError(
            f"{genotypes.source}: --replicate and --year choose from a simulation's results, and this is a "
            "file of genotypes. Leave them out."
        )
    return Sample(genotypes, {"file": genotypes.source, "format": genotypes.format} | reading)


def tissue_genotypes(
    results: "PathLike | Results", replicate: int | None = None, years: Sequence[int] | None = None
) -> Genotypes:
    """One replicate's tissue samples as the laboratory called them; by default the first, in all years.

    The populations are the colonies where the seals were sampled. Any mtDNA is a last, haploid locus.
    """
    return _simulated(results, replicate, years).genotypes


def _simulated(source: "PathLike | Results", replicate: int | None, years: Sequence[int] | None) -> Sample:
    from haulout.results.reading import open_results

    results = open_results(source)
    scenario, name = results.scenario, str(results.path or results.scenario.name)
    replicate = results.replicates[0] if replicate is None else replicate
    tissue = results.columns("observed/tissue", replicate)
    sampled = np.unique(tissue["year"]).tolist()
    if not sampled:
        raise InputError(
            f"{name}: no seal was sampled in replicate {replicate}. Check the years, colonies and ages "
            "of [[tissue]], or choose another --replicate."
        )
    for year in years or ():
        if year not in sampled:
            raise InputError(f"{name}: no samples in {year}. Choose from: {', '.join(map(str, sampled))}.")
    years = sorted(set(years or sampled))
    rows = np.flatnonzero(np.isin(tissue["year"], years))
    rows = rows[np.argsort(tissue["colony"][rows], kind="stable")]
    loci, calls = [locus.name for locus in scenario.loci], []
    if "genotype" in tissue:
        calls.append(np.where(tissue["genotype"][rows] > 0, tissue["genotype"][rows], MISSING))
    if "haplotype" in tissue:
        calls.append(np.repeat(tissue["haplotype"][rows, None, None], 2, axis=2).astype(np.int32))
        loci.append("mtDNA" if "mtDNA" not in loci else "mtDNA haplotype")
    if not calls:
        raise InputError(
            f"{name}: the samples have no genotypes. Add [[loci]] to the scenario, and run it again."
        )
    genotypes = Genotypes.from_arrays(
        np.concatenate(calls, axis=1),
        [results.colonies[colony] for colony in tissue["colony"][rows]],
        loci=loci,
        haploid=np.arange(len(loci)) >= len(scenario.loci),
        ids=tissue["id"][rows].tolist(),
        mothers=[mother if mother > 0 else "" for mother in tissue["mother"][rows].tolist()],
        source=name,
    )
    origin = {"file": name, "scenario": scenario.name, "replicate": replicate, "years": years}
    return Sample(
        genotypes, origin, scenario, dict(zip(genotypes.ids, tissue["year"][rows].tolist(), strict=True))
    )
