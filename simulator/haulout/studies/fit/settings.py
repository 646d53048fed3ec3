"""The settings of a `fit` study."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from haulout.scenario.document import Fault, Name, NonNegative, Positive, Probability, Section, Seed, Year
from haulout.scenario.table_keys import TableKeys
from haulout.studies.fit.priors import Belief, PriorSetting, check_range
from sealstats.formats.cells import fold

THESIS_PHOTO_ID = "harrison-2006"


class DataFile(TableKeys):
    """A table in CSV or xlsx. Its path starts from the study's folder."""

    file: str
    """The file."""
    sheet: str | None = None
    """The sheet of a workbook that has several."""
    encoding: str | None = None
    """The text encoding, such as cp1252. Left out: it is detected."""


class Counts(DataFile):
    """Pup production by year and colony, wide or long. Cells may be empty."""

    source: str = ""
    """Where the counts come from, for the report."""
    simulated: bool = False
    """Whether they are made up, which the output then says."""
    first_year: Year | None = None
    """Leave out earlier counts."""
    last_year: Year | None = None
    """Leave out later counts."""


class HaulOutCounts(Counts):
    """Seals of all ages counted ashore, as in the moult: by year and colony, or one total for all."""

    includes_pups: bool = False
    """Whether pups born in the year of a count are among its seals. If not, it is of those aged 1 and over,
    counting the young of the year before."""


class Kills(DataFile):
    """Seals killed just after each year's count: `year`, `colony`, and any of `pups`, `females` and
    `adults`."""

    female_share: Probability = 0.5
    """The share of `adults`, whose sex is not known, that is taken to be breeding females."""


class Priors(Section):
    """What is known beforehand. Those left out are the priors of Thomas et al. (2019) unless stated."""

    adult_survival: Belief = PriorSetting(distribution="beta", a=1.6, b=1.2, min=0.8, max=0.97)
    """Yearly survival from age 1 (phi a)."""
    pup_max: Belief = PriorSetting(distribution="beta", a=2.87, b=1.78)
    """First-year survival when pups are few (phi pmax)."""
    fecundity: Belief = PriorSetting(distribution="beta", a=2, b=1.5, min=0.6, max=1)
    """The chance that a breeding-age female has a pup (alpha); at low density, if density acts on it."""
    density_shape: Belief = PriorSetting(distribution="gamma", shape=4, scale=2.5)
    """The abruptness of density dependence (rho). 1 is Beverton-Holt."""
    count_precision: Belief = PriorSetting(distribution="gamma", shape=2.1, scale=66.67)
    """1 / CV squared, of a count about the true pups (psi)."""
    count_cv: Belief | None = None
    """That CV itself, in place of `count_precision`."""
    extra_cv: Belief = PriorSetting(distribution="exponential", mean=0.05)
    """The CV that good and bad years add to a count's own error, with count_errors = "given"."""
    haul_out_share: Belief | None = None
    """The share of the seals that a haul-out count finds ashore. Left out: a beta of mean 0.7 and SD 0.1, as
    for a moult; or, beside pup counts, almost any share."""
    haul_out_cv: Belief = PriorSetting(distribution="gamma", shape=2, scale=0.06)
    """The CV of a haul-out count about that share of the seals."""
    adults_per_female: Belief = PriorSetting(distribution="gamma", shape=28.08, scale=0.0037, shift=1.6)
    """Seals aged 1 and over for each female among them (omega)."""
    pup_capacity: Belief | None = None
    """For colonies with no prior of their own. Left out: a gamma of CV 0.5 about twice the highest count."""
    movement_intercept: Belief | None = None
    """The logit of each move (alpha 0), unless photo-ID gives its prior. Left out: normal, mean -4 and SD
    2."""
    movement_distance: Belief | None = None
    """Its term in 1 / km (alpha 1). Left out: normal about 0, with SD three times the least distance."""
    movement_abundance: Belief | None = None
    """Its term in pups at the origin less those at the destination (alpha 2). Left out: normal about 0,
    with SD 3 / the highest count."""
    delta: Belief | None = None
    """Survival lost for each unit of activity. Left out: exponential, with a 95th percentile that costs
    0.1 of survival at the highest activity."""
    miss_rate: Belief = PriorSetting(distribution="beta", a=2, b=10)
    """The chance that two photographs of one side fail to match (f), when both sides are fitted jointly."""

    @model_validator(mode="after")
    def _sensible(self) -> Self:
        for key in ("pup_max", "fecundity", "miss_rate", "haul_out_share"):
            check_range(getattr(self, key), key, 0, 1)
        check_range(self.adult_survival, "adult_survival", 0, 1)
        if self.adult_survival == 1:
            raise Fault("must be below 1", "adult_survival")
        positive = [
            "density_shape",
            "count_precision",
            "count_cv",
            "pup_capacity",
            "haul_out_share",
            "haul_out_cv",
        ]
        for key in (*positive, "delta", "extra_cv"):
            check_range(getattr(self, key), key, 0)
            if getattr(self, key) == 0 and key in positive:
                raise Fault("must be above 0", key)
        check_range(self.adults_per_female, "adults_per_female", 1)
        return self


