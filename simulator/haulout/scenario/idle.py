"""The settings of a scenario that are valid, but never act."""

from collections.abc import Iterator
from typing import Any

from haulout.scenario.colonies import RULE_KEYS
from haulout.scenario.document import Section
from haulout.scenario.formula_notes import idle_formulas
from haulout.scenario.rates import Rates
from haulout.scenario.schema import Scenario
from haulout.scenario.selection import Places, covers, ranges

Idle = Iterator[tuple[str, str]]

# Settings that do nothing at 0.
_AMOUNTS = {
    "removals": ("count", "rate", "multiplier"),
    "catastrophes": ("probability",),
    "disturbances": ("probability",),
    "covariate_mortality": ("delta",),
    "quota": ("recovery_factor", "max_growth", "uptake"),
    "tissue": ("count",),
}
_CHOICE = ("candidates", "rescale", "offset", "against", "relatedness", "loci")


def idle_settings(scenario: Scenario, rates: Rates) -> Idle:
    """The dotted key of each, and why."""
    for key, entry in entries(scenario):
        if why := _never(key, entry, scenario, rates):
            yield key, why
    yield from _overwritten(scenario, rates)
    yield from idle_formulas(scenario, rates)
    for find in (_colonies, _movement, _viability, _others):
        yield from find(scenario)


def entries(scenario: Scenario) -> Iterator[tuple[str, Any]]:
    """Every row and table that applies to chosen years, with its dotted key."""
    lists = {f"{key}.table": getattr(scenario, key).table for key in ("survival", "breeding", "movement")}
    for key in ("removals", "catastrophes", "disturbances", "covariate_mortality", "tissue", "effects"):
        lists[key] = getattr(scenario, key)
    for key, rows in lists.items():
        yield from ((f"{key}.{i}", row) for i, row in enumerate(rows, 1))
    tables = {"quota": scenario.quota} | {f"surveys.{key}": survey for key, survey in scenario.surveys}
    yield from ((key, table) for key, table in tables.items() if table)


def acting_years(key: str, entry: Places, scenario: Scenario) -> list[range]:
    """The years of the run in which an entry acts. What comes before a census misses the first."""
    first, last = scenario.start_year + 1, scenario.end_year
    if getattr(entry, "timing", None) == "after-census":
        first, last = first - 1, last - 1
    elif key.startswith(("tissue", "surveys")) or getattr(entry, "on", None) == "catchability":
        first -= 1
    spans = (range(max(low, first), min(high, last) + 1) for low, high in ranges(entry.year))
    return [span for span in spans if span]


def _never(key: str, entry: Any, scenario: Scenario, rates: Rates) -> str | None:
    for amount in _AMOUNTS.get(key.partition(".")[0], ()):
        recorded = amount == "count" and entry.year is not None  # a year in which none were taken
        if getattr(entry, amount) == 0 and not recorded and f"{key}.{amount}" not in scenario.drawn_keys:
            return f"its {amount} is 0"
    if key.startswith("catastrophes") and not (entry.mortality or entry.birth_failure):
        return "it has no mortality and no birth_failure"
    if not isinstance(entry, Places) or not scenario.years:
        return None
    if not (years := acting_years(key, entry, scenario)):
        if covers(entry.year, scenario.start_year):
            return f"what is dated {scenario.start_year} comes before the first census. Date it a year later"
        if covers(entry.year, scenario.end_year):
            return f"it comes after the last census, in {scenario.end_year}"
        return f"its year, {entry.year}, is outside the run ({scenario.start_year} to {scenario.end_year})"
    chosen = [c for c, on in zip(scenario.colonies, rates.colonies(entry.places()), strict=True) if on]
    # Seals are at a colony from the census of its opening until they leave it, after that year's deaths.
    if not any(
        (c.opens is None or c.opens <= span[-1]) and (c.closes is None or span[0] <= c.closes)
        for c in chosen
        for span in years
    ):
        return "no colony that it names is open in its years"
    return None


