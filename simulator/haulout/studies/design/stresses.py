"""Ways in which the field may differ from the scenario.

The standard ones are faults that real catalogues have shown (Harrison 2006, sections 4.2.8, 4.4.4 and 5.1,
and appendix 2). Their sizes are ours. Each takes the place of the scenario's own fault, and is never smaller.
Transients and missed matches both lower resighting, and a catalogue can hardly tell them apart. So each of
those two stresses also takes over the scenario's share of the other: a scenario that has been matched to a
real resighting rate is tried under both explanations of it, and does not pay for it twice.
"""

from typing import Any, NamedTuple

from haulout.scenario.document import Fault
from haulout.scenario.photo_id import Fieldwork
from haulout.scenario.schema import Scenario
from haulout.studies.design.protocols import fieldwork
from haulout.studies.design.settings import DesignStudy, StressSetting
from haulout.studies.estimators.settings import Method
from sealstats.errors import InputError, unknown
from sealstats.formats.cells import fold

# These change what becomes of a population's seals before the camera, so one population serves them all.
_SAMPLING = {*Fieldwork.model_fields, "ground"}
_USUAL_MISSES = 0.1
_PAIRS = 1.5  # of photographs, behind a typical resighting; all must fail for it to be missed


class Stress(NamedTuple):
    """`changes` are by the scenario's dotted keys. `sampling` has the same as validated settings, if the
    population is left alone. One that `shifts` moves the ground in a year that depends on the protocol.
    `estimator` is one that may withstand it. `plainly` can follow "if" in a finding."""

    name: str
    meaning: str
    changes: dict[str, Any]
    test: str = ""
    shifts: bool = False
    sampling: dict[str, Any] | None = None
    estimator: Method | None = None
    plainly: str = ""


UNSTRESSED = Stress("none", "the scenario as it is", {}, sampling={})


def stresses(study: DesignStudy, scenario: Scenario) -> list[Stress]:
    """Those that the study asks for, each checked against the scenario."""
    settings = fieldwork(study, scenario)
    standard = {fold(stress.name): stress for stress in _standard(settings, study.summer)}
    found: dict[str, Stress] = {}
    for position, given in enumerate(study.stresses):
        name = fold(given.name)
        if given.set:
            chosen = [_own(given, standard.get(name))]
        elif name == "standard":
            chosen = [stress for key, stress in standard.items() if key not in found]
        elif name in standard:
            chosen = [standard[name]]
        else:
            names = ["standard", *(stress.name for stress in standard.values())]
            cause = f"{unknown('stress', given.name, names).rstrip('.')}. One of your own needs set"
            raise Fault(cause, "stresses", position)
        try:
            found |= {fold(stress.name): _checked(stress, study, scenario) for stress in chosen}
        except InputError as error:
            raise Fault(str(error).rstrip("."), "stresses", position) from None
    for position, name in enumerate(study.ruled_out):
        if fold(name) not in found | standard:
            raise Fault(
                unknown("stress", name, [each.name for each in found.values()]), "ruled_out", position
            )
    return [stress for key, stress in found.items() if key not in map(fold, study.ruled_out)]


def _own(given: StressSetting, replaced: Stress | None) -> Stress:
    meaning = ", ".join(f"{key} = {value}" for key, value in given.set.items())
    return Stress(given.name, meaning, dict(given.set), given.test or (replaced.test if replaced else ""))


def _checked(stress: Stress, study: DesignStudy, scenario: Scenario) -> Stress:
    section = study.section
    changes = {
        key if key.partition(".")[0] in Scenario.model_fields else f"{section}.{key}": value
        for key, value in stress.changes.items()
    }
    parts = [[*key.split("."), ""][:2] for key in changes]
    for key, (outer, inner) in zip(changes, parts, strict=True):
        if outer in ("years", "start_year", "seed") or inner in ("effort", "sides", "strictness"):
            raise InputError(f"{key} is decided by the study, so it cannot be a stress. Remove it.")
    changed = getattr(scenario.changed(changes), section)
    if all(outer == section and inner in _SAMPLING for outer, inner in parts):
        stress = stress._replace(sampling={inner: getattr(changed, inner) for _, inner in parts})
    return stress._replace(changes=changes)


