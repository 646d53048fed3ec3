"""Checks that span the sections of a scenario. Each raises Fault at the key to blame."""

from collections.abc import Iterator

import numpy as np

from haulout.scenario.covariates import check_covariates
from haulout.scenario.document import Fault, Location
from haulout.scenario.founders import founder_counts
from haulout.scenario.geography import Routes, distances
from haulout.scenario.heredity import ROUNDING
from haulout.scenario.rates import Rates
from haulout.scenario.selection import Places, covers, ranges
from haulout.scenario.settings import Settings
from haulout.scenario.vocabulary import Formulas
from sealstats.errors import unknown

MAX_RECORDED_VALUES = 500_000_000


def check_consistency(scenario: Settings) -> None:
    _names(scenario)
    rates = Rates(scenario)
    for location, place in _places(scenario):
        if place not in rates.members:
            raise Fault(unknown("colony or region", place, rates.members), *location)
    _recorded_size(scenario)
    rates.beta  # noqa: B018 - raises if a capacity is impossible
    founders = founder_counts(rates)
    _founders(scenario, founders)
    _movement(scenario, rates, founders[:, :, 0].sum(axis=1))
    _activity(scenario, rates)
    _genetics(scenario)
    check_covariates(Formulas(scenario), rates)
    for key in ("photo_id", "summer_photo_id"):
        if protocol := getattr(scenario, key):
            try:
                protocol.check(scenario.colony_names, scenario.start_year, scenario.end_year)
            except Fault as fault:
                raise Fault(str(fault), key, *fault.location) from None


def check_amounts(rates: Rates, *, moves: bool) -> None:
    """The checks that can fail when only rates and numbers of seals have changed."""
    rates.beta  # noqa: B018 - raises if a capacity is impossible
    founders = founder_counts(rates)
    _founders(rates.scenario, founders)
    if moves and rates.scenario.movement.rule != "none":
        _moves_sum(rates.scenario, rates, founders[:, :, 0].sum(axis=1))


def _names(scenario: Settings) -> None:
    for key in ("colonies", "loci"):
        seen = set()
        for i, entry in enumerate(getattr(scenario, key)):
            if entry.name in seen:
                raise Fault(f"'{entry.name}' is used twice. Give each its own name", key, i, "name")
            seen.add(entry.name)
    regions = {colony.region for colony in scenario.colonies if colony.region != colony.name}
    for i, colony in enumerate(scenario.colonies):
        if colony.name in regions:
            raise Fault(f"'{colony.name}' is also the name of a region. Rename one", "colonies", i, "name")
    if scenario.density.pooled == "region":
        limited: dict[str | None, bool] = {}
        for i, colony in enumerate(scenario.colonies):
            has_limit = bool(colony.beta or colony.pup_capacity or colony.capacity)
            if colony.region and limited.setdefault(colony.region, has_limit) != has_limit:
                cause = "a region sums its colonies' capacities. Give all of them one, or none"
                raise Fault(cause, "colonies", i)
        if not any(colony.region for colony in scenario.colonies):
            raise Fault("no colony has a region. Give the colonies one", "density", "pooled")


def _places(scenario: Settings) -> Iterator[tuple[Location, str]]:
    """Every use of the name of a colony or region."""

    def walk(node: object, location: Location) -> Iterator[tuple[Location, str]]:
        if isinstance(node, Places):
            if node.colony == []:
                raise Fault(
                    "is an empty list. Name a colony, or leave the key out for all", *location, "colony"
                )
            yield from (([*location, "colony"], place) for place in node.places())
        elif isinstance(node, list):
            for i, entry in enumerate(node):
                yield from walk(entry, [*location, i])

    for key in ("survival", "breeding", "movement"):
        yield from walk(getattr(scenario, key).table, [key, "table"])
        if before := getattr(scenario.baseline, key, None):
            yield from walk(before.table, ["baseline", key, "table"])
    for i, removal in enumerate(scenario.removals):
        for place in removal.shares.colony if removal.shares else ():
            yield ["removals", i, "shares", "colony"], place
    for key in ("catastrophes", "removals", "disturbances", "quota", "tissue", "effects"):
        yield from walk(getattr(scenario, key), [key])
    for name, rows in scenario.covariates.items():
        yield from walk(rows, ["covariates", name])
    for key, survey in scenario.surveys:
        yield from walk(survey, ["surveys", key])
    for i, entry in enumerate(scenario.covariate_mortality):
        yield from walk(entry.activity, ["covariate_mortality", i, "activity"])
        if isinstance(entry.delta, dict):
            yield from ((("covariate_mortality", i, "delta"), place) for place in entry.delta)
    for i, locus in enumerate(scenario.loci):
        yield from ((("loci", i, "colony_frequencies"), place) for place in locus.colony_frequencies)


def _recorded_size(scenario: Settings) -> None:
    record, genetics = scenario.record, scenario.genetics
    each = 2 * scenario.age_classes * (1 + len(scenario.causes) * record.deaths)
    if scenario.loci and record.allele_frequencies:
        room = 2 * genetics.mutation_range if genetics.mutation_rate else 0
        each += len(scenario.loci) * (max(locus.count for locus in scenario.loci) + room)
    if (values := each * len(scenario.colonies) * (scenario.years + 1)) > MAX_RECORDED_VALUES:
        raise Fault(
            f"one replicate would record {values:,} values, and the limit is {MAX_RECORDED_VALUES:,}. "
            "Run fewer years, or switch off record.allele_frequencies or record.deaths",
            "years",
        )


