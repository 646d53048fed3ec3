"""The keys that settle how a table is read, wherever a study or scenario file names one."""

from contextlib import AbstractContextManager
from typing import Any

from pydantic import model_validator

from haulout.scenario.document import Section
from sealstats.formats.account import Log, column_pairs, reading


class TableKeys(Section):
    """What --column and --ignore do, for the tables that this part of the file names."""

    column: dict[str, str | list[str]] | None = None
    """The heading of the column that has each role, as in `{ pups = "Estimate" }`."""
    ignore: list[str] | None = None
    """The headings of columns to leave out."""

    @model_validator(mode="before")
    @classmethod
    def _as_typed(cls, given: Any) -> Any:
        """Allow the command line's ROLE=HEADING, a lone heading, and Python's spelling, `columns`."""
        if not isinstance(given, dict):
            return given
        given = dict(given)
        if "columns" in given and "column" not in given:
            given["column"] = given.pop("columns")
        if isinstance(given.get("column"), str | list):
            pairs = column_pairs(given["column"])
            given["column"] = {role: [name for same, name in pairs if same == role] for role, _ in pairs}
        if isinstance(given.get("ignore"), str):
            given["ignore"] = [given["ignore"]]
        return given

    def reading(self) -> AbstractContextManager[Log]:
        """Read the tables inside this."""
        return reading(self.column, self.ignore)
