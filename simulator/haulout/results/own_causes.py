"""Deaths by cause, including the causes that only a Python process names.

The causes along `truth/deaths` are fixed before a run, and there those deaths are "other". The table
`truth/own_causes` says which they were.
"""

import numpy as np

from haulout.results.recorded import Recorded

PATH = "truth/own_causes"


def causes_of(results: Recorded) -> list[str]:
    """The scenario's causes, and then any others."""
    return results.scenario.causes + [name.decode() for name in _own(results).tolist()]


def deaths_by_cause(results: Recorded, replicates: range) -> np.ndarray:
    """As `truth/deaths`, with `causes_of` as its causes."""
    deaths, names = results.array("truth/deaths", replicates), _own(results)
    if not names.size:
        return deaths
    rows = results.columns(PATH, replicates)
    year = rows["year"] - results.scenario.start_year
    cause = np.searchsorted(names, rows["name"])
    cells = np.array(
        [rows["replicate"] - replicates[0], year, cause, rows["colony"], rows["sex"], rows["age"]]
    )
    counted = year < deaths.shape[1]  # deaths since the last census wait for the next
    own = np.zeros((*deaths.shape[:2], names.size, *deaths.shape[3:]), deaths.dtype)
    np.add.at(own, tuple(cells[:, counted]), rows["seals"][counted])
    deaths = np.concatenate([deaths, own], axis=2)
    deaths[:, :, results.scenario.causes.index("other")] -= own.sum(axis=2, dtype=deaths.dtype)
    return deaths


def _own(results: Recorded) -> np.ndarray:
    if "_own_causes" not in vars(results):
        found: set[bytes] = set()
        for first in results.replicates[::100] if PATH in results.stored else ():
            found |= set(results.columns(PATH, range(first, first + 100))["name"].tolist())
        vars(results)["_own_causes"] = np.array(sorted(found), bytes)
    return vars(results)["_own_causes"]
