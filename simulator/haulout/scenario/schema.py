"""The scenario: every setting of a simulation, validated and explicit."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, Self

from pydantic import PrivateAttr, model_validator

from haulout.scenario.baseline import PREFIX, baseline_for_draws
from haulout.scenario.consistency import check_consistency
from haulout.scenario.continuation import check_continuation, checkpoint_document
from haulout.scenario.document import Document
from haulout.scenario.keys import Overrides, parse_overrides
from haulout.scenario.resolving import make_explicit
from haulout.scenario.settings import Settings
from haulout.scenario.user_code import ProcessCode, Processes
from haulout.scenario.vocabulary import Formulas
from sealstats.errors import InputError, unknown


class Scenario(Settings):
    """A population, what happens to it, and how it is sampled."""

    _code: ProcessCode | None = PrivateAttr(None)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        check_consistency(self)
        return self

    def changed(self, overrides: Overrides) -> "Scenario":
        """A validated copy with some dotted keys changed."""
        return self._passing_on(resolve(Document(self._content(), self.name), overrides))

    def with_processes(self, processes: Processes) -> "Scenario":
        """A copy that runs these Python functions every year, and no others. None changes nothing."""
        if processes is None:
            return self
        code = ProcessCode(processes)
        copy = self.model_copy(update={"processes": code.records})
        copy._code = code if code.records else None
        return copy

    def _passing_on(self, copy: "Scenario") -> "Scenario":
        if self._code and copy.processes == self.processes:
            copy._code = self._code
        return copy

    def _process_functions(self) -> list[Callable[[Any], Any]]:
        """A stored scenario has only their names, and without them would be another scenario."""
        if self.processes and not self._code:
            raise InputError(
                f"{self.name}: was made with Python processes ({', '.join(p.name for p in self.processes)}), "
                "which no file holds. Give them again with --process or processes=, or go without them by "
                "--set processes=[]."
            )
        return self._code.functions if self._code and self.processes else []

    def for_replicate(self, replicate: int) -> "Scenario":
        """A copy with that replicate's draws in place of the uncertain values. This reads no file."""
        if not self.uncertain and not self.posterior:
            return self
        source = f"{self.name}, with the values drawn for replicate {replicate}"
        content, draws = self._content(exclude={"uncertain", "posterior"}), self.draws(replicate)
        baseline, shared = baseline_for_draws(self)
        document = Document(content | baseline, source)
        document.override(draws | {PREFIX + key: draws[key] for key in shared})
        document.overridden.clear()
        return self._passing_on(document.validate(Scenario))

    def to_toml(self) -> str:
        """Every setting, as a scenario file that needs no other."""
        import tomli_w

        return tomli_w.dumps(self.model_dump(mode="json", exclude_none=True))

    def _content(self, exclude: set[str] | None = None) -> dict[str, Any]:
        content = self.model_dump(mode="json", exclude_none=True, exclude=exclude)
        if not self.movement.model_fields_set:
            del content["movement"]  # so that setting a rule's key still implies the rule
        return content


def resolve(document: Document, overrides: Overrides = None) -> Scenario:
    """Apply the overrides, read any files that the document names, and validate it."""
    given = document.content.get("parameters")
    declared = list(given) if isinstance(given, dict) else []
    make_explicit(document, overrides)
    scenario = _validated(document)
    changed = [*parse_overrides(overrides), *scenario.drawn_keys]
    for name in scenario.parameters.keys() - declared:
        # A slip in a parameter's name would otherwise make a new one, and change nothing.
        if f"parameters.{name}" in changed and name not in Formulas(scenario).names:
            raise document.error(["parameters", name], unknown("parameter", name, declared))
    return scenario


def _validated(document: Document) -> Scenario:
    if not isinstance(stored := document.content.get("continue_from"), str):
        return document.validate(Scenario)
    earlier = checkpoint_document(stored).validate(Settings)
    document.content |= {"start_year": earlier.end_year, "continue_from": str(Path(stored).resolve())}
    scenario = document.validate(Scenario)
    check_continuation(earlier, scenario)
    return scenario
