"""Removals that asked for more seals than were there: the warning, and how much it matters."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from haulout.scenario.view import Columns

_ROWS = 2_000_000  # read at a time


def shortfall_warning(cause: str) -> str:
    return f"A removal ({cause}) asked for more seals than were there, and took them all."


class Shortfall(NamedTuple):
    """`replicates` and `years` count those that fell short. `asked` and `taken` are seals, over them all."""

    replicates: int
    years: int
    asked: int
    taken: int

    @classmethod
    def of(cls, read: Callable[[range], Columns], replicates: range, cause: int, rows: int) -> "Shortfall":
        """`read` gives the removals of some replicates, each of which has at most so many `rows`."""
        totals, step = np.zeros(4, np.int64), max(_ROWS // max(rows, 1), 1)
        for start in range(0, len(replicates), step):
            table = read(replicates[start : start + step])
            own = table["cause"] == cause
            short = np.column_stack([table["replicate"], table["year"]])[
                own & (table["taken"] < table["asked"])
            ]
            counts = len(np.unique(short[:, 0])), len(np.unique(short, axis=0))
            totals += [*counts, table["asked"][own].sum(), table["taken"][own].sum()]
        return cls(*totals.tolist())

    def words(self, cause: str, replicates: int) -> str:
        years, missed = f"{self.years:,} year{'s' * (self.years != 1)}", 1 - self.taken / self.asked
        where = (
            f"{self.replicates:,} of {replicates:,} replicates ({years} in all)" if replicates > 1 else years
        )
        share = f"{missed:.1%}" if missed >= 0.001 else "under 0.1%"
        return (
            f"In {where}, a{shortfall_warning(cause)[1:]} Over the whole run, its kill is {share} short of "
            "that asked for."
        )
