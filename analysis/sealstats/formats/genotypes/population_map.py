"""A file that gives each animal's population, as Stacks' popmap does: an id and a population on each line."""

from sealstats.errors import InputError
from sealstats.formats.account import account_of, listed
from sealstats.formats.cells import fold
from sealstats.formats.genotypes.layout import IDS, POPULATIONS, population_names
from sealstats.formats.grid import Row, read_grid, without_margin
from sealstats.formats.table import Table, as_table
from sealstats.formats.text import PathLike


def populations_of(ids: list[str], path: PathLike) -> list[str] | None:
    grid, known = read_grid(path), set(ids)
    rows = without_margin(grid.rows)
    headed = any(
        fold(cell) in IDS + POPULATIONS for row in rows[:5] for cell in row.cells if row.cells[0] not in known
    )
    if headed or account_of(grid.source).chosen("population", rows[0].cells):
        table = as_table(grid, IDS + POPULATIONS).opened()
        columns = table.need("id", "id", *IDS), table.need("population", "population", *POPULATIONS)
    else:
        rows = [Row(line, [*cells, ""][:2]) for line, cells in rows]
        table, columns = Table(grid.source, ["", ""], rows, grid.delimiter).opened(), (0, 1)
        table.use(0, "id")
        table.use(1, "population")
    table.account.kind = "a population map"
    given: dict[str, Row] = {}
    for row in table.rows:
        first = given.setdefault(row.cells[columns[0]], row)
        if row.cells[columns[0]] in known and first.cells[columns[1]] != row.cells[columns[1]]:
            raise table.error(row, columns[1], f"line {first.line} puts this animal elsewhere. Remove one")
    if absent := [name for name in ids if name not in given]:
        raise InputError(
            f"{grid.source}: has no line for {listed(absent)}. Give each animal's id and population."
        )
    table.account.leave_rows((row.line for name, row in given.items() if name not in known), "not genotyped")
    rows = [given[name] for name in ids]
    return population_names(grid.source, [row.line for row in rows], [row.cells[columns[1]] for row in rows])
