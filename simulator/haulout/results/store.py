"""Where results are kept: in a file, or in memory. Both give arrays by path and by rows."""

import json
from collections.abc import Iterator

import h5py
import numpy as np

from haulout.scenario.schema import Scenario
from haulout.scenario.stored import is_results, open_stored, results_file, stored_document
from sealstats.errors import InputError
from sealstats.formats.text import PathLike

__all__ = ["FileStore", "MemoryStore", "is_results", "results_file"]


class MemoryStore:
    def __init__(self, arrays: dict[str, np.ndarray]) -> None:
        self._arrays = arrays
        self.paths = list(arrays)

    def read(self, paths: list[str], rows: slice) -> list[np.ndarray]:
        return [self._arrays[path][rows] for path in paths]


class FileStore:
    """The file is open only while it is being read, so nothing needs closing."""

    def __init__(self, path: PathLike) -> None:
        self.path = results_file(path)
        with open_stored(self.path) as file:
            self._identity = self._stamp()
            self.attributes = dict(file.attrs)
            self.warnings: list[str] = json.loads(file.attrs["warnings"])
            self.scenario = stored_document(self.path, file).validate(Scenario)
            self.paths = list(_datasets(file))
            file["truth/census"], file["truth/replicate"]  # noqa: B018 - without these it is damaged

    def _stamp(self) -> tuple[int, int]:
        status = self.path.stat()
        return status.st_ino, status.st_size

    def read(self, paths: list[str], rows: slice) -> list[np.ndarray]:
        with open_stored(self.path) as file:
            if self._stamp() != self._identity:
                raise InputError(f"{self.path}: has been replaced since it was opened. Open it again.")
            found = [(file[path][rows], file[path].attrs.get("dtype")) for path in paths]
        return [values.astype(bool) if kind == "bool" else values for values, kind in found]


def _datasets(group: h5py.Group, depth: int = 0) -> Iterator[str]:
    """The paths of the arrays and columns, in the order of writing, without the dimensions."""
    for name in group:
        if isinstance(group.get(name, getlink=True), h5py.HardLink) and depth < 3:
            member = group[name]
            if isinstance(member, h5py.Group):
                yield from _datasets(member, depth + 1)
            elif depth and (not member.is_scale or name == "replicate"):
                yield member.name[1:]
