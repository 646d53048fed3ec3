"""The sizes of the faults' effects, against an independent simulation of each."""

import runpy
from pathlib import Path

import numpy as np
import pytest

SCRIPT = runpy.run_path(str(Path(__file__).parents[2] / "analysis" / "scripts" / "field_faults.py"))


@pytest.mark.parametrize("false_rejects, bias", [(0, -0.002), (0.02, 0.040), (0.08, 0.176)])
def test_false_rejects_inflate_a_popan_total(false_rejects, bias):
    errors = [SCRIPT["popan_error"](false_rejects, np.random.default_rng(seed)) for seed in range(25)]
    error = np.hypot(np.std(errors, ddof=1) / 5, 0.003)
    assert np.mean(errors) == pytest.approx(bias, abs=3 * error) and error < 0.01


@pytest.mark.parametrize(
    "fault, resighted, bias",
    [("none", 0.207, -0.005), ("27% transients", 0.112, -0.031), ("ground shifts", 0.313, -0.043)],
)
def test_a_fault_biases_the_small_protocol(fault, resighted, bias):
    found = SCRIPT["one_fault"](SCRIPT["FAULTS"][fault], 8, ("plain",))
    assert found["resighted"] == pytest.approx(resighted, rel=0.1)
    # Estimates have an SD of 0.008. The other simulation models the faults its own way, so sizes are rough.
    assert found["plain bias"] == pytest.approx(bias, abs=3 * 0.008 / np.sqrt(8) + abs(bias) / 4)