class Colony(Section):
    """What is known of one colony or region of the counts."""

    name: Name
    """Its name in the counts. Case, spaces and punctuation do not matter."""
    pup_capacity: Belief | None = None
    """Pups born a year at equilibrium, without movement (chi)."""
    beta: Belief | None = None
    """The strength of density dependence, in place of `pup_capacity`."""
    opens: Year | None = None
    """It is empty until this year, and then settled by females that move. Without movement, it starts from
    its first count."""

    @model_validator(mode="after")
    def _sensible(self) -> Self:
        if self.beta is not None and self.pup_capacity is not None:
            raise Fault("give either beta or pup_capacity, not both", "beta")
        check_range(self.pup_capacity, "pup_capacity", 0)
        check_range(self.beta, "beta", 0)
        if self.pup_capacity == 0:
            raise Fault("must be above 0", "pup_capacity")
        return self


class IndependentTotal(Section):
    """An estimate of all seals aged 1 and over at the colonies counted, from other data."""

    year: Year
    """The year of the census that it stands for."""
    mean: Positive
    """The estimate."""
    sd: Positive
    """Its standard error."""
    shift: NonNegative = 0.0
    """The estimate's distribution is this number plus a gamma."""

    @model_validator(mode="after")
    def _sensible(self) -> Self:
        if self.shift + self.sd > self.mean:
            raise Fault("must be at least sd + shift", "mean")
        return self


class Start(Section):
    """A colony's numbers in the year of its first count."""

    spread: Annotated[float, Field(ge=1, le=10)] = 1.3
    """Its pups are that count, with its error, times a uniform factor from 1 / spread to spread."""
    spread_ages: bool = False
    """Whether each age of females has such a factor too, as in Harrison (2006)."""


class PhotoId(TableKeys):
    """Photo-ID of breeding females, which informs movement and adult survival."""

    file: str
    """Sightings, histories or an m-array, as `haulout recapture` reads them; or "harrison-2006" for that
    thesis's m-arrays."""
    sheet: str | None = None
    """The sheet of a workbook that has several."""
    use: Literal["prior", "joint"] = "prior"
    """As priors on movement from a capture-recapture fit, or in one likelihood with the counts. If no model
    has movement, it is always joint, and informs survival."""
    side: Literal["left", "right", "both"] | None = None
    """The side to use; "both" is the two-sided model with missed matches. Left out: all that the file has."""
    recapture: str = "~site"
    """The formula for the chance of recapture."""
    survival: Probability = 0.96
    """Adult survival in the fit that gives priors. Jointly, it is `adult_survival`."""
    c_hat: Annotated[float, Field(ge=1, le=1000)] = 1.0
    """Overdispersion, which widens the priors or divides the log likelihood."""


class Variant(Section):
    """One model to fit. Several are compared."""

    name: Name = "model"
    """Its name in the output."""
    density: Literal["pup_survival", "fecundity", "none"] = "pup_survival"
    """The rate that falls with density: pup survival with last year's pups, or fecundity with breeding
    females."""
    movement: Literal["none", "constant", "distance", "distance+abundance"] = "none"
    """What the logit of a breeding female's move to another colony depends on."""
    delta: Literal["shared", "each", "none"] = "shared"
    """Whether activity has one effect on survival, one at each colony, or none."""
    photo_id_side: Literal["left", "right"] | None = None
    """In place of `photo_id.side`, for this model's priors."""
    photo_id_recapture: str | None = None
    """In place of `photo_id.recapture`."""


