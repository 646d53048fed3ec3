"""What real attendance adds to a pool: transients, lasting catchability, and ground that is not covered.

A transient is a copy of a resident's stay under a new key, so transients have the residents' dates and marks,
at every site in proportion. Her id is negative, and she is new each year.
"""

import math

import numpy as np

from haulout.engine.draws import Streams, again, draw, normal, uniform
from haulout.engine.sampling.photo_id.pool import TRANSIENT, Pool
from haulout.scenario.field_faults import Ground
from haulout.scenario.photo_id import Fieldwork
from sealstats.jit import kernel


def as_met(pool: Pool, settings: Fieldwork, streams: Streams, ground: Ground | None = None) -> Pool:
    """The pool that the photographer faces. With these settings off it is the one given."""
    if settings.transients:
        pool = _with_transients(pool, settings.transients, streams)
    key = pool.seals["key"]
    if settings.catchability_sd:
        lasting = _lognormal(streams.lasting("catchability"), key, float(settings.catchability_sd))
        pool = pool.weighted(lasting)
    if ground is not None and ground.covered < 1:
        spots = streams.lasting("own spot"), streams.yearly("spot", pool.year)
        covered = ground.edge(pool.year), float(ground.covered)
        pool = pool.weighted(_on_ground(*spots, pool.start, key, float(ground.fidelity), *covered))
    return pool


def _with_transients(pool: Pool, share: float, streams: Streams) -> Pool:
    each = share / (1 - share)
    room = len(pool.arrive) * (1 + math.ceil(each))
    rows, key, passing = np.empty(room, np.int64), np.empty(room, np.uint64), np.empty(room, bool)
    start = np.zeros_like(pool.start)
    stream = streams.yearly("transients", pool.year)
    _add_transients(stream, each, pool.start, pool.seals["key"], start, rows, key, passing)
    rows, key, passing = rows[: start[-1]], key[: start[-1]], np.flatnonzero(passing[: start[-1]])
    seals = {name: key if name == "key" else column.take(rows) for name, column in pool.seals.items()}
    seals["seal"][passing] = -1 - (key[passing] >> np.uint64(2)).astype(np.int64)
    if "role" in seals:
        seals["role"][passing] = TRANSIENT
    weight = None if pool.weight is None else pool.weight.take(rows)
    return Pool(pool.year, start, pool.arrive.take(rows), pool.depart.take(rows), seals, weight)


@kernel
def _add_transients(
    stream: np.uint64,
    each: float,
    old_start: np.ndarray,
    old_key: np.ndarray,
    start: np.ndarray,
    rows: np.ndarray,
    key: np.ndarray,
    passing: np.ndarray,
) -> None:
    """Follow each stay with a mean of `each` transients'."""
    count, most = 0, math.ceil(each)
    for site in range(len(start) - 1):
        for i in range(old_start[site], old_start[site + 1]):
            rows[count], key[count], passing[count] = i, old_key[i], False
            count += 1
            bits = draw(stream, old_key[i])
            for copy in range(most):  # all are written and some kept, since a branch would be guessed wrong
                rows[count + copy], key[count + copy], passing[count + copy] = i, again(bits, copy + 1), True
            count += min(int(each + uniform(bits)), most)
        start[site + 1] = count


@kernel
def _lognormal(stream: np.uint64, key: np.ndarray, sd: float) -> np.ndarray:
    weight = np.empty(len(key))
    for i in range(len(key)):
        weight[i] = math.exp(sd * normal(draw(stream, key[i])))
    return weight


@kernel
def _on_ground(
    lasting: np.uint64,
    yearly: np.uint64,
    start: np.ndarray,
    key: np.ndarray,
    fidelity: float,
    edge: float,
    covered: float,
) -> np.ndarray:
    """1 for those whose spot is covered, and otherwise 0. A female has a spot of her own at each colony."""
    weight = np.empty(len(key))
    for site in range(len(start) - 1):
        for i in range(start[site], start[site + 1]):
            season = draw(yearly, key[i])
            bits = draw(lasting, key[i]) if uniform(season) < fidelity else season
            weight[i] = (uniform(again(bits, site + 1)) - edge) % 1.0 < covered
    return weight
