from typing import Annotated

from typer import Argument, Option

from haulout.cli import options


def command(
    scenario: Annotated[
        str | None,
        Argument(metavar="[SCENARIO]", help="A scenario or study to open: a file or a bundled name."),
    ] = None,
    overrides: options.Set = None,
    host: Annotated[
        str, Option("--host", help="The address to listen on; the default is this computer only.")
    ] = "127.0.0.1",
    port: Annotated[int, Option("--port", help="The port; 0 takes any free one.")] = 8765,
    no_browser: Annotated[bool, Option("--no-browser", help="Do not open a browser.")] = False,
) -> None:
    """Open the workbench in a browser: edit, run and compare scenarios, load data, and set up studies.

    Example: haulout dashboard
    """
    from haulout.studies.dashboard.serving import dashboard

    dashboard(scenario, overrides=overrides, host=host, port=port, browser=not no_browser)
