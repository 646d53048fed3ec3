"""The colony of Harrison's (2006) chapter 2, and what mate choice does to its commonest allele.

A female who prefers sires unlike her last favours rare alleles, so the allele that starts at 0.5 declines.
The more loci she compares, the less each one counts. The thesis shows this in figures, and does not say how
it made relatedness positive. So the reference values here are this project's own, worked out apart from the
engine: the colony's by projection, and the allele's from 1,000 replicates of each rule.
"""

import math

import numpy as np

from haulout.scenario.loading import load_scenario
from haulout.scenario.schema import Scenario
from haulout.studies.run.simulate import simulate
from sealstats.published.check import Check

NOT_RECOMPUTED = {
    "Thesis Figures 2.1-2.7": "they are graphs, and the thesis does not say how it made relatedness positive",
}

REPLICATES = 400
REFERENCE_SE = 0.0015
_Z = 3.5  # standard errors allowed: one of ten sound checks fails by chance for one seed in 200

_RULES: dict[str, dict[str, str | float]] = {
    "random mating": {"rule": "random"},
    "shift, offset 2": {"rule": "dissimilar", "rescale": "shift", "offset": 2.0},
    "minimum, offset 0.1": {"rule": "dissimilar", "rescale": "minimum", "offset": 0.1},
}
# The allele's mean frequency among the pups of year 50, by number of loci, which random mating ignores.
_FREQUENCIES = {
    "random mating": {1: 0.5},
    "shift, offset 2": {1: 0.471, 2: 0.485, 4: 0.491},
    "minimum, offset 0.1": {1: 0.423, 2: 0.448, 4: 0.462},
}


def checks() -> list[Check]:
    """The colony at year 50, and the allele's frequency under each rule with one, two and four loci."""
    bundled = load_scenario("mate-choice", {"replicates": REPLICATES, "record.deaths": False})
    found = []
    for rule, expected in _FREQUENCIES.items():
        for loci, frequency in expected.items():
            results = simulate(_variant(bundled, rule, loci))
            random = rule == "random mating"
            if random:
                found += _colony(results.array("truth/census")[:, -1, 0])
            copies = results.array("truth/pup_alleles")[:, -1, 0, 0]
            name = rule if random else f"{rule}, {loci} {'locus' if loci == 1 else 'loci'}"
            obtained = copies[:, 0] / copies.sum(axis=1)
            found.append(
                _check(f"allele of 0.5 ({name})", frequency, obtained, 0 if random else REFERENCE_SE)
            )
    return found


def _variant(bundled: Scenario, rule: str, loci: int) -> Scenario:
    kept = [locus.model_dump(exclude_none=True) for locus in bundled.loci[:loci]]
    return bundled.changed({"mating": _RULES[rule], "loci": kept})


def _colony(census: np.ndarray) -> list[Check]:
    """`census` has shape (replicate, sex, age)."""
    females, males = census[:, :, 1:].sum(axis=2).T
    return [
        _check("seals aged 1 and over", 1229, females + males, rounding=0.5),
        _check("males per female", 0.522, males / females, rounding=0.0005),
        _check("pups", 559, census[:, :, 0].sum(axis=1), rounding=0.5),
    ]


def _check(
    name: str, expected: float, values: np.ndarray, reference_se: float = 0, rounding: float = 0
) -> Check:
    se = values.std(ddof=1) / math.sqrt(values.size)
    own = f"itself simulated, with SE {reference_se}" if reference_se else "an expectation"
    note = (
        f"The reference is this project's, not the thesis's, and is {own}. "
        f"The mean of {values.size} replicates has SE {se:.2g}; {_Z} SEs of the difference are allowed."
    )
    tolerance = _Z * math.hypot(se, reference_se) + rounding
    return Check(f"Mate choice, year 50: {name}", expected, float(values.mean()), tolerance, note, "own")
