"""A scenario or study that is open: the text that it came from, and its settings for a form."""

import copy
import math
import os
import tomllib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from haulout.scenario.bundled import FOLDER
from haulout.scenario.document import Document
from haulout.scenario.loading import inherit
from haulout.studies.dashboard.editing import Content, edited, rewritten
from sealstats.errors import InputError

Place = Callable[[Path], Path]

_LAYERS = {"extends", "set", "without"}
_NEVER_PATHS = {"name", "description", "colony", "cause", "source", "kind"}
_NAME_TOML = {"extends", "scenario", "baseline"}  # these may leave out ".toml"
_EXACT = 2**53  # JavaScript rounds whole numbers beyond this


@dataclass(frozen=True)
class Draft:
    """The files that `text` names are found from `path`, and those that `content` names from `root`."""

    text: str
    path: Path
    root: Path

    @cached_property
    def _own(self) -> Content:
        return tomllib.loads(self.text)

    @property
    def kind(self) -> str:
        return Document(self._own, "").kind or "run"

    @property
    def _is_layered(self) -> bool:
        return self.kind == "run" and bool(_LAYERS & self._own.keys())

    @cached_property
    def content(self) -> Content:
        """What the form shows, including whatever a scenario inherits."""
        content = _inherited(self._own, self.path) if self._is_layered else self._own
        return moved(content, self.path.parent, self.root)

    def restored(self, content: Content) -> Content:
        """Content that has been to the browser, with the values that JSON cannot hold as they were."""
        return _restored(content, self.content)

    def text_for(self, content: Content, path: Path, others: dict[str, Path], place: Place = Path) -> str:
        """The file that has these settings, to be saved at `path`.

        `others` are files saved with it, by the key that names each. `place` says where a data file will be.
        """
        own = moved(self._own, self.path.parent, path.parent, place)
        new = moved(content, self.root, path.parent, place)
        named = {key: _relative(other, path.parent) for key, other in others.items()}
        if self._is_layered:
            # It goes on extending the other file, unless the changes cannot be said that way.
            with suppress(InputError, ValueError):
                text = edited(rewritten(self.text, own), moved(self.content, self.root, path.parent), new)
                if moved(_inherited(tomllib.loads(text), path), path.parent, path.parent) == new:
                    return rewritten(text, tomllib.loads(text) | named)
        return rewritten(self.text, new | named)


def _inherited(own: Content, path: Path) -> Content:
    content = inherit(Document(copy.deepcopy(own), str(path), path.parent)).content
    return {key: value for key, value in content.items() if key != "name" or key in own}


def moved(node: Any, origin: Path, folder: Path, place: Place = Path, key: str = "") -> Any:
    """A copy in which the names of files, which started from `origin`, start from `folder`."""
    if isinstance(node, dict):
        return {name: moved(value, origin, folder, place, name) for name, value in node.items()}
    if isinstance(node, list):
        return [moved(value, origin, folder, place, key) for value in node]
    if not isinstance(node, str) or key in _NEVER_PATHS or not (file := _file(node, origin, key)):
        return node
    target = place(file)
    if origin == folder and target == file and not Path(node).is_absolute():
        return node
    return _relative(target, folder)


def _relative(target: Path, folder: Path) -> str:
    """The path from the folder, or in full if the two have only the root in common."""
    try:
        relative = Path(os.path.relpath(target, folder))
    except ValueError:  # on another drive
        return target.as_posix()
    return (target if len(Path(os.path.commonpath([target, folder])).parts) < 2 else relative).as_posix()


def _file(text: str, origin: Path, key: str) -> Path | None:
    names = [text] if Path(text).suffix or key == "continue_from" else []
    names += [f"{text}.toml"] * (key in _NAME_TOML and origin != FOLDER)  # a bundled name works anywhere
    exists = os.path.exists if key == "continue_from" else os.path.isfile
    return next((Path(os.path.abspath(origin / name)) for name in names if exists(origin / name)), None)


def plain(node: Any) -> Any:
    """As JSON can hold it: dates, and numbers that would be changed, become text."""
    if isinstance(node, dict):
        return {key: plain(value) for key, value in node.items()}
    if isinstance(node, list | tuple):
        return [plain(value) for value in node]
    if isinstance(node, float):
        return node if math.isfinite(node) else str(node)
    if isinstance(node, int):
        return node if abs(node) <= _EXACT else str(node)
    return node if node is None or isinstance(node, str) else str(node)


def _restored(node: Any, original: Any) -> Any:
    if original is not None and node == plain(original):
        return copy.deepcopy(original)
    if isinstance(node, dict):
        known = original if isinstance(original, dict) else {}
        return {key: _restored(value, known.get(key)) for key, value in node.items() if value is not None}
    if isinstance(node, list):
        entries = original if isinstance(original, list) else []
        return [
            _restored("" if value is None else value, entries[i] if i < len(entries) else None)
            for i, value in enumerate(node)
        ]
    return node
