"""What a field team reports: one number, and enough about their sample to take the same from a simulation."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from sealstats.recapture import Layout, Model

Family = Literal["photo-id", "genetics", "counts"]


class Kind(NamedTuple):
    """`needs` and `takes` name the keys of an observation that it must and may have. Deviations are measured
    on `scale`, where no SD counts as less than `least_sd`: about half of the summary's smallest step."""

    family: Family
    title: str
    needs: tuple[str, ...]
    takes: tuple[str, ...]
    limits: tuple[float, float]
    scale: Literal["plain", "count", "share", "theta"]
    least_sd: float


_COUNT, _SHARE, _CELL = (0, 1e9), (0, 1), ("colony", "year", "other_colony", "later_year")
KINDS = {
    "released": Kind("photo-id", "Seals identified", _CELL[:2], ("side",), _COUNT, "count", 0.25),
    "recaptured": Kind("photo-id", "First recaptures", _CELL, ("side",), _COUNT, "count", 0.25),
    "recapture-rate": Kind("photo-id", "Recapture rate", (), ("colony", "side"), _SHARE, "share", 0.002),
    "fidelity": Kind("photo-id", "Fidelity", (), ("colony", "side"), _SHARE, "share", 0.04),
    "movement": Kind("photo-id", "Movement to each other colony", (), ("side",), _SHARE, "share", 0.02),
    "alleles": Kind("genetics", "Alleles found", ("colony", "locus"), (), (1, 1e4), "plain", 0.4),
    "heterozygosity": Kind("genetics", "Heterozygosity", ("colony",), ("locus",), _SHARE, "plain", 0.002),
    "theta": Kind("genetics", "Pairwise θ", ("colony", "other_colony"), (), (-1, 1), "theta", 0.001),
    "locus-theta": Kind(
        "genetics", "θ at one locus", ("colony", "other_colony", "locus"), (), (-1, 1), "theta", 0.001
    ),
    "self-assignment": Kind("genetics", "Self-assignment", (), ("colony",), _SHARE, "plain", 0.005),
    "pups": Kind("counts", "Pup production", ("colony", "year"), (), _COUNT, "count", 0.25),
    "haul-out-count": Kind("counts", "Haul-out counts", ("colony", "year"), (), _COUNT, "count", 0.25),
}
COUNTED = {"pups": "Pups born", "haul-out-count": "Seals ashore"}  # the yearly series, and what each counts
_YEARLY_CV = 0.1  # about that of good and bad years, so that no one precise count decides a mean


@dataclass(eq=False)
class TissueSample:
    """The animals typed at each colony. `untyped` has, for a colony, the gaps in its (animals, loci)."""

    sizes: dict[str, int]
    loci: tuple[str, ...]
    pups_only: bool = False
    year: int | None = None
    untyped: dict[str, np.ndarray] = field(default_factory=dict)


@dataclass(eq=False)
class PhotoSurvey:
    """Where and when photographs were taken, and the survival that the analysis took as known."""

    layout: Layout
    survival: float

    @cached_property
    def constant(self) -> Model:
        """The thesis's model R3."""
        return Model(self.layout, self.survival)

    @cached_property
    def by_colony(self) -> Model:
        return Model(self.layout, self.survival, "~site")

    def visits(self) -> list[tuple[int, str]]:
        layout = self.layout
        return [(int(layout.times[t]), layout.sites[s]) for t, s in np.argwhere(layout.sampled)]


@dataclass(frozen=True)
class Observation:
    """A key that does not apply is empty. `note` tells apart two observations whose keys are the same."""

    summary: str
    value: float = math.nan
    source: str = ""
    design: TissueSample | PhotoSurvey | None = None
    colony: str = ""
    year: int | None = None
    other_colony: str = ""
    later_year: int | None = None
    locus: str = ""
    side: str = ""
    note: str = ""
    mean_of: tuple[int, ...] = ()  # for counts, in place of one year
    cvs: tuple[float | None, ...] = ()  # of each year's count, if the table gives errors

    @property
    def years(self) -> tuple[int, ...]:
        return self.mean_of if self.year is None else (self.year,)

    def mean(self, counts: list[float]) -> float:
        """Of a count for each of its years. Rough ones weigh less, or they would hide a misfit."""
        known = [cv for cv in self.cvs if cv is not None]
        cvs = np.array([max(known) if cv is None else cv for cv in self.cvs]) if known else None
        return float(np.average(counts, weights=None if cvs is None else 1 / (cvs**2 + _YEARLY_CV**2)))

    @property
    def kind(self) -> Kind:
        return KINDS[self.summary]

    @property
    def detail(self) -> str:
        """What sets it apart from the others of its kind."""
        first, second = (
            place if year is None else f"{place} {year}"
            for place, year in ((self.colony, self.year), (self.other_colony, self.later_year))
        )
        link = " to " if self.later_year is not None else " and "
        where = first + link + second if second else first or "all colonies"
        return ", ".join(filter(None, (where, self.locus, self.side, self.note)))

    @property
    def label(self) -> str:
        return f"{self.kind.title}: {self.detail}"

    def steadied(self, values: np.ndarray) -> np.ndarray:
        """Values on a scale where their spread is about even and symmetric."""
        if self.kind.scale == "count":
            return np.sqrt(values + 3 / 8)
        if self.kind.scale == "share":
            return np.arcsin(np.sqrt(np.clip(values, 0, 1)))
        if self.kind.scale == "theta":
            # An estimate is roughly a multiple of chi-square, less half of this. With only half added,
            # some would fall where the root is steepest, and look extreme.
            assert isinstance(self.design, TissueSample)
            shifted = values + sum(0.5 / self.design.sizes[c] for c in (self.colony, self.other_colony))
            return np.sign(shifted) * np.sqrt(np.abs(shifted))
        return values


def steadied(observations: list[Observation], values: np.ndarray) -> np.ndarray:
    """`values` has the observations along its last axis."""
    return np.stack([one.steadied(values[..., i]) for i, one in enumerate(observations)], axis=-1)


def observed_values(observations: list[Observation]) -> np.ndarray:
    return np.array([one.value for one in observations], dtype=float)
