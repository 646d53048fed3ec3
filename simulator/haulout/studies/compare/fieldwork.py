"""The fieldwork that a scenario plans, and whether it can give an observation."""

from collections.abc import Iterable

from haulout.scenario.schema import Scenario
from haulout.scenario.selection import Places, covers
from haulout.studies.compare.observations import Observation, PhotoSurvey, TissueSample
from sealstats.formats.cells import fold
from sealstats.recapture import Layout


def _spelled(name: str, known: Iterable[str]) -> str:
    """The known name that differs only in case and punctuation, or else the name as it is."""
    matches = [one for one in known if fold(one) == fold(name) != ""]
    return matches[0] if len(matches) == 1 else name


def places(scenario: Scenario) -> dict[str, list[int]]:
    """The colonies that each name of a colony or a region stands for."""
    regions: dict[str, list[int]] = {}
    for at, colony in enumerate(scenario.colonies):
        if colony.region:
            regions.setdefault(colony.region, []).append(at)
    return regions | {name: [at] for at, name in enumerate(scenario.colony_names)}


def colony_named(name: str, scenario: Scenario) -> str:
    return _spelled(name, places(scenario))


def locus_named(name: str, scenario: Scenario) -> str:
    return _spelled(name, (locus.name for locus in scenario.loci))


def usual_side(scenario: Scenario) -> str:
    """The side that stands for a catalogue that names none."""
    return "right" if scenario.photo_id and scenario.photo_id.sides == "right" else "left"


def planned_visits(scenario: Scenario) -> set[tuple[int, str]]:
    return {
        (year, colony)
        for effort in (scenario.photo_id.effort if scenario.photo_id else ())
        for colony in ([effort.colony] if effort.colony else scenario.colony_names)
        for year, photographs in effort.by_year()
        if photographs and scenario.start_year <= year <= scenario.end_year
    }


def planned_layout(scenario: Scenario) -> Layout | None:
    """None unless photographs are taken in two years or more."""
    visits = planned_visits(scenario)
    if len(years := {year for year, _ in visits}) < 2:
        return None
    span = range(min(years), max(years) + 1)
    sites = [name for name in scenario.colony_names if any((year, name) in visits for year in years)]
    return Layout(span, sites, sampled=[[(year, name) in visits for name in sites] for year in span])


def sift(
    observations: list[Observation], scenario: Scenario
) -> tuple[list[Observation], list[tuple[Observation, str]]]:
    """Those that the scenario's results can give, and the others with the reason."""
    regions = places(scenario)
    absent = [
        [name for name in _colonies(one) if name not in (scenario.colony_names if one.design else regions)]
        for one in observations
    ]
    by_source: dict[str, dict[str, None]] = {}
    for one, names in zip(observations, absent, strict=True):
        by_source.setdefault(one.source, {}).update(dict.fromkeys(names))
    by_design = {
        design: _design_obstacle(design, scenario) for design in {one.design for one in observations}
    }
    reasons = [
        (
            one,
            _lacks("colony", by_source[one.source])
            if names
            else by_design[one.design] or _obstacle(one, scenario),
        )
        for one, names in zip(observations, absent, strict=True)
    ]
    return [one for one, why in reasons if not why], [(one, why) for one, why in reasons if why]


def _colonies(one: Observation) -> Iterable[str]:
    if isinstance(one.design, TissueSample):
        return one.design.sizes
    return one.design.layout.sites if one.design else [one.colony]


def _lacks(what: str, names: Iterable[str]) -> str:
    listed = list(names)
    more = f" (or {len(listed) - 10} more)" * (len(listed) > 10)
    return f"the scenario has no {what} named {' or '.join(listed[:10])}{more}" if listed else ""


def _design_obstacle(design: TissueSample | PhotoSurvey | None, scenario: Scenario) -> str:
    if isinstance(design, TissueSample):
        if not scenario.tissue or not scenario.loci:
            return "the scenario takes no genotypes. Add [[loci]] and [[tissue]] samples"
        known = {locus.name for locus in scenario.loci}
        return _lacks("locus", (name for name in design.loci if name not in known))
    if isinstance(design, PhotoSurvey):
        planned = planned_visits(scenario)
        if lacking := [
            f"{colony} in {year}" for year, colony in design.visits() if (year, colony) not in planned
        ]:
            more = f" and {len(lacking) - 3} more" * (len(lacking) > 3)
            return (
                f"the run takes no photographs at {', '.join(lacking[:3])}{more}. Add them to photo_id.effort"
            )
    return ""


def is_surveyed(count: Observation, survey: Places | None, scenario: Scenario) -> bool:
    """Whether a simulated survey covers the years and colonies of a count."""
    if survey is None or not all(covers(survey.year, year) for year in count.years):
        return False
    members = places(scenario)
    return {at for name in survey.places() or members for at in members[name]} >= {*members[count.colony]}


def _obstacle(one: Observation, scenario: Scenario) -> str:
    if one.side and scenario.photo_id and scenario.photo_id.sides not in ("both", one.side):
        return f"the scenario does not photograph the {one.side} side"
    if one.year is not None and not scenario.start_year <= one.year <= scenario.end_year:
        return f"the year is outside the run, {scenario.start_year} to {scenario.end_year}"
    if one.summary == "haul-out-count" and not is_surveyed(one, scenario.surveys.haul_out, scenario):
        return "the run makes no such count. Add [surveys.haul_out], with the share of seals hauled_out"
    return ""
