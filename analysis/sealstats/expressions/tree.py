"""The syntax tree of a formula. Each node's `at` is its place in the text, and has no part in equality."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from sealstats.errors import InputError

COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")
# How tightly each operator binds. `:` and `%in%` belong to model formulas.
BINDING = {"or": 1, "and": 2, **dict.fromkeys(COMPARISONS, 4), "+": 5, "-": 5}
BINDING |= {"*": 6, "/": 6, "%": 6, "%in%": 6, ":": 7, "**": 9}
PREFIX_BINDING = {"not": 3, "-": 8}
_SHOWN = 12  # characters of the text that an error quotes


class ExpressionError(InputError):
    """A fault at position `at` of a formula. The caller adds which formula it was."""

    def __init__(self, problem: str, text: str = "", at: int = 0) -> None:
        rest = " ".join(text[at:].split())
        quoted = "".join(c if c.isprintable() else "?" for c in rest[:_SHOWN]) + "..." * (len(rest) > _SHOWN)
        place = f"at character {at + 1} ('{quoted}'), " if rest else "at its end, " * bool(text.strip())
        super().__init__(place + problem)
        self.at = at


@dataclass(frozen=True)
class _Placed:
    at: int = field(default=0, compare=False, kw_only=True, repr=False)


@dataclass(frozen=True)
class Number(_Placed):
    """`value` is an int, float or bool, as it was written."""

    value: float


@dataclass(frozen=True)
class Text(_Placed):
    value: str


@dataclass(frozen=True)
class Name(_Placed):
    """Dots are part of a name, as in `mother.frailty`. A `quoted` one was between backticks."""

    name: str
    quoted: bool = field(default=False, compare=False)


@dataclass(frozen=True)
class Unary(_Placed):
    operator: str
    operand: "Node"


@dataclass(frozen=True)
class Binary(_Placed):
    operator: str
    left: "Node"
    right: "Node"


@dataclass(frozen=True)
class Call(_Placed):
    function: str
    arguments: tuple["Node", ...]


Node = Number | Text | Name | Unary | Binary | Call
BRACES = "{}"  # the function of `{x ** 2}`, which is arithmetic in a model formula


def children(node: Node) -> tuple[Node, ...]:
    match node:
        case Unary(_, operand):
            return (operand,)
        case Binary(_, left, right):
            return left, right
        case Call(_, arguments):
            return arguments
    return ()


def walk(node: Node) -> Iterator[Node]:
    """Every node, each before its children."""
    waiting = [node]
    while waiting:
        yield (node := waiting.pop())
        waiting += reversed(children(node))


def names_in(node: Node) -> list[str]:
    """The variables, in the order of their first use."""
    return list(dict.fromkeys(part.name for part in walk(node) if isinstance(part, Name)))


def show(node: Node, within: int = 0) -> str:
    """The formula in one standard spelling, with brackets only where they are needed."""
    match node:
        case Number(value):
            return repr(value)
        case Text(words):
            quote = '"' if "'" in words and '"' not in words else "'"
            return quote + words.replace("\\", "\\\\").replace(quote, "\\" + quote) + quote
        case Name(name, quoted):
            return f"`{name}`" if quoted else name
        case Call(function, arguments):
            inside = ", ".join(map(show, arguments))
            return inside if function == BRACES else f"{function}({inside})"
        case Unary(operator, operand):
            binding = PREFIX_BINDING[operator]
            text = operator + " " * operator.isalpha() + show(operand, binding)
        case Binary(operator, left, right):
            binding, rightward = BINDING[operator], operator == "**"
            first = show(left, binding + (rightward or operator in COMPARISONS))
            text = f"{first} {operator} {show(right, binding + (not rightward))}"
    return f"({text})" if binding < within else text
