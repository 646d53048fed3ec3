"""The numbers that a study can take from each run: their keys, their names and their meanings."""

from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from haulout.results.measures import year_words
from haulout.results.viability import fall_words
from haulout.scenario.document import Count, Fault, Name, Section, Year
from haulout.scenario.sampling import Viability
from haulout.scenario.schema import Scenario
from haulout.studies.cases.changes import Changes


class Kind(NamedTuple):
    """`unit` is "chance" where each run gives 0 or 1, "ratio" for what reads best as a percentage, or
    none."""

    title: str
    meaning: str
    options: tuple[str, ...]
    unit: str = ""


_AT, _OVER = ("year", "colony"), ("year", "colony", "from_year")
_BIAS = "as estimated from the simulated photographs, minus the truth in that run."
_TARGET = "The target is `threshold` seals, or a `share` of capacity, or else the starting number."

KINDS = {
    "population": Kind("seals aged 1 and over", "Seals aged 1 and over, at the census.", _AT),
    "pups": Kind("pups born", "Pups born that year.", _AT),
    "females": Kind("females aged 1 and over", "Females aged 1 and over, at the census.", _AT),
    "males": Kind("males aged 1 and over", "Males aged 1 and over, at the census.", _AT),
    "growth": Kind(
        "yearly growth factor",
        "The yearly growth of the seals aged 1 and over, as a geometric mean: 1.05 is 5% a year.",
        _OVER,
    ),
    "leslie-growth": Kind(
        "growth factor when uncrowded",
        "The exact yearly growth factor at low density and without kills, from the Leslie matrix.",
        ("colony",),
    ),
    "risk": Kind(
        "risk",
        "The share of replicates in which the seals aged 1 and over fall that far at any census. A decline "
        "is from each replicate's own start.",
        (*_OVER, "threshold", "decline", "within"),
        "chance",
    ),
    "extinction": Kind("risk of extinction", "The share of replicates with no seals left.", _AT, "chance"),
    "one-sex-left": Kind(
        "risk of losing one or both sexes",
        "The share of replicates with no females or no males of any age, and so no future.",
        _AT,
        "chance",
    ),
    "recovery-time": Kind(
        "years to recovery",
        f"Years until the seals aged 1 and over, after their lowest point, reach a target. {_TARGET} A "
        "replicate that never does counts as a year more than the period.",
        (*_OVER, "threshold", "share"),
    ),
    "recovered": Kind(
        "chance of recovery",
        f"The share of replicates that reach a target after their lowest point. {_TARGET}",
        (*_OVER, "threshold", "share"),
        "chance",
    ),
    "capacity-share": Kind(
        "share of capacity",
        "Seals aged 1 and over, as a share of their number at capacity in the scenario as written.",
        _AT,
        "ratio",
    ),
    "impact-ratio": Kind(
        "ratio of impacted to unimpacted seals",
        "Seals aged 1 and over, as a share of those in the same replicate, with the same luck, run without "
        "the impact.",
        (*_AT, "unimpacted"),
        "ratio",
    ),
    "removed": Kind("seals removed a year", "Deaths from removals and the quota, as a yearly mean.", _OVER),
    "trait-mean": Kind("trait", "The mean of a trait over the living seals, pups included.", (*_AT, "trait")),
    "heterozygosity": Kind(
        "heterozygosity",
        "Expected heterozygosity among the year's pups, as a mean over loci.",
        (*_AT, "locus"),
    ),
    "allele-frequency": Kind(
        "allele frequency", "The frequency of one allele among the year's pups.", (*_AT, "locus", "allele")
    ),
    "theta": Kind(
        "FST between colonies",
        "Weir and Cockerham's theta between colonies, from the alleles of all the year's pups.",
        ("year", "locus"),
    ),
    "survival-bias": Kind("bias of estimated survival", f"Adult female survival {_BIAS}", ("sides",)),
    "movement-bias": Kind(
        "bias of estimated movement", f"The yearly chance of moving to another colony {_BIAS}", ("sides",)
    ),
    "abundance-bias": Kind(
        "bias of estimated abundance",
        f"Summer abundance {_BIAS} It is given as a share of the truth.",
        ("sides",),
    ),
}
Summary = Literal[tuple(KINDS)]  # type: ignore[valid-type]


