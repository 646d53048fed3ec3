"""A study made ready to run: its scenario, its outputs, and every one of its cases, all validated."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from haulout.results.folder import whole_log
from haulout.runner import Runner
from haulout.scenario.document import Document, Fault, check_depth, load_study
from haulout.scenario.holding import holding
from haulout.scenario.keys import Overrides, get_key, parse_overrides
from haulout.scenario.loading import load_scenario
from haulout.scenario.names import key_name
from haulout.scenario.notes import shared_notes
from haulout.scenario.schema import Scenario
from haulout.scenario.user_code import Processes, fingerprint
from haulout.studies.cases import functions as own
from haulout.studies.cases.choosing import Axis, Cases
from haulout.studies.cases.holding import hold_sentence
from haulout.studies.cases.outputs import Output
from haulout.studies.cases.settings import MAX_RUNS, OnScenario, Study
from haulout.studies.cases.summaries import check_impact, check_output
from haulout.studies.run.study import scenario_settings
from sealstats.errors import InputError
from sealstats.formats.text import PathLike

StudyT = TypeVar("StudyT", bound=OnScenario)
Source = PathLike | Mapping[str, Any]
_HEADINGS = (
    *("case", "name", "replicate", "output", "runs", "failed"),
    *("mean", "low", "high", "median", "difference", "change"),
)
FIXED = ("replicates", "name", "description", "kind", "continue_from")


@dataclass
class Plan:
    """Case i is run with replicates blocks[i] * replicates + 1, + 2, and so on.

    `written` is the scenario as the user gave it, and `scenario` has what the study holds fixed.
    """

    study: Study
    name: str
    source: str
    written: Scenario
    scenario: Scenario
    cases: Cases
    blocks: np.ndarray
    replicates: int
    outputs: list[Output]
    functions: list[tuple[str, own.Function]]

    @property
    def labels(self) -> list[str]:
        return [output.label for output in self.outputs] + [name for name, _ in self.functions]

    @property
    def titles(self) -> list[str]:
        """The outputs in a biologist's words. Tables and JSON use their `labels`."""
        titles = [output.title(self.scenario) for output in self.outputs]
        titles = [
            t if titles.count(t) == 1 else one.label for t, one in zip(titles, self.outputs, strict=True)
        ]
        return titles + [name for name, _ in self.functions]

    @property
    def names(self) -> dict[str, str]:
        """Each parameter in a biologist's words, by its label."""
        pairs = zip(self.cases.keys, self.cases.labels, strict=True)
        names = {label: key_name(key, self.scenario) if label == key else label for key, label in pairs}
        return {
            label: name if list(names.values()).count(name) == 1 else label for label, name in names.items()
        }

    @property
    def units(self) -> list[str]:
        return [output.kind.unit for output in self.outputs] + [""] * len(self.functions)

    @property
    def held(self) -> str:
        return hold_sentence(self.study.hold, self.cases.keys)

    @property
    def runs(self) -> int:
        return len(self.blocks) * self.replicates

    def caveats(self) -> list[str]:
        """What the first and last cases both imply, and what is held."""
        first, last = (self.scenario.changed(self.cases.changes(case)) for case in (0, len(self.blocks) - 1))
        return [*shared_notes(self.written, first, last), self.held]

    def settings(self) -> dict[str, Any]:
        """All that the results depend on."""
        return {
            "study": self.study.model_dump(exclude={"description", "scenario"}),
            **scenario_settings(self.scenario),
            "the table of cases": fingerprint([self.cases.keys, self.cases.values]),
            "function": {name: fingerprint(function) for name, function in self.functions},
        }

    def columns(self) -> dict[str, list[Any]]:
        """The value of each parameter in each case, with the scenario's own filled in."""
        content = self.scenario.model_dump(mode="json")
        columns = {}
        for i, (key, label) in enumerate(zip(self.cases.keys, self.cases.labels, strict=True)):
            usual = _value(content, key)
            values = [usual if row[i] is None else row[i] for row in self.cases.values]
            columns[label] = [_cell(value) for value in values]
        return columns


def _value(content: dict[str, Any], key: str) -> Any:
    """The scenario's value of a key, or None if it has none or * covers several."""
    try:
        value = get_key(content, key)
    except InputError:
        return None
    if "*" in key:
        holder, _, rest = key.partition(".*")
        entries = range(1, len(get_key(content, holder)) + 1)
        if any(_value(content, f"{holder}.{entry}{rest}") != value for entry in entries):
            return None
    return value


def _cell(value: Any) -> Any:
    if isinstance(value, list | tuple) and len(value) == 1:
        value = value[0]
    return str(value) if isinstance(value, list | tuple | dict) else value


