"""The `haulout` command: gathers the commands, and turns errors into one message and an exit status."""

import _thread
import atexit
import gc
import importlib
import io
import logging
import pkgutil
import sys
import threading
from typing import Annotated, Any

import typer

import haulout
from haulout.cli import commands
from sealstats.errors import InputError
from sealstats.formats.account import reading

_PANELS = {
    "Simulate": ("run", "scenarios", "init", "check", "table", "report", "export", "dashboard"),
    "Analyse": ("genetics", "recapture", "pups", "fit"),
    "Study": ("season", "design", "sweep", "sensitivity", "limit", "compare", "calibrate", "reproduce"),
}


def _version(wanted: bool) -> None:
    if wanted:
        print(f"haulout {haulout.__version__}")
        raise typer.Exit


def _options(
    version: Annotated[bool, typer.Option("--version", callback=_version, help="Show the version.")] = False,
) -> None:
    """Simulate grey seal populations, and analyse them as field data are analysed.

    Example: haulout run north-sea
    """


def build_app(only: str | None = None) -> typer.Typer:
    """The application; with `only` naming a command, the others are not imported."""
    app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
    app.callback()(_options)
    present = {module.name for module in pkgutil.iter_modules(commands.__path__)}
    for panel, names in _PANELS.items():
        for name in names:
            if name in present and (only == name or only not in present):
                module = importlib.import_module(f"{commands.__name__}.{name}")
                app.command(name, rich_help_panel=panel)(module.command)
    return app


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        prefix = "Warning: " if record.levelno >= logging.WARNING else ""
        print(prefix + record.getMessage(), file=sys.stderr)


def _repeat_lost_interrupt(lost: Any) -> None:
    """Python discards a Ctrl-C that lands in a destructor or a library's callback."""
    if lost.exc_type is KeyboardInterrupt:
        threading.Timer(0.01, _thread.interrupt_main).start()
    else:
        sys.__unraisablehook__(lost)


def main(arguments: list[str] | None = None) -> None:
    if arguments is None:
        arguments = sys.argv[1:]
        # Searching the libraries' objects for garbage would take a sixth of a short command's time.
        gc.set_threshold(20_000, 10, 10)
        atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A file gets UTF-8 whatever the locale, and a letter that a terminal lacks is escaped.
            stream.reconfigure(
                encoding=stream.encoding if stream.isatty() else "utf-8", errors="backslashreplace"
            )
    handler = _Notices()
    loggers = [logging.getLogger(package) for package in ("haulout", "sealstats")]
    for logger in loggers:
        logger.setLevel(logging.INFO)
        logger.addHandler(handler)
    hook, sys.unraisablehook = sys.unraisablehook, _repeat_lost_interrupt
    try:
        with reading():  # so that no file that is read can be replaced
            build_app(arguments[0] if arguments else None)(arguments, prog_name="haulout")
    except (InputError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except MemoryError:
        print("Error: out of memory. Use fewer seals, loci, replicates or --workers.", file=sys.stderr)
        sys.exit(1)
    finally:
        sys.unraisablehook = hook
        for logger in loggers:
            logger.removeHandler(handler)
