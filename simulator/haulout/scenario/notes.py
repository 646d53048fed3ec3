"""What a scenario implies that its author may not expect, in sentences."""

import re
from collections.abc import Iterator

import numpy as np

from haulout.scenario.baseline import baseline_draws, held_keys
from haulout.scenario.drawn import drawn_rates
from haulout.scenario.formula_notes import changes_vital_rates, feels_crowding, formula_notes
from haulout.scenario.founders import founder_counts, growth_rate
from haulout.scenario.idle import acting_years, entries, idle_settings
from haulout.scenario.names import capital, key_name
from haulout.scenario.projection import projected_pups
from haulout.scenario.rates import Rates
from haulout.scenario.schema import Scenario
from haulout.scenario.selection import FOREVER, covers, ranges
from haulout.scenario.spreads import logit_spreads

_FAR = 1.25  # times a capacity
_SLIGHT = 0.005  # of the seals, for a kill of under one a year
_NOW = "With these rates"
_MOST_ALIKE, _MOST_YEARS, _DRAWS = 4, 200, 200


def notes(scenario: Scenario) -> list[str]:
    return [*surprises(scenario), *filter(None, [how_rates_are_drawn(scenario), _unable_to_grow(scenario)])]


def surprises(scenario: Scenario) -> list[str]:
    """Those notes that need no draws, and that belong among a report's caveats too."""
    rates = Rates(scenario)
    names = {
        key: f"the {entry.cause}" + (f" of {entry.year}" if getattr(entry, "year", None) else "")
        for key, entry in entries(scenario)
        if hasattr(entry, "cause")
    }
    for i, effect in enumerate(scenario.effects, 1):
        names |= dict.fromkeys((f"effects.{i}", f"effects.{effect.name}"), f"the effect on {effect.on}")
    names |= {f"parameters.{name}": f"the parameter {name}" for name in scenario.parameters}
    names |= {f"covariates.{name}": f"the covariate {name}" for name in scenario.covariates}
    idle = [
        f"{capital(names.get(key) or key_name(key, scenario))} never acts: {why}. See {key}."
        for key, why in idle_settings(scenario, rates)
    ]
    found = [*scenario.caveats, *_few(idle, "settings never act", 10)]
    found += _few(list(_cohorts(scenario)), "dated events are alike")
    found += [*formula_notes(scenario), *_wild_spreads(scenario), *_unlimited(scenario, rates)]
    found += habitat_notes(scenario)
    if not scenario.continue_from:
        found += _few(list(_slight_kills(scenario, rates)), "kills are under one seal a year")
        found += _few(list(_over_capacity(scenario, rates)), "colonies are over their capacity")
        found += _few(list(_barren(scenario, rates)), "colonies cannot breed")
        found += _few(list(_too_many_taken(scenario, rates)), "removals ask for too many")
    return found


def too_alike(scenario: Scenario) -> list[str]:
    """A caveat for any risk, if nothing but each seal's own luck differs between replicates."""
    chancy = scenario.environment or scenario.drawn_keys or any(c.probability for c in scenario.catastrophes)
    caveat = (
        "The scenario has no good and bad years and no uncertain rates. Real futures will differ more than "
        "these replicates do, and risks may be understated."
    )
    return [caveat] if scenario.years and not chancy and not scenario.processes else []


def shared_notes(
    written: Scenario, first: Scenario, last: Scenario, which: str = "In the study's first case"
) -> list[str]:
    """What two cases of a study both imply; one's note alone may be of a kill of 0.

    Their figures differ, so where the scenario as written has the same note, that is given. Otherwise the
    note is that of the first case, which `which` names. What one case's rates make of the habitat is a result
    of the study, and no caveat.
    """
    usual, own, others = (surprises(one) for one in (written, first, last))
    alike = set(map(_wording, own)) & set(map(_wording, others))
    fresh = {note for note in alike - set(map(_wording, usual)) if not note.startswith(_NOW)}
    found = too_alike(first) if too_alike(last) else []
    found += [n.replace(_NOW, "With the scenario's own rates") for n in usual if _wording(n) in alike]
    found += [f"{which}, unlike the scenario as written: {n}" for n in own if _wording(n) in fresh]
    if (drawn := how_rates_are_drawn(first)) and drawn == how_rates_are_drawn(last):
        found.append(drawn.partition(", and starts")[0].rstrip(".") + ".")  # the study says what is held
    return found


def _wording(note: str) -> str:
    return re.sub(r"[\d,.]+", "", note)


def _few(sentences: list[str], others: str, most: int = _MOST_ALIKE) -> list[str]:
    sentences = list(dict.fromkeys(sentences))
    if len(sentences) <= most + 1:
        return sentences
    return [*sentences[:most], f"{len(sentences) - most:,} more {others}."]


