"""A team's own sightings, in the terms of a scenario: its effort, its dates and its sides."""

import datetime
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from haulout.scenario.breeding_season import Season
from haulout.studies.design.settings import DesignStudy
from sealstats.errors import InputError
from sealstats.formats.captures import read_captures
from sealstats.formats.cells import fold
from sealstats.recapture.sightings import Sightings

_MULTIPLES = (0.5, 1, 1.5, 2, 3)  # of its own photographs a season, as the default choices
_MINOR = 0.1  # of the busiest colony's photographs; a colony with fewer may be left out
_HALF_SEASON = 60  # days
_MALE = ("m", "male", "males", "bull")
_EACH_SIGHTING = ("animal", "occasion", "site", "group", "photographs", "linked", "day", "side", "trip")


@contextmanager
def reading_of(key: str) -> Iterator[None]:
    """Read one of the study's two tables. Each has its own key for its sheet."""
    try:
        yield
    except InputError as error:
        if "with --sheet" not in str(error):
            raise
        raise InputError(str(error).replace("with --sheet", f"with {key}_sheet in the study")) from None


@dataclass(frozen=True)
class Catalogue:
    """The sightings of females at the colonies. `males` counts the sightings that were left out."""

    source: str
    sightings: Sightings
    males: int = 0

    @classmethod
    def read(cls, study: DesignStudy, folder: Path) -> "Catalogue":
        path = folder / (study.catalogue or "")
        with reading_of("catalogue"):
            found = read_captures(
                path,
                sheet=study.catalogue_sheet,
                encoding=study.encoding,
                season_start=study.season_start,
                day_first=study.day_first,
            )
        if not isinstance(found, Sightings):
            raise InputError(
                f"{path}: holds capture histories, which do not show the effort. Give the sightings "
                "themselves, a row each, with the animal and the date or year."
            )
        if (found.layout.times % 1).any():
            raise InputError(f"{path}: its occasions are not years. Give each sighting's date or year.")
        male = _is_male(found)
        if male.all():
            raise InputError(f"{path}: has no females. For males, give a scenario with [summer_photo_id].")
        columns = {name: getattr(found, name) for name in _EACH_SIGHTING}
        kept: dict[str, Any] = {name: column[~male] for name, column in columns.items() if column is not None}
        layout = found.layout.changed(groups=("all",), traits={})
        kept |= {"layout": layout, "group": 0 * kept["group"], "covariates": {}, "lines": None}
        return cls(path.name, replace(found, **kept), int(male.sum()))

    @property
    def colonies(self) -> list[str]:
        return list(self.sightings.layout.sites)

    @cached_property
    def photographs(self) -> np.ndarray:
        """By occasion and colony."""
        found, taken = self.sightings, np.zeros(self.sightings.layout.sampled.shape, int)
        np.add.at(taken, (found.occasion, found.site), found.photographs)
        return taken

    @property
    def different_sides(self) -> np.ndarray:
        found = self.sightings
        side = 0 * found.site if found.side is None else found.side
        return different_sides(found.animal, side, found.occasion, found.site, len(self.colonies))

    @property
    def years(self) -> list[int]:
        return [int(year) for year in self.sightings.layout.times[self.photographs.any(axis=1)]]

    @property
    def sides(self) -> str:
        """Sightings with no side are as good as those of one."""
        sides = self.sightings.sides
        return "both" if len(sides) == 2 else [*sides, "left"][0]

    @property
    def field_links(self) -> float:
        pairs = self.sightings.linked.sum() / 2 if self.sides == "both" else 0
        return round(min(float(pairs / (self.sightings.photographs.sum() - pairs)), 1), 3)

    @cached_property
    def _days(self) -> np.ndarray:
        """Of each sighting: the day of its year, from 1, running on past the year's end. NaN if unknown."""
        found = self.sightings
        if not found.season_start:
            return np.full(len(found.day), math.nan)
        days = found.day + datetime.date(2001, found.season_start, 1).timetuple().tm_yday
        # A scenario's calendar has no 29 February.
        crosses = found.season_start > 2
        leap = (found.layout.times[found.occasion] + crosses) % 4 == 0
        return days - (leap & (days > 59 + 365 * crosses))

    @cached_property
    def season(self) -> Season | None:
        """Attendance peaks at each colony on the mean day of its sightings, and spreads at least as widely
        as they do. The median would be one of the days visited, however far apart those were."""
        dated, default = ~np.isnan(self._days), Season()
        if not dated.any():
            return None
        peaks, spreads = {}, {}
        for site, name in enumerate(self.colonies):
            here = dated & (self.sightings.site == site)
            days = self._days[here if here.any() else dated]
            near = np.abs(days - np.quantile(days, 0.5, method="nearest")) <= _HALF_SEASON
            peaks[name] = round(float(days[near].mean()))
            spreads[name] = math.sqrt(max(days.var() - default.stay_mean**2 / 12, default.birth_sd**2))
        start, curves = min(peaks.values()) - default.peak(), []
        for name, peak in peaks.items():
            mean, sd = default.birth_mean + peak - min(peaks.values()), round(min(spreads[name], 30), 1)
            mean += peak - start - Season(birth_mean=min(mean, 330), birth_sd=sd).peak()
            curves.append({"name": name, "birth_mean": round(min(mean, 330), 1), "birth_sd": sd})
        return Season.model_validate({"start": Season(start="1 January").date(start - 1), "colonies": curves})

    @property
    def out_of_season(self) -> float:
        """The share of the dated sightings that are far from their colony's middle day."""
        dated = pd.Series(self._days).dropna()
        middle = dated.groupby(self.sightings.site[dated.index]).transform("median")
        return float(((dated - middle).abs() > _HALF_SEASON).mean()) if len(dated) else 0

    @cached_property
    def visits(self) -> dict[tuple[int, int], np.ndarray]:
        """The days of the year with sightings, by occasion and colony."""
        found, dated = self.sightings, ~np.isnan(self._days)
        return {
            (when, where): np.unique(self._days[dated & (found.occasion == when) & (found.site == where)])
            for when, where in np.argwhere(self.photographs).tolist()
        }

    def days_a_season(self, colony: int) -> int:
        return round(np.mean([len(days) for (_, where), days in self.visits.items() if where == colony]))

    @property
    def most_a_visit(self) -> int | None:
        found, dated = self.sightings, ~np.isnan(self._days)
        visits = np.column_stack([found.occasion, found.site, self._days])[dated]
        if not len(visits):
            return None
        at = np.unique(visits, axis=0, return_inverse=True)[1].ravel()
        return int(np.bincount(at, found.photographs[dated]).max())

    def effort(self, season: Season | None, names: list[str]) -> list[dict[str, Any]]:
        """As `photo_id.effort`, with the colonies under these names. Stray dates move into the season."""
        entries, calendar = [], Season(start="1 January")
        for (when, where), days in self.visits.items():
            entry = {"colony": names[where], "years": [int(self.sightings.layout.times[when])]}
            entry["photographs"] = [int(self.photographs[when, where])]
            if season and len(days):
                numbers = [season.number(calendar.date(int(day) - 1)) for day in days]
                first, last = season.span(names[where])
                # Days before the season's start have wrapped round to the far end of the year.
                inside = {
                    first if day > (last + 365 + first) / 2 else min(max(day, first), last) for day in numbers
                }
                entry["days"] = [season.date(day) for day in sorted(inside)]
            entries.append(entry)
        return entries

    def settings(self, names: list[str]) -> dict[str, Any]:
        """As a scenario's [photo_id]."""
        found = {
            "sides": self.sides,
            "field_links": self.field_links,
            "effort": self.effort(self.season, names),
        }
        if self.season:
            renamed = dict(zip(self.colonies, names, strict=True))
            curves = [each.model_dump() | {"name": renamed[each.name]} for each in self.season.colonies]
            found["season"] = {"start": self.season.start, "colonies": curves}
        return found

    def choices(self, names: list[str]) -> dict[str, Any]:
        """What is open, where the study does not say: around what the team has been doing."""
        taken = self.photographs
        usual, total = taken.sum(axis=0) / len(self.years), taken.sum() / len(self.years)
        main = [name for name, share in zip(names, usual, strict=True) if share >= _MINOR * usual.max()]
        least = 50 * len(names)  # so that every visit has a photograph
        return {
            "colonies": [names] if main == names else [names, main],
            "first_year": self.years[-1] + 1,
            "years": [3, 5],
            "visits": [2, 4],
            "days_apart": [7],
            "photographs": sorted({max(int(float(f"{total * each:.2g}")), least) for each in _MULTIPLES}),
            "shares": dict(zip(names, np.maximum(usual, _MINOR * usual.max()).tolist(), strict=True)),
        }


def different_sides(
    animal: np.ndarray, side: np.ndarray, year: np.ndarray, site: np.ndarray, sites: int
) -> np.ndarray:
    """At each site, summed over the seasons."""
    seen = np.column_stack([site, np.unique(animal, return_inverse=True)[1], side, year])
    return np.bincount(np.unique(seen, axis=0)[:, 0], minlength=sites)


def _is_male(found: Sightings) -> np.ndarray:
    for name, values in found.covariates.items():
        if fold(name) == "sex":
            return np.array([fold(str(value)) in _MALE for value in values])
    sexes = next(
        (values for name, values in found.layout.traits.items() if fold(name) == "sex"), found.layout.groups
    )
    return np.array([fold(str(group)) in _MALE for group in sexes])[found.group]
