"""What a data file holds, told from its headings and a few rows."""

import re
from collections import Counter
from itertools import pairwise, zip_longest
from pathlib import Path

from sealstats.errors import InputError
from sealstats.formats import vocabulary as word
from sealstats.formats.account import account_of
from sealstats.formats.cells import fold, is_figure, is_missing, without_unit
from sealstats.formats.figures import is_year
from sealstats.formats.grid import Row, read_grid
from sealstats.formats.kills import sign_of_kills
from sealstats.formats.labels import is_measure
from sealstats.formats.sighting_columns import ANIMAL, DATE, NAMED_ANIMAL
from sealstats.formats.text import PathLike

_GENOTYPE_ENDINGS = (".gen", ".vcf", ".gz", ".str", ".stru", ".ped", ".gtx", ".arp", ".fstat")
_HISTORY = ("ch", "history", "capture history", "encounter history", "released")
_MARKS = {"id", "tag", "tags", "chip", "pit", "mark", "marke"}
_LOCUS = re.compile(r"(?i)(snp|locus|loc|marker|rs|chr|contig|scaffold)[ _.-]?\d")
_KILLED = re.compile(
    r"(?i)kill|cull|remov|bycatch|harvest|shot\b|hunt|beifang|bif[aå]ngst|\b(jakt|jagd|chasse|prises)\b"
)
_DATE = re.compile(r"\d{4}-\d\d-\d\d|\d\d?[/.-]\d\d?[/.-]\d\d+|\d\d?[ -][A-Za-z]{3,}[ -]\d+")


def likely_kinds(path: PathLike, sheet: str | None, encoding: str | None) -> list[str]:
    """One kind; or where nothing tells, those whose files need no headings."""
    ending = Path(path).suffix.lower()
    if ending in (*_GENOTYPE_ENDINGS, ".inp"):
        return ["captures" if ending == ".inp" else "genotypes"]
    try:
        rows = read_grid(path, sheet=sheet, encoding=encoding).rows[:60]
    except InputError as error:
        if "quotation" not in str(error):
            raise
        rows = []
    for at, row in enumerate(rows[:50]):
        if sum(map(bool, row.cells)) > 1 and (kind := _by_headings(path, rows[at:], rows[:at])):
            return [kind]
    is_history = sum(bool(re.match(r"[01.]{3,}\b", row.cells[0])) for row in rows) > len(rows) / 2
    return ["captures", "genotypes"] if is_history else ["genotypes", "captures"]


def _by_headings(path: PathLike, rows: list[Row], titles: list[Row]) -> str | None:
    headings, account = rows[0].cells, account_of(str(path))
    names = {fold(name) for text in headings for name in (text, without_unit(text))}
    names |= {role for text in headings if (role := account.role_given(text, is_match=False))}

    def has(*wanted: str) -> bool:
        return bool(names & set(map(fold, wanted)))

    if _has_loci(rows):
        return "genotypes"
    if has(*_HISTORY) or any(text.upper().startswith("H:") for text in headings):
        return "captures"
    is_timed = has(*word.YEAR, *word.DATE, *DATE, "Encounter.year", "occasion", "datetime")
    across = [text for text in headings[1:] if is_year(text) or _DATE.fullmatch(text)]
    is_counted = any(set(word.words(text)) & word.PUPS for text in headings) and not has(*NAMED_ANIMAL)
    if has(*ANIMAL) and (is_timed or len(across) > 1 or has("side")) and not (is_counted and has("id")):
        return "captures"
    if len(across) > 1 and _is_ticked(rows, across):
        return "captures"
    is_log = has(*word.DATE) and not _has_figures(rows, _MARKS)
    if is_log and has("gear", "outcome", "fishery", "vessel", "cause"):
        return "removals"
    if (
        is_log
        and any(_MARKS.intersection(word.words(text)) for text in headings)
        and not _is_killed(path, rows, titles)
    ):
        return "captures"
    is_named = has("female", "mother", "mum", "cow", "female id", "mother id", "mum id", "cow id", "pup id")
    if is_timed and is_named and not _has_figures(rows, _MARKS) and not _is_killed(path, rows, titles):
        return "captures"
    if has("summary", "statistic") and has("value", "observed"):
        return "summaries"
    if not is_timed and (has("latitude", "lat") or (has("from", "origin") and has("to", "destination"))):
        return "distances"
    if has("age", "ages") and has("survival", "fecundity", "value"):
        return "rates"
    is_killed = _is_killed(path, rows, titles)
    if is_timed and has(*word.SHOT) and not is_counted:
        return "removals"
    if has("date shot", "date killed", "date culled", "kill date", "number shot", "number culled"):
        is_killed = is_timed = True
        if not any(set(word.words(text)) & (word.PUPS | word.SURELY_OLDER) for text in headings):
            return "removals"
    if has("count", "number", "killed", "rate") and (
        has("age", "ages", "cause", "timing", "sex", "killed") or is_killed
    ):
        return "removals"
    if is_timed and has("age") and has("females"):
        return "cull-ages"
    if is_timed and (
        is_killed
        or all(_KILLED.search(text) for text in headings if word.PUPS & set(word.words(text)))
        and any(map(_KILLED.search, headings))
    ):
        is_by_class = any(
            set(word.words(text)) & (word.PUPS | word.OLDER | word.STAGES)
            for row in rows
            for text in row.cells
        )
        return "kills" if is_by_class else "removals"
    if (
        has(*word.DATE)
        and not _is_yearly(rows)
        or any(map(_DATE.fullmatch, across))
        and not _DATE.match(headings[0])
    ):
        return "surveys"
    if is_timed or (len(across) > 1 and not is_figure(headings[0])):
        return "haul-outs" if _is_of_all_ages(rows, [Row(0, [Path(path).stem]), *titles]) else "counts"
    sides = {fold(row.cells[0]) for row in rows[1:]}
    if len(sides & {name for name in names if name and not name.isdigit()}) > 1:
        return "distances"
    if len(rows) > 2 and all(is_year(row.cells[0]) for row in rows[1:4]) and not is_figure(headings[1]):
        return "counts"
    return (
        "posterior"
        if sum("." in text and text[0].isalpha() for text in headings) > len(headings) / 2
        else None
    )


