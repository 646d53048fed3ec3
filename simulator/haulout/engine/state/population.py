"""The living seals of some replicates: one array for each attribute. `layout` shows how they lie.

A dead seal's place is filled from the end of her replicate, so order means nothing; ids are permanent.
"""

from typing import NamedTuple

import numpy as np

from haulout.engine.compiled import loop
from haulout.engine.state.layout import (
    AGE,
    BRED,
    COLONY,
    GENOTYPE,
    HALF,
    IDS,
    KEY,
    NATAL,
    PARENTS,
    SEX,
    Seals,
    lengths,
    places_in,
    spans_between,
    zeros,
)
from haulout.scenario.view import Columns, View
from sealstats.memory import check_memory

_HALVES = {"id": (IDS, 0), "mother": (PARENTS, 0), "father": (PARENTS, 1), "last_sire": (IDS, 1)}
_NARROW = {"age": AGE, "sex": SEX, "colony": COLONY, "natal": NATAL, "bred": BRED}
MOST_BYTES_TOGETHER = 400_000_000


class Array(NamedTuple):
    """An attribute that a process needs: int16, float64 or uint64. Only packed genotypes have `rows`."""

    kind: type
    rows: int | None = None


class Crowded(Exception):  # noqa: N818 - it is no error
    """The replicates have grown too large to be stepped together."""