class Method(Section):
    """How to fit."""

    name: Literal["fast", "particle"] = "fast"
    """MCMC corrected by a particle likelihood, or the papers' auxiliary particle filter."""
    effective_draws: Annotated[int, Field(ge=50, le=50_000)] = 1000
    """For "fast": the effective sample size to reach on every parameter."""
    particles: Annotated[int, Field(ge=1000, le=100_000_000)] = 200_000
    """For "particle": the particles in each run."""
    runs: Annotated[int, Field(ge=2, le=10_000)] = 4
    """For "particle": independent runs."""
    smoothing: Annotated[float, Field(ge=0.5, le=1)] = 0.99
    """For "particle": the shrinkage of kernel smoothing. 1 is no jitter, and so no bias."""
    tempering: Annotated[float, Field(gt=0, le=1)] = 0.5
    """For "particle": the power of the weights that particles are resampled by."""


class Advice(Section):
    """What to work out from the posterior."""

    projection_years: Annotated[int, Field(ge=0, le=500)] = 20
    """Years to project beyond the last count."""
    recovery_factor: Probability = 0.5
    """The safety factor of potential biological removal."""
    max_growth: Probability = 0.12
    """The greatest yearly growth that it assumes; 0.12 is the usual default for seals."""


class FitStudy(Section):
    """Counts, priors and the models to fit to them."""

    kind: Literal["fit"] = "fit"
    """The command that runs the file."""
    name: Name | None = None
    """Names the output folder and the report. Left out: the file's name."""
    description: str = ""
    """The question that it answers."""
    seed: Seed = 1
    """Fixes every random number."""
    maturity: Annotated[int, Field(ge=2, le=20)] = 6
    """The age at which a female can first have a pup."""
    distances: str | None = None
    """A file of kilometres between colonies: a matrix; from, to, km; or colony, latitude, longitude."""
    mpaic_from: Year | None = None
    """The first year whose counts enter MPAIC. Left out: all do."""
    count_errors: Literal["estimated", "given"] = "estimated"
    """Whether one CV is estimated for all the counts, or each has the error that its table gives."""
    monitored_share: Belief | None = None
    """The share of the whole population that belongs to the colonies counted. Totals and removal limits are
    then given for the whole population too."""
    counts: Counts | None = None
    haul_out_counts: HaulOutCounts | None = None
    priors: Priors = Field(default_factory=Priors)
    colonies: list[Colony] = []
    start: Start = Field(default_factory=Start)
    totals: list[IndependentTotal] = []
    activity: DataFile | None = None
    """An index that lowers survival, laid out as the counts are. A single column serves for every colony."""
    kills: Kills | None = None
    photo_id: PhotoId | None = None
    models: Annotated[list[Variant], Field(min_length=1, max_length=50)] = [Variant()]
    method: Method = Field(default_factory=Method)
    advice: Advice = Field(default_factory=Advice)

    @property
    def all_counts(self) -> dict[str, Counts]:
        tables = {"counts": self.counts, "haul_out_counts": self.haul_out_counts}
        return {key: table for key, table in tables.items() if table is not None}

    @property
    def simulated(self) -> bool:
        return any(table.simulated for table in self.all_counts.values())

    @property
    def has_movement(self) -> bool:
        return any(model.movement != "none" for model in self.models)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not self.all_counts:
            raise Fault('is needed. Add counts = { file = "FILE" } for pups, or haul_out_counts', "counts")
        check_range(self.monitored_share, "monitored_share", 0.001, 1)
        for key, field in (("colonies", "name"), ("models", "name"), ("totals", "year")):
            labels = [fold(str(getattr(entry, field))) for entry in getattr(self, key)]
            for i, label in enumerate(labels):
                if label in labels[:i]:
                    raise Fault(f"is the same as an earlier one. Give each its own {field}", key, i, field)
        for i, model in enumerate(self.models):
            if "distance" in model.movement and self.distances is None:
                raise Fault(
                    'needs distances between the colonies. Add distances = "FILE"', "models", i, "movement"
                )
        return self