def read_study(
    source: Source,
    schema: type[StudyT],
    kind: str,
    overrides: Overrides,
    scenario_of: Callable[[StudyT, Document], Scenario] | None = None,
    processes: Processes = None,
    **given: Any,
) -> tuple[StudyT, Document, Scenario]:
    """An override that is a key of a scenario, and not of the study, goes to the scenario.

    `scenario_of` makes the scenario, for a study that need not name one.
    """
    changes = parse_overrides(overrides) | {key: value for key, value in given.items() if value is not None}
    theirs = Scenario.model_fields.keys() - schema.model_fields.keys()
    inner = {key: changes.pop(key) for key in list(changes) if key.partition(".")[0] in theirs}
    # A study's own `parameters` are a list, whose entries have keys. The scenario's are named numbers.
    inner |= {key: changes.pop(key) for key in list(changes) if re.fullmatch(r"parameters\.[^\W\d]\w*", key)}
    inner |= {key.removeprefix("set."): changes.pop(key) for key in list(changes) if key.startswith("set.")}
    if isinstance(source, Mapping):
        check_depth(dict(source), "the study")
        document = Document(_plain(source), "the study")
        document.override(changes)
        study = document.validate(schema)
    else:
        study, document = load_study(source, schema, kind, changes)
    for key in inner:
        if remedy := study.decides(key):
            raise InputError(f"{document.source}: --set {key} would do nothing, because {remedy}.")
    scenario = (scenario_of or named_scenario)(study, document)
    seed = {} if study.seed is None else {"seed": study.seed}
    try:
        scenario = scenario.changed(study.set | inner | seed)
    except InputError as error:
        raise (error if inner else document.error(["set"], str(error))) from None
    scenario = scenario.with_processes(processes)
    scenario._process_functions()
    whole_log().code = [process.model_dump() for process in scenario.processes]
    return study, document, scenario


def named_scenario(study: OnScenario, document: Document) -> Scenario:
    try:
        return load_scenario(study.scenario, beside=document.folder)
    except InputError as error:
        raise document.error(["scenario"], str(error)) from None


def _plain(value: Any) -> Any:
    """A copy, in the types that a TOML file gives."""
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    return str(value) if isinstance(value, Path) else value.tolist() if hasattr(value, "tolist") else value


def is_whole(scenario: Scenario, key: str, ends: list[float] | None) -> bool:
    """Whether a range is of a setting that takes only whole numbers."""
    try:
        if ends and all(end.is_integer() for end in ends):
            scenario.changed({key: ends[0] + 0.5})
    except InputError as error:
        return "whole number" in str(error)
    return False


def find_axes(study: Study, document: Document, scenario: Scenario) -> list[Axis]:
    axes = []
    for position, parameter in enumerate(study.parameters):
        if any(parameter.key == other.key for other in study.parameters[:position]):
            raise document.error(["parameters", position, "key"], "is varied twice. Keep one entry")
        axes.append(Axis(parameter, is_whole(scenario, parameter.key, parameter.range)))
    return axes


def make_plan(
    study: Study,
    document: Document,
    scenario: Scenario,
    cases: Cases,
    blocks: np.ndarray,
    replicates: int,
    functions: own.Functions,
    runner: Runner,
) -> Plan:
    if len(blocks) * replicates > MAX_RUNS:
        cause = f"{len(blocks):,} cases of {replicates:,} replicates are over the limit of {MAX_RUNS:,} runs"
        raise document.error([], f"{cause}. Take fewer of either")
    named = own.named(functions)
    outputs = study.outputs or ([] if named else [Output(summary="population"), Output(summary="growth")])
    name = study.name or Path(document.source).stem
    held = holding(scenario, study.hold)
    plan = Plan(study, name, document.source, scenario, held, cases, blocks, replicates, outputs, named)
    headings = [*_HEADINGS, *cases.labels, *plan.labels]
    if twice := next((label for i, label in enumerate(headings) if label in headings[:i]), None):
        raise document.error(
            [], f"two columns of the results would be headed '{twice}'. Give one another name"
        )
    if fixed := next((key for key in cases.keys if key in FIXED), None):
        raise document.error([], f"{fixed} cannot be varied. Give it once, for the whole study")
    with runner.nearby() as checker:
        check = partial(_check_case, replace(plan, functions=[]), document)
        for _ in checker.map(check, range(len(blocks)), label="Checking every case"):
            pass
    for position, output in enumerate(outputs):
        try:
            check_impact(output, scenario, cases.keys)
        except Fault as fault:
            raise document.error(["outputs", position], str(fault)) from None
    return plan


def _check_case(plan: Plan, document: Document, case: int) -> None:
    cases = plan.cases
    try:
        scenario = plan.scenario.changed(cases.changes(case))
        scenario.for_replicate(int(plan.blocks[case]) * plan.replicates + 1)
    except InputError as error:
        place = cases.places[case] if cases.places else document.source
        raise InputError(f"{place}: {cases.describe(case)} cannot be run, so nothing was. {error}") from None
    for position, output in enumerate(plan.outputs):
        try:
            check_output(output, scenario)
        except Fault as fault:
            where = f"in {cases.describe(case)}, " if case else ""
            location = ["outputs", position, *fault.location] if plan.study.outputs else []
            raise document.error(location, f"{where}{fault}") from None
