"""Marking classes (Hiby and others 2007).

Each seal has a lasting rank, uniform on 0-1, which the shares of her stage of life cut into good, medium and
bad. So a pup's marks develop and a male's fade at maturity, and nothing has to be stored.
"""

from typing import TYPE_CHECKING

import numpy as np

from haulout.engine.draws import Streams, draw, uniform
from haulout.scenario.view import MALE
from sealstats.jit import kernel

if TYPE_CHECKING:
    from haulout.scenario.photo_id import Markings
    from haulout.scenario.schema import Scenario

GOOD, MEDIUM, BAD = 0, 1, 2


def marking_classes(
    scenario: "Scenario", streams: Streams, key: np.ndarray, age: np.ndarray, sex: np.ndarray
) -> np.ndarray:
    """The class of each seal: GOOD, MEDIUM or BAD."""
    return classify(scenario.markings, scenario.breeding.male_maturity, streams, key, age, sex)


def classify(
    markings: "Markings",
    male_maturity: int,
    streams: Streams,
    key: np.ndarray,
    age: np.ndarray,
    sex: np.ndarray,
) -> np.ndarray:
    stages = (markings.young, markings.grown, markings.mature_male)
    return _classify(
        streams.lasting("marking"),
        np.ascontiguousarray(key, np.uint64),
        np.ascontiguousarray(age, np.int16),
        np.ascontiguousarray(sex, np.uint8),
        np.array([(stage.good, 1 - stage.bad) for stage in stages], float),
        markings.grown_age,
        male_maturity,
    )


@kernel
def _classify(
    stream: np.uint64,
    key: np.ndarray,
    age: np.ndarray,
    sex: np.ndarray,
    cuts: np.ndarray,
    grown_age: int,
    male_maturity: int,
) -> np.ndarray:
    marking = np.empty(len(key), np.uint8)
    for i in range(len(key)):
        stage = 2 if sex[i] == MALE and age[i] >= male_maturity else 1 if age[i] >= grown_age else 0
        rank = uniform(draw(stream, key[i]))
        marking[i] = (rank >= cuts[stage, 0]) + (rank >= cuts[stage, 1])
    return marking
