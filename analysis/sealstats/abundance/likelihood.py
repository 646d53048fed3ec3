"""The kernels applied to many rows of rates, on several threads. No result depends on how many."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from sealstats.abundance import kalman, process
from sealstats.abundance.layout import Setting
from sealstats.abundance.model import Model

_NO_RECORD = np.zeros((0, 0, 0))
_PIECE = 4096  # particles that share a generator


def words(rng: np.random.Generator, size: int) -> np.ndarray:
    """Generators for kernels."""
    return rng.integers(2**64, size=size, dtype=np.uint64)


def in_pieces(work: Callable[[slice], object], size: int, piece: int, workers: int) -> None:
    """Do `work` on successive slices. The kernels release the interpreter, so threads run side by side."""
    pieces = [slice(start, min(start + piece, size)) for start in range(0, size, piece)]
    if workers == 1 or len(pieces) == 1:
        for part in pieces:
            work(part)
        return
    pool = ThreadPoolExecutor(workers)
    try:
        list(pool.map(work, pieces))
    finally:
        pool.shutdown(cancel_futures=True)


def approximate(model: Model, rates: np.ndarray, workers: int = 1) -> np.ndarray:
    """The Gaussian approximation to the log likelihood of the counts and totals, [draw, block]."""
    result, setting = np.zeros((len(model.blocks), len(rates))), model.setting

    def work(part: slice) -> None:
        for b, (low, high) in enumerate(model.blocks):
            kalman.approximate(setting, rates[part], low, high, result[b, part], _NO_RECORD, _NO_RECORD)

    in_pieces(work, len(rates), 256, workers)
    return np.where(np.isfinite(result), result, -np.inf).T


def exact(
    model: Model, rates: np.ndarray, particles: Sequence[int], rng: np.random.Generator, workers: int = 1
) -> tuple[np.ndarray, np.ndarray]:
    """Logs of unbiased likelihood estimates [draw, block], and smoothed paths [draw, year, colony, class].

    `particles` gives the size of the filter for each of the model's blocks.
    """
    result, setting = np.zeros((len(rates), len(model.blocks))), model.setting
    paths = np.zeros((len(rates), len(model.years), len(model.colonies), model.maturity + 1))
    seeds = words(rng, result.size).reshape(result.shape)

    def work(part: slice) -> None:
        for k in range(part.start, part.stop):
            for b, (low, high) in enumerate(model.blocks):
                where = setting, rates[k : k + 1], low, high
                worth, tilts = kalman.look_ahead(*where)
                result[k, b] = process.filter_particles(
                    *where, int(particles[b]), seeds[k, b], worth, tilts, paths[k]
                )

    in_pieces(work, len(rates), 16, workers)
    return np.where(np.isfinite(result), result, -np.inf), paths


def advance(
    setting: Setting, rates: np.ndarray, states: np.ndarray, t: int, rng: np.random.Generator | None,
    workers: int = 1,
) -> np.ndarray:  # fmt: skip
    """Take particles with their own rates to year t in place; give the log density of that year's data.

    Without `rng` they go to their expected states.
    """
    pieces = len(states) // _PIECE + 1
    seeds = np.zeros(pieces, np.uint64) if rng is None else words(rng, pieces)
    log_weights, level = np.zeros(len(states)), np.zeros(states.shape[1:])

    def work(part: slice) -> None:
        word = seeds[part.start // _PIECE]
        process.advance(
            setting,
            rates[part],
            states[part],
            t,
            0,
            states.shape[1],
            word,
            rng is None,
            level,
            log_weights[part],
        )
        process.weigh(setting, rates[part], states[part], t, 0, log_weights[part])

    in_pieces(work, len(states), _PIECE, workers)
    return log_weights
