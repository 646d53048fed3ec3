"""What was made of each file: every column and row is used in a named role, or left out for a reason.

Readers fill in an `Account`. Whoever wants the accounts, or has choices to pass on, wraps the readers:

    with reading({"pups": "Estimate"}, ["Adults"]) as log:
        counts = read_counts("counts.csv")
    print(*log.lines(), sep="\\n")
"""

import logging
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from sealstats.errors import InputError, unknown
from sealstats.formats.cells import fold

logger = logging.getLogger(__name__)

Columns = Mapping[str, str | Sequence[str]] | Sequence[str] | str | None
"""Headings by role, or texts of the form ROLE=HEADING."""
Ignore = Sequence[str] | str | None
_MOST_SHOWN = 8


@dataclass
class _Choice:
    """One --column, or with no role, one --ignore."""

    role: str | None
    heading: str
    matched: bool = False

    def __str__(self) -> str:
        return option(self.role, self.heading)


def option(role: str | None, heading: str) -> str:
    """The option that gives a column this role, or with no role leaves it out, as it would be typed."""
    quoted = heading if heading.isalnum() else '"' + heading.replace('"', "") + '"'
    return f"--ignore {quoted}" if role is None else f"--column {role}={quoted}"


def options(role: str | None, headings: Iterable[str]) -> str:
    return " ".join(option(role, heading) for heading in headings)


class Doubt(InputError):
    """A table with more than one reading. Each of `choices` is a label, and the keys that settle it."""

    def __init__(self, message: str, *ways: tuple[str, str | None, str | list[str]]) -> None:
        """A way is a label, a role (None to ignore) and a heading, or several."""
        super().__init__(message)
        self.choices: list[tuple[str, dict[str, Any]]] = [
            (label, {"column": {role: heading} if role else {}, "ignore": [] if role else _texts(heading)})
            for label, role, heading in ways
        ]


def listed(names: Iterable[object], most: int = _MOST_SHOWN) -> str:
    texts = [" ".join(str(name).split())[:60] for name in names]
    return ", ".join(
        texts if len(texts) <= most else [*texts[: most - 1], f"and {len(texts) - most + 1} more"]
    )


def on_lines(lines: Iterable[int]) -> str:
    """As "line 4" or "lines 4-6, 9"."""
    runs: list[list[int]] = []
    for line in (ordered := sorted(set(lines))):
        if runs and runs[-1][1] == line - 1:
            runs[-1][1] = line
        else:
            runs.append([line, line])
    shown = [str(first) if first == last else f"{first}-{last}" for first, last in runs]
    return "line" + "s" * (len(ordered) > 1) + " " + ", ".join(shown[:6] + ["..."] * (len(shown) > 6))


