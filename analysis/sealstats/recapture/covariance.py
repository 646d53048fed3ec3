"""Which parameters can be estimated, and how well.

Some cannot be told apart, such as the last survival and recapture when both vary with time. The score of any
data set lies in the span of the cell probabilities' gradients, so the rank of the scores of made-up data
sets, taken at an arbitrary point, is the number of estimable parameters (the numerical form of Catchpole and
Morgan's method). It does not look at the estimate, so parameters on a boundary are counted, as Harrison
(2006, section 4.2.11) advises.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import pinvh, qr

from sealstats.recapture.data import Floats, Integers
from sealstats.recapture.joint import Joint
from sealstats.recapture.likelihood import Likelihood

_FLATTEST = 1e-8  # curvature below this is rounding error, and is taken as next to no information
_LEVEL = 0.01  # less curvature is a standard error of over 10 on the logit scale
_STEP = 1e-4


def estimable(likelihood: Likelihood, point: Floats, random: np.random.Generator) -> tuple[Integers, Floats]:
    """Parameters that span what is estimable, and the directions in which the likelihood is level."""
    if not len(point):
        return np.zeros(0, dtype=np.int64), np.zeros((0, 0))
    scores = np.array([likelihood.made_up(random).objective(point)[1] for _ in range(len(point) + 3)])
    _, sizes, directions = np.linalg.svd(scores, full_matrices=False)
    rank = int((sizes > 1e-10 * sizes[0]).sum())
    if rank == len(point):
        return np.arange(rank), directions[rank:].T
    return np.sort(qr(scores, mode="r", pivoting=True)[1][:rank]), directions[rank:].T


def covariance_root(likelihood: Likelihood, point: Floats, free: Integers) -> Floats:
    """R such that R R' is the covariance, with parameters that are not `free` held still."""
    root = np.zeros((len(point), len(free)))
    if not len(free):
        return root
    curvature = slopes_of(lambda near: likelihood.objective(near)[1][free], point, np.eye(len(point))[free])
    sizes, directions = np.linalg.eigh((curvature + curvature.T) / 2)
    root[free] = directions / np.sqrt(np.maximum(np.abs(sizes), _FLATTEST))
    if isinstance(likelihood, Joint) and (firm := sizes > _LEVEL).any():
        root[np.ix_(free, firm)] = _sandwich(likelihood, point, free, root[free][:, firm])
    return root


def _sandwich(joint: Joint, point: Floats, free: Integers, scale: Floats) -> Floats:
    """A weighted likelihood needs the sandwich, whose bread allows for the weights moving with the rates. It
    is formed on a `scale` where the curvature is the identity, which leaves out level directions."""

    def moved(near: Floats) -> Floats:
        other, values, found = joint.reweighted(near)
        chances, extras = other.split(near)
        slopes = np.zeros(len(chances))
        by_extras = other.slopes_at(values, found, extras, slopes)
        gradient = np.append(joint.model.gradient(near, chances, slopes), by_extras)
        return np.append(-gradient[free], joint.record_logs(joint.evaluate(chances, extras)[1]))

    moving, scores = np.split(slopes_of(moved, point, np.eye(len(point))[free], both_ways=False), [len(free)])
    scores, data = scores @ scale, joint.data
    filling = scores.T @ ((joint.weights**2 / data.counts)[:, None] * scores)
    # A seal's unlinked left and right records share her fate. Their scores' covariance is taken as that of
    # two regressions on the score that knowing every seal's fate would give.
    left, right = (
        scores.T @ ((joint.weights * (data.totals[:, other] == 0))[:, None] * scores) for other in (1, 0)
    )
    to_scaled = np.linalg.pinv(scale)
    shared = left @ to_scaled @ _inverse_fate_information(joint, point, free) @ to_scaled.T @ right
    sizes, directions = np.linalg.eigh(filling + shared + shared.T)
    return scale @ np.linalg.pinv(scale.T @ moving @ scale) @ (directions * np.sqrt(np.maximum(sizes, 0)))


def _inverse_fate_information(joint: Joint, point: Floats, free: Integers) -> Floats:
    """The covariance of the parameters if every seal's survival and moves were known."""

    def fates(near: Floats) -> Floats:
        survival, _, movement = joint.model.rates(near)[0]
        return np.concatenate([survival[..., None] * movement, 1 - survival[..., None]], axis=3)

    slopes = slopes_of(lambda near: fates(near).ravel(), point, np.eye(len(point))[free])
    each = (joint.seals(joint.split(point)[0])[..., None] / np.maximum(fates(point), 1e-9)).reshape(-1, 1)
    return pinvh(slopes.T @ (each * slopes), rtol=1e-9)


def slopes_of(
    function: Callable[[Floats], Floats], point: Floats, directions: Floats, both_ways: bool = True
) -> Floats:
    """Finite differences, with a column for each of the directions."""
    if both_ways:
        return np.column_stack(
            [function(point + step) - function(point - step) for step in directions * _STEP]
        ) / (2 * _STEP)
    here, length = function(point), _STEP / 100
    return np.column_stack([function(point + step) - here for step in directions * length]) / length
