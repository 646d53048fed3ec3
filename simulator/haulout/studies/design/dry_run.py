"""What a design would try, and how long it would take."""

import time
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from haulout.runner.estimate import duration
from haulout.studies.design.advice import counted, listed
from haulout.studies.design.ledger import Cell
from haulout.studies.design.plan import Plan
from haulout.studies.design.search import FEWEST_REPLICATES, rounds
from haulout.studies.result import Shown, StudyResult

if TYPE_CHECKING:
    from haulout.pages.page import Page

_TIMED = 4  # protocols
_CHECKS = 2  # on fresh populations, as is usual


@dataclass(frozen=True)
class DryRun(StudyResult):
    """`fits` and `seconds` are estimates, since the search decides as it goes."""

    command = "design"

    plan: Plan
    fits: int
    seconds: float
    workers: int
    warnings: list[str]

    @property
    def name(self) -> str:
        return self.plan.name

    @property
    def finding(self) -> str:
        plan, study = self.plan, self.plan.study
        costs = f"{study.money(plan.protocols[0].cost)} to {study.money(plan.protocols[-1].cost)}"
        beyond = f", and {plan.over_budget:,} beyond it" * bool(plan.over_budget)
        return (
            f"The study is valid. It has {counted(len(plan.protocols), 'protocol')} within the budget "
            f"({costs}){beyond}. Estimators: {listed(study.estimators)}. It needs about "
            f"{float(f'{self.fits:.2g}'):,.0f} fits, and {duration(self.seconds)} on "
            f"{counted(self.workers, 'worker')}."
        )

    def to_tables(self) -> dict[str, pd.DataFrame | None]:
        stresses = pd.DataFrame([each[:2] for each in self.plan.stresses[1:]], columns=["name", "meaning"])
        return {"stresses": stresses, "inferred": self.plan.inference and self.plan.inference.table}

    def to_json(self) -> dict[str, Any]:
        sizes = {
            "protocols": len(self.plan.protocols),
            "over_budget": self.plan.over_budget,
            "fits": self.fits,
        }
        return sizes | {"seconds": self.seconds, "estimators": self.plan.study.estimators} | self.to_tables()

    def to_page(self) -> "Page":
        from haulout.pages.page import Page

        page = Page(f"Photo-ID design, not yet run: {self.name}", self.finding)
        for title, table in self.to_text():
            page.table(table, title)
        for warning in self.warnings:
            page.warning(warning)
        return page

    def to_text(self) -> list[Any]:
        titles = {"inferred": "What was inferred from your data", "stresses": "The stresses"}
        tables = self.to_tables()
        return [
            Shown(title, table)
            for key, title in titles.items()
            if (table := tables[key]) is not None and len(table)
        ]


def dry_run(plan: Plan, workers: int, warnings: list[str]) -> DryRun:
    """Time a few protocols on one population, and scale up."""
    study, conditions = plan.study, len(plan.stresses)
    spread = np.unique(np.linspace(0, len(plan.protocols) - 1, _TIMED).round().astype(int)).tolist()
    cells = [Cell(at, method) for at in spread for method in study.estimators]
    plan.trials(cells)(1)  # compiles, and reads the formulas
    population, every = _seconds(plan, cells[-1:]), _seconds(plan, cells)
    each = max(every - population, every / 4) / max(len(cells) - 1, 1)
    fits, done = 0.0, 0
    for count, reached in rounds(len(plan.protocols), study.finalists, study.replicates):
        fits += count * (reached - done) * (len(study.estimators) if not done else 1.2)
        done = reached
    leaders, checks = min(study.finalists, len(plan.protocols)), min(_CHECKS, len(plan.protocols))
    fits += (conditions - 1) * leaders * min(max(study.replicates // 9, FEWEST_REPLICATES), study.replicates)
    fits += conditions * checks * study.replicates * 4 / 3
    populations = study.replicates * (1 + checks * 4 / 3)
    seconds = (fits * each + populations * max(population - each, 0)) / workers
    return DryRun(plan, round(fits), seconds, workers, warnings)


def _seconds(plan: Plan, cells: list[Cell]) -> float:
    start = time.process_time()
    plan.trials(cells)(2)
    return time.process_time() - start
