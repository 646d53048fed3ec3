"""Rates that are not known exactly, and are drawn once a replicate."""

import hashlib
import math
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from haulout.scenario.document import Fault, Positive, Section


class Distribution(Section):
    """Stands in place of any number, as in `female = { distribution = "beta", mean = 0.95, sd = 0.01 }`."""

    distribution: Literal["uniform", "beta", "normal", "lognormal", "gamma"]
    """Its family. A uniform takes `min` and `max`; the others take `mean` and `sd`."""
    mean: float | None = None
    """The mean of the value itself (not of its log), before any truncation."""
    sd: Positive | None = None
    """Its SD, likewise."""
    min: float | None = None
    """The least value. A beta is stretched from `min` to `max` (by default 0 to 1); others are truncated."""
    max: float | None = None
    """The greatest value."""
    whole: bool = False
    """Round each draw, for a key that takes a whole number."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        uniform = self.distribution == "uniform"
        for key in ("min", "max") if uniform else ("mean", "sd"):
            if getattr(self, key) is None:
                raise Fault(f"is needed by a {self.distribution} distribution. Add it", key)
        low, high = self._support()
        if low >= high:
            raise Fault(f"must be above {low:g}", "max")
        if uniform and (self.mean is not None or self.sd is not None):
            raise Fault("a uniform distribution takes only min and max")
        if self.mean is not None and self.sd is not None:
            if not low < self.mean < high and not (
                self.distribution == "normal" and self.mean in (low, high)
            ):
                raise Fault(f"must lie between {low:g} and {high:g}", "mean")
            if self.distribution == "beta" and self.sd >= (
                most := math.sqrt((self.mean - low) * (high - self.mean))
            ):
                raise Fault(f"must be below {most:.3g} for a beta with this mean", "sd")
        return self

    def _support(self) -> tuple[float, float]:
        floor = -math.inf if self.distribution in ("normal", "uniform") else 0.0
        ceiling = 1.0 if self.distribution == "beta" else math.inf
        low = floor if self.min is None else self.min if self.distribution == "beta" else max(self.min, floor)
        return low, ceiling if self.max is None else self.max

    def centre(self) -> float:
        value = sum(self._support()) / 2 if self.mean is None else self.mean
        return round(value) if self.whole else value

    def quantile(self, share: float) -> float:
        from scipy import special

        low, high = self._support()
        if self.mean is None or self.sd is None:
            value = low + share * (high - low)
        elif self.distribution == "beta":
            mean, sd = (self.mean - low) / (high - low), self.sd / (high - low)
            size = mean * (1 - mean) / sd / sd - 1
            value = low + (high - low) * special.betaincinv(mean * size, (1 - mean) * size, share)
        else:
            with np.errstate(all="ignore"):
                value = self._truncated(
                    np.float64(self.mean), np.float64(self.sd), np.array([low, high]), share
                )
        return round(value) if self.whole and math.isfinite(value) else float(value)

    def _truncated(self, mean: np.float64, sd: np.float64, ends: np.ndarray, share: float) -> float:
        from scipy import special

        if self.distribution == "gamma":
            shape, scale = (mean / sd) ** 2, sd**2 / mean
            return scale * special.gammaincinv(
                shape, np.interp(share, [0, 1], special.gammainc(shape, ends / scale))
            )
        if self.distribution == "lognormal":
            sd = np.sqrt(np.log1p((sd / mean) ** 2))
            mean, ends = np.log(mean) - sd**2 / 2, np.log(ends)
        value = mean + sd * special.ndtri(np.interp(share, [0, 1], special.ndtr((ends - mean) / sd)))
        return np.exp(value) if self.distribution == "lognormal" else value


class Posterior(Section):
    """Joint draws, as `haulout fit` and `haulout calibrate` write them. A replicate takes a random row.

    Write `file = "posterior.csv"`, a table headed by dotted keys, and these two are filled from it.
    """

    keys: Annotated[list[str], Field(min_length=1)]
    """The dotted keys."""
    rows: Annotated[list[list[float]], Field(min_length=1)]
    """One list of values for each draw."""

    @model_validator(mode="after")
    def _rectangular(self) -> Self:
        for i, row in enumerate(self.rows):
            if len(row) != len(self.keys):
                raise Fault(f"needs {len(self.keys)} values, one for each key", "rows", i)
        return self

    def centre(self) -> dict[str, float]:
        """The row nearest the medians: unlike the medians themselves, it is sure to be a possible draw."""
        rows = np.array(self.rows)
        with np.errstate(all="ignore"):
            distance = np.nansum(((rows - np.median(rows, axis=0)) / rows.std(axis=0)) ** 2, axis=1)
        return dict(zip(self.keys, self.rows[distance.argmin()], strict=True))


def draw_values(
    uncertain: dict[str, Distribution], posterior: Posterior | None, seed: int, replicate: int
) -> dict[str, float]:
    """Each key has its own random number, so adding one leaves the others' draws as they were."""

    def share(key: str) -> float:
        digest = hashlib.sha256(f"{seed} {replicate} {key}".encode()).digest()
        return (int.from_bytes(digest[:6]) + 0.5) / 2**48

    values: dict[str, float] = {}
    if posterior:
        values |= zip(posterior.keys, posterior.rows[int(share("") * len(posterior.rows))], strict=True)
    return values | {
        key: one.quantile(share(key.removeprefix("baseline."))) for key, one in uncertain.items()
    }
