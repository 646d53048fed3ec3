"""A form for any kind of file, made from its schema, so that a new key needs nothing here.

A field is a `section` of fields, a table of `rows`, named `pairs`, or a `value` typed in one box.
"""

import functools
import re
from collections.abc import Iterator, Sequence
from typing import Any

from haulout.scenario.names import capital, known_name, words
from haulout.scenario.schema import Scenario
from haulout.studies.cases.outputs import KINDS
from haulout.studies.dashboard import wording
from haulout.studies.dashboard.arrangement import ASKED, COMMON, HIDDEN, SELDOM, SHARES
from haulout.studies.dashboard.reading import OPTIONS
from haulout.studies.dashboard.wording import looked_up
from haulout.studies.kinds import study_schema

Node = dict[str, Any]

_TAKES = {"integer": "number", "number": "number", "string": "text", "boolean": "boolean"}
_DEEPEST = 6
_CHOICES = wording.CHOICES | {"summary": {name: kind.title for name, kind in KINDS.items()}}


@functools.cache
def form(kind: str) -> list[Node]:
    """For a scenario ("run"), a kind of study, or the options for reading a kind of data."""
    schema = (Scenario if kind == "run" else OPTIONS.get(kind) or study_schema(kind)).model_json_schema()
    return _Forms(kind, schema.get("$defs", {})).fields(schema, [])


def labels_at(kind: str, location: Sequence[str | int]) -> dict[str, str]:
    """By key, the labels of the fields within a place in a file, and of those around it."""
    labels: dict[str, str] = {}
    fields = form(kind)
    for step in [*(step for step in location if isinstance(step, str)), None]:
        labels |= {field["key"]: field["label"] for field in fields}
        fields = next((field.get("fields", []) for field in fields if field["key"] == step), [])
    return labels


def fields_at(kind: str, steps: Sequence[str]) -> list[Node]:
    """The fields that lead to a key, or none if the form lacks it."""
    found, fields = [], form(kind)
    for step in steps:
        if not (field := next((one for one in fields if one["key"] == step), None)):
            return []
        found.append(field)
        fields = field.get("fields", [])
    return found


def place_name(kind: str, key: str) -> str | None:
    """A dotted key as it is found on the form: `removals.1` is row 1 of "Bycatch and culls"."""
    steps = key.split(".")
    row = steps.pop() if len(steps) > 1 and steps[-1].isdecimal() else None
    if not (fields := fields_at(kind, steps)):
        return None
    return f"row {row} of " * bool(row) + f"\u201c{fields[-1]['label']}\u201d"


