"""Settings for tissue samples and surveys, and for what is recorded. None of them changes the population."""

from typing import Annotated

from pydantic import Field

from haulout.scenario.demography import Spread
from haulout.scenario.document import Count, Document, Probability, Section
from haulout.scenario.selection import OLDEST_AGE, Ages, Places, Selection, Years

Days = Annotated[float, Field(ge=0, le=366)]


class Tissue(Selection):
    """Tissue samples, taken at random at the census."""

    age: Ages = 0
    """The ages sampled."""
    count: Count
    """Samples at each colony in each of the years, or as many as there are. No seal is sampled twice."""
    with_mothers: bool = False
    """Follow the same mothers from year to year, sampling them and their pups, who are half-sibs."""


class Genotyping(Section):
    """Faults in the genotypes of tissue samples. Null alleles are set at each locus."""

    error: Probability = 0.0
    """The chance that a copy is called as another of the founders' alleles."""
    dropout: Probability = 0.0
    """The chance that one of the two copies fails, so that the seal looks homozygous."""
    missing: Probability = 0.0
    """The chance that a locus has no call."""


class PupProduction(Places):
    """Estimates of the pups born: normal about the truth, and no lower than 0."""

    cv: Spread
    """Their coefficient of variation."""


class AerialCounts(Places):
    """Counts of the pups visible on some days of the season (Hiby and others 1992)."""

    days: Annotated[list[Days], Field(min_length=1, max_length=366)]
    """The days of the flights, from any fixed date."""
    mean_birth_day: Days
    """The mean of the normal birth curve, from the same date."""
    birth_sd: Days = 10.0
    """Its SD."""
    days_visible: Days = 30.5
    """The mean time for which a pup can be seen."""
    days_visible_sd: Days = 5.0
    """Its SD."""
    detection: Probability = 1.0
    """The chance that a visible pup is counted."""


class HaulOutCounts(Places):
    """Summer counts of seals ashore, drawn from those aged 1 and over at that year's census."""

    hauled_out: Probability
    """The chance that a seal is ashore."""
    hauled_out_sd: Spread = 0.0
    """SD of its logit from one count to another."""


class Surveys(Section):
    """Counts that a field team makes."""

    pup_production: PupProduction | None = None
    """Yearly estimates of the pups born."""
    aerial: AerialCounts | None = None
    """Counts within a season."""
    haul_out: HaulOutCounts | None = None
    """Summer counts."""


class Record(Section):
    """What the results file holds besides the census and any samples."""

    oldest_age: Annotated[int, Field(ge=1, le=OLDEST_AGE)] = 30
    """Seals of this age and over are counted together. It is raised to the ages of maturity if need be."""
    deaths: bool = True
    """Deaths by year, cause, colony, sex and age."""
    moves: bool = True
    """Moves by year, origin, destination and sex."""
    allele_frequencies: bool = True
    """Allele counts of the founders and of each year's pups."""
    snapshots: Years = None
    """Years in which every living seal is stored. Left out: none."""
    checkpoint: bool = False
    """The whole final state, from which another run can continue."""


class Viability(Section):
    """What the report counts as a risk."""

    threshold: Count | None = None
    """A number of seals aged 1 and over. With no `decline` either, the risk is of halving."""
    decline: Annotated[float, Field(gt=0, le=1)] | None = None
    """A fall by this share of each replicate's own start: 0.3 for 30%. With a `threshold` too, the report
    gives both risks."""
    within: Annotated[int, Field(ge=1, le=100_000)] | None = None
    """The years within which a fall counts. Left out: the whole run."""
    recovery: Annotated[float, Field(gt=0, le=10)] | None = None
    """The share of capacity that counts as recovery. Left out: regaining the starting number."""

    def changed(self, **given: float | None) -> "Viability":
        """A copy with the keys that are given. A threshold or a decline takes the place of both."""
        given = {key: value for key, value in given.items() if value is not None}
        replaced = {"threshold", "decline"} if given.keys() & {"threshold", "decline"} else None
        content = self.model_dump(exclude=replaced, exclude_none=True) | given
        return Document(content, "what counts as a fall").validate(Viability)
