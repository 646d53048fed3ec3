"""The one way to write an output folder.

    with open_output(folder, "fit", overwrite=overwrite) as output:
        ...  # slow work can go here: whatever stands in the way has been named already
        output.table("parameters.csv", frame)

Nothing in the folder changes until the block ends without error. Then the command's earlier files give way
to the new ones, all together. A user's file, an input, and another command's result are never changed.
"""

import codecs
import contextlib
import errno
import logging
import os
import shutil
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from haulout.results.folder import held, is_input, refuse_existing
from haulout.results.ownership import RECORD, Entry, Record, digest, read_record, record_text
from haulout.results.swap import Stage, sync, unused
from sealstats.errors import InputError
from sealstats.formats.text import PathLike

if TYPE_CHECKING:
    import pandas as pd

log = logging.getLogger(__name__)

PAGE = "report.html"
_FULL_DISK = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class Command(NamedTuple):
    """What a command writes. Only `overwrite` replaces the result of one that is `slow`."""

    files: str  # those that it always writes, the main one first, so that a clash is found before the work
    slow: bool = False
    guest_page: str | None = None  # it may join another command's folder, where its page takes this name


COMMANDS = {
    "run": Command("results.h5", slow=True),
    "report": Command(""),
    "sweep": Command("study.json runs.csv summary.csv", slow=True),
    "sensitivity": Command("study.json runs.csv indices.csv", slow=True),
    "limit": Command("limit.json", slow=True),
    "design": Command("design.json protocols.csv", slow=True),
    "calibrate": Command("calibration.json posterior.csv scenario.toml", slow=True),
    "fit": Command("draws.nc parameters.csv posterior.csv scenario.toml", slow=True),
    "season": Command("protocols.csv best.csv attendance.csv"),
    "reproduce": Command(""),
    "pups": Command("", guest_page="pups.html"),
    "genetics": Command("", guest_page="genetics.html"),
    "recapture": Command("", guest_page="recapture.html"),
    "compare": Command("comparison.csv", guest_page="comparison.html"),
}


class NotSaved(OSError):
    """The new files could not be put in place. The message says where they are."""


class NoRoom(NotSaved):
    """The disk filled while the new files were written."""


