"""Finished work, saved as it arrives, so that an interrupted command can resume.

The journal is one line of JSON (format, version, and the settings of the study), then records that are only
ever appended. Each record has a checksum, so one that was cut short by a kill or a full disk is dropped and
its task is run again. Loading runs no code.
"""

import hashlib
import json
import logging
import os
import struct
import time
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

import haulout
from haulout.results.folder import remove_if_empty, write_whole
from haulout.results.output import NoRoom, NotSaved, Output, open_output
from sealstats.errors import InputError
from sealstats.formats.text import PathLike

log = logging.getLogger(__name__)

FORMAT, VERSION = "haulout-journal", 1
UNFINISHED, FINISHED = "unfinished.journal", ".finished"
_RECORD = struct.Struct("<8sQQI")  # part, task number, length, checksum
_SYNC_SECONDS = 2.0
_RELEASE = "haulout version"


class Journal:
    """`finished` is true if --resume found that this very study had already completed.

    Set `keep` to leave the journal in place at the end, when some tasks failed and may be tried again.
    """

    def __init__(self, path: Path, finished: bool = False) -> None:
        self.path, self.finished, self.keep = path, finished, False
        self._file = path.open("rb+", buffering=0)
        self._found: dict[tuple[bytes, int], tuple[int, int]] = {}
        self._start = self._end = self._scan()
        self._file.truncate(self._end)
        self._synced = time.monotonic()

    def _scan(self) -> int:
        size = self.path.stat().st_size
        with self.path.open("rb") as file:
            end = len(file.readline())
            while len(head := file.read(_RECORD.size)) == _RECORD.size:
                part, number, length, checksum = _RECORD.unpack(head)
                start = end + _RECORD.size
                if start + length > size or zlib.crc32(file.read(length), zlib.crc32(head[:-4])) != checksum:
                    break
                self._found[part, number] = start, length
                end = start + length
        return end

    @property
    def has_work(self) -> bool:
        return bool(self._found) or self._end > self._start

    def count(self, part: str) -> int:
        """How many results of this part an earlier command saved."""
        code = _code(part)
        return sum(found == code for found, _ in self._found)

    def holds(self, part: str, number: int) -> bool:
        return bool(self._found) and (_code(part), number) in self._found

    def read(self, part: str, number: int) -> bytes:
        start, length = self._found[_code(part), number]
        self._file.seek(start)
        data = b""
        while len(data) < length and (more := self._file.read(length - len(data))):
            data += more
        return data

    def add(self, part: str, results: Mapping[int, bytes]) -> None:
        blocks = []
        for number, data in results.items():
            head = _RECORD.pack(_code(part), number, len(data), 0)[:-4]
            blocks += [head, struct.pack("<I", zlib.crc32(data, zlib.crc32(head))), data]
        left = memoryview(b"".join(blocks))
        self._file.seek(self._end)
        while left:
            left = left[self._file.write(left) :]
        self._end = self._file.tell()
        # A killed process loses nothing that was written. Syncing bounds what a power cut can lose.
        if time.monotonic() - self._synced > _SYNC_SECONDS:
            os.fsync(self._file.fileno())
            self._synced = time.monotonic()

    def close(self) -> None:
        self._file.close()


