"""haulout sweep"""

from haulout.cli.studying import study_command

command = study_command(
    "haulout.studies.sweep.study:plan_sweep",
    "haulout.studies.sweep.result:SweepResult",
    """Run a scenario over a grid, a Latin hypercube or a table of cases, or one change at a time.

    Example: haulout sweep mate-choice-strength --replicates 20
    """,
)
