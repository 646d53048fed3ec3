"""GenAlEx: a row of counts, a row of titles, a row of headings, and then id, population and alleles."""

from collections import Counter
from dataclasses import replace

import numpy as np

from sealstats.errors import InputError
from sealstats.formats.account import account_of, listed
from sealstats.formats.genotypes import plain
from sealstats.formats.genotypes.calls import Draft, Hints, Locus, is_call, no_call, whole
from sealstats.formats.genotypes.layout import PLOIDIES, locus_name, padded, population_names, trimmed
from sealstats.formats.genotypes.sample import Genotypes
from sealstats.formats.genotypes.unread import polyploid
from sealstats.formats.genotypes.writing import csv_text, positive
from sealstats.formats.grid import Grid, without_margin


def _header(grid: Grid) -> tuple[int, int, list[int]] | None:
    """The places of the counts and of the headings, and the counts."""
    for at, row in enumerate(grid.rows[:20]):
        cells = trimmed(row.cells)
        if len(cells) >= 3 and all(map(whole, filter(None, cells))) and all(cells[:3]):
            counts = [int(whole(cell) or 0) for cell in cells]
            headings = None
            for below, heads in enumerate((row.cells for row in grid.rows[at + 1 : at + 9]), at + 1):
                if any(map(is_call, filter(None, heads[2:]))):
                    if below > at + 1:  # the titles, on the second row, may be numbers
                        break
                elif any(heads[2:3]):
                    headings = below
            if headings:
                return at, headings, counts
            sizes = counts[3 : 3 + counts[2]]
            if len(sizes) == counts[2] and sum(sizes) == counts[1] == len(grid.rows) - at - 3:
                # The loci may have numbers for names, but the first two columns do not.
                return None if any(map(whole, grid.rows[at + 2].cells[:2])) else (at, at + 2, counts)
            return None
    return None


def recognise(grid: Grid) -> bool:
    return _header(grid._replace(rows=without_margin(grid.rows))) is not None


