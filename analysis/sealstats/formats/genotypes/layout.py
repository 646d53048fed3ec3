"""Finding the headings, the animals and the pairs of columns in a grid of cells."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from itertools import groupby

from sealstats.errors import InputError
from sealstats.formats.account import account_of, listed, on_lines
from sealstats.formats.animal_names import is_placeholder
from sealstats.formats.cells import fold
from sealstats.formats.genotypes.calls import is_call, no_call
from sealstats.formats.genotypes.unread import polyploid
from sealstats.formats.grid import Grid, Row

_words = str.split
# Headings, folded, with the likeliest first.
IDS = _words(
    "id sampleid individualid animalid sealid pupid indid individual individuals ind indiv inds sample "
    "samples samplename sampleno animal seal pup label name tag specimen code iid"
)
POPULATIONS = _words(
    "pop population populations pops popid populationid popname popdata colony colonyid colonyname site "
    "siteid sitename location locality island subpop subpopulation group deme area region fid"
)
MOTHERS = _words("mother motherid mum mumid mom dam damid")
OTHERS = _words(
    "sex age year date day month season cohort x y lat latitude lon long longitude easting northing weight "
    "mass length father fatherid sire note notes comment comments species plate well batch replicate "
    "popflag flag locdata phenotype birthyear no row index pat mat "
    "girth depth concentration conc missingness coverage stage status tagged alive dead"
)
PLOIDIES = (3, 4, 6, 8)
KNOWN = frozenset(IDS + POPULATIONS + MOTHERS + OTHERS)

COPY = re.compile(r"(.*?)[\s._-]*\(?(?:allele|a(?=[12]))?[\s._-]*([ab12])\)?", re.IGNORECASE)
_SECOND = re.compile(
    r"(?i)|b|'|[\s._-]+[12b]|[\s._-]*(\((2|b)\)|\(?(allele[\s._-]*[2b]|a2|2nd|second)( allele)?\)?)"
)
_UNNAMED = re.compile(r"|unnamed\d+|x\d*|column\d+|\d|allele[2b]")


def trimmed(cells: list[str]) -> list[str]:
    end = len(cells)
    while end and not cells[end - 1]:
        end -= 1
    return cells[:end]


def restored(heads: list[str]) -> list[str]:
    """Headings as they were before R made them unique, and with "Allele 1 - Pv9" as Pv9_1."""
    heads = [re.sub(r"\.\.\.\d+$", "", name) for name in heads]
    heads = [re.sub(r"(?i)^allele ?([12])[\s._-]+(.+)", r"\2_\1", name) for name in heads]
    return ["" if name == "X" and "X.1" in heads and "Y" not in heads else name for name in heads]


def locus_name(first: str, second: str) -> str | None:
    """The locus, if these head its two columns: as A_1 and A_2, Aa and Ab, A and A.1, or A and nothing."""
    one, two = COPY.fullmatch(first), COPY.fullmatch(second)
    if one and two and one[1] and one[1] == two[1] and (one[2] + two[2]).lower() in ("ab", "12"):
        return one[1]
    repeated = second.startswith(first) and _SECOND.fullmatch(second[len(first) :])
    unnamed = _UNNAMED.fullmatch(fold(second)) and fold(second) != "x" and not first.isdigit()
    return first if first and (repeated or unnamed) else None


def split_heading(grid: Grid) -> tuple[Row | None, list[Row]]:
    """The row of headings, if there is one, and the rows of animals below it."""
    rows = [row for row in grid.rows if not (row.cells[0].startswith("# ") and not any(row.cells[1:]))]
    if grid.delimiter == " ":
        rows = [row for row in rows if row.cells[0] != "#"]
    if not rows:
        raise InputError(f"{grid.source}: holds only comments. Is this the right file?")
    width = Counter(len(row.cells) for row in rows[::-1]).most_common(1)[0][0]

    def words(row: Row) -> int:
        return sum(not is_call(cell) for cell in row.cells)

    def is_animal(row: Row) -> bool:
        calls = sum(bool(cell) and is_call(cell) for cell in row.cells[1:])
        named = sum(fold(cell) in KNOWN for cell in row.cells[:2]) == 2
        wide = len(row.cells) >= width or grid.delimiter != " "
        return calls > 0 and wide and not named and (calls + 3 >= words(row) or calls >= 4)

    first = next((at for at, row in enumerate(rows[:60]) if is_animal(row)), None)
    if first is None:
        first = min(len(rows), 60)
    if first == 0:
        return None, rows

    def likeness(at: int) -> tuple[bool, int, int]:
        cells = rows[at].cells
        prose = grid.delimiter == " " and at < first - 1 and not _is_distances(rows[at + 1])
        named = any(fold(cell) in IDS or fold(cell) in POPULATIONS for cell in cells[:3])
        return not prose and named and sum(map(bool, cells)) > 1, 0 if prose else words(rows[at]), at

    at = max(range(first), key=likeness)
    heading, body = rows[at], rows[at + 1 :]
    if at and grid.delimiter != " " and _is_copies(heading):
        heading = _merged(rows[at - 1], heading)
    elif body and grid.delimiter != " " and _is_copies(body[0]):
        heading, body = _merged(heading, body[0]), body[1:]
    return heading, [row for row in body if row.cells != heading.cells]


def _is_distances(row: Row) -> bool:
    return next((cell for cell in row.cells if cell), "") in ("-1", "-1.0")


def _is_copies(row: Row) -> bool:
    """A second row of headings: "Allele 1", "Allele 2" or "a", "b" under each locus."""
    return sum(bool(re.fullmatch(r"allele[12ab]|a[12]|[ab]", fold(cell))) for cell in row.cells) >= max(
        2, sum(map(bool, row.cells)) - 3, len(trimmed(row.cells)) // 2 + 1
    )


def _merged(upper: Row, lower: Row) -> Row:
    above = upper.cells + [""] * len(lower.cells)
    cells = [a or (b if fold(b) in KNOWN else "") for a, b in zip(above, lower.cells, strict=False)]
    return Row(upper.line, cells)


def padded(grid: Grid, rows: list[Row], width: int) -> list[Row]:
    """Rows at least `width` wide. A short row is refused where a cell may have been lost from its middle."""
    short = [row for row in rows if len(row.cells) < width] if grid.delimiter else []
    keeps_blanks = grid.delimiter == " " or any(not row.cells[-1] for row in rows)
    for row in short:
        if any(row.cells[2:]) and (keeps_blanks or (width - len(row.cells)) % 2):
            raise InputError(
                f"{grid.source}, line {row.line}: has {len(row.cells)} entries where others have {width}. "
                "Write NA for each missing allele, so that the rest stay in their columns."
            )
    if short:
        lines = on_lines(row.line for row in short)
        account_of(grid.source).warn(f"rows that end early are read as untyped from there on ({lines}).")
    return [Row(row.line, row.cells + [""] * (width - len(row.cells))) for row in rows]


def population_names(source: str, lines: Sequence[int], cells: Sequence[str]) -> list[str] | None:
    """Each animal's population; names that differ only in case or spacing are one."""
    account = account_of(source)
    if not any(cells):
        account.warn("the column of populations is empty, so all animals are in one.")
        return None
    cells = [" ".join(cell.split()) for cell in cells]
    spelling: dict[str, str] = {}
    names = []
    for line, cell in zip(lines, cells, strict=True):
        if not cell:
            raise InputError(
                f"{source}, line {line}: the population is empty. Fill it in or remove the row; "
                "--population-column none reads all animals as one population."
            )
        names.append(spelling.setdefault(unicodedata.normalize("NFKC", cell).casefold().rstrip(".*"), cell))
    if merged := sorted(set(cells) - set(names)):
        account.warn(f"populations that differ only in case or a closing mark are one: {listed(merged)}.")
    if doubtful := [name for name in spelling.values() if no_call(name) or is_placeholder(name)]:
        account.warn(
            f"'{doubtful[0]}' is read as the name of a population. Choose the real ones with --population."
        )
    return names


def has_two_rows(ids: Sequence[str]) -> bool:
    """Whether most ids come twice running, and then change."""
    runs = [len(list(run)) for _, run in groupby(ids)] or [0]
    return 2 * runs.count(2) > len(runs)


def check_ploidy(source: str, rows: list[Row], ids: Sequence[str]) -> None:
    """Refuse a file in which every animal has the same number of rows, and that is more than two."""
    runs = [len(list(run)) for _, run in groupby(ids)]
    if len(set(runs)) == 1 < len(runs) == len(set(ids)) and runs[0] in PLOIDIES:
        raise polyploid(f"{source}, line {rows[0].line}", f"each id has {runs[0]} rows")


def check_two_rows(source: str, rows: list[Row], labels: Sequence[int]) -> None:
    """Each animal's second row must repeat the columns `labels`, or leave them empty."""
    for at in range(0, len(rows), 2):
        pair = rows[at : at + 2]
        if len(pair) < 2 or any(pair[1].cells[i] not in (pair[0].cells[i], "") for i in labels):
            raise InputError(
                f"{source}, line {rows[at].line}: this animal has no second row with the same id and "
                "population. Restore it or, if each animal has one row, add --rows-per-animal 1."
            )
