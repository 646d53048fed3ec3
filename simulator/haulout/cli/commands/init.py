from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from haulout.cli import options
from haulout.cli.printing import print_json


def command(
    name: Annotated[str, Argument(metavar="NAME", help="A name from `haulout scenarios`.")],
    to: Annotated[
        Path | None, Option("--out", metavar="PATH", help="The file or folder (default: NAME.toml).")
    ] = None,
    overwrite: options.Overwrite = False,
    json: options.Json = False,
) -> None:
    """Copy a bundled scenario or study, with its data files, to edit.

    Example: haulout init north-sea
    """
    from haulout.scenario.bundled import scenarios
    from haulout.studies.init.study import init

    path = init(name, to, overwrite=overwrite)
    kind = next(entry.kind for entry in scenarios() if entry.name == name.removesuffix(".toml"))
    if json:
        print_json({"file": str(path), "kind": kind})
    else:
        print(f"Wrote {path}. Edit it, then: haulout {kind} {path}")
