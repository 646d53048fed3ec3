"""Kernels that find each mother her candidate sires, and choose among them.

A *home* is a colony in one replicate: replicate * colonies + colony. `studs` has a row for each mature male,
those of home h from `starts[h]` to `starts[h + 1]`, the dominant first. A candidate or sire is such a row.
Arrays have shape (candidate, mother), so that the inner loops run along the mothers and are vectorised.
"""

from typing import Any, NamedTuple

import numpy as np

from haulout.engine.compiled import BLOCK, loop, scratch, step
from haulout.engine.draws import again, below, draw, uniform
from haulout.engine.state.layout import COLONY, GENOTYPE, IDS, KEY, MAX_ID, Seals

# A replicate's mating system, as in `[mating]`.
SYSTEM = np.dtype([("dominant_males", np.int64), ("dominant_share", float), ("outside_sires", float)])


class Courtship(NamedTuple):
    """The mothers' places, each replicate's stream, and the candidates that they meet."""

    mothers: np.ndarray
    streams: np.ndarray
    candidates: np.ndarray


class Choice(NamedTuple):
    """The rule of choice, as in `[mating]`. `offsets` has each replicate's."""

    fewest: int
    offsets: np.ndarray
    from_minimum: bool


@loop
def find_homes(
    spans: np.ndarray, narrow: np.ndarray, places: np.ndarray, colonies: int, homes: np.ndarray
) -> None:
    colony = narrow[COLONY]
    for span in spans:
        theirs, found = places[span.first : span.last], homes[span.first : span.last]
        for i in range(theirs.size):
            found[i] = span.replicate * colonies + colony[theirs[i]]


@loop
def group_by_home(rows: np.ndarray, starts: np.ndarray) -> bool:
    """Turn each male's home into his row, fill `starts`, and say whether every home has a male."""
    for home in range(starts.size):
        starts[home] = 0
    ends = starts[1:]
    for home in rows:
        ends[home] += 1
    total, everywhere = 0, True
    for home in range(ends.size):
        everywhere &= ends[home] > 0
        ends[home], total = total, total + ends[home]
    for i in range(rows.size):
        home = rows[i]
        row = ends[home]
        rows[i], ends[home] = row, row + 1
    return everywhere


@loop
def gather_males(
    spans: np.ndarray, studs: np.ndarray, wide: np.ndarray, males: np.ndarray, rows: np.ndarray
) -> None:
    """Put each male's id and genotype side by side, so that a random sire takes one trip to memory."""
    for span in spans:
        for start in range(span.first, span.last, BLOCK):
            end = min(start + BLOCK, span.last)
            his, to = males[start:end], rows[start:end]
            for i in range(his.size):
                studs[to[i], 0] = wide[IDS, his[i]] & np.uint64(MAX_ID)
            for word in range(0, studs.shape[1] - 1, 2):
                one, other, column = wide[GENOTYPE + word], wide[GENOTYPE + word + 1], np.uint64(word + 1)
                for i in range(his.size):
                    studs[to[i], column], studs[to[i], column + np.uint64(1)] = one[his[i]], other[his[i]]


@step
def _any_male(bits: np.uint64, start: int, local: int, starts: np.ndarray, system: Any) -> int:
    """One male for a female whose colony has `local` males, from `start` on; `starts` are her replicate's."""
    total, dominant = starts[-1] - starts[0], system.dominant_males
    if system.outside_sires > 0 and local < total:  # noqa: SIM102
        if local == 0 or uniform(again(bits, 1)) < system.outside_sires:
            other = starts[0] + below(bits, total - local)
            return other + local * (other >= start)
    if 0 < dominant < local:
        among = uniform(again(bits, 2)) < system.dominant_share
        return start + (0 if among else dominant) + below(bits, dominant if among else local - dominant)
    return start + below(bits, local)


@loop
def draw_candidates(
    spans: np.ndarray, seals: Seals, courtship: Courtship, starts: np.ndarray, systems: np.ndarray
) -> None:
    """Draw males with replacement. Under random mating there is one candidate, who is the sire."""
    mothers, streams, candidates = courtship
    own, start, local = scratch(np.uint64), scratch(np.int64), scratch(np.int64)
    keys, colony, colonies = seals.wide[KEY], seals.narrow[COLONY], (starts.size - 1) // streams.size
    for span in spans:
        stream, homes = streams[span.replicate], starts[span.replicate * colonies :][: colonies + 1]
        system = systems[span.replicate]
        for begin in range(span.first, span.last, BLOCK):
            block = mothers[begin : min(begin + BLOCK, span.last)]
            for i in range(block.size):
                c = np.uint16(colony[block[i]])
                own[i], start[i], local[i] = keys[block[i]], homes[c], homes[c + np.uint16(1)] - homes[c]
            for i in range(block.size):
                own[i] = draw(stream, own[i])
            for j in range(len(candidates)):
                drawn = candidates[j, begin : begin + block.size]
                if system.dominant_males or system.outside_sires:
                    for i in range(drawn.size):
                        drawn[i] = _any_male(again(own[i], j + 1), start[i], local[i], homes, system)
                else:
                    for i in range(drawn.size):
                        drawn[i] = start[i] + below(again(own[i], j + 1), local[i])


@loop
def choose(
    spans: np.ndarray,
    wide: np.ndarray,
    courtship: Courtship,
    relatedness: np.ndarray,
    choosy: np.ndarray,
    choice: Choice,
) -> None:
    """Make each mother's sire her first candidate: one of her first few, with chance proportional to 1/D.

    A mother who is not `choosy` takes the first. `relatedness` is overwritten.
    """
    (mothers, streams, candidates), most = courtship, len(relatedness)
    own, counts, passed = scratch(np.uint64), scratch(np.int64), scratch(np.int64)
    least, total, floor = scratch(np.float64), scratch(np.float64), 1e-12 if choice.from_minimum else 0.01
    for span in spans:
        stream, offset = streams[span.replicate], choice.offsets[span.replicate]
        for begin in range(span.first, span.last, BLOCK):
            end = min(begin + BLOCK, span.last)
            block, compares, size = mothers[begin:end], choosy[begin:end], end - begin
            for i in range(size):
                own[i] = wide[KEY, block[i]]
            for i in range(size):
                own[i] = draw(stream, own[i])
                count = choice.fewest + below(own[i], most - choice.fewest + 1)
                counts[i], least[i], total[i], passed[i] = count if compares[i] else 1, 0.0, 0.0, 0
            for j in range(most if choice.from_minimum else 0):
                row = relatedness[j, begin:end]
                for i in range(size):
                    least[i] = row[i] if (j == 0) | ((j < counts[i]) & (row[i] < least[i])) else least[i]
            for j in range(most):
                row = relatedness[j, begin:end]
                for i in range(size):
                    weight = 1 / max(row[i] - least[i] + offset, floor)
                    row[i] = total[i] = total[i] + (weight if j < counts[i] else 0.0)
            for i in range(size):
                total[i] *= uniform(again(own[i], most + 1))
            for j in range(1, most):
                row = relatedness[j - 1, begin:end]
                for i in range(size):
                    passed[i] += (row[i] <= total[i]) & (j < counts[i])
            sires = candidates[0, begin:end]
            for i in range(size):
                sires[i] = candidates[np.uint64(passed[i]), np.uint64(begin + i)]
