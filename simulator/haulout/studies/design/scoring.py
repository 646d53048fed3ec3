"""How well a protocol did over its replicates, and how sure that is.

Bias and RMSE are of the fits that gave an estimate. Everything else counts a failed fit against the protocol:
it covers nothing, detects nothing, and is not within any margin. Monte Carlo errors follow from the binomial
and the delta method, and for the margin from the jackknife. Trials are arrays of (replicate, TRIAL).
"""

import math

import numpy as np
from scipy.special import ndtr, ndtri

from haulout.studies.estimators.settings import Target

CONFIDENCE = 0.95
_LEAST_COVERAGE = 0.85, 0.92  # asked of intervals when replicates are few, and when they are many
_TRUST_IN_MODEL = 20  # in the search, the fits' own standard errors count as this many replicates


def errors(trials: np.ndarray, target: Target) -> np.ndarray:
    """Estimate less truth; for a number of seals, as a proportion of the truth."""
    return (trials[:, 0] - trials[:, 4]) / _unit(trials, target)


def _unit(trials: np.ndarray, target: Target) -> np.ndarray:
    return np.maximum(trials[:, 4], 1) if target.is_number else np.ones(len(trials))


def margin(bias: np.ndarray | float, sd: np.ndarray | float, failed: np.ndarray | float) -> np.ndarray:
    """The distance from the truth within which 95% of studies end, taking errors to be normal."""
    sd = np.maximum(sd, 1e-300)
    low, high = np.zeros_like(sd), np.abs(bias) + 9 * sd
    for _ in range(50):
        middle = (low + high) / 2
        enough = (1 - failed) * (ndtr((middle - bias) / sd) - ndtr((-middle - bias) / sd)) >= CONFIDENCE
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    return np.where(1 - failed > CONFIDENCE + 1e-12, high, np.inf)


def score(trials: np.ndarray, target: Target) -> dict[str, float]:
    """Each measure, and its Monte Carlo standard error as NAME_se."""
    error = errors(trials, target)
    fitted = np.isfinite(error)
    lower, upper, truth = trials[:, 2:].T
    found = _accuracy(error[fitted], 1 - fitted.mean())
    shares = {
        "coverage": (lower <= truth) & (truth <= upper),
        "power": None,
        "within": None,
        "failed": ~fitted,
    }
    if target.null is not None:
        # Ruling the null out on the wrong side of it detects nothing.
        above, below = lower > target.null, upper < target.null
        shares["power"] = above & (truth >= target.null) | below & (truth <= target.null)
    if target.precision:
        shares["within"] = np.abs(error) <= target.precision
    for name, flags in shares.items():
        share = math.nan if flags is None else float(flags.mean())
        # What happened in none of the replicates, or in all, is no surer than if one had gone the other way.
        inside = float(np.clip(share, 1 / (len(trials) + 1), len(trials) / (len(trials) + 1)))
        found |= {name: share, f"{name}_se": math.sqrt(inside * (1 - inside) / len(trials))}
    return found | {"replicates": len(trials)}


def _accuracy(error: np.ndarray, failed: float) -> dict[str, float]:
    count = len(error)
    found = {name + suffix: math.nan for name in ("bias", "rmse", "margin") for suffix in ("", "_se")}
    found["margin"] = math.inf
    if count:
        found |= {"bias": float(error.mean()), "rmse": math.sqrt(np.mean(error**2))}
    if count > 1:
        found["bias_se"] = error.std(ddof=1) / math.sqrt(count)
        found["rmse_se"] = (error**2).std(ddof=1) / math.sqrt(count) / max(2 * found["rmse"], 1e-300)
        found["margin"] = float(margin(found["bias"], error.std(ddof=1), failed))
    if count > 2 and math.isfinite(found["margin"]):
        spread = (error - found["bias"]) ** 2
        variances = np.maximum(spread.sum() - spread * count / (count - 1), 0) / (count - 2)
        without_one = margin((error.sum() - error) / (count - 1), np.sqrt(variances), failed)
        found["margin_se"] = math.sqrt((count - 1) * without_one.var())
    return found