def _overwritten(scenario: Scenario, rates: Rates) -> Idle:
    """General rates and undated rows that later rows replace wherever they apply."""
    for section in ("survival", "breeding"):
        free = rates.mask()
        for i, row in reversed(list(enumerate(getattr(scenario, section).table, 1))):
            chosen = rates.mask(row.places(), getattr(row, "sex", "female"), row.age)
            chosen &= rates.mature if row.age is None else True
            if not (chosen & free).any():
                yield f"{section}.table.{i}", "later rows replace it for every seal that it selects"
            if row.year is None:
                free &= ~chosen
        general = {
            "survival.pup_max": rates.mask(age=0),
            "survival.female": rates.mask(sex="female" if scenario.survival.male else "both", age="1+"),
            "breeding.fecundity": rates.mask(sex="female") & rates.mature,
        }
        for key, chosen in general.items():
            if key.startswith(section) and not (chosen & free).any():
                yield key, f"{section}.table replaces it for every seal"


def _changed(section: Section, keys: Any) -> list[str]:
    fields = type(section).model_fields
    return [key for key in keys if getattr(section, key) != fields[key].default]


def _colonies(scenario: Scenario) -> Idle:
    for colony in scenario.colonies:
        for key in ("opens", "closes"):
            if (year := getattr(colony, key)) is not None and year > scenario.end_year:
                yield f"colonies.{colony.name}.{key}", f"{year} is after the run ends"
    if not any(c.pup_capacity or c.capacity or c.beta for c in scenario.colonies):
        for key in _changed(scenario.density, type(scenario.density).model_fields):
            yield f"density.{key}", "no colony has a capacity or a beta"


def _movement(scenario: Scenario) -> Idle:
    movement, noise = scenario.movement, scenario.environment
    if len(scenario.colonies) == 1:
        given: dict[str, object] = {"movement": movement.rule != "none", "dispersal": scenario.dispersal}
        given["environment.colony_correlation"] = noise and _changed(noise, ["colony_correlation"])
        yield from ((key, "there is only one colony") for key, on in given.items() if on)
        return
    unread = [key for rule, keys in RULE_KEYS.items() if rule != movement.rule for key in keys]
    unread += ["mature_males", "juveniles", "table", "fidelity_sd"] * (movement.rule == "none")
    for key in _changed(movement, unread):
        yield f"movement.{key}", f'movement.rule is "{movement.rule}"'


def _viability(scenario: Scenario) -> Idle:
    given = scenario.viability
    if given.within and given.within > scenario.years:
        yield "viability.within", f"the run lasts only {scenario.years} years"
    if given.recovery and not all(c.pup_capacity or c.capacity or c.beta for c in scenario.colonies):
        yield "viability.recovery", "it is a share of capacity, and some colony has none"


def _others(scenario: Scenario) -> Idle:
    mating, noise = scenario.mating, scenario.environment
    for key in _changed(mating, _CHOICE) if mating.rule == "random" else ():
        yield f"mating.{key}", 'mating.rule is "random"'
    if bool(mating.dominant_males) != bool(mating.dominant_share):
        key, other = ("dominant_males", "dominant_share")[:: 1 if mating.dominant_males else -1]
        yield f"mating.{key}", f"mating.{other} is 0"
    if noise and not (noise.pup_survival_sd or noise.adult_survival_sd or noise.fecundity_sd):
        yield "environment", "every one of its SDs is 0"
    for key in _changed(scenario.genetics, ("mutation_rate", "founder_fst")) if not scenario.loci else ():
        yield f"genetics.{key}", "there are no loci"
    if not scenario.tissue and _changed(scenario.genotyping, type(scenario.genotyping).model_fields):
        yield "genotyping", "no tissue is sampled"
    years = range(scenario.start_year, scenario.end_year + 1)
    snapshots = scenario.record.snapshots
    if snapshots is not None and not any(covers(snapshots, year) for year in years):
        yield "record.snapshots", "its years are outside the run"
    for key in ("photo_id", "summer_photo_id"):
        for i, effort in enumerate(getattr(getattr(scenario, key), "effort", ()), 1):
            if not any(year in years for year in effort.years):
                yield f"{key}.effort.{i}", "its years are outside the run"
