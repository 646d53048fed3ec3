"""What commands print: readable tables, or one JSON object."""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from haulout.pages.numbers import show

if TYPE_CHECKING:
    from haulout.studies.result import StudyResult


def _plain(value: Any) -> Any:
    if hasattr(value, "columns"):
        value = value.to_dict("records")
    elif hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value


def print_json(content: Mapping[str, Any]) -> None:
    """DataFrames become lists of rows, and NaN becomes null."""
    print(json.dumps(_plain(content), default=str, allow_nan=False))


def print_rows(headings: Sequence[str], rows: Iterable[Sequence[Any]], title: str = "") -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    body = list(rows)
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for column, heading in enumerate(headings):
        words = any(isinstance(row[column], str) for row in body)
        table.add_column(Text(str(heading)), justify="left" if words else "right", overflow="fold")
    for row in body:
        table.add_row(*(Text(show(value, str(name))) for name, value in zip(headings, row, strict=True)))
    if title:
        print(title)
    console = Console()
    (console if console.is_terminal else Console(width=200)).print(table)


def print_frame(frame: Any, title: str = "") -> None:
    """Print a DataFrame without its index."""
    print_rows(list(frame.columns), frame.itertuples(index=False), title)


def finish(result: "StudyResult", as_json: bool, out: Path | None = None, report: bool = True) -> None:
    """How every study's command ends: save the result, unless its work has done so, and print it."""
    from haulout.results.folder import output_folder  # these two are slow to import
    from haulout.studies.result import Shown

    if result.saved is None:
        result.write(output_folder(out, result.name), report)
    assert result.saved is not None
    folder, page = result.saved
    if as_json:
        files = {key: folder / name for key, name in result.named_files.items()}
        common = {"name": result.name, "finding": result.finding, "warnings": result.warnings}
        common |= {"processes": result.processes} if result.processes else {}
        ends = {"read": result.read.json(), "folder": folder, "report": page}
        return print_json(common | result.to_json() | files | ends)
    if lines := result.read.lines():
        print(*lines, "", sep="\n")
    for block in result.to_text():
        if isinstance(block, Shown):
            print_frame(block.table, block.title)
        else:
            print(block, end="\n\n")
    if result.processes:
        print(result._processes_used(), end="\n\n")
    print(f"{result.finding}\n\nTables: {folder}" + (f"\nReport: {page}" if page else ""))
