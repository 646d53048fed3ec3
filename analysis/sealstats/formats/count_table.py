"""From the series of a table to its colonies' counts, with everything entered in the account."""

from collections.abc import Sequence

import pandas as pd

from sealstats.errors import InputError
from sealstats.formats import vocabulary as word
from sealstats.formats.account import Account, listed, on_lines
from sealstats.formats.colonies import Colony, colonies
from sealstats.formats.doubtful_colonies import join_renamed, query_not_seals
from sealstats.formats.labels import is_measure
from sealstats.formats.measures import Measure, measures
from sealstats.formats.not_colonies import derived
from sealstats.formats.series import PART, Series
from sealstats.formats.table import Table


def value_columns(table: Table, columns: list[int], roles: Sequence[str]) -> list[int]:
    """Of a long table's columns of figures, those that count seals or describe such a count."""
    chosen = [at for role in (*roles, PART) for at in table.chosen(role)]
    found = [at for at in columns if at in chosen or is_measure(table.header[at])]
    if len(columns) == 1:
        return columns
    counted = [
        at for at in found if not word.CONDITIONS.union(word.STATISTICS) >= set(word.words(table.header[at]))
    ]
    return found if counted else [table.need(roles[0], roles[0], "count")]


def counts_of(
    series: Sequence[Series], account: Account, role: str = "pups", yearly: bool = True
) -> tuple[pd.DataFrame, dict[str, Colony]]:
    """A row a time and a column a colony, and what each column was made from."""
    found = measures(series, account, role)
    kept, reasons = colonies(found, account, role, yearly)
    if not account.is_kept and (beside := dict.fromkeys(one.name for one in reasons)):
        account.warn(f"left out, as they are not counts of a colony: {listed(beside)}.")
    if empty := [colony for colony in kept if not colony.figures]:
        reasons |= {one: "no figures" for colony in empty for one in colony.parts}
        account.warn(f"left out for having no figures: {listed(colony.name for colony in empty)}.")
    named = {colony.name: colony for colony in kept if colony not in empty}
    if not named:
        time = "year" if yearly else "date"
        raise InputError(
            f"{account.source}: holds no figures. It needs a {time} and a count for each colony."
        )
    if len(named) < len(kept) - len(empty):
        raise InputError(f"{account.source}: two colonies have one name. Give each a heading of its own.")
    counts = pd.DataFrame({name: colony.figures for name, colony in named.items()}, dtype=float).sort_index()
    for name, why in derived(counts, account, yearly).items():
        reasons |= dict.fromkeys(named.pop(name).parts, why)
    query_not_seals(named, account)
    _enter(list(named.values()), reasons, account, role)
    named = join_renamed(named, account) if yearly else named
    for name, colony in named.items():
        for later in colony.renamed:
            counts[name] = counts[name].fillna(counts[later.name])
    return counts[list(named)], named


def _enter(kept: list[Colony], reasons: dict[Measure, str], account: Account, role: str) -> None:
    used = [one.series for colony in kept for one in colony.parts]
    table = used[0].table
    columns = {at for one in used for _, at, _ in one.cells}
    lines = {row.line for one in used for row, _, _ in one.cells}
    for at in sorted(columns):
        table.use(at, role)
    for one, why in reasons.items():
        for at in {at for _, at, _ in one.series.cells} - columns:
            table.leave(at, why)
        label = one.series.label if not one.said or not one.place else f"{one.series.label} {one.name}"
        left = {row.line for row, _, _ in one.series.cells} - lines
        account.leave_rows(left, why if one.series.qualifiers and one.said else f"{label}: {why}")
    counted = set()
    for colony in kept:
        figures = colony.figures
        cells = [cell for one in colony.parts for cell in one.series.cells]
        counted |= {row.line for row, _, time in cells if time in figures}
        given = {time for one in colony.parts for time in one.series.figures}
        if halves := {row.line for row, _, time in cells if time in given and time not in figures}:
            account.warn(
                f"{on_lines(halves)}: left out, as only one of the two that are added "
                f"({listed(dict.fromkeys(one.name for one in colony.parts))}) has a count. Write 0 for none."
            )
        if len(colony.parts) > 1:
            account.note(
                f"The count is the sum of {listed(dict.fromkeys(one.name for one in colony.parts))}."
            )
    account.leave_rows(lines - counted, "no figures")
