"""Tests on sparse tables of counts, by the conventions of U-CARE (Choquet et al. 2009).

Rows and columns are merged until every expected count is at least 2. If a 2 by 2 table is still too sparse,
Fisher's exact test is used, and its p-value is turned into a chi-square so that tests can be added.
"""

import math

import numpy as np
from scipy.special import chdtri, gammaln

from sealstats.recapture.data import Floats, Integers, summed

Statistic = tuple[float, int]  # chi-square and degrees of freedom
SPARSE = 2
_FEW_SITES = 4
_SETTLED = 1e-7  # a gain in log-likelihood, for each row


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
    return summed(row * len(across) + column, counts, len(down) * len(across)).reshape(len(down), -1)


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
    # Merging stops at a column for each site. With many, what is still sparse then is far from chi-square.
    if min(table.shape) <= count or (count > _FEW_SITES and expected(table).min() < SPARSE):
        return 0.0, 0
    means = table.sum(axis=1, keepdims=True) * _fit_mixture(table, count)
    statistic = ((table - means) ** 2 / np.maximum(means, 1e-12)).sum()
    return float(statistic), (len(table) - count) * (table.shape[1] - count)


def _fit_mixture(table: Floats, count: int, starts: int = 6) -> Floats:
    """Each row's cell probabilities, by EM from several starts at once. A base mixes with nothing.

    Plain EM takes thousands of steps here, so every two are extrapolated (SQUAREM; Varadhan and Roland 2008).
    The starts that fall behind are dropped.
    """
    random, rows = np.random.default_rng(0), len(table)
    shares = random.dirichlet(np.ones(count), (starts, rows))
    shares[:, -count:] = np.eye(count)
    profiles = np.tile(table[-count:] + 0.5, (starts, 1, 1))
    filled = table > 0

    def step(point: Floats) -> tuple[Floats, Floats, Floats]:
        """From the logs of shares and profiles: the next such point, and the chances and fit of this one."""
        values = np.exp(point)
        shares, profiles = values[:, :rows], values[:, rows:].mT
        shares, profiles = (
            shares / shares.sum(axis=2, keepdims=True),
            profiles / profiles.sum(axis=2, keepdims=True),
        )
        chances = np.maximum(shares @ profiles, 1e-300)
        ratio = table / chances
        shares, profiles = shares * (ratio @ profiles.mT), profiles * (shares.mT @ ratio)
        parts = (
            shares / shares.sum(axis=2, keepdims=True),
            (profiles / profiles.sum(axis=2, keepdims=True)).mT,
        )
        following = np.log(np.maximum(np.concatenate(parts, axis=1), 1e-40))
        return following, chances, np.log(chances[:, filled]) @ table[filled]

    point, before = np.log(np.maximum(np.concatenate([shares, profiles.mT], axis=1), 1e-40)), -np.inf
    for cycle in range(1, 500):
        first, chances, fits = step(point)
        if fits.max() - before < _SETTLED * (rows - count):
            break
        second, _, gained = step(first)
        change, turn, weights = first - point, second - 2 * first + point, np.exp(second)
        squares = [(weights * part**2).sum(axis=(1, 2), keepdims=True) for part in (change, turn)]
        length = np.sqrt(squares[0] / np.maximum(squares[1], 1e-300)).clip(1, cycle)
        leap = second + (2 * (length - 1) * change + (length**2 - 1) * turn).clip(-3, 3)
        third, _, leapt = step(leap)
        point, before = np.where((leapt >= gained)[:, None, None], third, second), fits.max()
        if cycle % 4 == 0 and len(point) > 1:
            point = point[np.argsort(-np.maximum(leapt, gained))[: len(point) // 2]]
    return chances[fits.argmax()]
