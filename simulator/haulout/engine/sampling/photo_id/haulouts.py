"""Where seals haul out in summer (Hiby and others 2007).

Each seal keeps her own preferences among the areas for life, and on each trip is in an area drawn afresh from
them, so where she was last does not matter. Preferences are Dirichlet, with the areas' shares as mean and
1 / fidelity - 1 as concentration. They are never stored: by stick-breaking they are a row of sticks of
lasting random length, each belonging to a random area, and a trip needs only the sticks up to a random
point. On a logarithmic scale the sticks' lengths are exponential.
"""

import math
from typing import TYPE_CHECKING

import numpy as np

from haulout.engine.draws import Streams, again, draw, mix, uniform
from haulout.engine.sampling.photo_id.markings import marking_classes
from haulout.engine.sampling.photo_id.pool import Pool
from haulout.scenario.photo_id import SummerPhotoId
from haulout.scenario.view import Columns, View
from sealstats.jit import kernel

if TYPE_CHECKING:
    from haulout.scenario.schema import Scenario


def summer_seals(scenario: "Scenario", settings: SummerPhotoId, streams: Streams, view: View) -> Columns:
    """The seals that use the haul-outs."""
    rows = np.flatnonzero(view.age >= settings.min_age)
    key, age, sex = view.key[rows], view.age[rows], view.sex[rows]
    marking = marking_classes(scenario, streams, key, age, sex)
    own = {} if view.catchability is None else {"catchability": view.catchability[rows]}
    return {"seal": view.id[rows], "key": key, "age": age, "sex": sex, "marking": marking} | own


def summer_pool(settings: SummerPhotoId, streams: Streams, seals: Columns, year: int, trip: int) -> Pool:
    """The seals by area at the time of one trip."""
    ends = np.cumsum([area.share for area in settings.areas], dtype=float)
    area = _choose_areas(
        streams.lasting("area preferences"),
        streams.yearly(f"area on trip {trip}", year),
        seals["key"],
        ends / ends[-1],
        1 / settings.fidelity - 1,
    )
    order = np.argsort(area, kind="stable")
    start = np.searchsorted(area[order], np.arange(len(ends) + 1, dtype=area.dtype))
    always = np.zeros(len(order), np.int16)
    seals = {name: column.take(order) for name, column in seals.items()}
    return Pool(year, start, always, always, seals, seals.pop("catchability", None))


@kernel
def _choose_areas(
    lasting: np.uint64, trip: np.uint64, key: np.ndarray, ends: np.ndarray, concentration: float
) -> np.ndarray:
    area = np.empty(len(key), np.int16)
    for i in range(len(key)):
        point = concentration * math.log(1 - uniform(draw(trip, key[i])))
        preferences, stick = draw(lasting, key[i]), 0
        while True:
            stick += 1
            bits = again(preferences, stick)
            point -= math.log(1 - uniform(bits))
            if point >= 0:
                break
        owner, chosen = uniform(mix(bits)), 0
        for end in ends:
            chosen += end <= owner
        area[i] = chosen
    return area
