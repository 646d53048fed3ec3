"""The calibrations behind the other versions of north-sea, and behind farne-emigration.

Usage: python analysis/scripts/calibrate_versions.py [NAME ...]

Each estimates only what sets its scenario apart, and that scenario holds the posterior's medians.
north-sea itself comes from `haulout calibrate north-sea-calibration`.
"""

import sys

import haulout

NO_GENETICS = {"years": 17, "without": ["tissue", "loci"]}
ONLY_PUPS = {"years": 17, "without": ["tissue", "loci", "photo_id"]}
# By scenario: changes that save time, the summaries fitted, and the range of each uniform prior.
VERSIONS: dict[str, tuple[dict, str, dict[str, tuple[float, float]]]] = {
    "north-sea-transients": (NO_GENETICS, "photo-id", {"photo_id.transients": (0, 0.6)}),
    "north-sea-misses": (NO_GENETICS, "photo-id", {"photo_id.miss_rate": (0, 0.9)}),
    "north-sea-crowding": (
        ONLY_PUPS,
        "pups",
        {
            "colonies.Farne Islands.pup_capacity": (500, 6000),
            "colonies.Isle of May.pup_capacity": (3000, 30_000),
            "colonies.Isle of May.pups": (400, 1000),
        },
    ),
    "farne-emigration": (
        {},
        "pups",
        {
            "movement.matrix.1.2": (0, 0.15),
            "movement.matrix.1.3": (0, 0.3),
            "movement.table.1.value": (0, 1.5),
        },
    ),
}


def calibrate(name: str) -> None:
    changes, fitted, ranges = VERSIONS[name]
    study = {
        "scenario": name,
        "set": changes,
        "observed": {"only": [fitted]},
        "parameters": [
            {"key": key, "prior": {"distribution": "uniform", "min": low, "max": high}}
            for key, (low, high) in ranges.items()
        ],
        "rounds": 2 if len(ranges) == 1 else 3,
        "runs": 400 if len(ranges) == 1 else 1000,
        "keep": 200,
        "checks": 100,
    }
    result = haulout.calibrate(study)
    table = result.parameters[["key", "median", "low", "high"]].to_string(index=False)
    print(name, table, result.finding, *result.check.misfits, "", sep="\n", flush=True)


if __name__ == "__main__":
    if not set(sys.argv[1:]) <= set(VERSIONS):
        sys.exit(__doc__)
    for name in sys.argv[1:] or VERSIONS:
        calibrate(name)
