"""A catalogue's column of names: what is not a name, and what a spreadsheet has made of one."""

import re
from collections import Counter
from dataclasses import replace

from sealstats.formats.account import Doubt, listed, on_lines, option
from sealstats.formats.cells import DateCell, fold, is_missing
from sealstats.formats.grid import Row
from sealstats.formats.rows import renamed, unmarked
from sealstats.formats.table import Table
from sealstats.formats.vocabulary import PUPS, TOTALS, words

_UNKNOWN = re.compile(
    r"(un(known|kn?|identifi(ed|able)|id|ided|assigned|matched|matchable|marked|tagged|named|readable|read|clear|"
    r"sure|certain|recorded|specified|catalogued|determined)|indet(erminate)?|unbekannt|onbekend|ukjent|ukendt|okänd|"
    r"inconnue?|nonidentifiée?|desconocido)(seal|animal|individual|id|female|male|pup|adult|site|location)?\d*"
    r"|non?(id|name|match|tag|mark|photo|data|site|location)(possible)?|"
    r"not(yet)?(known|identified|ided|id|matched|assigned|recorded|read|"
    r"given|available|applicable)|(poor|bad|low)(quality|photo|image)|tobe(checked|matched|confirmed|identified|ided|assigned|added|determined)|"
    r"tb[acd]|pending|missing|blank|nil|"
    r"illegible|undefined|x{2,}"
)
_UNKNOWN_WORDS = {"unknown", "unk", "unidentified", "unassigned", "unmatched", "awaiting", "unusable"}
_NEW = {"new", "newseal", "newid", "newanimal", "newindividual"}
_REMARKED = re.compile(r"(.+?)\s*[(\[].+[)\]]|(.*\d)[\s_,;:/-]+[^\W\d_][^\d]*")
_KIN = PUPS | {"mother", "mum", "daughter", "son", "offspring"}
_ROUNDED = re.compile(r"\d([.,]\d+)?[eE]\+\d+|\d[.,]\d+[eE]\d\d")
_AS_DATE = re.compile(r"(?i)(\d\d?-)?(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)(?(1)|-\d\d)")


def is_placeholder(text: str) -> bool:
    """Whether a cell says that a name or a place is not known."""
    if is_missing(text) or not fold(text) or _UNKNOWN.fullmatch(fold(text)):
        return True
    is_said = _UNKNOWN_WORDS.intersection(words(text)) and not re.search(r"\d", text)  # as in "Hg-unknown"
    return bool(is_said or re.fullmatch(r"(?i)#[A-Z/0]+[!?]|n\.[adk]\.?", text))


def check_unspoilt(table: Table, column: int) -> None:
    """Refuse names that a spreadsheet has rounded, since different animals then share one."""
    texts = table.texts(column)
    long = [text for text in texts if re.fullmatch(r"\d{12,}", text)]
    # A spreadsheet keeps 15 digits, and writes 6 to a text file.
    lost = len(set(long)) > 1 and all(not text[15 if len(text) > 15 else 6 :].strip("0") for text in long)
    lost = lost and (len(set(long)) > 3 or all(text.endswith("0000") for text in long))
    for row, text in zip(table.rows, texts, strict=True):
        if _ROUNDED.fullmatch(text) or (lost and text in long):
            raise table.error(
                row,
                column,
                f"a spreadsheet has taken a long tag for a number, and rounded it to {text}. Its last digits "
                "are lost, so different animals now share a name. Go back to the original file, and format "
                "that column as text before saving it",
            )
    dated = [
        row
        for row in table.rows
        if isinstance(row.cells[column], DateCell) or _AS_DATE.fullmatch(row.cells[column])
    ]
    if dated and 2 * len(dated) < len(texts):
        table.account.warn(
            f"{on_lines(row.line for row in dated)}: a spreadsheet seems to have turned a name into a date, "
            f"'{dated[0].cells[column]}'. It is read as a name. Check that it is one animal's."
        )


def one_animal_a_row(table: Table, column: int) -> Table:
    """SOCPROG's group mode lists the animals of a sighting in one cell."""
    parts = {text: re.split(r"[\s,;|]+", text.strip(" ,;|")) for text in set(table.texts(column))}
    several = [names for text, names in parts.items() if len(names) > 1 and not is_placeholder(text)]
    if not several:
        return table
    if fold(table.header[column]) not in ("ids", "individuals"):
        # "Hg 001" and "Old Tom" are one name each. Names in a list are also found alone, in any position.
        alone = {names[0] for names in parts.values() if len(names) == 1}
        lists = [names for names in several if alone.issuperset(names)]
        places = [{names[0] for names in several}, {names[-1] for names in several}]
        is_mixed = len(places[0] & places[1]) > 2 and len(set(map(len, parts.values()))) > 1
        if not is_mixed or not all(re.search(r"\d", name) for names in several for name in names):
            parts = {text: names if names in lists else [text] for text, names in parts.items()}
    rows = [
        Row(line, [*cells[:column], name, *cells[column + 1 :]])
        for line, cells in table.rows
        for name in ([cells[column]] if is_placeholder(cells[column]) else parts[cells[column]])
    ]
    if len(rows) > len(table.rows):
        lines = [line for line, times in Counter(row.line for row in rows).items() if times > 1]
        table.account.note(f"A cell lists several animals, on {on_lines(lines)}. Each is one sighting.")
    return replace(table, rows=rows)


