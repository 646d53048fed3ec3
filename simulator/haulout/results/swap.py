"""Putting a new set of files in place of an old one, whole or not at all.

The new files wait in a hidden folder. All the old ones move out before any new one moves in, so a folder
never shows a mixture. The folder's record moves last, and until it has, `undo` restores the old set, even
in a later process after this one was killed.
"""

import json
import os
from collections.abc import Sequence
from pathlib import Path

from haulout.results.guarded import uninterrupted
from haulout.results.ownership import RECORD, is_inside

STAGE = ".haulout-writing"


class Stage:
    def __init__(self, folder: Path) -> None:
        self.folder, self.root = folder, folder / STAGE
        self.new, self._old, self._plan = self.root / "new", self.root / "old", self.root / "plan.json"

    @property
    def half_done(self) -> bool:
        return self._plan.exists() and (self.new / RECORD).exists()

    @uninterrupted()
    def swap(self, old: Sequence[str], new: Sequence[str]) -> None:
        """Raises OSError, with the old files back in place, if a file cannot be moved."""
        draft = self._plan.with_suffix(".draft")
        draft.write_text(json.dumps({"old": old, "new": new}), encoding="utf-8")
        sync(draft)
        draft.replace(self._plan)
        try:
            for name in old:
                _move(self.folder / name, self._old / name)
            for name in (*new, RECORD):
                _move(self.new / name, self.folder / name)
        except OSError:
            self.undo()
            raise
        self._plan.unlink()

    @uninterrupted()
    def undo(self) -> None:
        plan = json.loads(self._plan.read_bytes())
        for name in filter(is_inside, plan["new"]):
            if not (self.new / name).exists() and (self.folder / name).exists():
                _move(self.folder / name, self.new / name)
        for name in filter(is_inside, plan["old"]):
            if (self._old / name).exists():
                _move(self._old / name, unused(self.folder / name))
        self._plan.unlink()


def sync(path: Path) -> None:
    with path.open("rb+") as file:
        os.fsync(file.fileno())


def unused(path: Path) -> Path:
    """`path`, or the first free one like it with a number added."""
    free, number = path, 1
    while os.path.lexists(free):
        number += 1
        free = path.with_name(f"{path.stem}-{number}{path.suffix}")
    return free


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    source.replace(target)
