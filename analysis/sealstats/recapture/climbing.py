"""Finding a minimum by the BFGS method.

`advance` takes the value at one point and moves to the next, so that Python and compiled loops can both drive
it. A wide search climbs dozens of times, and a library's overheads would be most of its cost. What a climb
has learnt of the curvature can be handed to the next, which saves most steps when the data change a little.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sealstats.jit import kernel
from sealstats.recapture.data import Floats

Objective = Callable[[Floats], tuple[float, Floats]]

TOLERANCE = 1e-5  # of the gradient
_LONGEST = 2.0  # a longer step can land on a plateau, where a rate is all but 0 or 1
_MOST_STEPS, _MOST_TRIES = 3000, 20
_BASE, _SLOPE, _DIRECTION, _CHANGE = range(4)
_VALUE, _LENGTH, _TRIES, _STEPS, _SHRUNK, _STALLS = range(6)


class Peak(NamedTuple):
    """`value` is minus the log-likelihood, and `inverse` an estimate of its inverse curvature."""

    value: float
    point: Floats
    converged: bool
    inverse: Floats


class Climb(NamedTuple):
    """The state of a search. `inverse` is all 0 until something is known of it."""

    point: Floats
    inverse: Floats
    vectors: Floats
    numbers: Floats
    tolerance: float

    def peak(self) -> Peak:
        value = float(self.numbers[_VALUE])
        level = np.abs(self.vectors[_SLOPE]).max(initial=0) < self.tolerance + 1e-2 + 1e-5 * abs(value)
        return Peak(value, self.vectors[_BASE], bool(level), self.inverse)


def begin(start: Floats, inverse: Floats | None = None, tolerance: float = TOLERANCE) -> Climb:
    size = len(start)
    known = np.zeros((size, size)) if inverse is None else inverse.copy()
    return Climb(np.array(start, dtype=float), known, np.zeros((4, size)), np.zeros(6), tolerance)


def minimise(objective: Objective, climb: Climb) -> Peak:
    while advance(climb, *objective(climb.point)):
        pass
    return climb.peak()


@kernel
def _dot(one: Floats, other: Floats) -> float:
    total = 0.0
    for i in range(len(one)):
        total += one[i] * other[i]
    return total


@kernel
def advance(climb: Climb, value: float, gradient: Floats) -> bool:
    """Given the value and gradient at the climb's point, move it. False when there is no more to gain."""
    point, inverse, vectors, numbers, tolerance = climb
    base, slope, direction = vectors[_BASE], vectors[_SLOPE], vectors[_DIRECTION]
    size, length, accepted = len(point), numbers[_LENGTH], True
    if numbers[_STEPS] > 0:
        numbers[_TRIES] += 1
        promised, rise = length * _dot(slope, direction), value - numbers[_VALUE]
        if not rise <= 1e-4 * promised + 1e-14 * abs(value) or math.isnan(_dot(gradient, gradient)):
            if numbers[_TRIES] > _MOST_TRIES:
                return False
            best = promised / (2 * (promised - rise))  # of the parabola through what is known
            length *= min(best, 0.5) if best > 0.1 else 0.1
            numbers[_SHRUNK], accepted = 1, False
        elif (
            length * _dot(gradient, direction) < 0.9 * promised
            and not numbers[_SHRUNK]
            and numbers[_TRIES] < _MOST_TRIES
            and 3 * length * math.sqrt(_dot(direction, direction)) < _LONGEST
        ):
            length, accepted = 3 * length, False
        else:
            numbers[_STALLS] = numbers[_STALLS] + 1 if -rise < 1e-13 * abs(value) + 0.1 * tolerance**2 else 0
            _learn(inverse, vectors, length, gradient)
    if accepted:
        steepest = 0.0
        for i in range(size):
            base[i], slope[i], steepest = point[i], gradient[i], max(steepest, abs(gradient[i]))
        numbers[_VALUE], numbers[_TRIES], numbers[_SHRUNK] = value, 0, 0
        numbers[_STEPS] += 1
        if not steepest > tolerance or numbers[_STALLS] > 2 or numbers[_STEPS] > _MOST_STEPS:
            return False
        for i in range(size):
            direction[i] = -_dot(inverse[i], slope)
        if not _dot(direction, slope) < 0:
            for i in range(size):
                direction[i] = -0.25 * slope[i] / steepest
                for j in range(size):
                    inverse[i, j] = 0.0
        length = min(1.0, _LONGEST / math.sqrt(_dot(direction, direction)))
    numbers[_LENGTH] = length
    for i in range(size):
        point[i] = base[i] + length * direction[i]
    return True


@kernel
def _learn(inverse: Floats, vectors: Floats, length: float, gradient: Floats) -> None:
    """Update the inverse curvature by the step just taken. The old slope is overwritten."""
    step, change, turned = vectors[_DIRECTION], vectors[_CHANGE], vectors[_SLOPE]
    size = len(step)
    for i in range(size):
        step[i], change[i] = length * step[i], gradient[i] - turned[i]
    along = _dot(step, change)
    if not along > 1e-10 * math.sqrt(_dot(step, step) * _dot(change, change)):
        return
    if inverse[0, 0] == 0:
        for i in range(size):
            inverse[i, i] = _dot(step, step) / along
    for i in range(size):
        turned[i] = _dot(inverse[i], change)
    outer = (1 + _dot(change, turned) / along) / along
    for i in range(size):
        first, second = outer * step[i] - turned[i] / along, step[i] / along
        for j in range(size):
            inverse[i, j] += first * step[j] - second * turned[j]
