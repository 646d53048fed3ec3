"""Thomas et al. (2019), Modelling the population size and dynamics of the British grey seal: the priors.

The bundled study `regional` has the same priors, which are the paper's Table 1.
"""

import numpy as np
from scipy.special import ndtri

from sealstats.abundance.priors import Prior
from sealstats.published.check import Check

PRIORS = {
    "adult_survival": Prior("beta", 1.6, 1.2, 0.8, 0.17),
    "pup_max": Prior("beta", 2.87, 1.78),
    "fecundity": Prior("beta", 2, 1.5, 0.6, 0.4),
    "density_shape": Prior("gamma", 4, 2.5),
    "count_precision": Prior("gamma", 2.1, 66.67),
    "adults_per_female": Prior("gamma", 28.08, 0.0037, 1.6),
}
_MEANS_AND_SDS = {
    "adult_survival": (0.90, 0.04),
    "pup_max": (0.62, 0.20),
    "fecundity": (0.83, 0.09),
    "density_shape": (10.0, 5.0),
    "adults_per_female": (1.70, 0.02),
}

NOT_RECOMPUTED = {
    "Thomas 2019: the posterior of Table 1, and 104,000 seals (88,100 to 124,100) in 2010": (
        "the counts of 1984-2010 are not bundled; with them, run `haulout fit regional --data FILE` and add "
        "the independent total shown in that study. The model follows the monitored colonies, so 104,000 is "
        "the figure to compare; the paper's headline of 116,100 needs monitored_share = 0.8953"
    ),
}


def checks() -> list[Check]:
    found = []
    for name, published in _MEANS_AND_SDS.items():
        for moment, figure, obtained in zip(("mean", "SD"), published, PRIORS[name].moments(), strict=True):
            title = f"Thomas 2019: prior {moment} of {name}"
            found.append(Check(title, figure, obtained, 0.005, "as printed", "prior"))
    cv = PRIORS["count_precision"].at(ndtri((np.arange(10_000) + 0.5) / 10_000)) ** -0.5
    return [
        *found,
        Check(
            "Thomas 2019: prior mean CV of a count", 0.10, float(cv.mean()), 0.01, "printed as 10%", "prior"
        ),
    ]
