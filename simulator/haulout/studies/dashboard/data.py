"""The user's counts, sightings and genotypes: how each was read, and the command that analyses it."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from haulout.studies.dashboard.checking import hearing
from haulout.studies.dashboard.jobs import Command, argument
from sealstats.errors import InputError
from sealstats.formats.account import column_pairs, listed, on_lines, reading

COMMANDS = {"counts": "pups", "sightings": "recapture", "genotypes": "genetics"}


@dataclass(frozen=True)
class DataFile:
    """A file in the folder, with the user's choices of columns."""

    kind: str
    file: str
    column: dict[str, list[str]] = field(default_factory=dict)
    ignore: list[str] = field(default_factory=list)
    options: dict[str, Any] = field(default_factory=dict)
    """The command's other options, by their names in Python."""
    set: dict[str, Any] = field(default_factory=dict)

    def command(self) -> Command:
        words = [COMMANDS[self.kind], argument(self.file)]
        words += [f"--column={role}={heading}" for role, heading in column_pairs(self.column)]
        words += [f"--ignore={heading}" for heading in self.ignore]
        words += [f"--sheet={self.options['sheet']}"] if self.options.get("sheet") else []
        if self.options.get("day_first") is not None:
            words.append("--day-first" if self.options["day_first"] else "--month-first")
        return words + [f"--set={key}={value}" for key, value in self.set.items()]

    def account(self, path: Path) -> dict[str, Any]:
        """What was made of the file. After an error, as much as was known by then."""
        found: dict[str, Any] = {}
        with hearing() as warnings, reading() as log:
            try:
                with reading(self.column, self.ignore):
                    found |= _READERS[self.kind](path, **self.options)
            except InputError as error:
                found["error"] = str(error)
                found["choices"] = [{"label": label} | keys for label, keys in getattr(error, "choices", ())]
        accounts = [
            {
                "columns": [
                    {"heading": name, "role": one.used.get(name), "reason": one.left_out.get(name)}
                    for name in dict.fromkeys([*one.headings, *one.used, *one.left_out])
                ],
                "roles": one.roles,
                "rows": [one.rows_used, one.rows],
                "notes": [f"Left out {on_lines(lines)}: {why}." for why, lines in one.rows_left_out.items()]
                + one.notes,
            }
            for one in log.accounts[-1:]
        ]
        return found | {"accounts": accounts, "warnings": warnings}


def _counts(path: Path, **options: Any) -> dict[str, Any]:
    from sealstats.formats.counts import read_counts

    counts = read_counts(path, sheet=options.get("sheet"))
    return {"summary": f"Pups born at {listed(counts.columns)}, {counts.index[0]} to {counts.index[-1]}."}


def _sightings(path: Path, **options: Any) -> dict[str, Any]:
    from sealstats.formats.captures import read_captures

    layout = read_captures(path, **options).layout
    return {"summary": f"Seals seen at {listed(layout.sites)}, {layout.labels[0]} to {layout.labels[-1]}."}


def _genotypes(path: Path, **options: Any) -> dict[str, Any]:
    from sealstats.genetics import read_genotypes

    sample = read_genotypes(path, sheet=options.get("sheet"))
    return {
        "summary": f"{len(sample):,} animals at {len(sample.loci):,} loci, from {listed(sample.populations)}."
    }


_READERS = {"counts": _counts, "sightings": _sightings, "genotypes": _genotypes}
