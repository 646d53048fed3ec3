"""From text to a syntax tree, by precedence climbing.

The language is numbers, 'text', names (with dots, or anything between backticks), `+ - * / % ** ^`,
comparisons (which may be chained), `and or not` (or R's `& | !`), brackets, and the functions that the caller
lists. There is nothing else: no attributes, indexing or assignment.
"""

import math
import re
from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

from sealstats.errors import unknown
from sealstats.expressions.evaluation import FUNCTIONS, Function
from sealstats.expressions.tree import (
    BINDING,
    BRACES,
    COMPARISONS,
    PREFIX_BINDING,
    Binary,
    Call,
    ExpressionError,
    Name,
    Node,
    Number,
    Text,
    Unary,
    children,
    walk,
)

MAX_LENGTH, MAX_DEPTH, MAX_HEIGHT, MAX_NODES = 2000, 60, 250, 2000

_TOKEN = re.compile(
    r"""(?P<number>(?:[0-9][0-9_]*\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?(?![\w.]))
    |(?P<name>(?:[\w.]|[\u0300-\u036f])+)
    |(?P<quoted>`[^`]+`)
    |(?P<text>'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|[‘“][^’”]*[’”])
    |(?P<sign>%in%|\*\*|[=!<>]=|&&|\|\||[-+*/%^<>&|!(){},:−×≤≥≠])""",
    re.VERBOSE | re.DOTALL,
)
# R's spellings, and those that a word processor makes.
_SAME = {"^": "**", "&": "and", "&&": "and", "|": "or", "||": "or", "!": "not"}
_SAME |= {"−": "-", "×": "*", "≤": "<=", "≥": ">=", "≠": "!="}
_TRUTHS = {"True": True, "TRUE": True, "true": True, "False": False, "FALSE": False, "false": False}
_FOR_TERMS = ("+", "-", "*", "/", "%in%", ":", "**")
_HINTS = {"=": "write == to compare.", "`": "a quoted name is empty, or is never closed."}
_HINTS |= dict.fromkeys("'\"‘“", "a quotation mark is never closed.")


class _Token(NamedTuple):
    kind: str
    text: str
    at: int


def parse(text: str, functions: Mapping[str, Function] = FUNCTIONS, *, model: bool = False) -> Node:
    """The tree of a formula that calls only `functions`, or an ExpressionError that points at the fault.

    In a `model` formula, operators outside any function join terms, and include `:` and `%in%`.
    """
    if len(text) > MAX_LENGTH:
        raise ExpressionError(f"it has over {MAX_LENGTH} characters, which is the limit. Shorten it.")
    if not text.strip():
        raise ExpressionError("it is empty.")
    parser = _Parser(text, functions)
    tree = parser.expression(0, model)
    parser.expect("")
    level, height, size = [tree], 0, 0
    while level:
        height, size = height + 1, size + len(level)
        if height > MAX_HEIGHT or size > MAX_NODES:
            raise ExpressionError("it has too many parts. Simplify it.")
        level = [child for node in level for child in children(node)]
    return tree


def check_names(text: str, tree: Node, known: Collection[str], what: str = "variable") -> None:
    """Refuse the first name that is not `known`, suggesting the nearest."""
    for node in walk(tree):
        if isinstance(node, Name) and node.name not in known:
            raise ExpressionError(unknown(what, node.name, known), text, node.at)


def _tokens(text: str) -> Iterator[_Token]:
    at = 0
    while at < len(text):
        if text[at].isspace():
            at += 1
        elif found := _TOKEN.match(text, at):
            yield _Token(str(found.lastgroup), _SAME.get(found[0], found[0]), at)
            at = found.end()
        else:
            raise ExpressionError(_HINTS.get(text[at], "this sign has no meaning in a formula."), text, at)
    yield _Token("end", "", len(text))


