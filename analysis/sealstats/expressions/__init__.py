"""Users' formulas, read into a small syntax tree. No text from a user is ever run as code.

`parse` checks the text and gives the tree, `check_names` checks what it refers to, and `evaluate` works it
out on arrays. `terms_of` reads a model formula such as `~site * time` with the same parser.
"""

from sealstats.expressions.evaluation import FUNCTIONS, Function, evaluate
from sealstats.expressions.parsing import check_names, parse
from sealstats.expressions.terms import terms_of
from sealstats.expressions.tree import (
    Binary,
    Call,
    ExpressionError,
    Name,
    Node,
    Number,
    Text,
    Unary,
    names_in,
    show,
    walk,
)

__all__ = [
    "FUNCTIONS",
    "Binary",
    "Call",
    "ExpressionError",
    "Function",
    "Name",
    "Node",
    "Number",
    "Text",
    "Unary",
    "check_names",
    "evaluate",
    "names_in",
    "parse",
    "show",
    "terms_of",
    "walk",
]
