import runpy
from pathlib import Path

import numpy as np
import pytest

WADE = runpy.run_path(str(Path(__file__).parents[2] / "analysis" / "scripts" / "wade_1998.py"))


def test_without_ages_the_twentieth_percentile_just_meets_wades_goal():
    base, median, doubled, halved = (np.mean(WADE["logistic"](trial, 4000) > 0.5) for trial in WADE["TRIALS"])
    assert base == halved == pytest.approx(0.95, abs=4 * (0.0475 / 4000) ** 0.5)
    assert doubled == 0 < median < 0.6


@pytest.mark.parametrize("trial", WADE["TRIALS"][:3])
def test_the_simulator_agrees_with_a_plain_model_of_the_same_ages(trial):
    plain, simulated = WADE["by_age"](trial, 4000), WADE["simulated"](trial, 40)
    assert simulated.mean() == pytest.approx(plain.mean(), abs=3.5 * simulated.std() / 40**0.5)
