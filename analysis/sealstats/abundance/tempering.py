"""The approximate posterior, and the way from the prior to it that both kinds of walker take."""

import math
from abc import ABC, abstractmethod

import numpy as np
from scipy.optimize import brentq
from scipy.stats import linregress

from sealstats.abundance import likelihood, weights
from sealstats.abundance.model import Model
from sealstats.abundance.posterior import impossible

CHAINS = 4
_MOST_TEMPERATURES = 300


class Target:
    """The approximate posterior, as a log likelihood that multiplies standard normal scores."""

    def __init__(self, model: Model, workers: int) -> None:
        self.model, self.workers, self.powers = model, workers, np.ones(len(model.blocks))

    def counts(self, rates: np.ndarray) -> np.ndarray:
        return likelihood.approximate(self.model, rates, self.workers) @ self.powers

    def flatten(self, rates: np.ndarray, exact: np.ndarray) -> bool:
        """Lower the power of any block's likelihood that is clearly sharper than its `exact` one.

        That happens in a small colony that the model can follow only by luck.
        """
        rough = likelihood.approximate(self.model, rates, self.workers)
        for b in range(len(self.powers)):
            if np.isfinite(exact[:, b]).all() and rough[:, b].std() > 1e-6:
                line = linregress(rough[:, b], exact[:, b])
                if 1 - line.slope > max(0.3 / rough[:, b].std(), 3 * line.stderr):
                    self.powers[b] = max(line.slope - 0.1, 0.3)
        return bool((self.powers < 1).any())

    def parts(self, scores: np.ndarray) -> np.ndarray:
        """[draw, part]: the log likelihood of each block, and last that of any further data."""
        values, rates, starts = self.model.by_colony(scores)
        live, result = np.isfinite(starts).any(axis=1), np.zeros((len(scores), len(self.powers) + 1))
        result[:, :-1] = starts if len(self.powers) > 1 else starts.sum(axis=1, keepdims=True)
        result[live, :-1] += likelihood.approximate(self.model, rates[live], self.workers) * self.powers
        if self.model.further is not None and live.any():
            result[live, -1] = self.model.further({name: value[live] for name, value in values.items()})
        return np.where(np.isnan(result), -np.inf, result)

    def __call__(self, scores: np.ndarray) -> np.ndarray:
        return self.parts(scores).sum(axis=1)


class Walkers(ABC):
    """A swarm of points for each chain, tempered from the prior. The swarms never share their members."""

    scores: np.ndarray
    levels: np.ndarray
    """Each point's log likelihood."""

    def __init__(self, target: Target, swarm: int, rng: np.random.Generator) -> None:
        """Raise the likelihood's power from 0 to 1, in steps that each keep half of the effective sample."""
        self.target, self.swarm, self.rng = target, swarm, rng
        self.place(rng.standard_normal((4 * CHAINS * swarm, target.model.dimension)))
        if np.isfinite(self.levels).reshape(CHAINS, -1).sum(1).min() < 5:
            raise impossible()
        power, self.swarm_evidence = 0.0, np.zeros(CHAINS)
        for _ in range(_MOST_TEMPERATURES):
            rise = _rise(self.levels[np.isfinite(self.levels)], 1 - power)
            self.adapt(rise * self.levels)
            groups = (rise * self.levels).reshape(CHAINS, -1)
            self.swarm_evidence += list(map(weights.log_mean, groups))
            self.keep(
                np.concatenate([i * len(w) + weights.systematic(w, swarm, rng) for i, w in enumerate(groups)])
            )
            power += rise
            self.scatter(power)
            if power > 1 - 1e-9:
                return
        raise impossible()

    def thin(self, each: int) -> None:
        self.keep((np.arange(CHAINS)[:, None] * self.swarm + np.arange(each) * self.swarm // each).ravel())

    @abstractmethod
    def place(self, scores: np.ndarray) -> None: ...

    @abstractmethod
    def keep(self, chosen: np.ndarray) -> None: ...

    @abstractmethod
    def adapt(self, log_weights: np.ndarray) -> None:
        """Fit the proposals to the points, so weighted."""

    @abstractmethod
    def scatter(self, power: float) -> None:
        """Move the copies of a point apart, under the likelihood raised to `power`."""

    @abstractmethod
    def settle(self, each: int, rough: bool) -> None:
        """Fix the proposals for good, and warm up at most `each` walkers a chain."""

    @abstractmethod
    def step(self) -> None:
        """Move every walker on to its next draw."""

    @abstractmethod
    def evidence(self) -> tuple[float, float]:
        """The log of the target's mean over the prior, and its Monte Carlo variance."""

    @property
    @abstractmethod
    def effort(self) -> dict[str, float]: ...


def _rise(levels: np.ndarray, most: float) -> float:
    def spare(log_rise: float) -> float:
        return weights.efficiency(math.exp(log_rise) * levels) - 0.5

    return most if spare(math.log(most)) >= 0 else math.exp(brentq(spare, -740, math.log(most)))
