"""`haulout dashboard`: starting the workbench."""

import logging
import signal
import sys
import threading
import webbrowser
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from haulout.scenario.keys import Overrides
from haulout.scenario.schema import Scenario
from haulout.studies.dashboard.actions import Workbench
from haulout.studies.dashboard.server import Server, is_loopback
from sealstats.errors import InputError
from sealstats.formats.text import PathLike

log = logging.getLogger(__name__)


def dashboard(
    scenario: PathLike | Scenario | None = None,
    *,
    overrides: Overrides = None,
    host: str = "127.0.0.1",
    port: int = 8765,
    browser: bool = True,
) -> None:
    """Serve the workbench until interrupted, with a scenario or study open if one is given.

    It writes only inside the current folder. Port 0 takes any free port.
    """
    workbench = Workbench(Path.cwd(), scenario, overrides)
    try:
        server = Server(workbench, host, port)
    except (OSError, OverflowError) as error:
        raise InputError(
            f"Cannot listen on {host}, port {port}: {error}. Choose another --port or --host."
        ) from None
    if not is_loopback(host):
        log.warning("Other computers can reach the workbench. Anyone who has its address can use your files.")
    notice = f"The workbench is at {server.address} (press Ctrl-C to stop)."
    with closing(workbench), server, _until_stopped():
        # The address holds the token, so it must be seen even where nobody has set up logging.
        print(notice, file=sys.stderr, flush=True)
        if browser:
            threading.Thread(target=webbrowser.open, args=[server.address], daemon=True).start()
        server.serve_forever()


@contextmanager
def _until_stopped() -> Iterator[None]:
    """Closing the terminal ends the workbench as Ctrl-C does, so that its jobs end with it."""
    names = ("SIGTERM", "SIGHUP") if threading.current_thread() is threading.main_thread() else ()
    stops = [getattr(signal, name) for name in names if hasattr(signal, name)]
    stops = [stop for stop in stops if signal.getsignal(stop) == signal.SIG_DFL]
    for stop in stops:
        signal.signal(stop, signal.default_int_handler)
    try:
        with suppress(KeyboardInterrupt):
            yield
    finally:
        for stop in stops:
            signal.signal(stop, signal.SIG_DFL)