class Population:
    """`population["age"]` is a live array, indexed by place, and valid until seals are born.

    Between one replicate's seals and the next's it has spare places, whose values are harmless and mean
    nothing. With a single replicate it is just the living. `living` are their spans.
    """

    def __init__(self, replicates: int, words: int, *, only_run: bool = False) -> None:
        self.replicates, self.words, self.stride, self._only_run = replicates, words, 0, only_run
        self.blocks = Seals(np.zeros((GENOTYPE + 2 * words, 0), np.uint64), np.zeros((BRED + 1, 0), np.int16))
        self.living = spans_between(*np.zeros((2, replicates), np.int64))
        self.next_id = np.ones(replicates, np.int64)
        self.version = 0  # changes whenever seals come, go or change places
        self._arrays = {"key": (KEY, Array(np.uint64)), "genotype": (GENOTYPE, Array(np.uint64, 2 * words))}
        self._arrays |= {name: (row, Array(np.int16)) for name, row in _NARROW.items()}

    def __contains__(self, name: str) -> bool:
        return name in self._arrays or name in _HALVES

    def __getitem__(self, name: str) -> np.ndarray:
        (wide, narrow), end = self.blocks, self.end
        if name in _HALVES:
            row, half = _HALVES[name]
            return wide[row, :end].view(np.uint32)[half::2]
        row, (kind, rows) = self._arrays[name]
        if kind is np.int16:
            return narrow[row, :end]
        return wide[row, :end].view(kind) if rows is None else wide[row : row + rows, :end]

    def declare(self, name: str, array: Array) -> None:
        """Give every seal, now and to come, another attribute. It moves with her, and is not yet filled."""
        if name not in self:
            which = "narrow" if array.kind is np.int16 else "wide"
            block = getattr(self.blocks, which)
            self._arrays[name] = len(block), array
            rows = np.zeros((1 if array.rows is None else array.rows, block.shape[1]), block.dtype)
            self.blocks = self.blocks._replace(**{which: np.concatenate([block, rows])})

    def row(self, name: str) -> int:
        """Where a kernel finds an attribute in its block; 0 if no process has declared it."""
        return self._arrays[name][0] if name in self._arrays else 0

    def names(self) -> list[str]:
        """The attributes that are one number for each seal."""
        return [*_HALVES, *(name for name, (_, array) in self._arrays.items() if array.rows is None)]

    def columns(self, places: np.ndarray | slice) -> Columns:
        """A copy of those attributes, as they are stored. Fidelity is 1 until something varies it."""
        columns = {name: np.array(self[name][places]) for name in self.names()}
        return columns | {"fidelity": columns.get("fidelity", np.ones(columns["id"].size))}

    @property
    def end(self) -> int:
        return self.living.item(-1)[2]

    @property
    def sizes(self) -> np.ndarray:
        return lengths(self.living)

    @property
    def places(self) -> np.ndarray:
        """Those of all the living."""
        return places_in(self.living)

    def take(self, name: str, places: np.ndarray) -> np.ndarray:
        """A copy of the packed genotypes at these places."""
        row, array = self._arrays[name]
        taken = np.empty((array.rows or 0, places.size), np.uint64)
        _take(self.blocks.wide[row:], places, taken)
        return taken

    def of(self, replicate: int) -> slice:
        """The places of one replicate's living seals."""
        return slice(*self.living.item(replicate)[1:])

    def replicate(self, places: np.ndarray) -> np.ndarray:
        return places // max(self.stride, 1)

    def spread(self, values: np.ndarray) -> np.ndarray:
        """By place, from a value for each replicate or one for all."""
        return values if values.size == 1 else values.repeat(self.stride)[: self.end]

    def identities(self, places: np.ndarray, name: str = "id") -> np.ndarray:
        """Ids with their replicate in the high half, so that they are unique in the batch."""
        return self.replicate(places).astype(np.int64) << HALF | self[name][places]

    def spans_of(self, places: np.ndarray) -> np.ndarray:
        """Each replicate's entries in a list of places that is in order of replicate."""
        spans = np.empty(self.replicates, self.living.dtype)
        _find_spans(places, self.stride, spans)
        return spans

    def reach(self, arrivals: np.ndarray) -> tuple[int, int]:
        """The most seals and ids of any replicate, once each has gained the length of its span."""
        return _reach(arrivals, self.living, self.next_id)

    def extend(self, arrivals: np.ndarray) -> np.ndarray:
        """Add that many seals, and give their spans. The caller makes room first, and then fills them."""
        new = np.empty_like(self.living)
        _extend(arrivals, self.living, self.next_id, new)
        self.version += 1
        return new

    def make_room(self, size: int, year: int) -> bool:
        """See that this many seals fit in each replicate, and say whether that changed any places."""
        if size <= self.stride:
            return False
        sizes = self.sizes
        needed = self.replicates * size * (8 * len(self.blocks.wide) + 2 * len(self.blocks.narrow))
        check_room(needed, f"In {year} the {size:,} seals", self.replicates)
        # Most populations stay near their first size, and one that does not may have far to go.
        room = size + size // 4 if not self.stride else 3 * size if size < 100_000 else 2 * size
        # An odd multiple of 32 keeps the rows and the replicates out of each other's cache sets.
        stride, used = 32 * ((room + 31) // 32 | 1), sizes.max()
        grown = []
        for old in self.blocks:
            new = zeros((len(old), self.replicates, stride), old.dtype, once=self._only_run)
            new[:, :, :used] = old.reshape(len(old), self.replicates, self.stride)[:, :, :used]
            grown.append(new.reshape(len(old), -1))
        first = stride * np.arange(self.replicates)
        self.blocks, self.stride, self.living = Seals(*grown), stride, spans_between(first, first + sizes)
        self.version += 1
        return self.replicates > 1

    def view(self, replicate: int, year: int) -> View:
        places = self.of(replicate)
        ids, key, age, sex, colony, natal, bred = (self[name][places] for name in View._fields[1:-1])
        return View(year, ids.astype(np.int64), key, age, sex.astype(np.uint8), colony, natal, bred != 0)


@loop
def _take(rows: np.ndarray, places: np.ndarray, taken: np.ndarray) -> None:
    for row in range(len(taken)):
        words, copy = rows[row], taken[row]
        for i in range(places.size):
            copy[i] = words[places[i]]


@loop
def _find_spans(places: np.ndarray, stride: int, spans: np.ndarray) -> None:
    low = 0
    for replicate in range(spans.size):
        span, high = spans[replicate], places.size
        span.replicate, span.first = replicate, low
        while low < high:
            middle = (low + high) >> 1
            before = places[middle] < (replicate + 1) * stride
            low, high = middle + 1 if before else low, high if before else middle
        span.last = low


@loop
def _reach(arrivals: np.ndarray, living: np.ndarray, next_id: np.ndarray) -> tuple[int, int]:
    seals = ids = 0
    for span in arrivals:
        own, count = living[span.replicate], span.last - span.first
        seals, ids = max(seals, own.last - own.first + count), max(ids, next_id[span.replicate] + count)
    return seals, ids


@loop
def _extend(arrivals: np.ndarray, living: np.ndarray, next_id: np.ndarray, new: np.ndarray) -> None:
    for span in arrivals:
        own, added, count = living[span.replicate], new[span.replicate], span.last - span.first
        added.replicate, added.first, added.last = span.replicate, own.last, own.last + count
        own.last += count
        next_id[span.replicate] += count


def check_room(needed: int, what: str, replicates: int) -> None:
    if replicates > 1 and needed > MOST_BYTES_TOGETHER:
        raise Crowded
    check_memory(needed, what)