class _Forms:
    def __init__(self, kind: str, definitions: dict[str, Node]) -> None:
        self._kind, self._definitions = kind, definitions

    def fields(self, section: Node, path: list[str]) -> list[Node]:
        """The common fields come first. Where none is listed as common, all are."""
        listed = COMMON.get(".".join([self._kind, *path]), "").split()
        fields = []
        for key, node in section["properties"].items():
            if not path and key in HIDDEN:
                continue
            required = key in section.get("required", ()) or ".".join([self._kind, *path, key]) in ASKED
            common = (
                key in listed or required or not (listed or (key in SELDOM and self._kind not in OPTIONS))
            )
            fields.append(self._field(node, [*path, key]) | {"required": required, "common": common})
        order = {key: position for position, key in enumerate(listed)}
        return sorted(fields, key=lambda field: order.get(field["key"], len(order)))

    def _field(self, node: Node, path: list[str]) -> Node:
        options = list(self._options(node))
        entries = [
            entry for option in options if "items" in option for entry in self._options(option["items"])
        ]
        section, row = _first(options, "properties"), _first(entries, "properties")
        pairs = next(filter(None, map(_entry_of_table, options)), None)
        key, label = ".".join([self._kind, *path]), self._label(node, path)
        described = node.get("description") or (section or row or {}).get("description", "")
        field = {
            "key": path[-1],
            "label": label,
            "help": looked_up(wording.HELP, key, wording.help_from(described, label)),
            "default": node.get("default"),
            "empty": looked_up(wording.EMPTY, key, ""),
            "names": looked_up(_CHOICES, key, {}),
            "suggested": looked_up(wording.SUGGESTED, key, []),
            "usual": list(wording.USUAL.get(key, {}).items()),
            "share": _is_share(key, [*options, *entries]),
        }
        if path[-1] == "summary":  # a goal is in the unit of its measure
            field["shares"] = [name for name, kind in KINDS.items() if kind.unit]
        if len(path) < _DEEPEST and row:
            return field | {
                "kind": "rows",
                "fields": self.fields(row, path),
                "short": _short(row),
                "choices": self._value(options)["choices"],
            }
        if len(path) < _DEEPEST and section:
            defaults = field["default"] if isinstance(field["default"], dict) else {}
            return field | {
                "kind": "section",
                "fields": [
                    one | {"default": defaults[one["key"]], "required": False}
                    if one["key"] in defaults
                    else one
                    for one in self.fields(section, path)
                ],
                "short": _short(section),
                "optional": {"type": "null"} in node.get("anyOf", ()) and key not in ASKED,
            }
        if pairs and len(options) == 1:
            return field | {
                "kind": "pairs",
                "value": self._field({} if pairs is True else pairs, [*path, "*"]),
            }
        return field | {"kind": "value", "pairs": bool(pairs)} | self._value(options)

    def _value(self, options: list[Node]) -> Node:
        """What one box takes: single values, and under `entries` the same for the entries of a list."""
        free = [option for option in options if not {"enum", "const"} & option.keys()]
        takes = {_TAKES[option["type"]] for option in free if option.get("type") in _TAKES}
        value: Node = {
            "takes": sorted(takes if all(option.get("type") for option in free) else set(_TAKES.values())),
            "whole": all(option.get("type") != "number" for option in free),
            "choices": [c for o in options if o not in free for c in o.get("enum") or [o["const"]]],
        }
        if lists := [option for option in options if option.get("type") == "array"]:
            inner = [entry for one in lists for entry in one.get("prefixItems") or [one.get("items", {})]]
            value["entries"] = self._value([option for entry in inner for option in self._options(entry)])
            value["two"] = len(options) == 1 and lists[0].get("minItems") == lists[0].get("maxItems") == 2
        return value

    def _options(self, node: Node) -> Iterator[Node]:
        if "$ref" in node:
            yield from self._options(self._definitions[node["$ref"].rpartition("/")[2]])
        elif union := node.get("anyOf") or node.get("oneOf") or node.get("allOf"):
            for option in union:
                yield from self._options(option)
        elif node.get("type") != "null":
            yield node

    def _label(self, node: Node, path: list[str]) -> str:
        key, last = ".".join(path), path[-1]
        title = node.get("title", "")
        return capital(
            wording.LABELS.get(f"{self._kind}.{key}")
            or (self._kind == "run" and known_name(key))
            or (title.lower() != last.replace("_", " ") and title)  # one that the schema gives
            or looked_up(wording.LABELS, key, words(last))
        )


def _is_share(key: str, options: list[Node]) -> bool:
    """Whether "5%" can stand for 0.05 there. A box that takes anything is given the benefit of the doubt."""
    if re.search(SHARES, key):
        return True
    limits: list[Any] = [
        one.get("maximum", one.get("exclusiveMaximum", 2)) for one in options if one.get("type") == "number"
    ]
    return max(limits) <= 1 if limits else all(one.get("type") != "integer" for one in options)


def _first(options: list[Node], having: str) -> Node | None:
    return next((option for option in options if option.get(having)), None)


def _entry_of_table(option: Node) -> Any:
    """The schema of each entry of a table by name, or True if it can be anything."""
    return next(iter(option.get("patternProperties", {}).values()), option.get("additionalProperties"))


def _short(section: Node) -> str:
    """The key that a bare word stands for, where a file may give one in place of the table."""
    keys = section["properties"]
    return next(iter(section.get("required") or (["file"] if "file" in keys else keys)))
