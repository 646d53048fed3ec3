"""haulout sensitivity"""

from haulout.cli.studying import study_command

command = study_command(
    "haulout.studies.sensitivity.study:plan_sensitivity",
    "haulout.studies.sensitivity.result:SensitivityResult",
    """Find which parameters matter most, by the method of Sobol or of Morris.

    Example: haulout sensitivity growth-sensitivity --set samples=64
    """,
)
