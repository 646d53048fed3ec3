"""From a study's settings to the models that `sealstats.abundance` fits."""

import logging
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.stats import linregress

from haulout.studies.fit.inputs import Inputs
from haulout.studies.fit.priors import Belief, as_prior
from haulout.studies.fit.settings import Variant
from sealstats.abundance.model import MOVEMENT, Model, Total, Values
from sealstats.abundance.posterior import possible_share
from sealstats.abundance.priors import Prior, Priors
from sealstats.errors import InputError
from sealstats.formats.account import listed

log = logging.getLogger(__name__)

Each = dict[str, Prior | float]
_TERMS = {"none": 0, "constant": 1, "distance": 2, "distance+abundance": 3}
_MANY_LINKED = 10
_PUPS_PER_SEAL = 0.3
_LEAST_GROWING = 0.25  # of the priors
_DELTA_COST = 0.1  # of survival, at the 95th percentile of delta's prior and the highest activity


def build_models(inputs: Inputs, variants: list[Variant]) -> dict[str, Model]:
    study = inputs.study
    guessed = [name for name, colony in inputs.colonies.items() if colony.pup_capacity is colony.beta is None]
    if guessed and study.priors.pup_capacity is None and any(v.density != "none" for v in variants):
        inputs.warn(
            f"No prior is given for the pup capacity of {listed(guessed)}, so a wide one is made from the "
            "highest count. Projections depend on this: add [[colonies]] with a name and a pup_capacity."
        )
    if study.haul_out_counts and not study.counts and study.priors.haul_out_share is None:
        inputs.warn(
            "No prior is given for the share of seals ashore, so it is taken as 70% (SD 10%), as in a moult. "
            "Numbers of seals and removal limits are in inverse proportion to it, and the counts cannot "
            "correct it. Give yours as priors.haul_out_share: a number, or a prior such as "
            '{ distribution = "beta", mean = 0.6, sd = 0.05 }.'
        )
    if (
        (ashore := study.haul_out_counts)
        and not (ashore.simulated or study.counts)  # beside pups, the share ashore takes up the difference
        and "includes_pups" not in ashore.model_fields_set
    ):
        inputs.warn(
            "The seals counted ashore are taken to be aged 1 and over. If that year's pups were among them, "
            "as they can be in a moult soon after breeding, numbers and removal limits are about a quarter "
            "too high. Set haul_out_counts.includes_pups to true or false."
        )
    models = {variant.name: _build(inputs, variant) for variant in variants}
    if any(len(model.blocks) == 1 and len(model.colonies) > _MANY_LINKED for model in models.values()):
        log.info("Movement or a total links %d colonies, so this fit may take an hour.", len(inputs.colonies))
    return models


def _pups(inputs: Inputs, name: str) -> pd.Series:
    """A colony's counts, or else a rough guess at its pups from the seals hauled out."""
    if inputs.study.counts or inputs.haul_outs is None:
        return inputs.counts[name].dropna()
    share = _haul_out_share(inputs)
    mean = share.moments()[0] if isinstance(share, Prior) else share
    return inputs.haul_outs.counts[name].dropna() / mean * _PUPS_PER_SEAL


def _direction(pups: pd.Series) -> int:
    """1 if the counts clearly rise, -1 if they clearly fall, and otherwise 0."""
    if len(pups) < 3:
        return int(np.sign(pups.iloc[-1] - pups.iloc[0])) if len(pups) else 0
    line = linregress(pups.index, np.log1p(pups))
    return int(np.sign(line.slope)) * bool(abs(line.slope) > 2 * line.stderr)


def _allowing_decline(inputs: Inputs, model: Model) -> Model:
    """The papers allow only rates at which a colony can grow. Counts or priors may go against that."""
    least = min(_direction(_pups(inputs, name)) for name in inputs.counts)
    if inputs.haul_outs or least < 0 or (least == 0 and possible_share(model) < _LEAST_GROWING):
        return replace(model, may_decline=True)
    return model


