"""A study's photo-ID data, fitted by capture-recapture and handed to the state-space model."""

from collections.abc import Callable

import numpy as np

from haulout.studies.fit.inputs import Inputs
from haulout.studies.fit.priors import as_prior
from haulout.studies.fit.settings import THESIS_PHOTO_ID, PhotoId, Variant
from sealstats import recapture
from sealstats.abundance.model import Values
from sealstats.abundance.photo_id import FORMULAS, joint_likelihood, movement_priors
from sealstats.abundance.priors import Prior, Priors
from sealstats.errors import InputError, unknown
from sealstats.formats.captures import read_captures
from sealstats.formats.cells import fold
from sealstats.published import harrison_recapture
from sealstats.recapture import Covariate, Histories, Layout, MArray, TwoSided


def use_photo_id(inputs: Inputs, variant: Variant) -> tuple[Priors, Callable[[Values], np.ndarray] | None]:
    """The priors that photo-ID brings to this model, and its likelihood if it is fitted jointly."""
    given = inputs.study.photo_id
    assert given is not None
    joint, moves = given.use == "joint" or not inputs.study.has_movement, variant.movement != "none"
    miss_rate = as_prior(inputs.study.priors.miss_rate)
    # Jointly the data must be the same for every model, or their likelihoods could not be compared.
    side = variant.photo_id_side if not joint and variant.photo_id_side else given.side
    if given.file == THESIS_PHOTO_ID:
        if side not in ("left", "right"):
            cause = (
                'the thesis prints its two sides apart, without their links. Set side to "left" or "right"'
            )
            raise inputs.document.error(["photo_id", "side"], cause)
        data: MArray | TwoSided = harrison_recapture.m_array(side)
        covariates = dict(harrison_recapture.COVARIATES)
    else:
        data = _read(inputs, given, side, miss_rate)
        covariates = _covariates(inputs, data.layout, variant)
    formula = (not joint and variant.photo_id_recapture) or given.recapture
    try:
        model = recapture.Model(
            data.layout,
            given.survival,
            formula,
            FORMULAS[variant.movement],
            link="logit",
            covariates=covariates,
        )
        fit = model.fit(data, c_hat=given.c_hat, quiet=joint)
    except InputError as error:
        raise inputs.document.error(["photo_id"], str(error)) from None
    if moves and sum(rate == "movement" for rate, _ in fit.names) != FORMULAS[variant.movement].count("+") + (
        2 if "distance" in variant.movement else 1
    ):
        cause = f"has too few sites for the movement of {variant.name}. Choose a simpler one"
        raise inputs.document.error(["photo_id", "file"], cause)
    if joint:
        priors, likelihood = joint_likelihood(fit, data, moves)
        added = dict(priors.each) | ({"miss_rate": miss_rate} if isinstance(data, TwoSided) else {})
        return Priors(added, priors.correlated, priors.correlation), likelihood
    if not fit.converged or fit.rate("movement").boundary.any() or not fit.rate("movement").estimable.all():
        cause = (
            f"shows too few moves to give priors for {variant.name}. "
            'Set use = "joint", which needs no estimate from photo-ID alone'
        )
        raise inputs.document.error(["photo_id", "file"], cause)
    return movement_priors(fit), None


def _read(inputs: Inputs, given: PhotoId, side: str | None, miss_rate: Prior | float) -> MArray | TwoSided:
    path = inputs.path("photo_id.file", given.file)
    with given.reading():
        captures = read_captures(path, sheet=given.sheet)
    if len(captures.layout.groups) > 1:
        raise InputError(
            f"{path}: has the groups {', '.join(captures.layout.groups[:5])}. The model is of breeding "
            "females: give a file of those alone."
        )
    if isinstance(captures, MArray):
        return captures
    if isinstance(captures, Histories):
        if captures.unwatched.any() or captures.unplaced.any():
            inputs.warn(
                f"{path.name}: its dots and unknown sites count as misses. "
                "That can make survival too low. Try `haulout recapture`, which allows for them."
            )
        return captures.m_array()
    if side == "both" and len(captures.sides) < 2:
        raise inputs.document.error(["photo_id", "side"], f"{path} does not have both sides. Leave this out")
    if side in (None, "both") and len(captures.sides) == 2:
        return captures.two_sided(None if isinstance(miss_rate, Prior) else miss_rate)
    if side is not None and captures.sides and side not in captures.sides:
        raise inputs.document.error(["photo_id", "side"], f"{path} has no sighting of the {side} side")
    return captures.histories(side if side and captures.sides else "either").m_array()


def _covariates(inputs: Inputs, layout: Layout, variant: Variant) -> dict[str, Covariate]:
    if "distance" not in variant.movement:
        return {}
    colonies = [fold(name) for name in inputs.counts]
    for site in layout.sites:
        if fold(site) not in colonies:
            raise inputs.document.error(["photo_id", "file"], unknown("colony", site, inputs.counts))
    at = [colonies.index(fold(site)) for site in layout.sites]
    pups = (
        inputs.counts.iloc[:, at].interpolate(limit_area="inside").reindex(layout.times.round().astype(int))
    )
    return {
        "distance": Covariate(inputs.distances[np.ix_(at, at)], ("origin", "destination")),
        "abundance": Covariate(pups.to_numpy(), ("time", "site")),
    }
