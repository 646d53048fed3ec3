import contextlib
import math
import operator
import pickle
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sealstats.expressions import (
    FUNCTIONS,
    Binary,
    Call,
    ExpressionError,
    Name,
    Number,
    Text,
    Unary,
    check_names,
    evaluate,
    names_in,
    parse,
    show,
    terms_of,
)

SEEDED = settings(derandomize=True, max_examples=150, deadline=None, database=None)
VALUES = {"age": 3.0, "mother.frailty": -0.5, "body mass": 40.0}
PLAIN = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv, "%": operator.mod}
PLAIN |= {"**": math.pow, "<": operator.lt, ">=": operator.ge, "==": operator.eq, "!=": operator.ne}
PLAIN |= {"and": lambda a, b: bool(a and b), "or": lambda a, b: bool(a or b)}
TREES = st.recursive(
    st.sampled_from([Name("age"), Name("mother.frailty"), Name("body mass", quoted=True)])
    | st.builds(Number, st.sampled_from([0, 1, 2, 0.25, 1e-7, True])),
    lambda inner: (
        st.builds(Unary, st.sampled_from(["-", "not"]), inner)
        | st.builds(Binary, st.sampled_from(list(PLAIN)), inner, inner)
        | st.builds(Call, st.just("max"), st.tuples(inner, inner))
    ),
    max_leaves=8,
)
PIECES = [*"()+-*/:^,.'\"`\\{}[]=<!~%# \n\0é1", "log", "age", "and", "not", "**", "%in%", "1e9", "__import__"]


def by_hand(node):
    match node:
        case Number(value):
            return float(value)
        case Name(name):
            return VALUES[name]
        case Unary(sign, operand):
            return -by_hand(operand) if sign == "-" else float(not by_hand(operand))
        case Binary(sign, left, right):
            return float(PLAIN[sign](by_hand(left), by_hand(right)))
    return max(map(by_hand, node.arguments))


@SEEDED
@given(TREES)
def test_a_tree_is_read_back_from_its_spelling_and_has_its_plain_value(tree):
    assert parse(show(tree)) == tree
    with contextlib.suppress(ArithmeticError, ValueError):
        expected = by_hand(tree)
        assert float(evaluate(tree, VALUES)) == pytest.approx(expected, nan_ok=True)


def test_any_text_gives_a_tree_or_a_clear_error():
    random, read = np.random.default_rng(1), 0
    for _ in range(5000):
        text = "".join(PIECES[at] for at in random.integers(len(PIECES), size=random.integers(1, 7)))
        with contextlib.suppress(ExpressionError):
            terms_of(text, FUNCTIONS)
        with contextlib.suppress(ExpressionError):
            tree = parse(text)
            assert parse(show(tree)) == tree
            evaluate(tree, dict.fromkeys(names_in(tree), 1))
            read += 1
    assert read > 100


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-2 ** 2 + 2 ^ 3 ^ 2 / 2 ** -1", 1020),
        ("10 - 4 - 3 + 7 % 4", 6),
        ("1 < age < 3 or not age == 3", 0),
        ("age ≥ 3 & !(`body mass` < 40)", 1),
        ("(age > 1) + (age > 2)", 2),
        ("ifelse('St Abb\\'s' == “St Abb's”, 1 − mother.frailty, 0)", 1.5),
        ("9 ** 9 ** 9 ** 9", math.inf),
    ],
)
def test_values(text, value):
    assert evaluate(parse(text), VALUES) == value


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("age = 3", r"character 5 \('= 3'\), write =="),
        ("0,5 * age", "decimals with a point"),
        ("2 age", "character 3.*sign such as"),
        ("2age", "To multiply"),
        ("(age + 1", r"at its end, a closing \)"),
        ("lgo(age)", "Did you mean 'log'"),
        ("log(age, 2)", "takes 1 value, not 2"),
        ("1 + aeg", "character 5.*Did you mean 'age'"),
        ("age + 'a'", "'a' is not a number"),
        ("age == 'a'", "compares text with a number"),
        ("__import__('os')", "unknown function"),
        ("age.__class__", "unknown variable"),
        ("age[0]", "no meaning"),
        (r"'\x60'", "backslash"),
        ("1e999", "too large"),
        ("(" * 500 + "1" + ")" * 500, "nested too deeply"),
        ("1+" * 900 + "1", "too many parts"),
        ("0<(" * 25 + "1" + ")<2" * 25, "too many parts"),
        ("1" * 3000, "over 2000 characters"),
    ],
    ids=lambda text: text[:20],
)
def test_faults_are_pointed_at(text, message):
    with pytest.raises(ExpressionError, match=message) as caught:
        check_names(text, tree := parse(text), VALUES)
        evaluate(tree, VALUES)
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


@pytest.mark.parametrize(
    ("formula", "terms"),
    [
        ("~a * b - a", "1 b a:b"),
        ("~0 + a / b", "a a:b"),
        ("~-1 + (a + b + c) ^ 2", "a b c a:b a:c b:c"),
        ("b:a + a:b + c %in% a", "1 a b:a a:c"),
    ],
)
def test_terms(formula, terms):
    assert [":".join(map(show, term)) or "1" for term in terms_of(formula, FUNCTIONS)] == terms.split()


def test_terms_cannot_explode():
    with pytest.raises(ExpressionError, match="too many terms"):
        terms_of("*".join("abcdefghijklmnopqrstuvwxyz"), FUNCTIONS)
    assert parse("'a'") == Text("a")


def test_the_parser_is_light_to_import():
    code = (
        "import sys, sealstats.expressions; sys.exit(bool({'numba', 'pandas', 'scipy'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
