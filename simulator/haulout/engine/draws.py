"""Counter-based random numbers: each draw is a hash of (seed, replicate, process, year, seal).

A *stream* is the hash of the first four. A seal's *key* is a 64-bit hash of her mother's key and her year
of birth, so the same seal has the same luck in two scenarios, however many others were born before her.
`draw(stream, key)` gives 64 bits, and `again(bits, n)` gives the nth further draw of the same decision.
No generator holds state, so no result depends on the order of the work.
"""

import functools
import hashlib
import math

import numpy as np

from sealstats.jit import kernel

YEAR_OFFSET = 2**32  # a year's stream is this much further along its lasting stream, so years can be negative
_GOLDEN = 0x9E3779B97F4A7C15
_MASK = 2**64 - 1


@functools.cache
def process_code(process: str) -> int:
    return int.from_bytes(hashlib.sha256(process.encode()).digest()[:8], "little")


def _mix_integer(bits: int) -> int:
    bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9 & _MASK
    bits = (bits ^ bits >> 27) * 0x94D049BB133111EB & _MASK
    return bits ^ bits >> 31


class Streams:
    """The streams of one replicate. Name each decision: `streams.yearly("survival", 1999)`."""

    def __init__(self, seed: int, replicate: int) -> None:
        self.seed, self.replicate = seed, replicate
        self.root = _mix_integer(_mix_integer(seed + _GOLDEN & _MASK) + (replicate + 1) * _GOLDEN & _MASK)

    def lasting(self, process: str) -> np.uint64:
        """The stream of a trait that a seal keeps for life."""
        return np.uint64(_mix_integer(self.root ^ process_code(process)))

    def yearly(self, process: str, year: int) -> np.uint64:
        """The stream of a yearly decision."""
        return np.uint64(_mix_integer(int(self.lasting(process)) + (year + YEAR_OFFSET) * _GOLDEN & _MASK))

    def generator(self, process: str, year: int = 0) -> np.random.Generator:
        """A fresh numpy generator, for a draw that is seldom made: it is as slow as 1,000 seal-years."""
        return np.random.default_rng(int(self.yearly(process, year)))


@kernel
def mix(bits: np.uint64) -> np.uint64:
    """The finaliser of SplitMix64 (Steele, Lea and Flood 2014)."""
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@kernel
def draw(stream: np.uint64, key: np.uint64) -> np.uint64:
    return mix(stream ^ key)


@kernel
def again(bits: np.uint64, n: int) -> np.uint64:
    """Draw number `n`, from 1, of the sequence that starts at `bits`."""
    return mix(bits + np.uint64(n) * np.uint64(_GOLDEN))


@kernel
def uniform(bits: np.uint64) -> float:
    """Uniform on [0, 1)."""
    return np.int64(bits >> np.uint64(11)) * 2.0**-53  # type: ignore[return-value]


@kernel
def below(bits: np.uint64, n: int) -> int:
    """A whole number from 0 to n - 1, for n under 2^32. Any CPU vectorises products of 32-bit halves."""
    count, half = np.uint64(np.uint32(n)), np.uint64(32)
    return np.int64((bits >> half) * count + (np.uint64(np.uint32(bits)) * count >> half) >> half)  # type: ignore[return-value]


@kernel
def normal(bits: np.uint64) -> float:
    """Standard normal, by Box and Muller's transform of the two halves of `bits`."""
    radius = (np.int64(bits >> np.uint64(32)) + 0.5) * 2.0**-32
    angle = np.int64(bits & np.uint64(0xFFFFFFFF)) * (2.0**-32 * 2 * math.pi)
    return math.sqrt(-2 * math.log(radius)) * math.cos(angle)
