"""Which rows of a catalogue are of animals found dead."""

import re
from collections import Counter

import numpy as np

from sealstats.formats.account import listed, on_lines, option
from sealstats.formats.cells import fold
from sealstats.formats.grid import Row
from sealstats.formats.sighting_columns import NO, YES, SightingColumns
from sealstats.formats.table import Table
from sealstats.formats.vocabulary import DEAD, LIVE, PUPS, REMARKS, words
from sealstats.recapture.data import Flags, Floats, Integers

_STATUS = set(words("status fate condition vitality state event type outcome zustand toestand tilstand état"))
_DEAD = DEAD - {"tot"} | set(
    words(
        "deceased death corpse necropsy necropsied drowned "
        "euthanised euthanized euthanasia totfund mortem postmortem doa decomposed decomposing autopsy "
        "skeleton rotting rotten scavenged cadaver kadaver cadavre"
    )
)
_KILLED = {
    "shot",
    "killed",
    "culled",
    "bycaught",
    "bycatch",
    "recovery",
    "recovered",
    "tot",
    "pm",
    "stranding",
}
# A remark may also be of a head shot, or of a seal seen at 3 pm.
_FATAL = re.compile(
    r"(?i)^\W*(found |was |legally |illegally )?(shot|killed|culled|predated|pm(?=\W*$| (by|at|done|exam)))\b"
    r"(?! (of|from|taken|through|is|too|blurr?y|blurred))|\b(for pm|put (down|to sleep)|washed (up|ashore)|"
    r"tags? (was )?(returned|handed in)|(remains|body) (found|recovered|collected))\b"
)
_DESCRIBING = {*REMARKS, "details", "description"}
_NOT_HER = PUPS | set(
    words("not no near beside by next with fish eating feeding battery later presumed thought looks")
)


def _dead_labels(table: Table, column: int, is_chosen: bool) -> set[str]:
    """The texts of this column that say that the animal was dead."""
    heading, texts = set(words(table.header[column])), set(table.texts(column))
    folded = set(map(fold, texts)) - {"", "na"}
    if heading & PUPS and not is_chosen:
        return set()
    is_said = bool(heading & (_DEAD | _KILLED | LIVE))
    if folded <= {*YES, *NO, "x"} and is_said:
        means_dead = NO if heading & LIVE and not heading & _DEAD else (*YES, "x")
        return {text for text in texts if fold(text) in means_dead}
    if is_chosen and len(texts) == 2 and all(len(fold(text)) < 2 or fold(text) in YES + NO for text in texts):
        return {min(sorted(texts), key=table.texts(column).count)}  # of two codes, the rarer
    is_status = is_chosen or bool(heading & (_STATUS | _DEAD | LIVE)) or heading in ({"l", "d"}, {"a", "d"})
    if is_status and folded <= {"a", "l", "d", "u"} and "state" not in heading:
        return {text for text in texts if fold(text) == "d" or text == "\u2020"}
    if not is_status and not heading & _DESCRIBING:  # there is a Dead Man's Cove
        return {text for text in texts if _DEAD & (said := set(words(text))) and said <= _DEAD | {"found"}}
    telling = _DEAD | _KILLED if is_status else _DEAD

    def is_fatal(text: str) -> bool:
        said = words(text)
        if LIVE.intersection(said) or "released" in said or (_NOT_HER - {"by"}).intersection(said):
            return False
        # "Killed by a dog" is her own death, and "resting by a carcass" is not.
        own = said[: said.index("by")] if "by" in said and not is_status else said
        return bool(telling.intersection(own) or _FATAL.search(text))

    return {text for text in texts if text == "\u2020" or is_fatal(text)}


def carcasses(table: Table, columns: SightingColumns, when: list[int], are_used: bool) -> list[Row]:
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


def warn_of_last_words(table: Table, animal: Integers, year: Integers) -> None:
    """Whatever its spelling, the mark of a carcass is one that no animal is ever seen after."""
    last = np.zeros(animal.max() + 1, dtype=year.dtype)
    np.maximum.at(last, animal, year)
    is_last = year == last[animal]
    by_year = {one: is_last[year == one].mean() for one in np.unique(year)}
    # Evidence, as minus the log of the chance that a row of that year is its animal's last.
    surprise = -np.log([max(by_year[one], 1e-9) for one in year])
    for at, name in enumerate(table.header):
        if _DESCRIBING.intersection(words(name)):
            _warn_of_last_remarks(table, at, is_last, surprise)
        if table.name(at) in table.account.used or len(kinds := set(table.texts(at))) > 12:
            continue
        texts = np.array(table.texts(at))
        for text in sorted(kinds - {""}):
            marked = texts == text
            if not is_last[marked].all() or 2 * marked.sum() > len(texts):
                continue
            # A trait of the animal, such as a cohort, is on its earlier rows too.
            once = np.unique(animal[marked], return_index=True)[1]
            changed = np.isin(animal[marked][once], animal[~marked])
            # In the last season every row is a last one, so there only the heading can tell.
            is_late = len(once) >= 5 and marked[year == year.max()].sum() == marked.sum()
            is_telling = bool(set(words(name)) & (_STATUS | _DEAD | _DESCRIBING | {"code", "basis"}))
            if changed.mean() > 0.5 and (surprise[marked][once].sum() > 5 or (is_late and is_telling)):
                is_code = len(kinds) == 2 and max(map(len, kinds)) < 2
                remedy = f"add {option('status', name)}" if is_code else "write 'dead' there"
                table.account.warn(
                    f"none of the {len(once)} animals with '{text[:40]}' under '{name}' is seen in a later "
                    f"season. Those rows count as seen alive. If they are carcasses, {remedy}."
                )


def _warn_of_last_remarks(table: Table, column: int, is_last: Flags, surprise: Floats) -> None:
    """Remarks are seldom worded alike twice, so those that end an animal's record are weighed together."""
    texts = np.array(table.texts(column))
    remarked = texts != ""
    final = remarked & ~np.isin(texts, texts[~is_last]) & (surprise > 0)
    tells_of_deaths = table.name(column) in table.account.used
    is_pattern = surprise[final].sum() > 4 and final.sum() > 0.7 * (remarked & (surprise > 0)).sum()
    if final.any() and (tells_of_deaths or (is_pattern and len(set(texts[final])) > 1)):
        lines = on_lines(row.line for row, is_final in zip(table.rows, final, strict=True) if is_final)
        shown = listed((f"'{text[:30]}'" for text in dict.fromkeys(texts[final].tolist())), 5)
        table.account.warn(
            f"{lines}: no animal is seen in a season after the remarks {shown}. Those rows count as seen "
            "alive. If they are carcasses, write 'dead' there."
        )
