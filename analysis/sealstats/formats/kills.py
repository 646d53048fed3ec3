"""Tables of seals killed, and of the ages of those that were culled."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from sealstats.errors import InputError, unknown
from sealstats.formats import vocabulary as word
from sealstats.formats.account import account_of, listed, option
from sealstats.formats.cells import fold
from sealstats.formats.figures import amounts, parse_year
from sealstats.formats.grid import Row, read_grid
from sealstats.formats.records import age_class, as_yearly, only_deaths
from sealstats.formats.rows import (
    filled_down,
    names,
    of_one_species,
    without_ignored,
    without_marks,
    without_remarks,
    without_totals,
)
from sealstats.formats.series import class_column, figure_columns
from sealstats.formats.table import Table, as_table
from sealstats.formats.text import PathLike

KINDS = ("pups", "females", "adults")


def _kind(heading: str) -> str | None:
    """One of KINDS, or why such seals are left out; None if the heading does not say."""
    said = set(word.words(heading))
    if said & word.RUNNING:
        return "a running total"
    if said & (word.NOT_KILLED | word.STATISTICS):
        return "not seals killed"
    is_pups = bool(said & (word.PUPS | word.STAGES - {"class", "stage"}))
    if is_pups:
        return None if said & (word.SURELY_OLDER | {"adult"}) else "pups"
    if said & word.YOUNG:
        return "neither pups nor adults"
    if said & word.FEMALE and not said & word.MALE:
        return "females"
    if said & word.MALE and not said & word.FEMALE:
        return "males, which the model does not follow"
    return "adults" if said & word.OLDER else None


def sign_of_kills(rows: Sequence[Row]) -> str:
    """The title or heading that says that the whole table is of seals killed, if one does."""
    killing = word.KILLED - {"taken", "removed", "catch"} | {"bycatch", "bycaught", "hunted", "culls"}
    for row in rows[:10]:
        texts = {text: set(word.words(text)) for text in row.cells if text}
        if any(said & (word.PRODUCTION | {"counts", "counted", "census"}) for said in texts.values()):
            break
        is_by_class = any(said & word.SURELY_OLDER for said in texts.values())
        for text, said in texts.items():
            if said & killing and (len(texts) == 1 or (said & word.SUMMING and is_by_class)):
                return text
        if len(texts) > 1:
            break
    return ""


def _table(path: PathLike, sheet: str | None, encoding: str | None, kind: str) -> tuple[Table, int]:
    table = as_table(
        read_grid(path, sheet=sheet, encoding=encoding), (*word.YEAR, *word.COLONY, *KINDS, "age")
    )
    table.account.kind = kind
    table = of_one_species(without_ignored(without_marks(table)))
    if kind == "seals killed":
        table = as_yearly(
            only_deaths(table),
            "Kills are taken after that year's count: if they came before it, add a year column that gives "
            "the year of the last count.",
        )
    year = table.need("year", *word.YEAR)
    return without_remarks(table, year), year


def read_kills(path: PathLike, *, sheet: str | None = None, encoding: str | None = None) -> pd.DataFrame:
    """Seals killed after each year's count: `year`, `colony`, `pups`, `females` and `adults`.

    Pups and adults are of both sexes. `females` are adults known to be female, and are not also counted
    in `adults`. `colony` is empty if the file has none.
    """
    table, year = _table(path, sheet, encoding, "seals killed")
    colony = table.role("colony", *word.COLONY)
    label = class_column(table, [year, colony, table.peek("sex", "sex")])
    if label is None and "one a row" in (table.written or ()):
        label = table.need("class", "age class", "age")
    label = class_column(table, [year, colony]) if label is None else label
    columns = figure_columns(table, [year, colony, label], word.DATE)
    table = without_totals(table, [year], columns)
    if colony is not None:
        table = filled_down(table, year)
        if not all(summed := [fold(text) in word.TOTALS for text in table.texts(colony)]):
            table = table.without(
                [row for row, is_sum in zip(table.rows, summed, strict=True) if is_sum], "a total"
            )
    killed = _by_column(table, columns) if label is None else _by_row(table, label, columns)
    kills = pd.DataFrame({"year": table.convert(year, parse_year)})
    kills["colony"] = "" if colony is None else names(table, colony)
    return kills.assign(**{kind: killed.get(kind, 0.0) for kind in KINDS})


def _by_column(table: Table, columns: list[int]) -> dict[str, np.ndarray]:
    chosen = {at: kind for kind in KINDS for at in table.chosen(kind)}
    kinds = {
        at: chosen.get(at) or _kind(f"{table.over.get(table.header[at], '')} {table.header[at]}")
        for at in columns
    }
    values = {at: np.nan_to_num(amounts(table, at)) for at in columns if kinds[at] != "not seals killed"}
    if not set(kinds.values()) & set(KINDS):
        raise InputError(
            f"{table.source}: no column is headed 'pups', 'females' or 'adults'. The headings are: "
            f"{listed(filter(None, table.header), 30)}. If one holds only such seals, add --column "
            "pups=HEADING, females=HEADING or adults=HEADING."
        )
    sexed = [at for at in values if (kinds[at] or "").startswith(("females", "males"))]
    killed = {}
    for kind in KINDS:
        found = [at for at in columns if kinds[at] == kind and (at in chosen or kind not in chosen.values())]
        if len(found) > 1 and kind not in chosen.values():
            found = _without_overlap(table, kind, found, values)
        if kind == "adults" and len(found) == 1 and len(sexed) > 1 and found[0] not in chosen:
            rest = values[found[0]] - sum(values[at] for at in sexed)
            if not rest.any() or (
                (rest >= 0).all() and word.SUMMING & set(word.words(table.header[found[0]]))
            ):
                table.account.note(f"'{table.header[found[0]]}' is taken to include the females and males.")
                values[found[0]] = rest
        for at in found:
            table.use(at, kind)
        killed[kind] = sum((values[at] for at in found), np.zeros(len(table.rows)))
    for at in (at for at in columns if table.name(at) not in table.account.used):
        said = set(word.words(table.header[at]))
        if kinds[at] is None and said & word.SUMMING:
            table.leave(at, "a total")
            if (rest := values[at].sum() - sum(values[one].sum() for one in values if one != at)) >= 1:
                table.account.warn(
                    f"'{table.name(at)}' has {rest:,.0f} more seals than the other columns, and they are "
                    "left out. If they were killed, give them a column of pups, females or adults."
                )
        elif (
            kinds[at] is None
            and values[at].any()
            and said & (word.KILLED | {"unknown", "unsexed", "other", "seals"})
        ):
            raise InputError(
                f"{table.source}: '{table.name(at)}' does not say which seals were killed. If they are more "
                "pups or adults, add them to that column. If they are a total or not seals, add "
                f"{option(None, table.name(at))}."
            )
        elif kinds[at] not in (None, *KINDS):
            table.leave(at, kinds[at] or "")
        if (
            kinds[at] in (None, "neither pups nor adults")
            and values[at].any()
            and not said & (word.SUMMING | word.CONDITIONS)
        ):
            table.account.warn(
                f"'{table.name(at)}' is left out: only kills of pups, females and adults are used."
            )
    return killed


def _without_overlap(table: Table, kind: str, found: list[int], values: dict[int, np.ndarray]) -> list[int]:
    """Of several columns of one kind: their total, those said to be killed, or all if each is a part."""
    for at in found:
        if len(found) > 2 and np.array_equal(2 * values[at], sum(values[one] for one in found)):
            return [at]
    said = {at: set(word.words(table.header[at])) for at in found}
    shared = set.intersection(*said.values())
    if all(said[at] - shared and not said[at] & word.SUMMING for at in found):
        return found
    if len(killed := [at for at in found if said[at] & word.KILLED]) == 1:
        return killed
    ways = " or ".join(option(kind, table.name(at)) for at in found)
    raise InputError(f"{table.source}: more than one column may hold the {kind} killed. Choose, with {ways}.")


def _by_row(table: Table, label: int, columns: list[int]) -> dict[str, np.ndarray]:
    """A column says which seals each row is of, perhaps with another for their sex."""
    count = columns[0] if len(columns) == 1 else table.need("count", "killed", "count", "number", "n")
    table.use(count, "count")
    sex = table.role("sex", "sex")
    kinds = []
    for row in table.rows:
        text = age_class(row.cells[label]) + ("" if sex is None else f" {row.cells[sex]}")
        kind = "a total" if fold(row.cells[label]) in word.TOTALS else _kind(text)
        if kind is None:
            raise table.error(row, label, unknown("class", row.cells[label], KINDS).rstrip("."))
        if kind not in KINDS:
            table.account.leave_rows([row.line], kind)
        kinds.append(kind)
    values = np.nan_to_num(amounts(table, count))
    if young := values[np.array(kinds) == "neither pups nor adults"].sum():
        table.account.warn(f"{young:,.0f} juveniles are left out: only kills of pups and adults are used.")
    return {kind: values * (np.array(kinds) == kind) for kind in KINDS}


def read_cull_ages(path: PathLike, *, sheet: str | None = None, encoding: str | None = None) -> pd.DataFrame:
    """Random samples of the ages of culled females: `year`, `age` and `females`."""
    table, year = _table(path, sheet, encoding, "ages of culled females")
    age, females = table.need("age", "age"), table.need("females", "females", "count", "number")
    table = filled_down(without_totals(without_totals(table, [age], [females]), [year, age], [females]), year)
    ages = table.numbers(age, whole=True)
    for row, value in zip(table.rows, ages, strict=True):
        if not 1 <= value <= 100:
            raise table.error(row, age, f"{value:g} is not an age from 1 to 100")
    years = table.convert(year, parse_year)
    return pd.DataFrame(
        {"year": years, "age": list(map(int, ages)), "females": amounts(table, females)}
    ).fillna(0.0)


def kills_at(
    kills: pd.DataFrame, colonies: Sequence[str], female_share: float, source: str, years: Sequence[int] = ()
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The pups and the females killed at these colonies, each in the shape that `read_counts` gives.

    `years` are those of the counts, to point out kills that are too early or late to have an effect.
    """
    account = account_of(source)
    if (kills.colony == "").all():
        if len(colonies) > 1:
            raise InputError(
                f"{source}: does not say where the seals were killed. Add a column headed 'colony'."
            )
        kills = kills.assign(colony=colonies[0])
    place = kills.colony.map(fold).map({fold(name): name for name in colonies})
    if place.isna().all():
        raise InputError(f"{source}: {unknown('colony', kills.colony.iloc[0], colonies)}")
    if place.isna().any():
        elsewhere = ", ".join(kills.colony[place.isna()].unique())
        account.warn(f"kills at {elsewhere} are left out, since no counts from there are fitted.")
    if len(years) and len(outside := kills.year[~kills.year.between(min(years), max(years))].unique()):
        account.warn(
            f"has kills in {listed(outside)}, outside the years of the counts, {min(years)} to {max(years)}."
        )
    kills = kills.assign(colony=place, females=kills.females + female_share * kills.adults)
    pups, females = (
        kills.pivot_table(kind, "year", "colony", "sum", fill_value=0.0) for kind in ("pups", "females")
    )
    return pups, females