def read(grid: Grid, hints: Hints) -> Draft:
    grid = grid._replace(rows=without_margin(grid.rows))
    header = _header(grid)
    if header is None:
        raise InputError(
            f"{grid.source}, line {grid.rows[0].line}: a GenAlEx sheet starts with the numbers of loci, "
            "animals and populations, and has headings on its third row. Correct it, "
            "or leave out --input-format."
        )
    at, below, (count, animals, groups, *sizes) = header
    stated, heads = f"{grid.source}, line {grid.rows[at].line}", grid.rows[below].cells
    body = [row for row in grid.rows[below + 1 :] if not row.cells[0].startswith("# ")]
    if len(body) != animals:
        raise InputError(
            f"{stated}: promises {animals} animals, but {len(body)} rows follow the headings. "
            "Correct that number, or restore the rows."
        )
    # Coordinates and other columns come after an empty one.
    filled = 2
    while any(any(row.cells[filled : filled + 1]) for row in grid.rows[below:]):
        filled += 1
    step = hints.columns_per_locus or (1 if filled == 2 + count and all(heads[2:filled]) and count > 1 else 2)
    end = 2 + step * count
    names = heads[2:end:step]
    account = account_of(grid.source)
    if count and (ploidy := (filled - 2) / count) in PLOIDIES and not any(heads[3 : 2 + int(ploidy)]):
        raise polyploid(stated, f"each locus has {ploidy:g} columns")
    chosen = [
        name for role in ("id", "population", "mother", "locus") for name in account.chosen(role, heads)
    ]
    if chosen or hints.dosages or hints.population_column not in (None, "none"):
        draft = plain.read(grid._replace(rows=[grid.rows[below], *body]), hints)
        return replace(draft, zero_is_missing=True)
    if len(names) != count or not all(names) or filled > end:
        # With columns inserted among the others, it is a plain table that says how many loci it has.
        try:
            draft = plain.read(grid._replace(rows=[grid.rows[below], *body]), hints)
            if len(draft.loci) == count and len(draft.ids) == animals and (draft.populations or groups == 1):
                return replace(draft, zero_is_missing=True)
        except InputError:
            pass
        raise InputError(
            f"{stated}: promises {count} loci, but the headings on line {grid.rows[below].line} do not "
            "match. Correct that number, name each locus above the first of its two columns, and put an "
            "empty column before any that are not loci."
        )
    if step == 2:
        seconds = (heads + [""])[3 : end + 1 : 2]
        names = [locus_name(name, second) or name for name, second in zip(names, seconds, strict=True)]
    rows = padded(grid, body, end)
    columns = list(zip(*(row.cells[:end] for row in rows), strict=True)) or [()] * end
    loci = [
        Locus(name, columns[i], columns[i + 1] if step == 2 else None, haploid=step == 1)
        for name, i in zip(names, range(2, end, step), strict=True)
    ]
    single = step == 1 and hints.missing is None
    cells = {cell for column in columns[2:] for cell in set(column) if single and not no_call(cell)}
    if cells == {"0", "1", "2"}:
        account.warn(
            "the loci are read as haploid, with 0 for missing. If the cells are dosages, add --dosages."
        )
    if cells == {"0", "1"}:
        raise InputError(
            f"{stated}: is GenAlEx's binary format, in which 0 and 1 are a band's absence and presence. "
            "Dominant markers are not analysed. If each column is a haploid locus with the alleles 0 and 1, "
            "add --missing=-1."
        )
    account.rows = len(rows)
    account.headings = [heads[0] or "column 1", heads[1] or "column 2", *filter(None, heads[end:])]
    account.used |= dict(zip(account.headings, ("id", "population"), strict=False))
    account.ignored(account.headings[2:])
    titles = grid.rows[at + 1].cells[3 : 3 + groups] if below > at + 1 else []
    labels = _populations(grid.source, list(columns[1]), sizes[:groups], titles)
    lines = [row.line for row in rows]
    populations = population_names(grid.source, lines, labels)
    return Draft(grid.source, lines, list(columns[0]), populations, loci, zero_is_missing=True)


def _populations(source: str, labels: list[str], sizes: list[int], titles: list[str]) -> list[str]:
    """The second column, unless it cannot be the populations whose sizes the first row gives."""
    found = Counter(" ".join(label.casefold().split()) for label in labels)
    if sum(sizes) != len(labels) or sorted(found.values()) == sorted(filter(None, sizes)):
        return labels
    clash = f"the first row gives {len(sizes)} population(s), of {listed(sizes)} animals"
    if len(found) > 1 and not (len(found) > len(sizes) and 2 * len(found) > len(labels)):
        account_of(source).warn(
            f"{clash}, but the second column has {len(found)}, of {listed(found.values())}. "
            "The column is used."
        )
        return labels
    if len(found) > 1:
        account_of(source).warn(
            f"{clash}, and is used: the second column has {len(found)} labels, which seem to be ids. "
            "To use that column, add --population-column 2."
        )
    titles = titles if len(set(titles) - {""}) == len(sizes) else [str(i + 1) for i in range(len(sizes))]
    return [title for title, size in zip(titles, sizes, strict=True) for _ in range(size)]


def write(genotypes: Genotypes) -> str:
    alleles = positive(genotypes).reshape(len(genotypes), -1).tolist()
    sizes = np.bincount(genotypes.population).tolist()
    rows: list[list[object]] = [
        [len(genotypes.loci), len(genotypes), len(sizes), *sizes],
        ["Genotypes written by haulout", "", "", *genotypes.populations],
        ["Sample", "Pop", *(cell for locus in genotypes.loci for cell in (locus, ""))],
    ]
    for animal in genotypes.population.argsort(kind="stable"):
        rows.append(
            [genotypes.ids[animal], genotypes.populations[genotypes.population[animal]], *alleles[animal]]
        )
    width = max(map(len, rows))
    return csv_text(row + [""] * (width - len(row)) for row in rows)
