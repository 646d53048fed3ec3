"""A table of counts as series of figures, whichever way it is laid out.

Time is a year or a date. It may run down a column, with a column a colony (wide) or a column that names the
colony (long), or along the headings, with a row a colony (sideways).
"""

import difflib
import math
import re
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, partial

from sealstats.errors import InputError
from sealstats.formats import vocabulary as word
from sealstats.formats.account import Doubt, listed, on_lines, option
from sealstats.formats.cells import Uncalculated, fold, is_figure
from sealstats.formats.figures import is_gap, mark_of, seals_in
from sealstats.formats.grid import Row
from sealstats.formats.labels import is_measure
from sealstats.formats.rows import adds_up, names, unmarked
from sealstats.formats.table import Table

Cell = tuple[Row, int, Hashable]  # its row, its column and its time
_CLASSES = word.PUPS | word.STAGES | word.OLDER | word.DEAD | word.LIVE | word.ESTIMATED | word.PRODUCTION
_METHODS = word.COUNTED | word.ESTIMATED | word.CONDITIONS | set(word.REMARKS)
PART = "part"
"""The role of columns to be added up, or of one column that names the parts of a colony."""
_SUFFIX = re.compile(r"\s*([(\[][^(\[]*[)\]]|(?<=[a-z])\d| [a-e]|\^\w|\?)$")


@dataclass(eq=False)
class Series:
    """The figures under one heading, or of one label."""

    table: Table
    cells: list[Cell]
    label: str
    """The heading or the row's label, which may name a place, a measure or both."""
    qualifiers: list[str] = field(default_factory=list)
    """What else says which measure it is: a heading over it, an age class beside it."""
    column: int | None = None
    """The column, if the label is its heading."""
    mark: Callable[[int], str | None] | None = None

    @cached_property
    def scale(self) -> int:
        """How many seals a 1 stands for, by its own headings or else by the table's titles and notes."""
        table = self.table
        titles = [text for text in table.captions if not re.search(r"\b100\b", text)]  # as in SE/N x 100
        corner = table.header[:1] if self.column is None else [table.header[self.column]]
        for text in (self.label, *self.qualifiers, *corner, *titles):
            if (scale := word.scale_of(text)) > 1:
                table.account.warn(f"figures are multiplied by {scale:,}, because of '{text[:60]}'.")
                return scale
        return 1

    @cached_property
    def figures(self) -> dict[Hashable, float]:
        """Numbers of seals by time, without gaps."""
        mark = self.mark or cache(partial(mark_of, self.table))
        if self.scale == 1:
            return self.by_time([seals_in(self.table, row, at, mark(at)) for row, at, _ in self.cells])
        usual = "," if self.table.delimiter == ";" else "."  # thousands may well have three decimals
        values = [seals_in(self.table, row, at, mark(at) or usual) for row, at, _ in self.cells]
        return self.by_time([round(self.scale * value, 6) for value in values])

    def by_time(self, values: Sequence[float]) -> dict[Hashable, float]:
        found: dict[Hashable, float] = {}
        lines: dict[tuple[Hashable, str], int] = {}
        column = part_column(self.table)
        for (row, _, time), value in zip(self.cells, values, strict=True):
            if math.isnan(value):
                continue
            if time is None:
                raise InputError(f"{self.table.source}, line {row.line}: the count needs its date.")
            if (key := (time, "" if column is None else fold(row.cells[column]))) in lines:
                raise self._twice(time, row, lines[key])
            found[time], lines[key] = found.get(time, 0) + value, row.line
        parts = {part for _, part in lines}
        if short := [time for time in found if any((time, part) not in lines for part in parts)]:
            self.table.account.warn(
                f"{self.label} lacks a count of some part in {listed(short, 4)}, so that sum may be too low."
            )
        return found

    def _twice(self, time: Hashable, row: Row, line: int) -> InputError:
        table = self.table
        first = next(one for one in table.rows if one.line == line)
        if isinstance(time, int):
            cause = f"figure for {time}; the first is on line {line}. Keep one a year"
        else:
            cause = (
                f"count on {time}; the first is on line {line}. Add up a colony's parts, or keep one count"
            )
        message = f"{table.source}, line {row.line}: {self.label or 'the colony'} has a second {cause}."
        own = {at for _, at, _ in self.cells}
        for at, (one, other) in enumerate(zip(first.cells, row.cells, strict=True)):
            name, texts = table.name(at), table.texts(at)
            if not (one and other) or fold(one) == fold(other) or name in table.account.used or at in own:
                continue
            if fold(name) in word.DATE:
                message += " For counts within a season, use `haulout pups` without a [population] section."
            elif is_figure(one) and (is_measure(name) or 2 * len(set(texts)) > len(texts)):
                continue
            elif _METHODS.isdisjoint(word.words(name)) and not _METHODS.issuperset(word.words(one)):
                return Doubt(
                    f"{message} They differ in '{name}'. If {one} and {other} are parts of the colony, add "
                    f"{option(PART, name)} to add them up. If they count the same pups, keep one.",
                    ("Add up the parts", PART, name),
                )
            elif not is_figure(one):
                message += f" They differ in '{name}': --ignore \"LABEL\" leaves out a label's rows."
        return InputError(message)


