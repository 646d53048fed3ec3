"""Which rows of a catalogue are live sightings of a known animal at a known site."""

import re
from dataclasses import replace

from sealstats.formats.account import on_lines, option
from sealstats.formats.animal_names import check_unspoilt, identified, is_placeholder, one_animal_a_row
from sealstats.formats.carcasses import carcasses
from sealstats.formats.cells import fold, is_figure
from sealstats.formats.grid import Row
from sealstats.formats.history_codes import Coding
from sealstats.formats.rows import of_one_species, unmarked, without_ignored
from sealstats.formats.sighting_columns import NO, YES, SightingColumns
from sealstats.formats.table import Table

_SEEN = ("seen", "sighted", "present", "detected", "observed", "occurrenceStatus", "individualCount")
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
    return replace(
        table,
        rows=[
            Row(line, [*cells[:site], named[cells[site]], *cells[site + 1 :]]) for line, cells in table.rows
        ],
    )
