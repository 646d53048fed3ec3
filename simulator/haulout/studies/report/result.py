"""What `haulout report` finds in one run, or in several compared."""

from typing import Any

import pandas as pd

from haulout.scenario.notes import habitat_notes
from haulout.studies.report import wording
from haulout.studies.report.comparison import Comparison
from haulout.studies.report.digest import Digest
from haulout.studies.result import Shown, StudyResult

_MOST_WARNINGS = 10


class ReportResult(StudyResult):
    """`low` to `high` is a 95% Monte Carlo interval. `spread_low` to `spread_high` holds 95% of runs."""

    command = "report"

    def __init__(self, runs: dict[str, Digest]) -> None:
        self._runs, self._first = runs, next(iter(runs.values()))
        self._comparison = compared = Comparison(runs)
        alone = not compared.others
        self.name = compared.base if alone else "comparison"
        self.finding = wording.finding(self._first) if alone else compared.finding
        said = [
            f"{name}: " * (not alone) + warning
            for name, run in runs.items()
            for warning in run.results.warnings
        ]
        self.warnings = said[:_MOST_WARNINGS]
        if len(said) > _MOST_WARNINGS:
            self.warnings.append(f"The results hold {len(said):,} warnings in all.")
        self.viability = pd.DataFrame(
            [{"run": name} | row for name, run in runs.items() for row in run.records()]
        )
        """Each measure of each run."""
        self.differences = compared.difference_table()
        """Each run less the first; `change` is that as a share of the first."""
        self.ratios = compared.ratios
        """Each run's seals aged 1 and over as a share of the first's, in chosen years."""

    def __repr__(self) -> str:
        return f"<ReportResult of {self.name}: {self.finding}>"

    def to_tables(self) -> dict[str, pd.DataFrame]:
        tables = {"viability": self.viability, "differences": self.differences, "ratios": self.ratios}
        return {name: table for name, table in tables.items() if len(table)}

    def to_json(self) -> dict[str, Any]:
        compared = self._comparison
        tables = {"viability": self.viability, "differences": self.differences, "ratios": self.ratios}
        starts = {"starts": compared.starts, "held": " ".join(compared.held)} if compared.others else {}
        return self._first.risk.model_dump() | tables | starts

    def to_text(self) -> list[str | Shown]:
        compared = self._comparison
        if not compared.others:
            headings, rows = wording.viability_rows(self._first)
            return [Shown("Viability", pd.DataFrame(rows, columns=headings)), *wording.caveats(self._first)]
        ratios = Shown(
            f"Seals aged 1 and over in {compared.subject}, as a share of {compared.base}'s",
            compared.readable_ratios(),
        )
        title = f"Differences from {compared.base}, with 95% Monte Carlo intervals"
        return [
            *[ratios] * bool(len(self.ratios)),
            Shown(title, compared.readable_differences()),
            *compared.caveats(),
            *(f"{name}: {note}" for name, run in self._runs.items() for note in habitat_notes(run.scenario)),
        ]
