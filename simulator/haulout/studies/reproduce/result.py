"""What was recomputed, and what kind of evidence each agreement is."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from haulout.scenario.names import capital, words
from haulout.studies.result import Shown, StudyResult
from sealstats.formats.account import listed
from sealstats.published.check import INDEPENDENT, KINDS, MISSED

TITLES = {
    "mate-choice": "Mate choice (Harrison 2006)",
    "microsatellites": "Microsatellites (Harrison 2006)",
    "recapture": "Capture-recapture (Harrison 2006)",
    "colonies": "Colony models (Harrison 2006)",
    "season": "One season's photo-ID (Harrison 2006)",
    "growth": "Population growth (Thomas et al. 2019)",
    "regional": "Regional model (Thomas et al. 2019)",
    "hiby-1992": "Females from pups (Hiby et al. 1992)",
    "baltic": "Baltic photo-ID (Hiby et al. 2007)",
}
_WEAKER = {
    "tuned": "with distances chosen to agree",
    "arithmetic": "by arithmetic",
    "prior": "restating priors",
    "own": "against our own figures",
}
_SOURCE = r"^(Harrison|Hiby|Thomas)( et al\.)? \d{4}[:,] "


@dataclass(frozen=True)
class Reproduction(StudyResult):
    """`checks` has a row for each figure recomputed, and `not_recomputed` one for each that is not.

    A check's `published` is its reference, which for the kind "own" is this project's.
    """

    command = name = "reproduce"
    warnings = ()

    checks: pd.DataFrame
    not_recomputed: pd.DataFrame

    @property
    def passed(self) -> bool:
        return bool(self.checks["passed"].all())

    @property
    def tried_and_missed(self) -> pd.DataFrame:
        return self.not_recomputed[self.not_recomputed["reason"].str.startswith(MISSED)]

    @property
    def tally(self) -> pd.DataFrame:
        """A row for each kind of check, the strongest evidence first."""
        found = [(kind, self.checks["passed"][self.checks["kind"] == kind]) for kind in KINDS]
        rows = [(kind, len(met), int(met.sum()), KINDS[kind]) for kind, met in found if len(met)]
        return pd.DataFrame(rows, columns=["kind", "checks", "passed", "meaning"])

    @property
    def finding(self) -> str:
        tally, total = self.tally, len(self.checks)
        missed, strong = total - tally["passed"].sum(), tally["kind"].isin(INDEPENDENT)
        text = f"{missed} of {total} figures are NOT reproduced. " * bool(missed)
        failed = len(self.tried_and_missed)
        if len(rows := tally[strong]):
            met = f"{rows['passed'].sum()} of {rows['checks'].sum() + failed}"
            studies = self.checks["study"][self.checks["kind"].isin(INDEPENDENT)].nunique()
            among = f", from {studies} analyses" * (studies > 1)
            text += f"{met} published results are reproduced by fitting or simulating them again{among}. "
        if len(rows := tally[~strong]):
            kinds = listed([f"{row.passed} {_WEAKER[row.kind]}" for row in rows.itertuples()])
            text += f"{rows['passed'].sum()} of {rows['checks'].sum()} weaker checks are met: {kinds}. "
        rest = len(self.not_recomputed) - failed
        return (text + f"Another {rest} cannot be recomputed from what is printed." * bool(rest)).strip()

    def to_json(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in ("passed", "tally", "checks", "not_recomputed")}

    def to_tables(self) -> dict[str, pd.DataFrame]:
        return {"checks": self.checks}

    def to_text(self) -> list[str | Shown]:
        shown: list[str | Shown] = []
        for study, checks in self.checks.groupby("study", sort=False):
            notes = "\n".join(f"Note: {note}" for note in dict.fromkeys(filter(None, checks["note"])))
            shown += [Shown(TITLES[str(study)], readable(checks)), notes]
        if len(self.not_recomputed):
            shown.append(Shown("What is not reproduced, or cannot be", self.not_recomputed))
        return [*shown, Shown("The checks, by kind", tally_table(self))]


def tally_table(result: Reproduction) -> pd.DataFrame:
    return result.tally.rename(columns={"passed": "met"}).rename(columns=str.capitalize)


def readable(checks: pd.DataFrame) -> pd.DataFrame:
    """With enough digits to show a difference as small as the tolerance."""
    shown = checks[["name", "kind"]].copy()
    shown["name"] = (
        shown["name"].str.replace(_SOURCE, "", regex=True).map(words).map(capital)
    )  # the title has it
    places = [int(np.clip(1 - np.floor(np.log10(t)), 0, 6)) if t > 0 else 0 for t in checks["tolerance"]]
    for column in ("published", "obtained", "tolerance"):
        shown[column] = [f"{value:,.{n}f}" for value, n in zip(checks[column], places, strict=True)]
    kinds = set(checks["kind"])
    reference = "our own figure" if kinds == {"own"} else "reference" if "own" in kinds else "published"
    shown = shown.assign(verdict=np.where(checks["passed"], "met", "MISSED"))
    return shown.rename(columns={"name": "figure", "published": reference}).rename(columns=str.capitalize)
