"""How the seals lie in memory, and the few named things that kernels take.

Each attribute is a row of one of two blocks, and a seal is a column, her *place*. Every replicate has a
stretch of places to itself, with its living seals at the front. So a replicate is laid out the same alone
and in any company, and its results are the same too.

A kernel works through *spans*, each a run of one replicate's places, or of entries in a list of places. One
call serves hundreds of small replicates, and threads share a large one by cutting its span.

A *table* has shape (replicate, colony, sex, age). Its last age stands for all older ones, and with a single
replicate it stands for them all.
"""

import math
import mmap
import sys
from typing import NamedTuple

import numpy as np

# The rows of `wide`. IDS holds a seal's own id in its low half and her last sire's in its high half, and
# PARENTS the mother's and the father's; an id of 0 is nobody. From GENOTYPE, each word of the genome has two
# rows: the mother's copy, then the father's. The arrays that processes declare follow.
KEY, IDS, PARENTS, GENOTYPE = range(4)
# The rows of `narrow`.
AGE, SEX, COLONY, NATAL, BRED = range(5)

HALF = 32
MAX_ID = 2**HALF - 1  # also the mask of a low half
MAX_AGE = 32_000
_HUGE_PAGE, _MOST_ON_SMALL_PAGES = 2**21, 2**26  # bytes

# `replicate` is a position in the batch, from 0, and `last` is one past the end.
SPAN = np.dtype([("replicate", np.int64), ("first", np.int64), ("last", np.int64)])


class Seals(NamedTuple):
    wide: np.ndarray  # 64-bit words
    narrow: np.ndarray  # 16-bit integers


def zeros(shape: tuple[int, ...], kind: type | np.dtype, *, once: bool = False) -> np.ndarray:
    """A large array lies on whole huge pages, which are quicker when batch after batch uses them again.

    In a virtual machine the first use of them can take a third of a short run. So an array that is
    needed only `once` keeps to small pages, unless it is very large.
    """
    size = math.prod(shape) * np.dtype(kind).itemsize
    if size < _HUGE_PAGE // 2:
        return np.zeros(shape, kind)
    if once and size < _MOST_ON_SMALL_PAGES and sys.platform == "linux":
        return np.frombuffer(mmap.mmap(-1, size, access=mmap.ACCESS_COPY), kind).reshape(shape)
    room = np.zeros(size + -size % _HUGE_PAGE + _HUGE_PAGE, np.uint8)  # numpy asks for them at this size
    start = -room.ctypes.data % _HUGE_PAGE
    return room[start : start + size].view(kind).reshape(shape)


def spans_between(first: np.ndarray | int, last: np.ndarray) -> np.ndarray:
    """One span for each replicate."""
    spans = np.empty((len(last), 3), np.int64)
    spans[:, 0], spans[:, 1], spans[:, 2] = np.arange(len(last)), first, last
    return spans.view(SPAN).ravel()


def one_span(size: int) -> np.ndarray:
    """Over a whole list, for a kernel that takes no notice of replicates."""
    return np.array((0, 0, size), np.int64).view(SPAN)


def lengths(spans: np.ndarray) -> np.ndarray:
    return spans["last"] - spans["first"]


def places_in(spans: np.ndarray) -> np.ndarray:
    sizes = lengths(spans)
    ends = sizes.cumsum()
    return (np.arange(ends[-1]) + (spans["last"] - ends).repeat(sizes)).astype(np.uint32)
