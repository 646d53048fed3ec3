"""The result of a design study, as tables and files."""

import json
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

import haulout
from haulout.results.output import Output
from haulout.studies.design import readable
from haulout.studies.design.plan import Plan
from haulout.studies.design.resighting import Resighting
from haulout.studies.result import Shown, StudyResult

RECORD = "design.json"
FORMAT, VERSION = "haulout-design", 1
_SAID = (
    "finding",
    "target_met",
    "recommended",
    "instructions",
    "analysis",
    "safety",
    "safety_cost",
    "next_step",
    "in_hand",
    "warnings",
    "unstressed",
)
_TABLES = (
    "protocols",
    "confirmation",
    "stresses",
    "leaders",
    "schedule",
    "failures",
    "estimates",
    "inferred",
)


@dataclass
class DesignResult(StudyResult):
    """Protocols are numbered from 1, cheapest first. A column NAME_se is the Monte Carlo error of NAME.
    Scores are for the first target, except in `stresses` and `estimates`."""

    command = "design"

    finding: str
    """The recommendation in plain words."""
    recommended: dict[str, Any]
    """Its row of `confirmation`, with its `settings` as a scenario would give them."""
    target_met: bool
    """Whether it meets every target, with intervals that cover, under every stress. If not, `recommended` is
    only the closest."""
    protocols: pd.DataFrame
    """Every affordable protocol, as scored in the search without stress. Only a `finalist` had every
    replicate."""
    confirmation: pd.DataFrame
    """The leading protocols, scored again on fresh populations."""
    failures: pd.DataFrame
    """For each protocol and cause, the fits that gave no estimate."""
    estimates: pd.DataFrame
    """Every estimate of the finalists without stress, with its limits and the truth."""
    warnings: list[str]
    plan: Plan = field(repr=False)
    unstressed: pd.DataFrame
    """The recommended protocol on the fresh populations as the scenario has them, for each target."""
    stresses: pd.DataFrame
    """The same under each stress."""
    leaders: pd.DataFrame
    """The protocols that were tried under the stresses, and those that break each."""
    schedule: pd.DataFrame
    """The recommended protocol, visit by visit."""
    instructions: list[str]
    """The recommended fieldwork in words."""
    analysis: str
    """How to analyse its catalogue."""
    safety: str
    """What trusting the scenario would save and risk, if anything."""
    safety_cost: float | None
    """The recommended protocol's cost, less that of the cheapest that will do without stress."""
    next_step: str
    """If a stress breaks the recommendation: the assumption that matters most, and how to test it."""
    resighting: Resighting | None
    """The scenario's resighting rate beside a real catalogue's."""
    in_hand: str = ""
    """What the team's catalogue gives with no new fieldwork, if the study has one."""

    @property
    def name(self) -> str:
        return self.plan.name

    @property
    def inferred(self) -> pd.DataFrame | None:
        """What was taken from the catalogue and counts."""
        return self.plan.inference.table if self.plan.inference else None

    @property
    def conditions(self) -> pd.DataFrame:
        """`unstressed` and then `stresses`."""
        return pd.concat([part for part in (self.unstressed, self.stresses) if len(part)], ignore_index=True)

    @property
    def named_files(self) -> dict[str, str]:  # type: ignore[override]
        return {"schedule_file": "schedule.csv"} | (
            {"scenario": "scenario.toml"} if self.plan.inference else {}
        )

    def to_json(self) -> dict[str, Any]:
        resighting = self.resighting and self.resighting._asdict() | {"disagrees": self.resighting.disagrees}
        return {
            "name": self.name,
            "seed": self.plan.scenario.seed,
            "budget": self.plan.study.budget,
            "over_budget": self.plan.over_budget,
            **{name: getattr(self, name) for name in _SAID},
            "resighting": resighting,
            **{name: table for name, table in self.to_tables().items() if name != "estimates"},
        }

    summary = to_json

    def to_tables(self) -> dict[str, pd.DataFrame | None]:
        return {name: getattr(self, name) for name in _TABLES}

    def to_text(self) -> list[str | Shown]:
        study, number = self.plan.study, self.recommended["protocol"]
        shown: list[str | Shown] = []
        if self.inferred is not None:
            shown.append(Shown("What was inferred from your data (saved as scenario.toml)", self.inferred))
        leaders = self.leaders[self.leaders.cost <= self.recommended["cost"]]
        if len(self.stresses) and len(leaders) > 1:
            shown.append(
                Shown("The leading protocols up to that cost", readable.leaders_table(leaders, self.plan))
            )
        for name, table in readable.stress_tables(self.conditions, study).items():
            shown.append(Shown(f"On fresh populations: protocol {number}, for {name}", table))
        shown.append(readable.KEY)
        price = f"{study.money(self.recommended['cost'])} of the {study.money(study.budget)} budget"
        steps = "".join(f"\n- {step}" for step in [*self.instructions, self.analysis])
        words = [self.in_hand, f"Protocol {number}, for {price}:{steps}", self.safety, self.next_step]
        return shown + [text for text in words if text]

    def to_files(self, output: Output) -> None:
        plan = self.plan
        if plan.inference:
            for name, content in plan.inference.files(plan.given_scenario).items():
                output.write(name, content)
        if output.report:
            from haulout.studies.design.field_sheet import field_sheet

            output.write("schedule.html", field_sheet(self.name, self.instructions, self.schedule).html())
        record = {"format": FORMAT, "version": VERSION, "haulout": haulout.__version__}
        record |= {key: value for key, value in self.to_json().items() if key not in (*_TABLES, "unstressed")}
        record["recommended"] = json.loads(pd.Series(self.recommended).to_json())  # with null for NaN
        record["study"] = plan.study.model_dump(mode="json", exclude_none=True)
        record["scenario"] = plan.scenario.model_dump(mode="json", exclude_none=True)
        output.write(RECORD, json.dumps(record, indent=1) + "\n")
