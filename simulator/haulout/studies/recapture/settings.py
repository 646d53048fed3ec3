"""The settings of a capture-recapture analysis: the keys of its study file, and the command's options."""

import itertools
import math
import re
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from haulout.scenario.bundled import FOLDER
from haulout.scenario.document import Document, Fault, Name, Section, Seed, read_document
from haulout.scenario.table_keys import TableKeys
from sealstats.formats.text import PathLike

MAX_MODELS = 200
RATES = (
    "survival",
    "recapture",
    "movement",
    "absence",
    "returning",
    "recovery",
    "certainty",
    "mixture_share",
)
VISIT_DAYS = {"day": 1, "week": 7, "fortnight": 14, "month": 30, "trip": None}

Formulas = dict[str, Any]
"""One model: a formula or number for each of the `RATES` that it has, and what it has to `fix`."""


def _listed(value: Any) -> Any:
    return (
        [str(item) if isinstance(item, Path) else item for item in value]
        if isinstance(value, list | tuple)
        else _listed([value])
    )


def _split(value: Any) -> Any:
    return [word.strip() for word in value.split(",")] if isinstance(value, str) else _listed(value)


def _names(value: Any) -> Any:
    return [str(name) for name in _split(value)]


def _visits(value: Any) -> Any:
    word = value.strip().lower().removesuffix("s").replace("date", "day") if isinstance(value, str) else ""
    return word if word.isalpha() else _split(value)


def _text(value: Any) -> Any:
    return str(value) if isinstance(value, int | Path) else value


Rate = float | Annotated[str, Field(max_length=500)]
Rates = Annotated[list[Rate], BeforeValidator(_listed), Field(min_length=1)]
Names = Annotated[list[Name], BeforeValidator(_names)]
Texts = Annotated[list[str], BeforeValidator(_listed)]
Code = Annotated[str | None, BeforeValidator(_text)]


class NamedModel(Section):
    """One model of a set. A rate that it leaves out is the study's."""

    name: Name
    """Its name in the tables."""
    survival: Rate | None = None
    """A formula or a fixed value."""
    recapture: Rate | None = None
    """A formula or a fixed value."""
    movement: Rate | None = None
    """A formula or a fixed value."""
    absence: Rate | None = None
    """A formula or a fixed value."""
    returning: Rate | None = None
    """A formula, a fixed value or "random"."""
    recovery: Rate | None = None
    """A formula or a fixed value."""
    certainty: Rate | None = None
    """A formula or a fixed value."""
    mixture_share: Rate | None = None
    """A formula or a fixed value."""
    fix: Texts = []
    """Single rates to hold at a value, as well as the study's."""


