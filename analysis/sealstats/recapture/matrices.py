"""The design matrix of a formula, with R's treatment contrasts.

A factor's first level is its reference, so that `site[T.B]` is B's difference from it. A term that no simpler
one has made room for has a column for every level, as `site[A]`.
"""

import functools
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sealstats.expressions import (
    FUNCTIONS,
    Call,
    ExpressionError,
    Function,
    Name,
    Node,
    Number,
    evaluate,
    show,
    terms_of,
)
from sealstats.expressions.terms import Term
from sealstats.recapture.data import Floats, Integers

MAX_COEFFICIENTS = 1000
_MOST_CELLS = 50_000_000


class Factor(NamedTuple):
    """Each cell's position among the `levels`, or -1 where it has none."""

    codes: Integers
    levels: Sequence[str]


Variable = Factor | NDArray[Any]


def _scaled(values: Floats, centred: Any = True, divided: Any = True, lost: Any = 1) -> Floats:
    values = values - (values.mean() if centred == 1 else centred)
    return values / (np.sqrt((values**2).sum() / (values.size - lost)) if divided == 1 else divided or 1)


_FUNCTIONS = {
    "I": Function(np.asarray),
    "C": Function(np.asarray),
    "center": Function(lambda values: values - values.mean()),
    "scale": Function(_scaled, 1, 4),
    **FUNCTIONS,
}


@functools.lru_cache(maxsize=1000)
def read_terms(formula: str) -> list[Term]:
    return terms_of(formula, _FUNCTIONS)


def as_factor(values: NDArray[Any]) -> Factor:
    levels, codes = np.unique(values, return_inverse=True)
    return Factor(codes, [str(level) for level in levels])


def design_matrix(
    terms: list[Term], variables: Mapping[str, Variable], rows: int
) -> tuple[list[str], Floats]:
    """The names and values of the columns. Those that repeat earlier ones are dropped."""
    values = {node: _value(node, variables, rows) for term in terms for node in term}
    blocks = list(_blocks(terms, values))
    size = sum(
        math.prod(len(value.levels) - reduced for value, reduced in factors if isinstance(value, Factor))
        for factors in ([(values[node], reduced) for node, reduced in block.items()] for block in blocks)
    )
    if size > MAX_COEFFICIENTS or size * rows > _MOST_CELLS:
        most = min(MAX_COEFFICIENTS, _MOST_CELLS // rows)
        raise ExpressionError(f"has over {most} coefficients, which is the limit. Simplify it.")
    names, columns = [], []
    for block in blocks:
        choices = [_columns(node, values[node], reduced) for node, reduced in block.items()]
        for parts in itertools.product(*choices[::-1]):
            names.append(":".join(name for name, _ in parts[::-1] if name) or "Intercept")
            with np.errstate(all="ignore"):
                columns.append(math.prod((column for _, column in parts), start=np.ones(rows)))
            if not np.isfinite(columns[-1]).all():
                raise ExpressionError(
                    f"{names[-1]} is not always a number. Look for a log of 0 or a division by 0."
                )
    kept = _independent(columns, rows)
    if not kept:
        raise ExpressionError("has no terms. Write ~1 for a constant, or a number to fix the rate.")
    return [names[at] for at in kept], np.column_stack([columns[at] for at in kept])


def _value(node: Node, variables: Mapping[str, Variable], rows: int) -> Variable:
    if isinstance(node, Call) and node.function in ("I", "C"):
        inner = _value(node.arguments[0], variables, rows)
        return as_factor(inner) if node.function == "C" and not isinstance(inner, Factor) else inner
    if isinstance(node, Name):
        found = variables[node.name]
        if isinstance(found, Factor):
            used, codes = np.unique(found.codes, return_inverse=True)
            return Factor(codes, [found.levels[level] for level in used])
    plain = {
        name: np.array(v.levels)[v.codes] if isinstance(v, Factor) else v for name, v in variables.items()
    }
    found = np.broadcast_to(evaluate(node, plain, _FUNCTIONS), rows)
    return as_factor(found) if found.dtype.kind == "U" else found


def _blocks(terms: list[Term], values: Mapping[Node, Variable]) -> Iterator[dict[Node, bool]]:
    """Products of factors that span the terms with no overlap. Each says whose first level it leaves out.

    A term with factors a and b spans the contrasts of a:b, a, b and the intercept. Those that no earlier term
    took are gathered up again, since a contrast and the piece without it make the whole factor.
    """
    taken: set[frozenset[Node]] = set()
    for term in terms:
        choices = [[(node,), ()] if isinstance(values[node], Factor) else [(node,)] for node in term]
        pieces = [sum(parts, ()) for parts in itertools.product(*choices)]
        scales = {node for node in term if isinstance(node, Number)}
        blocks: list[dict[Node, bool]] = []
        for piece in sorted((piece for piece in pieces if frozenset(piece) - scales not in taken), key=len):
            taken.add(frozenset(piece) - scales)
            block = {node: isinstance(values[node], Factor) for node in piece}
            while found := _smaller(block, blocks):
                blocks.remove(found[0])
                block[found[1]] = False
            blocks.append(block)
        yield from blocks


def _smaller(block: dict[Node, bool], blocks: list[dict[Node, bool]]) -> tuple[dict[Node, bool], Node] | None:
    """The first block that lacks only one contrast of this one, and that contrast's factor."""
    for other in blocks:
        if len(other) == len(block) - 1 and other.items() <= block.items():
            (extra,) = block.keys() - other.keys()
            if block[extra]:
                return other, extra
    return None


def _columns(node: Node, value: Variable, reduced: bool) -> list[tuple[str, NDArray[Any]]]:
    name = node.name if isinstance(node, Name) else "" if isinstance(node, Number) else show(node)
    if not isinstance(value, Factor):
        return [(name, value)]
    levels = list(enumerate(value.levels))[reduced:]
    return [(f"{name}[{'T.' * reduced}{level}]", value.codes == code) for code, level in levels]


def _independent(columns: list[Floats], rows: int) -> list[int]:
    """The columns that are not combinations of those before them."""
    basis = np.zeros((min(len(columns), rows), rows))
    kept: list[int] = []
    for position, column in enumerate(columns):
        known = basis[: len(kept)]
        rest = column - (known @ column) @ known
        rest -= (known @ rest) @ known
        if np.linalg.norm(rest) > 1e-9 * np.linalg.norm(column):
            basis[len(kept)] = rest / np.linalg.norm(rest)
            kept.append(position)
    return kept