class Output(Section):
    """A number taken from each run. A summary's bare name, such as "growth", will do for its defaults."""

    summary: Summary  # type: ignore[valid-type]
    """What is measured: one of the named summaries."""
    name: Name | None = None
    """What tables and figures call it, if not the summary's name and options."""
    year: Year | None = None
    """The year measured, or the end of the period. The default is the last year. In a list of outputs, a list
    of years gives one for each."""
    from_year: Year | None = None
    """The start of the period, for growth, risk, recovery and removals. The default is the first year."""
    colony: Name | None = None
    """One colony or region. The default is all together."""
    trait: Name | None = None
    """One of the scenario's traits. The default is the first."""
    locus: Name | None = None
    """One locus. The default is all loci, or the first for an allele's frequency."""
    allele: Count | None = None
    """The allele, by its number from 1 or its size. The default is the locus's first."""
    threshold: Count | None = None
    """For risk: the number aged 1 and over at or below which a run counts. The default is the scenario's
    `viability`, or else half the start. For recovery: the number to be reached."""
    decline: Annotated[float, Field(gt=0, le=1)] | None = None
    """For risk: a fall by this share of each replicate's own start, in place of `threshold`; 0.3 is 30%."""
    within: Annotated[int, Field(ge=1, le=100_000)] | None = None
    """For risk: the years within which a fall counts."""
    share: Annotated[float, Field(gt=0, le=10)] | None = None
    """For recovery: the share of capacity to be reached, in place of `threshold`. The default is the
    scenario's `viability.recovery`, or else the starting number."""
    unimpacted: Changes | None = None
    """For an impact ratio: the changes that take the impact away, as in `{ without = ["removals.bycatch"] }`.
    The default leaves out every removal, quota, disturbance and covariate mortality."""
    sides: Literal["left", "right", "both"] | None = None
    """For a photo-ID estimator: the side whose photographs it is given. The default is both."""
    if_undefined: float | None = None
    """The value to use where the summary has none, as for heterozygosity once no pups are born."""

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, content: Any) -> Any:
        content = {"summary": content} if isinstance(content, str) else content
        if isinstance(content, dict) and isinstance(content.get("summary"), str):
            return content | {"summary": content["summary"].strip().lower().replace("_", "-")}
        return content

    @property
    def kind(self) -> Kind:
        return KINDS[self.summary]

    @property
    def options(self) -> dict[str, Any]:
        return self.model_dump(exclude={"summary", "name", "if_undefined"}, exclude_none=True)

    @property
    def label(self) -> str:
        return self.name or (f"{self.summary} ({_listed(self.options)})" if self.options else self.summary)

    def risk(self, scenario: Scenario) -> Viability:
        """What counts as a fall: as given here, and otherwise as in the scenario."""
        given = self.model_dump(include={"threshold", "decline", "within"}, exclude_none=True)
        if given.keys() & {"threshold", "decline"}:
            return Viability(**given)
        return scenario.viability.model_copy(update=given | ({"within": self.within} if self.year else {}))

    def period(self, scenario: Scenario) -> tuple[int, int]:
        """The first and last years."""
        first = scenario.start_year if self.from_year is None else self.from_year
        return first, scenario.end_year if self.year is None else self.year

    def title(self, scenario: Scenario) -> str:
        """What a biologist would call it, to stand within a sentence."""
        if self.name:
            return self.name
        (first, last), words = self.period(scenario), self.kind.title
        if self.summary == "risk":
            words += f" of {fall_words(self.risk(scenario), last - first)}"
        elif "share" in self.kind.options and self.threshold is not None:
            words += f" to {self.threshold:,} seals"
        elif "share" in self.kind.options and (share := self.share or scenario.viability.recovery):
            words += f" to {100 * share:g}% of capacity"
        if self.summary == "trait-mean" and scenario.traits:
            words = f"{(self.trait or scenario.traits[0].name).replace('_', ' ')} among the living"
        words += f" of allele {self.allele}" * (self.allele is not None)
        words += "".join(f" at {place}" for place in (self.locus, self.colony) if place)
        words += f" from {year_words(first)}" * (self.from_year is not None)
        if "from_year" in self.kind.options:
            words += f" up to {year_words(last)}" * (self.year is not None and self.summary != "risk")
        elif "year" in self.kind.options:
            words += f" in {year_words(last)}"
        words += f" ({self.sides} sides)" * (self.sides is not None)
        if self.summary == "impact-ratio" and (spared := self.unimpacted or _usual_impacts(scenario)):
            words += f" (unimpacted: {_listed(spared)})"
        return words

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key in self.options:
            if key not in self.kind.options:
                raise Fault(f"does not apply to {self.summary}. Remove it", key)
        for key in ("decline", "share"):
            if self.threshold is not None and key in self.options:
                raise Fault(f"give either threshold or {key}, not both", key)
        return self


def _usual_impacts(scenario: Scenario) -> dict[str, list[str]]:
    names = [one.cause for one in scenario.removals] + [one.cause for one in scenario.covariate_mortality]
    names += [key for key in ("quota", "disturbances") if getattr(scenario, key)]
    return {"without": list(dict.fromkeys(names))} if names else {}


def _listed(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{key.replace('_', ' ')} {_listed(item)}" for key, item in value.items())
    return " and ".join(map(str, value)) if isinstance(value, list) else str(value)


def one_for_each_year(outputs: Any) -> Any:
    """An output whose `year` is a list stands for one output in each of those years."""
    if not isinstance(outputs, list):
        return outputs
    each = []
    for output in outputs:
        if isinstance(output, dict) and isinstance(output.get("year"), list) and output["year"]:
            name = output.get("name")
            each += [output | {"year": year, "name": name and f"{name} {year}"} for year in output["year"]]
        else:
            each.append(output)
    return each
