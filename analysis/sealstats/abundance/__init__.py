"""From pup counts to population size: production within a season, and models of it over the years."""

import importlib
from typing import Any

# Imported on first use, so that estimating production does not load the compiler.
_HOMES = {
    "Season": "season",
    "pup_production": "season",
    "Pregnancy": "population",
    "females_per_pup": "population",
    "fit_population": "population",
    "Model": "model",
    "Total": "model",
    "HaulOuts": "counting",
    "Prior": "priors",
    "Priors": "priors",
    "Posterior": "posterior",
    "fit_fast": "fast",
    "fit_particles": "auxiliary",
    "compare_models": "comparison",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
