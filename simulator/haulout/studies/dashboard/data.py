"""The user's counts, sightings and genotypes: how each was read, and the command that analyses it."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from haulout.pages.numbers import show
from haulout.scenario.document import Document
from haulout.studies.dashboard.checking import hearing
from haulout.studies.dashboard.forms import labels_at
from haulout.studies.dashboard.jobs import Command, argument
from haulout.studies.dashboard.reading import OPTIONS
from haulout.studies.dashboard.wording import options_from
from sealstats.errors import InputError
from sealstats.formats.account import Account, Doubt, column_pairs, on_lines, reading

_COMMANDS = {"counts": "pups", "genotypes": "genetics"}
_CODING = ("codes", "unknown_state", "dead_code")
_FIRST_ROWS, _FIRST_COLUMNS = 6, 12


@dataclass(frozen=True)
class DataFile:
    """A file in the folder, with what the user has said about it."""

    kind: str
    file: str
    column: dict[str, list[str]] = field(default_factory=dict)
    ignore: list[str] = field(default_factory=list)
    content: dict[str, Any] = field(default_factory=dict)
    """The options of `reading`, as they stand in their form."""
    population: dict[str, Any] | None = None
    """For yearly counts, the rates from which the females are worked out."""

    @property
    def _options(self) -> dict[str, Any]:
        return (
            Document(self.content, self.file).validate(OPTIONS[self.kind]).model_dump(exclude_defaults=True)
        )

    def command(self) -> Command:
        words = [_COMMANDS[self.kind], argument(self.file)]
        words += [f"--column={role}={heading}" for role, heading in column_pairs(self.column)]
        words += [f"--ignore={heading}" for heading in self.ignore]
        for key, value in self._options.items():
            flag = "--" + key.replace("_", "-")
            if isinstance(value, bool):
                words.append(flag if value else "--month-first")
            else:
                words += [f"{flag}={one}" for one in (value if isinstance(value, list) else [value])]
        if self.population is not None:
            rates = [f"--set=population.{key}={value}" for key, value in self.population.items()]
            words += rates or ["--set=population={}"]
        return words

    def account(self, folder: Path) -> dict[str, Any]:
        """What was made of the file. After an error, as much as was known by then."""
        with hearing() as warnings, reading() as log:
            try:
                told = self._read(folder)
            except Doubt as doubt:
                # The choices are shown as buttons, so the way to type them is left out.
                question = re.sub(r"(?<=[.?]) [^.]*--(column|ignore)\b.*", "", str(doubt), flags=re.DOTALL)
                told = {
                    "error": question,
                    "choices": [{"label": label} | keys for label, keys in doubt.choices],
                }
            except InputError as error:
                told = {"error": str(error)}
        labels = labels_at(self.kind, [])

        def worded(text: str) -> str:
            return options_from(text.replace(str(folder / self.file), self.file), labels)

        if "error" in told:
            told["error"] = worded(told["error"])
        return told | {
            "accounts": [
                _columns(one, worded) for one in log.accounts if one.source == str(folder / self.file)
            ][-1:],
            "warnings": list(map(worded, warnings)),
        }

    def _read(self, folder: Path) -> dict[str, Any]:
        from haulout.studies.check.data import describe_data  # the readers are slow to import
        from haulout.studies.check.recognising import likely_kinds
        from sealstats.formats.captures import Coding

        path, kind, options = folder / self.file, self.kind, self._options
        if "input_format" in options:
            options["format"] = options.pop("input_format")
        if kind == "sightings":
            options["coding"] = Coding(*(options.pop(key, None) for key in _CODING))
        if "population_map" in options:
            options["population_map"] = folder / options["population_map"]
        with reading(self.column, self.ignore):
            if kind == "counts" and "surveys" in likely_kinds(
                path, options.get("sheet"), options.get("encoding")
            ):
                kind = "surveys"
            found = describe_data(path, kind, **options)
        told = {"summary": found["summary"], "kind": found["kind"]}
        if kind == "counts":
            told["start"] = _start(found["table"])
        if (table := found.get("table")) is not None:
            first = table.iloc[:_FIRST_ROWS, :_FIRST_COLUMNS]
            headings = list(map(str, first.columns))
            told["first_rows"] = [
                headings,
                *(list(map(show, row, headings)) for row in first.itertuples(False)),
            ]
        return told


def _start(counts: Any) -> dict[str, Any]:
    """The beginning of a scenario: each colony's latest count, in the last year counted."""
    by_year = counts.set_index(counts.columns[0]).dropna(how="all").dropna(axis=1, how="all")
    latest = by_year.ffill().iloc[-1]
    colonies = [{"name": str(name), "pups": round(float(pups))} for name, pups in latest.items()]
    return {"start_year": int(by_year.index[-1]), "colonies": colonies}


def _columns(account: Account, worded: Callable[[str], str]) -> dict[str, Any]:
    left_out = account.left_out
    return {
        "columns": [
            {"heading": name, "role": account.used.get(name), "reason": left_out.get(name)}
            for name in dict.fromkeys([*account.headings, *account.used, *left_out])
        ],
        "roles": account.roles,
        "rows": [account.rows_used, account.rows],
        "notes": [f"Left out {on_lines(lines)}: {why}." for why, lines in account.rows_left_out.items()]
        + list(map(worded, account.notes)),
    }