def _haul_out_share(inputs: Inputs) -> Prior | float:
    vague = Prior("beta", 1.5, 1.5) if inputs.study.counts else Prior("beta", 14, 6)
    return _or(inputs.study.priors.haul_out_share, vague)


def _counting(inputs: Inputs) -> Each:
    """The errors of the counts. A shared CV is needed only for those that have none of their own."""
    given, ashore, each = inputs.study.priors, inputs.haul_outs, {}
    tables = {"count_precision" if given.count_cv is None else "count_cv": (inputs.counts, inputs.count_cvs)}
    for name, (counts, cvs) in (tables | ({"haul_out_cv": ashore[:2]} if ashore else {})).items():
        if counts.count().sum() > (0 if cvs is None else cvs.reindex_like(counts).count().sum()):
            each[name] = as_prior(getattr(given, name))
    if inputs.study.count_errors == "given":
        each["extra_cv"] = as_prior(given.extra_cv)
    return each | ({"haul_out_share": _haul_out_share(inputs)} if ashore else {})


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
    each |= _counting(inputs) | {"adults_per_female": as_prior(given.adults_per_female)}
    each |= {} if study.monitored_share is None else {"monitored_share": as_prior(study.monitored_share)}
    each |= _density(inputs, variant) | _deltas(inputs, variant)

    further: Callable[[Values], np.ndarray] | None = None
    priors = Priors(each)
    if study.photo_id and (
        variant.movement != "none" or study.photo_id.use == "joint" or not study.has_movement
    ):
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
        model = Model(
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
            count_cvs=inputs.count_cvs,
            haul_outs=inputs.haul_outs,
        )
    except InputError as fault:
        raise InputError(f"{inputs.counts_path}: {fault}") from None
    return _allowing_decline(inputs, model)


def _movement(inputs: Inputs, variant: Variant) -> Each:
    terms, vague = _TERMS[variant.movement], [Prior("normal", -4, 2)]
    if terms > 1:
        vague.append(Prior("normal", 0, 3 * inputs.distances[inputs.distances > 0].min()))
        vague.append(Prior("normal", 0, 3 / max(_pups(inputs, name).max() for name in inputs.counts)))
    return {
        name: _or(getattr(inputs.study.priors, name), default)
        for name, default in zip(MOVEMENT[:terms], vague, strict=False)
    }


def _density(inputs: Inputs, variant: Variant) -> Each:
    each: Each = {}
    # Rates are shared, so one colony can fall while others grow only by being far over its capacity. If all
    # fall, that would be a second and unlikely explanation beside poor rates.
    falling = {name: _direction(_pups(inputs, name)) < 0 for name in inputs.colonies}
    for name, colony in inputs.colonies.items() if variant.density != "none" else ():
        if colony.beta is not None:
            each[f"beta[{name}]"] = as_prior(colony.beta)
        else:
            belief = inputs.study.priors.pup_capacity if colony.pup_capacity is None else colony.pup_capacity
            highest, exception = (
                max(_pups(inputs, name).max(), 10),
                falling[name] and not all(falling.values()),
            )
            guess = Prior("gamma", 1, highest) if exception else Prior("gamma", 4, highest / 2)
            each[f"pup_capacity[{name}]"] = _or(belief, guess)
    return each


def _deltas(inputs: Inputs, variant: Variant) -> Each:
    if variant.delta == "none" or inputs.activity is None:
        return {}
    highest = inputs.activity.reindex(inputs.counts.index[1:]).max()
    prior = _or(inputs.study.priors.delta, Prior("gamma", 1, _DELTA_COST / highest.max() / -math.log(0.05)))
    if variant.delta == "shared":
        return {"delta": prior}
    return {f"delta[{name}]": prior for name in inputs.counts if highest.get(name, 0) > 0}