def _explanations(own: Any) -> tuple[float, float]:
    """The share of transients, and the miss rate, that alone would explain the scenario's resighting.

    Transients both take up photographs and never return, so resighting falls as the square of the residents.
    """
    resighted = (1 - own.transients) ** 2 * (1 - own.miss_rate**_PAIRS)
    residents = (resighted / (1 - min(own.miss_rate, _USUAL_MISSES) ** _PAIRS)) ** 0.5
    return min(1 - residents, 0.95), min((1 - resighted) ** (1 / _PAIRS), 0.95)


def _standard(own: Any, summer: bool) -> list[Stress]:
    transients, misses = _explanations(own)
    transients, misses = round(max(transients, 0.27), 3), round(max(misses, 0.3), 3)
    spread = min(max(0.26, own.miss_rate_sd), round(0.9 * (misses * (1 - misses)) ** 0.5, 2))
    growth, false = max(0.04, own.miss_growth), max(0.01, own.false_match_rate)
    catchability = max(1, own.catchability_sd)
    fewer_misses = {"miss_rate": _USUAL_MISSES, "miss_rate_sd": 0} if own.miss_rate > _USUAL_MISSES else {}
    found = [
        Stress(
            "transients",
            f"{transients:.0%} of the seals ashore pass through and never return"
            + ", in place of some missed matches" * bool(fewer_misses),
            {"transients": transients} | fewer_misses,
            "Compare how often new and known seals are seen again, and match your catalogue with those of "
            "neighbouring sites.",
            estimator="transients",
            plainly="many seals only pass through",
        ),
        Stress(
            "missed matches",
            "what looks like transients is missed matches: " * bool(own.transients)
            + f"{misses:.0%} of pairs of photographs fail to match, and for some seals far more",
            {"miss_rate": misses, "miss_rate_sd": spread, "transients": 0},
            "Pass repeat photographs of tagged or well-known seals, plain ones included, blind through the "
            "matching, and count the misses.",
            estimator="joint-transients",
            plainly="many matches are missed",
        ),
        Stress(
            "ageing photographs",
            f"a further {growth:.0%} of matches is lost with each year between photographs",
            {"miss_growth": growth},
            "Match the oldest and newest photographs of tagged or well-known seals blind, and compare the "
            "misses with those between consecutive years.",
            plainly="older photographs match less well",
        ),
        Stress(
            "false matches",
            f"{false:.0%} of sightings are filed under another seal",
            {"false_match_rate": false},
            "Have a second person check a few hundred matches blind, by the other side if there is one.",
            plainly="some matches are false",
        ),
        Stress(
            "uneven catchability",
            f"some seals are always easier to photograph (SD of the log, {catchability:g})",
            {"catchability_sd": catchability},
            "In one season make four or more visits, and see whether the same seals are photographed more "
            "often than chance allows.",
            estimator="mixture",
            plainly="some seals are always easier to photograph",
        ),
    ]
    return found if summer else [*found, _shifting_ground(own.ground)]


def _shifting_ground(own: Any) -> Stress:
    covered = min(own.covered, 0.6)
    shift = max(own.shift, 0.25)
    every_year = bool(own.shift and not own.shift_years)
    return Stress(
        "shifting ground",
        f"females keep their spots, {covered:.0%} of each colony is covered, and {shift:.0%} of that changes "
        + ("each year" if every_year else "once"),
        {"ground.covered": covered, "ground.shift": shift},
        "Map the ground that earlier seasons covered, cover the same ground each year, and record where each "
        "female is photographed.",
        shifts=not every_year,
        plainly="the area photographed changes between years",
    )