@dataclass
class Account:
    """One file, or one sheet of it. A column that no reader claims counts as left out."""

    source: str
    kind: str = ""
    """What it was read as, such as "sightings"."""
    sheet: str | None = None
    headings: list[str] = field(default_factory=list)
    rows: int = 0
    """The rows below the headings, used or not."""
    used: dict[str, str] = field(default_factory=dict)
    """Roles, by heading."""
    reasons: dict[str, str] = field(default_factory=dict)
    rows_left_out: dict[str, list[int]] = field(default_factory=dict)
    """Lines, by reason."""
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    roles: list[str] = field(default_factory=list)
    """Those that the reader asked about, which a user may therefore choose."""
    _choices: list[_Choice] = field(default_factory=list, repr=False)
    _logged: set[tuple[str, str]] = field(default_factory=set, repr=False)
    """Shared within a `reading`, in which a file may be opened twice."""
    is_kept: bool = field(default=False, repr=False)
    """Whether a log has it. If not, its notes are logged, since nobody would see them."""

    def use(self, heading: str, role: str) -> None:
        self.used[heading] = role
        self.reasons.pop(heading, None)

    def leave(self, heading: str, reason: str) -> None:
        self.reasons[heading] = reason
        self.used.pop(heading, None)

    def leave_rows(self, lines: Iterable[int], reason: str) -> None:
        known = {line for left in self.rows_left_out.values() for line in left}
        if new := sorted(set(lines) - known):
            self.rows_left_out.setdefault(reason, []).extend(new)

    def note(self, text: str) -> None:
        """How something was understood, as a sentence."""
        if text not in self.notes:
            self.notes.append(text)
            if not self.is_kept:
                logger.info("%s: %s", self.source, text)

    def warn(self, text: str) -> None:
        """Something that the user should check, as a sentence. It is also logged at once."""
        if text not in self.warnings:
            self.warnings.append(text)
        if (self.source, text) not in self._logged:
            self._logged.add((self.source, text))
            logger.warning("%s%s %s", self.source, "," if text.startswith("line") else ":", text)

    def chosen(self, role: str, among: Iterable[str]) -> list[str]:
        """Those of these headings, or labels of rows, that the user gave this role."""
        if role not in self.roles:
            self.roles.append(role)
        return self._match([one for one in self._choices if one.role and fold(one.role) == fold(role)], among)

    def ignored(self, among: Iterable[str], unless: Sequence[str] = ()) -> list[str]:
        """Those of these headings or labels that the user wants left out, `unless` one of those is meant."""
        choices = [one for one in self._choices if one.role is None and not _named(one.heading, list(unless))]
        return self._match(choices, among)

    def is_spoken_for(self, heading: str) -> bool:
        """Whether the user gave this heading any role."""
        return bool(self._choices_for(heading))

    def role_given(self, heading: str, is_match: bool = True) -> str | None:
        """The role that the user gave this heading, where any key of a scenario may be one."""
        for choice in self._choices_for(heading):
            choice.matched |= is_match
            return choice.role
        return None

    def _choices_for(self, heading: str) -> list[_Choice]:
        names = [heading, *self.headings]
        return [one for one in self._choices if one.role and _named(one.heading, names)[:1] == [heading]]

    @staticmethod
    def _match(choices: list[_Choice], among: Iterable[str]) -> list[str]:
        names, found = list(dict.fromkeys(among)) if choices else [], []
        for choice in choices:
            found += (named := _named(choice.heading, names))
            choice.matched |= bool(named)
        return list(dict.fromkeys(found))

    @property
    def left_out(self) -> dict[str, str]:
        """Reasons, by heading."""
        return {name: "not needed" for name in self.headings if name not in self.used} | self.reasons

    @property
    def rows_used(self) -> int:
        return max(self.rows - sum(map(len, self.rows_left_out.values())), 0)

    def lines(self) -> list[str]:
        """A line for the file, then indented lines of detail. Warnings were logged, and are not repeated."""
        place = self.source + (f", sheet '{self.sheet}'" if self.sheet else "")
        rows = f"{self.rows_used:,} of {self.rows:,}" if self.rows_left_out else f"{self.rows:,}"
        size = f": {rows} row{'s' * (self.rows != 1)}" if self.rows else ""
        lines = [f"Read {place}{f' as {self.kind}' if self.kind else ''}{size}."]
        if roles := _inverted(self.used):
            lines.append("  Used: " + "; ".join(f"{role} = {_ends(names)}" for role, names in roles.items()))
        lines += [f"  Left out: {listed(names)} ({why})" for why, names in _inverted(self.left_out).items()]
        lines += [f"  Left out: {on_lines(left)} ({why})" for why, left in self.rows_left_out.items()]
        return lines + [f"  Note: {note}" for note in self.notes]

    def json(self) -> dict[str, Any]:
        return {
            "file": self.source,
            "sheet": self.sheet,
            "kind": self.kind,
            "rows": self.rows,
            "rows_used": self.rows_used,
            "used": [{"column": name, "role": role} for name, role in self.used.items()],
            "left_out": [{"column": name, "reason": why} for name, why in self.left_out.items()]
            + [{"lines": left, "reason": why} for why, left in self.rows_left_out.items()],
            "notes": self.notes,
            "warnings": self.warnings,
        }


def _named(typed: str, names: list[str]) -> list[str]:
    """Case and punctuation count only where they tell two names apart."""
    return [typed] if typed in names else [name for name in names if fold(name) == fold(typed) != ""]


def _ends(names: list[str]) -> str:
    """Both ends of a long run of columns, since that is where a stray one stands."""
    if len(names) <= _MOST_SHOWN:
        return listed(names)
    return f"{listed(names[:4])}, {len(names) - 7:,} more, {listed(names[-3:])}"


def _inverted(values: dict[str, str]) -> dict[str, list[str]]:
    groups: dict[str, list[str]] = {}
    for name, value in values.items():
        groups.setdefault(value, []).append(name)
    return groups


