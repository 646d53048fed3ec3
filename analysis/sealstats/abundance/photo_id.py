"""Photo-ID in the state-space model: as a prior on movement, or in one likelihood with the counts.

Either way it starts from a capture-recapture fit whose movement has the form of the state-space model's: a
logit for each move, with terms in 1 / distance and in the difference in pups.

As a prior (Harrison 2006, chapter 5), the fit's movement coefficients are multivariate normal about their
estimates. Jointly (appendix 2), the photo-ID likelihood shares adult survival and movement with the counts,
and the chances of recapture and of a missed match are estimated too. The two data sets are taken as
independent given the parameters, and the pups in the photo-ID part are the counted ones.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.special import expit

from sealstats.abundance.model import MOVEMENT, Values
from sealstats.abundance.priors import Prior, Priors
from sealstats.recapture import Fit, MArray, TwoSided
from sealstats.recapture.likelihood import m_array_log_likelihood
from sealstats.recapture.model import part

# The capture-recapture formula for each form of movement; its terms are in the order of MOVEMENT.
FORMULAS = {
    "none": "~1",
    "constant": "~1",
    "distance": "~I(1/distance)",
    "distance+abundance": "~I(1/distance) + abundance_difference",
}
_RECAPTURE_SD = 2.5  # on the logit scale, for each term once the terms are made orthogonal and of unit size


def _normal(names: list[str], mean: np.ndarray, covariance: np.ndarray) -> Priors:
    sd = np.sqrt(covariance.diagonal())
    each = {name: Prior("normal", float(m), float(s)) for name, m, s in zip(names, mean, sd, strict=True)}
    return Priors(each, tuple(names), covariance / np.outer(sd, sd))


def _positions(fit: Fit, rate: str) -> list[int]:
    return [i for i, (name, _) in enumerate(fit.names) if name == rate]


def movement_priors(fit: Fit) -> Priors:
    """Correlated priors from the fit's movement coefficients, with its c-hat in their variances."""
    at = _positions(fit, "movement")
    return _normal(list(MOVEMENT[: len(at)]), fit.coefficients[at], fit.covariance[np.ix_(at, at)])


def joint_likelihood(
    fit: Fit, data: MArray | TwoSided, shares_movement: bool = True
) -> tuple[Priors, Callable[[Values], np.ndarray]]:
    """Vague priors for the recapture coefficients, and the log likelihood of the fitted `data` over c-hat.

    The likelihood reads `adult_survival`, the movement coefficients, and for two-sided data `miss_rate`.
    If the counts are fitted without movement, moves in the photo-ID have a coefficient of their own, so that
    a seal that moved is not taken for dead.
    """
    model = fit.model
    if isinstance(fit.data, TwoSided):
        data = fit.data  # with the weights that the fit settled on
    recapture, movement = _positions(fit, "recapture"), _positions(fit, "movement")
    names = [f"recapture[{fit.names[i][1]}]" for i in recapture]
    rotation = model.rotation[np.ix_(recapture, recapture)]
    priors = _normal(names, np.zeros(len(names)), _RECAPTURE_SD**2 * rotation @ rotation.T)
    moves = list(MOVEMENT if shares_movement else ["photo_id_movement"])[: len(movement)]
    if not shares_movement:
        priors = replace(priors, each=dict(priors.each) | dict.fromkeys(moves, Prior("normal", -3, 2)))
    design = (model.design @ np.linalg.inv(model.rotation))[:, recapture + movement]
    names += moves
    stay = np.arange(len(model.layout.sites))

    def log_likelihood(values: Values) -> np.ndarray:
        n = len(values["adult_survival"])
        predictors = np.array([values[name] for name in names]).reshape(len(names), n).T @ design.T
        chances = np.column_stack([expit(predictors), np.zeros(n)])
        seen, moves = (
            chances[:, part(model.index, rate)[0]] + part(model.fixed, rate)[0]
            for rate in ("recapture", "movement")
        )
        moves[..., stay, stay] = 0
        moves /= np.maximum(moves.sum(axis=-1, keepdims=True), 1)
        moves[..., stay, stay] = np.maximum(1 - moves.sum(axis=-1), 0)
        survival = values["adult_survival"][:, None, None] ** model.lengths[:, None]
        if isinstance(data, TwoSided):
            return data.log_likelihood(survival, seen, moves, values["miss_rate"]) / fit.c_hat
        return m_array_log_likelihood(data, survival, seen, moves) / fit.c_hat

    return priors, log_likelihood
