"""Counts that a field team makes. They depend on the census alone, and so are drawn after the run."""

import numpy as np

from haulout.engine.draws import again, normal, uniform
from haulout.engine.processes.conditions import shift_logit
from haulout.engine.state.world import World
from haulout.scenario.selection import Places, covers
from haulout.scenario.view import Columns
from sealstats.jit import kernel


@kernel
def count_visible(
    stream: np.uint64,
    pups: int,
    days: np.ndarray,
    birth: tuple[float, float],
    stay: tuple[float, float],
    detection: float,
) -> np.ndarray:
    """Pups seen on each day. Each has its own normal birth day and stay, so the counts are correlated."""
    seen = np.zeros(days.size, np.int64)
    for pup in range(pups):
        own = again(stream, pup + 1)
        born = birth[0] + birth[1] * normal(own)
        gone = born + stay[0] + stay[1] * normal(again(own, 1))
        for flight in range(days.size):
            seen[flight] += born <= days[flight] < gone and uniform(again(own, flight + 2)) < detection
    return seen


def survey_tables(world: World) -> dict[str, Columns]:
    surveys, streams, start = world.scenario.surveys, world.streams, world.scenario.start_year
    census = world.records.census[: world.records.taken]
    tables = {}

    def visits(where: Places) -> list[tuple[int, int]]:
        colonies = np.flatnonzero(world.plan.rates.colonies(where.places())).tolist()
        years = [year for year in range(start, start + len(census)) if covers(where.year, year)]
        return [(year, c) for year in years for c in colonies if world.scenario.colonies[c].is_open(year)]

    def table(made: list[tuple[int, int]], **columns: np.ndarray) -> Columns:
        year, colony = np.array(made, np.int32).reshape(-1, 2).T
        return {"year": year, "colony": colony.astype(np.int16), **columns}

    if production := surveys.pup_production:
        made = visits(production)
        errors = np.array(
            [normal(np.uint64(streams.yearly(f"pup production {c}", year))) for year, c in made]
        )
        pups = np.array([census[year - start, c, :, 0].sum() for year, c in made])
        estimates = np.maximum(np.round(pups * (1 + production.cv * errors)), 0).astype(np.int64)
        tables["observed/pup_production"] = table(made, pups=estimates)
    if aerial := surveys.aerial:
        made, days = visits(aerial), np.array(aerial.days, float)
        curve = (aerial.mean_birth_day, aerial.birth_sd), (aerial.days_visible, aerial.days_visible_sd)
        counts = [
            count_visible(
                streams.yearly(f"aerial counts {c}", year),
                int(census[year - start, c, :, 0].sum()),
                days,
                *curve,
                aerial.detection,
            )
            for year, c in made
        ]
        flights = [visit for visit in made for _ in days]
        tables["observed/aerial_counts"] = table(
            flights, day=np.tile(days, len(made)), pups=np.array(counts, np.int64).ravel()
        )
    if haul_out := surveys.haul_out:
        made, ashore = visits(haul_out), []
        for year, c in made:
            generator = streams.generator(f"haul-out count {c}", year)
            chance = shift_logit(
                np.array(haul_out.hauled_out), generator.normal(0, haul_out.hauled_out_sd, ())
            )
            ashore.append(generator.binomial(census[year - start, c, :, 1:].sum(), chance))
        tables["observed/haul_out_counts"] = table(made, seals=np.array(ashore, np.int64))
    return tables
