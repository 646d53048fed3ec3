"""Making a document explicit: overrides applied, data files read, and distributions listed."""

from collections.abc import Iterator
from typing import Any

from haulout.scenario.data_files import read_data_files
from haulout.scenario.document import Document, Location, SectionT, SettingError
from haulout.scenario.keys import Overrides, dotted, names_a_cause, parse_overrides, remove_key, set_key
from haulout.scenario.uncertainty import Distribution, Posterior
from sealstats.errors import InputError


def make_explicit(document: Document, overrides: Overrides) -> None:
    apply_changes(document, parse_overrides(overrides))
    read_data_files(document)
    _centre_draws(document)


def flattened(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """TOML reads an unquoted dotted key as nested tables."""
    for key, value in table.items():
        if isinstance(value, dict) and value and not {"distribution", "file"} & value.keys():
            yield from flattened(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def apply_without(document: Document, content: dict[str, Any]) -> None:
    keys = document.content.pop("without", [])
    for key in keys if isinstance(keys, list) else [keys]:
        try:
            _forget_draws(content, str(key))
            remove_key(content, str(key))
        except InputError as error:
            raise document.error(["without"], str(error)) from None


def apply_changes(document: Document, changes: dict[str, Any]) -> None:
    if "without" in changes:
        document.content["without"] = changes.pop("without")
    apply_without(document, document.content)
    if changes and ("posterior" in document.content or any(map(_needs_rows, changes))):
        read_data_files(document)
    for key in changes:
        _forget_draws(document.content, key)
    document.override(changes)


def _needs_rows(key: str) -> bool:
    return names_a_cause(key) or (key.startswith("covariates.") and key.endswith(".value"))


def _forget_draws(content: dict[str, Any], key: str) -> None:
    """A value that is set or removed is no longer drawn."""

    def kept(drawn: str) -> bool:
        try:
            return not any(f"{dotted(content, drawn)[0]}.".startswith(f"{k}.") for k in dotted(content, key))
        except (InputError, IndexError):
            return True

    if isinstance(content.get("uncertain"), dict):
        content["uncertain"] = {k: value for k, value in flattened(content["uncertain"]) if kept(k)}
    posterior = content.get("posterior")
    if isinstance(posterior, dict) and "keys" in posterior and key.split(".")[0] != "posterior":
        valid = Document(posterior, "posterior").validate(Posterior)
        columns = [i for i, drawn in enumerate(valid.keys) if kept(drawn)]
        posterior["keys"] = [valid.keys[i] for i in columns]
        posterior["rows"] = [[row[i] for i in columns] for row in valid.rows]
        if not columns:
            del content["posterior"]


def _centre_draws(document: Document) -> None:
    """Move distributions to `uncertain`, and put a central value wherever one is drawn."""
    content = document.content
    listed = content.get("uncertain", {})
    if not isinstance(listed, dict):
        raise document.error(["uncertain"], "must be a table of dotted keys")
    found = {key: (["uncertain", key], given) for key, given in flattened(listed)}
    for location, given in _distributions(
        {k: v for k, v in content.items() if k not in ("uncertain", "posterior")}
    ):
        found[document.key(location)] = (location, given)
    centres = {}
    if content.get("posterior") is not None:
        centres = _part(document, ["posterior"], content["posterior"], Posterior).centre()
    centres |= {key: _part(document, *entry, Distribution).centre() for key, entry in found.items()}
    for key, value in centres.items():
        if key.split(".")[0] in ("seed", "replicates", "start_year", "years", "record", "loci", "uncertain"):
            raise InputError(f"{document.source}: {key} must be the same in every replicate. Give one value.")
        try:
            set_key(content, key, value)
        except InputError as error:
            raise InputError(f"{document.source}: cannot draw {error}") from None
    if found:
        content["uncertain"] = {key: given for key, (_, given) in found.items()}


def _part(document: Document, location: Location, given: Any, form: type[SectionT]) -> SectionT:
    try:
        return Document(given, document.place(location)).validate(form)
    except SettingError as error:
        error.faults = [([*location, *within], cause) for within, cause in error.faults]
        raise


def _distributions(node: Any, location: Location = ()) -> Iterator[tuple[Any, Any]]:
    if isinstance(node, dict) and "distribution" in node:
        yield location, node
        return
    for step, child in node.items() if isinstance(node, dict) else enumerate(node):
        if isinstance(child, dict | list):
            yield from _distributions(child, [*location, step])