def identified(table: Table, column: int, when: list[int]) -> Table:
    """The rows that name an animal. `when` are the columns that say when it was seen."""
    own = table.account.chosen("animal", table.texts(column))
    texts = [text for text in table.texts(column) if text]
    if 1 < len(set(texts)) == len(texts) < len(table.rows) - 1 and table.rows[0].cells[column]:
        raise table.error(
            next(row for row in table.rows if not row.cells[column]),
            column,
            "is empty, and no name comes twice, so an empty cell may mean the animal above. Fill in the "
            "names, and remove the rows of unidentified animals",
        )
    for name in table.account.ignored(texts, unless=table.account.headings):
        table = table.without([row for row in table.rows if row.cells[column] == name], f"'{name}', as asked")
    table = table.without([row for row in table.rows if fold(row.cells[column]) in TOTALS], "a total")
    names = [name for name in dict.fromkeys(table.texts(column)) if name not in own]
    for reason, found in (
        ("no identified animal", {name for name in names if is_placeholder(name) or fold(name) in _NEW}),
        ("an uncertain match", {name for name in names if "?" in name and not is_placeholder(name)}),
    ):
        if rows := [row for row in table.rows if row.cells[column] in found]:
            shown = listed(sorted(f"'{name}'" if name else "an empty cell" for name in found), 4)
            table = table.without(rows, reason)
            table.account.warn(f"{on_lines(row.line for row in rows)}: left out, as {shown} is {reason}.")
    _query_crowds(table, column, when, own)
    return _one_spelling(_without_remarks(table, column, own), column)


def _query_crowds(table: Table, column: int, when: list[int], own: list[str]) -> None:
    """A name that is unlike the rest, and the commonest, may stand for every animal that has none."""
    times = Counter(table.texts(column))
    if len(times) < 5:
        return
    (name, most), (_, second) = times.most_common(2)
    is_code = bool(re.fullmatch(r"(?i)0+|-\d+|9{2,}|\D+9{3,}|te?mp\w*", name))
    is_unlike = not re.search(r"\d", name) and sum(not re.search(r"\d", other) for other in times) == 1
    visits = Counter(tuple(row.cells[at] for at in (column, *when)) for row in table.rows)
    repeats = Counter(visit[0] for visit, count in visits.items() for _ in range(count - 1))
    is_crowd = repeats[name] > 2 * max(
        (count for other, count in repeats.items() if other != name), default=0
    )
    if (
        name not in own
        and (is_code or is_unlike)
        and (most >= 2 * second + 2 or (is_crowd and most > second))
    ):
        raise Doubt(
            f"{table.source}: '{name}' has {most} rows, and no other animal has over {second}, so it may "
            f"stand for animals that were not identified. If so, add {option(None, name)}. If it is one "
            f"animal, add {option('animal', name)}.",
            (f"{name} means not identified", None, name),
            (f"{name} is one animal", "animal", name),
        )


def _without_remarks(table: Table, column: int, own: list[str]) -> Table:
    """ "Hg001 (tagged)" beside "Hg001" may be her with a remark, or another animal, such as her pup."""
    names = dict.fromkeys(table.texts(column))
    bases = {}
    for name in names:
        found = _REMARKED.fullmatch(name)
        if found and (base := found[1] or found[2]) in names:
            bases[name] = base
    said = {name: set(words(name[len(base) :])) for name, base in bases.items()}
    remarked = [name for name in bases if max(map(len, said[name]), default=0) > 2 and not said[name] & _KIN]
    if asked := table.account.chosen("same", bases):
        same = {name: bases[name] for name in (*asked, *remarked) if name not in own}
        table.account.note(f"Taken as the same animal: {listed((f'{a} = {b}' for a, b in same.items()), 4)}.")
        return renamed(table, column, same)
    if remarked and set(own).isdisjoint(bases):
        name = remarked[0]
        raise Doubt(
            f"{table.source}: '{name}' may be {bases[name]} with a remark. Names like it: {len(remarked)}. "
            f"To read each as the plain name, add {option('same', name)}. If they are other animals, add "
            f"{option('animal', name)}.",
            ("They are remarks", "same", name),
            ("They are other animals", "animal", name),
        )
    if bases and set(own).isdisjoint(bases):
        name = next(iter(bases))
        table.account.warn(
            f"'{name}' and '{bases[name]}' are read as two animals. Pairs like them: {len(bases)}. If they "
            "are one, write one name."
        )
    return table


def _one_spelling(table: Table, column: int) -> Table:
    """Hg001, Hg 001, HG-001 and Hg001* are one animal. 1-23 and 12-3 are two."""
    spellings: dict[tuple[str, ...], str] = {}
    same = {}
    for name in dict.fromkeys(table.texts(column)):
        bare = re.sub(r"^(\d+)\.0+$", r"\1", unmarked(name))
        key = tuple(re.findall(r"[^\W\d_]+|\d+|[^\w\s.-]|^-", bare.casefold()))
        same[name] = spellings.setdefault(key, bare)
    if others := [name for name in same if name.casefold() not in (same[name].casefold(), f"{same[name]}.0")]:
        table.account.note(
            f"Taken as the same name: {listed((f'{name} = {same[name]}' for name in others), 4)}."
        )
    padded: dict[tuple[str, ...], str] = {}
    for key, name in spellings.items():
        if (other := padded.setdefault(tuple(part.lstrip("0") for part in key), name)) != name:
            table.account.warn(
                f"'{other}' and '{name}' are read as two animals. If one lost its zeros, mend it."
            )
            break
    return renamed(table, column, same)
