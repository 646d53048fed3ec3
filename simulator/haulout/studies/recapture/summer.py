"""Abundance from summer haul-outs, for field sightings or a simulated survey."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from haulout.results.reading import Results
from haulout.runner.progress import progress
from haulout.studies.recapture.settings import RATES, RecaptureStudy
from haulout.studies.recapture.truth import against_truth
from haulout.studies.recapture.wording import readable
from haulout.studies.result import Shown, StudyResult
from sealstats.errors import InputError
from sealstats.formats.captures import Captures
from sealstats.recapture.sightings import Sightings
from sealstats.recapture.summer import Abundance, selection_cv, selection_factor, stratified_abundance

_DAYS_TO_MIX = (
    14  # Hiby et al. kept trips this far apart, so that a seal's area depends only on its preferences
)
_RATE_KEYS = {*RATES, "models", "side", "miss_rate", "miss_sd", "miss_by", "c_hat", "covariates", "fix"}
_RATE_KEYS |= {"choose", "visits", "unmarked", "unknown_age", "criterion"}


@dataclass(frozen=True, eq=False)
class SummerResult(StudyResult):
    """`estimates` has the total and each area's number in the last year, and what they rest on."""

    command = "recapture"

    study: RecaptureStudy
    animals: int
    areas: Sequence[str]
    abundance: Abundance
    estimates: pd.DataFrame
    replicate: int | None = None
    replicates: pd.DataFrame | None = None
    performance: pd.DataFrame | None = None
    warnings: list[str] = field(default_factory=list)

    @property
    def name(self) -> str:
        return self.study.name

    @property
    def source(self) -> str:
        return self.study.data

    @property
    def finding(self) -> str:
        found = self.abundance
        upper = f"to {found.upper:,.0f}" if np.isfinite(found.upper) else "upwards"
        return (
            f"About {found.total:,.0f} seals used the haul-outs in {found.year} (95% interval "
            f"{found.lower:,.0f} {upper}), taking the yearly survival of marks as {found.survival:.3f} "
            f"and the selection factor as {found.selection:.2f}."
            + f" This is replicate {self.replicate}."
            * (self.replicate is not None)
        )

    def to_json(self) -> dict[str, Any]:
        names = ("source", "finding", "animals", "areas", "estimates", "replicate", "performance", "warnings")
        return {name: getattr(self, name) for name in names} | {"year": self.abundance.year}

    summary = to_json

    def to_tables(self) -> dict[str, pd.DataFrame | None]:
        names = ("estimates", "performance", "replicates")
        return {f"recapture-{name}": getattr(self, name) for name in names}

    def to_text(self) -> list[str | Shown]:
        shown = {"Estimates, with 95% intervals": self.estimates, "Over the replicates": self.performance}
        return [Shown(title, readable(table)) for title, table in shown.items() if table is not None]


def field_summer(study: RecaptureStudy, data: Captures) -> SummerResult:
    _check(study)
    if not isinstance(data, Sightings) or (data.trip is None and np.isnan(data.day).any()):
        raise InputError(
            f"{study.data}: --summer needs sightings with a column headed date or trip, and one headed area."
        )
    try:
        found = stratified_abundance(
            data.animal,
            data.layout.times[data.occasion],
            data.day if data.trip is None else data.trip,
            data.site,
            0 if data.side is None else data.side,
            linked=data.linked,
            survival=study.mark_survival,
            selection=study.selection or 1,
            gap=_DAYS_TO_MIX if data.trip is None else 1,
            seed=study.seed,
        )
    except InputError as error:
        raise InputError(f"{study.data}: {error}") from None
    notes = ["With no --selection, this counts only seals marked well enough to be photographed."] * (
        not study.selection
    )
    areas = data.layout.sites
    return SummerResult(
        study, len(np.unique(data.animal)), areas, found, _table(found, areas), warnings=_warn(found, notes)
    )


def simulated_summer(study: RecaptureStudy, results: Results, replicates: list[int]) -> SummerResult:
    _check(study)
    animals, areas, found, shown = _replicate(study, results, replicates[0])
    tables, failures = [shown.assign(replicate=replicates[0])], []
    with progress("Replicates", len(replicates) - 1) as advance:
        for replicate in replicates[1:]:
            try:
                tables.append(_replicate(study, results, replicate)[3].assign(replicate=replicate))
            except InputError as error:
                failures.append(str(error))
            advance(1)
    every = pd.concat(tables, ignore_index=True)
    notes = (
        [f"{len(failures)} replicates gave no estimate, and are left out. For {failures[0]}"]
        if failures
        else []
    )
    scores = (
        against_truth(every.assign(note=np.where(every["lower"].isna(), "fixed", "")))
        if len(replicates) > 1
        else None
    )
    return SummerResult(
        study, animals, areas, found, shown, replicates[0], every, scores, _warn(found, notes)
    )


def _replicate(
    study: RecaptureStudy, results: Results, replicate: int
) -> tuple[int, list[str], Abundance, pd.DataFrame]:
    seen, scored, seals, marks = (
        results.columns(path, replicate)
        for path in (
            "observed/summer_sightings",
            "observed/summer_markings",
            "truth/summer_abundance",
            "truth/summer_marks",
        )
    )
    assert results.scenario.summer_photo_id is not None
    names = results.scenario.summer_photo_id.area_names
    visited, area = np.unique(seen["area"], return_inverse=True)
    try:
        if not len(area):
            raise InputError(
                "there are no summer sightings. Add summer_photo_id.effort within the years of the run."
            )
        last = seen["year"] == seen["year"].max()
        classes = (
            np.bincount(scored["marking"], scored["seals"], 3),
            *(np.bincount(m, minlength=3) for m in (seen["marking"], seen["marking"][last])),
        )
        found = stratified_abundance(
            seen["animal"],
            seen["year"],
            seen["trip"],
            area,
            seen["side"],
            linked=seen["linked"],
            survival=study.mark_survival,
            selection=study.selection or selection_factor(*classes),
            selection_cv=0 if study.selection else selection_cv(*classes),
            seed=study.seed,
        )
    except InputError as error:
        raise InputError(f"{study.data}, replicate {replicate}: {error}") from None
    local = seals["seals"][seals["year"] == found.year]
    survival = marks["survival"].mean() if len(marks["survival"]) else np.nan
    areas = [names[at] for at in visited]
    table = _table(found, areas).assign(truth=[local.sum(), *local[visited], survival, np.nan])
    return len(np.unique(seen["animal"])), areas, found, table


def _check(study: RecaptureStudy) -> None:
    if unused := _RATE_KEYS & study.model_dump(exclude_defaults=True).keys():
        option = min(unused).replace("_", "-")
        raise InputError(
            f"{study.data}: --{option} has no part in estimating summer abundance. Leave it out."
        )


def _table(found: Abundance, areas: Sequence[str]) -> pd.DataFrame:
    rows = [("abundance", "all areas", found.total, found.lower, found.upper)]
    rows += [
        ("abundance", *row)
        for row in zip(areas, found.local, found.local_lower, found.local_upper, strict=True)
    ]
    rows += [
        ("mark_survival", "", found.survival, np.nan, np.nan),
        ("selection", "", found.selection, np.nan, np.nan),
    ]
    return pd.DataFrame(rows, columns=["parameter", "site", "estimate", "lower", "upper"])


def _warn(found: Abundance, notes: list[str]) -> list[str]:
    if (found.local <= 0).any():
        notes = [
            *notes,
            "An area's estimate is below 0: too few recaptures tell it from its neighbours. Merge them.",
        ]
    return notes
