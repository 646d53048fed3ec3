"""Kernels that find each mother her candidate sires, and choose among them.

`studs` has a row for each mature male, those of colony c from `starts[c]` to `starts[c + 1]`, the dominant
first. A candidate or sire is such a row. Arrays have shape (candidate, mother), so that the inner loops run
along the mothers and are vectorised.
"""

import numpy as np

from haulout.engine.draws import again, below, draw, in_year, uniform
from haulout.engine.state.layout import BLOCK, COLONY, GENOTYPE, HALF, IDS, KEY, MAX_ID
from sealstats.jit import kernel


@kernel
def group_by_colony(narrow: np.ndarray, males: np.ndarray, rows: np.ndarray, starts: np.ndarray) -> bool:
    """Give the males at these places their `rows`, fill `starts`, and say whether every colony has one."""
    colony, ends = narrow[COLONY], np.zeros(starts.size - 1, np.uint32)
    for i in range(males.size):
        rows[i] = colony[males[i]]
    for c in rows:
        ends[c] += 1
    starts[0], everywhere = 0, True
    for c in range(ends.size):
        everywhere = everywhere and bool(ends[c])
        starts[c + 1], ends[c] = starts[c] + ends[c], starts[c]
    for i in range(rows.size):
        home = rows[i]
        row = ends[home]
        rows[i], ends[home] = row, row + 1
    return everywhere


@kernel
def gather_males(
    first: int, last: int, studs: np.ndarray, wide: np.ndarray, males: np.ndarray, rows: np.ndarray
) -> None:
    """Put each male's id and genotype side by side, so that a random sire takes one trip to memory."""
    for start in range(first, last, BLOCK):
        end = min(start + BLOCK, last)
        his, to = males[start:end], rows[start:end]
        for i in range(his.size):
            studs[to[i], 0] = wide[IDS, his[i]] & np.uint64(MAX_ID)
        for word in range(0, studs.shape[1] - 1, 2):
            one, other, column = wide[GENOTYPE + word], wide[GENOTYPE + word + 1], np.uint64(word + 1)
            for i in range(his.size):
                studs[to[i], column], studs[to[i], column + np.uint64(1)] = one[his[i]], other[his[i]]


@kernel
def _any_male(
    bits: np.uint64, start: int, local: int, total: int, dominant: int, share: float, outside: float
) -> int:
    """One male for a female whose colony has `local` males, from `start` on."""
    if outside > 0 and local < total and (local == 0 or uniform(again(bits, 1)) < outside):
        other = below(bits, total - local)
        return other + local * (other >= start)
    if 0 < dominant < local:
        if uniform(again(bits, 2)) < share:
            return start + below(bits, dominant)
        return start + dominant + below(bits, local - dominant)
    return start + below(bits, local)


@kernel
def draw_candidates(
    first: int,
    last: int,
    candidates: np.ndarray,
    wide: np.ndarray,
    narrow: np.ndarray,
    mothers: np.ndarray,
    starts: np.ndarray,
    process: np.uint64,
    year: int,
    dominant: int,
    share: float,
    outside: float,
) -> None:
    """Draw males with replacement. Under random mating there is one candidate, who is the sire."""
    stream = in_year(process, year)
    own, start, local = np.empty(BLOCK, np.uint64), np.empty(BLOCK, np.int64), np.empty(BLOCK, np.int64)
    for begin in range(first, last, BLOCK):
        block = mothers[begin : min(begin + BLOCK, last)]
        for i in range(block.size):
            c = np.uint16(narrow[COLONY, block[i]])
            own[i], start[i], local[i] = wide[KEY, block[i]], starts[c], starts[c + 1] - starts[c]
        for i in range(block.size):
            own[i] = draw(stream, own[i])
        for j in range(candidates.shape[0]):
            drawn = candidates[j, begin : begin + block.size]
            if dominant or outside:
                for i in range(drawn.size):
                    drawn[i] = _any_male(
                        again(own[i], j + 1), start[i], local[i], starts[-1], dominant, share, outside
                    )
            else:
                for i in range(drawn.size):
                    drawn[i] = start[i] + below(again(own[i], j + 1), local[i])


@kernel
def choose(
    wide: np.ndarray,
    mothers: np.ndarray,
    candidates: np.ndarray,
    relatedness: np.ndarray,
    against_self: bool,
    process: np.uint64,
    year: int,
    fewest: int,
    offset: float,
    from_minimum: bool,
) -> np.ndarray:
    """Each mother's sire: one of her first few candidates, taken with chance proportional to 1/D.

    Unless she compares them with herself, a mother with no last sire takes the first.
    """
    stream, most, size = in_year(process, year), candidates.shape[0], mothers.size
    own, counts, passed = np.empty(size, np.uint64), np.empty(size, np.int64), np.zeros(size, np.int64)
    least, running = np.zeros(size), np.zeros((most + 1, size))
    for i in range(size):
        own[i], counts[i] = (
            wide[KEY, mothers[i]],
            against_self | (wide[IDS, mothers[i]] >> np.uint64(HALF) != 0),
        )
    for i in range(size):
        own[i] = draw(stream, own[i])
        counts[i] = max(counts[i] * (fewest + below(own[i], most - fewest + 1)), 1)
    for j in range(most if from_minimum else 0):
        row = relatedness[j]
        for i in range(size):
            least[i] = row[i] if (j == 0) | ((j < counts[i]) & (row[i] < least[i])) else least[i]
    floor = 1e-12 if from_minimum else 0.01
    for j in range(most):
        row, before, after = relatedness[j], running[j], running[j + 1]
        for i in range(size):
            weight = 1 / max(row[i] - least[i] + offset, floor)
            after[i] = before[i] + (weight if j < counts[i] else 0.0)
    target = running[most]
    for i in range(size):
        target[i] *= uniform(again(own[i], most + 1))
    for j in range(1, most):
        row = running[j]
        for i in range(size):
            passed[i] += (row[i] <= target[i]) & (j < counts[i])
    sires = np.empty(size, np.uint32)
    for i in range(size):
        sires[i] = candidates[np.uint64(passed[i]), i]
    return sires
