"""Which rows of a catalogue are live sightings of a known animal at a known site."""

from collections import Counter
from dataclasses import replace

from sealstats.formats.account import listed, on_lines, option
from sealstats.formats.animal_names import check_unspoilt, identified, is_placeholder, one_animal_a_row
from sealstats.formats.cells import fold, is_figure
from sealstats.formats.grid import Row
from sealstats.formats.history_codes import Coding
from sealstats.formats.rows import of_one_species, unmarked, without_ignored
from sealstats.formats.sighting_columns import NO, YES, SightingColumns
from sealstats.formats.table import Table
from sealstats.formats.vocabulary import DEAD, LIVE, PUPS, REMARKS, words

_SEEN = ("seen", "sighted", "present", "detected", "observed", "occurrenceStatus", "individualCount")
_STATUS = {
    "status",
    "fate",
    "condition",
    "vitality",
    "state",
    "event",
    "type",
    "outcome",
    "zustand",
    "toestand",
    "tilstand",
    "état",
}
_DEAD = DEAD - {"tot"} | {
    "deceased",
    "death",
    "corpse",
    "necropsy",
    "necropsied",
    "drowned",
    "euthanised",
    "euthanized",
    "totfund",
}
_KILLED = {"shot", "killed", "culled", "bycaught", "bycatch", "recovery", "recovered", "tot", "pm"}
_NOT_HER = PUPS | {
    "not",
    "no",
    "near",
    "beside",
    "by",
    "next",
    "with",
    "fish",
    "eating",
    "feeding",
    "battery",
    "later",
    "presumed",
}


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
    dead = _carcasses(table, columns, when, coding.recoveries)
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


def _dead_labels(table: Table, column: int, is_chosen: bool) -> set[str]:
    """The texts of this column that say that the animal was dead."""
    heading, texts = set(words(table.header[column])), set(table.texts(column))
    folded = set(map(fold, texts)) - {"", "na"}
    if heading & PUPS and not is_chosen:
        return set()
    if folded <= {*YES, *NO, "x"} and (heading & (_DEAD | _KILLED | LIVE) or is_chosen):
        means_dead = NO if heading & LIVE and not heading & _DEAD else (*YES, "x")
        return {text for text in texts if fold(text) in means_dead}
    is_status = is_chosen or bool(heading & (_STATUS | _DEAD | LIVE))
    if is_status and folded <= {"a", "l", "d", "u"} and "state" not in heading:
        return {text for text in texts if fold(text) == "d"}
    if not is_status and fold(table.header[column]) not in REMARKS:  # there is a Dead Man's Cove
        return {text for text in texts if _DEAD & (said := set(words(text))) and said <= _DEAD | {"found"}}
    telling = _DEAD | _KILLED if is_status else _DEAD
    return {
        text
        for text in texts
        if (said := set(words(text))) & telling
        and not said & LIVE
        and not said & (_NOT_HER - {"by"} if is_status else _NOT_HER)
    }


def _carcasses(table: Table, columns: SightingColumns, when: list[int], are_used: bool) -> list[Row]:
    chosen = table.chosen("status")
    dead: dict[int, Row] = {}
    for at in chosen or range(len(table.header)):
        if at in (columns.animal, *when) or (
            not chosen and table.account.is_spoken_for(table.header[at]) and at != columns.site
        ):
            continue
        labels = _dead_labels(table, at, bool(chosen))
        if at == columns.site:
            labels = {text for text in labels if set(words(text)) <= _DEAD | {"found"}}
        elif chosen or (labels and len(set(table.texts(at))) < 8):
            table.use(at, "status")
        rows = [row for row in table.rows if row.cells[at] in labels]
        if not rows:
            continue
        animals = Counter(
            animal for animal, *_ in {tuple(row.cells[i] for i in (columns.animal, *when)) for row in rows}
        )
        ever_alive = {row.cells[columns.animal] for row in table.rows if row.cells[at] not in labels}
        if max(animals.values()) > 1 and not ever_alive & set(animals):
            table.account.warn(
                f"'{table.name(at)}' says '{rows[0].cells[at]}' on every row of {listed(animals, 4)}, so it "
                "seems to give each animal's fate. Those rows are read as live sightings. Mark only the rows "
                "of carcasses."
            )
            continue
        if at != columns.site:
            table.use(at, "status")
        dead |= {id(row): row for row in rows}
        if are_used:
            continue
        table.account.warn(
            f"{on_lines(row.line for row in rows)}: '{table.name(at)}' says '{rows[0].cells[at][:40]}', so "
            f"{'this is' if len(rows) == 1 else f'these {len(rows)} rows are'} not counted as seen alive. "
            'To use carcasses in `haulout recapture`, add --recovery "~1".'
        )
    return list(dead.values())


def _placed(table: Table, site: int, kept_as: str | None) -> Table:
    """A site such as "unknown" would otherwise be a place that seals move to. Given a label for them to be
    `kept_as`, such rows stay."""
    own = table.account.chosen("site", table.texts(site))
    unknown = {text for text in set(table.texts(site)) if is_placeholder(text) and text not in own}
    rows = [row for row in table.rows if row.cells[site] in unknown]
    known = {fold(unmarked(text)): unmarked(text) for text in table.texts(site) if text not in unknown}
    lines = on_lines(row.line for row in rows)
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
    return replace(
        table,
        rows=[
            Row(line, [*cells[:site], named[cells[site]], *cells[site + 1 :]]) for line, cells in table.rows
        ],
    )
