"""Capture histories as codes: what MARK's format and tables of histories have in common."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sealstats.errors import InputError
from sealstats.formats.account import account_of, on_lines
from sealstats.formats.cells import decimal_mark, is_missing, parse_number
from sealstats.formats.history_codes import Coding, decode
from sealstats.recapture.data import Histories, Layout

MAX_COUNT = 10**9


class Record(NamedTuple):
    """A code for each occasion ("0" unseen, "." not looked for), and a count for each group (negative if the
    animals were not released after their last sighting)."""

    line: int
    codes: Sequence[str]
    counts: Sequence[int]


def parse_count(text: str) -> int:
    count = parse_number(text.rstrip("; "), whole=True)
    if abs(count) > MAX_COUNT:
        raise ValueError(f"the count {text} is over the limit of {MAX_COUNT:,}")
    return int(count)


def covariate_values(texts: Sequence[str]) -> NDArray[Any]:
    """Numbers if every cell is one, with NaN for the missing; otherwise the texts, as levels of a factor."""
    mark = decimal_mark(texts)
    try:
        return np.array([np.nan if is_missing(text) else parse_number(text, mark) for text in texts])
    except ValueError:
        return np.array(texts)


def build_histories(
    source: str,
    records: Sequence[Record],
    groups: Sequence[str],
    covariates: Mapping[str, NDArray[Any]],
    coding: Coding,
    times: Sequence[float] | None = None,
    site_names: Mapping[str, str] | None = None,
) -> Histories:
    """`site_names` gives the name for each code; by default the codes found are the names."""
    length = Counter(len(record.codes) for record in records).most_common(1)[0][0]
    for record in records:
        if len(record.codes) != length:
            stripped = not any(other.codes[0] == "0" for other in records if other.codes)
            raise InputError(
                f"{source}, line {record.line}: the history {''.join(record.codes)[:60]} has "
                f"{len(record.codes)} occasions, but others have {length}. Write 0 where it was not seen."
                + " A spreadsheet drops leading zeros unless the column is formatted as text."
                * stripped
            )
    if length < 2:
        raise InputError(
            f"{source}, line {records[0].line}: a history needs two occasions or more, like 0110."
        )
    account, lines = account_of(source), np.array([record.line for record in records])
    counts = np.array([record.counts for record in records])
    written = np.array([list(record.codes) for record in records])
    if site_names:
        coding = coding._replace(codes=coding.codes or "sites")
    codes, unplaced, recovered = decode(source, written, np.abs(counts).sum(axis=1), lines, coding)
    when = _times(source, times, codes.shape[1], is_paired=codes.shape != written.shape)
    names = site_names or {code: code for code in _site_codes(source, records, codes)}
    seen = np.zeros(codes.shape, dtype=np.int64)
    for number, code in enumerate(names, 1):
        seen[codes == code] = number
    dots, sighted = codes == ".", (seen > 0) | unplaced
    if (strange := (seen == 0) & (codes != "0") & ~dots).any():
        row, column = np.argwhere(strange)[0]
        raise InputError(
            f"{source}, line {records[row].line}: '{codes[row, column]}' is not 0 or one of the sites "
            f"({', '.join(names)}). Correct it."
        )
    if not (counts.any(axis=1) & sighted.any(axis=1)).any():
        raise InputError(f"{source}: no animal is ever seen. Check the histories and their counts.")
    row, group = np.nonzero(counts * sighted.any(axis=1, keepdims=True))
    account.leave_rows(lines[~counts.any(axis=1)].tolist(), "a count of 0")
    if never := int(np.abs(counts[~sighted.any(axis=1)]).sum()):
        account.leave_rows(lines[~sighted.any(axis=1)].tolist(), "never seen")
        account.warn(f"left out {never} with no sightings in their histories.")
    # A dot before an animal's first sighting changes nothing, as the models start from that sighting.
    unwatched = dots & sighted[row].any(axis=0) & (sighted.cumsum(axis=1) > 0)
    if unwatched.any():
        account.note(
            f"On {on_lines(lines[unwatched.any(axis=1)].tolist())}, a dot or missing value is read as an "
            "occasion on which that animal could not have been seen."
        )
    try:
        layout = Layout(when, list(names.values()), groups, sighted[row].any(axis=0))
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    values = {name: column[row] for name, column in covariates.items()}
    return Histories(
        layout,
        seen[row],
        np.abs(counts[row, group]),
        group,
        (counts[row, group] < 0) & (recovered[row] < 0),
        values | _changing(values, layout, length // 2 if codes.shape != written.shape else length),
        unplaced=unplaced[row],
        unwatched=unwatched[row],
        recovered=recovered[row],
        lines=lines[row],
    )


def _times(source: str, times: Sequence[float] | None, occasions: int, is_paired: bool) -> Sequence[float]:
    """Live-dead pairs have an interval after the last occasion, which is taken to be like the one before."""
    if times is None:
        return range(1, occasions + 1)
    if is_paired and len(times) == occasions - 1 > 1:
        return [*times, 2 * times[-1] - times[-2]]
    if len(times) != occasions:
        raise InputError(
            f"{source}: names {len(times)} occasions, but the histories have {occasions - is_paired}. "
            "Correct it."
        )
    return times


def numbered(names: Iterable[str]) -> dict[str, dict[int, str]]:
    """Names such as mass1, mass2 and mass3, by what they share and then in order of their numbers."""
    families: dict[str, dict[int, str]] = {}
    for name in names:
        if found := re.fullmatch(r"(.*?)[ _.]?(\d{1,4})", name):
            families.setdefault(found[1], {})[int(found[2])] = name
    return {stem: dict(sorted(family.items())) for stem, family in families.items() if len(family) > 1}


def _changing(covariates: Mapping[str, NDArray[Any]], layout: Layout, occasions: int) -> dict[str, NDArray]:
    """Covariates with a column for each occasion or interval, as (animals, K). A missing text is empty."""
    found = {}
    for stem, family in numbered(covariates).items():
        by_year = set(family) <= set(layout.times)
        places = np.searchsorted(layout.times, list(family)) if by_year else np.array(list(family)) - 1
        if not by_year and len(family) == occasions - 1 and places[-1] >= occasions:
            places = places - places[0]  # years, in a file that does not give those of its occasions
        elif not by_year and len(family) == occasions:
            places = np.arange(occasions)
        fits = len(family) >= occasions - 1 and 0 <= places[0] <= places[-1] < len(layout.times)
        if not stem or stem in covariates or not fits:
            continue
        columns = [covariates[name] for name in family.values()]
        is_text = any(column.dtype.kind == "U" for column in columns)
        table = np.full((len(columns[0]), len(layout.times)), "" if is_text else np.nan, dtype=object)
        for place, column in zip(places, columns, strict=True):
            table[:, place] = ["" if is_missing(str(x)) else str(x) for x in column] if is_text else column
        found[stem] = table.astype(str if is_text else float)
    return found


def _site_codes(source: str, records: Sequence[Record], codes: NDArray[np.str_]) -> list[str]:
    """The codes that stand for sites. A stray letter among digits, or the reverse, is a slip of the hand."""
    found = sorted(
        set(np.unique(codes).tolist()) - {"0", "."}, key=lambda code: (code.isdigit() and len(code), code)
    )
    kinds = [[c for c in found if c.isdigit()], [c for c in found if c[:1].isalpha()]]
    rows = [int(np.isin(codes, kind).any(axis=1).sum()) for kind in kinds]
    if min(rows) < max(3, len(records) / 20):
        kinds.pop(int(rows[1] <= rows[0]))
    sites = [code for code in found if any(code in kind for kind in kinds)]
    for code in sites[: 40 * (len(sites) > 1)]:
        if len(at := np.argwhere(codes == code)) == 1 and abs(sum(records[at[0, 0]].counts)) == 1:
            line = records[at[0, 0]].line
            account_of(source).warn(f"line {line}: site '{code}' appears only here. Is it a slip?")
    return sites or ["1"]
