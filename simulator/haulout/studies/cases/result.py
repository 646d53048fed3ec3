"""What the results of a sweep and a sensitivity study share, and the one way in which both are reached."""

import json
import logging
from abc import abstractmethod
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Self

import pandas as pd

import haulout
from haulout.results.output import Output
from haulout.runner import Runner, resumable
from haulout.scenario.names import capital
from haulout.studies.cases.execution import Runs, execute
from haulout.studies.cases.plan import Plan
from haulout.studies.result import Shown, StudyResult
from sealstats.formats.text import PathLike

log = logging.getLogger(__name__)

FORMAT, VERSION = "haulout-study", 1
_MOST_ROWS = 40


class CasesResult(StudyResult):
    """A subclass works out its tables from the runs, as it is made."""

    noise: pd.DataFrame
    """For each output: the share of its variance that is simulation noise."""

    def __init__(self, runs: Runs) -> None:
        self._runs, self._plan = runs, runs.plan
        self.name = runs.plan.name
        self.warnings = runs.gaps()
        self.failures = runs.failures
        """Each run that failed, with its parameters and the cause."""

    @classmethod
    def from_plan(
        cls, plan: Plan, out: PathLike | None, runner: Runner, resume: bool, overwrite: bool, report: bool
    ) -> Self:
        """Run the plan. Files are written only if `out` names a folder."""
        settings = plan.settings() if out is not None else {}
        with resumable(
            out, cls.command, settings, resume=resume, overwrite=overwrite, report=report
        ) as opened:
            output, journal = opened
            with runner:
                result = cls(execute(plan, runner, journal))
            for warning in result.warnings:
                log.warning("%s", warning)
            return result.save(output)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {self.name}: {self.finding}>"

    @property
    def runs(self) -> pd.DataFrame:
        """A row for each run: its case, parameters, replicate and outputs."""
        return self._runs.table()

    @property
    def folder(self) -> Path | None:
        return self.saved.folder if self.saved else None

    @abstractmethod
    def readable(self, output: str) -> pd.DataFrame:
        """The table of one output, by its label, in words."""

    def to_tables(self) -> dict[str, pd.DataFrame | Iterable[pd.DataFrame] | None]:
        step = max(10_000 // self._plan.replicates, 1)
        parts = (self._runs.table(slice(at, at + step)) for at in range(0, len(self._plan.blocks), step))
        return {"runs": parts, "noise": self.noise, "failures": self.failures if len(self.failures) else None}

    def to_json(self) -> dict[str, Any]:
        plan = self._plan
        facts = {"seed": plan.scenario.seed, "runs": plan.runs, "hold": plan.study.hold, "held": plan.held}
        return facts | {"noise": self.noise, "failures": self.failures}

    def to_text(self) -> list[str | Shown]:
        blocks: list[str | Shown] = []
        for label, title in zip(self._plan.labels, self._plan.titles, strict=True):
            table = self.readable(label)
            part = f" (the first {_MOST_ROWS} of {len(table):,} rows)" * (len(table) > _MOST_ROWS)
            blocks.append(Shown(capital(title) + part, table.head(_MOST_ROWS)))
        return [*blocks, "\n".join(self._plan.caveats())]

    def to_files(self, output: Output) -> None:
        plan = self._plan
        record = {
            "format": FORMAT,
            "version": VERSION,
            "haulout": haulout.__version__,
            "seed": plan.scenario.seed,
            "runs": plan.runs,
            "failed": len(self.failures),
            "warnings": self.warnings,
            "study": plan.study.model_dump(mode="json", exclude_none=True),
            "scenario": plan.written.model_dump(mode="json", exclude_none=True),
            "functions": [name for name, _ in plan.functions],
        }
        output.write("study.json", json.dumps(record, indent=1) + "\n")
