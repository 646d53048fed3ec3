"""STRUCTURE: one or two rows an animal, of label, population, any other columns, and then alleles.

The file does not describe itself: STRUCTURE reads its layout from a second file. Here the layout is
inferred. A heading gives the number of loci. Without one, the alleles start at the first column that
behaves like a locus, and a column that could be either is left to the user.
"""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from sealstats.errors import InputError
from sealstats.formats.account import account_of
from sealstats.formats.cells import fold
from sealstats.formats.genotypes import layout
from sealstats.formats.genotypes.calls import Draft, Hints, Locus, is_allele, no_call
from sealstats.formats.genotypes.sample import Genotypes
from sealstats.formats.genotypes.unread import polyploid
from sealstats.formats.genotypes.writing import plain, unique
from sealstats.formats.grid import Grid, Row

Column = Sequence[str]


def _respaced(grid: Grid) -> Grid:
    """STRUCTURE treats tabs and spaces alike, so its files often mix them."""
    if grid.delimiter != "\t":
        return grid
    spaced = any(" " in cell and all(map(is_allele, cell.split())) for cell in grid.rows[-1].cells)
    if spaced or len(grid.rows[-1].cells) == 1:
        return Grid(grid.source, [Row(row.line, " ".join(row.cells).split()) for row in grid.rows], " ")
    rows = list(grid.rows)
    if len(rows[0].cells) == 1 and len(rows) > 1 and all(map(is_allele, rows[1].cells[2:])):
        names = rows[0].cells[0].split()
        if any(len(rows[1].cells) - step * len(names) in (1, 2, 3) for step in (1, 2)):
            rows[0] = Row(rows[0].line, names)
    return grid._replace(rows=rows)


