"""Rows that are not data (notes, totals, what the user wants ignored), and marks on cells that are."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

from sealstats.errors import InputError
from sealstats.formats.account import Doubt, listed, on_lines, option
from sealstats.formats.cells import Uncalculated, fold, is_figure, is_missing, parse_number
from sealstats.formats.grid import Row
from sealstats.formats.table import Table
from sealstats.formats.vocabulary import (
    GREY,
    OTHER_SPECIES,
    REMARKS,
    SPECIES,
    SUMMING,
    TERRAIN,
    TOTALS,
    is_grey,
    is_of_which,
    other_species,
    words,
)

_SIGNS = r"[*\u2020\u2021\u00a7\u00b9\u00b2\u00b3\u2070-\u207e\u1d43-\u1d5b]+\)?"
_ON_NAME = re.compile(rf"(?<=\S)\s*{_SIGNS}$|^{_SIGNS}\s*(?=\w)")
_ON_FIGURE = re.compile(rf"(?<=\d)\s*({_SIGNS}|#|\(\*?[a-z]?\)|\(est\.?\)|\[\w\]|\^\w|[a-d])$|^\*+(?=\d)")
_SPECIFIC = {"seal", "seals", "phoca", "halichoerus", "seehund", "seehunde", "steinkobbe", "kegelrobbe"}
_AVERAGES = set(words("mean average avg median sd se min max minimum maximum trend change growth"))


def without_marks(table: Table) -> Table:
    """The table without footnote marks on its names and figures, as in North* and 1,310 (a)."""
    marked: dict[int, str] = {}

    def bare(line: int, text: str) -> str:
        if text.isalnum() and text.isascii() and text[-1] not in "abcd":
            return text
        plain = _ON_FIGURE.sub("", text)
        plain = plain if is_figure(plain) else _ON_NAME.sub("", text)
        if plain == text or not fold(plain):
            return text
        marked.setdefault(line, text)
        return plain

    rows = [Row(line, [bare(line, text) for text in cells]) for line, cells in table.rows]
    if marked:
        example = next(iter(marked.values()))
        table.account.note(f"Footnote marks, as in '{example}', are passed over on {on_lines(marked)}.")
    return replace(table, rows=rows)


def unmarked(name: str) -> str:
    return _ON_NAME.sub("", " ".join(name.split()))


def without_ignored(table: Table) -> Table:
    """The table without the rows that hold a label given to --ignore."""
    labels = (text for row in table.rows for text in row.cells if not is_figure(text))
    for label in table.account.ignored(labels, unless=table.account.headings):
        under = {
            row.line for row, over in zip(table.rows, sections(table.rows), strict=True) if over == label
        }
        rows = [row for row in table.rows if label in row.cells or row.line in under]
        table = table.without(rows, f"'{label}', as asked")
    return table


def lone_label(row: Row) -> str:
    """The text of a row that has nothing else, and so may head those below it."""
    filled = [text for text in row.cells if text]
    return filled[0] if len(filled) == 1 < len(row.cells) and re.search(r"[^\W\d]{2}", filled[0]) else ""


def sections(rows: Sequence[Row]) -> list[str]:
    """The label over each row, if the table is in sections from its top, each with rows of its own."""
    labels = list(map(lone_label, rows))
    if not labels[0] or labels[-1] or any(one and other for one, other in pairwise(labels)):
        return [""] * len(rows)
    for at in range(1, len(labels)):
        labels[at] = labels[at] or labels[at - 1]
    return labels


def without_parts(table: Table, unless: frozenset[str] = frozenset()) -> Table:
    """The table without rows such as "of which gillnet", `unless` they have one of those words."""
    notes = [at for at, name in enumerate(table.header) if fold(name) in REMARKS]
    rows = [
        row
        for row in table.rows[1:]
        if any(
            is_of_which(text) and unless.isdisjoint(words(text))
            for at, text in enumerate(row.cells)
            if at not in notes and not any(map(is_figure, row.cells[1:at]))
        )
    ]
    return table.without(rows, "part of a row above")


def _without_other_sections(table: Table) -> Table:
    """A row with only the name of a species heads the rows below it."""
    titles, others, over = [], [], ""
    for row in table.rows:
        said = set(words(lone_label(row)))
        if said & _SPECIFIC and bool(said & GREY) != bool(said & OTHER_SPECIES) and not said & TERRAIN:
            titles.append(row)
            over = "" if said & GREY else lone_label(row)
        elif over:
            others.append((row, over))
    if others:
        table.account.warn(
            f"{on_lines(row.line for row, _ in others)}: left out, as they stand under '{others[0][1]}'."
        )
    return table.without(titles, "names a species").without([row for row, _ in others], "another species")


def of_one_species(table: Table) -> Table:
    table = _without_other_sections(table)
    column = table.peek("species", *SPECIES)
    if column is None:
        column = next((at for at in range(len(table.header)) if other_species(table.texts(at))), None)
    texts = [] if column is None else table.texts(column)
    names = {"grey" if is_grey(text) else fold(text): text for text in texts if not is_missing(text)}
    if len(names) < 2:
        return table
    mixed = f"{table.source}: holds more than one species: {listed(names.values())}."
    if "grey" not in names:
        raise InputError(f'{mixed} Leave out all but one with --ignore "NAME".')
    others = [text for key, text in names.items() if key != "grey"]
    raise Doubt(
        f"{mixed} To keep the grey seals, add {' '.join(option(None, text) for text in others)}.",
        (f"Leave out {others[0]}", None, others[0]),
    )


def without_remarks(table: Table, key: int) -> Table:
    """The table without rows that have words where a year or date is needed, and no figures beside them."""

    def is_remark(row: Row) -> bool:
        filled = [text for text in row.cells if text]
        if any(is_figure(text) or isinstance(text, Uncalculated) for text in filled):
            return False
        return bool(re.search(r"[^\W\d]{3}", filled[0])) and (
            len(filled) == 1 or not re.search(r"\d", row.cells[key])
        )

    return table.without(filter(is_remark, table.rows), "words, and no figures")


def without_totals(table: Table, keys: Sequence[int], amounts: Sequence[int]) -> Table:
    """The table without rows that sum up others: by the first key's label, or else by value."""
    totals: list[Row] = []
    block: list[Row] = []
    above: list[Row] = []
    for row in table.rows:
        label = row.cells[keys[0]] or next((text for text in row.cells if text), "")
        said = set(words(label))
        is_labelled = fold(label) in TOTALS or bool(said & (SUMMING | _AVERAGES)) and not is_figure(label)
        if (is_labelled and (label == row.cells[keys[0]] or fold(label) in TOTALS)) or (
            not any(re.search(r"\d", row.cells[key]) if key == keys[0] else row.cells[key] for key in keys)
            and any(adds_up(row, rows, amounts) for rows in (block, above))
        ):
            totals.append(row)
            block = []
        else:
            block.append(row)
            above.append(row)
    return table.without(totals, "a total or average of other rows")


