"""Field observations that a scenario, a comparison or a calibration names."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from haulout.scenario.document import Fault, Year
from haulout.scenario.photo_id import Listed
from haulout.scenario.table_keys import TableKeys
from sealstats.errors import unknown

File = Annotated[str, Field(min_length=1)] | None
FILES = ("summaries", "genotypes", "captures", "pups", "haul_out_counts")
# The kinds of summary, under the names that stand for several.
GROUPS = {
    "m-array": ("released", "recaptured"),
    "photo-id": ("released", "recaptured", "recapture-rate", "fidelity", "movement"),
    "genetics": ("alleles", "heterozygosity", "theta", "locus-theta", "self-assignment"),
}
SUMMARIES = (*GROUPS["photo-id"], *GROUPS["genetics"], "pups", "haul-out-count")


class Observed(TableKeys):
    """Field data. With no file, they are the published North Sea tables."""

    summaries: File = None
    """A table of your own summaries."""
    genotypes: File = None
    """A file of genotypes, in any format that `haulout genetics` reads."""
    captures: File = None
    """Sightings, histories or an m-array, as `haulout recapture` reads them."""
    pups: File = None
    """Pup production by year and colony. Each count's own CV is used, if the table gives errors."""
    haul_out_counts: File = None
    """Seals counted ashore, by year and colony. They are held against those of `surveys.haul_out`."""
    published: bool = False
    """Use the published tables as well, for each kind of summary that your files do not give."""
    only: Annotated[list[str], Listed] = []
    """The summaries to use, or "m-array", "photo-id" or "genetics" for several. Left out: all."""
    tuned_to: Annotated[list[str], Listed] = []
    """The summaries of these data that set the scenario's values, named as in `only`. `compare` tallies them
    apart from those held out. A calibration writes this in its scenario."""
    survival: Annotated[float, Field(gt=0, le=1)] = 0.96
    """The yearly survival assumed in estimating recapture rate and movement, in field and simulation."""
    tissue_year: Year | None = None
    """The year of the simulated tissue samples to use. Left out: the latest at each colony."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key in ("only", "tuned_to"):
            for name in getattr(self, key):
                if name not in SUMMARIES and name not in GROUPS:
                    raise Fault(unknown("summary", name, [*SUMMARIES, *GROUPS]), key)
        return self

    @property
    def files(self) -> dict[str, str]:
        return {key: name for key in FILES if (name := getattr(self, key))}

    def uses(self, summary: str) -> bool:
        return not self.only or summary in spelt_out(self.only)


def spelt_out(names: list[str]) -> list[str]:
    """The summaries that some names stand for."""
    return [one for one in SUMMARIES if any(one in GROUPS.get(name, (name,)) for name in names)]
