"""Write the reference pages from the schemas: python docs/make_reference.py"""

import json
import types
import typing
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from haulout.scenario.schema import Scenario
from haulout.studies.kinds import STUDY_KINDS, study_schema

_WORDS = {int: "whole number", float: "number", str: "text", bool: "true or false"}
_BOUNDS = {"gt": "above", "ge": "from", "lt": "below", "le": "to"}
_NOTICE = "<!-- Written by docs/make_reference.py from the schemas. Edit their docstrings, not this file. -->"


def _bounds(metadata: list[Any]) -> str:
    rules = [rule for item in metadata for rule in getattr(item, "metadata", [item])]
    limits = {
        word: getattr(rule, key) for key, word in _BOUNDS.items() for rule in rules if hasattr(rule, key)
    }
    return "".join(f" {word} {limit:g}" for word, limit in limits.items() if abs(limit) < 1e6)


def _form(kind: Any) -> str:
    origin, parts = typing.get_origin(kind), typing.get_args(kind)
    if origin is Annotated:
        return _form(parts[0]) + _bounds(list(parts[1:]))
    if origin is Literal:
        return ", ".join(f"`{json.dumps(part)}`" for part in parts)
    if origin in (typing.Union, types.UnionType):
        return " or ".join(dict.fromkeys(_form(part) for part in parts if part is not type(None)))
    if origin in (list, tuple):
        return f"list of ({_form(parts[0])})" if " " in _form(parts[0]) else f"list of {_form(parts[0])}s"
    if origin is dict or (isinstance(kind, type) and issubclass(kind, BaseModel)):
        return "table"
    return _WORDS.get(kind, "any value")


def _sections(kind: Any, listed: bool = False) -> Iterator[tuple[type[BaseModel], bool]]:
    if isinstance(kind, type) and issubclass(kind, BaseModel):
        yield kind, listed
    for part in typing.get_args(kind):
        yield from _sections(part, listed or typing.get_origin(kind) is list)


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "needed"
    value = field.get_default(call_default_factory=True)
    if isinstance(value, BaseModel):
        value = value.model_dump(exclude_unset=True)
    return "" if value in (None, [], {}, "") else f"`{json.dumps(value, default=str)}`"


def _text(words: str | None) -> str:
    return " ".join((words or "").split()).replace("|", "\\|").replace(" * ", " × ").replace("*", "\\*")


def _describe(
    section: type[BaseModel], title: str, path: str, level: str, seen: dict[type, str]
) -> Iterator[str]:
    if section in seen:
        yield from (f"{level} {title}", "", f"The keys are those of {seen[section]}.", "")
        return
    seen[section] = title
    yield from (
        f"{level} {title}",
        "",
        _text(section.__doc__),
        "",
        "| Key | Takes | Default | Meaning |",
        "|---|---|---|---|",
    )
    for key, field in section.model_fields.items():
        inner = list(_sections(field.annotation))
        if not field.description and not inner:
            raise SystemExit(f"{section.__name__}.{key} has no docstring")
        meaning = _text(field.description) or "See below."
        form = _form(field.annotation) + _bounds(field.metadata)
        yield f"| `{key}` | {form} | {_default(field)} | {meaning} |"
    yield ""
    for key, field in section.model_fields.items():
        for inner_section, listed in _sections(field.annotation):
            name = f"{path}{key}" + ".NAME" * (typing.get_origin(field.annotation) is dict)
            heading = f"`[[{name}]]`" if listed else f"`[{name}]`"
            yield from _describe(
                inner_section, heading, f"{name}.", "###" if path or level == "###" else level, seen
            )


def pages() -> dict[str, str]:
    scenario = ["# Every key of a scenario", "", _NOTICE, ""]
    scenario += [
        "[Scenarios](scenarios.md) covers `extends`, `set`, `without` and data files.",
        "",
    ]
    scenario += _describe(Scenario, "Top level", "", "##", {})
    studies = ["# Every key of a study", "", _NOTICE, ""]
    for kind in STUDY_KINDS:
        lines = list(_describe(study_schema(kind), f'`kind = "{kind}"`', "", "###", {}))
        studies += [lines[0][1:], *lines[1:]]
    return {"reference/scenario-keys.md": "\n".join(scenario), "reference/study-keys.md": "\n".join(studies)}


if __name__ == "__main__":
    for name, text in pages().items():
        (Path(__file__).parent / name).write_text(text, encoding="utf-8")