def shortfall(scores: dict[str, float], target: Target) -> tuple[float, float]:
    """Orders protocols, the best first."""
    rmse = scores["rmse"] if math.isfinite(scores["rmse"]) else math.inf
    if target.power:
        return 1 - scores["power"], rmse
    return scores["margin"], math.inf if scores["failed"] == 1 else rmse / (1 - scores["failed"])


def meets(scores: dict[str, float], target: Target) -> bool:
    if target.power:
        return scores["power"] >= target.power
    if not target.precision:
        return math.isfinite(scores["margin"])
    # The margin takes errors to be normal, so the count of those within the target must not contradict it.
    chance = 2 * math.sqrt(CONFIDENCE * (1 - CONFIDENCE) / scores["replicates"])
    return scores["margin"] <= target.precision and scores["within"] >= CONFIDENCE - chance


def _by_chance(replicates: float) -> float:
    """The least coverage that honest intervals would show by bad luck."""
    return CONFIDENCE - 3 * math.sqrt(CONFIDENCE * (1 - CONFIDENCE) / replicates)


def miscovers(scores: dict[str, float]) -> bool:
    """Whether the 95% intervals hold the truth too seldom to be trusted."""
    least = float(np.clip(_by_chance(scores["replicates"]), *_LEAST_COVERAGE))
    return scores["failed"] < 1 and scores["coverage"] < least


def holds(scores: dict[str, float], target: Target) -> bool:
    """Whether the target is met, and with intervals that cover."""
    return meets(scores, target) and not miscovers(scores)


def clearly_fails(trials: np.ndarray, target: Target) -> bool:
    """Whether it fails by so much that more replicates would hardly change the verdict."""
    scores = score(trials, target)
    if holds(scores, target):
        return False
    if scores["coverage"] < min(_by_chance(len(trials)), _LEAST_COVERAGE[0]):
        return True
    is_set = bool(target.precision or target.power)
    return is_set and not meets(scores, target) and promise(trials, target) > 1 + 0.5 / math.sqrt(len(trials))


def promise(trials: np.ndarray, target: Target) -> float:
    """A steadier guide than `score` while replicates are few: the likely error, as a multiple of what the
    target allows. It leans on the fits' own standard errors, discounts bias that may be chance, and is
    raised if the intervals are unlikely to cover."""
    error = errors(trials, target)
    fitted = np.isfinite(error)
    count = int(fitted.sum())
    if count < 2:
        return math.inf
    error, se = error[fitted], (trials[:, 1] / _unit(trials, target))[fitted]
    variance = error.var(ddof=1)
    claimed = np.median(np.nan_to_num(se, nan=np.inf, posinf=np.inf))
    if np.isfinite(claimed):
        variance = (count * variance + _TRUST_IN_MODEL * claimed**2) / (count + _TRUST_IN_MODEL)
    bias = error.mean() * max(1 - variance / count / max(error.mean() ** 2, 1e-300), 0)
    sd = max(math.sqrt(variance), 1e-300)
    if target.power and target.null is not None:
        distance = np.mean((trials[:, 4] - target.null) / _unit(trials, target))
        # A bias away from the null earns nothing.
        distance = abs(distance) + min(bias * np.sign(distance), 0)
        likely = (1.96 + ndtri(target.power)) * sd / max(distance, 1e-12)
    else:
        likely = margin(bias, sd, 0) / (target.precision or 1)
    coverage = ndtr((1.96 * claimed - bias) / sd) - ndtr((-1.96 * claimed - bias) / sd)
    if coverage < _LEAST_COVERAGE[0]:
        likely = max(likely, bool(target.precision or target.power)) * (
            1 + 2 * (_LEAST_COVERAGE[0] - coverage)
        )
    return float(likely * (1 + 5 * (1 - fitted.mean())))
