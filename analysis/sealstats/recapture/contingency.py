"""Tests on sparse tables of counts, by the conventions of U-CARE (Choquet et al. 2009).

Rows and columns are merged until every expected count is at least 2. If a 2 by 2 table is still too sparse,
Fisher's exact test is used, and its p-value is turned into a chi-square so that tests can be added.
"""

import math

import numpy as np
from scipy.special import chdtri, gammaln

from sealstats.recapture.data import Floats, Integers

Statistic = tuple[float, int]  # chi-square and degrees of freedom
SPARSE = 2


def expected(table: Floats) -> Floats:
    return np.outer(table.sum(axis=1), table.sum(axis=0)) / max(table.sum(), 1e-300)


def independence(table: Floats) -> Statistic:
    """Whether the rows of a table that has been merged are alike."""
    table = table[table.any(axis=1)][:, table.any(axis=0)]
    if min(table.shape) < 2:
        return 0.0, 0
    means = expected(table)
    if table.shape == (2, 2) and means.min() < SPARSE:
        return float(chdtri(1, fisher_exact(np.rint(table)))), 1
    return float(((table - means) ** 2 / means).sum()), (table.shape[0] - 1) * (table.shape[1] - 1)


def fisher_exact(table: Floats) -> float:
    """The two-sided p-value. scipy.stats would take most of the tests' time, to import and to call."""
    (top, bottom), left = table.sum(axis=1), table[:, 0].sum()
    corner = np.arange(max(0, left - bottom), min(top, left) + 1)
    logs = -gammaln(1 + np.array([corner, top - corner, left - corner, bottom - left + corner])).sum(axis=0)
    chances = np.exp(logs - logs.max())
    return float(chances[logs <= logs[corner == table[0, 0]] + 1e-7].sum() / chances.sum())


def crossed(rows: Integers, columns: Integers, counts: Floats) -> Floats:
    """The counts by two labels, with a row and a column only for the labels that occur."""
    (down, row), (across, column) = (np.unique(x, return_inverse=True) for x in (rows, columns))
    return np.bincount(row * len(across) + column, counts, len(down) * len(across)).reshape(len(down), -1)


class _Lines:
    """A table's rows or columns as they are merged. Only their totals decide what is merged next."""

    def __init__(self, totals: Floats) -> None:
        self.totals: list[float] = totals.tolist()
        self.members = [[at] for at in range(len(totals))]

    def merge(self, kept: int, dropped: int) -> None:
        self.totals[kept] += self.totals[dropped]
        self.members[kept] += self.members[dropped]
        del self.totals[dropped], self.members[dropped]

    def thinnest(self, among: int, but: int | None = None) -> int:
        totals = self.totals[:among]
        if but is not None:
            totals[but] = math.inf
        return totals.index(min(totals))

    def of(self, table: Floats, axis: int) -> Floats:
        starts = np.cumsum([0, *map(len, self.members[:-1])])
        return np.add.reduceat(table.take([at for some in self.members for at in some], axis), starts, axis)


def merge_ends(table: Floats) -> Floats:
    """For columns in order of time: merge the last two, and then from whichever end is thinner."""
    columns, share = _Lines(table.sum(axis=0)), table.sum(axis=1).min() / max(table.sum(), 1e-300)
    while (size := len(columns.totals)) > 2 and min(columns.totals) * share < SPARSE - 1e-12:
        columns.merge(size - 2, size - 1)
        if columns.totals[0] < columns.totals[-1]:
            columns.totals.reverse()
            columns.members.reverse()
    return columns.of(table, 1)


def merge_sparsest(table: Floats, bases: int = 0) -> Floats:
    """Merge the row or column of the least expected count, whichever is thinner, with the thinnest other.

    The last `bases` rows are never merged, and enough is left to test the others as mixtures of them.
    """
    table = table[table.any(axis=1)][:, table.any(axis=0)]
    least, total = max(bases + 1, 2), table.sum()
    if max(table.shape) <= least or min(table.shape) < least:
        return table
    rows, columns = _Lines(table.sum(axis=1)), _Lines(table.sum(axis=0))
    while max(height := len(rows.totals), width := len(columns.totals)) > least:
        row, column = rows.thinnest(height if width > least else height - bases), columns.thinnest(width)
        if rows.totals[row] * columns.totals[column] >= SPARSE * total:
            break
        by_column = row >= height - bases or rows.totals[row] / width > columns.totals[column] / height
        if width > least and (by_column or height <= least):
            columns.merge(column, columns.thinnest(width, column))
        else:
            rows.merge(row, rows.thinnest(height - bases, row))
    return columns.of(rows.of(table, 0), 1)


def mixture(mixed: Floats, bases: Floats) -> Statistic:
    """Whether each row of `mixed` is a mixture of the rows of `bases` (Pradel et al. 2003)."""
    if not bases.any(axis=1).all():
        return 0.0, 0
    count = len(bases)
    table = merge_sparsest(np.vstack([mixed, bases]), count)
    if min(table.shape) <= count:
        return 0.0, 0
    means = table.sum(axis=1, keepdims=True) * _fit_mixture(table, count)
    statistic = ((table - means) ** 2 / np.maximum(means, 1e-12)).sum()
    return float(statistic), (len(table) - count) * (table.shape[1] - count)


def _fit_mixture(table: Floats, count: int, starts: int = 6) -> Floats:
    """Each row's cell probabilities, by EM from several starts at once. A base mixes with nothing."""
    random = np.random.default_rng(0)
    shares = random.dirichlet(np.ones(count), (starts, len(table)))
    shares[:, -count:] = np.eye(count)
    profiles = np.tile(table[-count:] + 0.5, (starts, 1, 1))
    profiles /= profiles.sum(axis=2, keepdims=True)
    before = np.full(starts, -np.inf)
    for _ in range(3000):
        chances = np.maximum(shares @ profiles, 1e-300)
        fits = (table * np.log(chances)).sum(axis=(1, 2))
        if (fits - before).max() < 1e-6:
            break
        before, ratio = fits, table / chances
        shares, profiles = shares * (ratio @ profiles.mT), profiles * (shares.mT @ ratio)
        shares /= shares.sum(axis=2, keepdims=True)
        profiles /= profiles.sum(axis=2, keepdims=True)
    return chances[fits.argmax()]
