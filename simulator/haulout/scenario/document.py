"""Reading and validating a TOML file, for scenarios and studies alike, with errors that name the place."""

import functools
import itertools
import re
import tomllib
import typing
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from haulout.scenario.bundled import locate, scenarios
from haulout.scenario.keys import Overrides, entry_label, parse_overrides, set_key
from sealstats.errors import InputError, unknown
from sealstats.formats.text import PathLike, read_text

MAX_BYTES = 10_000_000
MAX_DEPTH = 20
_MOST_FAULTS = 12

Probability = Annotated[float, Field(ge=0, le=1)]
Positive = Annotated[float, Field(gt=0, le=1e15)]
NonNegative = Annotated[float, Field(ge=0, le=1e15)]
Count = Annotated[int, Field(ge=0, le=2_000_000_000)]
Year = Annotated[int, Field(ge=-1_000_000, le=1_000_000)]
Seed = Annotated[int, Field(ge=0, lt=2**63)]
Name = Annotated[str, Field(min_length=1, max_length=200, pattern=r"^[^\x00-\x1f]*$")]
Location = Sequence[str | int]


class Fault(ValueError):
    """Raised in a validator to blame a key below the section being checked: Fault("why", "colonies", 2)."""

    def __init__(self, cause: str, *location: str | int) -> None:
        super().__init__(cause)
        self.location = location


class SettingError(InputError):
    """The message gives the first of `faults`: locations and causes, which a form can show in place."""

    faults: Sequence[tuple[Location, str]] = ()


