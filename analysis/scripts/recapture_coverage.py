"""How often 95% intervals hold the truth, and how often the search finds the highest peak.

python analysis/scripts/recapture_coverage.py [STUDIES] [PART OF A NAME ...]

Whole populations are simulated, and then sampled. So transients are there for one season whether or not they
are seen, and the animals that are easy to see enter a catalogue first, as they do in the field.
"""

import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

from sealstats.published import harrison_recapture as thesis
from sealstats.recapture import Fit, Histories, Layout, Model, TwoSided, abundance_of, synthetic
from sealstats.recapture.structure import FILLING

Random = np.random.Generator


@dataclass(frozen=True)
class Case:
    """`model` holds the arguments of `Model`, and the rest is the truth. `links` brings both sides."""

    model: dict[str, Any] = field(default_factory=dict)
    times: tuple[float, ...] = tuple(range(8))
    sites: str = "A"
    animals: int = 500  # at first; a tenth as many join in each later season
    survival: Any = 0.88
    recapture: Any = 0.4
    movement: Any = 0.15
    transients: int = 0  # at each site in each season
    leaving: float = 0.0  # or, as the plain model has it, the share that go once they have been seen
    young: float | None = None  # survival in the first year of life, for those born in the study
    after_seen: float | None = None
    easy: float | None = None  # the recapture of the 40% that are easy to see
    absence: tuple[float, float] | None = None  # and returning
    mass: bool = False
    recovery: float | None = None
    certainty: tuple[float, ...] | None = None
    dots: float = 0.0
    unmarked: float = 0.0
    links: float | None = None
    miss: Any = 0.0  # a number, two for two classes, or a dict with a mean and SD
    is_miss_given: bool = False


ROUTES = np.array([[0.75, 0.2, 0.05], [0.1, 0.85, 0.05], [0.05, 0.25, 0.7]])
ONE_WAY = np.array([[0.7, 0.3, 0], [0, 0.8, 0.2], [0, 0, 1]])
CLOSED = [f"movement from {route} = 0" for route in ("A to C", "B to A", "C to A, B")]
VISITS = tuple(np.repeat(np.arange(5), 3).tolist())
TRANSIENT, MIXTURE, NUMBERS = {"survival": "~transient"}, {"recapture": "~mixture"}, {"abundance": True}
COHORTS = {"survival": "~transient + transient:time"}
SIDES = Case(times=tuple(range(6)), animals=600, recapture=0.3, links=0.2, miss=0.2)
CASES = {
    "constant": Case(),
    "recapture by time": Case({"recapture": "~time"}),
    "unequal intervals": Case(times=(0, 1, 4, 5, 8)),
    "three sites": Case(
        {"survival": "~site", "movement": "~origin:destination"},
        sites="ABC",
        survival=np.array([0.7, 0.8, 0.9]),
        movement=ROUTES,
    ),
    "moves fixed at 0": Case({"movement": "~origin", "fix": CLOSED}, sites="ABC", movement=ONE_WAY),
    "transients": Case(TRANSIENT, sites="AB", leaving=0.4),
    "transients by cohort": Case(COHORTS, sites="AB", transients=100),
    "transients by cohort, taken as constant": Case(TRANSIENT, sites="AB", transients=100),
    "time since first seen": Case({"survival": "~C(min(since, 2))"}, leaving=0.4),
    "true age": Case({"survival": "~I(age < 1)"}, young=0.6),
    "trap dependence": Case({"recapture": "~trap"}, sites="AB", after_seen=0.6),
    "temporary absence": Case(
        {"absence": "~1"}, tuple(range(10)), "AB", 800, recapture=0.7, absence=(0.2, 0.3)
    ),
    "mixture": Case(MIXTURE, tuple(range(10)), "AB", recapture=0.25, easy=0.7),
    "covariate that changes": Case({"survival": "~mass"}, animals=300, mass=True),
    "dead recoveries": Case(sites="AB", recovery=0.3),
    "uncertain states": Case(sites="AB", certainty=(0.8, 0.6)),
    "dots": Case(sites="AB", dots=0.2),
    "numbers": Case(NUMBERS, sites="AB"),
    "numbers, some unmarked": Case(NUMBERS, unmarked=0.3),
    "numbers, transients": Case(NUMBERS | TRANSIENT, transients=150),
    "numbers, mixture": Case(NUMBERS | MIXTURE, tuple(range(10)), animals=1000, recapture=0.25, easy=0.7),
    "numbers, trap dependence": Case(NUMBERS | {"recapture": "~trap"}, animals=1000, after_seen=0.6),
    "robust design": Case(NUMBERS, VISITS, "AB", recapture=0.25),
    "robust design, absence": Case(NUMBERS | {"absence": "~1"}, VISITS, recapture=0.3, absence=(0.2, 0.6)),
    "robust design, transients": Case(NUMBERS | TRANSIENT, VISITS, recapture=0.25, transients=150),
    "sides": replace(SIDES, sites="AB"),
    "sides, never linked": replace(SIDES, links=0, miss=0, is_miss_given=True),
    "sides, transients": replace(SIDES, model=COHORTS, transients=150, is_miss_given=True),
    "sides, trap dependence": replace(
        SIDES, model={"recapture": "~trap"}, after_seen=0.5, is_miss_given=True
    ),
    "sides, mixture by cohort": replace(
        SIDES, model=MIXTURE | {"mixture_share": "~time"}, recapture=0.2, easy=0.6, is_miss_given=True
    ),
    "sides, mixture as advised": replace(
        SIDES, model=MIXTURE | {"mixture_share": FILLING}, recapture=0.2, easy=0.6, is_miss_given=True
    ),
    "sides, mixture taken as constant": replace(
        SIDES, model=MIXTURE, recapture=0.2, easy=0.6, is_miss_given=True
    ),
    "sides, absence": replace(
        SIDES,
        model={"absence": "~1"},
        times=tuple(range(8)),
        recapture=0.5,
        absence=(0.2, 0.5),
        is_miss_given=True,
    ),
    "sides, miss rate by class": replace(SIDES, animals=1000, miss=(0.1, 0.4)),
    "sides, miss rate by seal": replace(SIDES, miss={"mean": 0.3, "sd": 0.26}, is_miss_given=True),
    "sides, numbers": replace(SIDES, model=NUMBERS, is_miss_given=True),
    "sides, numbers, miss rate estimated": replace(SIDES, model=NUMBERS),
    "sides, numbers, transients": replace(
        SIDES, model=NUMBERS | TRANSIENT, transients=150, is_miss_given=True
    ),
    "sides, robust design": replace(
        SIDES, model=NUMBERS, times=VISITS[:12], recapture=0.15, is_miss_given=True
    ),
}


