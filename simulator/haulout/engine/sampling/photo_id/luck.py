"""One draw for each of many seals."""

import numpy as np

from haulout.engine.draws import draw, normal, uniform
from sealstats.jit import kernel


@kernel
def uniforms(stream: np.uint64, key: np.ndarray) -> np.ndarray:
    drawn = np.empty(len(key))
    for i in range(len(key)):
        drawn[i] = uniform(draw(stream, key[i]))
    return drawn


@kernel
def normals(stream: np.uint64, key: np.ndarray) -> np.ndarray:
    drawn = np.empty(len(key))
    for i in range(len(key)):
        drawn[i] = normal(draw(stream, key[i]))
    return drawn
