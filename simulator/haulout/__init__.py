"""Individual-based simulation of grey seal populations.

The names in `__all__` are the public API, and each function mirrors the command of its name. They load on
first use, so that importing haulout is quick.
"""

import importlib
from typing import Any

__version__ = "0.2.0"

_HOMES = {
    "InputError": "sealstats.errors",
    "Results": "haulout.results.reading",
    "Scenario": "haulout.scenario.schema",
    "Seal": "haulout.engine.agents",
    "SealModel": "haulout.engine.model",
    "calibrate": "haulout.studies.calibrate.study",
    "check": "haulout.studies.check.study",
    "compare": "haulout.studies.compare.study",
    "dashboard": "haulout.studies.dashboard.serving",
    "design": "haulout.studies.design.study",
    "export": "haulout.results.export",
    "fit": "haulout.studies.fit.study",
    "genetics": "haulout.studies.genetics.study",
    "init": "haulout.studies.init.study",
    "limit": "haulout.studies.limit.study",
    "load_scenario": "haulout.scenario.loading",
    "open_results": "haulout.results.reading",
    "pups": "haulout.studies.pups.study",
    "recapture": "haulout.studies.recapture.study",
    "reproduce": "haulout.studies.reproduce.study",
    "run": "haulout.studies.run.study",
    "scenarios": "haulout.scenario.bundled",
    "season": "haulout.studies.season.study",
    "sensitivity": "haulout.studies.sensitivity.study",
    "sweep": "haulout.studies.sweep.study",
    "table": "haulout.results.reading",
}
__all__ = [*_HOMES, "report"]


def __getattr__(name: str) -> Any:
    if name == "report":
        return importlib.import_module("haulout.report")
    if name not in _HOMES:
        raise AttributeError(f"module 'haulout' has no attribute '{name}'")
    return getattr(importlib.import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
