"""The study files of `haulout sweep` and `haulout sensitivity`."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from haulout.scenario.document import Count, Fault, Name, Section, Seed, Year

MAX_CASES = 1_000_000
MAX_RUNS = 20_000_000

Summary = Literal[
    "population",
    "pups",
    "females",
    "males",
    "growth",
    "leslie-growth",
    "risk",
    "heterozygosity",
    "allele-frequency",
    "theta",
    "survival-bias",
    "movement-bias",
    "abundance-bias",
]
_COUNTED = ("year", "colony")
_OPTIONS: dict[str, tuple[str, ...]] = {
    **dict.fromkeys(("population", "pups", "females", "males"), _COUNTED),
    "leslie-growth": ("colony",),
    "growth": (*_COUNTED, "from_year"),
    "risk": (*_COUNTED, "from_year", "threshold"),
    "heterozygosity": (*_COUNTED, "locus"),
    "allele-frequency": (*_COUNTED, "locus", "allele"),
    "theta": ("year", "locus"),
    "survival-bias": ("sides",),
    "movement-bias": ("sides",),
    "abundance-bias": ("sides",),
}


def dotted(table: Any, start: str = "") -> Any:
    """TOML reads survival.female = 0.9 as a table within a table. This joins such keys again."""
    if not isinstance(table, dict):
        return table
    flat: dict[str, Any] = {}
    for key, value in table.items():
        name = f'{start}"{key}"' if start and "." in key else f"{start}{key}"
        nested = isinstance(value, dict) and value and not {"distribution", "file"} & value.keys()
        flat |= dotted(value, f"{name}.") if nested else {name: value}
    return flat


def _given(value: Any) -> Any:
    if value is None:
        raise Fault("cannot be None. Give a value, or leave it out")
    return value


Setting = Annotated[Any, BeforeValidator(_given)]
Changes = Annotated[dict[str, Setting], BeforeValidator(dotted)]


class Parameter(Section):
    """A setting of the scenario that the study varies. Give either `values` or `range`."""

    key: Name
    """Its dotted key, such as "survival.female", "colonies.Orkney.pup_capacity" or "colonies.*.beta"."""
    name: Name | None = None
    """What tables and figures call it, if not its key."""
    values: Annotated[list[Setting], Field(min_length=1, max_length=MAX_CASES)] | None = None
    """The values to try: numbers, words or lists. In a random design each is equally likely."""
    range: Annotated[list[float], Field(min_length=2, max_length=2)] | None = None
    """The lowest and highest value. A setting that must be whole takes whole values."""
    steps: Annotated[int, Field(ge=2, le=MAX_CASES)] = 5
    """How many values a grid or one-at-a-time sweep takes from the range, its ends included."""
    scale: Literal["linear", "log"] = "linear"
    """Whether values are spread evenly over the range, or over its logarithm."""

    @property
    def label(self) -> str:
        return self.name or self.key

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.values is None) == (self.range is None):
            raise Fault("needs either values = [...] or range = [lowest, highest], and not both")
        if self.range and not 0 < self.range[1] - self.range[0] < math.inf:
            raise Fault("must be [lowest, highest], with the lowest first", "range")
        if self.range and self.scale == "log" and self.range[0] <= 0:
            raise Fault('must be above 0 when scale = "log"', "range")
        if self.values and (self.scale, self.steps) != ("linear", 5):
            raise Fault("steps and scale go with a range. Remove them, or give range in place of values")
        return self


class Output(Section):
    """A number taken from each run. A summary's bare name, such as "growth", will do for its defaults."""

    summary: Summary
    """What is measured: one of the named summaries."""
    name: Name | None = None
    """What tables and figures call it, if not the summary's name and options."""
    year: Year | None = None
    """The year measured, or the end of the period. The default is the last year."""
    from_year: Year | None = None
    """The start of the period, for growth and risk. The default is the first year."""
    colony: Name | None = None
    """One colony or region. The default is all together."""
    locus: Name | None = None
    """One locus. The default is all loci, or the first for an allele's frequency."""
    allele: Count | None = None
    """The allele, by its number from 1 or its size. The default is the locus's first."""
    threshold: Count | None = None
    """For risk: the number aged 1 and over at or below which a run counts; 0 is extinction. The default is
    the scenario's `viability.threshold`."""
    sides: Literal["left", "right", "both"] | None = None
    """For a photo-ID estimator: the side whose photographs it is given. The default is both."""
    if_undefined: float | None = None
    """The value to use where the summary has none, as for heterozygosity once no pups are born."""

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, content: Any) -> Any:
        return {"summary": content.strip().lower()} if isinstance(content, str) else content

    @property
    def options(self) -> dict[str, Any]:
        return self.model_dump(exclude={"summary", "name", "if_undefined"}, exclude_none=True)

    @property
    def label(self) -> str:
        options = ", ".join(f"{key.replace('_', ' ')} {value}" for key, value in self.options.items())
        return self.name or (f"{self.summary} ({options})" if options else self.summary)

    @model_validator(mode="after")
    def _check(self) -> Self:
        allowed = _OPTIONS.get(self.summary, ())
        for key in self.options:
            if key not in allowed:
                raise Fault(f"does not apply to {self.summary}. Remove it", key)
        return self