def routes(case: Case) -> np.ndarray:
    sites = len(case.sites)
    usual = case.movement + np.eye(sites) * (1 - sites * case.movement)
    return np.asarray(case.movement) if np.ndim(case.movement) else usual


def population(case: Case, seasons: np.ndarray, random: Random) -> dict[str, np.ndarray]:
    """By season, the site of each animal that is there (or -1); and what else is true of it."""
    sites, count = len(case.sites), len(seasons)
    joining = [case.animals] + [case.animals // 10] * (count - 1)
    first = np.append(np.repeat(np.arange(count), joining), np.arange(count).repeat(case.transients * sites))
    resident, size = np.arange(len(first)) < sum(joining), len(first)
    mass = random.normal(size=(size, count)).round(1)
    where, away, died = np.full((size, count), -1), np.zeros((size, count), dtype=bool), np.full(size, -1)
    where[np.arange(size), first] = random.integers(sites, size=size)
    for t, length in enumerate(np.diff(seasons)):
        alive = (where[:, t] >= 0) & resident
        survival = (
            expit(1.5 + 0.7 * mass[:, t]) if case.mass else np.broadcast_to(case.survival, sites)[where[:, t]]
        )
        if case.young:
            survival = np.where((first == t) & (t > 0), case.young, survival)
        stays = alive & (random.random(size) < survival**length)
        died[alive & ~stays] = t
        goes = (random.random((size, 1)) > routes(case).cumsum(axis=1)[where[:, t], :-1]).sum(axis=1)
        where[stays, t + 1] = goes[stays]
        if case.absence:
            chance = np.where(away[:, t], 1 - case.absence[1], case.absence[0])
            away[:, t + 1] = stays & (random.random(size) < chance)
    age = np.arange(count) - np.where(first > 0, first, -1)[:, None]
    return {"where": np.where(away, -1, where), "resident": resident, "died": died, "mass": mass, "age": age}


def sample(case: Case, layout: Layout, life: dict[str, np.ndarray], random: Random) -> Histories | TwoSided:
    where, size = life["where"][:, layout.season], len(life["where"])
    where = np.where(random.random((size, 1)) < case.unmarked, -1, where)
    chance = np.where(random.random(size) < 0.4, case.easy or case.recapture, case.recapture)
    if case.links is not None:
        return photographed(case, layout, where, chance, random)
    seen, dots = np.zeros(where.shape, dtype=bool), random.random(where.shape) < case.dots
    for t in range(where.shape[1]):
        now = np.where(seen[:, t - 1], case.after_seen, chance) if case.after_seen and t else chance
        seen[:, t] = (where[:, t] >= 0) & ~dots[:, t] & (random.random(size) < now)
    seen &= (seen.cumsum(axis=1) == 1) | (random.random((size, 1)) >= case.leaving)
    told = random.random(where.shape) < np.array(case.certainty or [1] * len(case.sites))[where]
    found, kept = random.random(size) < (case.recovery or 0), seen.any(axis=1)
    return Histories(
        layout,
        ((where + 1) * (seen & told))[kept],
        covariates={name: life[name][kept][:, layout.season] for name in ("mass", "age")},
        unplaced=(seen & ~told)[kept],
        unwatched=dots[kept],
        recovered=np.where(found, life["died"], -1)[kept],
    ).stratified(["mass"] * case.mass + ["age"] * bool(case.young))


def photographed(
    case: Case, layout: Layout, where: np.ndarray, chance: np.ndarray, random: Random
) -> TwoSided:
    miss, group = case.miss, None
    told: dict[str, Any] = {"miss_rate": case.miss if case.is_miss_given else None}
    if isinstance(miss, tuple):
        group, layout = random.integers(2, size=len(where)), layout.changed(groups=("good", "poor"))
        miss, told = np.array(miss)[group], {"miss_classes": layout.groups}
    elif isinstance(miss, dict):
        mean, told = miss["mean"], {"miss_rate": miss["mean"], "miss_sd": miss["sd"]}
        weight = mean * (1 - mean) / miss["sd"] ** 2 - 1
        miss = random.beta(mean * weight, (1 - mean) * weight, len(where))
    arguments = layout, where, chance[:, None, None], case.links or 0, miss, random
    return TwoSided(
        layout, **synthetic.photograph(*arguments, group=group, after_seen=case.after_seen), **told
    )


def comparisons(
    case: Case, fit: Fit, life: dict[str, np.ndarray], random: Random
) -> Iterator[tuple[str, Any, Any]]:
    """A name, estimates and their truth."""
    survival, cells = fit.rate("survival"), fit.model.cells
    traits = fit.model.layout.traits
    if case.mass or case.young:
        true: Any = (
            expit(1.5 + 0.7 * traits["mass"])
            if case.mass
            else np.where(traits["age"] < 1, case.young, case.survival)
        )
        yield "survival", survival, true[:, :-1, None]
    elif "since" in fit.model.strata.words:
        yield "survival", fit.at("survival", cells["survival"][0, 1:3]), case.survival
    else:
        yield "survival", survival, case.survival
    yield "recapture", fit.rate("recapture"), case.recapture
    yield "movement", fit.rate("movement"), routes(case)
    others = {
        "after_seen": ("recapture", {"trap": 1}),
        "easy": ("recapture", {"mixture": 2}),
        "recovery": ("recovery", {}),
        "certainty": ("certainty", {}),
    }
    for name, (rate, of) in others.items():
        if getattr(case, name):
            yield "other", fit.rate(rate, **of), np.array(getattr(case, name))
    for name, true in zip(("absence", "returning"), case.absence or (), strict=False):
        yield "other", fit.rate(name), true
    for name, true in zip(fit.extras[1:], np.ravel(case.miss), strict=False):
        yield "other", fit.rate(name), true
    if fit.model.abundance:
        share = random.binomial(300, case.unmarked) / 300
        found = abundance_of(fit, share, np.sqrt(share * (1 - share) / 300))
        there = life["where"][life["resident"]] >= 0
        yield "numbers", found, there.sum(axis=0)
        yield "total", found.total, there.any(axis=1).sum()


def coverage(case: Case, studies: int, seed: int = 1) -> dict[str, float]:
    """For each kind of estimate, the share of intervals that hold the truth, over the studies and the rate's
    cells; and the bias of survival, and of numbers as a share of theirs."""
    random, layout, rows = np.random.default_rng(seed), Layout(case.times, case.sites, visits=True), []
    model = None
    for _ in range(studies):
        life = population(case, np.unique(case.times), random)
        data = sample(case, layout, life, random)
        if model is None or data.layout.traits:
            model = Model(data.layout, **case.model)
        fit = model.fit(data, starts=1, quiet=True)
        for name, found, truth in comparisons(case, fit, life, random):
            free = ~np.asarray(getattr(found, "fixed", np.zeros(np.shape(found.estimate), dtype=bool)))
            if free.any():
                rows.append((name, ((found.lower <= truth) & (truth <= found.upper))[free].mean()))
            if name in ("survival", "numbers", "total"):
                error = (found.estimate - truth) / (1 if name == "survival" else truth)
                rows.append((f"{name} bias", np.asarray(error)[free].mean()))
    return pd.DataFrame(rows).groupby(0, sort=False)[1].mean().to_dict()


def thesis_coverage(studies: int) -> dict[str, float]:
    random, model, rows = np.random.default_rng(1), thesis.model("R1"), []
    truth = {"recapture": 0.0764, "movement": thesis.fit("R1").rate("movement").estimate[0]}
    entering = np.outer([1, 0.04, 0.04], [3400, 700, 3000, 800]).astype(int)
    for _ in range(studies):
        where = synthetic.lives(model.layout, entering, 0.96, truth["movement"], random)
        fit = model.fit(
            synthetic.observe(model.layout, where, truth["recapture"], random), starts=1, quiet=True
        )
        rates = {name: (fit.rate(name), true) for name, true in truth.items()}
        rows.append({n: ((r.lower <= x) & (x <= r.upper))[~r.fixed].mean() for n, (r, x) in rates.items()})
    return pd.DataFrame(rows).mean().to_dict()


def best_peaks(problems: int, thorough: int = 300) -> dict[str, float]:
    """Small multistate studies with rates from all over their ranges, where a site's recapture and the moves
    to it can pass for each other. The best peak is the highest that a far longer search finds."""
    random, rows = np.random.default_rng(1), []
    for problem in range(problems):
        sites, occasions = random.integers(2, 4), random.integers(5, 9)
        layout = Layout(range(occasions), "ABC"[:sites])
        entering = np.array([40] + [5] * (occasions - 1))[:, None]
        moves = random.dirichlet(np.ones(sites), sites)
        where = synthetic.lives(layout, entering, random.uniform(0.7, 1), moves, random)
        chances = random.uniform(0.1, 0.9, (occasions if problem % 2 else 1, sites))
        data = synthetic.observe(layout, where, chances, random)
        model = Model(layout, "~site", ("~site", "~1", "~site + time")[problem % 3], "~origin:destination")
        searches: tuple[dict, ...] = {"starts": 1}, {}, {"starts": thorough, "seed": 99}
        one, usual, long = (model.fit(data, quiet=True, **how).neg2_log_likelihood for how in searches)
        rows.append({"one start": one < min(usual, long) + 0.05, "default search": usual < long + 0.05})
    return pd.DataFrame(rows).mean().to_dict()


def main() -> None:
    studies, wanted = int(sys.argv[1]) if sys.argv[1:] else 500, sys.argv[2:] or [""]
    work: dict[str, Callable[[], dict[str, float]]] = {
        name: partial(coverage, case, studies) for name, case in CASES.items()
    }
    work |= {"the thesis's R1": lambda: thesis_coverage(studies), "best peak": lambda: best_peaks(studies)}
    for name, measure in work.items():
        if any(part in name for part in wanted):
            figures = (
                f"{key} {x:+.3f}" if "bias" in key else f"{key} {x:.1%}" for key, x in measure().items()
            )
            print(f"{name}: {', '.join(figures)}", flush=True)


if __name__ == "__main__":
    main()
