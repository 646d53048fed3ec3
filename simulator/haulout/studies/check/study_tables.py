"""Reading the tables of a study as its command would, without the analysis."""

from haulout.scenario.keys import Overrides
from sealstats.formats.text import PathLike


def read_study_tables(source: PathLike, overrides: Overrides, kind: str) -> None:
    """Each command's modules are slow to import, so only the one that is needed is."""
    if kind == "fit":
        from haulout.studies.fit.study import plan_fit

        plan_fit(source, overrides)
    elif kind == "pups":
        from haulout.studies.pups.study import read_tables

        read_tables(source, overrides)
    elif kind == "recapture":
        from haulout.studies.recapture.study import read_tables as read_captures

        read_captures(source, overrides)
