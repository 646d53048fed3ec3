"""The script that redraws Figures 2.1-2.7 of the thesis."""

import runpy
from pathlib import Path

import numpy as np
import pytest

import haulout

SCRIPT = runpy.run_path(str(Path(__file__).parents[2] / "analysis" / "scripts" / "mate_choice_figures.py"))


def test_the_bootstrap_gives_the_normal_interval_of_a_mean():
    values = np.random.default_rng(3).normal(2, 5, (100, 30, 4))
    errors = values.std(axis=0) / 10
    low, high = (SCRIPT["bootstrap"](values) - values.mean(axis=0)) / errors
    # From 999 resamples a 2.5th percentile has an SD of 0.085 standard errors, and these are means of 120.
    assert (low.mean(), high.mean()) == pytest.approx((-1.96, 1.96), abs=4 * 0.085 / 120**0.5 + 0.01)


def test_the_seven_figures_are_drawn_from_results_files(tmp_path):
    with pytest.raises(haulout.InputError, match="haulout run mate-choice-4-random"):
        SCRIPT["redraw"](tmp_path, tmp_path / "out")
    for name in (f"mate-choice-{model}{control}" for model in (1, 3, 4) for control in ("", "-random")):
        haulout.run(
            name, out=tmp_path / name, replicates=100 if name[-1] == "1" else 5, workers=1, report=False
        )
    verdicts = SCRIPT["redraw"](tmp_path, tmp_path / "out").set_index(["model", "allele"])
    assert sorted(path.name for path in (tmp_path / "out" / "figures").glob("*.png")) == [
        f"figure-2-{number}.png" for number in range(1, 8)
    ]
    pups = haulout.table(tmp_path / "mate-choice-1", "allele-frequencies").query("year == 50 and allele == 1")
    assert verdicts.loc[(1, 1), "change"] == pytest.approx(pups.frequency.mean() - 0.5, abs=1e-4)
    assert verdicts.loc[(1, 1), "obtained"] == "falls"
