"""Relationship in a pedigree, by two exact methods.

The additive relationship of two seals (twice their kinship) is the sum over common ancestors of the shares
that each has from that ancestor, times the variance of Mendelian sampling that made the ancestor. Ids rise
with birth, so taking the highest id first visits every seal after all its descendants.

`walk` (Meuwissen and Luo 1992) visits the ancestors of one pair at a time, which suits a wide, shallow
pedigree. In a deep one every pair has nearly the same ancestors, and `sweep` (Colleau 2002) is far quicker:
one pass up through them and one down relate a sire to every seal.
"""

import heapq

import numpy as np

from sealstats.jit import kernel

_TOGETHER = 16  # sires in one sweep


@kernel
def walk(
    ones: np.ndarray, others: np.ndarray, parents: np.ndarray, inbreeding: np.ndarray, shares: np.ndarray
) -> tuple[np.ndarray, int]:
    """Each pair's relationship, and the number of visits made.

    `parents[id]` is (mother, father); `shares` is scratch of shape (id, 3), all 0 before and after.
    """
    result, visits = np.zeros(ones.size), 0
    for pair in range(ones.size):
        one, other = ones[pair], others[pair]
        shares[one, 0] = shares[other, 1] = shares[one, 2] = shares[other, 2] = 1.0
        waiting = [-max(one, other)]
        if one != other:
            waiting.append(-min(one, other))
        while waiting:
            seal = -heapq.heappop(waiting)
            variance, visits = 1.0, visits + 1
            for parent in parents[seal]:
                if parent:
                    variance -= 0.25 * (1 + inbreeding[parent])
                    shares[parent, 0] += 0.5 * shares[seal, 0]
                    shares[parent, 1] += 0.5 * shares[seal, 1]
                    if not shares[parent, 2]:
                        shares[parent, 2] = 1.0
                        heapq.heappush(waiting, -parent)
            result[pair] += shares[seal, 0] * shares[seal, 1] * variance
            shares[seal, 0] = shares[seal, 1] = shares[seal, 2] = 0.0
    return result, visits


@kernel
def mark_ancestors(marked: np.ndarray, parents: np.ndarray) -> None:
    for seal in range(marked.size - 1, 0, -1):
        if marked[seal]:
            marked[parents[seal, 0]] = marked[parents[seal, 1]] = True


@kernel
def sweep(
    ones: np.ndarray, columns: np.ndarray, sires: np.ndarray, parents: np.ndarray, variance: np.ndarray
) -> np.ndarray:
    """The relationship of `ones[i]` to `sires[columns[i]]`. Seal 0 is nobody."""
    result = np.zeros(ones.size)
    for first in range(0, sires.size, _TOGETHER):
        related = np.zeros((variance.size, _TOGETHER))
        for j in range(min(_TOGETHER, sires.size - first)):
            related[sires[first + j], j] = 1.0
        for seal in range(variance.size - 1, 0, -1):
            for side in range(2):
                if parents[seal, side]:
                    for j in range(_TOGETHER):
                        related[parents[seal, side], j] += 0.5 * related[seal, j]
        for seal in range(1, variance.size):
            mother, father = parents[seal, 0], parents[seal, 1]
            for j in range(_TOGETHER):
                inherited = 0.5 * (related[mother, j] + related[father, j])
                related[seal, j] = variance[seal] * related[seal, j] + inherited
        for i in range(ones.size):
            if first <= columns[i] < first + _TOGETHER:
                result[i] = related[ones[i], columns[i] - first]
    return result
