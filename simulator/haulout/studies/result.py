"""The shape that every study shares.

A command's package has `settings.py` (the keys of its file), `study.py` (load them, do the work, return a
result), `result.py` (a `StudyResult`) and `page.py` (`page(result)`, which draws the report).
"""

import importlib
import json
import tempfile
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self, TypeVar

from haulout.results.folder import whole_log
from haulout.results.output import NoRoom, NotSaved, Output, open_output
from haulout.scenario.hypotheses import processes_used
from sealstats.formats.account import Log
from sealstats.formats.text import PathLike

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from haulout.pages.page import Page

ResultT = TypeVar("ResultT", bound="StudyResult")


class Shown(NamedTuple):
    """A table for the terminal."""

    title: str
    table: "pd.DataFrame"


class Saved(NamedTuple):
    folder: Path
    page: Path | None


class StudyResult(ABC):
    """What a study found. Made inside a `reading`, it knows how each of its files was read."""

    command: ClassVar[str]
    named_files: ClassVar[Mapping[str, str]] = {}
    """Files whose paths the command's JSON gives, by their key there."""

    if TYPE_CHECKING:  # each result has these, as fields or as properties
        name: Any
        finding: Any
        warnings: Any

    def __new__(cls, *_: Any, **__: Any) -> Self:
        result = super().__new__(cls)
        vars(result).update(_read=whole_log(), _saved=None)
        return result

    @abstractmethod
    def to_tables(self) -> Mapping[str, "pd.DataFrame | Iterable[pd.DataFrame] | None"]:
        """The tables to save, by the name of each CSV file without its ending. None is left out."""

    @abstractmethod
    def to_json(self) -> dict[str, Any]:
        """What --json prints, beside the name, finding, warnings and paths. Values may be DataFrames."""

    @abstractmethod
    def to_text(self) -> list[str | Shown]:
        """What the terminal shows above the finding."""

    def to_files(self, output: Output) -> None:  # noqa: B027
        """Write any files other than the tables and the page."""

    def to_page(self) -> "Page":
        # Drawing is slow to import, and --no-report needs none of it.
        page = importlib.import_module(f"haulout.studies.{self.command}.page").page(self)
        for warning in (*self.read.warnings, *self.warnings, self._processes_used()):
            page.warning(warning)
        page.read(self.read.lines())
        return page

    @property
    def read(self) -> Log:
        """How each table was read: what was used, and what was left out."""
        return vars(self)["_read"]

    @property
    def processes(self) -> list[dict[str, str]]:
        """The Python processes that its simulations ran: the name, stage and digest of each."""
        return self.read.code

    def _processes_used(self) -> str:
        return processes_used([process["name"] for process in self.processes])

    @property
    def saved(self) -> Saved | None:
        return vars(self)["_saved"]

    @property
    def figures(self) -> dict[str, "Figure"]:
        """The report's figures, by name, drawn afresh."""
        return self.to_page().figures

    @property
    def frames(self) -> dict[str, "pd.DataFrame"]:
        """The tables that `write` saves, unrounded, by the name of each CSV file."""
        import pandas as pd

        tables = {name: table for name, table in self.to_tables().items() if table is not None}
        return {
            name: one if isinstance(one, pd.DataFrame) else pd.concat(one) for name, one in tables.items()
        }

    def _repr_mimebundle_(self, **_: Any) -> dict[str, str]:
        """A notebook stores this beside the page, and a dataclass's own repr would list every array."""
        return {"text/plain": f"<{type(self).__name__} of {self.name}: {self.finding}>"}

    def _repr_html_(self) -> str:
        return self.to_page()._repr_html_()

    def save(self, output: Output | None) -> Self:
        """Write into a folder that is already open, as it is for work that can resume."""
        if output is not None:
            output.inputs += self.read.paths
            for name, table in self.to_tables().items():
                if table is not None:
                    output.table(f"{name}.csv", table)
            self.to_files(output)
            if self.processes:
                output.write("processes.json", json.dumps(self.processes, indent=2) + "\n")
            if output.report:
                output.page(self.to_page().files())
            page = output.folder / output.page_name if output.report else None
            vars(self)["_saved"] = Saved(output.folder, page)
        return self

    def write(self, folder: PathLike, report: bool = True, overwrite: bool = True) -> None:
        """Save the tables as CSV, and the report, in place of this command's earlier result in `folder`."""
        save_work(lambda: self, self.command, folder, report, overwrite, self.read.paths)


def save_work(
    work: Callable[[], ResultT],
    command: str,
    folder: PathLike,
    report: bool = True,
    overwrite: bool = True,
    inputs: Iterable[PathLike] = (),
) -> ResultT:
    """Hold `folder`, do work that cannot resume, and save it: elsewhere, if that disk is full."""
    result = None
    try:
        with open_output(folder, command, overwrite=overwrite, report=report, inputs=inputs) as output:
            result = work()
            return result.save(output)
    except NoRoom as error:
        if result is None:
            raise
        try:
            spare = tempfile.mkdtemp(prefix=f"haulout-{command}-")
            with open_output(spare, command, report=report) as output:
                result.save(output)
        except OSError:
            raise NotSaved(f"{error} Free some space, then repeat the command.") from error
        raise NotSaved(f"{error} The new one is in {spare}.") from error