def _founders(scenario: Settings, founders: np.ndarray) -> None:
    if scenario.continue_from:
        return
    if founders.sum() > scenario.max_seals:
        cause = f"the {founders.sum():,} starting seals are over the limit of {scenario.max_seals:,}"
        raise Fault(f"{cause}. Start with fewer, or raise max_seals", "max_seals")
    if not founders.any():
        raise Fault("there are no seals to start with. Give a colony pups or founders", "colonies")
    for i, colony in enumerate(scenario.colonies):
        if colony.closes is not None and colony.closes <= scenario.start_year and founders[i].any():
            raise Fault("a colony with starting seals must close after start_year", "colonies", i, "closes")


def _movement(scenario: Settings, rates: Rates, pups: np.ndarray) -> None:
    movement, names = scenario.movement, scenario.colony_names
    for key in ("matrix", "distances"):
        rows = getattr(movement, key)
        if rows is not None and {len(rows), *map(len, rows)} != {len(names)}:
            raise Fault(
                f"needs {len(names)} rows of {len(names)} values, one for each colony", "movement", key
            )
    if scenario.dispersal and scenario.dispersal.distance_scale:
        distances(scenario)
    if movement.rule != "none":
        _moves_sum(scenario, rates, pups)
    spans = [span for entry in scenario.disturbances for span in ranges(entry.year)]
    changes = {first for first, _ in spans} | {c.closes for c in scenario.colonies if c.closes is not None}
    for year in sorted({max(year, scenario.start_year + 1) for year in changes if year <= scenario.end_year}):
        refuge = np.array([colony.is_open(year) for colony in scenario.colonies])
        active = [entry for entry in scenario.disturbances if covers(entry.year, year)]
        for entry in active:
            refuge &= ~rates.colonies(entry.places())
        if not refuge.any():
            cause = f"in {year} no open, undisturbed colony is left. Add one, which may be empty"
            raise Fault(cause, "disturbances" if active else "colonies")


def _moves_sum(scenario: Settings, rates: Rates, pups: np.ndarray) -> None:
    movement, names = scenario.movement, scenario.colony_names
    key = {"constant": "probability", "matrix": "matrix"}.get(movement.rule, "intercept")
    leaving = Routes(scenario).chances(np.ones(len(names), bool), pups).sum(axis=1)
    mobility = np.maximum(rates.mobility().max(axis=(1, 2)), 1)
    for row in movement.table:
        mobility = np.maximum(mobility, row.value * rates.colonies(row.places()))
    for i, name in enumerate(names):
        if (total := leaving[i] * mobility[i]) > 1 + 1e-9:
            who = f" for the seals that move {mobility[i]:g} times as much" if leaving[i] <= 1 else ""
            raise Fault(
                f"the moves from {name} sum to {total:.4g}{who}, which is past 1. Lower them", "movement", key
            )
        staying = movement.matrix[i][i] if movement.rule == "matrix" and movement.matrix else 0
        if staying and abs(staying + leaving[i] - 1) > ROUNDING:
            cause = f"the row of {name} sums to {staying + leaving[i]:.4g}, not 1. Put 0 for staying"
            raise Fault(cause, "movement", key)


def _activity(scenario: Settings, rates: Rates) -> None:
    for i, entry in enumerate(scenario.covariate_mortality):
        first = scenario.start_year + 1
        covered = np.zeros((scenario.years, len(scenario.colonies)), bool)
        named = np.zeros(len(scenario.colonies), bool)
        for row in entry.activity:
            named |= (where := rates.colonies(row.places()))
            for low, high in ranges(row.year):
                covered[max(low - first, 0) : max(high - first + 1, 0), where] = True
        if (gaps := np.argwhere(~covered & named)).size:
            year, name = first + gaps[0, 0], scenario.colonies[gaps[0, 1]].name
            cause = f'has no value for {name} in {year}. Add a row; "{year}+" covers all later years'
            raise Fault(cause, "covariate_mortality", i, "activity")
        if isinstance(entry.delta, dict):
            given = rates.colonies(list(entry.delta)) & bool(entry.delta)
            if (absent := np.flatnonzero(named & ~given)).size:
                cause = f"has no value for {scenario.colonies[absent[0]].name}. Add one, which may be 0"
                raise Fault(cause, "covariate_mortality", i, "delta")


def _genetics(scenario: Settings) -> None:
    mating, loci = scenario.mating, [locus.name for locus in scenario.loci]
    for name in mating.loci or ():
        if name not in loci:
            raise Fault(unknown("locus", name, loci), "mating", "loci")
    if mating.rule == "dissimilar" and mating.relatedness == "genotype" and not loci:
        raise Fault(
            'choice by genotype needs loci. Add [[loci]], or set relatedness = "pedigree"', "mating", "rule"
        )
    if scenario.tissue and not loci and not scenario.genetics.mtdna:
        raise Fault("there is nothing to genotype. Add [[loci]]", "tissue")
