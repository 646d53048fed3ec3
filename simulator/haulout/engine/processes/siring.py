"""Weighting the males among whom a female finds her candidates, by Walker's (1977) method of aliases.

Each candidate is first drawn as if all males were alike. He is then kept with a chance that depends on his
weight, or else replaced by his *alias*, a heavier male of his own group. A group is the males of one home or,
where some are dominant, those and the rest. So the shares of dominant and outside sires stay as they were.
"""

from typing import NamedTuple

import numpy as np

from haulout.engine.compiled import BLOCK, loop, scratch
from haulout.engine.draws import again, draw, uniform
from haulout.engine.processes.suitors import Courtship
from haulout.engine.state.layout import KEY
from haulout.engine.state.world import World


class Aliases(NamedTuple):
    """By row of `studs`."""

    kept: np.ndarray
    alias: np.ndarray


def weigh_candidates(
    world: World, courtship: Courtship, weights: np.ndarray, rows: np.ndarray, starts: np.ndarray
) -> None:
    """`weights` and `rows` are those of the males in the line-up."""
    aliases = Aliases(np.empty(rows.size), world.team.places("aliases", rows.size))
    waiting = world.team.places("unpaired", rows.size)
    _pair_off(weights, rows, starts, world.scenario.mating.dominant_males, aliases, waiting)
    own = courtship._replace(streams=world.streams.yearly("siring", world.year))
    world.team.run(_replace, world.seals.spans_of(own.mothers), world.seals.blocks.wide, own, aliases)


@loop
def _pair_off(
    weights: np.ndarray,
    rows: np.ndarray,
    starts: np.ndarray,
    dominant: int,
    aliases: Aliases,
    waiting: np.ndarray,
) -> None:
    kept, alias = aliases
    for i in range(rows.size):
        kept[rows[i]] = weights[i]
    for group in range(2 * starts.size - 2):
        home, lower = group >> 1, group & 1
        between = min(starts[home] + dominant, starts[home + 1])
        first, last = (between, starts[home + 1]) if lower else (starts[home], between)
        own, theirs, total = kept[first:last], alias[first:last], 0.0
        for i in range(own.size):
            total += own[i]
        # The light wait at the front and the heavy at the back.
        light, heavy, mean = 0, own.size, total / max(own.size, 1)
        for i in range(own.size):
            own[i], theirs[i] = own[i] / mean, first + i
            waiting[np.uint64(light)] = waiting[np.uint64(heavy - 1)] = i
            light, heavy = light + (own[i] < 1), heavy - (own[i] >= 1)
        # A heavy male who has given away too much is next to the light ones, and so joins them.
        for turn in range(own.size):
            if turn >= heavy or heavy == own.size:
                break
            one, other = waiting[turn], waiting[np.uint64(heavy)]
            theirs[one] = first + other
            own[other] = left = own[other] - (1 - own[one])
            heavy += left < 1


@loop
def _replace(spans: np.ndarray, wide: np.ndarray, courtship: Courtship, aliases: Aliases) -> None:
    (mothers, streams, candidates), (kept, alias) = courtship, aliases
    keys, limits, others = scratch(np.uint64), scratch(np.float64), scratch(np.uint32)
    for span in spans:
        stream = streams[span.replicate]
        for start in range(span.first, span.last, BLOCK):
            hers = mothers[start : min(start + BLOCK, span.last)]
            for i in range(hers.size):  # the scattered reads are apart, so that the rest is vectorised
                keys[i] = wide[KEY, hers[i]]
            for j in range(len(candidates)):
                drawn, own = candidates[j, start : start + hers.size], again(stream, j + 1)
                for i in range(hers.size):
                    limits[i], others[i] = kept[drawn[i]], alias[drawn[i]]
                for i in range(hers.size):
                    row, other = drawn[i], others[i]
                    drawn[i] = row if uniform(draw(own, keys[i])) < limits[i] else other
