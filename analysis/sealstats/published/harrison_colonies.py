"""Chapter 5 of Harrison (2006, PhD thesis, St Andrews): the priors and model weights of the colony models.

The bundled study `north-sea-colonies` has the models themselves.
"""

import numpy as np
from scipy.special import expit

from sealstats.abundance.leslie import surplus
from sealstats.abundance.photo_id import movement_priors
from sealstats.abundance.weights import normalised
from sealstats.published import harrison_recapture
from sealstats.published.check import Check

# Section 5.2.5 and Table 5.2: each colony's expected pup capacity, and the prior mean of beta that it gives.
CAPACITIES = {
    "Isle of May": (3000, 0.00193),
    "Fast Castle": (1000, 0.00578),
    "Farne Islands": (2500, 0.00231),
    "Donna Nook": (10_000, 0.000578),
}
# Table 5.3: MPAIC and its weight.
MODELS = {"S1": (603.4, 0.052), "S2": (600.6, 0.211), "S3": (598.1, 0.737), "S4": (643.1, 0.0)}

NOT_RECOMPUTED = {
    "Harrison 2006: MPAIC of S1-S4, and the posterior of S3 (Tables 5.3-5.5)": (
        "the counts of 1984-2003 are not printed; with them, run `haulout fit north-sea-colonies --data FILE`"
    ),
}


def checks() -> list[Check]:
    found = [
        Check(
            f"Harrison 2006: prior beta at {name}",
            beta,
            surplus(0.96, 0.7, 0.95) / pups,
            beta * 0.005,
            "3 digits",
            "prior",
        )
        for name, (pups, beta) in CAPACITIES.items()
    ]
    weights = normalised(-np.array([mpaic for mpaic, _ in MODELS.values()]) / 2)
    for (name, (_, published)), weight in zip(MODELS.items(), weights, strict=True):
        note = "from the printed MPAICs, whose rounding can move a weight by 0.01"
        found.append(Check(f"Harrison 2006: MPAIC weight of {name}", published, float(weight), 0.01, note))
    prior = movement_priors(harrison_recapture.fit("R3")).free["movement_intercept"]
    chances = expit(prior.at(np.array([0, -1.96, 1.96])))
    for label, published, chance in zip(
        ("median", "lower limit", "upper limit"), (0.020, 0.007, 0.057), chances, strict=True
    ):
        name = f"Harrison 2006: S3's prior chance of each move, {label}"
        note = "Table 5.4; variances inflated by c-hat"
        found.append(Check(name, published, float(chance), 0.001, note, "prior"))
    return found