class Output:
    """The files of one result, until they are put in place. Names are relative, with forward slashes."""

    def __init__(self, folder: Path, command: str, report: bool, inputs: Iterable[PathLike]) -> None:
        self.folder, self.command, self.report = folder, command, report
        self.inputs = list(inputs)
        self._stage, self._record = Stage(folder), read_record(folder)
        self._owners: dict[str, str] = {}
        self.when_saved: Callable[[], None] = lambda: None  # called while the folder is still held
        # The page of a run is that of `haulout report`, and goes when the run does.
        self._mine = {command, "report"} if command == "run" else {command}
        self._page_owner = "report" if command == "run" else command
        self.page_name = self._page_name()

    @property
    def earlier(self) -> list[str]:
        """The files of this command's earlier result here."""
        return [name for name, entry in self._record.items() if entry.command == self.command]

    @property
    def is_new(self) -> bool:
        """Whether more has been written than a new page for the earlier result."""
        return self.command in self._owners.values()

    def path(self, name: str) -> Path:
        """Where to write the file that is to be `name`."""
        self._owners.setdefault(name, self.command)
        path = self._stage.new / name
        path.parent.mkdir(parents=True, exist_ok=True)
        return path

    def write(self, name: str, content: str | bytes) -> None:
        self.path(name).write_bytes(content.encode() if isinstance(content, str) else content)

    def table(self, name: str, frames: "pd.DataFrame | Iterable[pd.DataFrame]") -> None:
        """Write a CSV file from a table, or from the parts of a long one."""
        from sealstats.formats.table import write_csv  # slow to import

        with self.path(name).open("w", encoding="utf-8", newline="") as file:
            for number, frame in enumerate([frames] if hasattr(frames, "columns") else frames):
                write_csv(frame, file, header=not number)

    def page(self, files: dict[str, bytes]) -> None:
        """Write a report and its figures, under other names where those are taken."""
        for name, content in files.items():
            if name == PAGE:
                name = self.page_name
            elif self._obstacle(name):
                within, _, figure = name.rpartition("/")
                name = f"{within}/{self.command}-{figure}"
            self._owners[name] = self._page_owner
            self.write(name, content)

    def _page_name(self) -> str:
        guest = COMMANDS[self.command].guest_page
        hosted = any(
            entry.command not in self._mine and not COMMANDS.get(entry.command, Command("")).guest_page
            for entry in self._record.values()
        )
        return guest if guest and (hosted or self._obstacle(PAGE)) else PAGE

    def _obstacle(self, name: str) -> str | None:
        path, entry = self.folder / name, self._record.get(name)
        if not os.path.lexists(path):
            return None
        if is_input(path, self.inputs):
            return f"{path}: is an input of this command, and would be replaced"
        if entry is None:
            return f"{path} exists, was not written by haulout, and would be replaced"
        if entry.command not in self._mine:
            return f"{path}: belongs to another command (haulout {entry.command}), and would be replaced"
        return None

    def _check(self, overwrite: bool) -> None:
        this = COMMANDS[self.command]
        fellows = {*self._mine, "run" if self.command == "report" else self.command}
        for name, entry in self._record.items():
            other = COMMANDS.get(entry.command, Command(""))
            if not (entry.command in fellows or this.guest_page or other.guest_page):
                raise InputError(
                    f"{self.folder} holds the results of another command (haulout {entry.command}: {name}). "
                    "Choose another --out."
                )
        for name in (*this.files.split(), *[self.page_name] * self.report):
            if obstacle := self._obstacle(name):
                raise InputError(f"{obstacle}. Choose another --out.")
        if not overwrite:
            self.refuse_earlier()

    @property
    def has_result(self) -> bool:
        return any(name in self.earlier for name in COMMANDS[self.command].files.split()[:1])

    def refuse_earlier(self) -> None:
        if COMMANDS[self.command].slow and self.has_result:
            refuse_existing(self.folder / COMMANDS[self.command].files.split()[0])

    def _commit(self) -> None:
        if not self._owners:
            return
        stage, new = self._stage, Record()
        for name, owner in self._owners.items():
            _mark_for_excel(stage.new / name)
            sync(stage.new / name)
            new[name] = Entry(owner, digest(stage.new / name))
        # An input that would be written again just as it is can stay.
        same = [n for n in new if self._obstacle(n) and self._is_unchanged_input(n, new[n])]
        if obstacle := next(filter(None, (self._obstacle(name) for name in new if name not in same)), None):
            raise InputError(f"{obstacle}. {self._keep(new)}")
        replaced = self._mine if self.is_new else {self._page_owner}
        old = [
            name
            for name, entry in self._record.items()
            if entry.command in replaced and not is_input(self.folder / name, self.inputs)
        ]
        old = [name for name in old if (self.folder / name).exists()]
        edited = [name for name in old if self._record[name].digest not in (None, self._digest(name))]
        copies = {name: _edited_name(self.folder, name) for name in edited}
        try:
            for name, copy in copies.items():
                shutil.copy2(self.folder / name, self.path(copy))
            kept = {name: entry for name, entry in self._record.items() if name not in old}
            (stage.new / RECORD).write_text(record_text(kept | new), encoding="utf-8")
            sync(stage.new / RECORD)
            stage.swap(old, [*copies.values(), *(name for name in new if name not in same)])
        except OSError as error:
            hint = " If it is open in another program, close it." * isinstance(error, PermissionError)
            place = error.filename or self.folder
            raise NotSaved(
                f"{place}: cannot be replaced ({error.strerror}).{hint} {self._keep(new)}"
            ) from error
        for name, copy in copies.items():
            log.warning("%s had been edited. The edited file is kept as %s.", self.folder / name, copy)

    def _digest(self, name: str) -> str | None:
        try:
            return digest(self.folder / name)
        except OSError:  # held open by another program: moving it will fail too, and say so
            return self._record[name].digest

    def _is_unchanged_input(self, name: str, new: Entry) -> bool:
        return (
            name in self._record
            and is_input(self.folder / name, self.inputs)
            and self._digest(name) == new.digest
        )

    def _keep(self, new: Record) -> str:
        with contextlib.suppress(OSError):
            (self._stage.new / RECORD).write_text(record_text(new), encoding="utf-8")
        return f"Nothing there has changed, and the new result is in {_set_aside(self._stage)}."


@contextlib.contextmanager
def open_output(
    folder: PathLike,
    command: str,
    *,
    overwrite: bool = False,
    report: bool = True,
    inputs: Iterable[PathLike] = (),
) -> Iterator[Output]:
    """Hold `folder` against other commands, and put what is written in place when the block ends.

    `report` says whether a page will be written. `inputs` adds to the files that the readers have opened.
    """
    folder = Path(folder)
    with held(folder):
        stage = Stage(folder)
        if stage.half_done:
            stage.undo()
            log.warning(
                "A command was stopped as it saved. The earlier result is back in %s; its own is in %s.",
                folder,
                _set_aside(stage),
            )
        shutil.rmtree(stage.root, ignore_errors=True)
        output = Output(folder, command, report, inputs)
        output._check(overwrite)
        try:
            yield output
            output._commit()
            output.when_saved()
        except OSError as error:
            if error.errno not in _FULL_DISK:
                raise
            cause = os.strerror(error.errno)
            message = f"{folder}: there is no room to write ({cause}). Any earlier result is as it was."
            raise NoRoom(message) from error
        finally:
            if not stage.half_done:
                shutil.rmtree(stage.root, ignore_errors=True)


def _set_aside(stage: Stage) -> Path:
    return stage.new.rename(unused(stage.folder / "new-result"))


def _edited_name(folder: Path, name: str) -> str:
    path = folder / name
    return unused(path.with_stem(f"{path.stem}-edited")).relative_to(folder).as_posix()


def _mark_for_excel(path: Path) -> None:
    """Excel reads accents rightly only after a byte-order mark. Plain ASCII is left without one."""
    if path.suffix != ".csv":
        return
    marked = path.with_suffix(".marked")
    with path.open("rb") as file:
        if file.read(3) == codecs.BOM_UTF8:
            return
        file.seek(0)
        if all(block.isascii() for block in iter(lambda: file.read(1 << 20), b"")):
            return
        file.seek(0)
        with marked.open("wb") as copy:
            copy.write(codecs.BOM_UTF8)
            shutil.copyfileobj(file, copy)
    marked.replace(path)