class Log:
    """The files read inside one `reading`, and the user's choices for them."""

    def __init__(self, choices: list[_Choice], outer: "Log | None") -> None:
        self.paths: list[Path] = []
        """Every file opened, tables or not."""
        self.code: list[dict[str, str]] = []
        """The name and digest of each function of the user's that was an input too."""
        self._choices, self._outer = choices, outer
        self._accounts: list[Account] = []
        self._latest: dict[str, Account] = outer._latest if outer else {}
        self._logged: set[tuple[str, str]] = outer._logged if outer else set()

    def _chain(self) -> list["Log"]:
        return [self, *(self._outer._chain() if self._outer else [])]

    @property
    def outermost(self) -> "Log":
        return self._chain()[-1]

    @property
    def accounts(self) -> list[Account]:
        """A file that was read twice in the same way is listed once."""
        read = [one for one in self._accounts if one.kind or one.headings]
        said = {(one.source, text) for one in read for text in one.warnings}
        return list(
            {
                repr(one.json()): one
                for one in self._accounts
                if one.kind or one.headings or any((one.source, text) not in said for text in one.warnings)
            }.values()
        )

    @property
    def warnings(self) -> list[str]:
        return [f"{Path(one.source).name}: {text}" for one in self.accounts for text in one.warnings]

    def lines(self) -> list[str]:
        return [line for account in self.accounts for line in account.lines()]

    def json(self) -> list[dict[str, Any]]:
        return [account.json() for account in self.accounts]

    def check(self) -> None:
        """Refuse a choice that matched nothing. Call it once the tables are read, before any slow work."""
        for log in self._chain():
            if fault := log._fault():
                raise InputError(fault)

    def _fault(self, finished: bool = True) -> str:
        """Until the reading has `finished`, more roles may yet be asked about."""
        headings = [name for account in self._accounts for name in account.headings]
        roles = [role for account in self._accounts for role in account.roles]
        sources = listed(dict.fromkeys(account.source for account in self.accounts))
        for choice in (one for one in self._choices if not one.matched):
            if headings and not _named(choice.heading, headings):
                return f"{sources}: {choice}: {unknown('heading', choice.heading, headings)}"
            if finished and not headings:
                return f"{choice}: no table with headings is read here. Remove it."
            if finished:
                return f"{sources}: {choice}: {unknown('role', choice.role or '', roles)}"
        return ""


_current: ContextVar[Log | None] = ContextVar("reading", default=None)


def current_log() -> Log | None:
    return _current.get()


def column_pairs(columns: Columns) -> list[tuple[str, str]]:
    """Roles and headings, from any of the ways of giving them."""
    if isinstance(columns, Mapping):
        pairs = [(role, heading) for role, given in columns.items() for heading in _texts(given)]
    else:
        pairs = [(text.partition("=")[0], text.partition("=")[2]) for text in _texts(columns)]
    for role, heading in pairs:
        if not role.strip() or not heading.strip():
            raise InputError(f"--column: '{role or heading}' should be ROLE=HEADING, as in year=Season.")
    return [(role.strip(), heading.strip()) for role, heading in pairs]


def _texts(given: object) -> list[str]:
    if isinstance(given, str | int):
        return [str(given)]
    if given is None or (isinstance(given, Sequence) and all(isinstance(one, str | int) for one in given)):
        return [str(one) for one in given or ()]
    raise InputError(f"{given!r} is not a heading, or a list of them. Put each heading in quotes.")


@contextmanager
def reading(columns: Columns = None, ignore: Ignore = None) -> Iterator[Log]:
    """Collect the accounts of the files read inside, giving `columns` their roles and leaving out `ignore`.

    An outer `reading` hears of those files too, and its choices also hold.
    """
    choices = [_Choice(role, heading) for role, heading in column_pairs(columns)]
    log = Log(choices + [_Choice(None, heading.strip()) for heading in _texts(ignore)], _current.get())
    token = _current.set(log)
    try:
        yield log
    except InputError as error:
        if (
            not isinstance(error, Doubt) and (fault := log._fault(finished=False)) and fault not in str(error)
        ):  # often the real cause
            raise InputError(f"{error}\nAlso, {fault}") from None
        raise
    finally:
        _current.reset(token)
    if fault := log._fault():
        raise InputError(fault)


def opened(path: str | os.PathLike[str]) -> None:
    """Record that a file is an input. What is next said of it starts a new account."""
    if (current := _current.get()) is not None:
        current._latest.pop(str(path), None)
        absolute = Path(path).absolute()
        for log in current._chain():
            if absolute not in log.paths:
                log.paths.append(absolute)


def account_of(source: str) -> Account:
    """The account of the file that is being read. Outside any `reading`, one that nobody keeps."""
    if (current := _current.get()) is None:
        return Account(source)
    if source not in current._latest:
        logs = current._chain()
        choices = [choice for log in reversed(logs) for choice in log._choices]  # the command line's first
        current._latest[source] = Account(source, _choices=choices, _logged=current._logged, is_kept=True)
        for log in logs:
            log._accounts.append(current._latest[source])
    return current._latest[source]
