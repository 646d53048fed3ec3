"""Capture-recapture: survival, recapture, movement and abundance from the histories of known animals."""

import pkgutil
from typing import Any

from sealstats.recapture.abundance import abundance_of
from sealstats.recapture.data import Histories, Layout, MArray
from sealstats.recapture.formulas import Covariate
from sealstats.recapture.goodness import goodness_of_fit
from sealstats.recapture.model import Model
from sealstats.recapture.result import Fit
from sealstats.recapture.selection import ModelSet
from sealstats.recapture.sightings import histories_from_sightings
from sealstats.recapture.summer import mark_survival, selection_factor, stratified_abundance
from sealstats.recapture.two_sided import TwoSided

__all__ = [
    "Covariate",
    "Fit",
    "Histories",
    "Layout",
    "MArray",
    "Model",
    "ModelSet",
    "TwoSided",
    "abundance_of",
    "goodness_of_fit",
    "histories_from_sightings",
    "mark_survival",
    "read_captures",
    "selection_factor",
    "stratified_abundance",
]


def __getattr__(name: str) -> Any:
    # The reader lives in sealstats.formats, above this package. This is only its public name.
    if name != "read_captures":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return pkgutil.resolve_name("sealstats.formats.captures:read_captures")
