"""What a reader of a fit should be warned of."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from haulout.studies.fit.labels import label
from haulout.studies.fit.settings import FitStudy, Priors
from sealstats.abundance.posterior import ALL, Posterior
from sealstats.formats.account import listed

_NEGLIGIBLE_SMOOTHING = 0.9999
_FAR_SCORE = 1.645  # leaves 5% of a prior beyond it
_REMEDIES = {
    "fast": "Raise method.effective_draws, and check that the model can follow the counts",
    "particle": 'Raise method.particles or method.runs, or use the method "fast"',
}


def _against_the_priors(study: FitStudy, best: Posterior) -> Iterator[str]:
    priors, usual = best.model.priors.free, Priors()
    for name in ("adult_survival", "pup_max", "fecundity"):
        if name in priors:
            low, high = priors[name].at(np.array([-_FAR_SCORE, _FAR_SCORE]))
            if not low <= (median := np.median(best.values[name])) <= high:
                whose = ", which is for British grey seals" * (
                    getattr(study.priors, name) == getattr(usual, name)
                )
                yield (
                    f"The counts push {label(name).lower()} to {median:.2f}, at the edge of its prior"
                    f"{whose}. If it does not suit these seals, nor do the results. Set priors.{name}."
                )


def caveats(
    study: FitStudy, posteriors: Mapping[str, Posterior], best: Posterior, trend: pd.DataFrame
) -> Iterator[str]:
    if study.simulated:
        yield "These counts are simulated, and say nothing about real seals. Give yours with --data."
    for name, posterior in posteriors.items():
        if problems := posterior.worded_problems(lambda parameter: f"'{label(parameter)}'"):
            which, remedy = (
                f"The fit of {name}" if len(posteriors) > 1 else "The fit",
                _REMEDIES[study.method.name],
            )
            yield f"{which} has not converged, so do not rely on it: {'; '.join(problems)}. {remedy}."
    if study.method.name == "particle" and study.method.smoothing < _NEGLIGIBLE_SMOOTHING:
        yield (
            "Kernel smoothing biases the particle filter, in a way that R-hat cannot show. For figures to "
            'quote, use the method "fast", or method.smoothing=1 with more particles.'
        )
    if misfit := best.misfit:
        yield (
            f"The model fits poorly: {misfit}. Check the counts, and what the model leaves out. Set "
            f"{next(iter(study.all_counts))}.first_year to leave out early years, or --ignore a place."
        )
    if others := [name for name in best._astray if f" at {name} " not in misfit]:
        yield (
            f"The model cannot follow the trend at {listed(others)}, since all places share one survival and "
            "fecundity. Do not rely on the projection or removal limit there: fit such a place on its own."
        )
    yield from _against_the_priors(study, best)
    if falling := trend.colony[trend.upper < 0].tolist():
        where = "" if ALL in falling else f" at {listed(falling)}"
        yield (
            f"Numbers are falling{where}. Counts cannot tell more deaths from fewer births or from "
            "emigration, so the rates and the projection rest on the priors. Potential biological removal "
            "assumes a population that can grow, and is not a safe limit for one that is falling."
        )
    if study.photo_id and best.model.further is not None:
        yield (
            "The photo-ID is taken to show true survival. Seals that pass through once, or leave for good, "
            "would make it too low. Use `haulout recapture` to test the catalogue for them."
        )
