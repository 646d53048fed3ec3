"""What a comparison found."""

from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import pandas as pd

from haulout.pages.numbers import percent, show
from haulout.scenario.observed import Observed
from haulout.scenario.schema import Scenario
from haulout.studies.compare.observations import KINDS, Observation
from haulout.studies.result import Shown, StudyResult

MISFIT, DOUBTFUL, MATCHES, UNTESTED = "misfit", "doubtful", "matches", "untested"


@dataclass
class Comparison(StudyResult):
    """The outcome of holding simulated replicates against field observations."""

    command = "compare"
    named_files: ClassVar[dict[str, str]] = {"table": "comparison.csv"}

    finding: str
    """The verdict in plain words."""
    passed: bool | None
    """Whether there is no misfit; None if the replicates are too few to tell."""
    p_value: float
    """The chance of a worst summary as bad as the field's, if the scenario were right."""
    level: float
    """The most often that a right scenario would be given any misfit."""
    misfits: list[str]
    """What the model fails to match, the worst first."""
    table: pd.DataFrame
    """A row an observation. `low` and `high` hold 95% of the replicates, `deviation` is in SDs, `tail` is
    its own two-sided probability, and `adjusted` allows for the number of summaries. `tuned` says that
    the scenario was tuned to it."""
    simulated: pd.DataFrame
    """A row a replicate, and a column for each row of `table`."""
    not_compared: pd.DataFrame
    """The observations that these runs cannot give, and why."""
    warnings: list[str]
    _observations: list[Observation] = field(repr=False)
    _threshold: float = field(repr=False)
    scenario: Scenario = field(repr=False)
    observed: Observed = field(default_factory=Observed, repr=False)
    source: str = "in memory"

    @property
    def name(self) -> str:
        return f"{self.scenario.name}-compare"

    def to_json(self) -> dict[str, Any]:
        facts = ("finding", "passed", "p_value", "level", "misfits", "not_compared", "warnings")
        return {key: getattr(self, key) for key in facts} | {
            "replicates": len(self.simulated),
            "summaries": self.table,
        }

    summary = to_json

    def to_tables(self) -> dict[str, pd.DataFrame]:
        return {"comparison": self.table}

    def to_text(self) -> list[str | Shown]:
        shown: list[str | Shown] = [Shown(f"Field observations ({DOUBT})", tally(self))]
        if len(self.not_compared):
            shown.append(Shown("Not compared", self.not_compared))
        if self.misfits:
            shown.append(Shown("What the model fails to match", misfit_table(self)))
        return shown

    def by_summary(self) -> pd.DataFrame:
        """The count of each verdict for each kind of summary."""
        verdicts = [UNTESTED] if self.passed is None else [MATCHES, DOUBTFUL, MISFIT]
        counts = pd.crosstab(self.table.summary, self.table.verdict)
        counts = counts.reindex(index=self.table.summary.unique(), columns=verdicts, fill_value=0)
        return counts.rename_axis(columns=None).reset_index()


DOUBT = "doubtful: in a tail, but chance could explain it"


def brief(value: float) -> str:
    """No summary is known beyond its third decimal."""
    return show(round(value)) if abs(value) >= 100 else f"{round(value, 3) + 0.0:.3g}"


def tally(comparison: Comparison) -> pd.DataFrame:
    """If the scenario was tuned to some, those held out come first, and each part has its total."""
    rows, parts = comparison.table, []
    for tuned, some in rows.groupby("tuned"):
        part = replace(comparison, table=some).by_summary()
        part["summary"] = [KINDS[name].title for name in part.summary]
        if rows.tuned.any():
            if len(part) > 1:
                part.loc[len(part)] = ["All", *part.iloc[:, 1:].sum()]
            part.insert(0, "use", "tuned to" if tuned else "held out")
        parts.append(part)
    table = pd.concat(parts, ignore_index=True)
    return table.rename(columns=str.capitalize).rename(columns={"Summary": "Observations"})


def worded(rows: pd.DataFrame, names: Any, heading: str) -> pd.DataFrame:
    """Rows of a comparison's table, for people."""
    return pd.DataFrame(
        {
            heading: list(names),
            "Field": [brief(value) for value in rows.observed],
            "Model": [brief(value) for value in rows["median"]],
            "95% of replicates": [
                f"{brief(a)} to {brief(b)}" for a, b in zip(rows.low, rows.high, strict=True)
            ],
            "As extreme by chance": [percent(share) for share in rows["tail"]],
            "Verdict": list(rows.verdict),
        }
    )


def misfit_table(comparison: Comparison) -> pd.DataFrame:
    rows = comparison.table[comparison.table.verdict == MISFIT].sort_values(
        "deviation", key=abs, ascending=False
    )
    return worded(rows, rows.name, "Observation").iloc[:, :4]