def read(grid: Grid, hints: Hints) -> Draft:
    grid, account = _respaced(grid), account_of(grid.source)
    heading, rows = layout.split_heading(grid)
    if rows:
        width = Counter(len(layout.trimmed(row.cells)) for row in rows[::-1]).most_common(1)[0][0]
    if not rows or width < 2:
        raise InputError(
            f"{grid.source}: no genotypes were found. Give a Genepop, FSTAT, STRUCTURE or GenAlEx file, "
            "or a table with a row for each animal."
        )
    if (
        heading is None
        and sum(map(bool, rows[0].cells)) < width
        and len(rows) > 1
        and all(rows[1].cells[:width])
    ):
        heading, rows = rows[0], rows[1:]  # the loci have numbers for names
    names = _names(heading)
    # Rows of recessive alleles and of map distances have one entry a locus, and no label.
    for _ in range(2):
        filled = [cell for cell in rows[0].cells if cell]
        if (
            len(rows) > 1
            and len(filled) == len(names) < width
            and (len(rows[0].cells) < width or not rows[0].cells[0])
        ):
            account.note(f"Line {rows[0].line} is read as map distances or recessive alleles.")
            rows = rows[1:]
    if grid.delimiter != " ":
        width = max(len(layout.trimmed(row.cells)) for row in rows if len(row.cells) <= len(rows[0].cells))
    for row in rows:
        if any(row.cells[width:]):
            raise InputError(
                f"{grid.source}, line {row.line}: has {len(layout.trimmed(row.cells))} entries where others "
                f"have {width}. Remove the extra ones, and any spaces within a label."
            )
    rows = layout.padded(grid, rows, width)
    columns: list[Column] = list(zip(*(row.cells[:width] for row in rows), strict=True))
    # A line of plain words may be a title, so it is believed only if the columns agree with it.
    wordy = any(re.fullmatch("[A-Za-z][a-z]{2,}", name) for name in names)
    stated = 0 if wordy else len(names)
    _check_ploidy(grid.source, rows, columns, stated, hints)
    depth = hints.rows_per_animal or _rows_per_animal(grid.source, rows, columns, stated)
    step = 3 - depth
    lead = width - step * stated if hints.leading_columns is None else hints.leading_columns
    if hints.leading_columns is None and not stated:
        lead = _leading(grid.source, rows, columns, depth)
    count = (width - lead) // step
    if heading and wordy and len(names) != count:
        account.note(f"Line {heading.line} is read as a title, not as the names of loci.")
        names = []
    if lead < 0 or count < 1 or (width - lead) % step or (names and len(names) != count):
        raise InputError(
            f"{grid.source}, line {rows[0].line}: {width} columns do not fit {len(names) or 'any'} loci on "
            f"{depth} row(s) an animal. Check the heading, or give --rows-per-animal and --leading-columns."
        )
    if depth == 2:
        layout.check_two_rows(grid.source, rows, range(min(lead, 2)))
        if hints.leading_columns is None and any(c[::2] != c[1::2] and all(c) for c in columns[2:lead]):
            raise InputError(
                f"{grid.source}, line {rows[0].line}: there seem to be more loci than the {count} named. "
                "Name them all, or give the number of columns before the first with --leading-columns."
            )
    if not names or lead > 2:
        account.note(
            f"Read with {depth} row(s) an animal, and {lead} column(s) before {count} loci. "
            "If that is wrong, give --rows-per-animal and --leading-columns."
        )
    loci = [
        Locus(name, columns[i][::depth], columns[i][1::2] if depth == 2 else columns[i + 1])
        for name, i in zip(
            names or [f"Locus{n + 1}" for n in range(count)], range(lead, width, step), strict=True
        )
    ]
    lines = [row.line for row in rows[::depth]]
    ids = list(columns[0][::depth]) if lead else [str(n + 1) for n in range(len(lines))]
    place = _population_column(grid.source, hints, lead, ids)
    groups = None if place is None else layout.population_names(grid.source, lines, columns[place][::depth])
    account.rows, account.headings = len(rows), [f"column {i + 1}" for i in range(lead)]
    account.used |= {
        f"column {i + 1}": role for i, role in ((0, "id"), (place, "population")) if lead and i is not None
    }
    account.ignored(set(account.headings) - set(account.used))
    seconds = [row.line for row in rows[1::2]] if depth == 2 else []
    return Draft(grid.source, lines, ids, groups, loci, second_lines=seconds)


def _check_ploidy(source: str, rows: list[Row], columns: list[Column], loci: int, hints: Hints) -> None:
    """Refuse more than two rows an animal, or more than two columns a locus."""
    # On one row an animal, a label that repeats may be the population's.
    one_row = len(columns) > 2 * loci + 2 * (len(columns) - loci <= 2) if loci else hints.rows_per_animal == 1
    if not one_row and (loci or 2 * len(set(columns[0])) > 4):
        layout.check_ploidy(source, rows, columns[0])
    for ploidy in layout.PLOIDIES if loci and hints.leading_columns is None else ():
        if (lead := len(columns) - ploidy * loci) in (1, 2):
            found = [_values(column) - {"0"} for column in columns[lead:]]
            groups = [found[at : at + ploidy] for at in range(0, len(found), ploidy)]
            alike = all(
                one & set().union(*group[:i], *group[i + 1 :])
                for group in groups
                for i, one in enumerate(group)
            )
            if alike and not _is_blocked(columns[lead]):
                raise polyploid(f"{source}, line {rows[0].line}", f"each locus has {ploidy} columns")


def _population_column(source: str, hints: Hints, lead: int, ids: list[str]) -> int | None:
    wanted = hints.population_column
    if wanted is None:
        # A lone leading column that repeats itself is the population, not a label.
        return 1 if lead > 1 else 0 if lead == 1 and 3 * len(set(ids)) <= len(ids) else None
    if wanted == "none":
        return None
    if wanted not in map(str, range(1, lead + 1)):
        raise InputError(f"{source}: give --population-column as none, or as a number up to {lead}.")
    return int(wanted) - 1


