"""Recognising a results file, and reading the scenario stored in it. `haulout.results` reads the rest."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from haulout.scenario.document import Document
from sealstats.errors import InputError
from sealstats.formats.text import PathLike

if TYPE_CHECKING:
    import h5py

FORMAT = "haulout-results"
VERSION = 1
FILE_NAME = "results.h5"
_SIGNATURE = b"\x89HDF\r\n\x1a\n"


def results_file(path: PathLike) -> Path:
    return Path(path) / FILE_NAME if Path(path).is_dir() else Path(path)


def is_results(path: PathLike) -> bool:
    """Whether a path is meant as results: a folder, or an HDF5 file."""
    if Path(path).is_dir():
        return True
    try:
        with Path(path).open("rb") as file:
            return file.read(8) == _SIGNATURE
    except OSError:
        return False


@contextmanager
def open_stored(path: Path) -> Iterator["h5py.File"]:
    """Open a results file of a format that this release reads. Faults in reading it become InputError."""
    import h5py

    if not path.is_file():
        raise InputError(
            f"{path}: no such file. Give a results file, or the folder that `haulout run` wrote."
        )
    if not is_results(path):
        raise InputError(f"{path}: not an HDF5 file. Give the results.h5 that `haulout run` wrote.")
    try:
        with h5py.File(path, "r", locking=False) as file:
            _check_format(path, file)
            yield file
    except InputError:
        raise
    except (OSError, KeyError, ValueError, RuntimeError, TypeError):
        raise InputError(f"{path}: is cut short or damaged. Copy it again, or repeat the run.") from None


def stored_document(path: Path, file: "h5py.File") -> Document:
    return Document(json.loads(file["scenario"][()]), f"{path}, its scenario")


def _check_format(path: Path, file: "h5py.File") -> None:
    if str(file.attrs.get("format")) != FORMAT:
        raise InputError(f"{path}: an HDF5 file, but not the results of `haulout run`.")
    version = int(file.attrs["format_version"])
    if version > VERSION:
        raise InputError(
            f"{path}: written in format {version} by a newer haulout; this one reads up to format "
            f"{VERSION}. Upgrade haulout."
        )
    if version < 1:
        raise InputError(f"{path}: format {version} is older than any release. Run the scenario again.")
