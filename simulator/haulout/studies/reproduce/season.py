"""Table A1.1 of Harrison (2006), recomputed with the bundled `isle-of-may` study."""

from haulout.scenario.bundled import FOLDER
from haulout.studies.season.study import SeasonResult, season
from sealstats.published.check import Check

NOT_RECOMPUTED: dict[str, str] = {}

# By days between the visits. The thesis's row "unique700" is for 750 photographs.
_UNIQUE_SIDES = {0: (463, 671, 862), 26: (463, 669, 859), 30: (459, 660, 845), 40: (423, 588, 725)}
_FEMALES = {
    0: {"already_left": 119, "not_yet_arrived": 134},
    26: {"already_left": 2, "missed_between": 168, "not_yet_arrived": 6, "present_at_all": 170},
    30: {"already_left": 1, "missed_between": 394, "not_yet_arrived": 3, "present_at_all": 48},
    40: {"already_left": 0, "missed_between": 1108, "not_yet_arrived": 1, "present_at_all": 0},
}


def table_a1_1() -> SeasonResult:
    return season(FOLDER / "isle-of-may.toml", {"best_dates.visits": []})


def checks(result: SeasonResult | None = None) -> list[Check]:
    """Every mean of the table."""
    rows = (result or table_a1_1()).protocols.set_index(["gap_days", "photographs"])
    found = []
    for gap, sides in _UNIQUE_SIDES.items():
        figures = [
            (f"unique sides from {photographs}", published, rows.unique_sides[gap, photographs])
            for photographs, published in zip((500, 750, 1000), sides, strict=True)
        ]
        figures += [(key.replace("_", " "), n, rows[key][gap, 500]) for key, n in _FEMALES[gap].items()]
        visits = f"two visits {gap} days apart" if gap else "one visit"
        found += [
            Check(
                f"Harrison 2006, Table A1.1, {visits}: {name}",
                published,
                float(obtained),
                max(3, 0.02 * published),
                "Within 2% or 3 animals; both are means of 400 simulated seasons.",
                "simulated",
            )
            for name, published, obtained in figures
        ]
    return found
