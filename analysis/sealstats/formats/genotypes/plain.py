"""A plain table: a row an animal, headed columns, and two columns or one for each locus."""

import re
from collections import Counter
from dataclasses import replace

from sealstats.errors import InputError, unknown
from sealstats.formats.account import account_of, listed, on_lines, option
from sealstats.formats.cells import fold
from sealstats.formats.genotypes import layout
from sealstats.formats.genotypes.calls import Draft, Hints, Locus, is_call, no_call, split_pair, whole
from sealstats.formats.genotypes.columns import Column, find_loci, is_joined, paired
from sealstats.formats.genotypes.sample import Genotypes
from sealstats.formats.genotypes.strays import is_laboratory, query_strays
from sealstats.formats.genotypes.unread import POLYPLOID, polyploid, refuse_loci_in_rows
from sealstats.formats.genotypes.writing import csv_text, positive
from sealstats.formats.grid import Grid, Row
from sealstats.formats.rows import lone_label, sections
from sealstats.formats.table import Table

_SUMS = ("total", "totals", "grandtotal", "sum", "mean", "average")
_CONTROL = re.compile(
    r"(ntc|blank|water|h2o|ladder|(pos|neg|positive|negative)(control|ctrl)|negative|control)\d{0,2}"
)


def recognise(grid: Grid) -> bool:
    """Whether the headings stand over their columns, which STRUCTURE's list of loci does not."""
    heading, rows = layout.split_heading(grid)
    if heading is None or not rows:
        return False
    heads = layout.trimmed(heading.cells)
    refuse_loci_in_rows(grid.source, heading.line, heads)
    widths = sorted(len(layout.trimmed(row.cells)) for row in rows)
    width = widths[len(widths) // 2]
    if grid.delimiter == " ":
        return len(heads) == width
    if len(heads) < width - 1:
        return False
    named = any(fold(cell) in layout.IDS + layout.POPULATIONS for cell in heads)
    joined = any(split_pair(cell) or len(whole(cell) or "") > 3 for cell in rows[0].cells[2:])
    return named or joined or (bool(heads[0]) and (len(heads) >= width or "" in heads))


def read(grid: Grid, hints: Hints) -> Draft:
    table = _table(grid)
    heads, account = table.header, table.account
    names = [table.name(i) for i in range(len(heads))]
    account.rows += len(table.rows)
    account.headings = [name for i, name in enumerate(names) if heads[i] or any(table.texts(i))]
    ignored = _ignored(table, names)
    # The roles are looked for under headings from which the ignored ones are struck.
    labelled = replace(table, header=["" if i in ignored else name for i, name in enumerate(heads)])
    id_column = labelled.peek("id", *layout.IDS)
    table, sections = _in_sections(table.without_rules(), id_column or 0)
    table = _animals_only(table, id_column or 0)
    columns = [list(column) for column in zip(*(row.cells for row in table.rows), strict=True)]
    forced = set(table.chosen("locus"))
    forced |= {j for i, (_, j) in paired(heads, list(range(len(heads)))).items() if i in forced}
    free = [
        i
        for i, name in enumerate(heads)
        if fold(name) not in layout.KNOWN or name in hints.haploid or i in forced
    ]
    free = [i for i in free if (heads[i] or any(columns[i])) and i not in ignored]
    texts = [i for i in _not_loci(heads, columns, free, hints) if i not in forced]
    if (
        id_column is None
        and 0 in free
        and (0 in texts or not heads[0])
        and not account.is_spoken_for(names[0])
    ):
        id_column = 0 if 3 * len(set(columns[0])) > len(columns[0]) or not heads[0] else None
    mother_column = labelled.peek("mother", *layout.MOTHERS)
    texts = [i for i in texts if i not in (id_column, mother_column)]
    group_column = _population_column(labelled, columns, texts, hints)
    roles = {id_column: "id", group_column: "population", mother_column: "mother"}
    free = sorted(i for i in set(free) - {*roles, *texts} if i >= (hints.leading_columns or 0))

    depth = hints.rows_per_animal or 1
    if not hints.rows_per_animal and not hints.columns_per_locus and id_column is not None:
        pairs = paired(heads, free)
        numbered = len(free) == 2 and any(heads[i] == name + "1" for i, (name, _) in pairs.items())
        single = not any(is_joined(columns[i]) for i in free) and (4 * len(pairs) <= len(free) or numbered)
        if single and not hints.dosages:
            layout.check_ploidy(table.source, table.rows, columns[id_column])
        depth = 2 if single and layout.has_two_rows(columns[id_column]) else 1
    if depth == 2:
        layout.check_two_rows(
            table.source, table.rows, [i for i in (id_column, group_column) if i is not None]
        )
        loci, used = [Locus(table.header[i], columns[i][::2], columns[i][1::2]) for i in free], set(free)
    else:
        loci, used = find_loci(table, columns, free, hints)
    if not loci and (cell := next((c for i in texts for c in columns[i] if POLYPLOID.fullmatch(c)), None)):
        raise polyploid(table.source, f"'{cell}' has more than two alleles")
    roles |= dict.fromkeys(sorted(used), "locus")
    for i in range(len(heads)):
        if i in roles:
            table.use(i, roles[i])
        elif i in ignored:
            table.leave(i, "as asked")
    if unused := [i for i in free + texts if i not in roles]:
        for i in unused:
            table.leave(i, "not written like the loci")
        account.warn(
            f"these columns are not read as loci: {listed(names[i] for i in unused)}. A locus needs two "
            f"columns with one name, or genotypes such as 93/99, or --haploid NAME. To confirm one as no "
            f"locus, add {option(None, names[unused[0]])}."
        )
    lines = [row.line for row in table.rows[::depth]]
    draft = Draft(table.source, lines, [str(n + 1) for n in range(len(lines))], None, loci)
    if depth == 2:
        draft.second_lines = [row.line for row in table.rows[1::2]]
    if id_column is not None:
        draft.ids = columns[id_column][::depth]
    if group_column is not None:
        draft.populations = layout.population_names(table.source, lines, columns[group_column][::depth])
    if sections and hints.population_column != "none" and len(set(draft.populations or ())) < 2:
        draft.populations = layout.population_names(table.source, lines, [sections[line] for line in lines])
        account.note(
            f"Populations are named above their animals: {listed(dict.fromkeys(sections.values()))}."
        )
    seconds = {j for _, j in paired(heads, sorted(used)).values()} if len(used) > len(loci) else set()
    if len(firsts := sorted(used - seconds)) == len(loci):
        sure = forced | {i for i in firsts if hints.is_haploid(heads[i])}
        query_strays(dict(zip(firsts, loci, strict=True)), draft.populations, sure, account)
    if mother_column is not None:
        draft.mothers = [
            "" if no_call(name) or name == "0" else name for name in columns[mother_column][::depth]
        ]
    return draft


def _ignored(table: Table, names: list[str]) -> set[int]:
    """The columns left out on request. A locus goes whole, whether it or one of its columns is named."""
    pairs = paired(table.header, list(range(len(names))))
    asked = set(table.account.ignored([*names, *(name for name, _ in pairs.values())]))
    ignored = {i for i, name in enumerate(names) if name in asked}
    for i, (name, j) in pairs.items():
        if fold(name) not in layout.KNOWN and (name in asked or {i, j} & ignored):
            ignored |= {i, j}
    return ignored


def _in_sections(table: Table, id_column: int) -> tuple[Table, dict[int, str]]:
    """The table without rows that only name those below them, and that name by line."""
    varied = [at for at in range(len(table.header)) if len(set(table.texts(at))) > 1]
    rows = [Row(line, [cells[at] for at in varied]) for line, cells in table.rows]
    over, titles = sections(rows), [row for row in rows if lone_label(row)]

    def shape(text: str) -> str:
        return re.sub(r"\d+", "0", text) if re.search(r"\d", text) else ""

    # An animal that failed at every locus has an id like the others'.
    shapes = {
        shape(row.cells[id_column]) for row, own in zip(table.rows, rows, strict=True) if not lone_label(own)
    }
    if not over[0] or any(shape(lone_label(row)) in shapes - {""} for row in titles):
        return table, {}
    if len(titles) == 1 and "" in shapes:
        return table, {}
    named = {row.line: name for row, name in zip(table.rows, over, strict=True)}
    return table.without(titles, "names the animals below it"), named


def _animals_only(table: Table, id_column: int) -> Table:
    """The table without sums, and without the laboratory's controls where those are few."""
    table = table.without([row for row in table.rows if fold(row.cells[id_column]) in _SUMS], "a sum or mean")
    controls = [row for row in table.rows if _CONTROL.fullmatch(fold(row.cells[id_column]))]
    if not 0 < 4 * len(controls) <= len(table.rows):
        return table
    ids = listed(dict.fromkeys(row.cells[id_column] for row in controls))
    table.account.warn(f"laboratory controls are left out: {ids}. If any is an animal, change its id.")
    return table.without(controls, "a laboratory control")


def _table(grid: Grid) -> Table:
    heading, rows = layout.split_heading(grid)
    if heading is None or not rows:
        raise InputError(
            f"{grid.source}, line {grid.rows[0].line}: "
            "a table needs a row of headings with animals below it. "
            "Add the headings, or leave out --input-format."
        )
    heads = layout.trimmed(layout.restored(heading.cells))
    refuse_loci_in_rows(grid.source, heading.line, heads)
    account, kept = account_of(grid.source), {row.line for row in rows}
    notes = [row.line for row in grid.rows if row.line > rows[0].line and row.line not in kept]
    while len(rows) > 1 and not any(rows[-1].cells[1:]) and " " in rows[-1].cells[0]:
        notes.append(rows.pop().line)
    account.rows = len(notes)
    account.leave_rows(notes, "a note, or the headings again")
    if titles := [row.line for row in grid.rows if row.line < heading.line]:
        account.note(f"Above the headings, and read as a title: {on_lines(titles)}.")
    # The last locus may be named over only the first of its columns.
    if 2 * sum(any(row.cells[len(heads) : len(heads) + 1]) for row in rows) > len(rows) or "" in heads[2:-1]:
        heads = [*heads, ""] if any(any(row.cells[len(heads) :]) for row in rows) else heads
    for row in rows:
        if any(row.cells[len(heads) :]):
            raise InputError(
                f"{grid.source}, line {row.line}: has more cells than the headings on line {heading.line}. "
                "Give each column a heading, and put quotes around text with a comma."
            )
    rows = [Row(row.line, row.cells[: len(heads)]) for row in layout.padded(grid, rows, len(heads))]
    return Table(grid.source, heads, rows, grid.delimiter)


def _words(heading: str) -> set[str]:
    return set(re.findall("[a-z]{2,}", heading.lower()))


def _is_label(stem: str) -> bool:
    """Whether a pair of columns is such as "Tag 1" and "Tag 2", or "Flipper tag 1" and "Flipper tag 2"."""
    words = {fold(stem)} | (set() if re.search(r"\d", stem) else _words(stem))
    return any(len(word) > 2 and word in layout.KNOWN for word in words) or is_laboratory(stem)


def _not_loci(heads: list[str], columns: list[list[str]], free: list[int], hints: Hints) -> list[int]:
    """Columns of text, and those with headings such as "Seal number" or "Birth year"."""
    calls = {i for i in free if _holds_calls(columns[i])}
    # A spoilt column beside its sound partner is an error to report, not a column to pass over.
    pairs = [
        {i, j}
        for i, (name, j) in paired(heads, free).items()
        if ({i, j} & calls or not calls) and any(columns[j]) and not _is_label(name)
    ]
    kept = {i for pair in pairs for i in pair if heads[i]} | {i for i in free if hints.is_haploid(heads[i])}
    labels = layout.KNOWN | {"number"}
    return [
        i
        for i in free
        if i not in kept and (i not in calls or _words(heads[i]) & labels or is_laboratory(heads[i]))
    ]


def _holds_calls(column: Column) -> bool:
    """A few bad cells do not stop a column being a locus: they are reported with their lines."""
    counts = Counter(filter(None, column))
    return 2 * sum(n for cell, n in counts.items() if is_call(cell)) >= counts.total()


def _population_column(table: Table, columns: list[list[str]], texts: list[int], hints: Hints) -> int | None:
    wanted = hints.population_column
    if wanted == "none":
        return None
    if wanted is not None:
        place = table.find(wanted)
        if place is None and wanted not in map(str, range(1, len(columns) + 1)):
            raise InputError(f"{table.source}: {unknown('column', wanted, filter(None, table.header))}")
        return int(wanted) - 1 if place is None else place
    if chosen := table.chosen("population"):
        return chosen[0]
    place = table.peek("population", *layout.POPULATIONS)
    others = [name for i, name in enumerate(table.header) if fold(name) in layout.POPULATIONS and i != place]
    if place is None:
        repeating = [i for i in texts if _words(table.header[i]) & set(layout.POPULATIONS)] or [
            i
            for i in texts
            if all(columns[i]) and len(set(columns[i])) < len(columns[i]) and not _holds_calls(columns[i])
        ]
        if len(repeating) > 1:
            raise InputError(
                f"{table.source}: the population may be in any of "
                f"{listed([table.header[i] for i in repeating])}. Name its column with "
                "--population-column, or give that as none."
            )
        if not repeating:
            return None
        place, others = repeating[0], [""]
    if others:
        table.account.note(
            f"The population is column '{table.name(place)}'. See --column population=HEADING."
        )
    return place


def write(genotypes: Genotypes) -> str:
    alleles = positive(genotypes).astype(object)
    for index, locus in enumerate(genotypes.loci):
        names = genotypes.names.get(locus, {})
        # Insertions, such as AT, would be read back as genotypes.
        if names and all(len(name) == 1 or name[0].isdigit() for name in names.values()):
            alleles[:, index] = [[names.get(call, "") for call in pair] for pair in alleles[:, index]]
    labels = {"id": genotypes.ids, "population": [genotypes.populations[i] for i in genotypes.population]}
    if any(genotypes.mothers):
        labels["mother"] = genotypes.mothers
    heads = [*labels, *(f"{locus}_{copy}" for locus in genotypes.loci for copy in "ab")]
    rows = zip(zip(*labels.values(), strict=True), alleles.reshape(len(genotypes), -1).tolist(), strict=True)
    return csv_text([heads, *([*names, *(call or "" for call in calls)] for names, calls in rows)])