def _names(heading: Row | None) -> list[str]:
    names = [cell for cell in heading.cells if cell] if heading else []
    while len(names) > 1 and fold(names[0]) in layout.KNOWN and fold(names[0]) not in "xy":
        names.pop(0)
    paired = [layout.locus_name(a, b) for a, b in zip(names[::2], names[1::2], strict=False)]
    # L1 and L2 are two loci, not the two columns of L.
    if len(names) % 2 == 0 and all(paired) and (len(names) > 2 or names[:1] == names[1:]):
        return [name for name in paired if name]
    return names


def _rows_per_animal(source: str, rows: list[Row], columns: list[Column], loci: int) -> int:
    if loci and len(columns) < 2 * loci:
        return 2
    labels = columns[0]
    if layout.has_two_rows(labels) or (all(labels[::2]) and not any(labels[1::2]) and len(labels) > 1):
        return 2
    if len(rows) % 2 or labels[::2] != labels[1::2]:
        return 1
    if loci and len(columns) - 2 * loci in (1, 2) and len(columns) - loci > 4:
        return 1
    raise InputError(
        f"{source}, line {rows[0].line}: the labels do not show whether an animal has one row or two. "
        "Give --rows-per-animal."
    )


def _values(column: Column) -> set[str]:
    return {cell for cell in set(column) if not no_call(cell)}


def _is_text(column: Column) -> bool:
    return 2 * sum(not is_allele(cell) for cell in column) > len(column)


def _is_blocked(column: Column) -> bool:
    """Whether each value fills one run of rows, as a population does and an allele does not."""
    return sum(a != b for a, b in zip(column, column[1:], strict=False)) < len(set(column))


def _leading(source: str, rows: list[Row], columns: list[Column], depth: int) -> int:
    """The number of columns before the alleles, in a file with no heading."""
    lead = max([1, *(i + 1 for i, column in enumerate(columns[:-1]) if _is_text(column))])
    lead += (len(columns) - lead) % (3 - depth)
    while lead < len(columns):
        one = columns[lead][::depth]
        two = columns[lead][1::2] if depth == 2 else columns[lead + 1]
        values = _values(one) | _values(two)
        sized = bool(values) and all(len(value) > 2 or value > "5" and len(value) == 2 for value in values)
        if depth == 2:
            if tuple(one) != tuple(two) or (len(values) == 1 and sized):
                return lead
            is_label = not sized and (lead == 1 or values <= {"0", "1"} or _is_blocked(one))
            is_label &= lead == 1 or values != {"1"} or not any("1" in c for c in columns[lead + 1 :])
        else:
            flag = _values(two) <= {"0", "1"} and "0" in two
            is_label = not sized and (
                flag or (_is_blocked(one) and (_is_blocked(two) or not set(one) & set(two)))
            )
            if not is_label and (sized or _values(one) & _values(two) or not _values(two)):
                return lead
            if one == two and len(values) == 1:
                is_label = values == {"1"} and not any("1" in column for column in columns[lead + 2 :])
        if not is_label:
            break
        lead += 3 - depth
    raise InputError(
        f"{source}, line {rows[0].line}: column {min(lead + 1, len(columns))} may hold alleles or a "
        "label. Give "
        "the number of columns before the first allele with --leading-columns, or add a row of locus names."
    )


def write(genotypes: Genotypes, rows_per_animal: int = 2) -> str:
    alleles = np.where(genotypes.alleles < 0, -9, genotypes.alleles)
    lines = [" ".join(unique(plain(name, ' ,;|"#') for name in genotypes.loci))]
    labels = unique(plain(name, ' ,;|"#') for name in genotypes.ids)
    for label, group, calls in zip(labels, genotypes.population, alleles, strict=True):
        for row in calls.T if rows_per_animal == 2 else [calls.ravel()]:
            lines.append(f"{label} {group + 1} {' '.join(map(str, row.tolist()))}")
    return "\n".join(lines) + "\n"
