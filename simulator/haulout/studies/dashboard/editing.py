"""Writing changed settings into a TOML file's text, so that its comments and order stay."""

import difflib
import re
import tomllib
from collections.abc import Iterator, MutableMapping
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import AoT, Array, InlineTable

Content = dict[str, Any]

_TOKEN = re.compile(r"""(?s)"{3}(?:\\.|.)*?"{3,5}|'{3}.*?'{3,5}|"(?:\\.|[^"])*"|'[^']*'|#[^\n]*""")


def edited(text: str, old: Content, new: Content) -> str:
    """Make in `text` the changes that lead from `old` to `new`. `old` may hold more than the text does."""
    document = tomlkit.parse(text)
    _change_table(document, old, new, 0)
    return _with_lost_comments(text, tomlkit.dumps(document))


def rewritten(text: str, content: Content) -> str:
    """A text that says exactly `content`, as like `text` as it can be."""
    try:
        if tomllib.loads(result := edited(text, tomllib.loads(text), content)) == content:
            return result
    except (TOMLKitError, ValueError):
        pass  # a layout that cannot be edited in place, such as a table in several parts
    return _with_lost_comments(text, edited("", {}, content))


def _change_table(table: Any, old: Content, new: Content, depth: int) -> None:
    for key in old.keys() - new.keys():
        table.pop(key, None)
    for key, value in new.items():
        before = old.get(key)
        if key in old and before == value:
            continue
        if _is_table(before) and _is_table(value) and key not in table:
            table[key] = _item({}, depth, table)
        held = table.get(key)
        if isinstance(held, MutableMapping) and isinstance(before, dict) and isinstance(value, dict):
            _change_table(held, before, value, depth + 1)
        elif isinstance(held, AoT | Array) and _are_rows(before) and _are_rows(value) and held == before:
            _change_rows(held, before, value, depth + 1)
        else:
            table[key] = _item(value, depth, table)


def _change_rows(rows: Any, old: Any, new: list[Content], depth: int) -> None:
    def labels(entries: list[Content]) -> list[str]:
        return [repr(entry.get("name") or sorted(entry.items())) for entry in entries]

    steps = difflib.SequenceMatcher(None, labels(old), labels(new), autojunk=False).get_opcodes()
    for _, start, end, first, last in reversed(steps):
        kept = min(end - start, last - first)
        for i in range(kept):
            _change_table(rows[start + i], old[start + i], new[first + i], depth)
        for i in reversed(range(start + kept, end)):
            del rows[i]
        for i in range(kept, last - first):
            rows.insert(start + i, _table(new[first + i], depth, inline=isinstance(rows, Array)))


def _is_table(value: Any) -> bool:
    """Distributions and files are written on one line, and replaced whole."""
    return isinstance(value, dict) and not {"distribution", "file"} & value.keys()


def _are_rows(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(entry, dict) for entry in value)


def _table(content: Content, depth: int, inline: bool) -> Any:
    table = tomlkit.inline_table() if inline else tomlkit.table()
    for key, value in content.items():
        table[key] = _item(value, depth, table)
    return table


def _item(value: Any, depth: int, holder: Any) -> Any:
    inline = isinstance(holder, InlineTable | Array)
    if isinstance(value, dict):
        return _table(value, depth + 1, inline or depth > 0 or not _is_table(value))
    if not isinstance(value, list):
        return value
    entries: Any = tomlkit.aot() if _are_rows(value) and not inline and depth == 0 else tomlkit.array()
    for entry in value:
        is_row = isinstance(entries, AoT)
        entries.append(_table(entry, 1, False) if is_row else _item(entry, depth + 1, entries))
    return (
        entries.multiline(True) if isinstance(entries, Array) and _are_rows(value) and not inline else entries
    )


def _comments(text: str) -> Iterator[str]:
    """A # starts a comment where it is not within quotes."""
    for found in _TOKEN.finditer(text):
        if found[0].startswith("#"):
            yield found[0].rstrip()


def _with_lost_comments(before: str, after: str) -> str:
    kept = set(_comments(after))
    lost = [comment for comment in _comments(before) if comment not in kept]
    if not lost:
        return after
    return "\n".join([after.rstrip(), "", "# Comments from settings that were moved or removed:", *lost, ""])
