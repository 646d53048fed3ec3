"""What holds for every valid scenario."""

import functools
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from engine.helpers import write
from engine.scenarios import SEEDS, digest, valid_scenario
from haulout.results.reading import open_results
from haulout.results.tables import table_names
from haulout.scenario.schema import Scenario
from haulout.studies.run.simulate import simulate

given = functools.cache(valid_scenario)


def added(results, path, shape, *dimensions):
    """The seals of a table, by replicate, year and these dimensions."""
    totals = np.zeros(shape, int)
    if path in results.stored:
        rows = results.columns(path)
        index = (rows["replicate"] - 1, rows["year"] - results.years[0], *(rows[name] for name in dimensions))
        np.add.at(totals, index, rows["seals"])
    return totals


def test_the_scenarios_use_every_section():
    used = set().union(*(given(seed).model_dump(exclude_defaults=True) for seed in SEEDS))
    elsewhere = {"kind", "description", "max_seals", "continue_from", "markings", "viability", "posterior"}
    elsewhere |= {"hold", "baseline", "observed", "caveats", "processes"}
    assert used == set(Scenario.model_fields) - elsewhere


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("seed", SEEDS)
def test_seals_are_conserved_at_every_colony(seed):
    results = simulate(given(seed))
    census, deaths = results.array("truth/census"), results.array("truth/deaths")
    seals, born = census.sum(axis=(3, 4)), census[..., 0].sum(axis=3)
    moved_in, moved_out = (
        added(results, "truth/moves", seals.shape, end) for end in ("destination", "origin")
    )
    introduced = added(results, "truth/introductions", seals.shape, "colony")
    for r, year, c in np.argwhere(introduced):  # their pups were not born here
        colony = results.scenario.colonies[c]
        born[r, year, c] -= round(colony.pups) + sum(
            group.count for group in colony.founders if not group.age
        )
    change = born + introduced + moved_in - moved_out - deaths.sum(axis=(2, 4, 5))
    assert (np.diff(seals, axis=1) == change[:, 1:]).all()
    assert (deaths[:, 1:].sum(axis=2) <= census[:, :-1]).all() and not deaths[:, 0].any()
    for c, colony in enumerate(results.scenario.colonies):
        assert not seals[:, [not colony.is_open(year) for year in results.years], c].any()
    if "truth/pup_alleles" in results.stored:
        assert (
            results.array("truth/pup_alleles").sum(axis=4) == 2 * census[..., 0].sum(axis=3)[..., None]
        ).all()
    assert not (results.table("rates")["movers"] < 0).any()


@pytest.mark.parametrize("seed", SEEDS[:25])
def test_results_can_be_written_read_and_tabulated(seed, tmp_path):
    stored, kept = open_results(write(given(seed), tmp_path / "results.h5")), simulate(given(seed))
    assert stored.scenario.model_dump() == kept.scenario.model_dump()
    assert sorted(table_names(stored)) == sorted(table_names(kept))
    for name in table_names(stored):
        assert stored.table(name).equals(kept.table(name)), name


def test_kernels_stay_within_bounds():
    """Another process, with bounds checks, threads and no optimiser, gets the same numbers."""
    settings = {"NUMBA_BOUNDSCHECK": "1", "NUMBA_OPT": "0"}
    command = [sys.executable, "-m", "engine.scenarios"]
    done = subprocess.run(
        command, cwd=Path(__file__).parents[1], env=os.environ | settings, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout) == [digest(given(seed)) for seed in SEEDS]
