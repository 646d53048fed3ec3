from typing import Annotated

from typer import Option

from haulout.cli import options


def command(
    scenario: options.ScenarioName,
    overrides: options.Set = None,
    host: Annotated[
        str, Option("--host", help="The address to listen on; the default is this computer only.")
    ] = "127.0.0.1",
    port: Annotated[int, Option("--port", help="The port; 0 takes any free one.")] = 8765,
    no_browser: Annotated[bool, Option("--no-browser", help="Do not open a browser.")] = False,
) -> None:
    """Watch a scenario live in the browser, with sliders for the main rates.

    Example: haulout dashboard north-sea
    """
    from haulout.studies.dashboard.serving import dashboard

    dashboard(scenario, overrides=overrides, host=host, port=port, browser=not no_browser)