def part_column(table: Table) -> int | None:
    """The column that says which part of a colony each row counts."""
    return chosen[0] if len(chosen := table.chosen(PART)) == 1 else None


def in_parts(table: Table) -> Table:
    """The table without the sums of its parts, if it names parts."""
    if (column := part_column(table)) is None:
        return table
    if 2 * len(set(texts := table.texts(column))) > len(texts) > 4 and all(
        map(is_figure, filter(None, texts))
    ):
        raise InputError(
            f"{table.source}: '{table.name(column)}' is the only part named. Give {option(PART, 'HEADING')} "
            "for each column that is to be added."
        )
    table.use(column, PART)
    table.account.note(f"The counts are added up over '{table.name(column)}'.")
    sums = [row for row in table.rows if word.SUMMING.intersection(word.words(row.cells[column]))]
    return table.without(sums, "a total of the parts")


def figure_columns(table: Table, keys: Sequence[int | None], skipped: Sequence[str] = ()) -> list[int]:
    """The columns that may hold counts. The others are entered as left out."""
    found = []
    for at, heading in enumerate(table.header):
        texts = [text for text in table.texts(at) if not is_gap(text)]
        if at in (*keys, part_column(table)) or not (heading or texts):
            continue
        numbered = [[str(i + first) for i in range(len(texts))] for first in (0, 1)]
        if table.account.is_spoken_for(table.name(at)):
            found.append(at)
        elif fold(heading) in map(fold, word.REMARKS):
            table.leave(at, "notes")
        elif word.is_of_which(heading) and (word.PUPS | word.OLDER).isdisjoint(word.words(heading)):
            table.leave(at, "part of another column")
        elif fold(heading) in map(fold, skipped):
            table.leave(at, "not needed")
        elif texts and not any(_may_be_figure(text) for text in texts):
            table.leave(at, "text")
        elif at < (keys[0] or 0) and texts and (texts in numbered or not heading):
            table.leave(at, "row numbers")
        else:
            found.append(at)
    return found


def _may_be_figure(text: str) -> bool:
    return isinstance(text, Uncalculated) or bool(re.match(r"\W*([^\W\d]{1,6}\W+)?\d[^a-z]*(\W|$)|#", text))


def class_column(table: Table, keys: Sequence[int | None]) -> int | None:
    """The column that says which seals each row counts, as "pup" or "adult"."""
    if (chosen := table.role("class")) is not None:
        return chosen
    for at, heading in enumerate(table.header):
        labels = {fold(text): set(word.words(text)) for text in table.texts(at) if text}
        if at in keys or fold(heading) in word.REMARKS:
            continue
        told = [said for said in labels.values() if said & _CLASSES and len(said) < 4]
        if 2 * len(told) >= len(labels) > 0 and any(
            said & (word.PUPS | word.STAGES | word.OLDER) for said in told
        ):
            table.use(at, "class")
            return at
    return None


def wide(table: Table, times: Sequence[Hashable], columns: Sequence[int]) -> list[Series]:
    series = []
    for at in columns:
        cells = [(row, at, time) for row, time in zip(table.rows, times, strict=True)]
        over = table.over.get(table.header[at])
        series.append(Series(table, cells, unmarked(table.header[at]), [over] if over else [], at))
    return series


