"""Whether the replicates at one value meet a goal, and by how much."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri, stdtrit

from haulout.results.intervals import Z, student, wilson
from haulout.studies.limit.settings import Goal

CAUTIOUS, BEST, LIBERAL = range(3)


@dataclass(frozen=True)
class Criterion:
    """A goal is about a share of replicates, or else about their mean."""

    goal: Goal

    @property
    def is_share(self) -> bool:
        return self.goal.probability is not None or self.goal.output.kind.unit == "chance"

    @property
    def target(self) -> float:
        """What the statistic must reach."""
        return self.goal.probability or self.goal.bound

    def harm(self, values: np.ndarray) -> np.ndarray:
        """The outputs, with the sign that makes higher worse."""
        return values if self.goal.at_least is None else -values

    def statistic(self, values: np.ndarray) -> tuple[float, float, float]:
        """The mean or the share that the goal is about, with its 95% Monte Carlo interval."""
        if self.goal.probability is not None:
            values = 1.0 - self._misses(values)
        estimate, low, high = map(float, (wilson if self.is_share else student)(values))
        return estimate, low, high

    def margins(self, values: np.ndarray, widen: float = 1.0) -> np.ndarray:
        """How far the goal is missed, by the CAUTIOUS end of the interval, the BEST estimate and the LIBERAL
        end.

        It is met at 0 or below. Margins of shares are on the probit scale, where they are nearly straight.
        """
        ends = widen * np.array([1, 0, -1])
        if self.is_share:
            # Wilson's interval ends at the allowed share just when the observed one is this far from it.
            allowed, count = self._allowed, len(values)
            levels = count * allowed - ends * Z * math.sqrt(count * allowed * (1 - allowed)) + 1e-9
            probits = ndtri(
                (np.clip([self._misses(values).sum(), *levels], -0.49, count + 0.49) + 0.5) / (count + 1)
            )
            return probits[0] - probits[1:]
        known = self.harm(values[np.isfinite(values)] - self.goal.bound)
        if known.size < 2:
            return np.full(3, np.inf)
        return known.mean() + ends * stdtrit(known.size - 1, 0.975) * known.std(ddof=1) / math.sqrt(
            known.size
        )

    def fewest_replicates(self) -> float:
        """The number with which the goal can be shown to be met, if none of them misses it."""
        if not self.is_share:
            return 2
        return math.ceil(Z**2 * (1 - self._allowed) / self._allowed) if self._allowed else math.inf

    @property
    def _allowed(self) -> float:
        """The share of replicates that may miss."""
        at_least = self.goal.probability is not None or self.goal.at_least is not None
        return 1 - self.target if at_least else self.target

    def _misses(self, values: np.ndarray) -> np.ndarray:
        """A replicate with no value misses."""
        if self.goal.probability is None:
            return values != (self.goal.at_least is not None)
        return ~(self.harm(values - self.goal.bound) <= 0)
