"""Which columns of a plain table are loci, and whether a locus has one column or two."""

import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import groupby

from sealstats.errors import InputError
from sealstats.formats.account import listed, option
from sealstats.formats.cells import fold
from sealstats.formats.genotypes import layout
from sealstats.formats.genotypes.calls import (
    Hints,
    Locus,
    is_separated,
    microvariant,
    no_call,
    split_pair,
    whole,
)
from sealstats.formats.genotypes.dosages import dosage_loci
from sealstats.formats.genotypes.unread import polyploid
from sealstats.formats.table import Table

Column = Sequence[str]
# The first column of each locus, to its name and its second column.
Pairs = dict[int, tuple[str, int]]


def is_joined(column: Column) -> bool:
    """Whether cells hold whole genotypes, such as 93/99 or 093099."""
    cells = [cell for cell in set(column) if not no_call(cell) and cell.strip("0")]
    separated = is_separated(column)
    return 2 * sum(
        (separated and bool(split_pair(cell))) or len(whole(cell) or "") > 3 for cell in cells
    ) > len(cells)


def paired(heads: list[str], free: list[int]) -> Pairs:
    """Columns whose headings make them one locus: side by side, or as A_1 and A_2 anywhere."""
    stems = defaultdict(list)
    for i in free:
        if copy := layout.COPY.fullmatch(heads[i]):
            stems[copy[1]].append(i)
    pairs: Pairs = {}
    for stem, copies in stems.items():
        copies.sort(key=lambda i: heads[i].lower())
        if len(copies) == 2 and layout.locus_name(heads[copies[0]], heads[copies[1]]) == stem:
            pairs[copies[0]] = stem, copies[1]
    # L1 and L2 are loci of their own if there is an L3, and so are La and Lb if there is an Lc.
    every, third = set(heads), {"1": "3", "a": "c", "A": "C"}
    pairs = {
        i: pair for i, pair in pairs.items() if heads[i][:-1] + third.get(heads[i][-1], "\n") not in every
    }
    # La and Lb, each followed by a second column of its own, are two loci.
    is_free, found = set(free), {i: pair for i, pair in pairs.items() if pair[1] == i + 1}
    place = {heads[i]: i for i in free}
    for i in free:
        if (
            (copy := layout.COPY.fullmatch(heads[i]))
            and copy[1] in place
            and fold(heads[i]).endswith("allele2")
        ):
            found.setdefault(place[copy[1]], (copy[1], i))
    taken = {*found, *(second for _, second in found.values())}
    for i in free:
        if (
            i + 1 in is_free
            and not {i, i + 1} & taken
            and layout.locus_name(heads[i], heads[i + 1]) == heads[i]
        ):
            found[i] = heads[i], i + 1
            taken |= {i, i + 1}
    return found | {i: pair for i, pair in pairs.items() if not {i, pair[1]} & taken}


def _whole_genotypes(
    table: Table, columns: list[list[str]], free: list[int], hints: Hints
) -> tuple[list[Locus], set[int]]:
    """A column a locus. Numbers that are written unlike the other loci are not split into two alleles."""
    numbers = {i: [n for cell in columns[i] if (n := whole(cell)) and int(n)] for i in free}
    widest = {i: max(map(len, numbers[i]), default=0) for i in free}
    separated = {i for i in free if is_separated(columns[i])}
    mostly_separated = 2 * len(separated) > sum(width > 4 for width in widest.values()) + len(separated)
    short_is_haploid = mostly_separated or sum(w > 4 for w in widest.values()) > list(widest.values()).count(
        4
    )
    loci = {}
    for i in free:
        name, values = table.header[i] or f"Column{i + 1}", set(map(int, numbers[i]))
        is_serial = len(values) == len(columns[i]) > 7 and max(values) - min(values) < 3 * len(values)
        if hints.is_haploid(name) or i in separated:
            loci[i] = Locus(name, columns[i])
        elif any(map(microvariant, set(columns[i]))):
            continue  # a measurement
        elif not is_serial and not (mostly_separated and widest[i] > 3):
            loci[i] = Locus(name, columns[i], haploid=short_is_haploid and 0 < widest[i] <= 3)
    if guessed := [locus.name for locus in loci.values() if locus.haploid]:
        table.account.warn(
            f"columns with one number an animal are read as haploid loci: {listed(guessed)}. If one is no "
            f"locus, add {option(None, guessed[0])}; if it is, --haploid confirms it."
        )
    return list(loci.values()), set(loci)


