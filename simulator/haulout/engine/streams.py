"""The random streams of several replicates at once. `draws` explains streams and keys."""

import math
from collections.abc import Sequence

import numpy as np

from haulout.engine.compiled import loop
from haulout.engine.draws import YEAR_OFFSET, Streams, again, mix, normal, process_code

_YEARS_AHEAD = 32  # whose streams are worked out in one call


class BatchStreams:
    """Each method gives one value for each replicate: what that replicate's own `Streams` would."""

    def __init__(self, each: Sequence[Streams]) -> None:
        self.each = each
        self._roots = np.array([streams.root for streams in self.each], np.uint64)
        self._lasting: dict[str, np.ndarray] = {}
        self._yearly: dict[str, tuple[int, np.ndarray]] = {}

    def lasting(self, process: str) -> np.ndarray:
        if (streams := self._lasting.get(process)) is None:
            streams = self._lasting[process] = self._roots ^ np.uint64(process_code(process))
            _mix_all(streams)
        return streams

    def yearly(self, process: str, year: int) -> np.ndarray:
        """These are shared, and must not be changed."""
        first, streams = self._yearly.get(process, (year + 1, self._roots))
        if not first <= year < first + _YEARS_AHEAD:
            first, streams = self._yearly[process] = year, np.empty((_YEARS_AHEAD, len(self.each)), np.uint64)
            _fill_sequences(self.lasting(process), year + YEAR_OFFSET, streams)
        return streams[year - first]

    def sequences(self, process: str, year: int, *shape: int) -> np.ndarray:
        """Random bits of shape (replicate, *shape), for decisions about colonies or years and not seals."""
        bits = np.empty((math.prod(shape), len(self.each)), np.uint64)
        _fill_sequences(self.yearly(process, year), 1, bits)
        return bits.T.reshape(-1, *shape)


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
def _fill_sequences(streams: np.ndarray, first: int, bits: np.ndarray) -> None:
    for n in range(len(bits)):
        for i in range(streams.size):
            bits[n, i] = again(streams[i], first + n)


@loop
def _fill_normal(bits: np.ndarray, drawn: np.ndarray) -> None:
    for i in range(bits.size):
        drawn[i] = normal(bits[i])
