"""A report gives intervals that mean something, or says why it has none."""

import numpy as np
import pandas as pd
import pytest

from haulout.studies.recapture import wording
from haulout.studies.recapture.study import recapture
from sealstats.errors import InputError
from sealstats.recapture.formulas import check_formula


@pytest.fixture(scope="module")
def stayers(tmp_path_factory):
    """Two colonies between which no seal moves, and the years over which a move could have been seen."""
    random, rows = np.random.default_rng(1), []
    for seal in range(200):
        years = range(2020, min(2020 + random.geometric(0.1), 2025))
        rows += [(f"S{seal}", year, ("East", "West")[seal % 2]) for year in years if random.random() < 0.6]
    seen, path = pd.DataFrame(rows, columns=["seal", "year", "site"]), tmp_path_factory.mktemp("s") / "s.csv"
    seen.to_csv(path, index=False)
    return recapture(path, survival=["~1", "~time"]), seen.groupby("seal").year.agg(np.ptp).sum()


def test_an_averaged_rate_on_a_boundary_has_a_profile_limit(stayers):
    result, years = stayers
    (upper,) = result.estimates.query("parameter == 'movement'").upper
    assert upper == pytest.approx(
        3.84 / 2 / years, rel=0.1
    )  # where (1 - m) ** years has fallen by exp(-1.92)
    assert "Go by their limits" in str(result.warnings)


def test_a_survival_that_varies_is_headlined_with_an_interval(stayers):
    assert "survival averages 0." in stayers[0].finding and "(95% interval" in stayers[0].finding


def test_coefficients_that_mean_nothing_are_named():
    terms = ["Intercept", "time[T.2021]", "I(1 / distance)"]
    table = pd.DataFrame({"parameter": "movement", "term": terms, "estimate": [-20, np.nan, 90]})
    table = table.assign(se=[25_000, np.nan, 20], lower=[-5e4, np.nan, 50], upper=[5e4, np.nan, 130])
    shown = wording.readable_coefficients(table)["estimate (95% interval)"].tolist()
    assert shown == ["at its limit", "not estimable", "90 (50 to 130)"]


@pytest.mark.parametrize(("mark", "ours"), [("Phi(t)", "~time"), ("(.)", "~1"), ("p(g*t)", "~group * time")])
def test_marks_notation_is_translated(mark, ours):
    with pytest.raises(InputError) as error:
        check_formula("survival", mark, [])
    assert str(error.value).endswith(f"MARK's way to write it. Here it is {ours}")
    check_formula("survival", "~t", ["t"])