class Section(BaseModel):
    """A table of settings. The docstring under each field is its entry in the reference."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True, defer_build=True
    )

    @model_validator(mode="before")
    @classmethod
    def _check_keys(cls, content: Any) -> Any:
        if not isinstance(content, dict):
            return content
        tidy, allowed = dict(content), _allowed(cls)
        for key, value in content.items():
            if key not in allowed:
                raise Fault(unknown("key", str(key), allowed), key)
            kinds = allowed[key]
            if isinstance(value, bool) and bool not in kinds and Any not in kinds:
                raise Fault(f"cannot be {str(value).lower()}", key)
            if isinstance(value, str) and value.strip().lower() in kinds:
                tidy[key] = value.strip().lower()
        return tidy


@functools.cache
def _allowed(section: type[BaseModel]) -> dict[str, list[Any]]:
    return {key: list(_kinds(field.annotation)) for key, field in section.model_fields.items()}


def _kinds(annotation: Any) -> Iterator[Any]:
    """The types and literal values that an annotation mentions."""
    yield annotation
    for argument in typing.get_args(annotation):
        yield from _kinds(argument)


SectionT = TypeVar("SectionT", bound=BaseModel)


@dataclass
class Document:
    """The content of a file before validation. `folder` is where its relative paths start.

    `dropped` says what it has lost, perhaps unawares, of the files that it extends.
    """

    content: dict[str, Any]
    source: str
    folder: Path = Path()
    text: str = ""
    overridden: list[str] = field(default_factory=list)
    dropped: list[str] = field(default_factory=list)

    @property
    def kind(self) -> str:
        return str(self.content.get("kind", "")).strip().lower()

    def override(self, overrides: Overrides) -> None:
        for key, value in parse_overrides(overrides).items():
            try:
                set_key(self.content, key, value)
            except InputError as error:
                raise InputError(f"{self.source}: cannot set {error}") from None
            self.overridden.append(key)
        check_depth(self.content, self.source)

    def expect(self, kind: str) -> None:
        """Refuse a file that is meant for another command."""
        found = self.kind or kind
        if found != kind and found in {entry.kind for entry in scenarios()}:
            raise InputError(f'{self.source}: has kind = "{found}". Run it with `haulout {found}`.')
        if found != kind:
            raise self.error(["kind"], f'must be "{kind}" for this command, not "{found}"')

    def validate(self, schema: type[SectionT]) -> SectionT:
        try:
            return schema.model_validate(self.content)
        except ValidationError as failure:
            faults = list(itertools.islice(self._faults(failure.errors()), _MOST_FAULTS))
            error = self.error(*faults[0])
            error.faults = faults
            raise error from None

    def _faults(self, errors: list[Any]) -> Iterator[tuple[Location, str]]:
        while errors:
            # Of a union's complaints, the deepest is about the form that the user meant.
            first = self._in_content(errors[0]["loc"])
            error = max(
                (e for e in errors if self._in_content(e["loc"])[: len(first)] == first),
                key=lambda e: (
                    len(self._in_content(e["loc"])),
                    not e["type"].endswith(("_type", "_parsing")),
                ),
            )
            fault, place = error.get("ctx", {}).get("error"), self._in_content(error["loc"])
            location = [*place, *getattr(fault, "location", ())]
            if error["type"] == "missing":
                location.append(error["loc"][-1])
            yield location, str(fault) if fault else _cause(error)
            errors = [
                e
                for e in errors
                if e is not error and (e["type"] == "missing" or self._in_content(e["loc"]) != place)
            ]

    def error(self, location: Location, cause: str) -> SettingError:
        """An error at a path of keys and list positions."""
        error = SettingError(f"{self.place(location)}: {cause.rstrip('.')}.")
        error.faults = [(list(location), cause)]
        return error

    def key(self, location: Location) -> str:
        """The dotted key of a location."""
        labels: list[str] = []
        node: Any = self.content
        for step in location:
            if isinstance(node, list) and isinstance(step, int) and step < len(node):
                labels.append(entry_label(node, step))
                node = node[step]
            else:
                labels.append(str(step))
                node = node.get(step) if isinstance(node, dict) else None
        return ".".join(labels)

    def place(self, location: Location) -> str:
        """The file, line and dotted key of a location."""
        key = self.key(location)
        changed = any(f"{key}.".startswith(f"{k}.") or k.startswith(f"{key}.") for k in self.overridden)
        line = None if changed else _line_of(self.text, location)
        where = f", line {line}" if line else " (as overridden)" if changed else ""
        return self.source + where + (f": {key}" if key else "")

    def _in_content(self, location: Location) -> list[str | int]:
        """A pydantic location without the names of union members."""
        place: list[str | int] = []
        node: Any = self.content
        for step in location:
            if (isinstance(node, dict) and step in node) or (
                isinstance(node, list | tuple) and isinstance(step, int) and step < len(node)
            ):
                place.append(step)
                node = node[step]  # type: ignore[index]
        return place


def _cause(error: Any) -> str:
    kind, given, bounds = error["type"], error["input"], error.get("ctx", {})
    shown = repr(given) if len(repr(given)) < 60 else repr(given)[:57] + "..."
    if kind == "missing":
        return "is needed, and has no default. Add it"
    if kind == "literal_error":
        return unknown("choice", str(given), re.findall(r"'([^']*)'", bounds["expected"]))
    if kind == "less_than_equal" and bounds["le"] == 1:
        return f"must be at most 1, not {shown}. Give it as a proportion, such as 0.95 for 95%"
    if kind in ("model_type", "dict_type"):
        return f"must be a table of keys, not {shown}"
    if kind in ("list_type", "tuple_type"):
        return f"must be a list, in [ ] or under [[double brackets]], not {shown}"
    if kind == "string_pattern_mismatch":
        return f"has characters that cannot be used here: {shown}"
    message = re.sub(r"^\w+ should", "must", error["msg"]).split(", unable")[0].split(" after validation")[0]
    return f"{message.replace('a valid ', 'a ').replace('a integer', 'a whole number')}, not {shown}"


def _line_of(text: str, location: Location) -> int | None:
    """The line of the longest start of `location` that the file spells out."""
    best, depth = None, 0
    table: list[str | int] = []
    seen: dict[tuple[str | int, ...], int] = {}
    for number, line in enumerate(text.split("\n"), 1):
        if heading := re.match(r"\s*(\[\[?)\s*([A-Za-z_][\w.-]*)\s*\]", line):
            table, names = [], heading[2].split(".")
            for position, name in enumerate(names, 1):
                table.append(name)
                if heading[1] == "[[" and position == len(names):
                    seen[tuple(table)] = seen.get(tuple(table), -1) + 1
                if tuple(table) in seen:
                    table.append(seen[tuple(table)])
            path = table
        elif key := re.match(r"\s*([\w.-]+)\s*=", line):
            path = [*table, *key[1].split(".")]
        else:
            continue
        shared = min(len(path), len(location))
        if shared > depth and path[:shared] == list(location[:shared]):
            best, depth = number, shared
    return best


def check_depth(node: Any, source: str, depth: int = 0) -> None:
    if depth > MAX_DEPTH:
        raise InputError(
            f"{source}: nested more than {MAX_DEPTH} deep, which is the limit. Check the brackets."
        )
    for child in node.values() if isinstance(node, dict) else node:
        if isinstance(child, dict | list):
            check_depth(child, source, depth + 1)


def read_document(source: PathLike, overrides: Overrides = None, beside: Path | None = None) -> Document:
    """Read a TOML file, given by path or bundled name."""
    path = locate(source, beside)
    text = read_text(path, limit=MAX_BYTES)
    if re.search(r"(?m)^[ \t\[]*(?:[\w-]+\.){200}", text):  # the parser is quadratic in a key's parts
        raise InputError(f"{path}: nested more than {MAX_DEPTH} deep, which is the limit.")
    try:
        content = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(_syntax_error(path, text, error)) from None
    check_depth(content, str(path))
    document = Document(content, str(path), path.parent, text)
    document.override(overrides)
    return document


def _syntax_error(path: Path, text: str, error: Exception) -> str:
    if isinstance(error, RecursionError):
        return f"{path}: nested more than {MAX_DEPTH} deep, which is the limit. Check the brackets."
    at = re.search(r" \(at line (\d+), column \d+\)", str(error))
    if at is None:
        return f"{path}: not valid TOML: {error}. Check that every bracket and quotation mark is closed."
    line = text.split("\n")[int(at[1]) - 1].strip()
    hints = {
        r"[\u201c\u201d\u2018\u2019]": 'Use straight quotation marks ("), not curly ones',
        r"\u00a0": "Replace the non-breaking space with an ordinary one",
        r"=\s*-?\d+,\d": "Write numbers with a decimal point and no thousands mark",
        r"=\s*-?\.\d": "Write a 0 before the decimal point",
        r"=\s*[\d.]+\s*%": "Give a proportion, such as 0.95 for 95%",
        r'"[^"]*\\': "Write paths with / in place of \\",
        r"(?i)=\s*(true|false)": "Write true and false in lower case",
        r"=\s*[^\W\d]": "Put text in quotation marks",
    }
    hint = next(
        (hint for sign, hint in hints.items() if re.search(sign, line)),
        "Write each setting once, as key = value",
    )
    return f"{path}, line {at[1]}: not valid TOML ({str(error)[: at.start()]}): {line[:80]!r}. {hint}."


def load_study(
    source: PathLike, schema: type[SectionT], kind: str, overrides: Overrides = None
) -> tuple[SectionT, Document]:
    """Read and validate a study file for the command `kind`."""
    document = read_document(source, overrides)
    if "kind" not in document.content and {"colonies", "survival", "breeding"} <= document.content.keys():
        document.content["kind"] = "run"
    document.expect(kind)
    return document.validate(schema), document
