"""Chapter 4 of Harrison (2006): its six models, fitted to its m-arrays and compared with its tables.

python analysis/scripts/harrison_2006_recapture.py [RESULTS]

With the results of a run that has photo-ID and distances, such as north-sea, model R1 is fitted to those too.
The figure goes to outputs/harrison-2006-recapture.png.
"""

import sys
from pathlib import Path

import numpy as np
from scipy.special import expit

from haulout.pages.style import colour, panels, styled
from haulout.studies.recapture.study import recapture
from sealstats.published import harrison_recapture as thesis
from sealstats.published.harrison_recapture_checks import checks


@styled()
def main() -> None:
    for check in checks():
        print(f"{check.published:9g} {check.obtained:12g} {check.name}{'' if check.passed else ': MISSED'}")
    figure, (axis,) = panels(height=4)
    kilometres = np.linspace(35, 370, 200)
    design = np.column_stack([np.ones_like(kilometres), 1 / kilometres])
    fits = {"left sides (L2)": thesis.fit("L2"), "right sides (R1)": thesis.fit("R1")}
    for path in sys.argv[1:]:
        result = recapture(
            path, survival=thesis.SURVIVAL, movement="~I(1/distance)", link="logit", replicate=1
        )
        fits["simulated"] = result.model_set.best  # type: ignore[union-attr]
    for at, (label, fit) in enumerate(fits.items()):
        logit = design @ fit.coefficients[-2:]
        half = 1.96 * np.sqrt(((design @ fit.covariance[-2:, -2:]) * design).sum(axis=1))
        axis.plot(kilometres, expit(logit), color=colour(at), label=label)
        axis.fill_between(kilometres, expit(logit - half), expit(logit + half), color=colour(at), alpha=0.15)
    axis.set(xlabel="Distance between colonies (km)", ylabel="Chance of a move in a year, with 95% interval")
    axis.legend()
    Path("outputs").mkdir(exist_ok=True)
    figure.savefig("outputs/harrison-2006-recapture.png", dpi=130)


if __name__ == "__main__":
    main()
