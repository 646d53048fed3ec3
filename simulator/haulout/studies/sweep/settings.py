"""The study file of `haulout sweep`."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from haulout.scenario.document import Fault
from haulout.scenario.table_keys import TableKeys
from haulout.studies.cases.changes import Changes
from haulout.studies.cases.settings import MAX_CASES, MAX_RUNS, Study


class Sweep(Study, TableKeys):
    """A scenario, run at each of a list of cases."""

    kind: Literal["sweep"] = "sweep"
    """The command that runs this file."""
    method: Literal["grid", "one-at-a-time", "latin-hypercube", "table"] | None = None
    """How cases are chosen. The default is "table" if there are `cases`, and otherwise "grid"."""
    samples: Annotated[int, Field(ge=2, le=MAX_CASES)] | None = None
    """The number of cases in a Latin hypercube."""
    cases: Annotated[list[Changes], Field(min_length=1)] | Annotated[str, Field(min_length=1)] | None = None
    """For a table: a CSV file or workbook whose headings are dotted keys, or [[cases]] in this file. The
    key `name` labels a case. A setting that is left out keeps the scenario's value."""
    replicates: Annotated[int, Field(ge=1, le=MAX_RUNS)] | None = None
    """Runs of each case. The default is the scenario's."""

    @property
    def design(self) -> str:
        return self.method or ("table" if self.cases else "grid")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.design == "table" and not self.cases:
            raise Fault("a table needs cases: the name of a CSV file, or [[cases]]", "method")
        if isinstance(self.cases, list) and not any(case.keys() - {"name"} for case in self.cases):
            raise Fault(
                "none of them changes anything. Give one a setting, as survival.female = 0.9", "cases"
            )
        if self.design == "table" and self.parameters:
            raise Fault("cannot go with a table of cases. Keep one or the other", "parameters")
        if self.design != "table" and self.cases:
            raise Fault('go with method = "table". Remove them, or change the method', "cases")
        if self.design != "table" and not self.parameters:
            raise Fault("there is nothing to vary. Add [[parameters]], each with a key and values, or cases")
        if (self.design == "latin-hypercube") != (self.samples is not None):
            raise Fault('must be given with method = "latin-hypercube", and only then', "samples")
        return self
