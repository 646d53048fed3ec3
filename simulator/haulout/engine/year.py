"""The year: every process, in the order in which it acts. A user's own can follow any stage but the last."""

import functools
from collections.abc import Iterable
from fnmatch import fnmatchcase

from haulout.engine.process import Process
from haulout.engine.processes.ageing import Ageing
from haulout.engine.processes.births import Births
from haulout.engine.processes.census import Census
from haulout.engine.processes.effects import Effects
from haulout.engine.processes.environment import Environment
from haulout.engine.processes.founding import Founding
from haulout.engine.processes.inheritance import Ancestry, Fidelity, Mtdna, Mutation, Quality
from haulout.engine.processes.movement import Movement
from haulout.engine.processes.removals import CovariateDeaths, EarlyRemovals, Quota, Removals
from haulout.engine.processes.survival import Catastrophes, InbreedingDepression, NaturalDeaths
from haulout.engine.processes.traits import LastSeason, Traits, YearlyTraits
from haulout.engine.sampling.observers import Observers
from haulout.engine.sampling.snapshots import Snapshots
from haulout.engine.sampling.surveys import Surveys
from haulout.engine.sampling.tissue import TissueSamples

YEAR: dict[str, list[type[Process]]] = {
    "survival": [
        Environment,
        EarlyRemovals,
        LastSeason,
        YearlyTraits,
        Effects,
        NaturalDeaths,
        CovariateDeaths,
        InbreedingDepression,
        Catastrophes,
        Removals,
        Quota,
    ],
    "ageing": [Ageing],
    "movement": [Movement],
    # The last five act on the seals that the first two add.
    "births": [Births, Founding, Mutation, Mtdna, Fidelity, Quality, Ancestry],
    "census": [Snapshots, Census, Traits, TissueSamples, Surveys, Observers],
}


def can_vary(keys: Iterable[str]) -> bool:
    """Whether replicates that differ in these keys can be stepped together."""
    return all(map(_followed, keys))


@functools.lru_cache(maxsize=4096)
def _followed(key: str) -> bool:
    patterns = (pattern for stage in YEAR.values() for process in stage for pattern in process.varies)
    return not key.endswith("?") and any(fnmatchcase(key, pattern) for pattern in patterns)
