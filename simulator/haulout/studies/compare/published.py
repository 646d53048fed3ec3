"""The default observations: chapters 3 and 4 of Harrison (2006), and the pups of Hiby and others (1992).

The thesis prints neither heterozygosity nor a table of pups. Those of 1999 and 2000 are the ones that its
capture-recapture models use.
"""

from collections.abc import Collection
from dataclasses import replace

from haulout.scenario.bundled import FOLDER
from haulout.scenario.schema import Scenario
from haulout.studies.compare.fieldwork import colony_named, locus_named
from haulout.studies.compare.observations import Observation, PhotoSurvey, TissueSample
from haulout.studies.compare.raw import from_counts, from_m_array
from sealstats.published import harrison_genetics as genetics
from sealstats.published import harrison_recapture as recapture
from sealstats.recapture import MArray
from sealstats.recapture.sightings import SIDES

THESIS = "Harrison 2006"


def published(
    scenario: Scenario, survival: float, tissue_year: int | None, wanted: Collection[str]
) -> list[Observation]:
    sites = [colony_named(name, scenario) for name in recapture.COLONIES]
    survey = PhotoSurvey(recapture.LAYOUT.changed(sites=sites), survival)
    found = []
    for side in SIDES:
        table = recapture.m_array(side)
        found += from_m_array(
            survey, MArray(survey.layout, table.released, table.recaptured), side, THESIS, wanted
        )
    pups = from_counts(FOLDER / "data" / "hiby-1992-pups.csv", scenario, "Hiby and others 1992")
    for year, counts in recapture.PUPS.items():
        pups += [
            Observation("pups", n, "Duck 2002", colony=c, year=year)
            for c, n in zip(sites, counts, strict=True)
        ]
    return found + _genetics(scenario, tissue_year) + pups


def _genetics(scenario: Scenario, year: int | None) -> list[Observation]:
    name = {colony: colony_named(colony, scenario) for colony in genetics.SAMPLE_SIZES}
    designs: dict[tuple[tuple[str, ...], tuple[str, ...]], TissueSample] = {}

    def blank(summary: str, colonies: tuple[str, ...], loci: tuple[str, ...] = genetics.LOCI) -> Observation:
        sizes = {name[colony]: genetics.SAMPLE_SIZES[colony] for colony in colonies}
        design = TissueSample(sizes, tuple(locus_named(locus, scenario) for locus in loci), True, year)
        return Observation(summary, source=THESIS, design=designs.setdefault((colonies, loci), design))

    def among(*needed: str) -> tuple[str, ...]:
        """One sample serves every table whose colonies are simulated."""
        present = tuple(colony for colony in name if name[colony] in scenario.colony_names)
        return present if set(needed) <= set(present) else needed

    loci = [locus_named(locus, scenario) for locus in genetics.LOCI]
    found = []
    for colony, counts in genetics.ALLELES.items():
        one = replace(blank("alleles", among(colony)), colony=name[colony])
        found += [replace(one, value=count, locus=locus) for locus, count in zip(loci, counts, strict=True)]
    for (a, b), theta in genetics.PAIRWISE_FST.items():
        one = replace(blank("theta", among(a, b)), value=theta.fst, colony=name[a], other_colony=name[b])
        by_locus = zip(loci, theta.by_locus, strict=True)
        found += [one, *(replace(one, summary="locus-theta", value=x, locus=locus) for locus, x in by_locus)]
    for title, table in genetics.ASSIGNMENTS.items():
        one = replace(blank("self-assignment", table.colonies, table.loci), note=title)
        found.append(replace(one, value=table.self_assignment))
        found += [
            replace(one, value=table.proportions[i][i], colony=name[c]) for i, c in enumerate(table.colonies)
        ]
    return found
