"""Validating what is in a form, by the rules that the commands use, and saying what it implies."""

import copy
import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from haulout.scenario.baseline import baseline_of
from haulout.scenario.document import Document, Fault, Location, SettingError
from haulout.scenario.holding import holding
from haulout.scenario.keys import entry_label
from haulout.scenario.loading import load_scenario
from haulout.scenario.names import key_name
from haulout.scenario.projection import first_year
from haulout.scenario.schema import Scenario
from haulout.studies.cases.outputs import Output
from haulout.studies.cases.settings import Study
from haulout.studies.check.study import check
from haulout.studies.dashboard import implied
from haulout.studies.dashboard.arrangement import ASKED
from haulout.studies.dashboard.editing import Content
from haulout.studies.dashboard.forms import fields_at, labels_at, place_name
from haulout.studies.dashboard.wording import fault_from, options_from
from haulout.studies.kinds import study_schema
from haulout.studies.limit.settings import LimitStudy
from haulout.studies.recapture.settings import RecaptureStudy
from sealstats.errors import InputError

_NOT_VARIED = {"seed", "replicates", "start_year", "max_seals", "record", "loci", "uncertain", "posterior"}
_NOT_VARIED |= {"baseline", "latitude", "longitude", "founders"}
_MOST_ENTRIES = 30
_PERCENTAGE = re.compile(r"[-+]?[\d.]+\s*%")


