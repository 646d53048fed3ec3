"""Formulas, parameters and covariates in a scenario file, and what `check` says of them."""

from pathlib import Path

import numpy as np
import pytest

import haulout
from haulout.scenario.covariates import covariate_table
from haulout.scenario.notes import notes
from haulout.scenario.rates import Rates
from sealstats.errors import InputError

BASE = """
start_year = 2000
years = 3
loci = [{ name = "L", alleles = 3 }]
survival = { pup_max = 0.6, female = 0.95 }
breeding = { fecundity = 0.9 }
colonies = [{ name = "North", pups = 50, pup_capacity = 80 }, { name = "South Isle", pups = 50 }]
parameters = { cost = 0.1 }
"""


@pytest.fixture
def load(tmp_path):
    def read(text, overrides=None, table=None):
        (tmp_path / "s.toml").write_text(BASE + text, encoding="utf-8")
        if table:
            (tmp_path / "t.csv").write_text(table, encoding="utf-8")
        return haulout.load_scenario(tmp_path / "s.toml", overrides)

    return read


def effect(formula, on="survival", more=""):
    return f'[[effects]]\non = "{on}"\nfactor = "{formula}"\n{more}\n'


def trait(name="x", founder="0", more=""):
    return f'[[traits]]\nname = "{name}"\nfounder = "{founder}"\n{more}\n'


@pytest.mark.parametrize(
    "text, said",
    [
        (effect("1 - cots"), r"line 11: effects.1.factor: at character 5 .* Did you mean 'cost'"),
        (effect("1 - (age"), r"line 11: effects.1.factor: .* a closing \) is missing"),
        (effect("__import__('os').system('true')"), "unknown function '__import__'"),
        (effect("0.5 if male else 1"), "To choose, write ifelse"),
        (effect("normal(mean = 0, sd = 1)"), "go in order, without names"),
        (effect("sex * 2"), "sex is not a number. Compare it"),
        (effect("sex == 1"), "compare sex with a name"),
        (effect("colony == 'Suoth Isle'"), "Did you mean 'South Isle'"),
        (effect("age + 'old'"), "text can only be compared"),
        (effect("mother.age"), "only a trait's `birth` formula"),
        (effect("copies('M', 1)"), "unknown locus 'M'"),
        (effect("copies('L', 4)"), "no such allele. Choose from: 1, 2, 3"),
        (effect("normal(1)"), "normal takes 2 values"),
        (effect("age", more='colony = "East"'), "unknown colony or region 'East'"),
        (effect("age", more='logit = "age"'), "either factor"),
        (effect("age", "fecundity", 'sex = "male"'), "cannot act on males"),
        (effect("age", "growth"), "unknown choice 'growth'"),
        (trait("age"), "'age' is taken"),
        (trait("cost"), "'cost' is taken"),
        (trait("fidelity"), "'fidelity' is taken"),
        (trait("body mass"), "cannot be used in a formula"),
        (trait(founder="y") + trait("y"), "y has no value yet. List it before"),
        (trait(more='birth = "x"'), "Use mother.x or father.x"),
        (trait(founder="colony.pups"), "not known for founders"),
        ('[[removals]]\nrate = "0.1 * agee"', r"line 10: removals.1.rate: .* Did you mean 'age'"),
        ("[[removals]]\nrate = 5", "at most 1, not 5"),
        ('processes = ["mine.py:storm"]', "a file cannot name code"),
        (
            "covariates = { food = [{ year = 2001, value = 1 }] }\n" + effect("food"),
            "no value for North in 2002",
        ),
    ],
)
def test_a_fault_is_refused_before_any_run_and_in_its_place(load, text, said):
    with pytest.raises(InputError, match=said):
        load(text)


def test_a_slip_in_the_name_of_a_parameter_does_not_make_a_new_one(load):
    assert load(effect("1 - cost"), ["parameters.cost=0.3"]).parameters == {"cost": 0.3}
    assert load(effect("1 - more"), ["parameters.more=0.3"]).parameters["more"] == 0.3
    with pytest.raises(InputError, match="Did you mean 'cost'"):
        load(effect("1 - cost"), ["parameters.cots=0.3"])
    with pytest.raises(InputError, match="Did you mean 'cost'"):
        load('[uncertain]\n"parameters.cots" = { distribution = "uniform", min = 0, max = 1 }')


LONG = "year,colony,food\n2001,North,1.5\n2001,South Isle,2\n2002-2003,all,3\n"


