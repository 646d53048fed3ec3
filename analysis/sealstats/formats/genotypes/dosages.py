"""SNPs as dosages: a column a locus, holding the copies of one allele, 0, 1 or 2."""

from collections import Counter
from collections.abc import Sequence

from sealstats.errors import InputError
from sealstats.formats.account import Doubt
from sealstats.formats.genotypes.calls import Hints, Locus, no_call, whole
from sealstats.formats.table import Table

Column = Sequence[str]
_GENOTYPES = ("1/1", "1/2", "2/2")
_MISSING_CODES = ({3}, {5}, {9}, {99})


def _values(column: Column, hints: Hints) -> dict[str, int]:
    """Each distinct call as a number; -1 if it is none."""
    cells = (cell for cell in set(column) if cell != hints.missing and not no_call(cell))
    return {cell: int(whole(cell) or -1) for cell in cells}


def dosage_loci(table: Table, columns: Sequence[Column], free: list[int], hints: Hints) -> dict[int, Locus]:
    """The loci by column; none if the columns are not dosages. Where they only may be, the user is asked."""
    values = {i: _values(columns[i], hints) for i in free}
    small = [i for i in free if _is_small(columns[i], values[i])]
    if not hints.dosages and not (
        2 * len(small) > len(free) and _are_dosages(table, columns, small, values, hints)
    ):
        return {}
    loci = {}
    for i in small or free:
        for cell, value in values[i].items():
            if value not in (0, 1, 2):
                cause = f"'{cell}' is not a dosage of 0, 1 or 2. Correct it, or write NA if it is missing"
                raise table.error(table.rows[list(columns[i]).index(cell)], i, cause)
        written = {cell: _GENOTYPES[value] for cell, value in values[i].items()}
        loci[i] = Locus(table.name(i), [written.get(cell, "") for cell in columns[i]])
    table.account.note("Each cell is read as a dosage: 0 and 2 are homozygotes, and 1 a heterozygote.")
    return loci


def _is_small(column: Column, values: dict[str, int]) -> bool:
    counts = Counter(column)
    return 2 * sum(counts[cell] for cell in values if values[cell] in (0, 1, 2)) >= sum(
        map(counts.__getitem__, values)
    )


def _are_dosages(
    table: Table, columns: Sequence[Column], small: list[int], values: dict[int, dict[str, int]], hints: Hints
) -> bool:
    found = {value for i in small for value in values[i].values()}
    place = f"{table.source}, line {table.rows[0].line}, column '{table.name(small[0])}'"
    if 0 not in found or hints.columns_per_locus == 2:
        return False
    if found <= {0, 1} and any("-1" in columns[i] for i in small) and hints.missing != "-1":
        raise InputError(
            f"{place}: genotypes coded -1, 0 and 1 are not read. Add 1 to each, to give dosages."
        )
    if hints.columns_per_locus or hints.digits:
        return found == {0, 1, 2} and hints.missing != "0"
    if found <= {0, 1}:
        raise InputError(
            f"{place}: every cell is 0 or 1. Binary data, such as the presence of bands, are not read. If "
            "each pair of columns is one SNP, add --columns-per-locus 2; if a cell counts the copies of an "
            "allele, add --dosages."
        )
    zeros = [[values[i].get(cell) == 0 for cell in columns[i]] for i in small]
    in_pairs = zeros[::2] == zeros[1::2]  # as when alleles 1 and 2 have a column each, and 0 is missing
    extra = found - {0, 1, 2}
    if not in_pairs and extra in _MISSING_CODES:
        code = extra.pop()
        raise (InputError if code < 9 else Doubt)(  # a 3 may be a site, in a table of histories
            f"{place}: the cells seem to be dosages of 0, 1 or 2, but some are {code}. If that marks a "
            f"missing call, add --dosages --missing {code}. If 0 to {code} are alleles, "
            "add --columns-per-locus 2."
        )
    return not in_pairs and extra <= {-1}
