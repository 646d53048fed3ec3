"""Abundance at summer haul-outs."""

import math

import numpy as np

from haulout.studies.estimators.evidence import Estimate, Evidence, Z, rows
from sealstats.errors import InputError
from sealstats.recapture import selection_factor, stratified_abundance


def estimate_abundance(evidence: Evidence, mark_survival: float | None) -> Estimate:
    """Hiby's estimator for the areas sampled in the last year."""
    tables = evidence.tables
    seen = evidence.on_side(tables["observed/summer_sightings"])
    effort, scores = tables["observed/summer_effort"], tables["observed/summer_markings"]
    last = seen["year"] == effort["year"].max(initial=np.iinfo(np.int32).min)
    if not last.any():
        raise InputError("no seal was photographed in the last year.")
    areas = np.unique(seen["area"][last])
    kept = np.isin(seen["area"], areas)
    seen, last = rows(seen, kept), last[kept]
    population = np.bincount(scores["marking"], scores["seals"], 3)
    if not population.any():
        raise InputError("no seals were scored for markings. Raise summer_photo_id.scored.")
    released, sampled = (np.bincount(part, minlength=3) for part in (seen["marking"], seen["marking"][last]))
    selection = selection_factor(population, released, sampled)
    # The variance of Q by the delta method, from the multinomial sample of markings.
    shares = population / population.sum()
    slopes = released * sampled / (released.sum() * sampled.sum()) / np.maximum(shares, 1e-9) ** 2
    variance = max(shares @ slopes**2 - selection**2, 0) / population.sum()
    found = stratified_abundance(
        seen["animal"],
        seen["year"],
        seen["trip"],
        np.searchsorted(areas, seen["area"]),
        seen["side"],
        areas=len(areas),
        linked=seen["linked"] & (evidence.sides == "both"),
        survival=mark_survival,
        selection=selection,
        selection_cv=math.sqrt(variance) / selection,
        draws=400,
    )
    if not found.total > 0:
        raise InputError("the estimate of abundance is not above 0.")
    return found.total, (found.upper - found.lower) / (2 * Z), found.lower, found.upper
