import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

from haulout.scenario.leslie import describe, leslie
from haulout.scenario.schema import Scenario
from haulout.studies.reproduce.growth import checks


def scenario(pup=0.48, female=0.95, fecundity=0.9, maturity=6, **survival):
    founders = [{"sex": "female", "age": 6, "count": 10}]
    return Scenario.model_validate(
        {
            "years": 1,
            "survival": {"pup_max": pup, "female": female, **survival},
            "breeding": {"fecundity": fecundity, "female_maturity": maturity},
            "colonies": [{"name": name, "founders": founders} for name in "AB"],
        }
    )


def test_the_eigenanalysis_of_thomas_2019():
    assert leslie(scenario())[0].growth == pytest.approx(1.0695, abs=5e-5)
    assert describe(scenario())[1].rows[0][1:] == pytest.approx([33, 30, 37], abs=1)
    assert [check.passed for check in checks()] == [True] * 5


rate = st.floats(0.05, 0.99)


@given(rate, rate, rate, st.integers(1, 12))
def test_growth_and_its_slopes_solve_the_characteristic_equation(p, s, f, m):
    # With constant adult rates, g^(m-1) (g - s) = p f s^(m-1) / 2. Differentiate it implicitly.
    births = p * f * s ** (m - 1) / 2
    g = brentq(lambda g: g ** (m - 1) * (g - s) - births, s, 2, xtol=1e-14)
    slope = (m - 1) * g ** (m - 2) * (g - s) + g ** (m - 1)
    (found,) = leslie(scenario(p, s, f, m))
    assert found.growth == pytest.approx(g, rel=1e-9)
    expected = [births / p / slope, (g ** (m - 1) + (m - 1) * births / s) / slope, births / f / slope]
    assert list(found.sensitivities.values()) == pytest.approx(expected, rel=1e-5)
    # Every path through a year takes exactly one survival, so those elasticities sum to 1.
    assert found.elasticities["survival.pup_max"] + found.elasticities["survival.female"] == pytest.approx(1)
    assert found.generation_time == pytest.approx(m + s / (g - s), rel=1e-6)


def test_tables_and_senescence_reach_the_matrix():
    extras = {
        "table": [{"colony": "B", "age": "1-3", "value": 0.7}],
        "senescence": {"onset": 20, "rate": 0.1},
    }
    a, b = leslie(scenario(**extras))
    assert (a.colonies, b.colonies) == (["A"], ["B"])
    assert b.growth < a.growth < 1.0695
    assert b.matrix @ b.stable_structure == pytest.approx(b.growth * b.stable_structure)
    up, down = (leslie(scenario(female=0.95 + step, **extras))[1].growth for step in (1e-4, -1e-4))
    assert b.sensitivities["survival.female"] == pytest.approx((up - down) / 2e-4, rel=1e-4)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("rates, growth", [((0, 0.9, 0.9), 0.9), ((0.5, 0, 0.9), 0), ((0.5, 1, 0), 1)])
def test_populations_that_cannot_breed_are_still_described(rates, growth):
    assert np.isclose(float(describe(scenario(*rates))[0].rows[0][1]), growth)
