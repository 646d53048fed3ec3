"""The settings of a capture-recapture analysis: the keys of its study file, and the command's options."""

import itertools
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from haulout.scenario.bundled import FOLDER
from haulout.scenario.document import Document, Fault, Name, Positive, Section, Seed, read_document
from haulout.scenario.keys import Overrides, parse_overrides
from sealstats.formats.text import PathLike

MAX_MODELS = 200
_RATES = ("survival", "recapture", "movement")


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


Rate = float | Annotated[str, Field(max_length=500)]
Rates = Annotated[list[Rate], BeforeValidator(_listed), Field(min_length=1)]
Names = Annotated[list[Name], BeforeValidator(_names)]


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


class RecaptureStudy(Section):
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
    """Formulas or fixed values for yearly survival. Every combination of the three rates is fitted."""
    recapture: Rates = ["~1"]
    """Formulas or fixed values for the chance of being seen."""
    movement: Rates = ["~1"]
    """Formulas or fixed values for the chance of moving to each other site."""
    models: list[NamedModel] = []
    """Named models, in place of every combination."""
    link: Literal["multinomial", "logit"] = "multinomial"
    """The link for movement: "multinomial" as in MARK, or "logit" for each move alone as in the thesis."""
    covariates: Annotated[list[str], BeforeValidator(_listed)] = []
    """Tables of covariates by year, site, pair of sites or group."""
    c_hat: Annotated[float, Field(ge=1, le=1000)] | Literal["estimate"] = 1.0
    """The variance inflation factor, or "estimate" to take it from the goodness-of-fit tests."""
    starts: Annotated[int, Field(ge=1, le=1000)] = 5
    """How many starting points the search is run from."""
    seed: Seed = 1
    """The seed for those starting points, and for the limits of summer abundance."""
    side: Literal["left", "right", "both", "either"] | None = None
    """For a photo-ID catalogue: one side (by default the left), "both" for the joint estimator, or "either"
    if animals are known whichever side is seen."""
    miss_rate: Annotated[float, Field(ge=0, lt=1)] | Literal["estimate"] | None = None
    """For the joint estimator: the chance that two photographs of a side fail to match, or "estimate"."""
    replicate: Annotated[int, Field(ge=1)] | None = None
    """For a results file: the one replicate to analyse. By default all are, and the first is shown."""
    years: Annotated[list[float], BeforeValidator(_split)] = []
    """For histories: the year of each occasion."""
    intervals: Annotated[list[Positive], BeforeValidator(_split)] = []
    """For histories: the time between each occasion and the next, in place of `years`."""
    sites: Names = []
    """For histories: names for the sites, in the order of their codes."""
    groups: Names = []
    """For MARK files: a name for each column of counts."""
    individual_covariates: Names = []
    """For MARK files: a name for each column after the counts."""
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
        if self.miss_rate is not None and self.side not in (None, "both"):
            raise Fault('is for the joint estimator. Leave out the side, or make it "both"', "miss_rate")
        if (
            len(self.survival) * len(self.recapture) * len(self.movement) * max(len(self.models), 1)
            > MAX_MODELS
        ):
            raise Fault(f"makes over {MAX_MODELS} models, which is the limit. List fewer", "survival")
        for key in ("sites", "groups", "individual_covariates"):
            if len(set(names := getattr(self, key))) < len(names):
                raise Fault("has a name twice. Give each its own", key)
        return self

    def candidates(self) -> list[tuple[str | None, dict[str, Any]]]:
        """Each model's name, if it has one, and its three rates."""
        found = []
        named: list[NamedModel | None] = [*self.models] or [None]
        for model in named:
            own = {rate: getattr(model, rate, None) for rate in _RATES}
            choices = [getattr(self, rate) if given is None else [given] for rate, given in own.items()]
            for rates in itertools.product(*choices):
                varied = [f"{r} {v}" for r, v, c in zip(_RATES, rates, choices, strict=True) if len(c) > 1]
                found.append(
                    (
                        ", ".join([model.name, *varied]) if model else None,
                        dict(zip(_RATES, rates, strict=True)),
                    )
                )
        return found


def is_study(source: PathLike) -> bool:
    path = Path(source)
    return path.suffix.lower() == ".toml" or (not path.exists() and (FOLDER / f"{source}.toml").is_file())


def load_settings(source: PathLike, overrides: Overrides, given: dict[str, Any]) -> RecaptureStudy:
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
        content["covariates"] = [
            str(document.folder / str(path)) for path in _listed(content.get("covariates", []))
        ]
    else:
        path = Path(source).absolute()
        name = path.parent.name if path.name == "results.h5" else path.stem
        document = Document({"data": str(source), "name": f"{name[:150]}-recapture"}, str(source))
    changes = parse_overrides(overrides) | {key: value for key, value in given.items() if value is not None}
    models = document.content.get("models")
    # A rate given by the caller would have no effect on models that set their own, so they make way.
    if isinstance(models, list) and any(
        rate in changes and rate in m for m in models if isinstance(m, dict) for rate in _RATES
    ):
        del document.content["models"]
    document.override(changes)
    return document.validate(RecaptureStudy)
