"""The kinds of study file, by the command that runs each."""

import pkgutil

from haulout.scenario.document import Section

_SCHEMAS = {
    "sweep": "haulout.studies.sweep.settings:Sweep",
    "sensitivity": "haulout.studies.sensitivity.settings:Sensitivity",
    "limit": "haulout.studies.limit.settings:LimitStudy",
    "season": "haulout.studies.season.settings:SeasonStudy",
    "design": "haulout.studies.design.settings:DesignStudy",
    "calibrate": "haulout.studies.calibrate.settings:Calibration",
    "recapture": "haulout.studies.recapture.settings:RecaptureStudy",
    "pups": "haulout.studies.pups.settings:PupsStudy",
    "fit": "haulout.studies.fit.settings:FitStudy",
}
STUDY_KINDS = tuple(_SCHEMAS)


def study_schema(kind: str) -> type[Section]:
    return pkgutil.resolve_name(_SCHEMAS[kind])
