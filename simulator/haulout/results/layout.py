"""What a results file holds, and the names behind its dimensions and codes.

An *array* has one entry for each replicate along its first dimension. Anything else is a *table*: a group of
columns of one length, sorted by the column `replicate`.
"""

import numpy as np

from haulout.scenario import stored
from haulout.scenario.genome import Genome
from haulout.scenario.photo_id import LABELS
from haulout.scenario.schema import Scenario
from haulout.scenario.view import SEXES

FORMAT, VERSION, FILE_NAME = stored.FORMAT, stored.VERSION, stored.FILE_NAME

ARRAYS = {
    "truth/census": ("replicate", "year", "colony", "sex", "age"),
    "truth/deaths": ("replicate", "year", "cause", "colony", "sex", "age"),
    "truth/pup_alleles": ("replicate", "year", "colony", "locus", "allele"),
    "truth/founder_alleles": ("replicate", "colony", "locus", "allele"),
    "truth/draws": ("replicate", "key"),
}
# What a scenario needs for each optional record.
RECORDED_BY = {
    "truth/deaths": "record.deaths = true",
    "truth/moves": "movement, and record.moves = true",
    "truth/pup_alleles": "[[loci]], and record.allele_frequencies = true",
    "truth/founder_alleles": "[[loci]], and record.allele_frequencies = true",
    "truth/draws": "a distribution in place of a rate",
    "truth/seals": "the years wanted in record.snapshots",
    "truth/pedigree": "genetics.pedigree = true",
    "truth/removals": "[[removals]] or a [quota]",
    "truth/traits": "[[traits]]",
    "truth/catastrophes": "[[catastrophes]]",
    "truth/environment": "an [environment]",
    "observed/quota": "a [quota]",
    "observed/tissue": "[[tissue]] samples",
    "observed/sightings": "[photo_id]",
    "observed/summer_sightings": "[summer_photo_id]",
    "observed/pup_production": "[surveys.pup_production]",
    "observed/aerial_counts": "[surveys.aerial]",
    "observed/haul_out_counts": "[surveys.haul_out]",
}
GENOTYPE_DIMENSIONS = ("locus", "copy")


def coordinates(scenario: Scenario) -> dict[str, list]:
    """The values along each dimension but `replicate`. `allele` is a position in `truth/allele_sizes`."""
    return {
        "year": list(range(scenario.start_year, scenario.end_year + 1)),
        "colony": scenario.colony_names,
        "sex": list(SEXES),
        "age": list(range(scenario.age_classes)),
        "cause": scenario.causes,
        "locus": [locus.name for locus in scenario.loci],
        "allele": list(range(allele_sizes(scenario).shape[1])),
        "copy": [1, 2],
        "key": scenario.drawn_keys,
    }


def allele_sizes(scenario: Scenario) -> np.ndarray:
    """The size or number of each allele, of shape (locus, allele); 0 where a locus has fewer."""
    return Genome(scenario).sizes


def labels(scenario: Scenario) -> dict[str, list[str]]:
    """For each coded column, the names that 0, 1, 2 ... stand for."""
    named = dict.fromkeys(("colony", "natal", "origin", "destination"), scenario.colony_names)
    areas = scenario.summer_photo_id.labels() if scenario.summer_photo_id else {}
    named |= {column: list(names) for column, names in (LABELS | areas).items()}
    return named | {"sex": list(SEXES), "cause": scenario.causes, "trait": [t.name for t in scenario.traits]}
