"""A year passes for every seal."""

import numpy as np

from haulout.engine.compiled import loop
from haulout.engine.process import Process
from haulout.engine.state.layout import AGE, BRED, MAX_AGE


class Ageing(Process):
    def step(self) -> None:
        self.world.team.run(_grow_older, self.world.seals.living, self.world.seals.blocks.narrow)


@loop
def _grow_older(spans: np.ndarray, narrow: np.ndarray) -> None:
    for span in spans:
        age, bred = narrow[AGE, span.first : span.last], narrow[BRED, span.first : span.last]
        for i in range(age.size):
            age[i] = min(np.int16(age[i] + 1), np.int16(MAX_AGE))
            bred[i] = 0
