"""The random streams of several replicates at once. `draws` explains streams and keys."""

from collections.abc import Iterator, Sequence

import numpy as np

from haulout.engine.compiled import loop, step
from haulout.engine.draws import Streams, in_year, mix, normal, process_code, uniform

_PCG_MULTIPLIER, _PCG_MASK = 0x2360ED051FC65DA44385DF649FCCF645, 2**128 - 1


class BatchStreams:
    """Each method gives one value for each replicate: what that replicate's own `Streams` would."""

    def __init__(self, each: Sequence[Streams]) -> None:
        self.each = each
        self._roots = np.array([streams.root for streams in self.each], np.uint64)
        self._lasting: dict[str, np.ndarray] = {}
        self._generator = np.random.default_rng(0)

    def lasting(self, process: str) -> np.ndarray:
        if (streams := self._lasting.get(process)) is None:
            streams = self._lasting[process] = self._roots ^ np.uint64(process_code(process))
            _mix_all(streams)
        return streams

    def yearly(self, process: str, year: int) -> np.ndarray:
        streams = self.lasting(process).copy()
        _fold_in_year(streams, year)
        return streams

    def generators(self, process: str, year: int) -> Iterator[np.random.Generator]:
        """For decisions about colonies or years. Use each before taking the next.

        Making a generator costs as much as a year of a thousand seals, so one is put in each state in turn.
        """
        words = np.empty((len(self.each), 8), np.uint32)
        _seed_words(self.yearly(process, year), words)
        generator, position = self._generator, {"state": 0, "inc": 0}
        source = generator.bit_generator
        state = {"bit_generator": "PCG64", "state": position, "has_uint32": 0, "uinteger": 0}
        for high, low, sequence_high, sequence_low in words.view(np.uint64).tolist():
            position["inc"] = increment = (sequence_high << 65 | sequence_low << 1 | 1) & _PCG_MASK
            position["state"] = ((high << 64 | low) + increment) * _PCG_MULTIPLIER + increment & _PCG_MASK
            source.state = state
            yield generator

    def normals(self, process: str, year: int, *shape: int) -> np.ndarray:
        """Standard normal, of shape (replicate, *shape)."""
        drawn = np.empty((len(self.each), *shape))
        for generator, own in zip(self.generators(process, year), drawn, strict=True):
            generator.standard_normal(out=own)
        return drawn

    def uniforms(self, process: str, year: int, *shape: int) -> np.ndarray:
        """Uniform on [0, 1), of shape (replicate, *shape)."""
        drawn = np.empty((len(self.each), *shape))
        for generator, own in zip(self.generators(process, year), drawn, strict=True):
            generator.random(out=own)
        return drawn


def draw_bits(streams: np.ndarray | np.uint64, keys: np.ndarray) -> np.ndarray:
    """`draw` for arrays. There is one stream, or one for each key."""
    bits = streams ^ keys
    _mix_all(bits)
    return bits


def uniforms(bits: np.ndarray) -> np.ndarray:
    drawn = np.empty(bits.size)
    _fill_uniform(bits, drawn)
    return drawn


def normals(bits: np.ndarray) -> np.ndarray:
    drawn = np.empty(bits.size)
    _fill_normal(bits, drawn)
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
def _fill_uniform(bits: np.ndarray, drawn: np.ndarray) -> None:
    for i in range(bits.size):
        drawn[i] = uniform(bits[i])


@loop
def _fill_normal(bits: np.ndarray, drawn: np.ndarray) -> None:
    for i in range(bits.size):
        drawn[i] = normal(bits[i])


@step
def _scrambled(value: np.uint64) -> np.uint64:
    low = value & np.uint64(0xFFFFFFFF)
    return low ^ low >> np.uint64(16)


@loop
def _seed_words(seeds: np.ndarray, words: np.ndarray) -> None:
    """What numpy's SeedSequence, by O'Neill's (2015) method, makes of each seed. The first 4 are its pool."""
    for i in range(seeds.size):
        own, salt, seed = words[i], np.uint64(0x43B0D7E5), seeds[i]
        for j in range(4):
            own[j] = _scrambled((seed ^ salt) * (salt * np.uint64(0x931E8875)))
            salt, seed = salt * np.uint64(0x931E8875), seed >> np.uint64(32)
        for source in range(4):
            for j in range(4):
                if j != source:
                    value = _scrambled((own[source] ^ salt) * (salt * np.uint64(0x931E8875)))
                    own[j] = _scrambled(np.uint64(0xCA01F9DD) * own[j] - np.uint64(0x4973F715) * value)
                    salt *= np.uint64(0x931E8875)
        salt = np.uint64(0x8B51F9DD)
        for j in range(4):
            own[j + 4] = own[j]
        for j in range(8):
            own[j] = _scrambled((own[j] ^ salt) * (salt * np.uint64(0x58F38DED)))
            salt *= np.uint64(0x58F38DED)
