"""Starting the dashboard's server."""

import importlib.util
import logging
import os
import socket
import threading
import warnings
import webbrowser

from haulout.scenario.keys import Overrides
from haulout.scenario.loading import load_scenario
from haulout.scenario.schema import Scenario
from sealstats.errors import InputError
from sealstats.formats.text import PathLike

log = logging.getLogger(__name__)

# Solara imports the page by name, so the scenario reaches it through here.
shown: list[Scenario] = []


def dashboard(
    scenario: PathLike | Scenario,
    *,
    overrides: Overrides = None,
    host: str = "127.0.0.1",
    port: int = 8765,
    browser: bool = True,
) -> None:
    """Serve a live view of a scenario until interrupted. Port 0 takes any free port."""
    shown[:] = [load_scenario(scenario, overrides)]
    if not all(map(importlib.util.find_spec, ("solara", "altair", "uvicorn"))):
        raise InputError(
            'The dashboard needs its extra. In the haulout folder, run: pip install ".[dashboard]"'
        )
    try:
        listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
        )
    except (OSError, OverflowError) as error:
        raise InputError(
            f"Cannot listen on {host}, port {port}: {error}. Choose another --port or --host."
        ) from None
    os.environ.update(
        SOLARA_APP="haulout.studies.dashboard.page",
        SOLARA_MODE="production",
        SOLARA_TELEMETRY_MIXPANEL_ENABLE="false",
        SOLARA_THEME_SHOW_BANNER="false",
    )
    warnings.filterwarnings("ignore", "Cookies with samesite")  # it concerns embedding in other sites
    import uvicorn
    from solara.server.starlette import app

    from haulout.studies.run.simulate import warm_up

    warm_up(shown[0])
    address = f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}"
    if host not in ("127.0.0.1", "::1", "localhost"):
        log.warning("The dashboard has no password: anyone who can reach %s can use it.", address)
    log.info("The dashboard is at %s (press Ctrl-C to stop).", address)
    if browser:
        threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
    uvicorn.Server(uvicorn.Config(app, log_level="error")).run(sockets=[listener])