class RecaptureStudy(TableKeys):
    """Capture-recapture models, and the data to fit them to."""

    kind: Literal["recapture"] = "recapture"
    """The command that runs this file."""
    name: Name = "recapture"
    """The study's name, and that of its output folder."""
    description: str = ""
    """What the study is for."""
    data: str
    """A data or results file, or the thesis's m-arrays: "harrison-2006-left" or "harrison-2006-right"."""
    survival: Rates = ["~1"]
    """Formulas or fixed values for yearly survival. Every combination of the rates is fitted."""
    recapture: Rates = ["~1"]
    """Formulas or fixed values for the chance of being seen."""
    movement: Rates = ["~1"]
    """Formulas or fixed values for the chance of moving to each other site."""
    absence: Annotated[list[Rate], BeforeValidator(_listed)] = []
    """Formulas or fixed values for the chance that an animal that is there stays away next season."""
    returning: Rate | None = None
    """With `absence`: the chance that one that is away comes back ("~1"), or "random" for no memory."""
    recovery: Rate | None = None
    """The chance that a dead animal is found. Giving it makes a catalogue's carcasses count."""
    certainty: Rate | None = None
    """The chance that a seen animal's site or state is known. It is "~site" if some are unknown."""
    mixture_share: Rate | None = None
    """With `mixture` in a formula: the share of new animals in the class with the lower rate ("~1")."""
    fix: Texts = []
    """Single rates to hold at a value, as "movement from B to A = 0" or "recapture in 2003 = 1"."""
    choose: bool = False
    """Add the usual effects to the model in turn, say which the data support, and report the best."""
    criterion: Literal["qaic", "aicc"] | None = None
    """What ranks and weights the models: by default "qaic", and with `choose`, "aicc"."""
    abundance: bool = False
    """Estimate the number of animals in each season, and in all."""
    unmarked: Annotated[float, Field(ge=0, lt=1)] | str | None = None
    """For `abundance`: the share that cannot be recognised, as 0.3, or as a count such as "120/400"."""
    unmarked_se: Annotated[float, Field(ge=0, lt=1)] | None = None
    """The standard error of that share. A count brings its own."""
    counts: Annotated[str | None, BeforeValidator(_text)] = None
    """For `abundance`: a table of yearly pup counts, to add to the evidence on the trend in numbers."""
    count_cv: Annotated[float, Field(gt=0, lt=1)] | None = None
    """The CV of one colony's count. By default it is the table's own, or else 0.1."""
    count_sites: Names = []
    """The colonies of that table to add up. By default, all."""
    counts_sheet: str | None = None
    """Its sheet, in a workbook that has several."""
    trend_since: float | None = None
    """For `abundance`: the first year of the trend. By default, the first season with sightings."""
    visits: Annotated[
        Literal["day", "week", "fortnight", "month", "trip"] | list[Annotated[int, Field(ge=1, le=10_000)]],
        BeforeValidator(_visits),
    ] = []
    """The robust design. For histories, the number of visits in each season; for sightings, what one is."""
    unknown_age: Annotated[float, Field(ge=0, le=200)] | None = None
    """For `age` in a formula: the age at first sighting of animals whose birth is not known."""
    models: list[NamedModel] = []
    """Named models, in place of every combination."""
    link: Literal["multinomial", "logit"] = "multinomial"
    """The link for movement: "multinomial" as in MARK, or "logit" for each move alone as in the thesis."""
    covariates: Texts = []
    """Tables of covariates by year, site, pair of sites or group."""
    c_hat: Annotated[float, Field(ge=1, le=1000)] | Literal["estimate"] = 1.0
    """The variance inflation factor, or "estimate" to take it from the goodness-of-fit tests."""
    starts: Annotated[int, Field(ge=1, le=1000)] | None = None
    """How many starting points the search is run from. By default, until several agree on the best peak."""
    seed: Seed = 1
    """The seed for those starting points, and for the limits of summer abundance."""
    side: Literal["left", "right", "both", "pooled", "either"] | None = None
    """For a photo-ID catalogue: one side (by default the left), "both" for the joint estimator, "pooled"
    for each side as an animal, or "either" if animals are known whichever side is seen."""
    miss_rate: Annotated[float, Field(ge=0, lt=1)] | Literal["estimate"] | None = None
    """For the joint estimator: the chance that two photographs of a side fail to match, or "estimate"."""
    miss_sd: Annotated[float, Field(ge=0, lt=0.5)] | Literal["estimate"] | None = None
    """The standard deviation of the miss rate between seals, or "estimate"."""
    miss_by: str | None = None
    """A column, such as a class of markings, for each of whose values a miss rate is estimated."""
    replicate: Annotated[int, Field(ge=1)] | None = None
    """For a results file: the one replicate to analyse. By default all are, and the first is shown."""
    years: Annotated[list[float], BeforeValidator(_split)] = []
    """For histories: the year of each occasion."""
    intervals: Annotated[list[Annotated[float, Field(ge=0)]], BeforeValidator(_split)] = []
    """For histories: the time between each occasion and the next, in place of `years`; 0 within a season."""
    sites: Names = []
    """For histories: names for the sites, in the order of their codes."""
    groups: Names = []
    """For MARK files: a name for each column of counts."""
    individual_covariates: Names = []
    """For MARK files: a name for each column after the counts."""
    codes: Literal["sites", "sides", "live-dead"] | None = None
    """For histories: whether the codes are sites, multimark's sides or MARK's live-dead pairs."""
    unknown_state: Code = None
    """The code, or label, of a sighting whose site or state is not known."""
    dead_code: Code = None
    """For histories: the code of an animal found dead since the occasion before."""
    unsampled: Names = []
    """When nobody looked: a year, as "2003", or a site and year, as "Donna Nook:2003"."""
    peaks: dict[str, str] = {}
    """For dated sightings: the peak of pupping at each site, as { "Isle of May" = "28 October" }."""
    season_start: Annotated[int, Field(ge=1, le=12)] | None = None
    """For dated sightings: the month in which a season starts. By default it is found from the dates."""
    day_first: bool | None = None
    """Whether 01/02/2024 is in February. Needed only if no date in the file settles it."""
    sheet: str | None = None
    """The sheet of a workbook."""
    encoding: str | None = None
    """The text encoding, if it is not detected."""
    summer: bool = False
    """Estimate abundance from summer haul-outs (Hiby and others 2007), in place of fitting rates."""
    mark_survival: Annotated[float, Field(gt=0, le=1)] | None = None
    """For `summer`: the yearly survival of marks. By default it is estimated."""
    selection: Annotated[float, Field(gt=0, le=1000)] | None = None
    """For `summer`: the selection factor Q. By default it is estimated for results, and otherwise 1."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.years and self.intervals:
            raise Fault("give years or intervals, not both", "intervals")
        if self.has_misses and self.side not in (None, "both"):
            key = next(key for key in ("miss_rate", "miss_sd", "miss_by") if getattr(self, key) is not None)
            raise Fault('is for the joint estimator. Leave out the side, or make it "both"', key)
        if self.miss_by and self.miss_rate not in (None, "estimate"):
            raise Fault("estimates a miss rate for each class. Leave out the miss rate", "miss_by")
        sizes = [len(self.survival), len(self.recapture), len(self.movement), len(self.absence) or 1]
        if math.prod(sizes) * max(len(self.models), 1) > MAX_MODELS:
            raise Fault(f"makes over {MAX_MODELS} models, which is the limit. List fewer", "survival")
        if self.returning is not None and not any("absence" in rates for _, rates in self.candidates()):
            raise Fault('is for a model with temporary absence. Add --absence "~1"', "returning")
        if self.unmarked is None and self.unmarked_se is not None:
            raise Fault("is the error of a share that is not given. Add --unmarked", "unmarked_se")
        for key in ("unmarked", "counts", "trend_since"):
            if getattr(self, key) is not None and not self.abundance:
                raise Fault("is for estimates of numbers. Add --abundance", key)
        for key in ("count_cv", "count_sites", "counts_sheet"):
            if getattr(self, key) and not self.counts:
                raise Fault("is for a table of pup counts. Add --counts", key)
        self.unmarked_share()
        for key in ("sites", "groups", "individual_covariates", "count_sites"):
            if len(set(names := getattr(self, key))) < len(names):
                raise Fault("has a name twice. Give each its own", key)
        return self

    @property
    def has_misses(self) -> bool:
        return any(given is not None for given in (self.miss_rate, self.miss_sd, self.miss_by))

    def unmarked_share(self) -> tuple[float, float]:
        """The share, and its standard error."""
        if not isinstance(self.unmarked, str):
            return self.unmarked or 0.0, self.unmarked_se or 0.0
        if count := re.fullmatch(r"\s*(\d{1,9})\s*(?:/|of|in)\s*([1-9]\d{0,8})\s*", self.unmarked):
            share, scored = int(count[1]) / int(count[2]), float(count[2])
        elif number := re.fullmatch(r"\s*(\d*[.,]?\d+)\s*(%?)\s*", self.unmarked):
            share, scored = float(number[1].replace(",", ".")) / (100 if number[2] else 1), math.inf
        if not (count or number) or share >= 1:
            raise Fault("should be a share below 1, as 0.3, or unmarked out of all, as 120/400", "unmarked")
        return share, self.unmarked_se or math.sqrt(share * (1 - share) / scored)

    def candidates(self) -> list[tuple[str | None, Formulas]]:
        """Each model's name, if it has one, and its rates."""
        found = []
        named: list[NamedModel | None] = [*self.models] or [None]
        for model in named:
            own = {rate: getattr(model, rate, None) for rate in RATES}
            given = {rate: getattr(self, rate) if value is None else value for rate, value in own.items()}
            choices = {rate: _listed(value) for rate, value in given.items() if value not in (None, [])}
            for values in itertools.product(*choices.values()):
                rates = dict(zip(choices, values, strict=True))
                varied = [f"{rate} {value}" for rate, value in rates.items() if len(choices[rate]) > 1]
                name = ", ".join([model.name, *varied]) if model else None
                found.append((name, rates | {"fix": self.fix + (model.fix if model else [])}))
        return found


