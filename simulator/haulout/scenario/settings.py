"""Every key of a scenario. `schema.Scenario` adds the checks that span sections."""

from typing import Annotated, Literal

from pydantic import Field

from haulout.scenario.baseline import Baseline, Hold
from haulout.scenario.colonies import Colony, Dispersal, Movement
from haulout.scenario.demography import Breeding, Catastrophe, Density, Environment, Quality, Survival
from haulout.scenario.document import Name, Section, Seed, Year
from haulout.scenario.heredity import Genetics, Locus, Mating
from haulout.scenario.hypotheses import Covariates, Effect, Parameters, Trait, UsedProcesses
from haulout.scenario.management import CovariateMortality, Disturbance, Quota, Removal
from haulout.scenario.observed import Observed
from haulout.scenario.photo_id import Markings, PhotoId, SummerPhotoId
from haulout.scenario.sampling import Genotyping, Record, Surveys, Tissue, Viability
from haulout.scenario.uncertainty import Distribution, Posterior, draw_values


class Settings(Section):
    """A population, what happens to it, and how it is sampled."""

    kind: Literal["run"] = "run"
    """The command that runs the file."""
    name: Name = "scenario"
    """Names the output folder and the report. Left out: the file's name."""
    description: str = ""
    """The question that it answers."""
    caveats: list[str] = []
    """Warnings that go with every result of it. `fit` and `calibrate` put their doubts here."""
    seed: Seed = 1
    """Fixes every random number. Scenarios with one seed share their random numbers."""
    replicates: Annotated[int, Field(ge=1, le=10_000_000)] = 1
    """Independent runs, numbered from 1."""
    start_year: Year = 0
    """The year of the first census, which counts the founders."""
    years: Annotated[int, Field(ge=0, le=100_000)]
    """Years to simulate after that."""
    max_seals: Annotated[int, Field(ge=1, le=2_000_000_000)] = 20_000_000
    """A replicate that outgrows this many living seals stops the run."""
    continue_from: str | None = None
    """Results with a checkpoint. Their final seals and year replace the founders and `start_year`."""

    survival: Survival
    breeding: Breeding
    density: Density = Field(default_factory=Density)
    colonies: Annotated[list[Colony], Field(min_length=1, max_length=2000)]
    environment: Environment | None = None
    quality: Quality | None = None
    catastrophes: list[Catastrophe] = []

    removals: list[Removal] = []
    covariate_mortality: list[CovariateMortality] = []
    disturbances: list[Disturbance] = []
    quota: Quota | None = None

    traits: Annotated[list[Trait], Field(max_length=200)] = []
    effects: Annotated[list[Effect], Field(max_length=500)] = []
    parameters: Parameters = {}
    """Named numbers for formulas, as in `cost = 0.3`. A study varies that one as `parameters.cost`."""
    covariates: Covariates = {}
    """Named numbers that change by year and colony, for formulas: each a list of rows, or the name of a file.
    Or write `covariates = "FILE.csv"`, a table with a year, perhaps a colony, and a column for each."""
    processes: UsedProcesses = []
    """The Python processes that a run was given. The run writes this; a file cannot name code."""

    movement: Movement = Field(default_factory=Movement)
    dispersal: Dispersal | None = None

    mating: Mating = Field(default_factory=Mating)
    loci: Annotated[list[Locus], Field(max_length=10_000)] = []
    genetics: Genetics = Field(default_factory=Genetics)

    tissue: list[Tissue] = []
    genotyping: Genotyping = Field(default_factory=Genotyping)
    surveys: Surveys = Field(default_factory=Surveys)
    markings: Markings = Field(default_factory=Markings)
    photo_id: PhotoId | None = None
    summer_photo_id: SummerPhotoId | None = None
    record: Record = Field(default_factory=Record)
    viability: Viability = Field(default_factory=Viability)
    observed: Observed | None = None
    """Field data, which the report draws over the simulated values. They do not change the simulation."""

    uncertain: dict[str, Distribution] = {}
    """Distributions by dotted key. One written in place of a number is moved here, leaving its mean."""
    posterior: Posterior | None = None
    hold: Hold = "environment"
    """What stays the same whatever rates a replicate draws. With "environment", the starting seals and the
    strength of density dependence do. With "counts", both are worked out afresh from the pups and capacities
    given, as they always are for the rows of a `posterior`."""
    baseline: Baseline | None = None

    @property
    def colony_names(self) -> list[str]:
        return [colony.name for colony in self.colonies]

    @property
    def end_year(self) -> int:
        return self.start_year + self.years

    @property
    def age_classes(self) -> int:
        """The number of ages in the census; the last is that age and over."""
        return max(self.record.oldest_age, self.breeding.female_maturity, self.breeding.male_maturity) + 1

    @property
    def causes(self) -> list[str]:
        """The causes of death that are recorded. Any that only a Python process names count as "other"."""
        causes = ["natural", "other"] + ["inbreeding"] * bool(self.genetics.lethal_equivalents)
        if "genetics.lethal_equivalents" in self.drawn_keys:
            causes.append("inbreeding")
        causes += [entry.cause for entry in self.covariate_mortality]
        causes += [entry.cause for entry in self.catastrophes]
        causes += [entry.cause for entry in self.removals]
        return list(dict.fromkeys(causes + ["quota"] * bool(self.quota)))

    @property
    def drawn_keys(self) -> list[str]:
        """The keys whose values are drawn once a replicate."""
        return list(dict.fromkeys([*(self.posterior.keys if self.posterior else ()), *self.uncertain]))

    def draws(self, replicate: int) -> dict[str, float]:
        return draw_values(self.uncertain, self.posterior, self.seed, replicate)
