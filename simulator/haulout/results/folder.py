"""Where output goes: one command at a time in a folder, and single files that are whole or absent."""

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from haulout.results.ownership import read_record
from sealstats.errors import InputError
from sealstats.formats.account import Log, current_log
from sealstats.formats.text import PathLike

_LOCK = ".lock"


def output_folder(out: PathLike | None, name: str) -> Path:
    """The folder asked for, or outputs/NAME."""
    if out is not None:
        return Path(out)
    return Path("outputs") / (re.sub(r"[^\w.-]+", "-", name).strip(".-")[:100] or "unnamed")


@contextmanager
def held(folder: Path) -> Iterator[None]:
    """Hold `folder` against other commands. If nothing comes of it, a new folder is removed again."""
    import filelock  # slow to import

    is_new = not os.path.lexists(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = filelock.FileLock(folder / _LOCK, timeout=0)
        lock.acquire()
    except filelock.Timeout:
        raise InputError(
            f"{folder}: another command is writing here. Wait for it, or choose another --out."
        ) from None
    except OSError as error:
        raise InputError(f"{folder}: cannot be written ({error.strerror}). Choose another --out.") from None
    try:
        yield
    finally:
        lock.release()
        if is_new:
            remove_if_empty(folder)


def remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        if set(os.listdir(folder)) <= {_LOCK} and not folder.samefile(Path.cwd()):
            (folder / _LOCK).unlink(missing_ok=True)
            folder.rmdir()


def whole_log() -> Log:
    """All that has been read for this command."""
    log = current_log()
    return log.outermost if log else Log([], None)


def is_input(path: Path, inputs: Iterable[PathLike] = ()) -> bool:
    """Whether `path` is one of `inputs`, or a file that a reader has opened for this command."""
    for other in (*inputs, *whole_log().paths):
        with suppress(OSError):
            if path.samefile(other):
                return True
    return False


def write_file(path: Path, content: str | bytes, overwrite: bool, inputs: Iterable[PathLike] = ()) -> Path:
    """Write the one file that a user has named."""
    refuse_file(path, overwrite, inputs)
    try:
        return write_whole(path, content)
    except OSError as error:
        hint = " If it is open in another program, close it." * isinstance(error, PermissionError)
        raise OSError(f"{path}: cannot be written ({error.strerror}), and is as it was.{hint}") from error


def refuse_file(path: Path, overwrite: bool, inputs: Iterable[PathLike] = ()) -> None:
    """Even `overwrite` does not replace an input, or a part of a result."""
    if not os.path.lexists(path):
        return
    if is_input(path, inputs):
        raise InputError(f"{path}: is an input of this command, and would be replaced. Choose another --out.")
    for folder in path.absolute().parents[:2]:
        if entry := read_record(folder).get(path.absolute().relative_to(folder).as_posix()):
            raise InputError(f"{path}: is part of a result of haulout {entry.command}. Choose another --out.")
    if not overwrite:
        refuse_existing(path)


def refuse_existing(path: Path) -> None:
    if path.exists():
        raise InputError(f"{path} exists. Add --overwrite to replace it, or choose another --out.")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a temporary path, which takes the final name only once it is complete and on disk."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        yield partial
        with partial.open("rb+") as file:
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def write_whole(path: Path, content: str | bytes) -> Path:
    with replacing(path) as partial:
        partial.write_bytes(content.encode() if isinstance(content, str) else content)
    return path
