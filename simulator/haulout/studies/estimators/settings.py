"""What is to be estimated from photo-ID, and by which model."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from haulout.scenario.document import Fault, Name, Positive, Section, Year

Quantity = Literal["survival", "movement", "abundance", "effect", "breeding-females", "trend"]
Method = Literal["plain", "transients", "mixture", "joint", "joint-transients"]


class Target(Section):
    """What the study is to estimate, and how well."""

    quantity: Quantity
    """What to estimate. Either yearly "survival"; the number of "breeding-females" in the last season; the
    yearly "trend" in numbers; females' yearly chance of "movement" to another colony; an "effect" on that
    movement; or the "abundance" at summer haul-outs in the last year."""
    precision: Positive | None = None
    """The estimate should be within this of the truth in 95% of studies. For numbers of seals, and their
    trend, it is a proportion. With neither this nor `power`, the most precise protocol is sought."""
    power: Annotated[float, Field(gt=0.05, lt=1)] | None = None
    """In place of `precision`: the share of studies whose 95% interval should rule out `null`. For an effect
    or a trend the default is 0.8."""
    null: float | None = None
    """The value that `power` is reckoned against. For an effect or a trend it is 0."""
    effect: Literal["distance", "abundance"] = "distance"
    """For an effect: the scenario's movement.distance_effect or movement.abundance_effect."""
    route: tuple[Name, Name] | None = None
    """For movement: an origin and a destination, to estimate that move alone."""
    sex: Literal["female", "male", "both"] = "female"
    """For survival: whose. Males are photographed only at haul-outs."""
    change: Annotated[float, Field(gt=-0.5, lt=0.5)] | None = None
    """For a trend: the yearly change to be detected, such as -0.03 for a fall of 3% a year. Left out: the
    trend that the scenario has."""
    since: Year | None = None
    """For a trend: its first year. Left out: the catalogue's first."""

    @property
    def is_number(self) -> bool:
        """Whether it is a number of seals, whose errors are proportions."""
        return self.quantity in ("abundance", "breeding-females")

    @model_validator(mode="before")
    @classmethod
    def _detecting_defaults(cls, content: Any) -> Any:
        if isinstance(content, dict) and str(content.get("quantity")).strip().lower() in ("effect", "trend"):
            return {"null": 0} | ({} if "precision" in content else {"power": 0.8}) | content
        return content

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.precision and self.power:
            raise Fault("give precision or power, not both", "power")
        if self.power and self.null is None:
            raise Fault("is needed with power: the value that the interval should rule out. Add it", "null")
        if self.precision and self.precision >= 1 and self.quantity != "effect":
            raise Fault("must be below 1. Give it as a proportion, such as 0.02 for 2%", "precision")
        if self.route and (self.quantity != "movement" or self.route[0] == self.route[1]):
            raise Fault('needs quantity = "movement" and two different colonies', "route")
        if self.sex != "female" and self.quantity != "survival":
            raise Fault('needs quantity = "survival". Remove it', "sex")
        for key in ("change", "since"):
            if getattr(self, key) is not None and self.quantity != "trend":
                raise Fault('needs quantity = "trend". Remove it', key)
        return self


class Analysis(Section):
    """The model fitted to each simulated catalogue. Formulas are those of `haulout recapture`,
    with the covariates distance, pups, photographs and effort (photographs a pup)."""

    method: Method | None = None
    """One estimator, in place of `choices.estimators`."""
    survival: str | Annotated[float, Field(ge=0, le=1)] = "~1"
    """A formula, or a fixed value. For abundance a value fixes the survival of marks."""
    recapture: str = "~site:time"
    """A formula."""
    movement: str | Annotated[float, Field(ge=0, le=1)] | None = None
    """A formula, or a fixed value. The default is a constant, or what the target's route or effect needs."""
    miss_rate: Annotated[float, Field(ge=0, lt=1)] | None = None
    """For the joint estimators: the miss rate, if it is taken as known. The default is to estimate it."""

    @property
    def mark_survival(self) -> float | None:
        return None if isinstance(self.survival, str) else self.survival
