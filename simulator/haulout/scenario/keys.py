"""Dotted keys, such as survival.female or colonies.Fast Castle.pups, which name one setting in a file."""

import re
import tomllib
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

from sealstats.errors import InputError, unknown
from sealstats.formats.cells import fold

Overrides = Mapping[str, Any] | Iterable[str] | None

# The lists whose entries go by their cause, and the cause of an entry that gives none.
CAUSES = {"removals": "cull", "catastrophes": "catastrophe", "covariate_mortality": "human activity"}


def parse_overrides(overrides: Overrides) -> dict[str, Any]:
    """Take a mapping, or KEY=VALUE texts whose values are TOML or bare words."""
    if overrides is None or isinstance(overrides, Mapping):
        return dict(overrides or {})
    parsed = {}
    for text in [overrides] if isinstance(overrides, str) else overrides:
        key, equals, value = text.partition("=")
        if not equals or not key.strip():
            raise InputError(f"--set {text}: write it as dotted.key=VALUE, such as survival.female=0.95.")
        try:
            parsed[key.strip()] = tomllib.loads(f"value = {value}")["value"]
        except (ValueError, RecursionError):
            parsed[key.strip()] = value.strip()
    return parsed


def set_key(content: dict[str, Any], key: str, value: Any) -> None:
    """Set a dotted key. An entry of a list goes by its name or its position from 1; * means every entry.

    A cause stands for all the entries that have it, and its count is their total.
    """
    slots = _slots(content, _parts(key), key, create=True)
    if _is_amount_of_a_cause(key):
        _set_amount([holder for holder, _ in slots], slots[0][1], value, key)
        return
    for holder, slot in slots:
        holder[slot] = value


def names_a_cause(key: str) -> bool:
    """Whether a key is a setting of the removals of one cause."""
    first, *rest = _parts(key)
    return first == "removals" and len(rest) > 1 and rest[0] != "*" and not rest[0].isdecimal()


def _is_amount_of_a_cause(key: str) -> bool:
    return names_a_cause(key) and _parts(key)[-1] in ("count", "rate")


def _set_amount(rows: list[dict[str, Any]], amount: str, value: Any, key: str) -> None:
    """A count is shared among the rows as theirs was. Nothing is set that would lose their pattern."""
    values = [value] * len(rows)
    if len(rows) > 1:
        remedy = f"Scale them all with {key.rpartition('.')[0]}.multiplier, or name one row by its position."
        counts = [_typical(row.get("count")) for row in rows]
        if amount == "rate" and len({repr(row.get("rate")) for row in rows}) > 1:
            raise InputError(f"{key}: its {len(rows)} rows have different rates. {remedy}")
        if amount == "count" and len({repr(row.get("year")) for row in rows}) > 1:
            raise InputError(f"{key}: its {len(rows)} rows are for different years. {remedy}")
        if amount == "count" and (min(counts) < 0 or not sum(counts)):
            raise InputError(f"{key}: its {len(rows)} rows have no counts by which to share it. {remedy}")
        if amount == "count" and isinstance(value, dict):
            raise InputError(f"{key}: is the total of {len(rows)} rows. Draw it under [uncertain] instead.")
        if amount == "count" and isinstance(value, Real) and not isinstance(value, bool):
            values = [float(value) * count / sum(counts) for count in counts]
    for row, own in zip(rows, values, strict=True):
        row.pop("rate" if amount == "count" else "count", None)
        row[amount] = own


def _typical(count: Any) -> float:
    """A row's count, which may still be a distribution; -1 if it has none."""
    if isinstance(count, dict):
        ends = [_typical(count.get(end)) for end in ("min", "max")]
        return _typical(count.get("mean", sum(ends) / 2))
    return count if isinstance(count, int | float) else -1


def get_key(content: dict[str, Any], key: str) -> Any:
    """The value of a dotted key; with *, that of the first entry."""
    slots = _slots(content, _parts(key), key, create=False)
    if not slots:
        raise InputError(f"{key}: the list is empty.")
    holder, slot = slots[0]
    if _is_amount_of_a_cause(key) and slot == "count":
        return sum(row[slot] or 0 for row, _ in slots) if holder[slot] is not None else None
    return holder[slot]


def remove_key(content: dict[str, Any], key: str) -> None:
    for holder, slot in reversed(_slots(content, _parts(key), key, create=False)):
        del holder[slot]


def dotted(content: dict[str, Any], key: str) -> list[str]:
    """The one spelling of each setting that a key names, with list entries by position."""

    def spell(node: Any, parts: list[str]) -> list[str]:
        if not parts or not isinstance(node, dict | list):
            return [".".join(["", *parts])]
        if isinstance(node, dict):
            return [f".{parts[0]}{end}" for end in spell(node.get(parts[0]), parts[1:])]
        positions, rest = _entries(node, parts, key)
        return [f".{i + 1}{end}" for i in positions for end in spell(node[i], rest)]

    return [spelling[1:] for spelling in spell(content, _parts(key))]


def entry_label(entries: list[Any], position: int) -> str:
    """How a dotted key names this entry of a list."""
    names = [entry.get("name") if isinstance(entry, dict) else None for entry in entries]
    name = names[position]
    if not isinstance(name, str) or not name or '"' in name or names.count(name) > 1:
        return str(position + 1)
    return f'"{name}"' if "." in name else name


def _parts(key: str) -> list[str]:
    return [quoted or plain.strip() for quoted, plain in re.findall(r'"([^"]+)"|([^.]+)', key)] or [key]


def _slots(holder: Any, parts: list[str], key: str, create: bool) -> list[tuple[Any, Any]]:
    part, rest = parts[0], parts[1:]
    slots: list[Any]
    if isinstance(holder, list):
        slots, rest = _entries(holder, parts, key)
    elif isinstance(holder, dict):
        if not create and part not in holder:
            raise InputError(f"{key}: {unknown('key', part, holder)}")
        if create and rest and holder.get(part) is None:
            holder[part] = {}
        slots = [part]
    else:
        raise InputError(f"{key}: the setting before '{part}' is a single value, with no keys of its own.")
    if not rest:
        return [(holder, slot) for slot in slots]
    return [found for slot in slots for found in _slots(holder[slot], rest, key, create)]


def _entries(entries: list[Any], parts: list[str], key: str) -> tuple[list[int], list[str]]:
    if parts[0] == "*":
        return list(range(len(entries))), parts[1:]
    names = [str(entry.get("name", "")) if isinstance(entry, dict) else "" for entry in entries]
    for spelling in (str, fold):
        for used in range(len(parts), 0, -1):  # a name may hold dots, as the locus Hg3.6 does
            wanted = spelling(".".join(parts[:used]))
            if wanted and (found := [i for i, name in enumerate(names) if spelling(name) == wanted]):
                return found[:1], parts[used:]
    if parts[0].isdecimal() and len(parts[0]) < 10 and 1 <= int(parts[0]) <= len(entries):
        return [int(parts[0]) - 1], parts[1:]
    labels = [name or str(i + 1) for i, name in enumerate(names)]
    if (usual := CAUSES.get(_parts(key)[0])) and all(isinstance(entry, dict) for entry in entries):
        causes = [str(entry.get("cause", usual)) for entry in entries]
        for spelling in (str, fold):
            if found := [i for i, cause in enumerate(causes) if spelling(cause) == spelling(parts[0])]:
                return found, parts[1:]
        labels = [*dict.fromkeys(causes), *labels]
    raise InputError(f"{key}: {unknown('entry', parts[0], labels)}")
