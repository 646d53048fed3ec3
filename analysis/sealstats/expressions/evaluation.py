"""Working out a syntax tree on numbers or arrays.

Arithmetic is in floating point, so that a huge power is infinite rather than slow, and a division by 0 is
not an exception: the caller checks the result. Truth counts as 1 and falsehood as 0. Text can be compared.
"""

import functools
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sealstats.expressions.tree import (
    BRACES,
    COMPARISONS,
    Binary,
    Call,
    ExpressionError,
    Name,
    Node,
    Number,
    Text,
    Unary,
    show,
)


class Function(NamedTuple):
    """What a function does, and the least and most values that it takes."""

    apply: Callable[..., Any]
    least: int = 1
    most: int = 1


FUNCTIONS: Mapping[str, Function] = {
    "abs": Function(np.abs),
    "sqrt": Function(np.sqrt),
    "exp": Function(np.exp),
    "log": Function(np.log),
    "log10": Function(np.log10),
    "logit": Function(lambda chance: np.log(chance / (1 - chance))),
    "expit": Function(lambda logit: 1 / (1 + np.exp(-logit))),
    "floor": Function(np.floor),
    "ceil": Function(np.ceil),
    "min": Function(lambda *values: functools.reduce(np.minimum, values), 2, 20),
    "max": Function(lambda *values: functools.reduce(np.maximum, values), 2, 20),
    "ifelse": Function(lambda test, yes, no: np.where(test != 0, yes, no), 3, 3),
}
_OPERATORS: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "%": np.mod,
    "**": np.power,
    "==": np.equal,
    "!=": np.not_equal,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "and": np.logical_and,
    "or": np.logical_or,
}


def evaluate(
    tree: Node, values: Mapping[str, Any], functions: Mapping[str, Function] = FUNCTIONS
) -> NDArray[Any]:
    """The value of a tree whose names are all in `values`: floats, truths or text."""

    def numbers(node: Node) -> NDArray[np.float64]:
        if (found := value(node)).dtype.kind == "U":
            raise ExpressionError(f"{show(node)} is not a number, so it can only be compared.")
        return found.astype(float, copy=False)

    def value(node: Node) -> NDArray[Any]:
        match node:
            case Number(number):
                found: Any = number if isinstance(number, bool) else float(number)
            case Text(words):
                found = words
            case Name(name):
                found = np.asarray(values[name])
                found = found.astype(str) if found.dtype.kind in "OST" else found
            case Unary(operator, operand):
                found = -numbers(operand) if operator == "-" else numbers(operand) == 0
            case Binary(operator, left, right) if operator in COMPARISONS:
                one, other = value(left), value(right)
                if (one.dtype.kind == "U") != (other.dtype.kind == "U"):
                    raise ExpressionError(f"{show(node)} compares text with a number.")
                found = _OPERATORS[operator](one, other)
            case Binary(operator, left, right):
                found = _OPERATORS[operator](numbers(left), numbers(right))
            case Call(function, arguments) if function == BRACES:
                found = value(arguments[0])
            case Call(function, arguments):
                found = functions[function].apply(*map(numbers, arguments))
        return np.asarray(found)

    with np.errstate(all="ignore"):
        return value(tree)
