"""The state-space model of pup production, apart from the methods that fit it.

It covers the regional model of Thomas et al. (2019) and the colony models of Harrison (2006, chapter 5). Each
colony has pups and females aged 1 to breeding age, which follow the year in `process`. `counting` says
how counts scatter about them. Parameters go by these names, with the papers' symbols:

    adult_survival (φa), pup_max (φpmax), fecundity (α or γ), density_shape (ρ), adults_per_female (ω),
    count_precision (ψ) or count_cv (δ), pup_capacity[COLONY] (χ) or beta[COLONY] (β),
    movement_intercept, movement_distance, movement_abundance (α0, α1, α2), delta or delta[COLONY],
    extra_cv, haul_out_share, haul_out_cv, monitored_share
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from sealstats.abundance import layout, leslie, starting
from sealstats.abundance.counting import HaulOuts, Series
from sealstats.abundance.priors import Priors, ScoreMap
from sealstats.errors import InputError

Values = Mapping[str, np.ndarray]
MOVEMENT = ("movement_intercept", "movement_distance", "movement_abundance")
BY_COLONY = ("pup_capacity", "beta", "delta")
ALL = "All"
# The parameters that are copied into a row of rates, and what stands for each that a model lacks.
_COLUMNS = {
    "adult_survival": (layout.SURVIVAL, 0.0),
    "pup_max": (layout.PUP_MAX, 0.0),
    "fecundity": (layout.FECUNDITY, 0.0),
    "density_shape": (layout.SHAPE, 1.0),
    "count_cv": (layout.CV, 0.0),
    "adults_per_female": (layout.ADULTS_PER_FEMALE, 0.0),
    "extra_cv": (layout.EXTRA_CV, 0.0),
    "haul_out_share": (layout.HAUL_OUT_SHARE, 1.0),
    "haul_out_cv": (layout.HAUL_OUT_CV, 0.0),
} | {name: (layout.MOVE + i, 0.0) for i, name in enumerate(MOVEMENT)}


class Total(NamedTuple):
    """An independent estimate of all seals aged 1 and over: `shift` plus a gamma, with this mean and SD."""

    year: int
    mean: float
    sd: float
    shift: float = 0.0


@dataclass(frozen=True, eq=False)
class Model:
    """`counts`, `activity` and the kills have a row a year and a column a colony.

    Females move if the priors have `movement_intercept`. A colony in `opens` is then empty until that year.
    Any other is filled from its first count of pups: its true pups are that count, with its error, times a
    uniform factor between 1 / `start_spread` and `start_spread`. With `spread_ages` each age class has such a
    factor too. `further` gives the log likelihood of other data, such as photo-ID, for arrays of parameters.

    A count with an entry in `count_cvs` has that error, and `extra_cv` on top. A colony may also start from
    `haul_outs`, whose years must be among those of `counts`. A pup capacity confines the rates to those at
    which a small colony grows, unless the population `may_decline`: at other rates, density then has no part.
    """

    counts: pd.DataFrame
    priors: Priors
    maturity: int = 6
    density_on: str = "pup_survival"
    start_spread: float = 1.3
    spread_ages: bool = False
    opens: Mapping[str, int] = field(default_factory=dict)
    distances: np.ndarray | None = None
    activity: pd.DataFrame | None = None
    pups_killed: pd.DataFrame | None = None
    females_killed: pd.DataFrame | None = None
    totals: Sequence[Total] = ()
    further: Callable[[Values], np.ndarray] | None = None
    count_cvs: pd.DataFrame | None = None
    haul_outs: HaulOuts | None = None
    may_decline: bool = False

    def __post_init__(self) -> None:
        for colony, start in zip(self.colonies, self.starts, strict=True):
            counts = self._any_counts[colony]
            if not (counts > 0).any() and start >= 0:
                raise InputError(f"{colony} has no pups in any year. Take it out of the counts.")
            if (self.counts[colony][self.years < self.opens.get(colony, self.years[0])] > 0).any():
                raise InputError(
                    f"{colony} has pups before {self.opens[colony]}, when it opens. Change `opens`."
                )
        if self.starts.max() < 0:
            raise InputError("every colony starts empty. At least one must have pups when the counts begin.")
        if not any(series.fitted.any() for series in self.series):
            raise InputError("each colony's first count only starts it, so later counts are needed too.")
        for total in self.totals:
            if total.year not in self.years[self.complete]:
                raise InputError(
                    f"the independent total is for {total.year}, but the counts cover every colony only from "
                    f"{self.years[self.complete][0]} to {self.years[-1]}. Remove it, or extend the counts."
                )

    @property
    def colonies(self) -> list[str]:
        return list(self.counts.columns)

    @property
    def years(self) -> np.ndarray:
        return self.counts.index.to_numpy()

    @property
    def moves(self) -> bool:
        return MOVEMENT[0] in self.priors.each

    @cached_property
    def _opens(self) -> np.ndarray:
        """The index of the year before which each colony is known to be empty."""
        return np.array([self.opens.get(name, self.years[0]) - self.years[0] for name in self.colonies])

    @property
    def pooled(self) -> bool:
        """Whether the seals hauled out were counted for all the colonies together."""
        return self.haul_outs is not None and ALL in self.haul_outs.counts

    def _yearly(self, frame: pd.DataFrame | None, places: list[str] | None = None) -> pd.DataFrame:
        frame = pd.DataFrame() if frame is None else frame
        return frame.reindex(index=self.counts.index, columns=places or self.colonies).astype(float)

    @cached_property
    def _any_counts(self) -> pd.DataFrame:
        """What can start a colony: its pups, or failing those its seals hauled out."""
        ashore = self._yearly(self.haul_outs and self.haul_outs.counts)
        empty = self.moves & (np.arange(len(self.years))[:, None] < self._opens)
        return self.counts.mask(self.counts.isna() & ~empty, ashore)

    @cached_property
    def starts(self) -> np.ndarray:
        """The index of the year whose count fills each colony, or -1 if only immigrants fill it."""
        counts = self._any_counts.to_numpy(float)
        first = counts[np.argmax(~np.isnan(counts), axis=0), np.arange(counts.shape[1])]
        empty = self.moves & ((self._opens > 0) | ~(first > 0))
        return np.where(empty, -1, np.argmax(counts > 0, axis=0))

    @cached_property
    def fitted(self) -> np.ndarray:
        """[year, colony]: the counts that enter the likelihood."""
        return self.counts.notna().to_numpy() & (np.arange(len(self.years))[:, None] > self.starts)

    @cached_property
    def series(self) -> list[Series]:
        """The pup counts, and then any counts of seals hauled out."""
        pups, cvs = self.counts.to_numpy(float), self._yearly(self.count_cvs).to_numpy()
        found = [Series(False, self.colonies, pups, cvs, self.fitted)]
        if self.haul_outs is not None:
            places, t = [ALL] if self.pooled else self.colonies, np.arange(len(self.years))[:, None]
            counts, cvs = (self._yearly(frame, places).to_numpy() for frame in self.haul_outs[:2])
            later = (t > self.starts) | ((t == self.starts) & ~np.isnan(pups))
            usable = self.complete[:, None] if self.pooled else later & (t >= self._opens)
            found.append(Series(True, places, counts, cvs, usable & ~np.isnan(counts)))
        return found

    @cached_property
    def known(self) -> np.ndarray:
        """[year, colony]: where the model has the colony's numbers, and is not awaiting a count."""
        t = np.arange(len(self.years))[:, None]
        last_zero = np.where((self._any_counts.to_numpy() == 0) & (t < self.starts), t, -1).max(axis=0)
        return (t >= self.starts) | (t < self._opens) | (t <= last_zero)

    @property
    def complete(self) -> np.ndarray:
        return np.asarray(self.known.all(axis=1))

    @cached_property
    def blocks(self) -> list[tuple[int, int]]:
        """The ranges of colonies that must be filtered together."""
        size = len(self.colonies)
        return [(0, size)] if self.moves or self.totals or self.pooled else [(c, c + 1) for c in range(size)]

    @cached_property
    def setting(self) -> layout.Setting:
        return self.extended(0)

    def extended(self, more_years: int) -> layout.Setting:
        """The kernels' setting, run on for `more_years`. Activity stays at its last known level."""
        years = np.arange(self.years[0], self.years[-1] + more_years + 1)

        def yearly(frame: pd.DataFrame | None) -> np.ndarray:
            frame = pd.DataFrame() if frame is None else frame
            return np.array(frame.reindex(index=years, columns=self.colonies).fillna(0.0), float, order="C")

        def counted(series: Series) -> list[np.ndarray]:
            room = (0, more_years), (0, len(self.colonies) - len(series.places))
            tables = (np.where(series.fitted, table, np.nan) for table in (series.counts, series.own_cvs))
            return [np.ascontiguousarray(np.pad(table, room, constant_values=np.nan)) for table in tables]

        counts, count_cvs = counted(self.series[0])
        ashore, ashore_cvs = counted(self.series[1]) if self.haul_outs else [counts * np.nan] * 2
        totals = np.full((len(years), 3), np.nan)
        for total in self.totals:
            totals[total.year - years[0]] = total[1:]
        size = len(self.colonies)
        distances = np.ones((size, size)) if self.distances is None else self.distances + np.eye(size)
        return layout.Setting(
            counts,
            count_cvs,
            ashore,
            ashore_cvs,
            self.pooled,
            float(bool(self.haul_outs and self.haul_outs.includes_pups)),
            totals,
            yearly(None if self.activity is None else self.activity.reindex(years).ffill()),
            yearly(self.pups_killed).round(),
            yearly(self.females_killed).round(),
            self.starts.astype(np.int64),
            np.where(self.starts < 0, self._opens, self.starts + 1).astype(np.int64),
            np.ascontiguousarray(1 / distances),
            int(self.maturity),
            self.moves,
            self.density_on == "fecundity",
            float(self.start_spread if self.spread_ages else 1),
        )

    @cached_property
    def parameters(self) -> ScoreMap:
        return ScoreMap(self.priors)

    @cached_property
    def _filled(self) -> tuple[np.ndarray, np.ndarray]:
        """The colonies that a count fills, and those counts."""
        colonies = np.flatnonzero(self.starts >= 0)
        return colonies, self._any_counts.to_numpy(float)[self.starts[colonies], colonies]

    @cached_property
    def _filled_from_haul_outs(self) -> np.ndarray:
        return np.asarray(np.isnan(self.series[0].counts[self.starts[self._filled[0]], self._filled[0]]))

    def _start_errors(self, shared: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The CV [draw, colony] of each count that fills a colony, and whether that count is skewed."""
        at, ashore = (self.starts[self._filled[0]], self._filled[0]), self._filled_from_haul_outs
        cv = self.series[0].cvs(shared, at)
        if ashore.any():
            cv = np.where(ashore, self.series[1].cvs(shared, at), cv)
        return np.maximum(cv, 1e-6), ashore | self.series[0].skewed[at]

    @property
    def dimension(self) -> int:
        """The number of scores that `from_scores` takes."""
        return len(self.parameters.names) + len(self._filled[0]) * (1 + self.spread_ages)

    @cached_property
    def owners(self) -> np.ndarray:
        """For each of those scores, the colony that it belongs to, or -1 if all share it."""
        own = {f"{stem}[{name}]": c for c, name in enumerate(self.colonies) for stem in BY_COLONY}
        parameters = [own.get(name, -1) for name in self.parameters.names]
        return np.array(parameters + self._filled[0].tolist() * (1 + self.spread_ages))

    def from_scores(self, scores: np.ndarray) -> tuple[Values, np.ndarray, np.ndarray]:
        """Parameters, rates and a log weight, from scores for the parameters and for the starting numbers."""
        values, rates, log_weights = self.by_colony(scores)
        return values, rates, log_weights.sum(axis=1)

    def by_colony(self, scores: np.ndarray) -> tuple[Values, np.ndarray, np.ndarray]:
        """As `from_scores`, with the log weight of each colony that a count fills kept apart.

        The starting numbers are far from normal, and too loosely known to linearise about, so they are
        sampled like parameters. They are lognormal in their scores; the weight puts their prior right.
        """
        free, counts, spread = len(self.parameters.names), self._filled[1], self.start_spread
        values = self.parameters(scores[:, :free])
        cv, skewed = self._start_errors(self._shared_rates(values, len(scores)))
        own, width = scores[:, free : free + len(counts)], starting.log_width(cv, spread, skewed)
        ratio = np.exp(width * own)
        with np.errstate(divide="ignore", invalid="ignore"):
            density = starting.ratio_density(ratio, cv, spread) * ratio * width
            log_weights = np.where(skewed, 0.0, np.log(density) + 0.5 * own**2 + 0.5 * np.log(2 * np.pi))
        shares = ndtr(scores[:, free + len(counts) :]) if self.spread_ages else None
        rates, possible = self.rates(values, counts * ratio, shares)
        return values, rates, np.where(possible[:, None] & np.isfinite(log_weights), log_weights, -np.inf)

    def from_prior(
        self, scores: np.ndarray, rng: np.random.Generator | None
    ) -> tuple[Values, np.ndarray, np.ndarray]:
        """Parameters, rates and whether they are possible. With `rng`, starting numbers are drawn too."""
        values, counts, spread = self.parameters(scores), self._filled[1], self.start_spread
        shape = len(scores), len(counts)
        if rng is None:
            return values, *self.rates(values, np.broadcast_to(counts, shape), None)
        cv, skewed = self._start_errors(self._shared_rates(values, len(scores)))
        luck = rng.random(shape)
        error = 1 - cv * ndtri(luck * ndtr(1 / cv))  # normal, cut off at no pups
        ratio = error * rng.uniform(1 / spread, spread, shape)
        ratio = np.where(skewed, np.exp(starting.log_width(cv, spread, skewed) * ndtri(luck)), ratio)
        return values, *self.rates(values, counts * ratio, rng.random(shape))

    @staticmethod
    def _shared_rates(values: Values, draws: int) -> np.ndarray:
        rates = np.zeros((draws, layout.SHARED))
        for name, (column, default) in _COLUMNS.items():
            rates[:, column] = values.get(name, default)
        if "count_precision" in values and "count_cv" not in values:
            rates[:, layout.CV] = np.maximum(values["count_precision"], 1e-6) ** -0.5
        rates[:, layout.CVS] = np.maximum(rates[:, layout.CVS], 1e-6)
        return rates

    def rates(
        self, values: Values, pups: np.ndarray, shares: np.ndarray | None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Rows of rates, and whether each is possible. `pups` are the true values of the starting counts."""
        n, size = len(pups), len(self.colonies)
        rates = np.zeros((n, layout.SHARED + layout.EACH * size))
        rates[:, : layout.SHARED] = self._shared_rates(values, n)
        survival, pup_max, fecundity, shape = rates[:, :4].T
        each = np.zeros((n, size, layout.EACH))
        possible = (survival < 1) & (shape > 0) & (rates[:, :3] >= 0).all(1) & (rates[:, :3] <= 1).all(1)
        with np.errstate(all="ignore"):
            surplus = leslie.surplus(survival, pup_max, fecundity, self.maturity)
            # Density acts through pups on pup survival, and through breeding females on fecundity.
            per_pup = (1 + surplus) / fecundity if self.density_on == "fecundity" else 1.0
            beta_by_capacity = np.maximum(surplus, 0) ** (1 / shape) / per_pup
            for c, colony in enumerate(self.colonies):
                if (capacity := values.get(f"pup_capacity[{colony}]")) is not None:
                    each[:, c, layout.BETA] = beta_by_capacity / capacity
                    possible &= self.may_decline | (surplus > 0)
                else:
                    each[:, c, layout.BETA] = values.get(f"beta[{colony}]", 0.0)
                each[:, c, layout.DELTA] = values.get(f"delta[{colony}]", values.get("delta", 0.0))
            filled, spread = self._filled[0], self.setting.age_spread
            at_start = fecundity[:, None]
            if self.density_on == "fecundity":
                least = (fecundity / (1 + np.maximum(surplus, 0)))[:, None]
                for _ in range(20):  # to the fewest females that would have this many pups
                    crowding = (each[:, filled, layout.BETA] * pups / at_start) ** shape[:, None]
                    at_start = np.maximum(fecundity[:, None] / (1 + crowding), least)
            each[:, filled, layout.START_PUPS] = np.minimum(pups, 1e12)
            each[:, filled, layout.START_FECUNDITY] = np.maximum(at_start, 0.01)
            each[:, filled, layout.START_FACTOR] = 1 / spread + (spread - 1 / spread) * (
                0 if shares is None else shares
            )
        each[..., layout.START_GROWTH] = 1.0
        rates[:, layout.SHARED :] = each.reshape(n, -1)
        possible &= np.isfinite(rates).all(1) & (each >= 0).all((1, 2))
        rates[~possible] = 1.0  # harmless in a kernel
        if self.haul_outs is not None or self.may_decline:
            starting.make_stable(self.setting, rates, filled, self._filled_from_haul_outs)
        return rates, possible
