"""The likelihood of whole histories, for what an m-array cannot hold (Pradel 2005).

An animal that is there is seen with the chance `recapture`, and its site or state is then recorded with the
chance `certainty`. One that dies is found with the chance `recovery` (Seber's r). A history is conditional on
its first sighting or, with several visits a season, on being seen in its first season (Huggins 1989).
"""

import numpy as np

from sealstats.errors import InputError
from sealstats.recapture.data import Floats, Histories, Integers, distinct, summed
from sealstats.recapture.hidden import Hidden, States
from sealstats.recapture.structure import Structure
from sealstats.recapture.trellis import ONE

_UNSEEN, _UNPLACED, _UNWATCHED = -1, -2, -3  # any other event is a site


class Multievent(Hidden):
    def __init__(self, model: Structure, data: Histories) -> None:
        self.model, self.extras, self.states = model, {}, States(model)
        layout, time = model.layout, np.arange(len(model.layout.times))
        events = np.select(
            [data.seen > 0, data.unplaced, data.unwatched], [data.seen - 1, _UNPLACED, _UNWATCHED], _UNSEEN
        )
        rows = np.flatnonzero(data.sighted.any(axis=1) & (data.counts > 0))
        example, which = distinct(
            data.group[rows], data.lost[rows], data.recovered[rows], *(events[rows].T + 3)
        )
        self.weights, rows = summed(which, data.counts[rows]), rows[example]
        events, sighted, recovered = events[rows], data.sighted[rows], data.recovered[rows]
        self.group, self.first = data.group[rows], layout.opening[sighted.argmax(axis=1)]
        self.site = np.where(layout.opening == self.first[:, None], events, -1).max(axis=1).clip(-1)
        _check(data, rows)
        latest = time[-1] - sighted[:, ::-1].argmax(axis=1)
        last = np.select([data.lost[rows], recovered >= 0], [latest, recovered], time[-1])
        releases = (
            sighted
            if layout.visits
            else sighted & (time < np.where(data.lost[rows], latest, time[-1])[:, None])
        )
        # In a single season MARK counts every visit for every animal.
        self.sample_size = float(self.weights @ (releases | (not layout.season[-1])).sum(axis=1))

        seeing, moving, living = self._watched(last + (recovered >= 0))
        moves = self.states.moves(living, moving, time[:-1] == recovered[:, None])
        watched = (time >= self.first[:, None]) & (time <= last[:, None])
        if "trap" not in model.strata.words:
            watched &= layout.sampled.any(axis=1) | sighted
        given = (time == self.first[:, None]) & (not layout.visits)
        sightings = self._sightings(watched, seeing, events, given)
        self._plant(self._starts(seeing[np.arange(len(rows)), self.first]), sightings, moves)

    def _sightings(
        self, watched: np.ndarray, strata: Integers, events: Integers, given: np.ndarray
    ) -> Integers:
        states, builder = self.states, self.states.builder
        path, step, (stratum, time, event, sure) = builder.new_steps(
            watched, strata, np.arange(events.shape[1]), events + 3, given
        )
        event, here = event - 3, states.away == 0
        unseen = (event == _UNSEEN) | (event == _UNWATCHED)
        missed = np.where(event == _UNWATCHED, ONE, states.chance("recapture", stratum, time, False))
        builder.add(step, states.living, states.after(False), missed, where=unseen & here)
        states.out_of_sight(step, unseen)
        seen = np.where(sure, ONE, states.chance("recapture", stratum, time))
        told = (
            states.chance("certainty", stratum, time, event >= 0) if "certainty" in self.model.cells else ONE
        )
        there = here & ((event == states.site) | (event == _UNPLACED))
        builder.add(step, states.living, states.after(True), seen, told, where=there)
        return path

    def _starts(self, strata: Integers) -> Integers:
        states, builder, cells = self.states, self.states.builder, self.model.cells
        path, step, (stratum, time) = builder.new_steps(True, strata, self.first)
        factors = [states.share(stratum, time)]
        if self.model.layout.visits:
            self._over_seen = builder.reserve(*cells["recapture"].shape)
            factors.append(
                self._over_seen.ravel()[states.cell("recapture", stratum, time) - cells["recapture"].min()]
            )
        if "first_site" in cells:
            self._at_site = builder.reserve(*cells["first_site"].shape)
            factors.append(self._at_site[stratum, time, states.site])
        builder.add(step, 0, states.living, *factors, where=states.fresh)
        return path

    def _season_missed(self, chances: Floats) -> Floats:
        layout = self.model.layout
        missed = 1 - chances[self.model.cells["recapture"]]
        return np.multiply.reduceat(missed, np.unique(layout.opening), axis=1)[:, layout.season]

    def first_sites(self, chances: Floats) -> Floats:
        """The share of new animals at each site. Each takes `first_site` of those that the earlier ones
        left."""
        taken = chances[self.model.cells["first_site"]]
        taken[..., 1:] *= np.cumprod(1 - taken, axis=2)[..., :-1]
        return taken

    def _derived(self, chances: Floats, extras: Floats) -> list[Floats]:
        found = [1 / np.maximum(1 - self._season_missed(chances), 1e-14)] if self.model.layout.visits else []
        return [*found, self.first_sites(chances)] if "first_site" in self.model.cells else found

    def _chain(self, chances: Floats, extras: Floats, by_value: Floats, slopes: Floats) -> Floats:
        layout, cells = self.model.layout, self.model.cells
        if layout.visits:
            missed = self._season_missed(chances)
            by_missed = by_value[self._over_seen][:, layout.opening] / np.maximum(1 - missed, 1e-14) ** 2
            slopes[cells["recapture"]] -= (
                by_missed * missed / np.maximum(1 - chances[cells["recapture"]], 1e-300)
            )
        if "first_site" in cells:
            taken, parts = chances[cells["first_site"]], by_value[self._at_site] * self.first_sites(chances)
            later = parts[..., ::-1].cumsum(axis=2)[..., ::-1] - parts
            slopes[cells["first_site"]] += parts / np.maximum(taken, 1e-300) - later / np.maximum(
                1 - taken, 1e-300
            )
        return extras

    def census(self, point: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        missed = 1 - self.split(point)[0][self.model.cells["recapture"]]
        return self.weights, np.zeros_like(self.weights), missed, np.ones_like(missed)


def _check(data: Histories, rows: Integers) -> None:
    layout, seen, recovered = data.layout, data.seen[rows], data.recovered[rows, None]
    time, sighted = np.arange(len(layout.times)), data.sighted[rows]
    usual = np.maximum.reduceat(seen, np.unique(layout.opening), axis=1)[:, layout.season]
    faults = {
        "is at two sites in one season, but the robust design keeps it at one": (seen > 0) & (seen != usual),
        "is seen alive after it was found dead": sighted & (recovered >= 0) & (time > recovered),
    }
    for fault, where in faults.items():
        if where.any():
            row = rows[where.any(axis=1).argmax()]
            place = f"line {data.lines[row]}" if data.lines[row] else f"history {row + 1}"
            raise InputError(f"{place}: the animal {fault}. Correct it.")
