"""Sobol and Morris indices of a simulator whose output is noisy. The samples and estimators are SALib's.

Each point of a design has a *block* of replicate numbers, and points with the same block share their random
numbers. Points that an estimator subtracts are given the same block, so that most noise cancels. Different
rows have different blocks, so that no index rests on one lucky replicate, and the intervals include noise.

For Sobol indices the block is one more input. Its total index is then the share of the variance that is
left when every parameter is known: simulation noise. For Morris, each trajectory's first point is run again
with another block, and half the mean squared difference is the variance of the noise.

Shapes: `unit` is (points, parameters) in [0, 1]; `blocks` and an output `y` are (points,).
"""

import itertools
import math
import warnings
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

RESAMPLES = 400


class Sample(NamedTuple):
    unit: np.ndarray
    blocks: np.ndarray


@dataclass
class Indices:
    """`columns` holds an array over the parameters for each index and each end of its 95% interval."""

    columns: dict[str, np.ndarray]
    noise: tuple[float, float, float]  # share of the variance, and its interval


def _problem(count: int) -> dict[str, Any]:
    return {"num_vars": count, "names": [f"x{i}" for i in range(count)], "bounds": [[0.0, 1.0]] * count}


def _interval(name: str, estimate: Any, margin: Any, floor: float = -math.inf) -> dict[str, np.ndarray]:
    estimate, margin = np.asarray(estimate, float), np.asarray(margin, float)
    return {
        name: estimate,
        f"{name}_low": np.maximum(estimate - margin, floor),
        f"{name}_high": estimate + margin,
    }


def sobol_sample(parameters: int, samples: int, seed: int) -> Sample:
    """Saltelli's design: `samples` rows of parameters + 3 points."""
    from SALib.sample import sobol

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The balance properties")  # powers of two are best, but not needed
        points = sobol.sample(_problem(parameters + 1), samples, calc_second_order=False, seed=seed)
    rows = points[:, -1].reshape(samples, -1)
    blocks = 2 * np.arange(samples)[:, None] + (rows != rows[:, :1])
    return Sample(points[:, :-1], blocks.ravel())


def sobol_indices(sample: Sample, y: np.ndarray, seed: int) -> Indices:
    from SALib.analyze import sobol

    problem = _problem(sample.unit.shape[1] + 1)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about resamples in which a rare event never happens
        found = sobol.analyze(problem, y, calc_second_order=False, num_resamples=RESAMPLES, seed=seed + 1)
    both = _interval("first_order", found["S1"], found["S1_conf"])
    both |= _interval("total", found["ST"], found["ST_conf"], floor=0)
    noise = [min(float(both[name][-1]), 1.0) for name in ("total", "total_low", "total_high")]
    return Indices({name: values[:-1] for name, values in both.items()}, (noise[0], noise[1], noise[2]))


def morris_sample(parameters: int, samples: int, levels: int, seed: int) -> Sample:
    """`samples` trajectories of parameters + 1 points, followed by the repeat of each one's first point."""
    from SALib.sample import morris

    points = morris.sample(_problem(parameters), samples, num_levels=levels, seed=seed + 1)
    blocks = np.r_[np.repeat(np.arange(samples), parameters + 1), samples + np.arange(samples)]
    return Sample(np.r_[points, points[:: parameters + 1]], blocks)


def morris_indices(sample: Sample, y: np.ndarray, levels: int, seed: int) -> Indices:
    """Effects are in the output's units, for a change across the parameter's whole range."""
    from SALib.analyze import morris

    parameters = sample.unit.shape[1]
    samples = len(y) // (parameters + 2)
    paths, repeats = y[:-samples], y[-samples:]
    found = morris.analyze(
        _problem(parameters), sample.unit[:-samples], paths, RESAMPLES, num_levels=levels, seed=seed + 1
    )
    columns = _interval("mu_star", found["mu_star"], found["mu_star_conf"], floor=0)
    columns |= {name: np.asarray(found[name], float) for name in ("mu", "sigma")}

    rows = np.c_[paths.reshape(samples, -1), repeats]

    def noise(chosen: np.ndarray) -> float:
        spread = chosen.var(ddof=1)
        return min(float(np.mean((chosen[:, 0] - chosen[:, -1]) ** 2) / 2 / spread), 1.0) if spread else 0.0

    picks = np.random.default_rng(seed).integers(samples, size=(RESAMPLES, samples))
    low, high = np.quantile([noise(rows[pick]) for pick in picks], [0.025, 0.975])
    return Indices(columns, (noise(rows), float(low), float(high)))


def unranked(estimate: np.ndarray, margin: np.ndarray, negligible: float) -> list[tuple[int, int]]:
    """Pairs of parameters, the larger first, whose order a bigger sample is needed to settle.

    A pair is not in doubt if its gap is clear, or if the gap is known to within `negligible`: then the two
    really are about equal.
    """
    return [
        (int(a), int(b))
        for a, b in itertools.combinations(np.argsort(-estimate, kind="stable"), 2)
        if math.hypot(margin[a], margin[b]) > max(estimate[a] - estimate[b], negligible)
    ]
