"""Which rows of a catalogue are live sightings of a known animal at a known site."""

import re
from dataclasses import replace

import numpy as np

from sealstats.errors import InputError
from sealstats.formats.account import Doubt, listed, on_lines, option, options
from sealstats.formats.animal_names import check_unspoilt, identified, is_placeholder, one_animal_a_row
from sealstats.formats.carcasses import carcasses
from sealstats.formats.cells import fold, is_figure
from sealstats.formats.grid import Row
from sealstats.formats.history_codes import Coding
from sealstats.formats.namesakes import are_namesakes, is_abbreviation
from sealstats.formats.rows import of_one_species, renamed, unmarked, without_ignored
from sealstats.formats.sighting_columns import NO, YES, SightingColumns
from sealstats.formats.table import Table
from sealstats.formats.vocabulary import words
from sealstats.recapture.data import Integers

_SEEN = ("seen", "sighted", "present", "detected", "observed", "occurrenceStatus", "individualCount")
_VERDICT = set(
    words(
        "match matched matching verified verification confirmed confirmation confidence certainty certain "
        "valid validated validation accepted approved reviewed review decision qc qa use include exclude "
        "excluded reject rejected"
    )
)
_REJECTED = re.compile(
    r"(match|id)?(rejected|reject|mismatch(ed)?|misidentified|misid|misread|incorrect|invalid|discard(ed)?|"
    r"excluded?|donotuse|(wrong|false|bad|nota)(match|id|seal|animal|positive)|abgelehnt|rejeté|afgewezen)"
    r"(match|id)?"
)
_UNSURE = set(words("possible probable uncertain unconfirmed unverified unsure tentative doubtful maybe"))
_VAGUE = re.compile(r"(?i)-?9+|(other|misc|various)( \w+)?|elsewhere|at sea|.+(/| or ).+")


def live_sightings(table: Table, columns: SightingColumns, coding: Coding) -> tuple[Table, list[Row]]:
    """The live sightings, and the rows of known animals found dead."""
    when = [at for at in (columns.date, columns.year, columns.month, columns.day) if at is not None]
    table = of_one_species(without_ignored(table))
    lone = [row for row in table.rows if sum(map(bool, row.cells)) == 1 and " " in max(row.cells)]
    table = table.without(
        [row for row in lone if not any(map(is_figure, row.cells))], "words, and no sighting"
    )
    check_unspoilt(table, columns.animal)
    table = identified(one_animal_a_row(_present(table), columns.animal), columns.animal, when)
    table = _accepted(table, columns)
    dead = carcasses(table, columns, when, coding.recoveries)
    if coding.recoveries and len(lines := {row.line for row in dead}) < len({row.line for row in table.rows}):
        table = replace(table, rows=[row for row in table.rows if row.line not in lines])
    else:
        table = table.without(dead, "found dead")
    return (table if columns.site is None else _placed(table, columns.site, coding.unknown)), dead


def _present(table: Table) -> Table:
    for name in _SEEN:
        if (seen := table.peek("seen", name)) is None:
            continue
        said = set(map(fold, table.texts(seen)))
        if said <= {*YES, *NO, "present", "absent"} or (name in _SEEN[-2:] and said & {"0", "absent"}):
            rows = [row for row in table.rows if fold(row.cells[seen]) in (*NO, "absent")]
            if len(rows) == len(table.rows):
                raise table.error(table.rows[0], seen, "no animal is ever seen. Check that column")
            table.use(seen, "seen")
            table = table.without(rows, "not seen")
    return table


def _accepted(table: Table, columns: SightingColumns) -> Table:
    """The table without rejected matches. Other verdicts on a match are pointed out."""
    for at, heading in enumerate(table.header):
        if table.name(at) in table.account.used:
            continue
        labels, is_verdict = set(table.texts(at)), bool(_VERDICT.intersection(words(heading)))
        is_of_photograph = bool({"photo", "image", "quality", "sex", "age"}.intersection(words(heading)))
        rejected = {text for text in labels if _REJECTED.fullmatch(fold(text)) and not is_of_photograph}
        if rows := [row for row in table.rows if row.cells[at] in rejected]:
            table.use(at, "verdict")
            table = table.without(rows, "a rejected match")
            table.account.warn(
                f"{on_lines(row.line for row in rows)}: left out, as '{heading}' says '{rows[0].cells[at]}'."
            )
        labels = set(table.texts(at))
        if is_of_photograph or not (is_verdict or any(map(_is_unsure, labels))):
            continue
        if unsure := sorted(filter(_is_unsure, labels)):
            table.account.warn(
                f"rows with {listed(map(repr, unsure), 3)} under '{heading}' are used as sure matches. To "
                f"leave them out, add {options(None, unsure[:3])}."
            )
        elif 1 < len(labels) <= 6 and not _marks_first_sightings(table, at, columns.animal):
            is_flag = set(map(fold, labels)) <= {*YES, *NO} and "exclu" not in fold(heading)
            is_flag = is_flag and "reject" not in fold(heading)
            remedy = option("seen", heading) + " to use only those with yes" if is_flag else ""
            table.account.warn(
                f"every row is used, whatever '{heading}' says ({listed(sorted(filter(None, labels)))}). If "
                f"some are not true matches, add {remedy or option(None, 'LABEL')}."
            )
    return table


