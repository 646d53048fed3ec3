"""Functions and random draws for the machine.

The C library's exp, log and cos take one value at a time. These are series without branches, which the
compiler applies to many at once; they are good to a few parts in 10^16. A draw with impossible parameters is
NaN. Counts are drawn by inversion, so a larger mean never gives the same seal a smaller count.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from haulout.engine.compiled import step
from haulout.engine.draws import again, uniform
from sealstats.jit import kernel

inlined = kernel(_nrt=False, no_cfunc_wrapper=True, no_cpython_wrapper=True, cache=False, forceinline=True)

_LOG_2_HIGH, _LOG_2_LOW = 6.93147180369123816490e-01, 1.90821492927058770002e-10
_ROOT_HALF = 0x3FE6A09E667F3BCD  # its bits
MOST_EVENTS = 1e7  # of a binomial or Poisson draw, whose time grows with its SD


def _polynomial(coefficients: list[float]) -> Any:
    def generate(context: Any, builder: Any, _: Any, given: Any) -> Any:
        double = ir.DoubleType()
        kind = ir.FunctionType(double, [double] * 3)
        multiply_add = cgutils.get_or_insert_function(builder.module, kind, "llvm.fmuladd.f64")
        total = double(coefficients[-1])
        for coefficient in coefficients[-2::-1]:
            total = builder.call(multiply_add, [total, given[0], double(coefficient)])
        return total

    def typed(_: Any, x: Any) -> Any:
        return types.float64(types.float64), generate

    return intrinsic(typed)


_exp_series = _polynomial([1 / math.factorial(n) for n in range(14)])
_log_series = _polynomial([2 / (2 * n + 1) for n in range(11)])
_sine_series = _polynomial([(-1) ** n / math.factorial(2 * n + 1) for n in range(11)])


@inlined
def exp(x: float) -> float:
    held = x if x > -746.0 else -746.0
    held = held if held < 710.0 else 710.0
    twos = np.floor(held * (1 / math.log(2)) + 0.5)
    power = np.int64(np.int32(twos))
    half = power >> 1  # in two steps, so that each is an ordinary number
    one, other = np.int64(half + 1023 << 52), np.int64(power - half + 1023 << 52)
    value = _exp_series(held - twos * _LOG_2_HIGH - twos * _LOG_2_LOW)
    value = value * one.view(np.float64) * other.view(np.float64)
    return value if x == x else x


@inlined
def _ordinary_log(x: float, scaled: int) -> float:
    bits = np.float64(x).view(np.int64)
    twos = bits - _ROOT_HALF >> 52
    rest = np.int64(bits - (twos << 52)).view(np.float64)
    ratio, power = (rest - 1) / (rest + 1), np.float64(np.int32(twos - scaled))
    return power * _LOG_2_HIGH + (ratio * _log_series(ratio * ratio) + power * _LOG_2_LOW)


@inlined
def log(x: float) -> float:
    tiny = x < 1e-300
    value = _ordinary_log(x * 2.0**200 if tiny else x, 200 if tiny else 0)
    value = value if x < np.inf else x
    return value if x > 0 else -np.inf if x == 0 else np.nan


@inlined
def normal(bits: np.uint64) -> float:
    """What `draws.normal` gives."""
    radius = (np.int64(bits >> np.uint64(32)) + 0.5) * 2.0**-32
    angle = (abs(np.int64(bits & np.uint64(0xFFFFFFFF)) * 2.0**-32 - 0.5) - 0.25) * (2 * math.pi)
    return math.sqrt(-2 * _ordinary_log(radius, 0)) * angle * _sine_series(angle * angle)


@step
def binomial(luck: float, trials: float, chance: float) -> float:
    if not (0 <= chance <= 1 and 0 <= trials <= MOST_EVENTS and trials == np.floor(trials)):
        return np.nan
    if chance == 1 or chance == 0 or trials == 0:
        return trials * chance
    count = np.floor(max(trials * chance - 10 * math.sqrt(trials * chance * (1 - chance)) - 25, 0.0))
    logged, odds = (trials - count) * math.log1p(-chance), chance / (1 - chance)
    if count:  # fewer than this has no chance worth counting
        logged += count * math.log(chance) + math.lgamma(trials + 1) - math.lgamma(count + 1)
        logged -= math.lgamma(trials - count + 1)
    own = math.exp(logged)
    while luck >= own and count < trials and (own > 1e-18 or count < trials * chance):
        luck, own, count = luck - own, own * (odds * (trials - count) / (count + 1)), count + 1
    return count


@step
def poisson(luck: float, mean: float) -> float:
    if not 0 <= mean <= MOST_EVENTS:
        return np.nan
    count = np.floor(max(mean - 10 * math.sqrt(mean), 0.0))
    own = math.exp(count * math.log(mean) - math.lgamma(count + 1) - mean if count else -mean)
    while luck >= own and (own > 1e-18 or count < mean):
        luck, own, count = luck - own, own * (mean / (count + 1)), count + 1
    return count


@step
def log_gamma_draw(bits: np.uint64, shape: float) -> float:
    """The log of a gamma draw of scale 1, by Marsaglia and Tsang's (2000) method."""
    if not 0 < shape < np.inf:
        return np.nan
    boost = math.log(1 - uniform(bits)) / shape if shape < 1 else 0.0
    centre = shape + (shape < 1) - 1 / 3
    for attempt in range(1, 1000):  # nearly every one succeeds
        score, luck = normal(again(bits, 2 * attempt - 1)), 1 - uniform(again(bits, 2 * attempt))
        root = 1 + score / math.sqrt(9 * centre)
        cube = root * root * root
        if cube > 0 and math.log(luck) < score * score / 2 + centre * (1 - cube + math.log(cube)):
            return math.log(centre * cube) + boost
    return np.nan
