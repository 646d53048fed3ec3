"""haulout season"""

from haulout.cli import options
from haulout.cli.printing import finish


def command(
    study: options.StudyName,
    out: options.Out = None,
    replicates: options.Replicates = None,
    seed: options.Seed = None,
    overrides: options.Set = None,
    no_report: options.NoReport = False,
    as_json: options.Json = False,
) -> None:
    """Compare photo-ID visits within one breeding season, and find the best dates.

    Example: haulout season isle-of-may --set females=900
    """
    from haulout.studies.season.study import season

    finish(season(study, overrides, replicates=replicates, seed=seed), as_json, out, not no_report)
