"""A simulated photo-ID catalogue as capture-recapture data, and the true rates behind it."""

from typing import TextIO

import numpy as np

from haulout.results.reading import Results
from haulout.scenario.document import Fault
from haulout.scenario.geography import distances
from haulout.scenario.photo_id import LABELS
from haulout.scenario.view import FEMALE
from sealstats.errors import InputError
from sealstats.formats.mark import write_inp
from sealstats.recapture.data import Floats, Layout
from sealstats.recapture.formulas import Covariate
from sealstats.recapture.sightings import SIDES, Sightings

Share = tuple[Floats, Floats]  # numerator and denominator, so that cells can be pooled


def sightings(results: Results, replicate: int) -> Sightings:
    """The catalogue of the breeding colonies. Its sites are the colonies that were ever visited."""
    seen = results.columns("observed/sightings", replicate)
    effort = results.columns("observed/effort", replicate)
    years, colonies = (effort[name][effort["photographs"] > 0] for name in ("year", "colony"))
    if len(set(years.tolist())) < 2 or not len(seen["animal"]):
        raise InputError(
            f"{results.path or results.scenario.name}: replicate {replicate} has photographs from under "
            "two years. Add years to photo_id.effort, within the years of the run."
        )
    visited = np.unique(colonies)
    sampled = np.zeros((np.ptp(years) + 1, len(visited)), dtype=bool)
    sampled[years - years.min(), np.searchsorted(visited, colonies)] = True
    names = [results.colonies[colony] for colony in visited]
    assert results.scenario.photo_id is not None
    season = results.scenario.photo_id.season
    return Sightings(
        Layout(np.arange(years.min(), years.max() + 1), names, sampled=sampled),
        animal=seen["animal"],
        occasion=(seen["year"] - years.min()).astype(np.int64),
        site=np.searchsorted(visited, seen["colony"]),
        group=np.zeros(len(seen["animal"]), dtype=np.int64),
        photographs=seen["photographs"].astype(np.int64),
        linked=seen["linked"],
        day=np.where(seen["day"] < 0, np.nan, seen["day"]),
        side=seen["side"].astype(np.int64),
        peak=np.array([season.birth_day(name) for name in names], dtype=float),
    )


def export_mark(
    results: Results, file: TextIO, replicate: int | None = None, side: str | None = None
) -> None:
    """Write one side's histories as MARK .inp; by default the first replicate's left side, if taken."""
    replicate = results.replicates[0] if replicate is None else replicate
    catalogue = sightings(results, replicate)
    side = side or catalogue.sides[0]
    write_inp(catalogue.histories(side), file, f"{results.scenario.name}, replicate {replicate}, {side} side")


def covariates(results: Results, replicate: int, catalogue: Sightings) -> dict[str, Covariate]:
    """Pups born (`abundance`), `photographs` taken, seals identified on a side for each pup (`effort`, the
    thesis's Z) and, if the scenario gives it, `distance`."""
    layout = catalogue.layout
    cells = _cells(results, layout)
    pups = results.array("truth/census", replicate)[..., 0].sum(axis=-1)[cells].astype(float)
    effort = results.columns("observed/effort", replicate)
    taken = np.zeros((len(results.years), len(results.colonies)))
    np.add.at(taken, (effort["year"] - results.years[0], effort["colony"]), effort["photographs"])
    identified = np.zeros(pups.shape)
    assert catalogue.side is not None
    once = np.unique(
        np.column_stack([catalogue.occasion, catalogue.site, catalogue.animal, catalogue.side]), axis=0
    )
    np.add.at(identified, (once[:, 0], once[:, 1]), 1 / len(catalogue.sides))
    values = {"abundance": pups, "photographs": taken[cells], "effort": identified / np.maximum(pups, 1)}
    found = {name: Covariate(table, ("time", "site")) for name, table in values.items()}
    try:
        kilometres = distances(results.scenario)[cells[1].T, cells[1]]
    except Fault:
        return found
    return found | {"distance": Covariate(kilometres, ("origin", "destination"))}


def true_rates(results: Results, replicate: int, layout: Layout, side: str) -> dict[str, Share]:
    """What happened to all the breeding-age females, in the shapes of a fit's rates. A rate is left out if
    the run did not record it."""
    years, colonies = _cells(results, layout)
    found = {"recapture": _true_recapture(results, replicate, layout, side)}
    scenario = results.scenario
    if "truth/deaths" in results.stored and (scenario.record.moves or len(results.colonies) == 1):
        rates = results.table("truth/rates", replicate)
        shape = -1, len(results.colonies), len(results.colonies)
        at = years[:-1, :, None], colonies.T, colonies
        females, survivors, movers = (
            rates[name].to_numpy(dtype=float).reshape(shape)[at][None]
            for name in ("females", "survivors", "movers")
        )
        found |= {"survival": (survivors[..., 0], females[..., 0]), "movement": (movers, survivors)}
    assert scenario.photo_id is not None
    return found | {"miss_rate": (np.array(scenario.photo_id.miss_rate), np.array(1.0))}


def _true_recapture(results: Results, replicate: int, layout: Layout, side: str) -> Share:
    """The share of each marking class that was photographed, averaged over the classes as the catalogue has
    them: a class that is never photographed has no part in a recapture rate."""
    scenario = results.scenario
    seen, truth = (results.columns(f"{group}/sightings", replicate) for group in ("observed", "truth"))
    kept = truth["role"] < LABELS["role"].index("visitor")  # nor transients
    if side in SIDES:
        kept &= seen["side"] == SIDES.index(side)
    facing = seen["side"] * (side == "both")
    keys = np.column_stack(
        [seen["year"] - results.years[0], seen["colony"], seen["marking"], facing, truth["seal"]]
    )
    counts = np.zeros((len(results.years), len(results.colonies), 3))
    np.add.at(counts, tuple(np.unique(keys[kept], axis=0)[:, :3].T), 1 / max(len(np.unique(facing)), 1))
    shares = np.array(scenario.markings.grown.values())
    mix = counts.sum(axis=(0, 1)) / max(counts.sum(), 1)
    females = results.array("truth/census", replicate)[..., FEMALE, scenario.breeding.female_maturity :].sum(
        axis=-1
    )
    cells = _cells(results, layout)
    taken = counts @ (mix / np.maximum(shares, 1e-12))
    return taken[cells][None, 1:], females[cells][None, 1:].astype(float)


def _cells(results: Results, layout: Layout) -> tuple[np.ndarray, ...]:
    """Where the layout's occasions and sites are among the run's years and colonies."""
    return np.ix_(
        layout.times.astype(int) - results.years[0], [results.colonies.index(s) for s in layout.sites]
    )
