"""From a file, the files that it extends, and any overrides, to one Scenario."""

import logging
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from haulout.scenario.baseline import baseline_of
from haulout.scenario.colonies import RULE_KEYS
from haulout.scenario.data_files import anchor_paths
from haulout.scenario.document import Document, read_document
from haulout.scenario.dropped import dropped_notes
from haulout.scenario.keys import Overrides, parse_overrides
from haulout.scenario.resolving import apply_changes, apply_without, flattened
from haulout.scenario.schema import Scenario, resolve
from haulout.scenario.stored import is_results, open_stored, results_file, stored_document
from sealstats.errors import InputError
from sealstats.formats.text import PathLike

log = logging.getLogger(__name__)

MAX_EXTENDS = 20
_REPLICATES_CHECKED = 200


def load_scenario(
    source: "PathLike | Scenario | Document", overrides: Overrides = None, beside: Path | None = None
) -> Scenario:
    """Read a scenario by path or bundled name, change any dotted keys, and validate it."""
    if isinstance(source, Scenario):
        return source.changed(overrides) if overrides else source
    changes = parse_overrides(overrides)
    if isinstance(changes.get("baseline"), str):
        changes["baseline"] = _baseline(changes["baseline"], None, [])
    document = source if isinstance(source, Document) else read_document(source, beside=beside)
    scenario = resolve(inherit(document), changes)
    if document.dropped:
        scenario = scenario.model_copy(update={"caveats": scenario.caveats + document.dropped})
    for replicate in range(1, min(scenario.replicates, _REPLICATES_CHECKED) + 1):
        scenario.for_replicate(replicate)
    _warn_of_idle_settings(scenario, parse_overrides(overrides))
    return scenario


def _warn_of_idle_settings(scenario: Scenario, overrides: dict[str, Any]) -> None:
    early = [entry.year for entry in scenario.removals if entry.timing == "before-census"]
    if not scenario.continue_from and scenario.start_year in early + [c.year for c in scenario.catastrophes]:
        log.warning(
            "Deaths dated %d come before the first census, and so do not happen.", scenario.start_year
        )
    for key in overrides:
        for rule, keys in RULE_KEYS.items():
            if rule != scenario.movement.rule and key in [f"movement.{name}" for name in keys]:
                log.warning('%s has no effect while movement.rule is "%s".', key, scenario.movement.rule)


def inherit(document: Document, extending: Sequence[Path] = ()) -> Document:
    """Apply a scenario's `extends`, `without` and `set`."""
    document.expect("run")
    path, content = Path(document.source).resolve(), document.content
    if path in extending or len(extending) > MAX_EXTENDS:
        raise InputError(f"{document.source}: extends itself, or the chain is over {MAX_EXTENDS} files long.")
    anchor_paths(content, path.parent)
    content.setdefault("name", path.stem)
    if isinstance(content.get("baseline"), str):
        content["baseline"] = _baseline(content["baseline"], path.parent, [*extending, path])
    parent, changes = content.pop("extends", None), content.pop("set", {})
    if parent is not None:
        if not isinstance(parent, str):
            raise document.error(["extends"], "must be the path or bundled name of one scenario, in quotes")
        # A file named after the bundled scenario that it extends means the bundled one.
        bundled = parent == path.stem
        earlier = read_document(parent, beside=path if bundled else path.parent)
        inherited = inherit(earlier, [*extending, path]).content
        inherited.pop("description", None)
        apply_without(document, inherited)
        names = path.name, Path(earlier.source).name
        document.dropped = [*earlier.dropped, *dropped_notes(inherited, content, *names)]
        document.content = _merged(inherited, content)
    if not isinstance(changes, dict):
        raise document.error(["set"], "must be a table of dotted keys")
    apply_changes(document, dict(flattened(changes)))
    document.overridden.clear()
    anchor_paths(document.content, path.parent)
    return document


def _baseline(source: str, beside: Path | None, extending: list[Path]) -> dict[str, Any]:
    if (path := results_file((beside or Path()) / source)).is_file() and is_results(path):
        with open_stored(path) as file:
            before = stored_document(path, file).validate(Scenario)
    else:
        before = resolve(inherit(read_document(source, beside=beside), extending), None)
    return baseline_of(before.model_dump(mode="json", exclude_none=True))


def _merged(inherited: Any, given: Any) -> Any:
    """Tables merge key by key; a list, a distribution or a file replaces what was there."""
    tables = isinstance(inherited, dict) and isinstance(given, dict)
    if not tables or {"distribution", "file"} & {*inherited, *given}:
        return given
    return inherited | {key: _merged(inherited.get(key), value) for key, value in given.items()}
