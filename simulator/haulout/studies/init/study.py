"""Copying a bundled file, to edit it."""

import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from haulout.results.folder import refuse_file, write_file
from haulout.scenario.bundled import FOLDER, scenarios
from sealstats.errors import InputError, unknown
from sealstats.formats.text import PathLike


def init(name: str, to: PathLike | None = None, *, overwrite: bool = False) -> Path:
    """Copy a bundled file, with the data that it reads, to NAME.toml or to the file or folder `to`."""
    name = name.removesuffix(".toml")
    names = [entry.name for entry in scenarios()]
    if name not in names:
        raise InputError(unknown("bundled name", name, names))
    source, target = FOLDER / f"{name}.toml", Path(to or ".")
    if target.is_dir() or not target.suffix:
        target /= source.name
    texts = set(_texts(tomllib.loads(source.read_text(encoding="utf-8"))))
    data = [path for path in FOLDER.glob("data/*") if f"data/{path.name}" in texts]
    copies = {target.parent / "data" / path.name: path.read_bytes() for path in data}
    for path in [target, *copies]:
        if path.exists() and not overwrite and (path == target or path.read_bytes() != copies[path]):
            raise InputError(f"{path} exists. Give another destination, or add --overwrite to replace it.")
        refuse_file(path, overwrite=True)
    for path, content in {**copies, target: source.read_bytes()}.items():
        write_file(path, content, overwrite=True)
    return target


def _texts(node: Any) -> Iterator[str]:
    if isinstance(node, str):
        yield node
    elif isinstance(node, dict | list):
        for child in node.values() if isinstance(node, dict) else node:
            yield from _texts(child)