def long(
    table: Table, times: Sequence[Hashable], colony: int | None, kind: int | None, columns: Sequence[int]
) -> list[Series]:
    labels = [""] * len(times) if colony is None else _joined(table, names(table, colony), times)
    kinds = [""] * len(times) if kind is None else table.texts(kind)
    mark = cache(partial(mark_of, table))
    series: dict[tuple[str, str, int], Series] = {}
    for row, time, label, which in zip(table.rows, times, labels, kinds, strict=True):
        for at in columns:
            new = Series(table, [], label, [text for text in (which, table.header[at]) if text], mark=mark)
            series.setdefault((label, fold(which), at), new).cells.append((row, at, time))
    return list(series.values())


def sideways(table: Table, times: dict[int, Hashable]) -> list[Series]:
    """`times` is by column. A row with only a label, such as "Adults", stands over the rows below it."""
    if (colony := table.role("colony", *word.COLONY)) is None:
        texts = [at for at in range(min(times)) if not all(map(is_figure, filter(None, table.texts(at))))]
        if 0 in times:
            raise InputError(f"{table.source}: needs a first column that names each row's colony.")
        table.use(colony := texts[-1] if texts else 0, "colony")
    kind = class_column(table, [colony, *times])
    sums: list[Row] = []
    block: list[Row] = []
    parts: list[Row] = []
    for row in table.rows:
        if not row.cells[colony] and (
            fold(row.cells[0]) in word.TOTALS
            or any(adds_up(row, rows, list(times)) for rows in (block, parts))
        ):
            sums.append(row)
            block = []
        elif any(row.cells[at] for at in times):
            block.append(row)
            parts.append(row)
    table = table.without(sums, "a total of other rows")
    if kind is None:
        table = replace(table, rows=[_named_by_region(row, colony, times) for row in table.rows])
    mark = cache(partial(mark_of, table))
    series: dict[tuple[str, ...], Series] = {}
    section = ""
    for row, label in zip(table.rows, names(table, colony), strict=True):
        if not any(row.cells[at] for at in times):
            section = label if set(word.words(label)) <= _CLASSES | word.COUNTED else section
        for at, time in times.items():
            beside = "" if kind is None else row.cells[kind]
            said = [text for text in (section, beside, table.over.get(table.header[at])) if text]
            new = Series(table, [], label, said, mark=mark)
            series.setdefault((label, *said), new).cells.append((row, at, time))
    return list(series.values())


def _named_by_region(row: Row, colony: int, times: dict[int, Hashable]) -> Row:
    """A row that names a region and no colony is that region's, and not a second one of the colony above."""
    labels = [at for at, text in enumerate(row.cells[: min(times)]) if text and not is_figure(text)]
    if len(labels) != 1 or labels[0] >= colony or row.cells[colony]:
        return row
    return Row(row.line, [*row.cells[:colony], row.cells[labels[0]], *row.cells[colony + 1 :]])


def _joined(table: Table, labels: list[str], times: Sequence[Hashable]) -> list[str]:
    """ "North (a)" is North, if North has no row of its own at those times. A slip in a name is queried."""
    when: dict[str, set[Hashable]] = {}
    for label, time in zip(labels, times, strict=True):
        when.setdefault(label, set()).add(time)
    spelt = {fold(label): label for label in when}
    own = table.account.chosen("colony", when)
    same = {}
    for label in (label for label in when if label not in own):
        lines = on_lines(row.line for row, name in zip(table.rows, labels, strict=True) if name == label)
        base = spelt.get(fold(_SUFFIX.sub("", label)), label)
        if base != label and not when[base] & when[label]:
            same[label] = base
            table.account.note(f"'{label}', on {lines}, is taken as {base} with a footnote.")
        elif len(when[label]) <= 2:
            others = [
                name
                for name in when
                if len(when[name]) >= 4 * len(when[label]) and not when[name] & when[label]
            ]
            longer = [name for name in others if word.words(label)[:-1] == word.words(name)]
            for near in difflib.get_close_matches(label, others, n=1, cutoff=0.8) or longer:
                if re.sub(r"\D", "", near) == re.sub(r"\D", "", label):
                    table.account.warn(
                        f"{lines}: '{label}' is read as a colony of its own. If it is {near}, correct it."
                    )
    return [same.get(label, label) for label in labels]


def check_named(one: Series) -> None:
    """A colony's column needs a heading of its own."""
    if one.column is not None:
        if not one.label:
            raise InputError(
                f"{one.table.source}: column {one.column + 1} has no heading. Give the colony's name, or if "
                f"it is not a colony, add {option(None, one.table.name(one.column))}."
            )
        one.table.find(one.table.header[one.column])  # refuses a repeated heading