def _cohorts(scenario: Scenario) -> Iterator[str]:
    """Deaths dated one year fall between the census of the year before and its own."""
    for key, entry in entries(scenario):
        kind = key.rpartition(".")[0]
        kind = "survival.table" if getattr(entry, "on", None) == "survival" else kind
        if kind not in ("catastrophes", "removals", "survival.table") or entry.year is None:
            continue
        spans = acting_years(key, entry, scenario)
        harmless = getattr(entry, "mortality", 1) == 0
        if not spans or harmless or getattr(entry, "timing", "") == "after-census":
            continue
        year, single = spans[0][0], sum(map(len, spans)) == 1
        what = f"The {entry.cause}" if hasattr(entry, "cause") else f"The survival rate ({key})"
        if not covers(entry.age, 0):
            (youngest, oldest), *others = ranges(entry.age)
            if single and oldest < FOREVER and not others:
                born = " to ".join(dict.fromkeys(str(year - 1 - age) for age in (oldest, youngest)))
                yield f"{what} of {year} strikes the seals born in {born}: ages are those in {year - 1}."
            continue
        if entry.age is None and not single:  # lasting, and not aimed at pups
            continue
        remedy = 'give it timing = "after-census"' if kind == "removals" else f"date it {year + 1}"
        yield (
            f"{what} of {year} strikes the pups born in {year - 1}, since a year's deaths come before its "
            f"births{'' if single else ', and so on in its later years'}. For those born in {year}, {remedy}."
        )


def _unlimited(scenario: Scenario, rates: Rates) -> Iterator[str]:
    """Colonies that have no density dependence, and time to grow far."""
    if scenario.processes or feels_crowding(scenario) or not (free := np.isinf(rates.capacity())).any():
        return
    growth = growth_rate(rates)
    growing = free & (growth > _FAR ** (1 / max(scenario.years, 1)))
    if not scenario.years or not growing.any():
        return
    names = [name for name, grows in zip(scenario.colony_names, growing, strict=True) if grows]
    where = " and ".join(names) if len(names) < 3 else f"{len(names):,} colonies"
    lack = "No colony has a capacity" if free.all() else f"There is no capacity at {where}"
    yield (
        f"{lack}, so crowding never slows growth: it can be {growth[growing].max() - 1:.1%} a year at any "
        "size. Numbers, and the kill that they can bear, may be far too high. Give each colony a capacity or "
        "a pup_capacity."
    )


def _wild_spreads(scenario: Scenario) -> Iterator[str]:
    """SDs so large on the logit scale that they were probably meant as percentage points."""
    for spread in logit_spreads(scenario):
        key, sd, _, rate, low, high, among = spread
        if spread.is_wild and 0 < rate < 1:
            yield (
                f"Is an SD of {sd:g} meant for the {key_name(key)}? It is on the logit scale, so a rate of "
                f"{rate:.0%} runs from {low:.0%} to {high:.0%} {among}. For {sd:g} percentage points, as in "
                f"Vortex, set {key} = {sd / 100 / (rate * (1 - rate)):.2g}."
            )


def _slight_kills(scenario: Scenario, rates: Rates) -> Iterator[str]:
    """Counts that look like shares. For a handful of seals, a fraction of one a year is an ordinary kill."""
    seals = founder_counts(rates)[:, :, 1:].sum() if scenario.removals else 0
    for cause in dict.fromkeys(entry.cause for entry in scenario.removals):
        count = sum(entry.count or 0 for entry in scenario.removals if entry.cause == cause)
        if 0 < count < min(1, _SLIGHT * seals):
            yield (
                f"Is a {cause} of {count:g} seals a year meant? That is one seal in {1 / count:,.3g} years, "
                f"from a population of {seals:,}. For {100 * count:g}% of the seals a year, give it "
                f"rate = {count:g} in place of count."
            )


def _pool_name(scenario: Scenario, i: int) -> str:
    colony = scenario.colonies[i]
    return colony.region if scenario.density.pooled == "region" and colony.region else colony.name


def _moved(rates: Rates) -> np.ndarray:
    """Where the rates have moved the capacity from what it was under the baseline's."""
    before = rates.environment.capacity()
    return np.isfinite(before) & (before > 0) & ~np.isclose(rates.capacity(), before, rtol=0.01)


def habitat_notes(scenario: Scenario) -> list[str]:
    """With a baseline the environment is held, and so a capacity follows the rates."""
    if not scenario.baseline:
        return []
    rates, found = Rates(scenario), []
    for i in np.flatnonzero(_moved(rates) & (rates.pool == np.arange(rates.pool.size))).tolist():
        colony, alone = scenario.colonies[i], (rates.pool == i).sum() == 1
        now, before, what = rates.capacity()[i], rates.environment.capacity()[i], "pups"
        if colony.capacity and alone:
            now *= rates.structure(rates.crowding_at_capacity)[i, :, 1:].sum()
            before, what = colony.capacity, "seals aged 1 and over"
        source = "given" if colony.pup_capacity or (colony.capacity and alone) else "that it did before"
        place = f"{_NOW} the same habitat at {_pool_name(scenario, i)} supports"
        found.append(
            f"{place} {now:,.0f} {what}, not the {before:,.0f} {source}."
            if now
            else f"{place} no lasting population, not the {before:,.0f} {what} {source}."
        )
    return _few(found, "colonies' capacities move with the rates too")


