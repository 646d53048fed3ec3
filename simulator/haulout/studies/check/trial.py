"""What a scenario's formulas do, which cannot be worked out without simulating a little."""

import numpy as np

from haulout.scenario.formula_notes import changes_vital_rates
from haulout.scenario.schema import Scenario
from haulout.scenario.vocabulary import has_formulas
from sealstats.errors import InputError

_SEAL_YEARS, _MOST_YEARS, _MOST_REPLICATES = 10_000_000, 200, 50


def trial_notes(scenario: Scenario) -> list[str]:
    """Say if a formula stops a short run, and how far the effects move the numbers."""
    if not has_formulas(scenario) or scenario.processes:
        return []
    from haulout.results.measures import year_words  # slow to import, and most checks need neither
    from haulout.studies.run.simulate import expected_seals, simulate

    seals = expected_seals(scenario)
    if not (years := min(scenario.years, _MOST_YEARS, int(_SEAL_YEARS / seals))):
        return []
    replicates = range(1, min(int(_SEAL_YEARS / seals / years), _MOST_REPLICATES) + 1)
    short = scenario.model_copy(update={"years": years})

    def ends(given: Scenario) -> np.ndarray:
        return simulate(given, replicates).array("truth/census")[:, -1, :, :, 1:].sum(axis=(1, 2, 3))

    try:
        affected = ends(short)
    except InputError as error:
        return [f"A trial run stopped, and a full one would too. {error}"]
    if not changes_vital_rates(scenario):
        return []
    try:
        plain = ends(scenario.changed({"without": ["effects"]}).model_copy(update={"years": years}))
    except InputError:  # without its effects it may outgrow max_seals
        return []
    change = f" ({affected.mean() / plain.mean() - 1:+.0%})" if plain.any() else ""
    runs = f"{len(replicates)} replicate{'s' * (len(replicates) > 1)}"
    return [
        f"In a trial of {runs}, the effects leave about {_rounded(affected)} seals aged 1 and over in "
        f"{year_words(short.end_year)}, against {_rounded(plain)} without them{change}."
    ]


def _rounded(seals: np.ndarray) -> str:
    return f"{float(f'{seals.mean():.3g}'):,.0f}"