def _is_unsure(text: str) -> bool:
    said = set(words(text))
    return bool(said & _UNSURE) and said <= _UNSURE | {"match", "id", "only"}


def _marks_first_sightings(table: Table, column: int, animal: int) -> bool:
    """Whether one label is on just one row of each animal, as "new" is."""
    everyone = sorted(set(table.texts(animal)))
    return any(
        sorted(row.cells[animal] for row in table.rows if row.cells[column] == label) == everyone
        for label in set(table.texts(column))
    )


def one_name_a_site(table: Table, site: int, year: Integers) -> Table:
    """A site that changes its name would be read as every seal moving to another."""
    texts = np.array(table.texts(site))
    spans = {str(name): year[texts == name] for name in dict.fromkeys(texts.tolist())}
    own, asked = (table.account.chosen(role, spans) for role in ("site", "same"))
    order = sorted(spans, key=lambda name: (spans[name].min(), -len(name)))
    same: dict[str, str] = {}
    for at, name in enumerate(order):
        earlier = [other for other in order[:at] if other not in same and fold(other) != fold(name)]
        ended = [other for other in earlier if spans[other].max() < spans[name].min()]
        near = [other for other in earlier if is_abbreviation(name, other)]
        near = near or [other for other in ended if are_namesakes(name, other)]
        last = [other for other in ended if spans[other].max() + 1 == spans[name].min()]
        if name in asked:
            if len(match := near or last) != 1:
                raise InputError(
                    f"{table.source}: {option('same', name)} does not say which site it is. Give the site "
                    "one name in the table."
                )
            same[name] = match[0]
            table.account.note(f"'{name}' is read as {match[0]}, as asked.")
        elif near and not {name, near[0]} & set(own):
            raise Doubt(
                f"{table.source}: '{name}' may be another name for {near[0]}, and its seals would seem to "
                f"have moved. If so, add {option('same', name)}. If they are two sites, add "
                f"{option('site', name)}.",
                ("They are one site", "same", name),
                ("They are two sites", "site", name),
            )
        elif len(last) == 1 and name not in own and min(len(spans[name]), len(spans[last[0]])) >= 5:
            table.account.warn(
                f"'{name}' starts when '{last[0]}' ends, and they are read as two sites. If they are one, "
                f"add {option('same', name)}."
            )
    return renamed(table, site, same)


def _placed(table: Table, site: int, kept_as: str | None) -> Table:
    """A site such as "unknown" would otherwise be a place that seals move to. Given a label for them to be
    `kept_as`, such rows stay."""
    for name in table.account.ignored(table.texts(site), unless=table.account.headings):
        table = table.without([row for row in table.rows if row.cells[site] == name], f"'{name}', as asked")
    own = table.account.chosen("site", table.texts(site))
    unknown = {text for text in set(table.texts(site)) if is_placeholder(text) and text not in own}
    rows = [row for row in table.rows if row.cells[site] in unknown]
    known = {fold(unmarked(text)): unmarked(text) for text in table.texts(site) if text not in unknown}
    lines = on_lines(row.line for row in rows)
    named_well = [name for name in known.values() if len(name) > 2 and not _VAGUE.fullmatch(name)]
    for name in known.values():
        if name not in own and name not in named_well and len(named_well) >= max(len(known) - 2, 2):
            table.account.warn(
                f"'{name}' is read as a site. If it means 'not known', add {option(None, name)}."
            )
    if rows and len(known) > 1 and kept_as is None:
        if 3 * len(rows) > len(table.rows):
            raise table.error(
                rows[0],
                site,
                f"the site is not given here, nor on {len(rows) - 1} other rows. Fill them in, or to treat "
                f"all sites as one, add {option(None, table.name(site))}",
            )
        table = table.without(rows, "site not known")
        table.account.warn(
            f"{lines}: left out, as the site is not known. To keep them, and treat all sites as one, add "
            f"{option(None, table.name(site))}."
        )
    elif rows and known and kept_as is None:
        table.account.note(f"The site is not known on {lines}, and is taken as the only one named.")
    only = kept_as or next(iter(known.values()), "1")
    named = {text: only if text in unknown else unmarked(text) for text in set(table.texts(site))}
    return renamed(table, site, named)
