"""The one hidden-Markov likelihood, with exact derivatives.

A history is a *path* of *steps*, such as "survive and move in interval 3" or "not seen on occasion 4". A step
is a sparse matrix from hidden states to hidden states, and each entry is a sum of products of chances. The
chance of a history is the product of its steps' matrices. A model only lists its steps' edges.

The product is taken from the end, so paths that end alike share the work: they form a tree, whose *nodes* are
a step and the node after it. `future[node, state]` is the chance of the rest of the path, given that state.
One pass back down the tree gives the derivative by every chance.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sealstats.jit import kernel
from sealstats.recapture.data import Floats, Integers, distinct

ZERO, ONE = 0, 1  # the places of those two numbers among the chances
SKIP = -1  # in a path, where there is no step
_FACTORS = 4
_SMALL = 1e-50  # below this a node is rescaled, so that long histories do not underflow


class Steps(NamedTuple):
    """Step s has the entries from `bounds[s]` up to `bounds[s + 1]`. Each row of `factors` is a product of
    chances that adds to its `entry`."""

    bounds: Integers
    source: Integers
    target: Integers
    entry: Integers
    factors: Integers


class Tree(NamedTuple):
    """Each node's step and following node. Node 0 is the end of every path."""

    step: Integers
    following: Integers


class Evaluated(NamedTuple):
    """`future` is scaled: its true value is exp(`log_scale`) times as much."""

    entries: Floats
    future: Floats
    log_scale: Floats


class Builder:
    """Collects steps, and gives out places among the chances."""

    def __init__(self) -> None:
        self.steps, self.size = 0, 2
        self._edges: list[Integers] = []

    def reserve(self, *shape: int) -> Integers:
        self.size += math.prod(shape)
        return np.arange(self.size - math.prod(shape), self.size).reshape(shape)

    def new_steps(self, wanted: ArrayLike, *keys: ArrayLike) -> tuple[Integers, Integers, list[Integers]]:
        """A step for each combination of `keys` where `wanted`: the step at each place (or SKIP), and then
        the new steps and their keys, as columns."""
        chosen, *columns = np.broadcast_arrays(wanted, *keys)
        columns = [column[chosen] for column in columns]
        first, which = distinct(*columns)
        path = np.full(chosen.shape, SKIP)
        path[chosen] = self.steps + which
        self.steps += len(first)
        steps = np.arange(self.steps - len(first), self.steps)
        return path, steps[:, None], [column[first, None].astype(np.int64) for column in columns]

    def add(
        self,
        step: Integers,
        source: ArrayLike,
        target: ArrayLike,
        *factors: ArrayLike,
        where: ArrayLike = True,
    ) -> None:
        """Edges whose weights are products of chances. All the arguments are broadcast together."""
        chosen, *columns = np.broadcast_arrays(
            where, step, source, target, *factors, *[ONE] * (_FACTORS - len(factors))
        )
        self._edges.append(np.array([column[chosen] for column in columns], dtype=np.int64))

    def finish(self) -> Steps:
        edges = np.concatenate(self._edges, axis=1)
        edges = edges[:, (edges[3:] != ZERO).all(axis=0)]
        first, entry = distinct(*edges[:3])
        step, source, target = edges[:3, first].copy()
        bounds = np.searchsorted(step, np.arange(self.steps + 1))
        return Steps(bounds, source.copy(), target.copy(), entry, np.ascontiguousarray(edges[3:].T))


def grow(paths: Integers) -> tuple[Tree, Integers]:
    """The tree of these paths (one a row), and the node at which each begins."""
    roots = np.zeros(len(paths), dtype=np.int64)
    steps, following, count = [np.array([SKIP])], [np.array([0])], 1
    for column in paths.T[::-1]:
        if len(rows := np.flatnonzero(column != SKIP)):
            first, which = distinct(column[rows], roots[rows])
            steps.append(column[rows[first]])
            following.append(roots[rows[first]])
            roots[rows], count = count + which, count + len(first)
    return Tree(np.concatenate(steps), np.concatenate(following)), roots


def evaluate(steps: Steps, tree: Tree, states: int, chances: Floats) -> Evaluated:
    found = Evaluated(
        np.zeros(len(steps.source)), np.zeros((len(tree.step), states)), np.zeros(len(tree.step))
    )
    _evaluate(steps, tree, chances, found)
    return found


@kernel
def _evaluate(steps: Steps, tree: Tree, chances: Floats, found: Evaluated) -> None:
    bounds, source, target, entry, factors = steps
    entries, future, log_scale = found
    for term in range(len(entry)):
        a, b, c, d = factors[term, 0], factors[term, 1], factors[term, 2], factors[term, 3]
        entries[entry[term]] += chances[a] * chances[b] * chances[c] * chances[d]
    for state in range(future.shape[1]):
        future[0, state] = 1.0
    for node in range(1, len(future)):
        step, after, total = tree.step[node], tree.following[node], 0.0
        for at in range(bounds[step], bounds[step + 1]):
            part = entries[at] * future[after, target[at]]
            future[node, source[at]] += part
            total += part
        log_scale[node] = log_scale[after]
        if 0 < total < _SMALL:
            log_scale[node] += math.log(_SMALL)
            for state in range(future.shape[1]):
                future[node, state] /= _SMALL


@kernel
def differentiate(steps: Steps, tree: Tree, chances: Floats, found: Evaluated, past: Floats) -> Floats:
    """The derivatives by the chances of the sum of `past` * `future`. `past` is carried down the tree, so
    that afterwards that product is the expected number in each state at each node."""
    bounds, source, target, entry, factors = steps
    entries, future, log_scale = found
    by_entry, slopes = np.zeros(len(entries)), np.zeros(len(chances))
    for node in range(len(future) - 1, 0, -1):
        step, after = tree.step[node], tree.following[node]
        scale = 1.0 if log_scale[node] == log_scale[after] else 1 / _SMALL
        for at in range(bounds[step], bounds[step + 1]):
            weight = scale * past[node, source[at]]
            by_entry[at] += weight * future[after, target[at]]
            past[after, target[at]] += weight * entries[at]
    for term in range(len(entry)):
        a, b, c, d = factors[term, 0], factors[term, 1], factors[term, 2], factors[term, 3]
        first, second = (
            by_entry[entry[term]] * chances[a] * chances[b],
            by_entry[entry[term]] * chances[c] * chances[d],
        )
        slopes[a] += second * chances[b]
        slopes[b] += second * chances[a]
        slopes[c] += first * chances[d]
        slopes[d] += first * chances[c]
    return slopes


@kernel(inline="always")
def carry(steps: Steps, entries: Floats, step: int, before: Floats, after: Floats, sign: float) -> None:
    """Add to `after` (or take from it) the numbers in each state that a step makes of those `before`."""
    for at in range(steps.bounds[step], steps.bounds[step + 1]):
        after[steps.target[at]] += sign * entries[at] * before[steps.source[at]]