def is_study(source: PathLike) -> bool:
    path = Path(source)
    return path.suffix.lower() == ".toml" or (not path.exists() and (FOLDER / f"{source}.toml").is_file())


def load_settings(source: PathLike, changes: dict[str, Any]) -> RecaptureStudy:
    """The settings for a study file or a data file, with every path made relative to the working folder."""
    if is_study(source):
        document = read_document(source)
        if "kind" not in document.content and "colonies" in document.content:
            document.content["kind"] = "run"
        document.expect("recapture")
        content = document.content
        content.setdefault("name", Path(source).stem)
        if isinstance(data := content.get("data"), str) and not data.startswith("harrison-2006-"):
            content["data"] = str(document.folder / data)
        if isinstance(content.get("counts"), str):
            content["counts"] = str(document.folder / content["counts"])
        content["covariates"] = [
            str(document.folder / str(path)) for path in _listed(content.get("covariates", []))
        ]
    else:
        path = Path(source).absolute()
        name = path.parent.name if path.name == "results.h5" else path.stem
        document = Document({"data": str(source), "name": f"{name[:150]}-recapture"}, str(source))
    models = document.content.get("models")
    # A rate given by the caller would have no effect on models that set their own, so they make way.
    if isinstance(models, list) and any(
        rate in changes and rate in m for m in models if isinstance(m, dict) for rate in RATES
    ):
        del document.content["models"]
    document.override(changes)
    return document.validate(RecaptureStudy)
