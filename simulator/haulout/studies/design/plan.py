"""Read a design study, and refuse at once what could not work."""

from pathlib import Path
from typing import Any

import numpy as np

from haulout.scenario.document import Document, Fault
from haulout.scenario.keys import Overrides
from haulout.scenario.schema import Scenario
from haulout.scenario.selection import covers
from haulout.studies.cases.plan import Source, named_scenario, read_study
from haulout.studies.design import resighting
from haulout.studies.design.catalogue import Catalogue
from haulout.studies.design.inference import INFERRED, Inference, infer, matching_names
from haulout.studies.design.ledger import IN_HAND, Cell
from haulout.studies.design.protocols import (
    Protocol,
    affordable,
    all_places,
    existing_years,
    fieldwork,
    photographed_years,
)
from haulout.studies.design.settings import Choices, DesignStudy
from haulout.studies.design.stresses import UNSTRESSED, stresses
from haulout.studies.design.trials import Trials
from haulout.studies.design.worth import as_simulated, worths
from haulout.studies.estimators.recapture import Recapture
from haulout.studies.estimators.settings import Target
from haulout.studies.estimators.trend import COUNT_CV
from sealstats.errors import InputError

# The truth needs deaths and moves, and nothing else that a run can record is read.
_RECORDED = {"record": {"deaths": True, "moves": True, "allele_frequencies": False}}


