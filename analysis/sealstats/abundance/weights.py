"""Importance weights, which are kept as logs, and resampling by them."""

import numpy as np
from scipy.special import logsumexp


def normalised(log_weights: np.ndarray) -> np.ndarray:
    weights = np.exp(log_weights - log_weights.max())
    return weights / weights.sum()


def log_mean(log_weights: np.ndarray) -> float:
    return float(logsumexp(log_weights) - np.log(np.size(log_weights)))


def efficiency(log_weights: np.ndarray) -> float:
    """Kish's effective sample size, as a share of the sample."""
    return float(1 / np.square(normalised(log_weights)).sum() / log_weights.size)


def log_mean_and_variance(log_weights: np.ndarray) -> tuple[float, float]:
    """The log of the mean of independent weights, and its Monte Carlo variance."""
    return log_mean(log_weights), (1 / efficiency(log_weights) - 1) / log_weights.size


def systematic(log_weights: np.ndarray, size: int, rng: np.random.Generator) -> np.ndarray:
    """Indices in rising order, so that copies of a draw stand together and show up as autocorrelation."""
    reached = np.cumsum(normalised(log_weights))
    return np.searchsorted(reached / reached[-1], (np.arange(size) + rng.random()) / size, side="right")


def residual(log_weights: np.ndarray, size: int, rng: np.random.Generator) -> np.ndarray:
    """Indices in rising order: each gets the whole part of its expected copies, and the rest go by lot."""
    left, copies = np.modf(size * normalised(log_weights))
    if missing := size - int(copies.sum()):
        copies += rng.multinomial(missing, left / left.sum())
    return np.repeat(np.arange(len(copies)), copies.astype(np.intp))