def _is_killed(path: PathLike, rows: list[Row], titles: list[Row]) -> bool:
    return bool(_KILLED.search(" ".join(word.words(Path(path).stem))) or sign_of_kills([*titles, rows[0]]))


def _has_figures(rows: list[Row], unless: set[str]) -> bool:
    """Whether any column may hold counts: one of figures that are not dates, nor headed with those words."""
    return any(
        is_figure(text) and not _DATE.match(text)
        for row in rows[1:]
        for heading, text in zip(rows[0].cells, row.cells, strict=False)
        if fold(heading) not in (*word.YEAR, *word.DATE) and unless.isdisjoint(word.words(heading))
    )


def _is_ticked(rows: list[Row], years: list[str]) -> bool:
    """Whether the cells under the years are ticks, as in a grid of the seals seen in each."""
    cells = {
        text.casefold()
        for row in rows[1:]
        for heading, text in zip(rows[0].cells, row.cells, strict=False)
        if heading in years and not is_missing(text)
    }
    return bool(cells - {"0"}) and cells <= {"x", "y", "n", "yes", "no", "0", "1", "\u2713", "\u2714"}


def _is_of_all_ages(rows: list[Row], titles: list[Row]) -> bool:
    """Whether pups are nowhere named, and the title or the only count is of seals hauled out."""
    said = {text for row in (*titles, *rows) for cell in row.cells for text in word.words(cell)}
    if said & (word.PUPS | word.PRODUCTION | word.STAGES):
        return False
    ashore = word.OF_ALL_AGES - {"population", "pop", "abundance"}
    sites = [text for text in rows[0].cells if fold(text) in map(fold, word.COLONY)]
    if any(ashore.intersection(word.words(cell)) for row in (*titles, Row(0, sites)) for cell in row.cells):
        return True
    keys = set(map(fold, (*word.YEAR, *word.COLONY, *word.REMARKS, *word.DATE)))
    others = [text for text in rows[0].cells if text and fold(text) not in keys]
    return all(map(is_measure, others)) and any(ashore.intersection(word.words(text)) for text in others)


def _is_yearly(rows: list[Row]) -> bool:
    """Whether a table with dates also has years, and no year comes twice at a colony."""
    sites = [at for at, text in enumerate(rows[0].cells) if fold(text) in map(fold, word.COLONY)]
    counts = {
        (row.cells[0], *(text for at, text in enumerate(row.cells) if at in sites))
        for row in rows[1:]
        if is_year(row.cells[0]) and len(row.cells[0]) < 10
    }
    return len(counts) == len(rows) - 1 and len({year for year, *_ in counts}) > 2


def _has_loci(rows: list[Row]) -> bool:
    """Pairs of columns for a locus, or cells such as 120/124 or A/G."""
    headings, body = rows[0].cells, rows[1:6]
    if any(fold(text) in word.YEAR for text in headings[:1]) or not body or any(map(is_year, headings)):
        return False
    stems = Counter(re.sub(r"(?i)[ _.-]?(allele)?[ _.-]?[ab12]$", "", text) for text in headings if text)
    pairs = max(
        sum(times == 2 for stem, times in tally.items() if stem and not is_figure(stem))
        for tally in (stems, Counter(headings))
    )
    unheaded = sum(
        bool(name) and not after and one.isdigit() and other.isdigit()
        for (name, one), (after, other) in pairwise(zip_longest(headings, body[0].cells, fillvalue=""))
    )
    pairs = max(pairs, unheaded - 1)
    joined = max(
        sum(bool(re.fullmatch(r"\d{1,3}[/|]\d{1,3}|[ACGT][/|]?[ACGT]", x)) for x in row.cells) for row in body
    )
    is_counted = any(set(word.words(text)) & (word.PUPS | word.STATISTICS) for text in headings)
    return (pairs > 1 and not is_counted) or joined > 1 or sum(map(bool, map(_LOCUS.match, headings))) > 2