class Plan:
    """A study that has been read and checked, with its scenario and the protocols that it can afford.

    `stresses` starts with none at all. `counted` has the years in which every colony's pups were counted.
    """

    def __init__(self, study: Source, overrides: Overrides = None, **given: Any) -> None:
        self.catalogue: Catalogue | None = None
        self.inference: Inference | None = None
        self.warnings: list[str] = []
        self.study, document, scenario = read_study(
            study, DesignStudy, "design", overrides, self._scenario, **given
        )
        self.source = document.source
        self.name = self.study.name or Path(self.source).stem
        try:
            self.study = self._settled(scenario)
            self.protocols, self.over_budget = affordable(self.study, scenario)
            if self.catalogue and scenario.name == INFERRED:  # just now, or saved and edited
                worth = worths(self.catalogue, self._photographed(scenario), scenario)
                self.protocols = [as_simulated(protocol, worth) for protocol in self.protocols]
            self.counted = self._counted(scenario)
            self.given_scenario = scenario
            last = max(protocol.years[-1] for protocol in self.protocols)
            self.scenario = scenario.changed(_RECORDED | {"years": last - scenario.start_year})
            for target in self.study.goals:
                self._check_target(target, document)
            self.stresses = [UNSTRESSED, *stresses(self.study, self.scenario)]
        except Fault as fault:
            raise document.error(fault.location, str(fault)) from None
        self.earlier = existing_years(self.study, self.scenario)
        self._warn_of_what_is_lost()

    @property
    def has_sides(self) -> bool:
        """A catalogue that records none is simulated as of the left, which its team need not hear of."""
        return not self.catalogue or bool(self.catalogue.sightings.sides or self.study.choices.sides)

    def trials(self, cells: list[Cell]) -> Trials:
        protocols = {at: self._no_more() if at == IN_HAND else self.protocols[at] for at, *_ in cells}
        return Trials(self.study, self.scenario, protocols, self.stresses, self.counted, cells)

    def _no_more(self) -> Protocol:
        settings = fieldwork(self.study, self.scenario)
        return Protocol((), tuple(self.earlier), 0, (), (), settings.sides, settings.strictness)

    def resighting(self) -> resighting.Resighting | None:
        """The scenario beside a real catalogue, if there is one to compare."""
        study = self.study.model_copy(update={"keep_existing": True})
        years = existing_years(study, self.scenario)
        real = None if study.summer else resighting.observed(self.catalogue, self.scenario, years)
        if not real or not real.released or not set(real.years) <= set(years):
            return None
        replay = resighting.Replay(real, study, self.scenario)
        return replay.compare(replay.catalogues())

    def _scenario(self, study: DesignStudy, document: Document) -> Scenario:
        if not study.catalogue:
            return named_scenario(study, document)
        if study.summer:
            cause = "is read as females at colonies. For haul-outs, give a scenario with [summer_photo_id]"
            raise document.error(["catalogue"], cause)
        if not study.scenario:
            self.inference = infer(study, document)
            self.catalogue = self.inference.catalogue
            self.warnings += self.inference.warnings
            return self.inference.scenario
        with study.reading():
            self.catalogue = catalogue = Catalogue.read(study, document.folder)
        scenario = named_scenario(study, document)
        if (first := catalogue.years[0]) < scenario.start_year:
            cause = f"starts in {scenario.start_year}, so the seasons from {first} could not all count"
            raise document.error(["scenario"], f"{cause}. Start it earlier, or give counts in its place")
        names = matching_names(catalogue, scenario.colony_names)
        if None in names:
            cause = f"has sightings at {catalogue.colonies[names.index(None)]}, which the scenario lacks"
            raise document.error(
                ["catalogue"], f"{cause}. Its colonies are {', '.join(scenario.colony_names)}"
            )
        if scenario.photo_id and photographed_years(scenario.photo_id) == catalogue.years:
            return scenario
        known = [name for name in names if name]
        settings = catalogue.settings(known)
        if scenario.photo_id and all(map(scenario.photo_id.season.has_dates, known)):
            settings.pop("season", None)
            settings["effort"] = catalogue.effort(scenario.photo_id.season, known)
        if scenario.photo_id and scenario.photo_id.effort:
            self.warnings.append(f"The photographs of {catalogue.source} replace the scenario's own effort.")
        return scenario.changed({f"photo_id.{key}": value for key, value in settings.items()})

    def _settled(self, scenario: Scenario) -> DesignStudy:
        """The study, with where it works and what is open made explicit."""
        study, choices = self.study, self.study.choices
        named = choices.model_fields_set & {"areas", "colonies"}
        summer = study.summer
        if (
            not study.at
            and not study.catalogue
            and {goal.quantity for goal in study.goals} <= {"survival", "trend"}
        ):
            summer |= choices.areas != ["all"]
            if scenario.summer_photo_id and choices.colonies == ["all"]:
                summer |= named == {"areas"} or (not scenario.photo_id and named != {"colonies"})
        study = study.model_copy(update={"at": "haul-outs" if summer else "colonies"})
        unused, wanted = ("colonies", "areas") if summer else ("areas", "colonies")
        if getattr(choices, unused) != ["all"]:
            raise Fault(f"this study works at {study.at}. Choose {wanted}", "choices", unused)
        if summer and not all(isinstance(visits, int) for visits in choices.visits):
            raise Fault("summer trips have no dates. Give numbers of visits", "choices", "visits")
        for target in study.goals:
            at_haul_outs = target.quantity == "abundance" or target.sex != "female"
            if at_haul_outs != summer and (at_haul_outs or target.quantity not in ("survival", "trend")):
                needed = "haul-outs" if at_haul_outs else "colonies"
                cause = f"is estimated at {needed}, and this study works at {study.at}"
                raise Fault(f"{cause}. Give it a study of its own", *study.place_of(target), "quantity")
            if summer and not scenario.summer_photo_id:
                cause = (
                    "is to be estimated at summer haul-outs, and the scenario has none. Add [summer_photo_id]"
                )
                raise Fault(cause, *study.place_of(target), "quantity")
        if self.catalogue:
            names = self._photographed(scenario)
            defaults = self.catalogue.choices(names)
            given = {key: getattr(choices, key) for key in choices.model_fields_set}
            if "colonies" in given and len(names) < len(scenario.colonies):
                del defaults["shares"]
            if choices.most_a_visit:  # each place then gets the visits that it needs
                del defaults["visits"]
            study = study.model_copy(update={"choices": Choices(**defaults | given)})
        return study

    def _photographed(self, scenario: Scenario) -> list[str]:
        """The catalogue's colonies, by the scenario's names."""
        assert self.catalogue is not None
        return [name for name in matching_names(self.catalogue, scenario.colony_names) if name]

    def _counted(self, scenario: Scenario) -> list[int]:
        """Only a trend uses them."""
        if not any(goal.quantity == "trend" for goal in self.study.goals):
            return []
        survey = scenario.surveys.pup_production
        if survey is None and any(protocol.counts for protocol in self.protocols):
            self.warnings.append(
                f"A colony's pup count is taken to have a CV of {COUNT_CV:.0%}. The trend's power depends on "
                "this: give your own as the scenario's surveys.pup_production.cv."
            )
        if survey is None or survey.places() or not self.study.keep_existing:
            return []
        first_new = min(protocol.years[0] for protocol in self.protocols)
        years = range(scenario.start_year, min(first_new, scenario.end_year + 1))
        return [year for year in years if covers(survey.year, year)]

    def _check_target(self, target: Target, document: Document) -> None:
        """Refuse now what would make every fit fail, or mean nothing."""
        study, scenario, place = self.study, self.scenario, self.study.place_of(target)
        earlier = len(existing_years(study, scenario))
        seasons = {earlier + len(protocol.years) for protocol in self.protocols}
        if target.quantity == "abundance":
            if 2 in seasons and study.analysis.mark_survival is None:
                cause = "two summers cannot give the survival of marks. Fix it with analysis.survival"
                raise Fault(f"{cause}, or choose one summer, or three or more", "choices", "years")
            return
        if min(seasons) < 2:
            raise Fault("capture-recapture needs two seasons at least. Give more", "choices", "years")
        if target.since is not None and target.since >= min(each.years[-1] for each in self.protocols):
            raise Fault(
                "must be before the last season of every protocol. Give an earlier year", *place, "since"
            )
        if target.quantity == "effect" and scenario.movement.rule == "matrix":
            raise Fault(
                'a matrix of moves has no true effect. Use movement.rule = "logistic"', *place, "quantity"
            )
        if not isinstance(getattr(study.analysis, target.quantity, None), str | None):
            raise Fault("is the target, so it cannot be fixed. Give a formula", "analysis", target.quantity)
        sites = len(all_places(study, scenario))
        year, colony = np.indices((min(scenario.years + 1, 3), sites)).reshape(2, -1)
        effort = {"year": year + scenario.start_year, "colony": colony, "photographs": 100 + year + colony}
        for method in study.estimators:
            try:
                recapture = Recapture(scenario, target, study.analysis, method, study.summer)
            except InputError as error:
                raise document.error(["scenario"], str(error)) from None
            try:
                recapture.model(effort, np.full((3, sites), 1000), every=True)
            except InputError as error:
                raise document.error(["analysis"], str(error)) from None

    def _warn_of_what_is_lost(self) -> None:
        study, scenario = self.study, self.scenario
        settings = fieldwork(study, scenario)
        if lost := [year for year in photographed_years(settings) if year < scenario.start_year]:
            self.warnings.append(
                f"The photographs of {', '.join(map(str, lost))} do not count, because the scenario starts "
                f"in {scenario.start_year}. Start it earlier, or give catalogue and counts in its place."
            )
        other = scenario.photo_id if study.summer else scenario.summer_photo_id
        if other and other.effort and not self.earlier and study.keep_existing:
            theirs = "colonies" if study.summer else "haul-outs"
            self.warnings.append(
                f"The scenario's photographs at {theirs} are not used: this study works at {study.at}."
            )
        dated = {place for each in self.protocols for place in each.places if any(map(_is_date, each.days))}
        if undated := sorted(place for place in dated if not settings.season.has_dates(place)):
            self.warnings.append(
                f"The scenario has no pupping dates for {', '.join(undated)}, so your dates were set "
                "against the Isle of May's season. Give photo_id.season, or days from the peak."
            )


def _is_date(day: int | str) -> bool:
    return not str(day).startswith("peak")
