"""What commands print: readable tables, or one JSON object."""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from haulout.pages.numbers import show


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
