"""The functions of a scenario's formulas, and what each does to arrays.

A truth is 1 or 0. What is not a number stays so through comparisons and `ifelse`, as NA does in R, so that it
is reported and never taken for false. Only `and`, `or` and the unchosen side of `ifelse` can set it aside.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from sealstats.expressions import FUNCTIONS, Function

PARENTS = ("mother", "father")
# Each with the number of values that it takes.
DRAWS = {"bernoulli": 1, "uniform": 2, "normal": 2, "lognormal": 2, "exponential": 1}
DRAWS |= {"binomial": 2, "poisson": 1, "gamma": 2, "beta": 2}
GENETIC = {"copies": 2, "heterozygous": 1}
# Whose luck the draws inside these take, in place of each seal's own.
SHARING = {"by_colony": 1, "by_year": 2}


def _comparing(compare: Callable[..., Any]) -> Function:
    return Function(lambda a, b: np.where(np.isnan(a) | np.isnan(b), np.nan, compare(a, b)), 2, 2)


def _unless_unknown(value: float, *given: Any) -> Any:
    return np.where(np.isnan(given[0]) | np.isnan(given[-1]), np.nan, value)


def _both(a: Any, b: Any) -> Any:
    return np.where((a == 0) | (b == 0), 0.0, _unless_unknown(1.0, a, b))


def _either(a: Any, b: Any) -> Any:
    return np.where((abs(a) > 0) | (abs(b) > 0), 1.0, _unless_unknown(0.0, a, b))


def _choose(test: Any, yes: Any, no: Any) -> Any:
    return np.where(np.isnan(test), np.nan, np.where(test != 0, yes, no))


def _rewritten(*_: Any) -> Any:
    raise AssertionError("`vocabulary` rewrites this function before anything is worked out")


_ARITHMETIC = dict(FUNCTIONS) | {
    "ifelse": Function(_choose, 3, 3),
    "round": Function(np.rint),
    "sin": Function(np.sin),
    "cos": Function(np.cos),
}
_COUNTS = {"clip": 3} | DRAWS | dict.fromkeys(SHARING, 1) | GENETIC
_COUNTS |= {f"{parent}.{name}": count for parent in PARENTS for name, count in GENETIC.items()}

# What a user can call.
WRITTEN = _ARITHMETIC | {name: Function(_rewritten, count, count) for name, count in _COUNTS.items()}
# What is left once `vocabulary` has rewritten a formula, apart from the draws.
PLAIN = _ARITHMETIC | {
    "+": Function(np.add, 2, 2),
    "-": Function(np.subtract, 2, 2),
    "*": Function(np.multiply, 2, 2),
    "/": Function(np.divide, 2, 2),
    "%": Function(np.mod, 2, 2),
    "**": Function(lambda a, b: np.where(np.isnan(a) | np.isnan(b), np.nan, np.power(a, b)), 2, 2),
    "square": Function(np.square),
    "==": _comparing(np.equal),
    "!=": _comparing(np.not_equal),
    "<": _comparing(np.less),
    "<=": _comparing(np.less_equal),
    "and": Function(_both, 2, 2),
    "or": Function(_either, 2, 2),
}