def find_loci(
    table: Table, columns: list[list[str]], free: list[int], hints: Hints
) -> tuple[list[Locus], set[int]]:
    """The loci among the columns `free`, and the columns that they use."""
    heads = table.header
    pairs = paired(heads, free)
    taken = {*pairs, *(second for _, second in pairs.values())}
    alone = [i for i in free if hints.is_haploid(heads[i]) and i not in taken]
    rest = sorted(set(free) - set(alone))
    joined = [i for i in rest if is_joined(columns[i])]
    separated = [i for i in joined if is_separated(columns[i])]
    wide = [any(len(whole(cell) or "") > 3 for cell in set(columns[i])) for i in rest]
    # Wide cells under several well-named pairs of headings are long alleles, not genotypes.
    mostly_paired = 2 * len(taken) > len(rest) and not taken & set(joined if len(pairs) < 2 else separated)
    single = not mostly_paired and 2 * len(joined) <= len(rest)
    if rest and (hints.dosages or single) and (counted := dosage_loci(table, columns, rest, hints)):
        counted |= {i: Locus(heads[i], columns[i]) for i in alone}
        return [counted[i] for i in sorted(counted)], set(counted)
    if not joined and hints.columns_per_locus != 1:
        _check_ploidy(table, rest)
    if hints.columns_per_locus == 2:
        if len(rest) % 2:
            raise InputError(
                f"{table.source}: {len(rest)} columns of alleles, from '{heads[rest[0]]}' on, cannot be "
                "paired. Give the number of columns before the first locus with --leading-columns."
            )
        if len(taken) < len(rest):
            pairs = {i: (pairs.get(i, (heads[i],))[0], j) for i, j in zip(rest[::2], rest[1::2], strict=True)}
    elif hints.columns_per_locus == 1 or hints.digits:
        pairs, alone = {}, free
    elif mostly_paired:
        alone += [i for i in separated if i not in taken]
    elif 2 * len(joined) > len(rest) or (2 * sum(wide) >= len(rest) > 0):
        return _whole_genotypes(table, columns, free, hints)
    elif rest:
        raise _question(table, columns, rest)
    loci = {i: Locus(name, columns[i], columns[j]) for i, (name, j) in pairs.items()}
    loci |= {i: Locus(heads[i] or f"Column{i + 1}", columns[i]) for i in alone}
    return [loci[i] for i in sorted(loci)], {*loci, *(j for _, j in pairs.values())}


def _question(table: Table, columns: list[list[str]], rest: list[int]) -> InputError:
    """Only the readings that the cells allow are offered."""
    cells = {cell for i in rest for cell in columns[i] if not no_call(cell)}
    offers = ["--columns-per-locus 2 if each pair of columns is one locus"] * (len(rest) % 2 == 0)
    if cells <= {"0", "1", "2"}:
        offers.append("--dosages if each cell counts the copies of one allele")
    elif any(len(cell) > 1 for cell in cells):
        offers.append("--columns-per-locus 1 and --digits if each cell is two alleles run together")
    offers.append("--haploid LOCUS for each haploid locus")
    if len(rest) % 2:
        offers.append("--ignore HEADING for a column that is not a locus")
    return InputError(
        f"{table.source}, line {table.rows[0].line}, column '{table.header[rest[0]]}': a cell may be one "
        f"allele or a whole genotype. Give {'; or '.join(offers)}."
    )


def _check_ploidy(table: Table, free: list[int]) -> None:
    """Refuse single alleles under headings such as A_1 to A_4, or A and three blanks, at every locus."""
    heads, stems = [table.header[i] for i in free], [""]
    for name in heads:
        stems.append(re.sub(r"(?i)[\s._-]+(allele ?)?[a-h1-8]$|(?<=\d)[a-h]$", "", name) or stems[-1])
    runs = [len(list(run)) for _, run in groupby(stems[1:])]
    if len(set(runs)) == 1 and runs[0] in layout.PLOIDIES and (len(runs) > 1 or len(set(heads)) < 3):
        raise polyploid(f"{table.source}, column '{heads[0]}'", f"each locus has {runs[0]} columns")
