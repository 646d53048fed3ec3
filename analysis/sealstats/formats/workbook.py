"""The sheets of an xlsx, xls or ods workbook as text.

openpyxl streams xlsx, so that one stray cell far from the table costs nothing, and calamine reads the rest.
Merged cells and formulas without a value are looked up in the XML, where those libraries do not give them.
"""

import datetime
import io
import re
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from xml.etree import ElementTree

from sealstats.errors import InputError, unknown
from sealstats.formats.cells import DateCell, Merged, Uncalculated

MAX_CELLS = 50_000_000
MAX_UNPACKED_BYTES = 1_000_000_000
_MAX_MERGED_CELLS = 1_000_000
_FORMULA = re.compile(
    rb"<(?:\w+:)?c ([^>]*)>\s*<(?:\w+:)?f\b(?:[^>]*/>|[^>]*>[^<]*<[^>]*>)\s*(?:<(?:\w+:)?v>([^<]*))?"
)
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"

Sheet = dict[int, list[str]]  # cells by line
Span = tuple[int, int, int, int]  # first line and column, last line and column, from 1


def read_sheets(data: bytes, source: str, sheet: str | None) -> dict[str, Sheet]:
    """The sheet of that name, or else every sheet that is not hidden."""
    try:
        if not data.startswith(b"PK"):
            return dict(_other(data, source, sheet, None))
        archive = zipfile.ZipFile(io.BytesIO(data))
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(
                f"{source}: unpacks to over {MAX_UNPACKED_BYTES / 1e9:g} GB, which is the limit."
            )
        members = archive.namelist()
        if "content.xml" in members or "xl/workbook.bin" in members:
            content = archive.read("content.xml") if "content.xml" in members else None
            return dict(_other(data, source, sheet, content))
        if "[Content_Types].xml" not in members or "word/document.xml" in members:
            raise InputError(f"{source}: is {_archive_kind(members)}.")
        return dict(_xlsx(data, source, sheet))
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # openpyxl has no error class for a damaged file, and calamine may panic
        raise InputError(
            f"{source}: not a readable xlsx, xls or ods workbook. It may be damaged, or have a password. "
            "Save it again as xlsx or CSV."
        ) from None


def _archive_kind(members: list[str]) -> str:
    if "word/document.xml" in members:
        return "a Word document, which is not read. Paste its table into a spreadsheet"
    if any(name.endswith(".iwa") for name in members):
        return "an Apple Numbers file, which is not read. Export it as xlsx or CSV"
    if "meta.xml" in members:
        return "a Darwin Core archive. Unzip it, and give its occurrence.txt"
    return "a zip archive, not a workbook. Unzip it, and give the table inside"


def _wanted(source: str, sheet: str | None, names: list[str], visible: list[str]) -> list[str]:
    if sheet is not None and sheet not in names:
        raise InputError(f"{source}: {unknown('sheet', sheet, names)}")
    return [sheet] if sheet else visible


def _xlsx(data: bytes, source: str, sheet: str | None) -> Iterator[tuple[str, Sheet]]:
    import openpyxl
    from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries

    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    visible = [page.title for page in book.worksheets if page.sheet_state == "visible"]
    for name in _wanted(source, sheet, book.sheetnames, visible):
        book[name].reset_dimensions()
        lines = _lines(book[name].iter_rows(values_only=True), source)
        with book[name]._get_source() as file:
            xml = file.read()
        formulas = _FORMULA.findall(xml)
        # Some programs store 0 for every formula, and ask the spreadsheet to work them out on opening.
        is_stale = book.calculation is not None and book.calculation.fullCalcOnLoad
        stand_ins = is_stale and {value for _, value in formulas} == {b"0"}
        for attributes, value in formulas:
            place = re.search(rb'\br="(\w+)"', attributes)
            if place and (stand_ins or (not value and b't="str"' not in attributes)):
                line, column = coordinate_to_tuple(cell := place[1].decode())
                _put(lines, line, column, Uncalculated(f"={cell}"))
        boxes = [range_boundaries(box.decode()) for box in re.findall(rb'mergeCell ref="([\w:]+)"', xml)]
        _merge(lines, [(top, left, bottom, right) for left, top, right, bottom in boxes], source)
        yield name, lines


