"""Finding a table's headings, which may lie below titles and may take two rows."""

import re
from collections import Counter
from collections.abc import Iterable

from sealstats.formats.account import Account, on_lines
from sealstats.formats.cells import Merged, fold, is_figure, is_missing, without_unit
from sealstats.formats.grid import Row

_UNIT = re.compile(
    r"(?i)[(\[].*[)\]]|n|no\.?|numbers?|counts?|units?|km|kg|cm|%|utc|degrees_\w+|[dmy/.-]{4,}"
)
_NOTE = re.compile(
    r"(?i)((foot)?notes?|sources?|key|legend|n\.?b\.?|comments?|remarks?|quelle|bron|kilde|källa)\s*(:|$)"
    r"|([*\u2020\u2021\u00b9\u00b2\u00b3]+|[(\[]?[a-e1-9][)\]]) ?\S+ \S"
)
_COUNTED = re.compile(r"(?i)\W*(n|no|pups|seals|counts?|numbers?)\W*")
_TIME = re.compile(r"(1[89]|20)\d\d([/-]\d+){0,2}|\d\d?[/.-]\d\d?[/.-]\d{2,4}")


def heading_rows(
    rows: list[Row], expected: Iterable[str], account: Account
) -> tuple[Row, dict[str, str], list[Row]]:
    """The headings as one row, what stands over each if they take two, and the rows below them."""
    wanted = {fold(name) for name in expected} - {""}
    top = rows[:50]
    widest = max(sum(map(bool, row.cells)) for row in top)

    def is_wanted(text: str) -> bool:
        return bool({fold(text), fold(without_unit(text))} & wanted) or account.is_spoken_for(text)

    def likeness(at: int) -> tuple[bool, int]:
        cells = top[at].cells
        return sum(map(bool, cells)) > 1 or widest == 1, len(
            {fold(text) for text in cells if is_wanted(text)}
        )

    first = last = max(range(len(top)), key=likeness)
    if first + 2 < len(rows) and _continues(*rows[first : first + 3]):
        last += 1
    elif first and _stands_over(rows[first - 1], rows[first]):
        first -= 1
    if first:
        account.note(
            f"The headings are on line {rows[last].line}, below {on_lines(r.line for r in rows[:first])}."
        )
    if first == last:
        return rows[first], {}, rows[last + 1 :]
    account.note(f"The headings take two rows, on lines {rows[first].line} and {rows[last].line}.")
    header, over = _joined(rows[first].cells, rows[last].cells)
    return Row(rows[last].line, header), over, rows[last + 1 :]


def _padded(*rows: list[str]) -> list[tuple[str, ...]]:
    """The cells of each column."""
    width = max(map(len, rows))
    return list(zip(*(cells + [""] * (width - len(cells)) for cells in rows), strict=True))


def _continues(heading: Row, row: Row, below: Row) -> bool:
    """Whether `row` is the lower half of the headings, or their units, and not the first row of data."""
    columns = _padded(heading.cells, row.cells, below.cells)
    own = [column for column in columns if column[1] and fold(column[1]) != fold(column[0])]
    if not own or any(is_figure(text) and not _TIME.fullmatch(text) for _, text, _ in own):
        return False
    if all(_UNIT.fullmatch(text) for _, text, _ in own) and any(is_figure(datum) for *_, datum in own):
        return True
    if any(isinstance(text, Merged) and text for text in row.cells):
        return True
    upper, lower, _ = next(column for column in columns if any(column))
    spanned = any(not above and not is_missing(text) and is_figure(datum) for above, text, datum in own)
    if upper and fold(lower) in ("", fold(upper)):  # the first heading stands for both rows
        repeated = max(Counter(above for above, _, _ in own).values()) > 1
        return spanned or (repeated and not any(is_missing(text) for _, text, _ in own))
    return False


def _stands_over(row: Row, heading: Row) -> bool:
    """Whether `row` names groups of the headings, and is not a title."""
    columns = _padded(row.cells, heading.cells)
    start = next(at for at, (_, lower) in enumerate(columns) if lower)
    names = [fold(lower) for _, lower in columns if lower]
    if row.line != heading.line - 1 or any(upper for upper, _ in columns[:start]):
        return False
    groups = [upper for upper, _ in columns[start + 1 :] if upper]
    return bool(groups) and (not columns[start][0] or (len(set(names)) < len(names) and len(groups) > 1))


def _joined(upper: list[str], lower: list[str]) -> tuple[list[str], dict[str, str]]:
    """The lower text is the heading, unless it is a unit or comes twice."""
    times = Counter(map(fold, lower))
    header, over, group = [], {}, ""
    for above, below in _padded(upper, lower):
        group = above or (group if below else "")
        if not below or fold(below) == fold(above):
            header.append(above)
            group = ""
        elif (
            above
            and _UNIT.fullmatch(below)
            and (below[0] in "([" or len(set(filter(None, upper))) >= len(times) and "" not in upper[1:])
        ):
            header.append(f"{above} {below}" if below[0] in "([" and not _COUNTED.fullmatch(below) else above)
        else:
            header.append(f"{group} {below}".strip() if times[fold(below)] > 1 else below)
            over[header[-1]] = group
    return header, {name: group for name, group in over.items() if group}


def notes_among(rows: list[Row]) -> list[Row]:
    """Comments, and the notes that close a table. A comma in a note may have split it into cells."""
    start = len(rows)
    for at in reversed(range(len(rows))):
        filled = [text for text in rows[at].cells if text]
        if (
            at
            and _NOTE.match(filled[0])
            and not any(map(is_figure, filled[1:]))
            or len(filled) == 1
            and len(filled[0].split()) > 3
            and start == at + 1
            and at
        ):
            start = at
        elif (
            any(map(is_figure, filled[1:])) or len(rows) - at > 30 or not any(" " in text for text in filled)
        ):
            break
    comments = [
        row for row in rows[:start] if row.cells[0].startswith("# ") and not any(map(is_figure, row.cells))
    ]
    return comments + rows[start:]
