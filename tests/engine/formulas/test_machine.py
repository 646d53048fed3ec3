"""Formulas give what plain Python gives, and draws follow their distributions."""

import math
import operator

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from engine.helpers import colony, females, males, scenario
from haulout.engine.formulas.program import Program
from haulout.engine.model import SealModel
from haulout.scenario.vocabulary import Formulas

NAN = math.nan
SETTINGS = {
    "start_year": 2000,
    "years": 5,
    "survival": {"pup_max": 0.9, "female": 0.9},
    "breeding": {"fecundity": 0.6, "female_maturity": 1, "male_maturity": 1},
    "movement": {"probability": 0.2, "juveniles": 1, "mature_males": 1},
    "loci": [{"name": f"L{i}", "alleles": 3 + 20 * (i == 1)} for i in range(14)],
    "genetics": {"pedigree": True},
    "parameters": {"k": 0.75},
    "covariates": {"food": [{"value": 2}, {"colony": "B", "year": "2003+", "value": -1.5}]},
    "effects": [{"on": "fecundity", "logit": "0 * bred_last_year"}],
}
TRAITS = [{"name": "x", "founder": "normal(0, 2)"}, {"name": "n", "founder": "binomial(4, 0.4)"}]


@pytest.fixture(scope="module")
def model():
    start = [females(70, 3), females(3, 3), males(40, 2)]
    places = [colony("A", *start, region="R"), colony("B", *start), colony("C", *start, region="R")]
    model = SealModel(scenario(*places, **SETTINGS, traits=TRAITS))
    model.run_model()
    return model


@pytest.fixture(scope="module")
def seals(model):
    """What a formula can know of each seal, gathered through her agent."""
    agents, kept = {seal.id: seal for seal in model.agents}, dict(model.seals)
    found = []
    for i, seal in enumerate(agents[number] for number in kept["id"].tolist()):
        own = {
            name: getattr(seal, name)
            for name in ("age", "sex", "colony", "natal_colony", "marking", "x", "n")
        }
        own |= {"bred": seal.bred, "genotype": seal.genotype, "all": list(agents.values())}
        found.append(own | {name: kept[name][i] for name in ("inbreeding", "bred_last_year")})
    assert len({seal["inbreeding"] for seal in found}) > 1
    return found


def worked_out(model, text):
    traits = [
        *(trait.model_dump() for trait in model.settings.traits),
        {"name": "y", "founder": 0, "yearly": text},
    ]
    (use,) = Formulas(model.settings.changed({"traits": traits})).of("yearly")
    values = np.empty(len(model.seals))
    Program(model._world).storing(use.tree, checked=False).run(model.year, into=values)
    return values


def counted(seal, here, test):
    return sum(test(other) and (not here or other.colony == seal["colony"]) for other in seal["all"])


LEAVES = {
    **{name: operator.itemgetter(name) for name in ("x", "n", "age", "bred", "bred_last_year", "inbreeding")},
    **{text: lambda _, text=text: float(text) for text in ("0", "1", "2", "0.3", "7.5")},
    "k": lambda _: 0.75,
    "year": lambda _: 2005,
    "food": lambda seal: -1.5 if seal["colony"] == "B" else 2,
    "female": lambda seal: seal["sex"] == "female",
    "male": lambda seal: seal["sex"] == "male",
    "(sex != 'male')": lambda seal: seal["sex"] != "male",
    "('B' == colony)": lambda seal: seal["colony"] == "B",
    "(region == 'R')": lambda seal: seal["colony"] != "B",
    "(natal_colony == 'R')": lambda seal: seal["natal_colony"] != "B",
    "(colony == natal_colony)": lambda seal: seal["colony"] == seal["natal_colony"],
    "(marking == 'medium')": lambda seal: seal["marking"] == "medium",
    "copies('L13', 2)": lambda seal: seal["genotype"]["L13"].count(2),
    "heterozygous('L3')": lambda seal: len(set(seal["genotype"]["L3"])) - 1,
    "heterozygosity": lambda seal: sum(a != b for a, b in seal["genotype"].values()) / 14,
    "colony.pups": lambda seal: counted(seal, True, lambda other: other.age == 0),
    "colony.males": lambda seal: counted(seal, True, lambda other: other.age > 0 and other.sex == "male"),
    "total.females": lambda seal: counted(seal, False, lambda other: other.age > 0 and other.sex == "female"),
    "total.seals": lambda seal: counted(seal, False, lambda other: other.age > 0),
}