class _Parser:
    def __init__(self, text: str, functions: Mapping[str, Function]) -> None:
        self.text, self.functions, self.depth = text, functions, 0
        self.waiting = list(_tokens(text))[::-1]

    def fault(self, problem: str, token: _Token) -> ExpressionError:
        return ExpressionError(problem, self.text, token.at)

    def expect(self, sign: str) -> None:
        token = self.waiting.pop()
        if token.text == sign:
            return
        if token.text == ",":
            raise self.fault("a comma is out of place. Write decimals with a point, as 0.5.", token)
        if token.text in (")", "}"):
            raise self.fault("this bracket was never opened.", token)
        if token.text in BINDING:
            raise self.fault(f"{token.text} cannot be used here.", token)
        missing = f"a closing {sign}" if token.kind == "end" else "a sign such as + or *"
        raise self.fault(f"{missing} is missing.", token)

    def expression(self, least: int, terms: bool) -> Node:
        """Everything from here that is joined by operators binding at least this tightly."""
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise self.fault("it is nested too deeply. Simplify it.", self.waiting[-1])
        node, compared = self.operand(terms), None
        while BINDING.get(sign := self.waiting[-1].text, -1) >= least:
            if sign not in _FOR_TERMS if terms else sign in (":", "%in%"):
                break
            at = self.waiting.pop().at
            right = self.expression(BINDING[sign] + (sign != "**"), terms)
            if compared is not None and sign in COMPARISONS:  # 1 < x < 3
                node = Binary("and", node, Binary(sign, compared, right, at=at), at=at)
            else:
                node = Binary(sign, node, right, at=at)
            compared = right if sign in COMPARISONS else None
        self.depth -= 1
        return node

    def operand(self, terms: bool) -> Node:
        kind, word, at = token = self.waiting.pop()
        if word in ("+", "-") or (word == "not" and not terms):
            inner = self.expression(BINDING["*"] if terms else PREFIX_BINDING.get(word, 8), terms)
            return inner if word == "+" else Unary(word, inner, at=at)
        if word == "(":
            inner = self.expression(0, terms)
            self.expect(")")
            return inner
        if word == "{" and terms:
            inner = self.expression(0, False)
            self.expect("}")
            return Call(BRACES, (inner,), at=at)
        if kind == "number":
            return self.number(token)
        if kind == "text":
            if set(re.findall(r"\\(.)", word, re.DOTALL)) - set("\\'\""):
                raise self.fault("a backslash in text may come only before a quotation mark.", token)
            return Text(re.sub(r"\\(.)", r"\1", word[1:-1]), at=at)
        if kind == "quoted":
            return Name(word[1:-1], quoted=True, at=at)
        if kind != "name" or (word in BINDING and not terms):
            raise self.fault("a number or a name is missing.", token)
        if self.waiting[-1].text == "(":
            return self.call(token)
        if word[0] in "0123456789." and not terms:
            raise self.fault("this is neither a number nor a name. To multiply, write *.", token)
        return Number(_TRUTHS[word], at=at) if word in _TRUTHS and not terms else Name(word, at=at)

    def number(self, token: _Token) -> Number:
        digits = token.text.replace("_", "")
        if not math.isfinite(float(digits)):
            raise self.fault("this number is too large.", token)
        return Number(int(digits) if digits.isdigit() else float(digits), at=token.at)

    def call(self, token: _Token) -> Call:
        if token.text not in self.functions:
            raise self.fault(unknown("function", token.text, self.functions), token)
        self.expect("(")
        arguments = []
        while self.waiting[-1].text != ")":
            arguments.append(self.expression(0, False))
            if self.waiting[-1].text != ",":
                break
            self.expect(",")
        self.expect(")")
        _, least, most = self.functions[token.text]
        if not least <= len(arguments) <= most:
            wanted = f"{least} value{'s' * (least != 1)}" if least == most else f"{least} to {most} values"
            raise self.fault(f"{token.text} takes {wanted}, not {len(arguments)}.", token)
        return Call(token.text, tuple(arguments), at=token.at)
