"""Model formulas, in the notation of Wilkinson and Rogers (1973) as R has it.

`a + b` lists terms and `- a` takes one away; `a:b` is their product; `a * b` is `a + b + a:b`; `a / b` is
`a + a:b`, and so is `b %in% a`; `(a + b + c) ** 2` has every product of up to two. There is an intercept
unless `0` or `- 1` removes it.
"""

import functools
from collections.abc import Iterable, Mapping

from sealstats.expressions.evaluation import Function
from sealstats.expressions.parsing import parse
from sealstats.expressions.tree import Binary, ExpressionError, Node, Number, Text, Unary

Term = tuple[Node, ...]  # its factors; the intercept has none

MAX_TERMS, MAX_FACTORS = 1000, 10


def terms_of(formula: str, functions: Mapping[str, Function]) -> list[Term]:
    """The terms of `~a + b`, the simplest first."""
    text = formula.replace("~", " ", 1) if formula.lstrip().startswith("~") else formula
    if text.strip() == ".":  # MARK's sign for a constant
        return [()]
    terms = _Expansion(text).add([()], parse(text, functions, model=True), True)
    return sorted(terms, key=lambda term: sum(not isinstance(factor, Number) for factor in term))


class _Expansion:
    def __init__(self, text: str) -> None:
        self.text = text

    def add(self, terms: list[Term], node: Node, adding: bool) -> list[Term]:
        """`terms` with those of `node` added, or taken away."""
        match node:
            case Binary("+" | "-" as sign, left, right) if adding:
                terms = self.add(terms, left, True)
                if isinstance(right, Binary):  # a bracket is worked out on its own
                    return self.joined(terms, self.add([], right, True), sign == "+", node)
                return self.add(terms, right, sign == "+")
            case Unary(_, operand):
                return self.add(terms, operand, not adding)
            case Number(0 | 1 as number):
                return self.joined(terms, [()], adding == bool(number), node)
        return self.joined(terms, self.expand(node), adding, node)

    def expand(self, node: Node) -> list[Term]:
        match node:
            case Binary("+" | "-", _, _):
                return self.add([], node, True)
            case Binary("**", left, Number(int(power))) if 1 <= power <= MAX_FACTORS:
                terms = self.add([], left, True)
                return functools.reduce(
                    lambda so_far, _: self.products(so_far, terms, node), range(power), [()]
                )
            case Binary("**", _, _):
                problem = "a power of terms must be a small whole number. For arithmetic, write I(x ** 2)."
                raise ExpressionError(problem, self.text, node.at)
            case Binary(sign, left, right):
                one, other = self.add([], left, True), self.add([], right, True)
                if sign == ":":
                    return self.products(one, other, node)
                if sign == "*":
                    return self.joined(one, other + self.products(one, other, node), True, node)
                outer, inner = (one, other) if sign == "/" else (other, one)
                whole = tuple(factor for term in outer for factor in term)
                return self.joined(outer, self.products([whole], inner, node), True, node)
            case Text():
                raise ExpressionError("a name is quoted with backticks, as `body mass`.", self.text, node.at)
        return [(node,)]

    def products(self, one: list[Term], other: list[Term], node: Node) -> list[Term]:
        self.limit(len(one) * len(other) > 10 * MAX_TERMS, node)
        return self.joined([], (tuple(dict.fromkeys(a + b)) for a in one for b in other), True, node)

    def joined(self, terms: list[Term], others: Iterable[Term], adding: bool, node: Node) -> list[Term]:
        found = {frozenset(term): term for term in terms}
        for term in others:
            if adding:
                found.setdefault(frozenset(term), term)
            else:
                found.pop(frozenset(term), None)
            self.limit(len(found) > MAX_TERMS or len(term) > MAX_FACTORS, node)
        return list(found.values())

    def limit(self, passed: bool, node: Node) -> None:
        if passed:
            raise ExpressionError("it has too many terms. Simplify it.", self.text, node.at)
