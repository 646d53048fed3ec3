"""A table whose heading row is found below any titles, and whose errors name the line."""

import csv
import datetime
import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, TextIO, TypeVar

from sealstats.errors import InputError
from sealstats.formats import cells as cell
from sealstats.formats.account import Account, account_of, listed, option
from sealstats.formats.grid import Grid, Row, read_grid, without_margin
from sealstats.formats.headings import heading_rows, notes_among
from sealstats.formats.text import PathLike
from sealstats.formats.vocabulary import other_species

if TYPE_CHECKING:
    import pandas as pd

T = TypeVar("T")


@dataclass
class Table:
    """Every row is as wide as `header`."""

    source: str
    header: list[str]
    rows: list[Row]
    delimiter: str | None
    over: dict[str, str] = field(default_factory=dict)
    """Where the headings take two rows, the text that stands over a heading."""
    account: Account = None  # type: ignore[assignment]
    written: list[str] | None = None
    """The headings as in the file, if a reader has reworded `header`."""
    captions: list[str] = field(default_factory=list)
    """The titles above it, and the notes below."""
    unread: dict[str, dict[int, str]] = field(default_factory=dict)
    """The cells of the columns that the user wants ignored, by heading and line."""

    def __post_init__(self) -> None:
        self.account = self.account or account_of(self.source)

    def opened(self) -> "Table":
        """Enter the table in its account, and drop the columns that the user wants ignored."""
        names = [self.name(at) for at in range(len(self.header))]
        self.account.headings = [
            name for at, name in enumerate(names) if self.header[at] or any(self.texts(at))
        ]
        self.account.rows = len(self.rows)
        ignored = self.account.ignored(names)
        groups = self.account.ignored(self.over.values())
        ignored += [name for name in names if self.over.get(name) in groups]
        for name in ignored:
            self.account.leave(name, "as asked")
        if not ignored:
            return self
        kept = [at for at, name in enumerate(names) if name not in ignored]
        table = self
        for at in (
            at for at in range(len(names)) if at not in kept
        ):  # a label counts, though its column goes
            labels = (text for text in table.texts(at) if not cell.is_figure(text))
            for label in self.account.ignored(labels, unless=self.account.headings):
                table = table.without([r for r in table.rows if r.cells[at] == label], f"'{label}', as asked")
            if others := other_species(table.texts(at)):
                self.account.warn(
                    f"without '{names[at]}', the rows of {listed(others)} count as grey seals. To leave them "
                    f"out, add {option(None, others[0])}."
                )
        rows = [Row(line, [cells[at] for at in kept]) for line, cells in table.rows]
        header = [names[at] if names[at] in self.account.headings else "" for at in kept]
        unread = {name: {row.line: row.cells[names.index(name)] for row in self.rows} for name in ignored}
        table = replace(self, header=header, rows=rows, unread=unread)
        return table.without([row for row in rows if not any(row.cells)], "empty but for ignored columns")

    def name(self, column: int) -> str:
        """What the account calls a column, and how a user can name one that has no heading."""
        return (self.written or self.header)[column] or f"column {column + 1}"

    def chosen(self, role: str) -> list[int]:
        """The columns that the user gave this role."""
        names = [self.name(at) for at in range(len(self.header))]
        return [names.index(name) for name in self.account.chosen(role, names)]

    def peek(self, role: str, *names: str) -> int | None:
        """The column that the user gave this role, or else the first that has one of these `names`."""
        if chosen := self.chosen(role):
            return chosen[0]
        free = ["" if self.account.is_spoken_for(name) else name for name in self.header]
        known = set(map(cell.fold, names))
        for at, name in enumerate(free):  # in two languages, as "Year / Année"
            if "/" in name and known.issuperset(map(cell.fold, name.split("/"))):
                free[at] = name if known.intersection(map(cell.fold, free)) else name.partition("/")[0]
        found = replace(self, header=free).find(*names)
        return (
            replace(self, header=list(map(cell.without_unit, free))).find(*names) if found is None else found
        )

    def role(self, role: str, *names: str) -> int | None:
        """As `peek`, and the column is entered as used."""
        if (column := self.peek(role, *names)) is not None:
            self.use(column, role)
        return column

    def need(self, role: str, *names: str) -> int:
        """As `role`, for a column that must be there."""
        if (column := self.role(role, *names)) is None:
            raise InputError(
                f"{self.source}: no column is headed {' or '.join(map(repr, names[:3] or [role]))}. "
                f"The headings are: {listed(filter(None, self.header), 30)}. If one of them is the {role}, "
                f"add {option(role, 'HEADING')}."
            )
        return column

    def use(self, column: int, role: str) -> None:
        self.account.use(self.name(column), role)

    def leave(self, column: int, reason: str) -> None:
        self.account.leave(self.name(column), reason)

    def without(self, rows: Iterable[Row], reason: str) -> "Table":
        """The table less these rows, which are entered as left out."""
        if not (lines := {row.line for row in rows}):
            return self
        self.account.leave_rows(lines, reason)
        kept = [row for row in self.rows if row.line not in lines]
        if not kept:
            raise InputError(f"{self.source}: no rows of data are left. The last were left out as: {reason}.")
        return replace(self, rows=kept)

    def find(self, *names: str) -> int | None:
        """The column headed by the first of `names` that is present, ignoring case and punctuation."""
        for name in names:
            found = [i for i, heading in enumerate(self.header) if cell.fold(heading) == cell.fold(name)]
            if len(found) > 1:
                raise InputError(f"{self.source}: two columns are headed '{name}'. Rename or remove one.")
            if found:
                return found[0]
        return None

    def require(self, *names: str) -> int:
        column = self.find(*names)
        if column is None:
            raise InputError(
                f"{self.source}: no column is headed {' or '.join(map(repr, names))}. "
                f"The headings are: {', '.join(self.header[:30])}."
            )
        return column

    def error(self, row: Row, column: int, cause: str) -> InputError:
        if isinstance(text := row.cells[column], cell.Uncalculated):
            cause = (
                f"cell {text[1:]} holds a formula with no stored value. Open the workbook in a spreadsheet "
                "and save it again, or type the value"
            )
        return InputError(f"{self.source}, line {row.line}, column '{self.name(column)}': {cause}.")

    def texts(self, column: int) -> list[str]:
        return [row.cells[column] for row in self.rows]

    def without_rules(self) -> "Table":
        """The table without rows of nothing but dashes."""
        rules = [row for row in self.rows if re.fullmatch(r"[-=_\u2013\u2014]{2,}", "".join(row.cells))]
        return self.without(rules, "only dashes")

    def without_total(self) -> "Table":
        """The table without a last row that is labelled as the sum of the others."""
        label = next((text for text in self.rows[-1].cells if text), "")
        summed = len(self.rows) > 1 and cell.fold(label) in ("total", "totals", "grandtotal", "sum")
        return self.without(self.rows[-1:], "a total") if summed else self

    def convert(self, column: int, parse: Callable[[str], T]) -> list[T]:
        """Apply `parse` to each cell, giving its ValueError a place."""
        values = []
        for row in self.rows:
            try:
                if isinstance(row.cells[column], cell.Uncalculated):
                    raise ValueError
                values.append(parse(row.cells[column]))
            except ValueError as error:
                raise self.error(row, column, str(error).rstrip(".")) from None
        return values

    @cached_property
    def _decimal(self) -> str | None:
        return cell.decimal_mark(text for row in self.rows for text in row.cells)

    def numbers(self, column: int, *, whole: bool = False, missing: bool = False) -> list[float]:
        """With `missing`, an empty cell or NA is NaN; otherwise it is an error."""
        mark = "." if self.delimiter is None else cell.decimal_mark(self.texts(column))
        if mark is None and not whole:
            mark = self._decimal

        # Where cells are parted by semicolons, 1.038 among whole numbers may well be a thousand and more.
        doubtful = mark is None and not whole and self.delimiter == ";"
        doubtful = doubtful and any(re.fullmatch(r"[1-9]\d\d", text) for text in self.texts(column))

        def parse(text: str) -> float:
            if doubtful and re.fullmatch(r"[1-9]\d?\.\d{3}", text):
                thousands = text.replace(".", "")
                raise ValueError(f"'{text}' may mean {thousands}. Write that, or {text}0 if it does not")
            if not cell.is_missing(text):
                return cell.parse_number(text, mark, whole)
            if missing:
                return math.nan
            raise ValueError("a number is needed here")

        return self.convert(column, parse)

    def dates(self, column: int, day_first: bool | None = None) -> list[datetime.date]:
        order = cell.date_order(self.texts(column)) if day_first is None else day_first
        return self.convert(column, lambda text: cell.parse_date(text, order))