@contextmanager
def resumable(
    folder: PathLike | None,
    command: str,
    settings: Mapping[str, Any],
    *,
    resume: bool = False,
    overwrite: bool = False,
    report: bool = True,
    small: bool = True,
    inputs: Iterable[PathLike] = (),
) -> Iterator[tuple[Output, Journal] | tuple[None, None]]:
    """An output folder, with a journal there until the result is in place. Without a folder, neither.

    `settings` is everything that the results depend on (pydantic models, arrays and JSON values): `resume`
    refuses if any of it has changed. The work in a `small` journal is kept after the end, so that resuming
    a finished study runs nothing again.
    """
    if folder is None:
        if resume:
            raise InputError("resume needs the folder of the interrupted work. Give it as out.")
        yield None, None
        return
    settings = json.loads(json.dumps({**settings, _RELEASE: haulout.__version__}, default=_plain))
    header = (
        json.dumps({"format": FORMAT, "version": VERSION, "result": command, "settings": settings}) + "\n"
    )
    journal = None
    try:
        with open_output(folder, command, overwrite=True, report=report, inputs=inputs) as output:
            journal = _start(output, header, settings, resume, overwrite)
            try:
                yield output, journal
            finally:
                journal.close()
            if output.is_new:
                output.write(FINISHED, journal.path.read_bytes() if small else header)
            if not journal.keep:
                output.when_saved = journal.path.unlink
    except BaseException as error:
        saved = journal is not None and journal.has_work
        if journal and not saved and isinstance(error, InputError | ChildProcessError):
            journal.path.unlink()
            remove_if_empty(Path(folder))
        elif isinstance(error, NoRoom):
            raise NotSaved(
                str(error)
                + f" Finished work is saved in {Path(folder) / UNFINISHED}." * saved
                + f" Free some space, then repeat the command{' with --resume' * saved}."
            ) from error
        elif isinstance(error, NotSaved) and saved:
            raise NotSaved(f"{error} To put it in place, repeat the command with --resume.") from error
        elif isinstance(error, KeyboardInterrupt) and journal:
            log.warning("Stopped. Finished work is saved: repeat the command with --resume.")
        raise


def _start(output: Output, header: str, settings: dict[str, Any], resume: bool, overwrite: bool) -> Journal:
    path, done = output.folder / UNFINISHED, output.folder / FINISHED
    if resume and path.exists():
        _check_unchanged(path, settings)
        return Journal(path)
    finished = resume and FINISHED in output.earlier and output.has_result
    if finished:
        _check_unchanged(done, settings)
    elif not overwrite:
        _refuse_unfinished(path)
        output.refuse_earlier()
    write_whole(path, done.read_bytes() if finished else header)
    return Journal(path, finished)


def _code(part: str) -> bytes:
    return hashlib.sha256(part.encode()).digest()[:8]


def _plain(value: Any) -> Any:
    if hasattr(value, "model_dump"):
        return value.model_dump()
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        return f"{value.dtype.str} {value.shape} {hashlib.sha256(value.tobytes()).hexdigest()}"
    if isinstance(value, set | frozenset):
        return sorted(value)
    return value.tolist() if hasattr(value, "tolist") else str(value)


def _refuse_unfinished(path: Path) -> None:
    if path.exists():
        with path.open("rb") as file:
            if file.readline() and file.read(1):
                raise InputError(
                    f"{path.parent} holds the work of an unfinished command. Add --resume to finish it, "
                    "or --overwrite to start again, or choose another --out."
                )


def _check_unchanged(path: Path, settings: dict[str, Any]) -> None:
    remedy = "start again with --overwrite in place of --resume, or choose another --out"
    try:
        with path.open("rb") as file:
            header = json.loads(file.readline())
        kind, before = (header["format"], header["version"]), header["settings"]
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(f"{path}: damaged, so it cannot be resumed. Please {remedy}.") from None
    # Another release may draw other random numbers, and one study must not mix the two.
    if (
        kind != (FORMAT, VERSION)
        or not isinstance(before, dict)
        or before.get(_RELEASE) != settings[_RELEASE]
    ):
        raise InputError(f"{path}: written by another version of haulout. Resume with that one, or {remedy}.")
    if change := _difference(before, settings, ""):
        raise InputError(
            f"{path.parent}: cannot resume, because the study has changed ({change}). Change it back, "
            f"or {remedy}."
        )


def _difference(before: Any, now: Any, key: str) -> str | None:
    """The first setting that differs, in words."""
    if isinstance(before, dict) and isinstance(now, dict):
        parts = [(name, before.get(name), now.get(name)) for name in now | before]
    elif isinstance(before, list) and isinstance(now, list) and len(before) == len(now):
        parts = list(zip(range(1, len(now) + 1), before, now, strict=True))
    else:
        old, new = json.dumps(before), json.dumps(now)
        if old == new:
            return None
        return f"{key} was {old} and is now {new}" if len(old + new) < 60 else f"{key} is different"
    changes = (_difference(old, new, f"{key}.{name}".lstrip(".")) for name, old, new in parts)
    return next(filter(None, changes), None)