class OnScenario(Section):
    """What every study of a simulated scenario has."""

    name: Name | None = None
    """The study's name, and that of its output folder. The default is the file's name."""
    description: str = ""
    """The question that it asks."""
    scenario: Annotated[str, Field(min_length=1)]
    """The scenario to vary: a bundled name, or a path from this file's folder."""
    set: Changes = {}
    """Changes to the scenario that hold throughout, by dotted key."""
    seed: Seed | None = None
    """The seed of both the design and the runs. The default is the scenario's."""

    def decides(self, key: str) -> str | None:
        """If the study itself sets this key of the scenario in every run: why, and what to change."""
        return None


class Study(OnScenario):
    """What sweeps and sensitivity studies have in common."""

    parameters: Annotated[list[Parameter], Field(max_length=200)] = []
    """The settings to vary."""
    outputs: Annotated[list[Output], Field(max_length=200)] = []
    """What to measure in each run. The default is population and growth."""

    def decides(self, key: str) -> str | None:
        keys = [parameter.key for parameter in self.parameters]
        if key not in keys or getattr(self, "method", None) == "one-at-a-time":
            return None
        at = keys.index(key)
        wanted = "range" if self.parameters[at].range else "values"
        return f"the study varies it. Change parameters.{at + 1}.{wanted}, or take it out of the parameters"


class Sweep(Study):
    """A scenario, run at each of a list of cases."""

    kind: Literal["sweep"] = "sweep"
    """The command that runs this file."""
    method: Literal["grid", "one-at-a-time", "latin-hypercube", "table"] | None = None
    """How cases are chosen. The default is "table" if there are `cases`, and otherwise "grid"."""
    samples: Annotated[int, Field(ge=2, le=MAX_CASES)] | None = None
    """The number of cases in a Latin hypercube."""
    cases: Annotated[list[Changes], Field(min_length=1)] | Annotated[str, Field(min_length=1)] | None = None
    """For a table: a CSV file or workbook whose headings are dotted keys, or [[cases]] in this file. The
    key `name` labels a case. A setting that is left out keeps the scenario's value."""
    replicates: Annotated[int, Field(ge=1, le=MAX_RUNS)] | None = None
    """Runs of each case. The default is the scenario's."""

    @property
    def design(self) -> str:
        return self.method or ("table" if self.cases else "grid")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.design == "table" and not self.cases:
            raise Fault("a table needs cases: the name of a CSV file, or [[cases]]", "method")
        if isinstance(self.cases, list) and not any(case.keys() - {"name"} for case in self.cases):
            raise Fault(
                "none of them changes anything. Give one a setting, as survival.female = 0.9", "cases"
            )
        if self.design == "table" and self.parameters:
            raise Fault("cannot go with a table of cases. Keep one or the other", "parameters")
        if self.design != "table" and self.cases:
            raise Fault('go with method = "table". Remove them, or change the method', "cases")
        if self.design != "table" and not self.parameters:
            raise Fault("there is nothing to vary. Add [[parameters]], each with a key and values, or cases")
        if (self.design == "latin-hypercube") != (self.samples is not None):
            raise Fault('must be given with method = "latin-hypercube", and only then', "samples")
        return self


class Sensitivity(Study):
    """Which parameters matter most to an output, over the whole of their ranges."""

    kind: Literal["sensitivity"] = "sensitivity"
    """The command that runs this file."""
    method: Literal["sobol", "morris"] = "sobol"
    """Sobol shares the variance among the parameters. Morris only ranks them, in far fewer runs."""
    samples: Annotated[int, Field(ge=2, le=MAX_CASES)] | None = None
    """Rows of the Sobol design (best a power of two; default 256), or Morris trajectories (default 20)."""
    levels: Annotated[int, Field(ge=2, le=100, multiple_of=2)] = 4
    """For Morris: the evenly spaced values that each parameter can take."""
    replicates: Annotated[int, Field(ge=1, le=MAX_RUNS)] = 1
    """Runs averaged at each point. More of them lessen simulation noise."""

    @property
    def rows(self) -> int:
        return self.samples or (256 if self.method == "sobol" else 20)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.parameters:
            raise Fault("there is nothing to vary. Add [[parameters]], each with a key and a range")
        for position, parameter in enumerate(self.parameters):
            if parameter.values and len(parameter.values) < 2:
                raise Fault("needs at least two values to vary between", "parameters", position, "values")
        return self