def _other(data: bytes, source: str, sheet: str | None, ods: bytes | None) -> Iterator[tuple[str, Sheet]]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    visible = [
        page.name
        for page in book.sheets_metadata
        if page.visible == SheetVisibleEnum.Visible and page.typ == SheetTypeEnum.WorkSheet
    ]
    tables = ElementTree.fromstring(ods).iter(f"{_TABLE}table") if ods else ()
    xml = {table.get(f"{_TABLE}name"): table for table in tables}
    for name in _wanted(source, sheet, book.sheet_names, visible):
        page = book.get_sheet_by_name(name)
        lines = _lines(page.to_python(skip_empty_area=False), source)
        spans = [(a + 1, b + 1, c + 1, d + 1) for (a, b), (c, d) in page.merged_cell_ranges or ()]
        _merge(lines, _ods_marks(xml[name], lines) if name in xml else spans, source)
        yield name, lines


def _ods_marks(table: ElementTree.Element, lines: Sheet) -> list[Span]:
    """The merged cells. Formulas without a value, and those that failed, are marked in `lines`."""
    from openpyxl.utils.cell import get_column_letter

    spans, line = [], 1
    for row in table.iter(f"{_TABLE}table-row"):
        column = 1
        for cell in row:
            down, across = (int(cell.get(f"{_TABLE}number-{way}-spanned", 1)) for way in ("rows", "columns"))
            if down * across > 1:
                spans.append((line, column, line + down - 1, column + across - 1))
            if f"{_TABLE}formula" in cell.attrib:
                if (shown := "".join(cell.itertext())).startswith(("#", "Err:")):
                    _put(lines, line, column, shown)
                elif not len(cell) and not any(key.endswith("value") for key in cell.attrib):
                    _put(lines, line, column, Uncalculated(f"={get_column_letter(column)}{line}"))
            column += int(cell.get(f"{_TABLE}number-columns-repeated", 1))
        line += int(row.get(f"{_TABLE}number-rows-repeated", 1))
    return spans


def _lines(rows: Iterable[Sequence[object]], source: str) -> Sheet:
    lines, total = {}, 0
    for line, values in enumerate(rows, 1):
        if (total := total + len(values) + 1) > MAX_CELLS:
            raise InputError(f"{source}: has over {MAX_CELLS:,} cells, which is the limit.")
        if any(cells := [_text(value) for value in values]):
            lines[line] = cells
    return lines


def _text(value: object) -> str:
    if isinstance(value, datetime.date):
        return DateCell(value.isoformat()[:10])
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if value is None else str(value).strip().replace("\u00a0", " ")


def _put(lines: Sheet, line: int, column: int, text: str) -> None:
    cells = lines.setdefault(line, [])
    cells += [""] * (column - len(cells))
    cells[column - 1] = text


def _merge(lines: Sheet, spans: list[Span], source: str) -> None:
    """A merged cell labels each row that it covers. A row that holds nothing else stays empty."""
    if sum((bottom - top + 1) * (right - left + 1) for top, left, bottom, right in spans) > _MAX_MERGED_CELLS:
        raise InputError(f"{source}: has over {_MAX_MERGED_CELLS:,} merged cells. Unmerge them.")
    for top, left, bottom, right in spans:
        if not (text := next(iter(lines.get(top, [])[left - 1 :]), "")):
            continue
        below = text if isinstance(text, Uncalculated) else Merged(text)
        for line in filter(lines.__contains__, range(top, bottom + 1)):
            for column in range(left + (line == top), right + 1):
                _put(lines, line, column, below if column == left else Merged(""))