def adds_up(row: Row, parts: Sequence[Row], columns: Sequence[int]) -> bool:
    """Whether each figure of the row is the sum of those in two or more `parts`."""
    filled = [column for column in columns if _figure(row.cells[column])]
    return (
        len(parts) > 1
        and bool(filled)
        and all(
            abs(sum(_figure(one.cells[at]) for one in parts) - _figure(row.cells[at])) < 0.51 for at in filled
        )
    )


def _figure(text: str) -> float:
    try:
        return parse_number(text, whole=bool(re.fullmatch(r"\d{1,3}[.,]\d{3}", text)))
    except ValueError:
        return 0.0


def renamed(table: Table, column: int, names: Mapping[str, str]) -> Table:
    rows = [
        Row(line, [*cells[:column], names.get(cells[column], cells[column]), *cells[column + 1 :]])
        for line, cells in table.rows
    ]
    return replace(table, rows=rows)


def filled_down(table: Table, column: int) -> Table:
    """An empty cell repeats the one above, as merged cells do once they are saved as text."""
    rows, lines, last = [], [], ""
    for line, cells in table.rows:
        if last and not cells[column]:
            lines.append(line)
        last = cells[column] or last
        rows.append(Row(line, [*cells[:column], last, *cells[column + 1 :]]))
    if lines:
        table.account.note(f"An empty '{table.name(column)}' repeats the one above, on {on_lines(lines)}.")
    return replace(table, rows=rows)


def names(table: Table, column: int) -> list[str]:
    """A column of names, filled down. Case and punctuation do not count."""
    spellings: dict[str, str] = {}

    def parse(text: str) -> str:
        if not (name := " ".join(text.split())):
            raise ValueError("a name is needed here")
        return spellings.setdefault(fold(name) or name, name)

    return filled_down(table, column).convert(column, parse)