def strict(function):
    """Unknown in, unknown out; and what Python refuses is unknown too."""

    def apply(*values):
        try:
            return NAN if any(map(math.isnan, values)) else float(function(*values))
        except (ValueError, ZeroDivisionError, OverflowError):
            return NAN

    return apply


def divide(a, b):
    return a / b if b else math.copysign(math.inf, a) * math.copysign(1, b) if a else NAN


def whole(function):
    return strict(lambda a: a if math.isinf(a) else math.copysign(function(a), a))


def log(a):
    return math.log(a) if a else -math.inf


def is_true(a):
    return a != 0 and not math.isnan(a)


SIGNS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": divide, "%": operator.mod}
SIGNS |= {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
SIGNS |= {"==": operator.eq, "!=": operator.ne}
# These must agree to the last bit, and so can be nested in any way.
EXACT = {f"({{}} {sign} {{}})": strict(function) for sign, function in SIGNS.items()} | {
    "(-{})": operator.neg,
    "(not {})": strict(operator.not_),
    "({} ^ 2)": lambda a: a * a,
    "({} and {})": lambda a, b: 0.0 if 0 in (a, b) else strict(lambda *_: 1)(a, b),
    "({} or {})": lambda a, b: 1.0 if is_true(a) or is_true(b) else strict(lambda *_: 0)(a, b),
    "ifelse({}, {}, {})": lambda test, yes, no: NAN if math.isnan(test) else yes if test else no,
    "abs({})": abs,
    "sqrt({})": strict(math.sqrt),
    "floor({})": whole(math.floor),
    "ceil({})": whole(math.ceil),
    "round({})": whole(round),
    # Adding 0 hides which of -0 and 0 was chosen.
    "(min({}, {}, {}) + 0)": strict(lambda *values: min(values) + 0.0),
    "(max({}, {}) + 0)": strict(lambda *values: max(values) + 0.0),
    "(clip({}, {}, {}) + 0)": strict(lambda a, low, high: min(max(a, low), high) + 0.0),
}
SMOOTH = {
    "{}": lambda a: a,
    "exp({})": strict(lambda a: math.exp(a) if a < 709.78 else math.inf),
    "log({})": strict(log),
    "log10({})": strict(lambda a: log(a) / math.log(10)),
    "logit({})": strict(lambda a: log(divide(a, 1 - a))),
    "expit({})": strict(lambda a: 1 / (1 + math.exp(-a)) if a > -709.78 else 0),
    "sin({})": strict(math.sin),
    "cos({})": strict(math.cos),
    "(0.5 + abs({})) ^ 0.3": strict(lambda a: (0.5 + abs(a)) ** 0.3),
}


def combine(forms, parts):
    def build(form, chosen):
        texts, functions = zip(*chosen[: form.count("{}")], strict=True)
        return form.format(*texts), lambda seal: forms[form](*(float(own(seal)) for own in functions))

    return st.builds(build, st.sampled_from(list(forms)), st.tuples(parts, parts, parts))


# Half the leaves are traits, so that most formulas reach the machine and not just its tables.
_LEAF = st.sampled_from(list(LEAVES.items())) | st.sampled_from(list(LEAVES.items())[:2])
_TERM = _LEAF | combine(EXACT, _LEAF)
FORMULAS = combine(SMOOTH, combine(EXACT, _TERM | combine(EXACT, _TERM)))


def assert_agrees(model, seals, text, plain):
    expected = [plain(seal) for seal in seals]
    np.testing.assert_allclose(worked_out(model, text), expected, rtol=1e-13, atol=1e-300, err_msg=text)


@settings(max_examples=250)
@given(FORMULAS)
def test_random_formulas_agree_with_plain_python(model, seals, formula):
    assert_agrees(model, seals, *formula)


@pytest.mark.parametrize("name", LEAVES)
def test_each_name_means_what_it_says(model, seals, name):
    assert_agrees(model, seals, f"{name} + 0 * x", LEAVES[name])
    assert_agrees(model, seals, f"1 * {name}", LEAVES[name])


@pytest.mark.parametrize("form", EXACT | SMOOTH)
def test_each_operation_by_seal_by_class_and_with_a_constant(model, seals, form):
    leaves = LEAVES | {"sqrt(x)": lambda seal: strict(math.sqrt)(seal["x"])}
    leaves |= {"sqrt(food)": lambda seal: strict(math.sqrt)(LEAVES["food"](seal))}
    leaves |= {"(x * k)": lambda seal: seal["x"] * 0.75}
    for names in (
        *(("x", "n", "bred"), ("n", "bred", "x"), ("sqrt(x)", "n", "x"), ("n", "sqrt(x)", "x")),
        *(("age", "food", "male"), ("sqrt(food)", "male", "k"), ("male", "sqrt(food)", "k")),
        *(("k", "x", "2"), ("x", "k", "2"), ("2", "(x * k)", "n"), ("(x * k)", "2", "n")),
    ):
        used = names[: form.count("{}")]

        def plain(seal, used=used):
            return (EXACT | SMOOTH)[form](*(float(leaves[name](seal)) for name in used))

        assert_agrees(model, seals, form.format(*used), plain)


def test_exp_and_log_hold_over_the_whole_range_of_numbers(model, seals):
    for scale in (1e-310, 1e-30, 1e-8, 100, 350, 1e300):
        for form in ("exp({})", "log({})"):
            values = np.array([SMOOTH[form](seal["x"] * scale) for seal in seals])
            np.testing.assert_allclose(worked_out(model, form.format(f"x * {scale}")), values, 1e-15, 1e-320)


def test_the_longest_formula_allowed_can_be_worked_out(model, seals):
    assert_agrees(model, seals, "x" + "+n" * 245, lambda seal: sum([seal["n"]] * 245, seal["x"]))
    assert_agrees(model, seals, "age" + "+k" * 245, lambda seal: seal["age"] + 245 * 0.75)


@pytest.fixture(scope="module")
def crowd():
    return SealModel(scenario(colony("A", females(3, 30_000)), colony("B", females(3, 30_000))))


@pytest.mark.parametrize(
    "text, law",
    [
        ("bernoulli(0.3)", stats.bernoulli(0.3)),
        ("uniform(-1, age)", stats.uniform(-1, 4)),
        ("normal(2, age)", stats.norm(2, 3)),
        ("normal(0, 1) - normal(0, 1)", stats.norm(0, 2**0.5)),
        ("lognormal(1, 0.5)", stats.lognorm(0.5, scale=math.e)),
        ("exponential(4)", stats.expon(scale=4)),
        ("binomial(12, 0.85)", stats.binom(12, 0.85)),
        ("binomial(3000, 0.4)", stats.binom(3000, 0.4)),
        ("poisson(2.5)", stats.poisson(2.5)),
        ("poisson(900)", stats.poisson(900)),
        ("gamma(0.4, 2)", stats.gamma(0.4, scale=2)),
        ("gamma(1.2, 2)", stats.gamma(1.2, scale=2)),
        ("beta(0.5, 3)", stats.beta(0.5, 3)),
    ],
)
def test_draws_follow_their_distributions(crowd, text, law):
    """By the bound of Dvoretzky, Kiefer and Wolfowitz, which a sound draw passes but once in a million."""
    drawn = np.sort(worked_out(crowd, text))
    gaps = np.searchsorted(drawn, drawn, "right") / drawn.size - law.cdf(drawn)
    assert np.abs(gaps).max() < math.sqrt(math.log(2e6) / (2 * drawn.size))


def test_a_larger_mean_never_gives_a_seal_a_smaller_count(crowd):
    for fewer, more in [("binomial(30, 0.2)", "binomial(33, 0.22)"), ("poisson(3)", "poisson(3.3)")]:
        assert (worked_out(crowd, fewer) <= worked_out(crowd, more)).all()


def test_draws_can_be_shared_by_a_colony_or_by_all(crowd):
    by_colony = worked_out(crowd, "by_colony(normal(0, 1))")
    assert len(set(by_colony[:30_000])) == 1 and len(set(by_colony)) == 2
    assert len(set(worked_out(crowd, "by_year(uniform(0, 1))"))) == 1
    assert len(set(worked_out(crowd, "by_year(uniform(0, 1)) + bernoulli(0.5)"))) == 2
