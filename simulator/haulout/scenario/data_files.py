"""Tables and genotypes that a scenario keeps in other files, read into the scenario itself.

Where a list of rows is expected, a file can stand for it: `table = "rates.csv"`. An entry of the list can
also be `{ file = "culls.csv", cause = "cull" }`, whose other keys apply to every row that does not give them.
"""

from collections.abc import Iterator
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

from haulout.scenario import observed
from haulout.scenario.colonies import MobilityRow
from haulout.scenario.covariate_files import file_entries, read_covariates
from haulout.scenario.demography import FecundityRow, SurvivalRow
from haulout.scenario.document import Document, Location, Section
from haulout.scenario.management import Activity, Removal
from haulout.scenario.row_tables import place_named, read_rows
from sealstats.errors import unknown
from sealstats.formats.account import Log, reading
from sealstats.formats.cells import fold
from sealstats.formats.rows import without_totals
from sealstats.formats.table import read_table
from sealstats.formats.text import PathLike

_CHOICES = ("column", "columns", "ignore")
_GENOTYPE_OPTIONS = (
    *("format", "sheet", "encoding", "missing", "digits", "haploid"),
    *(
        "rows_per_animal",
        "columns_per_locus",
        "leading_columns",
        "population_column",
        "dosages",
        "population_map",
    ),
)


def _row_lists(content: dict[str, Any]) -> Iterator[tuple[dict[str, Any], Location, type[Section]]]:
    """Each list of rows: the table that holds it, its location, and the form of a row."""
    for key, form in (("survival", SurvivalRow), ("breeding", FecundityRow), ("movement", MobilityRow)):
        if isinstance(content.get(key), dict):
            yield content[key], [key, "table"], form
    yield content, ["removals"], Removal
    entries = content.get("covariate_mortality")
    for i, entry in enumerate(entries if isinstance(entries, list) else ()):
        if isinstance(entry, dict):
            yield entry, ["covariate_mortality", i, "activity"], Activity


def anchor_paths(content: dict[str, Any], folder: Path) -> None:
    """Make a file's relative paths start from its own folder, and spell each as { file = ... }."""
    slots = [(holder, str(location[-1])) for holder, location, _ in _row_lists(content)]
    for holder, key in [*slots, (content, "loci"), (content, "posterior")]:
        if isinstance(holder.get(key), str):
            holder[key] = {"file": holder[key]}
        for entry in holder[key] if isinstance(holder.get(key), list) else [holder.get(key)]:
            if isinstance(entry, dict) and isinstance(entry.get("file"), str):
                entry["file"] = _anchored(entry["file"], folder)
                if isinstance(entry.get("population_map"), str):
                    entry["population_map"] = _anchored(entry["population_map"], folder)
    if isinstance(content.get("covariates"), str):
        content["covariates"] = {"file": content["covariates"]}
    for entry in file_entries(content.get("covariates")):
        entry["file"] = _anchored(entry["file"], folder)
    if isinstance(seen := content.get("observed"), dict):
        seen |= {
            key: _anchored(seen[key], folder)
            for key in observed.FILES
            if seen.get(key) and isinstance(seen[key], str)
        }
    if isinstance(content.get("continue_from"), str):
        content["continue_from"] = _anchored(content["continue_from"], folder)


def _anchored(path: str, folder: Path) -> str:
    return str(folder / (Path.home() / path[2:] if path.startswith("~/") else path))


def read_data_files(document: Document) -> None:
    content = document.content
    anchor_paths(content, Path())
    places = _place_names(content)
    for holder, location, form in _row_lists(content):
        key = str(location[-1])
        entries = [holder[key]] if _names_file(holder.get(key)) else holder.get(key)
        if isinstance(entries, list) and any(map(_names_file, entries)):
            rows = []
            for i, entry in enumerate(entries):
                if _names_file(entry):
                    rows += read_rows(entry, form, places, _years(content))
                else:  # checked now, while its position is still the one in the file
                    if "'distribution'" not in repr(entry):
                        Document(entry, document.place([*location, i])).validate(form)
                    rows.append(entry)
            holder[key] = rows
    read_covariates(document, places)
    if _names_file(content.get("loci")):
        content["loci"] = _read_loci(document, places)
    if _names_file(content.get("posterior")):
        content["posterior"] = _read_posterior(document)


