"""MARK's .inp format: `history count... covariate...;` with /* comments */.

The format does not say how many columns are groups, nor name anything. Comments such as `Group 1 = Males`,
`Site A = Isle of May`, `Occasions: 1999 2000 2001` and `Not sampled: A 2000` are understood, and are written.
"""

import re
import string
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TextIO

import numpy as np

from sealstats.errors import InputError
from sealstats.formats.account import account_of
from sealstats.formats.cells import is_missing, parse_number
from sealstats.formats.histories import Record, build_histories, covariate_values, parse_count
from sealstats.formats.history_codes import Coding
from sealstats.recapture.data import Histories

_CODES = string.ascii_uppercase + "123456789"
_STATEMENT = re.compile(r"proc\b|glabel\b|time\s+interval", re.IGNORECASE)  # from files made for RELEASE


def strip_comments(text: str, source: str) -> tuple[str, list[str]]:
    """The text without its comments, on the same lines, and the comments."""
    kept, comments, at = [], [], 0
    while (start := text.find("/*", at)) >= 0:
        if (end := text.find("*/", start + 2)) < 0:
            line = text.count("\n", 0, start) + 1
            raise InputError(f"{source}, line {line}: this comment is never closed. End it with */.")
        comments.append(text[start + 2 : end])
        kept += [text[at:start], " " + "\n" * comments[-1].count("\n")]
        at = end + 2
    return re.sub(r"(?m)^[ \t]*(#|//).*", "", "".join(kept) + text[at:]), comments


def parse_inp(
    text: str, source: str, groups: Sequence[str] | None, covariates: Sequence[str] | None, coding: Coding
) -> Histories:
    """`groups` and `covariates` name the columns after the history; either settles which are which."""
    body, comments = strip_comments(text, source)
    if other := re.search(r"(?im)^\s*(recovery\s+matrix|known\s+fate|nest\s+survival)\s+group", body):
        raise InputError(
            f"{source}: is in MARK's {' '.join(other[1].lower().split())} format, which is not read. Give a "
            "history for each animal, with live-dead pairs for recoveries."
        )
    rows = list(_records(body))
    if not rows:
        raise InputError(f"{source}: has no histories. Write each like 0110 1; on a line of its own.")
    widths = [len(words) for _, words in rows]
    width = int(np.bincount(widths).argmax()) if max(widths) > 1 else 1
    width = width if widths.count(width) > widths.count(widths[0]) else widths[0]
    for line, words in rows:
        if len(words) != width:
            raise InputError(
                f"{source}, line {line}: has {len(words) - 1} values after the history, but other lines have "
                f"{width - 1}. Give each line the same columns, and put any notes between /* and */."
            )
        for word in [*words[1:2], *(word for word in words[2:] if not is_missing(word))]:
            try:
                parse_number(word, ".")
            except ValueError as error:
                raise InputError(
                    f"{source}, line {line}: {error}. Put any notes between /* and */."
                ) from None
    columns = [[words[at] for _, words in rows] for at in range(1, width)] or [["1"] * len(rows)]
    notes = "\n".join(comments)
    named = {
        int(n): name.strip()
        for n, name in re.findall(r"(?i)group ?(\d{1,3}) ?= ?(.+?)(?=[,;]?\s+group ?\d|$|\n)", notes)
    }
    if groups is None and sorted(named) == list(range(1, len(named) + 1)) and 0 < len(named) <= len(columns):
        groups = [named[number] for number in sorted(named)] if len(named) >= _count_groups(columns) else None
    count = (
        len(groups) if groups else len(columns) - len(covariates) if covariates else _count_groups(columns)
    )
    if not 1 <= count <= len(columns) - len(covariates or ()):
        raise InputError(f"{source}: has {len(columns)} columns after the history, too few for those named.")
    names = [
        *(covariates or ()),
        *(f"x{at + 1}" for at in range(len(covariates or ()), len(columns) - count)),
    ]
    account = account_of(source)
    account.kind, account.rows = "capture histories", len(rows)
    if len(columns) > 1 and not groups and not covariates:
        others = f"the individual covariates {', '.join(names)}" if names else "no covariates"
        account.note(f"Read as {count} group(s) and {others}. If that is wrong, name them with --groups.")
    records = []
    for at, (line, words) in enumerate(rows):
        try:
            records.append(
                Record(line, words[0].upper(), [parse_count(column[at]) for column in columns[:count]])
            )
        except ValueError as error:
            raise InputError(
                f"{source}, line {line}: {error}. A group's column holds counts of animals."
            ) from None
    values = {name: covariate_values(column) for name, column in zip(names, columns[count:], strict=True)}
    labels = groups or (["all"] if count == 1 else [str(number + 1) for number in range(count)])
    roles = ["history", *([f"count of {label}" for label in labels] if count > 1 else ["count"]), *names]
    for at, role in enumerate(roles[:width], 1):
        account.use(f"column {at}", role)
    return _with_notes(source, records, labels, values, notes, coding)


