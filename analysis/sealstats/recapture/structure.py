"""What each rate depends on, apart from any data: formulas in, a vector of chances out.

The optimiser works on `parameters`, a rotation of the formulas' coefficients that makes the design's columns
orthogonal and of one size, so that a covariate's units do not matter.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import block_diag

from sealstats.errors import InputError, unknown
from sealstats.recapture.data import Flags, Floats, Integers, Layout
from sealstats.recapture.fixing import Fixed, read_fixed
from sealstats.recapture.formulas import Covariate, build_design, variables, words_in
from sealstats.recapture.links import Links, chain_slopes, fill_chances
from sealstats.recapture.strata import Strata

RATES = ("survival", "recapture", "movement")
# Each rate, with the logit that a search starts from.
TYPICAL = {"survival": 1.5, "recapture": -1.0, "movement": -1.5, "absence": -1.0, "returning": 0.5}
TYPICAL |= {"recovery": -1.0, "certainty": 1.0, "first_site": 0.0, "mixture_share": 0.0}
# These have a value for each occasion, and the others one for each interval.
BY_OCCASION = ("recapture", "certainty", "first_site", "mixture_share")
LINKS = ("multinomial", "logit")
# A share of new animals that changes fast at first and then settles, as a catalogue fills.
FILLING = "~I(1 / (1 + trend))"
Rates = tuple[Floats, Floats, Floats]
Formula = str | ArrayLike


class Structure:
    """`cells[rate]` (stratum, time, site and, for movement, destination) has each value's place among the
    chances. `index[rate]` has its row of the `design`, or -1 if it is `fixed[rate]`."""

    def __init__(
        self,
        layout: Layout,
        formulas: Mapping[str, Formula],
        link: str,
        covariates: Mapping[str, Covariate],
        fix: Sequence[str],
        abundance: bool,
        name: str | None,
    ) -> None:
        if link not in LINKS:
            raise InputError(unknown("movement link", link, LINKS))
        self.layout, self.link, self.lengths = layout, link, np.diff(layout.times)
        self.abundance, self.covariates = abundance, covariates
        self.formulas = {rate: _read(rate, value) for rate, value in formulas.items()}
        self.fix = [read_fixed(text, TYPICAL) for text in fix]
        self.strata = Strata(layout, {word for rate in self.formulas for word in self.words(rate)})
        if abundance:
            self._free_the_cohorts()
        self.name = name or ", ".join(self._described())
        self._complete_formulas()
        self.index: dict[str, Integers] = {}
        self.fixed: dict[str, Floats] = {}
        self.names: list[tuple[str, str]] = []
        bases, rotations = [np.zeros((0, 0))], [np.zeros((0, 0))]
        for rate, formula in self.formulas.items():
            free = self._hold(rate, formula)
            if isinstance(formula, str) and free.any():
                design = build_design(rate, formula, variables(self.strata, free, covariates))
                self.index[rate][free] = design.rows + sum(map(len, bases))
                self.names += [(rate, term) for term in design.names]
                basis, triangle = np.linalg.qr(design.matrix)
                bases.append(basis * np.sqrt(len(basis)))
                rotations.append(np.linalg.inv(triangle) * np.sqrt(len(basis)))
        if (self.fixed["movement"].sum(axis=-1) > 1 + 1e-9).any():
            raise InputError(
                "movement is fixed so high that the moves to the other sites add to more than 1."
            )
        self.design: Floats = np.ascontiguousarray(block_diag(*bases))
        self.rotation: Floats = block_diag(*rotations)
        self._sizes = (self.design**2).sum(axis=0)
        self._pack()
        self.start = self.nearest(self._typical())

    def words(self, rate: str) -> list[str]:
        """What a rate depends on, leaving out names that belong to covariates of the same name."""
        named = words_in(self.formulas.get(rate)) + [w for f in self.fix if f.rate == rate for w in f.words]
        return [word for word in named if word not in self.covariates and word not in self.layout.traits]

    def possible(self, rate: str) -> Flags:
        """The cells in which a rate has a meaning."""
        layout, start = self.layout, self.strata.start[:, None, None]
        sites, time = len(layout.sites), np.arange(len(layout.times))[:, None]
        if rate == "recapture":
            return layout.sampled & (time >= start + (not (self.abundance or layout.visits)))
        if rate in BY_OCCASION:
            return (time >= start) & (np.arange(sites) < sites - (rate == "first_site"))
        found = np.repeat((time[:-1] >= start) & (self.lengths[:, None] > 0), sites, axis=2)
        return found[..., None] & ~np.eye(sites, dtype=bool) if rate == "movement" else found

    def nearest(self, logits: Floats) -> Floats:
        """The parameters whose linear predictors are nearest to these (on the last axis)."""
        return logits @ self.design / self._sizes

    def chances(self, parameters: Floats, whole_intervals: bool = True) -> tuple[Floats, float]:
        """Every chance, and the penalty for moves that add to more than 1."""
        links = self.links if whole_intervals else self.links._replace(powers=np.ones_like(self.links.powers))
        chances = np.empty(len(links.index))
        return chances, fill_chances(links, parameters, chances)

    def rates(self, parameters: Floats, whole_intervals: bool = True) -> tuple[Rates, float]:
        """Survival, recapture and movement for each interval, and the penalty."""
        chances, penalty = self.chances(parameters, whole_intervals)
        survival, recapture, movement = (chances[self.cells[rate]] for rate in RATES)
        return (survival, np.ascontiguousarray(recapture[:, 1:]), movement), penalty

    def gradient(self, parameters: Floats, chances: Floats, slopes: Floats) -> Floats:
        """Derivatives by the parameters, from those by the chances."""
        return chain_slopes(self.links, parameters, chances, slopes)

    def jacobian(self, parameters: Floats, cells: Integers) -> tuple[Floats, Floats]:
        """These chances (survival for one unit of time), and their derivatives on one more axis."""
        _, index, fixed, powers, sites, multinomial = self.links
        chances = self.chances(parameters, whole_intervals=False)[0]
        design = np.vstack([self.design, np.zeros(self.design.shape[1])])
        values = chances[cells]
        slopes = (values * (1 - values))[..., None] * design[index[cells]]
        if (moves := cells >= len(powers)).any():
            row, column = np.divmod(cells[moves] - len(powers), sites)
            rows, which = np.unique(row, return_inverse=True)
            together = len(powers) + rows[:, None] * sites + np.arange(sites)
            chance, terms = chances[together][..., None], design[index[together]]
            if multinomial:
                room = np.maximum(1 - fixed[together].sum(axis=1), 1e-300)[:, None, None]
                each = chance * (terms - (chance * terms).sum(axis=1, keepdims=True) / room)
                each *= index[together][..., None] >= 0
            else:
                each = chance * (1 - chance) * terms
            each[np.arange(len(rows)), rows % sites] = -each.sum(axis=1)
            slopes[moves] = each[which, column]
        return values, slopes

    def _described(self) -> list[str]:
        hidden = {"movement"} if len(self.layout.sites) == 1 else set()
        usual = {"mixture_share": "~1", "certainty": "~site", "returning": "~1"}
        shown = {r: f if np.ndim(f) == 0 else "fixed" for r, f in self.formulas.items() if r not in hidden}
        return [f"{rate} {formula}" for rate, formula in shown.items() if formula != usual.get(rate)]

    def _complete_formulas(self) -> None:
        formulas, words = self.formulas, self.strata.words
        if "absence" not in formulas or str(formulas.get("returning")) == "~random":
            formulas.pop("returning", None)
        if "certainty" in formulas:
            formulas["first_site"] = "~site"
        if "mixture" not in words:
            formulas.pop("mixture_share", None)
        if missing := [fixed for fixed in self.fix if fixed.rate not in formulas]:
            raise InputError(f"cannot fix '{missing[0].text}': the model has no {missing[0].rate}.")

    def _free_the_cohorts(self) -> None:
        formulas, words = self.formulas, self.strata.words
        if "since" in words or "transient" in self.words("recapture"):
            raise InputError(
                "abundance needs rates for animals never seen, which have no time since a first sighting. "
                "Leave out since, and use transient only in survival."
            )
        # As a catalogue fills, more of the new animals are transients or hard to see. Were their share held
        # constant, that would show as a trend in numbers.
        if "transient" in self.words("survival") and isinstance(survival := formulas["survival"], str):
            formulas["survival"] = survival + " + transient:time" * ("transient:time" not in survival)
        if "mixture" in words and str(formulas.get("mixture_share")) == "~1":
            formulas["mixture_share"] = FILLING

    def _hold(self, rate: str, formula: str | Floats) -> Flags:
        """Set a rate's fixed values, and give the cells that are left free."""
        possible = self.possible(rate)
        free, values = possible.copy(), np.zeros(possible.shape)
        if not isinstance(formula, str):
            given = np.broadcast_to(formula, self.layout.shape + possible.shape[3:])[self.strata.group]
            values = possible * (
                np.concatenate([given[:, :1], given], axis=1) if rate in BY_OCCASION else given
            )
        if rate == "first_site":
            values[..., -1] = 1
        held: list[Fixed] = [fixed for fixed in self.fix if fixed.rate == rate]
        for fixed in held:
            chosen = np.flatnonzero(possible)[fixed.cells(variables(self.strata, possible, self.covariates))]
            values.flat[chosen], free.flat[chosen] = fixed.value, False
        self.index[rate], self.fixed[rate] = np.full(possible.shape, -1), values
        return free

    def _pack(self) -> None:
        order = [*(rate for rate in self.formulas if rate != "movement"), "movement"]
        self.cells: dict[str, Integers] = {}
        size = 0
        for rate in order:
            self.cells[rate] = size + np.arange(self.index[rate].size).reshape(self.index[rate].shape)
            size += self.index[rate].size
        powers = np.ones(size - self.index["movement"].size)
        powers[self.cells["survival"]] = self.lengths[:, None]
        index = np.concatenate([self.index[rate].ravel() for rate in order])
        fixed = np.concatenate([self.fixed[rate].ravel() for rate in order])
        self.links = Links(
            self.design, index, fixed, powers, len(self.layout.sites), self.link == "multinomial"
        )

    def _typical(self) -> Floats:
        logits = np.zeros(len(self.design) + 1)
        for rate, index in self.index.items():
            typical = np.full(
                index.shape, TYPICAL[rate] - np.log(len(self.layout.sites)) * (rate == "movement")
            )
            if "mixture" in self.words(rate):  # classes that start alike would never part
                typical[self.strata.kind == 1] += 1.5
                typical -= 0.75
            logits[index] = typical
        return logits[:-1]


def _read(rate: str, given: Formula) -> str | Floats:
    """A formula with its tilde, or fixed values."""
    if isinstance(text := given, str):
        try:
            given = float(text.replace(",", "."))
        except ValueError:
            text = "~" + text.strip().removeprefix("~").strip()
            return "~1" if text == "~." else text
    values = np.asarray(given, dtype=float)
    if not ((values >= 0) & (values <= 1)).all():
        raise InputError(
            f"{rate} cannot be fixed at {given!s}. Give a probability from 0 to 1, or a formula such as ~1."
        )
    return values