def _names_file(entry: Any) -> bool:
    return isinstance(entry, dict) and isinstance(entry.get("file"), str)


def _place_names(content: dict[str, Any]) -> list[str]:
    colonies = content.get("colonies")
    tables = [entry for entry in colonies if isinstance(entry, dict)] if isinstance(colonies, list) else []
    names = [entry.get(key) for key in ("name", "region") for entry in tables]
    return list(dict.fromkeys(name for name in names if isinstance(name, str)))


def _years(content: dict[str, Any]) -> range | None:
    """The years of the run, where the file gives them plainly."""
    first, count = content.get("start_year", 0), content.get("years")
    is_plain = isinstance(first, int) and isinstance(count, int) and not content.get("continue_from")
    return range(first, first + count + 1) if is_plain else None


def _read_loci(document: Document, places: list[str]) -> list[dict[str, Any]]:
    from sealstats.formats.genotypes import read_genotypes

    options = dict(document.content["loci"])
    allowed = ["file", "population", "by_colony", "repeat", *_GENOTYPE_OPTIONS, *_CHOICES]
    for key in options:
        if key not in allowed:
            raise document.error(["loci", key], unknown("key", key, allowed))
    population, by_colony, repeat = (options.pop(key, None) for key in allowed[1:4])
    try:
        with _reading(options):
            genotypes = read_genotypes(options.pop("file"), **options)
    except (TypeError, AttributeError):
        raise document.error(
            ["loci"], "an option has the wrong type. See `haulout genetics --help`"
        ) from None
    if population is not None and population not in genotypes.populations:
        raise document.error(
            ["loci", "population"], unknown("population", str(population), genotypes.populations)
        )
    matched = {
        name: place for name in genotypes.populations if by_colony and (place := place_named(name, places))
    }
    if by_colony and not matched:
        cause = f"no colony or region is named as a population ({', '.join(genotypes.populations[:20])})"
        raise document.error(["loci", "by_colony"], cause)
    general = genotypes.frequencies(population)
    local = {place: genotypes.frequencies(name) for name, place in matched.items()}
    loci = []
    for name, haploid in zip(genotypes.loci, genotypes.haploid, strict=True):
        if haploid:
            continue
        if not general[name]:
            where = (
                f" in population {population}. Choose another population, or leave"
                if population
                else ". Leave"
            )
            raise document.error(
                ["loci"], f'the locus {name} has no calls{where} it out with ignore = ["{name}"]'
            )
        own = {place: list(found[name].values()) for place, found in local.items() if found[name]}
        sizes = list(general[name])
        if name in genotypes.names or min(sizes) == 0:  # letters and 0/1 are not lengths
            sizes = list(range(1, len(sizes) + 1))
        # Alleles coded 1, 2, 3 are not lengths, and are one step apart.
        step = repeat or (2 if min(sizes) > 50 else 1)
        frequencies = list(general[name].values())
        loci.append(
            {
                "name": name,
                "sizes": sizes,
                "frequencies": frequencies,
                "colony_frequencies": own,
                "repeat": step,
            }
        )
    return loci


def _reading(entry: dict[str, Any]) -> AbstractContextManager[Log]:
    """Take the keys that settle how a table is read out of the entry that names it."""
    return reading(entry.pop("column", entry.pop("columns", None)), entry.pop("ignore", None))


def _read_posterior(document: Document) -> dict[str, Any]:
    given = dict(document.content["posterior"])
    for key in given.keys() - {"file", "sheet", *_CHOICES}:
        raise document.error(["posterior", key], unknown("key", key, ["file", "sheet", "column", "ignore"]))
    with _reading(given):
        return read_draws(given["file"], given.get("sheet"))


def read_draws(path: PathLike, sheet: str | None = None) -> dict[str, Any]:
    """Each column is a key of the scenario, unless the user has given it another key as its role."""
    table = read_table(path, [], sheet=sheet)
    table.account.kind = "posterior draws"
    keys = {}
    for at, name in enumerate(table.header):
        if not name or fold(name) in ("chain", "draw", "iteration", "lp"):  # as R, Stan and pandas write
            table.leave(at, "not a setting")
        else:
            keys[at] = table.account.role_given(name) or str(name)
            table.use(at, "setting")
    table = without_totals(table, [0], [])
    rows = zip(*(table.numbers(at) for at in keys), strict=True)
    return {"keys": list(keys.values()), "rows": [list(row) for row in rows]}