@pytest.mark.parametrize(
    "setting, table",
    [
        ('covariates = "t.csv"', LONG),
        ('covariates = { food = "t.csv" }', "Year;north;SOUTH ISLE\n2001;1,5;2\n2002;3;3\n2003;3;3\n"),
        (
            'covariates = { file = "t.csv", default = 3 }',
            "Season,Site,Food (kg),Notes\n2001,North,1.5,x\n2001,South Isle,2,\n",
        ),
        (
            'covariates = { food = { file = "t.csv", column = { food = "fish" } } }',
            LONG.replace("food", "fish"),
        ),
        ('covariates = { file = "t.csv", column = { food = "fish" } }', LONG.replace("food", "fish")),
    ],
)
def test_covariates_are_read_as_people_keep_them_and_stored_with_the_results(load, tmp_path, setting, table):
    given = load(setting + "\n" + trait("eaten", more='yearly = "food"'), table=table)
    values = covariate_table(given.covariates["food"], Rates(given), range(2001, 2004))
    np.testing.assert_array_equal(values, [[1.5, 2], [3, 3], [3, 3]])
    assert haulout.check(tmp_path / "s.toml")["read"][0]["kind"] == "covariates"
    (tmp_path / "t.csv").unlink()
    haulout.run(given, out=tmp_path / "out", report=False, workers=1)
    again = haulout.run(haulout.open_results(tmp_path / "out").scenario, workers=1)
    assert again.table("traits").query("year == 2003")["mean"].between(1.5, 3).all()


@pytest.mark.parametrize(
    "table, said",
    [
        (LONG + "2001,North,7\n", "line 5, .* same year and colony as line 2"),
        (LONG.replace("2001,South", ",South"), "line 3, .* is empty"),
        (LONG.replace("1.5", "NA"), "no value for North in 2001"),
        (LONG.replace("1.5", "lots"), "line 2, column 'food'"),
        (LONG.replace("North", "Norht"), "Did you mean 'North'"),
        ("year,North,South Isle\n2001,1,2\n", "does not say what it measures"),
    ],
)
def test_a_doubtful_table_of_covariates_is_refused(load, table, said):
    with pytest.raises(InputError, match=said):
        load('covariates = "t.csv"\n' + effect("food / 9"), table=table)


def test_a_default_that_fills_an_unknown_value_is_pointed_out(load, tmp_path):
    load('covariates = { file = "t.csv", default = 0 }', table=LONG.replace("1.5", "NA"))
    assert "line 2: food has no value, so the default" in haulout.check(tmp_path / "s.toml")["warnings"][0]


def test_a_covariate_is_needed_only_where_its_formula_acts(load):
    rows = 'covariates = { food = [{ year = 2002, colony = "North", value = 0 }] }\n'
    pups = haulout.run(
        load(rows + effect("food", "fecundity", 'year = 2002\ncolony = "North"')), workers=1
    ).census()
    assert (pups["pups"] == 0).tolist() == ((pups["year"] == 2002) & (pups["colony"] == "North")).tolist()


@pytest.mark.parametrize(
    "text, said",
    [
        (effect("1 - cost * (age > 9)"), "The starting ages, the capacities and any Leslie matrix"),
        (effect("0.9"), "The parameter cost never acts: no formula uses it"),
        (
            effect("cost", more="year = 1990"),
            "The effect on survival never acts: its year, 1990, is outside the run",
        ),
        (effect("cost", "leaving"), "there is no [movement]"),
        (effect("cost", "catchability"), "no photographs are taken"),
        (effect("cost * year", "siring"), "the same for every male"),
        (effect("cost", "fecundity", 'age = "1-3"'), "the fecundity of every seal that it selects is 0"),
    ],
)
def test_what_an_author_may_not_expect_is_noted(load, text, said):
    assert said in " ".join(notes(load(text)))
    assert said not in " ".join(notes(load(effect("1 - cost", more="year = 2002") + effect("age", "siring"))))


def test_check_tries_the_formulas(load):
    said = haulout.check(load(effect("0 * cost")))["notes"][-1]
    assert "the effects leave about 0 seals aged 1 and over in 2003" in said and "(-100%)" in said
    assert "A trial run stopped" in haulout.check(load(effect("1 + cost * (year > 2002)")))["notes"][-1]


def test_a_formula_never_runs_code(load, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError):
        load(effect("open('MARKER', 'w')"))
    assert not Path("MARKER").exists()
