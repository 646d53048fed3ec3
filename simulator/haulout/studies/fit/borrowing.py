"""A bundled study on the user's own counts, whose colonies its other tables may not describe."""

from haulout.studies.fit.inputs import Inputs
from haulout.studies.fit.settings import THESIS_PHOTO_ID, Variant
from sealstats.errors import InputError
from sealstats.formats.cells import fold


def suited(inputs: Inputs, variants: list[Variant]) -> list[Variant]:
    """The models that can be fitted to these counts. The user is told of any that are left out."""
    study, changed = inputs.study, {key.partition(".")[0] for key in inputs.document.overridden}
    edit = f"Copy the study with `haulout init {study.name}`, and edit it to suit your colonies."
    for key in ("activity", "kills"):
        if getattr(study, key) is not None and key not in changed:
            try:
                getattr(inputs, key)
            except InputError:
                raise InputError(
                    f"{inputs.counts_path}: does not match the study's bundled table of {key}. {edit}"
                ) from None
            inputs.warn(f"The study's bundled table of {key} is applied to your counts. {edit}")
    causes = {variant.name: _obstacle(inputs, variant, changed) for variant in variants}
    kept = [variant for variant in variants if not causes[variant.name]]
    for cause in filter(None, dict.fromkeys(causes.values())):
        names = ", ".join(name for name in causes if causes[name] == cause)
        if not kept:
            raise InputError(f"{inputs.counts_path}: {names} cannot be fitted: {cause}. {edit}")
        inputs.warn(f"Not fitted: {names}, because {cause}. {edit}")
    if any(variant.movement != "none" for variant in kept) and (elsewhere := _uncounted_sites(inputs)):
        inputs.warn(f"Movement rests on photo-ID from colonies that are not in your counts: {elsewhere}.")
    return kept


def _obstacle(inputs: Inputs, variant: Variant, changed: set[str]) -> str:
    if variant.movement != "none" and inputs.counts.shape[1] < 2:
        return "movement needs two colonies or more"
    if "distance" not in variant.movement:
        return ""
    if "distances" not in changed:
        try:
            _ = inputs.distances
        except InputError:
            return "the study's distances do not cover these colonies"
    if absent := _uncounted_sites(inputs):
        return f"the study's photo-ID needs counts from {absent}"
    return ""


def _uncounted_sites(inputs: Inputs) -> str:
    if inputs.study.photo_id is None or inputs.study.photo_id.file != THESIS_PHOTO_ID:
        return ""
    from sealstats.published import harrison_recapture

    counted = set(map(fold, inputs.counts))
    sites = harrison_recapture.m_array("left").layout.sites
    return ", ".join(site for site in sites if fold(site) not in counted)
