"""Hiby, Thompson, Duck and Ward (1992), The status of the British grey seal populations.

The Farne Islands' pups are the National Trust's counts in the paper's Table 4, and the culls are from its
Table 6. The whole of both tables is in the bundled files hiby-1992-pups.csv and hiby-1992-culls.csv.
"""

import pandas as pd

from sealstats.abundance.population import PopulationFit, Pregnancy, females_per_pup, fit_population
from sealstats.abundance.season import Season
from sealstats.published.check import MISSED, Check

FARNE_PUPS = pd.Series(
    [751, 854, 869, 898, 1020, 1141, 1118, 1259, 1439, 1404, 1728, 1779, 1800, 1919, 1987, 2041],
    index=range(1956, 1972),
)
PUPS_1981 = 992 + 505  # with the Isle of May, which the paper counts as part of the same population
PREGNANCY = Pregnancy(1981, pregnant=49, examined=52)
# The 12 adults of 1971 are taken as half female.
CULLS = pd.DataFrame({"pups": [6, 5], "females": [0, 6]}, index=[1970, 1971])

NOT_RECOMPUTED = {
    "Farne Islands females in 1972 at survival 0.95 (4,637)": (
        f"{MISSED}: the paper's method, which fits 1963-71 alone, gives about 4,370 here"
    ),
    "Farne Islands survival (0.98 and 0.95) and the intervals for 1972": (
        "they rest on the ages of the culled females and on pup culls before 1970, which are not printed; "
        "without them the likelihood for survival is nearly flat"
    ),
    "Farne Islands first-year survival (0.34 and 0.51)": "the culls of pups before 1970 are not printed",
    "Table 5, British females 1984-92": "the fall in 1988 is not explained by the method given",
    "Tables 1-3, pup production": "the counts within each season are not printed",
}


def farne_fit(survival: float | None, first_year: int = 1956) -> PopulationFit:
    """Appendix 1's fit, for the females of 1972. From 1963, it does not rest on a stable age structure."""
    pups = pd.concat([FARNE_PUPS, pd.Series({1981: PUPS_1981})])
    return fit_population(
        pups, fit_years=(first_year, 1971), survival=survival, pregnancy=PREGNANCY, culls=CULLS
    )


def checks() -> list[Check]:
    least, most = females_per_pup(1.07)
    fit = farne_fit(0.98)
    estimates = fit.estimates
    given = "within 3%; survival is set to the paper's estimate, and every year from 1956 is fitted"
    return [
        Check(
            "Hiby 1992: production over peak count", 1.19, Season().production_per_peak, 0.0357, "within 3%"
        ),
        Check("Hiby 1992: least females per pup at 7% growth", 1.3, least, 0.05, "to the digit printed"),
        Check("Hiby 1992: most females per pup at 7% growth", 5.7, most, 0.05, "to the digit printed"),
        Check("Hiby 1992: Farne females in 1972, survival 0.98", 3971, fit.females, 119, given, "refitted"),
        Check(
            "Hiby 1992: Farne fecundity", 0.94, estimates["fecundity"], 0.005, "it rests on 49 pregnant of 52"
        ),
        Check(
            "Hiby 1992: mature females in 1981",
            1590,
            estimates["mature_females_when_sampled"],
            48,
            "within 3%",
        ),
    ]
