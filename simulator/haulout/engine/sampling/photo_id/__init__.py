"""Photo-identification: who can be met, which photographs are taken, and the catalogue made of them.

`ashore` (breeding colonies) and `haulouts` (summer) turn a census into a `Pool` of seals that can be met.
`camera` photographs a pool, and `catalogue` matches the photographs. A pool does not depend on the effort,
so a study of many protocols makes each pool once.
"""

from typing import TYPE_CHECKING

from haulout.engine.draws import Streams
from haulout.engine.sampling.photo_id.breeding import BreedingObserver
from haulout.engine.sampling.photo_id.markings import marking_classes
from haulout.engine.sampling.photo_id.summer import SummerObserver
from haulout.scenario.view import Observer

if TYPE_CHECKING:
    from haulout.scenario.schema import Scenario

__all__ = ["marking_classes", "observers"]


def observers(scenario: "Scenario", streams: Streams) -> list[Observer]:
    """The photographers that the scenario asks for."""
    found: list[Observer] = []
    if scenario.photo_id is not None:
        found.append(BreedingObserver(scenario, scenario.photo_id, streams))
    if scenario.summer_photo_id is not None:
        found.append(SummerObserver(scenario, scenario.summer_photo_id, streams))
    return found
