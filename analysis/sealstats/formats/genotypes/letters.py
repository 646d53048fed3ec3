"""SNPs written as letters: A/G, AG, a column for each allele, or IUPAC's one letter for a genotype.

They become numbers (1 to 4 for A, C, G and T, as in GenAlEx) before the layout is worked out, since a
letter alone does not show whether it is an allele, a heading or a colony. A whole column does.
"""

import re
from collections import Counter
from collections.abc import Sequence
from functools import cache
from itertools import zip_longest

from sealstats.formats.cells import fold
from sealstats.formats.genotypes.calls import LETTERS, Lettered, is_call, no_call
from sealstats.formats.genotypes.layout import KNOWN
from sealstats.formats.grid import Grid, Row

_NUMBERS = {letter: str(number) for number, letter in LETTERS.items()} | dict.fromkeys("N0-?.", "0")
_IUPAC = {"R": "AG", "Y": "CT", "S": "CG", "W": "AT", "K": "GT", "M": "AC"}
_PAIR = re.compile(r"([ACGTBN0?.-])\s*[/|:;,_\s]?\s*([ACGTBN0?.-])")
_MOST_TITLES = 10


def as_numbers(grid: Grid) -> Grid:
    width = Counter(len(row.cells) for row in grid.rows[::-1]).most_common(1)[0][0]
    # Between blanks, a row of another width is a title or STRUCTURE's list of loci.
    rows = [row for row in grid.rows if grid.delimiter != " " or len(row.cells) == width]
    columns = list(zip_longest(*(row.cells for row in rows), fillvalue=""))
    found = {i: cells for i, column in enumerate(columns) if (cells := _letters(column))}
    numeric = sum(i not in found and _is_numeric(column) for i, column in enumerate(columns))
    if len(found) < max(3 if numeric else 2, numeric / 4):  # more likely the codes of teams or boxes
        found = {i: cells for i, cells in found.items() if any(len(cell) > 2 for cell in cells)}
    if not found:
        return grid
    iupac = any(cell in _IUPAC for cells in found.values() for cell in cells)
    numbered = cache(_numbered)

    def is_title(row: Row) -> bool:
        cells = [row.cells[i] for i in found if i < len(row.cells)]
        return 2 * sum(not no_call(cell) and not numbered(cell, iupac) for cell in cells) >= len(found)

    start = max((at + 1 for at, row in enumerate(rows[:_MOST_TITLES][:-1]) if is_title(row)), default=0)
    changed = {
        line: [(i in found and numbered(cell, iupac)) or cell for i, cell in enumerate(cells)]
        for line, cells in rows[start:]
    }
    return grid._replace(rows=[Row(line, changed.get(line, cells)) for line, cells in grid.rows])


def _is_numeric(column: Sequence[str]) -> bool:
    return 2 * sum(n for cell, n in Counter(column).items() if cell[:1].isdigit() and is_call(cell)) > len(
        column
    )


def _letters(column: Sequence[str]) -> set[str]:
    """The genotypes in a column of letters; none if it is another kind of column."""
    counts = Counter(cell.upper() for cell in column)
    calls = {cell for cell in counts if set(cell) & set(_NUMBERS).union(_IUPAC) - set("N0-?.")}
    calls = {cell for cell in calls if _numbered(cell, True) and not no_call(cell)}
    letters = set("".join(calls))
    if not letters & set("ACGTRYK") or ("B" in letters and letters & set("CGT").union(_IUPAC)):
        return set()
    others = [
        cell for cell in counts if cell not in calls and not no_call(cell) and not _numbered(cell, True)
    ]
    titles = [cell for cell in column[:_MOST_TITLES] if cell.upper() in others]
    if any(fold(cell) in KNOWN for cell in titles):
        return set()
    return calls if sum(counts[cell] for cell in others) <= max(3, 0.2 * len(column)) else set()


def _numbered(cell: str, iupac: bool) -> Lettered | None:
    cell = cell.upper()
    if no_call(cell):
        return None
    if iupac and len(cell) == 1:
        cell = _IUPAC.get(cell, cell * 2)
    if pair := _PAIR.fullmatch(cell):
        return Lettered(f"{_NUMBERS[pair[1]]}/{_NUMBERS[pair[2]]}")
    return Lettered(_NUMBERS[cell]) if cell in _NUMBERS else None