def _over_capacity(scenario: Scenario, rates: Rates) -> Iterator[str]:
    capacity, start = rates.capacity(), rates.pooled(founder_counts(rates)[:, :, 0].sum(axis=1))
    years, moved = min(scenario.years, _MOST_YEARS), _moved(rates)
    reached = alone = np.zeros(capacity.size)
    if np.isfinite(capacity).any() and (scenario.movement.rule != "none" or scenario.dispersal):
        reached, alone = (rates.pooled(projected_pups(rates, years, moving)) for moving in (True, False))
    for i, colony in enumerate(scenario.colonies):
        if rates.pool[i] != i or not capacity[i] or not colony.is_open(scenario.start_year + years):
            continue
        name = _pool_name(scenario, i)
        if reached[i] > _FAR * max(capacity[i], alone[i]):
            yield (
                f"Immigration will hold {name} far above its capacity of {capacity[i]:,.0f} pups: about "
                f"{float(f'{reached[i]:.2g}'):,.0f} by {scenario.start_year + years}, before any kills. "
                "A capacity is that of a colony on its own, and does not turn arrivals away."
            )
        elif start[i] > _FAR * capacity[i] and moved[i]:
            yield f"{_NOW} {name} will decline from its {start[i]:,.0f} pups, even with no kills."
        elif start[i] > _FAR * capacity[i]:
            yield (
                f"{name} starts with {start[i]:,.0f} pups, far above its capacity of {capacity[i]:,.0f}, and "
                "so will decline from crowding alone."
            )


def _barren(scenario: Scenario, rates: Rates) -> Iterator[str]:
    """Colonies that lack a sex, where nothing brings it."""
    if len(scenario.colonies) > 1 and (
        scenario.movement.rule != "none" or scenario.dispersal or scenario.disturbances
    ):
        return
    for colony, (females, males) in zip(scenario.colonies, founder_counts(rates).sum(axis=2), strict=True):
        if not females and not males:
            yield f"{colony.name} starts empty and stays so, since no seals move to it."
        elif not females or not (males or scenario.mating.outside_sires):
            yield f"{colony.name} has no {'males' if females else 'females'}, and so will have no pups."


def _too_many_taken(scenario: Scenario, rates: Rates) -> Iterator[str]:
    founders = founder_counts(rates)
    classes = np.minimum(np.arange(founders.shape[2]), rates.ages[-1])
    for i, entry in enumerate(scenario.removals, 1):
        if not entry.count or not covers(entry.year, scenario.start_year + 1):
            continue
        there = founders[rates.mask(entry.places(), entry.sex, entry.age)[:, :, classes]].sum()
        if (asked := entry.count * entry.multiplier) > there:
            yield (
                f"The {entry.cause} asks for {asked:,.0f} seals a year, and only {there:,} "
                f"of those that it selects are there at the start. See removals.{i}."
            )


def how_rates_are_drawn(scenario: Scenario) -> str | None:
    """Which reading the uncertain rates have, if there are any."""
    if not (keys := held_keys(scenario.drawn_keys)):
        return None
    now = [key for key in keys if key not in baseline_draws(scenario)]
    shown = now or keys
    names = " and ".join(map(key_name, shown)) if len(shown) < 3 else f"{len(shown)} rates"
    if now:
        return (
            f"Each replicate draws {names}, and starts from the same seals in the same environment whatever "
            'it draws. If the true value has always been so, give the scenario hold = "counts".'
        )
    if scenario.posterior and any(".females." in key for key in scenario.posterior.keys):
        return "Each replicate takes its rates and its starting seals together, from one draw of the fit."
    return (
        f"Each replicate draws {names}, and what it draws has always been so: its starting seals and "
        "crowding are worked out afresh from the pups counted, so a better rate need not give more seals."
    )


def _unable_to_grow(scenario: Scenario) -> str | None:
    if changes_vital_rates(scenario):  # the Leslie matrix cannot tell
        return None
    vital = [key for key in scenario.drawn_keys if key.startswith(("survival.", "breeding."))]
    count = min(max(scenario.replicates, 50), _DRAWS)
    draws = {replicate: scenario.draws(replicate) for replicate in range(1, count + 1) if vital}
    worlds = drawn_rates(scenario, draws, in_full=False)
    unable = np.mean([world.daughters().max() < 1 - 1e-9 for world in worlds])
    if vital and unable:
        return (
            f"In about {max(unable, 0.01):.0%} of draws the population cannot grow even when uncrowded. "
            "They are simulated like any other, since they are the risk."
        )
    return "The population declines even when uncrowded, with no kills." if unable else None
