"""The random streams of several replicates at once. `draws` explains streams and keys."""

import math
from collections.abc import Sequence

import numpy as np

from haulout.engine.compiled import loop
from haulout.engine.draws import Streams, again, in_year, mix, normal, process_code


class BatchStreams:
    """Each method gives one value for each replicate: what that replicate's own `Streams` would."""

    def __init__(self, each: Sequence[Streams]) -> None:
        self.each = each
        self._roots = np.array([streams.root for streams in self.each], np.uint64)
        self._lasting: dict[str, np.ndarray] = {}

    def lasting(self, process: str) -> np.ndarray:
        if (streams := self._lasting.get(process)) is None:
            streams = self._lasting[process] = self._roots ^ np.uint64(process_code(process))
            _mix_all(streams)
        return streams

    def yearly(self, process: str, year: int) -> np.ndarray:
        streams = self.lasting(process).copy()
        _fold_in_year(streams, year)
        return streams

    def sequences(self, process: str, year: int, *shape: int) -> np.ndarray:
        """Random bits of shape (replicate, *shape), for decisions about colonies or years and not seals."""
        bits = np.empty((len(self.each), math.prod(shape)), np.uint64)
        _fill_sequences(self.yearly(process, year), bits)
        return bits.reshape(-1, *shape)


def draw_bits(streams: np.ndarray | np.uint64, keys: np.ndarray) -> np.ndarray:
    """`draw` for arrays. There is one stream, or one for each key."""
    bits = streams ^ keys
    _mix_all(bits)
    return bits


def uniforms(bits: np.ndarray) -> np.ndarray:
    """What `uniform` makes of each."""
    return (bits >> np.uint64(11)).view(np.int64) * 2.0**-53


def normals(bits: np.ndarray) -> np.ndarray:
    drawn = np.empty(bits.shape)
    _fill_normal(bits.ravel(), drawn.ravel())
    return drawn


@loop
def _mix_all(bits: np.ndarray) -> None:
    for i in range(bits.size):
        bits[i] = mix(bits[i])


@loop
def _fold_in_year(streams: np.ndarray, year: int) -> None:
    for i in range(streams.size):
        streams[i] = in_year(streams[i], year)


@loop
def _fill_sequences(streams: np.ndarray, bits: np.ndarray) -> None:
    for i in range(streams.size):
        for n in range(bits.shape[1]):
            bits[i, n] = again(streams[i], n + 1)


@loop
def _fill_normal(bits: np.ndarray, drawn: np.ndarray) -> None:
    for i in range(bits.size):
        drawn[i] = normal(bits[i])
