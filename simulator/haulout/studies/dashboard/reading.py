"""What a user can say about a data file besides the use of its columns. Each key is a command's option."""

import copy
from typing import Annotated, Any, Literal

from pydantic import Field, create_model

from haulout.scenario.document import Section
from haulout.studies.recapture.settings import RecaptureStudy

OneOrTwo = Annotated[int, Field(ge=1, le=2)]


class Sheet(Section):
    sheet: str | None = None
    """The sheet of a workbook."""
    encoding: str | None = None
    """That of a text file whose accents come out wrong, such as cp1252."""


class Dated(Sheet):
    day_first: bool | None = None
    """Whether 01/02/2024 is 1 February. Left out: as the other dates show."""


_OF_A_STUDY = ("season_start", "groups", "individual_covariates", "codes", "unknown_state", "dead_code")
_FIELDS: dict[str, Any] = {
    key: (field.annotation, copy.copy(field))
    for key, field in RecaptureStudy.model_fields.items()
    if key in _OF_A_STUDY
}
Sightings = create_model("Sightings", __base__=Dated, **_FIELDS)


class Genotypes(Sheet):
    input_format: Literal["genepop", "fstat", "structure", "genalex", "vcf", "csv"] | None = None
    """Left out: as the file shows."""
    missing: str | None = None
    """The code for an allele that was not called."""
    dosages: Literal[True] | None = None
    """Whether each cell counts the copies of one allele: 0, 1 or 2."""
    digits: Annotated[int, Field(ge=1)] | None = None
    """The width of an allele in a genotype such as 0102."""
    haploid: list[str] = []
    """Loci with one allele for each animal."""
    rows_per_animal: OneOrTwo | None = None
    """1 or 2."""
    columns_per_locus: OneOrTwo | None = None
    """1 or 2."""
    leading_columns: Annotated[int, Field(ge=0)] | None = None
    """The number of columns before the first allele."""
    population_column: str | None = None
    """A heading, a number from 1, or "none"."""
    population_map: str | None = None
    """A file in this folder with each animal's id and population, as a VCF needs."""


OPTIONS: dict[str, type[Section]] = {"counts": Dated, "sightings": Sightings, "genotypes": Genotypes}
