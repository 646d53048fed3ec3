"""From a study's settings to the models that `sealstats.abundance` fits."""

import logging
import math
from collections.abc import Callable

import numpy as np

from haulout.studies.fit.inputs import Inputs
from haulout.studies.fit.priors import Belief, as_prior
from haulout.studies.fit.settings import Variant
from sealstats.abundance.model import MOVEMENT, Model, Total, Values
from sealstats.abundance.priors import Prior, Priors
from sealstats.errors import InputError

log = logging.getLogger(__name__)

Each = dict[str, Prior | float]
_TERMS = {"none": 0, "constant": 1, "distance": 2, "distance+abundance": 3}
_MANY_LINKED = 10
_DELTA_COST = 0.1  # of survival, at the 95th percentile of delta's prior and the highest activity


def build_models(inputs: Inputs, variants: list[Variant]) -> dict[str, Model]:
    study = inputs.study
    guessed = [name for name, colony in inputs.colonies.items() if colony.pup_capacity is colony.beta is None]
    if guessed and study.priors.pup_capacity is None and any(v.density != "none" for v in variants):
        log.warning(
            "No prior is given for the pup capacity of %s, so it is taken as about twice the highest count, "
            "with a CV of 0.5. Projections depend on this: add [[colonies]] with a name and a pup_capacity.",
            ", ".join(guessed),
        )
    if study.photo_id and all(variant.movement == "none" for variant in variants):
        log.info("Photo-ID is not used, since no model has movement.")
    if len(inputs.colonies) > _MANY_LINKED and (study.totals or any(v.movement != "none" for v in variants)):
        log.info("Movement or a total links %d colonies, so this fit may take an hour.", len(inputs.colonies))
    return {variant.name: _build(inputs, variant) for variant in variants}


def _or(belief: Belief | None, default: Prior) -> Prior | float:
    return default if belief is None else as_prior(belief)


def _build(inputs: Inputs, variant: Variant) -> Model:
    study, given, counts = inputs.study, inputs.study.priors, inputs.counts
    place: list[str | int] = ["models", study.models.index(variant)]
    if variant.movement != "none" and counts.shape[1] < 2:
        raise inputs.document.error(
            [*place, "movement"], "needs two colonies or more, and the counts have one"
        )
    # The vital rates lead, because the fast method straightens the posterior along the first few parameters.
    names = ["adult_survival", "pup_max", "fecundity"] + ["density_shape"] * (variant.density != "none")
    each: Each = {name: as_prior(getattr(given, name)) for name in names} | _movement(inputs, variant)
    error = "count_precision" if given.count_cv is None else "count_cv"
    each |= {name: as_prior(getattr(given, name)) for name in (error, "adults_per_female")}
    each |= _density(inputs, variant) | _deltas(inputs, variant)

    further: Callable[[Values], np.ndarray] | None = None
    priors = Priors(each)
    if study.photo_id and variant.movement != "none":
        from haulout.studies.fit.photo_id import use_photo_id

        added, further = use_photo_id(inputs, variant)
        priors = Priors(each | dict(added.each), added.correlated, added.correlation)
    if not priors.free:
        raise inputs.document.error(["priors"], "every parameter is fixed, which leaves nothing to fit")
    for i, total in enumerate(study.totals):
        if total.year not in counts.index:
            cause = f"is outside the years of the counts, {counts.index[0]} to {counts.index[-1]}. Remove it"
            raise inputs.document.error(["totals", i, "year"], cause)
    distances = inputs.distances if "distance" in variant.movement else None
    activity, (pups_killed, females_killed) = (
        None if variant.delta == "none" else inputs.activity,
        inputs.kills,
    )
    try:
        return Model(
            counts,
            priors,
            maturity=study.maturity,
            density_on="fecundity" if variant.density == "fecundity" else "pup_survival",
            start_spread=study.start.spread,
            spread_ages=study.start.spread_ages,
            opens={
                name: colony.opens for name, colony in inputs.colonies.items() if colony.opens is not None
            },
            distances=distances,
            activity=activity,
            pups_killed=pups_killed,
            females_killed=females_killed,
            totals=[Total(total.year, total.mean, total.sd, total.shift) for total in study.totals],
            further=further,
        )
    except InputError as fault:
        raise InputError(f"{inputs.counts_path}: {fault}") from None


def _movement(inputs: Inputs, variant: Variant) -> Each:
    terms, vague = _TERMS[variant.movement], [Prior("normal", -4, 2)]
    if terms > 1:
        vague.append(Prior("normal", 0, 3 * inputs.distances[inputs.distances > 0].min()))
        vague.append(Prior("normal", 0, 3 / inputs.counts.max(axis=None)))
    return {
        name: _or(getattr(inputs.study.priors, name), default)
        for name, default in zip(MOVEMENT[:terms], vague, strict=False)
    }


def _density(inputs: Inputs, variant: Variant) -> Each:
    each: Each = {}
    for name, colony in inputs.colonies.items() if variant.density != "none" else ():
        if colony.beta is not None:
            each[f"beta[{name}]"] = as_prior(colony.beta)
        else:
            belief = inputs.study.priors.pup_capacity if colony.pup_capacity is None else colony.pup_capacity
            each[f"pup_capacity[{name}]"] = _or(
                belief, Prior("gamma", 4, max(inputs.counts[name].max(), 10) / 2)
            )
    return each


def _deltas(inputs: Inputs, variant: Variant) -> Each:
    if variant.delta == "none" or inputs.activity is None:
        return {}
    highest = inputs.activity.reindex(inputs.counts.index[1:]).max()
    prior = _or(inputs.study.priors.delta, Prior("gamma", 1, _DELTA_COST / highest.max() / -math.log(0.05)))
    if variant.delta == "shared":
        return {"delta": prior}
    return {f"delta[{name}]": prior for name in inputs.counts if highest.get(name, 0) > 0}
