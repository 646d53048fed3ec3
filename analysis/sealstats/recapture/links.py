"""From linear predictors to chances, and derivatives back again.

All of a model's chances lie in one vector, with the moves at its end in rows of S. Staying is always the
remainder. With the multinomial link it is the reference class (as in MARK); otherwise each move has a logit
of its own (as in M-SURGE), and nothing but a penalty stops the moves from adding to more than 1.
"""

import math
from typing import NamedTuple

import numpy as np

from sealstats.jit import kernel
from sealstats.recapture.data import Floats, Integers

_MOST_MOVES = 1 - 1e-9
_PENALTY = 1e4
_FARTHEST = 33.0  # beyond this logit, 1 less the chance would be rounded to 0


class Links(NamedTuple):
    """`index` gives each chance's row of the `design`, or -1 for one that is `fixed`. Those before the moves
    are raised to `powers`, which makes yearly survival that of a whole interval."""

    design: Floats
    index: Integers  # type: ignore[assignment]
    fixed: Floats
    powers: Floats
    sites: int
    multinomial: bool


@kernel
def _odds(design: Floats, parameters: Floats) -> Floats:
    odds = np.empty(len(design))
    for row in range(len(design)):
        logit = 0.0
        for column in range(design.shape[1]):
            logit += design[row, column] * parameters[column]
        odds[row] = math.exp(min(max(logit, -_FARTHEST), _FARTHEST))
    return odds


@kernel
def fill_chances(links: Links, parameters: Floats, chances: Floats) -> float:
    """Returns the penalty."""
    design, index, fixed, powers, sites, multinomial = links
    odds, penalty = _odds(design, parameters), 0.0
    for cell in range(len(powers)):
        chance = fixed[cell] if index[cell] < 0 else odds[index[cell]] / (1 + odds[index[cell]])
        chances[cell] = chance if powers[cell] == 1 else chance ** powers[cell]
    for row in range((len(index) - len(powers)) // sites):
        first = len(powers) + row * sites
        room, moves = 1.0, 0.0
        for cell in range(first, first + sites):
            if index[cell] < 0:
                chances[cell] = fixed[cell]
                room -= fixed[cell]
            else:
                chances[cell] = odds[index[cell]] / (1.0 if multinomial else 1 + odds[index[cell]])
                moves += chances[cell]
        room, scale = max(room, 0.0), 1.0
        stays = room - moves
        if multinomial:
            scale = stays = room / (1 + moves)
        elif moves > room * _MOST_MOVES:
            scale, stays = room * _MOST_MOVES / moves, room * (1 - _MOST_MOVES)
            penalty += _PENALTY * (moves - room * _MOST_MOVES) ** 2
        for cell in range(first, first + sites):
            if index[cell] >= 0:
                chances[cell] *= scale
        chances[first + row % sites] = stays
    return penalty


@kernel
def chain_slopes(links: Links, parameters: Floats, chances: Floats, slopes: Floats) -> Floats:
    """From `slopes` by the chances to the gradient by the parameters, less that of the penalty."""
    design, index, fixed, powers, sites, multinomial = links
    odds, by_logit = _odds(design, parameters), np.zeros(len(design))
    for cell in range(len(powers)):
        if index[cell] >= 0:
            by_logit[index[cell]] += slopes[cell] * powers[cell] * chances[cell] / (1 + odds[index[cell]])
    for row in range((len(index) - len(powers)) // sites):
        first = len(powers) + row * sites
        stay = slopes[first + row % sites]
        room, moves, mean = 1.0, 0.0, 0.0
        for cell in range(first, first + sites):
            room -= fixed[cell]
            if index[cell] >= 0:
                moves += odds[index[cell]] / (1 + odds[index[cell]])
                mean += (slopes[cell] - stay) * chances[cell]
        room = max(room, 1e-300)
        for cell in range(first, first + sites):
            at, slope = index[cell], slopes[cell] - stay
            if at >= 0 and multinomial:
                by_logit[at] += (slope - mean / room) * chances[cell]
            elif at >= 0:
                if moves > room * _MOST_MOVES:
                    slope = (slope * room - mean) / moves - 2 * _PENALTY * (moves - room * _MOST_MOVES)
                by_logit[at] += slope * odds[at] / (1 + odds[at]) ** 2
    gradient = np.zeros(design.shape[1])
    for row in range(len(design)):
        for column in range(len(gradient)):
            gradient[column] += by_logit[row] * design[row, column]
    return gradient
