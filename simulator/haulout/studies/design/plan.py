"""Read a design study, and refuse at once what could not work."""

from pathlib import Path

import numpy as np

from haulout.scenario.document import Document, Fault
from haulout.scenario.keys import Overrides
from haulout.scenario.schema import Scenario
from haulout.studies.cases.plan import Source, read_study
from haulout.studies.design.estimators import Recapture
from haulout.studies.design.protocols import affordable, existing_years
from haulout.studies.design.settings import DesignStudy
from sealstats.errors import InputError

# The truth needs deaths and moves, and nothing else that a run can record is read.
_RECORDED = {"record": {"deaths": True, "moves": True, "allele_frequencies": False}}


class Plan:
    """A study that has been read and checked, with its scenario and the protocols that it can afford."""

    def __init__(self, study: Source, overrides: Overrides = None, **given: int | None) -> None:
        self.study, document, scenario = read_study(study, DesignStudy, "design", overrides, **given)
        self.source = document.source
        self.name = self.study.name or Path(self.source).stem
        try:
            self.protocols, self.over_budget = affordable(self.study, scenario)
            last = max(protocol.years[-1] for protocol in self.protocols)
            self.scenario: Scenario = scenario.changed(_RECORDED | {"years": last - scenario.start_year})
            self._check_analysis(document)
        except Fault as fault:
            raise document.error(fault.location, str(fault)) from None

    def _check_analysis(self, document: Document) -> None:
        """Refuse now what would make every fit fail, or mean nothing."""
        study, scenario, target = self.study, self.scenario, self.study.target
        earlier = len(existing_years(study, scenario))
        seasons = {earlier + len(protocol.years) for protocol in self.protocols}
        if study.summer:
            if 2 in seasons and study.analysis.mark_survival is None:
                cause = "two summers cannot give the survival of marks. Fix it with analysis.survival"
                raise Fault(f"{cause}, or choose one summer, or three or more", "choices", "years")
            return
        if min(seasons) < 2:
            raise Fault("capture-recapture needs two seasons at least. Give more", "choices", "years")
        if target.quantity == "effect" and scenario.movement.rule == "matrix":
            raise Fault(
                'a matrix of moves has no true effect. Use movement.rule = "logistic"', "target", "quantity"
            )
        if not isinstance(getattr(study.analysis, target.quantity, None), str | None):
            raise Fault("is the target, so it cannot be fixed. Give a formula", "analysis", target.quantity)
        try:
            recapture = Recapture(scenario, target, study.analysis)
        except InputError as error:
            raise document.error(["scenario"], str(error)) from None
        year, colony = np.indices((min(scenario.years + 1, 3), len(scenario.colonies))).reshape(2, -1)
        effort = {"year": year + scenario.start_year, "colony": colony, "photographs": 100 + year + colony}
        try:
            recapture.model(effort, np.full((3, len(scenario.colonies)), 1000), every=True)
        except InputError as error:
            raise document.error(["analysis"], str(error)) from None