class _Heard(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.warnings: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        if record.getMessage() not in self.warnings:
            self.warnings.append(record.getMessage())


@contextmanager
def hearing() -> Iterator[list[str]]:
    """Collect warnings for the page, which would otherwise reach the terminal at every keystroke."""
    heard = _Heard()
    loggers = [logging.getLogger(package) for package in ("haulout", "sealstats")]
    before = [(logger.handlers, logger.propagate) for logger in loggers]
    for logger in loggers:
        logger.handlers, logger.propagate = [heard], False
    try:
        yield heard.warnings
    finally:
        for logger, state in zip(loggers, before, strict=True):
            logger.handlers, logger.propagate = state


def scenario_of(content: Content, path: Path, pinned: Content | None = None) -> Scenario:
    """Beside a pinned scenario, it starts from that one's seals, in its environment."""
    if pinned is not None:
        content = content | {"baseline": start_of(pinned, path)}
    return load_scenario(Document(copy.deepcopy(content), str(path), path.parent))


def start_of(content: Content, path: Path) -> Content:
    """The settings that the starting seals and their environment are worked out from."""
    return baseline_of(scenario_of(content, path).model_dump(mode="json", exclude_none=True))


def moves_the_start(before: Content, after: Content, path: Path) -> bool:
    """Whether the changes would alter the starting seals or their environment, unless those were held."""
    start = start_of(before, path)
    try:
        return start_of(after, path) != start
    except InputError:  # such as rates at which no capacity could be reached
        return True


def check_scenario(content: Content, path: Path, pinned: Content | None = None) -> dict[str, Any]:
    try:
        with hearing() as warnings:
            scenario = scenario_of(content, path, pinned)
            found = check(scenario)
    except InputError as error:
        return {"faults": _faults("run", content, error, path)}
    held = _held(scenario, content, path)
    notes = [one for one in [*warnings, *found["notes"]] if not held or one not in held["notes"]]
    labels = labels_at("run", ["removals"]) | labels_at("run", ["colonies"])
    return {
        "faults": [],
        "warnings": [_worded("run", labels, note) for note in dict.fromkeys(notes)],
        "remarks": list(implied.spreads(scenario)),
        "held": held,
        "first_year": first_year(scenario),
        "colonies": [
            {key: colony[key] for key in ("colony", "pups", "females", "males")}
            for colony in found["colonies"]
        ],
        "growth": [float(analysis["growth"]) for analysis in found["leslie"]],
        "settings": [
            {"key": key, "label": key_name(key, scenario), "value": value, "share": _is_share(key)}
            for key, value in numbers(scenario).items()
        ],
    }


def _held(scenario: Scenario, content: Content, path: Path) -> Content | None:
    """What follows from holding the pinned start, or that of a baseline which the file itself names."""
    if not scenario.baseline:
        return None
    afresh = None
    with suppress(InputError):
        afresh = scenario_of({key: value for key, value in content.items() if key != "baseline"}, path)
    return implied.holding(scenario, afresh)


def _is_share(key: str) -> bool:
    """A key that no box has, such as one of the user's parameters, could be."""
    steps = key.split(".")
    fields = fields_at("run", steps) or fields_at("run", [steps[0], steps[-1]])  # less the name of a row
    return fields[-1].get("share", True) if fields else True


def check_study(kind: str, content: Content, path: Path, scenario: Scenario | None) -> dict[str, Any]:
    """Given its scenario, also what the command would refuse as it starts: an impossible value or output."""
    document = Document(copy.deepcopy(content), str(path), path.parent)
    try:
        with hearing() as warnings:
            study = document.validate(study_schema(kind))
    except InputError as error:
        return {"faults": [_as_asked(kind, content, fault) for fault in _faults(kind, content, error, path)]}
    if isinstance(study, RecaptureStudy):
        from haulout.studies.dashboard.formulas import model_faults  # the estimators are slow to import

        found = [_fault(kind, content, *fault) for fault in model_faults(study, path.parent)]
        return {"faults": found, "warnings": warnings}
    if scenario is None or not isinstance(study, Study | LimitStudy):
        return {"faults": [], "warnings": warnings}
    found = [_fault(kind, content, *fault) for fault in _against(study, scenario)]
    return {"faults": found, "warnings": warnings}


def _against(study: Study | LimitStudy, scenario: Scenario) -> Iterator[tuple[Location, str]]:
    from haulout.studies.cases.summaries import check_output  # the estimators are slow to import

    try:
        case = scenario = holding(scenario.changed(study.set), study.hold)
    except InputError as error:
        yield ["set"], _cause(error)
        return
    varied: list[tuple[Location, str, list[Any]]]
    outputs: list[tuple[Location, Output]]
    if isinstance(study, LimitStudy):
        varied = [(["solve", "range"], study.solve.key, study.solve.range)]
        outputs = [(["goal", "output"], study.goal.output)]
    else:
        varied = [
            (["parameters", i, "range" if one.range else "values"], one.key, one.range or one.values or [])
            for i, one in enumerate(study.parameters[:_MOST_ENTRIES])
        ]
        outputs = [(["outputs", i], one) for i, one in enumerate(study.outputs)]
    for at, key, values in varied:
        try:
            for value in values[:_MOST_ENTRIES]:
                case = scenario.changed({key: value})
        except InputError as error:
            if f": {key}: " in str(error):  # other faults may go once the whole case is set
                yield at, _cause(error)
    for at, output in outputs:
        try:
            check_output(output, case)
        except Fault as fault:
            yield [*at, *fault.location], str(fault)


def _cause(error: InputError) -> str:
    return error.faults[0][1] if isinstance(error, SettingError) and error.faults else str(error)


def _faults(kind: str, content: Content, error: InputError, path: Path) -> list[dict[str, Any]]:
    faults = error.faults if isinstance(error, SettingError) and str(error).startswith(str(path)) else ()
    message = re.sub(rf"^({re.escape(str(path))}|{re.escape(path.stem)}): ", "", str(error))
    return [_fault(kind, content, at, cause) for at, cause in faults or [((), message)]]


def _fault(kind: str, content: Content, at: Location, cause: str) -> dict[str, Any]:
    if typed := _percentage(content, at):
        other = labels_at(kind, at).get("rate") if at[-1] == "count" else None
        remedy = f"Type {typed} under \u201c{other}\u201d" if other else "Type a plain number"
        return {"at": list(at), "cause": f"is not a share, so it cannot be {typed}. {remedy}"}
    return {"at": list(at), "cause": _worded(kind, labels_at(kind, at), cause)}


def _percentage(node: Any, at: Location) -> str | None:
    """The page turns a percentage into a number only where a share belongs, and sends on the others."""
    for step in at:
        try:
            node = node[step]
        except (LookupError, TypeError):
            return None
    texts = [one for one in (node if isinstance(node, list) else [node]) if isinstance(one, str)]
    return next(filter(_PERCENTAGE.fullmatch, texts), None)


def _worded(kind: str, labels: dict[str, str], text: str) -> str:
    return fault_from(options_from(text, labels), labels, lambda key: place_name(kind, key))


def _as_asked(kind: str, content: Content, fault: dict[str, Any]) -> dict[str, Any]:
    """A row that has none of its alternatives is short of the one that its form shows."""
    match fault["at"]:
        case [table, int(row)] if fault["cause"].startswith("needs either") and len(content[table][row]) < 2:
            for key in ASKED:
                if key.startswith(f"{kind}.{table}."):
                    return {"at": [table, row, key.rpartition(".")[2]], "cause": "is needed"}
    return fault


def numbers(scenario: Scenario) -> dict[str, float]:
    """The settings that a study could vary, by dotted key, with a total for each cause of removal."""
    found: dict[str, float] = {}
    for removal in scenario.removals:
        cause = f'"{removal.cause}"' if "." in removal.cause else removal.cause
        if removal.count is not None:
            found[f"removals.{cause}.count"] = found.get(f"removals.{cause}.count", 0) + removal.count
        elif isinstance(removal.rate, float):
            found.setdefault(f"removals.{cause}.rate", removal.rate)
    content = scenario.model_dump(exclude_none=True, exclude={"removals"})
    return found | {
        key: value
        for key, value in leaves(content)
        if type(value) in (int, float)
        and _NOT_VARIED.isdisjoint(key.split("."))
        and (value or not re.fullmatch(r"colonies\..*\.(seals|pups)", key))  # a colony starts from only one
    }


def leaves(node: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    """Each setting under its dotted key. A distribution, or a list of plain values, is one setting."""
    if isinstance(node, dict) and "distribution" not in node:
        for name, value in node.items():
            yield from leaves(value, f"{key}.{name}" if key else name)
    elif isinstance(node, list) and all(isinstance(entry, dict) for entry in node):
        for position, entry in enumerate(node[:_MOST_ENTRIES]):
            yield from leaves(entry, f"{key}.{entry_label(node, position)}")
    else:
        yield key, node


def changes(before: Content, after: Content) -> list[dict[str, Any]]:
    """What differs between two scenarios, by name."""
    old, new = dict(leaves(before)), dict(leaves(after))
    return [
        {
            "label": key_name(key, after if key in new else before),
            "before": old.get(key),
            "after": new.get(key),
        }
        for key in {**old, **new}
        if old.get(key) != new.get(key) and key.partition(".")[0] not in ("name", "description", "baseline")
    ]
