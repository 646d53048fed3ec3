"""The scenario: every setting of a simulation, validated and explicit."""

from pathlib import Path
from typing import Any, Self

from pydantic import model_validator

from haulout.scenario.baseline import PREFIX, baseline_for_draws
from haulout.scenario.consistency import check_consistency
from haulout.scenario.continuation import check_continuation, checkpoint_document
from haulout.scenario.document import Document
from haulout.scenario.keys import Overrides
from haulout.scenario.resolving import make_explicit
from haulout.scenario.settings import Settings


class Scenario(Settings):
    """A population, what happens to it, and how it is sampled."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        check_consistency(self)
        return self

    def changed(self, overrides: Overrides) -> "Scenario":
        """A validated copy with some dotted keys changed."""
        return resolve(Document(self._content(), self.name), overrides)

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
        return document.validate(Scenario)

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
    make_explicit(document, overrides)
    if not isinstance(stored := document.content.get("continue_from"), str):
        return document.validate(Scenario)
    earlier = checkpoint_document(stored).validate(Settings)
    document.content |= {"start_year": earlier.end_year, "continue_from": str(Path(stored).resolve())}
    scenario = document.validate(Scenario)
    check_continuation(earlier, scenario)
    return scenario