def read_table(
    path: PathLike, headings: Iterable[str], *, sheet: str | None = None, encoding: str | None = None
) -> Table:
    """Read a CSV or workbook. The heading row is the one that holds most of the expected `headings`."""
    return as_table(read_grid(path, sheet=sheet, encoding=encoding), headings)


def as_table(grid: Grid, headings: Iterable[str]) -> Table:
    """Titles above the headings are passed over, and repeated headings and comments are left out."""
    account = account_of(grid.source)
    heading, over, body = heading_rows(grid.rows, headings, account)
    heading, *body = without_margin([heading, *body])
    header = list(heading.cells)
    notes = {row.line for row in notes_among(body)}
    body = [Row(line, [" ".join(cells).strip()] if line in notes else cells) for line, cells in body]
    # In a text file, a cell beyond the row of headings may have been pushed there by a stray comma.
    width = max(len(row.cells) for row in (heading, *body)) if grid.delimiter is None else len(header)
    header += [""] * (width - len(header))
    while not header[-1] and not any(any(row.cells[len(header) - 1 : len(header)]) for row in body):
        header.pop()
    rows = []
    for row in body:
        if any(row.cells[len(header) :]):
            raise InputError(
                f"{grid.source}, line {row.line}: has more cells than the {len(header)} headings on line "
                f"{heading.line}. Give each column a heading, and put quotes around text with a comma."
            )
        rows.append(Row(row.line, (row.cells + [""] * len(header))[: len(header)]))
    repeats = {row.line for row in rows if row.cells == header}
    if len(repeats | notes) == len(rows):
        raise InputError(f"{grid.source}: there are no rows below the headings on line {heading.line}.")
    around = [row for row in grid.rows if row.line < heading.line or row.line in notes]
    around += [row for row in rows[-1:] if sum(map(bool, row.cells)) == 1]
    captions = [text for row in around for text in row.cells if text and text not in over.values()]
    captions = [text for text in captions if text not in header]
    table = Table(grid.source, header, rows, grid.delimiter, over, account, captions=captions).opened()
    table = table.without([row for row in rows if row.line in repeats], "the headings again")
    return table.without([row for row in rows if row.line in notes], "notes").without_rules()


def as_text(value: object) -> object:
    """Keep a spreadsheet from running a name such as =A1 as a formula."""
    risky = isinstance(value, str) and re.match(r"[=+@\t\r-]", value) and not re.fullmatch(r"-?[\d.]*", value)
    return f"'{value}" if risky else value


def write_csv(frame: "pd.DataFrame", file: TextIO, *, header: bool = True) -> None:
    """Write a tidy table in which users' text stays text."""
    safe = frame.rename(columns=as_text)
    for position, kind in enumerate(safe.dtypes):
        if kind.kind not in "biufmM":
            safe.isetitem(position, safe.iloc[:, position].map(as_text))
    safe.to_csv(file, index=False, header=header, lineterminator="\n", quoting=csv.QUOTE_MINIMAL)
