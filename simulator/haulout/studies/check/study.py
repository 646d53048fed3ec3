"""`haulout.check`: validate a scenario, a study or a data file, without running it in full."""

from pathlib import Path
from typing import Any

from haulout.scenario import summary
from haulout.scenario.document import read_document
from haulout.scenario.keys import Overrides
from haulout.scenario.loading import load_scenario
from haulout.scenario.schema import Scenario
from haulout.studies.check.study_tables import read_study_tables
from haulout.studies.check.trial import trial_notes
from haulout.studies.kinds import STUDY_KINDS, study_schema
from sealstats.errors import InputError
from sealstats.formats.account import Columns, Ignore, reading
from sealstats.formats.text import PathLike, read_bytes


def check(
    scenario: PathLike | Scenario,
    overrides: Overrides = None,
    *,
    columns: Columns = None,
    ignore: Ignore = None,
    kind: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    day_first: bool | None = None,
) -> dict[str, Any]:
    """Validate a scenario, and give its start, capacities and growth; or say how a data file is read.

    `read` accounts for the columns and rows of each table. For a data file, `summary` says what was found,
    and `kind` says what it holds, where its headings do not.
    """
    with reading(columns, ignore) as log:
        if not isinstance(scenario, Scenario) and _is_data(scenario):
            from haulout.studies.check.data import describe_data  # the readers are slow to import

            if overrides:
                raise InputError(f"{scenario}: is a data file, which has no keys to --set.")
            found = describe_data(scenario, kind, sheet=sheet, encoding=encoding, day_first=day_first)
        elif kind or sheet or encoding or day_first is not None:
            raise InputError("--as, --sheet, --encoding and --day-first are for a data file. Remove them.")
        else:
            found = _study(scenario, overrides) or _scenario(load_scenario(scenario, overrides))
    return found | {"read": log.json(), "warnings": log.warnings}


def _scenario(scenario: Scenario) -> dict[str, Any]:
    found = summary.check(scenario)
    return found | {"notes": found["notes"] + trial_notes(scenario)}


def is_scenario(source: PathLike) -> bool:
    return not _is_data(source) and read_document(source).kind not in STUDY_KINDS


def _is_data(source: PathLike) -> bool:
    """A scenario need not end in .toml, but then it starts with a key or a section."""
    path = Path(source)
    if not path.is_file():
        return path.suffix.lower() in (
            ".csv",
            ".tsv",
            ".txt",
            ".xlsx",
            ".xls",
            ".ods",
            ".inp",
            ".gen",
            ".vcf",
        )
    if path.suffix.lower() == ".toml":
        return False
    lines = (line.strip() for line in read_bytes(path)[:20_000].decode("utf-8-sig", "replace").splitlines())
    first = next((line for line in lines if line and not line.startswith("#")), "")
    key = first.partition("=")[0].strip() if "=" in first else first.strip("[]") if first[:1] == "[" else ""
    return key.partition(".")[0] not in ("kind", "extends", *Scenario.model_fields)


def _study(source: PathLike | Scenario, overrides: Overrides) -> dict[str, Any] | None:
    """None for a scenario."""
    if isinstance(source, Scenario) or (document := read_document(source)).kind not in STUDY_KINDS:
        return None
    document.override(overrides)
    document.validate(study_schema(document.kind))
    read_study_tables(source, overrides, document.kind)
    return {"valid": True, "kind": document.kind}
