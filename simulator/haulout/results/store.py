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

_SMALL = 2_000_000  # bytes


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
        self._kept: dict[str, np.ndarray] = {}
        with open_stored(self.path) as file:
            self._identity = self._stamp()
            self.attributes = dict(file.attrs)
            self.warnings: list[str] = json.loads(file.attrs["warnings"])
            self.scenario = stored_document(self.path, file).validate(Scenario)
            self.paths = list(_datasets(file))
            file["truth/census"], file["truth/replicate"]  # noqa: B018 - without these it is damaged

    def _stamp(self) -> tuple[int, int] | None:
        try:
            status = self.path.stat()
        except OSError:  # opening it says what is wrong
            return None
        return status.st_ino, status.st_size

    def read(self, paths: list[str], rows: slice) -> list[np.ndarray]:
        if all(path in self._kept for path in paths) and self._stamp() == self._identity:
            return [self._kept[path][rows].copy() for path in paths]
        with open_stored(self.path) as file:
            if self._stamp() != self._identity:
                raise InputError(f"{self.path}: has been replaced since it was opened. Open it again.")
            return [self._read(path, file[path], rows) for path in paths]

    def _read(self, path: str, dataset: h5py.Dataset, rows: slice) -> np.ndarray:
        """A small array is kept whole, since reading a replicate at a time would unpack it again for each."""
        if path not in self._kept:
            keep = dataset.nbytes <= _SMALL
            values = dataset[:] if keep else dataset[rows]
            values = values.astype(bool) if dataset.attrs.get("dtype") == "bool" else values
            if not keep:
                return values
            self._kept[path] = values
        return self._kept[path][rows].copy()


def _datasets(group: h5py.Group, depth: int = 0) -> Iterator[str]:
    """The paths of the arrays and columns, in the order of writing, without the dimensions."""
    for name in group:
        if isinstance(group.get(name, getlink=True), h5py.HardLink) and depth < 3:
            member = group[name]
            if isinstance(member, h5py.Group):
                yield from _datasets(member, depth + 1)
            elif depth and (not member.is_scale or name == "replicate"):
                yield member.name[1:]