def _with_notes(
    source: str, records: list[Record], groups: Sequence[str], values: dict, notes: str, coding: Coding
) -> Histories:
    sites = {code: name.strip() for code, name in re.findall(r"(?m)^ ?Site ([1-9A-Z]) = (.+)$", notes)}
    listed = re.search(r"(?m)^ ?Occasions:((?: -?\d+(?:\.\d+)?){2,}) ?$", notes)
    times = [float(time) for time in listed[1].split()] if listed else None
    if re.search(r"(?m)^ ?Live-dead pairs ?$", notes):
        coding = coding._replace(codes=coding.codes or "live-dead")
    if doubt := re.search(r"(?m)^ ?Unknown state: (\S) ?$", notes):
        coding = coding._replace(unknown=coding.unknown or doubt[1])
    histories = build_histories(source, records, groups, values, coding, times, sites)
    layout = histories.layout
    sampled = layout.sampled.copy()
    for code, time in re.findall(r"(?m)^ ?Not sampled: (\w) (\S+)", notes):
        if code in sites and time in layout.labels:
            sampled[layout.labels.index(time), list(sites).index(code)] = False
    return replace(histories, layout=layout.changed(sampled=sampled))


def _records(body: str) -> Iterator[tuple[int, list[str]]]:
    """A record ends at a semicolon, or where a line starts with another history."""
    start = 0
    words: list[str] = []
    for line, text in enumerate(body.split("\n"), 1):
        if _STATEMENT.match(text.strip()):
            continue
        if re.fullmatch(r"[^\s,]+(,[^\s,]*)+\s*", text):  # saved from a spreadsheet as CSV
            text = text.replace(",", " ")
        for position, piece in enumerate(text.split(";")):
            more = piece.replace('"', " ").split()
            if words and (position or (more and _starts_record(more, words))):
                yield start, words
                words = []
            start = start if words else line
            words += more
    if words:
        yield start, words


def _starts_record(more: list[str], words: list[str]) -> bool:
    if len(words) == 1:
        return len(more) == 1 and len(more[0]) >= max(len(words[0]) - 1, 2)
    return len(more[0]) == len(words[0]) or len(more) == len(words)


def _count_groups(columns: list[list[str]]) -> int:
    """Columns of whole numbers are groups, except after those that already show one animal a line."""
    values = np.array([[np.nan if is_missing(x) else parse_number(x, ".") for x in c] for c in columns]).T
    whole = int(np.append((values == np.rint(values)).all(axis=0), False).argmin())
    for count in range(1, whole):
        if (np.abs(values[:, :count]).sum(axis=1) == 1).all() and values[:, count:whole].any():
            return count
    return max(whole, 1)


def write_inp(histories: Histories, file: TextIO, title: str = "") -> None:
    """Write for MARK's live-recapture model, or with several sites its multistate model. Animals found
    dead make the histories live-dead pairs."""
    layout = histories.layout
    if len(layout.sites) > len(_CODES):
        raise InputError(
            f"MARK's format has codes for {len(_CODES)} sites, not {len(layout.sites)}. Export sightings."
        )
    codes = _CODES[: len(layout.sites)] if len(layout.sites) > 1 else "1"
    notes = [title] if title else []
    notes += [f"Occasions: {' '.join(layout.labels)}"]
    notes += [f"Site {code} = {name}" for code, name in zip(codes, layout.sites, strict=True)]
    notes += [f"Group {number} = {name}" for number, name in enumerate(layout.groups, 1)]
    notes += [f"Not sampled: {codes[j]} {layout.labels[t]}" for t, j in np.argwhere(~layout.sampled)]
    is_paired, doubt = (histories.recovered >= 0).any(), "?" if "U" in codes else "U"
    notes += ["Live-dead pairs"] * int(is_paired) + [f"Unknown state: {doubt}"] * int(
        histories.unplaced.any()
    )
    for note in notes:
        file.write(f"/* {' '.join(re.sub(r'[*;]', ' ', note).split())} */\n")
    numeric = [x for x in histories.covariates.values() if x.dtype.kind in "iuf" and x.ndim == 1]
    events = np.select([histories.unplaced, histories.unwatched], [-2, -1], histories.seen)
    keys = np.column_stack([-events, histories.recovered, histories.lost, *numeric])
    _, first, row = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    counts = np.zeros((len(first), len(layout.groups)), dtype=np.int64)
    np.add.at(counts, (row.ravel(), histories.group), np.where(histories.lost, -1, 1) * histories.counts)
    for at, tally in zip(first, counts, strict=True):
        live = [f"0{codes}{doubt}."[code] for code in events[at]]
        if is_paired:
            live = [f"{code}{int(t == histories.recovered[at])}" for t, code in enumerate(live)]
            live = live if layout.sampled[-1].any() else live[:-1]
        history = "".join(live)
        file.write(" ".join([history, *map(str, tally), *(repr(float(x[at])) for x in numeric)]) + ";\n")
