"""Fit the usual candidates, and say which the data support.

Effects are added to the study's model, or dropped again, while AICc improves. Transients come first and the
three causes of uneven sightings are each tried with and without them, since any of these can pass for
another.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from haulout.runner.progress import progress
from haulout.studies.recapture.models import Fitter, adding, has_unseen_class, words_of
from haulout.studies.recapture.settings import RATES, Formulas
from haulout.studies.recapture.wording import joined
from sealstats.recapture import Fit, Histories

_CLEAR = 4.0  # a difference in AICc that is seldom chance
_MOST_ROUNDS = 4


class Effect(NamedTuple):
    name: str
    rate: str
    term: str


TRANSIENTS = Effect("transients", "survival", "transient")
COHORTS = Effect("a changing share of transients", "survival", "transient:time")
UNEVEN = (
    Effect("trap dependence", "recapture", "trap"),
    Effect("lasting differences in catchability", "recapture", "mixture"),
    Effect("temporary absence", "absence", "1"),
)
Effects = frozenset[Effect]


@dataclass(frozen=True)
class Choice:
    """`rates` is the simplest model not clearly worse than the best. `support` has a row for each effect,
    with the `gain` in AICc of the best model that has it over the best that lacks it."""

    rates: Formulas
    fit: Fit
    fits: list[Fit]
    support: pd.DataFrame

    def having(self, verdict: str) -> list[str]:
        return list(self.support["effect"][self.support["verdict"] == verdict])

    @property
    def verdict(self) -> str:
        supported, tied = self.having("supported"), self.having("one of these")
        supported = [name for name in supported if name != COHORTS.name or TRANSIENTS.name not in supported]
        supported = (
            supported if len(supported) < 5 else [*supported[:3], f"{len(supported) - 3} more effects"]
        )
        said = [f"support {joined(supported)}"] * bool(supported)
        said += [f"show {joined(tied, 'or')}, but cannot tell which"] * bool(tied)
        return f"The data {'; they '.join(said) or 'clearly support none of the effects that were tried'}."

    @property
    def doubts(self) -> list[str]:
        found = []
        if unclear := self.having("unclear"):
            found.append(f"The data can neither show nor rule out {joined(unclear, 'or')}.")
        least = min(fit.aicc for fit in self.fits)
        means = [fit.mean("survival") for fit in self.fits if fit.aicc < least + _CLEAR]
        survival = [float(mean.estimate) for mean in means if mean.estimable and not mean.boundary]
        if survival and max(survival) - min(survival) >= 0.01:
            found.append(
                f"Models that fit nearly as well put survival at {min(survival):.2f} to {max(survival):.2f}. "
                "The intervals are those of the chosen model, and leave out this doubt."
            )
        if TRANSIENTS.name in self.having("supported"):
            found.append(
                "Sightings alone cannot tell transients from missed matches, or from animals that die soon "
                "after they are first seen."
            )
        return found


def choose(fitter: Fitter) -> Choice:
    bases = [(fitter.fit(fitter.model(rates, final=False)), rates) for _, rates in fitter.candidates]
    start, base = min(bases, key=lambda pair: pair[0].aicc)
    sampling, past, of_survival = _effects(fitter, base, start)
    effects = [*past, *sampling, *of_survival]
    fits: dict[Effects, Fit | None] = {frozenset(): start}

    def rates_of(chosen: Effects) -> Formulas:
        rates = base
        for effect in (effect for effect in effects if effect in chosen):
            rates = adding(rates, effect.rate, effect.term)
        return rates

    with progress("Models", 8 + 3 * len(effects)) as advance:

        def score(chosen: Effects) -> float:
            if COHORTS in chosen and TRANSIENTS in past and TRANSIENTS not in chosen:
                return np.inf
            if chosen not in fits:
                fit = fits[chosen] = fitter.trial(rates_of(chosen))
                if fit and start.mean("survival").estimable and not fit.mean("survival").estimable:
                    fits[chosen] = None
                if fit and TRANSIENTS in past and TRANSIENTS not in chosen and UNEVEN[1] in chosen:
                    fits[chosen] = None if has_unseen_class(fit) else fits[chosen]
                advance(1)
            return fit.aicc if (fit := fits[chosen]) else np.inf

        best = _toggled(frozenset(past) & {TRANSIENTS}, sampling, score)
        options = [{one} for one in past] + [{one, TRANSIENTS} & {*past} for one in past] + [set()]
        best = min((best - {TRANSIENTS} | option for option in options), key=score)
        for _ in range(_MOST_ROUNDS):
            if best == (best := _toggled(best, effects, score)):
                break
        for effect in past:
            score(best - {*UNEVEN} | {effect})
            score(best - {*past, COHORTS} | {effect})
        score(best - {*past, COHORTS})
    fitted = {chosen: fit for chosen, fit in fits.items() if fit}
    least = min(fit.aicc for fit in fitted.values())
    near = [chosen for chosen, fit in fitted.items() if fit.aicc < least + _CLEAR]
    simplest = min(near, key=lambda chosen: (fitted[chosen].parameters, fitted[chosen].aicc, len(chosen)))
    widely = fitter.fit(fitter.model(rates_of(simplest), final=False))
    if widely.aicc < fitted[simplest].aicc + 0.01:
        fitted[simplest] = widely
    every = [*fitted.values(), *(fit for fit, _ in bases if fit is not start)]
    return Choice(rates_of(simplest), fitted[simplest], every, _support(effects, fitted))


def _toggled(chosen: Effects, effects: Iterable[Effect], score: Callable[[Effects], float]) -> Effects:
    for effect in effects:
        chosen = min(chosen, chosen ^ {effect}, key=lambda one: (round(score(one), 3), len(one)))
    return chosen


def _effects(fitter: Fitter, base: Formulas, start: Fit) -> tuple[list[Effect], list[Effect], list[Effect]]:
    """Those on sampling and movement, of an animal's past, and on survival, that these data can take."""
    layout, free = fitter.plain.layout, {rate for rate, _ in start.names} | {"absence"} - base.keys()
    seasons, sites, groups = layout.season[-1] + 1, len(layout.sites), len(layout.groups)
    has_past = isinstance(fitter.plain, Histories)
    sampling = {
        Effect("recapture that varies between seasons", "recapture", "time"): seasons > 2,
        Effect("recapture that varies between visits", "recapture", "time:visit"): layout.visits,
        Effect("recapture that differs between sites", "recapture", "site"): sites > 1,
        Effect("effort that shifts between sites", "recapture", "site:time"): sites > 1 and seasons > 2,
        Effect("recapture that differs between groups", "recapture", "group"): groups > 1,
        Effect("moves that differ between routes", "movement", "origin:destination"): 1 < sites <= 8,
    }
    past = {
        TRANSIENTS: has_past and seasons > 2,
        UNEVEN[0]: len(layout.times) > 2,
        UNEVEN[1]: has_past and len(layout.times) > 3,
        UNEVEN[2]: has_past and seasons > (2 if layout.visits else 3),
    }
    of_survival = {
        COHORTS: has_past and seasons > 3 and "transient" not in fitter.columns,
        Effect("a trend in survival", "survival", "trend"): seasons > 3,
        Effect("survival that varies between seasons", "survival", "time"): seasons > 3,
        Effect("survival that differs between sites", "survival", "site"): sites > 1,
        Effect("survival that differs between groups", "survival", "group"): groups > 1,
    }

    def usable(effects: dict[Effect, bool]) -> list[Effect]:
        return [
            effect
            for effect, possible in effects.items()
            if possible
            and effect.rate in free
            and effect.term not in fitter.columns
            and not {*effect.term.split(":")} <= words_of(base, effect.rate)
        ]

    return usable(sampling), usable(past), usable(of_survival)


def _support(effects: list[Effect], fits: dict[Effects, Fit]) -> pd.DataFrame:
    def best(among: set[Effect], having: set[Effect]) -> float:
        return min((fit.aicc for chosen, fit in scores if chosen & among == having), default=np.inf)

    # A model with site:time has both of its parts.
    wholes = {
        one: {
            part
            for part in effects
            if part.rate == one.rate and part.term in one.term.split(":") and one != COHORTS
        }
        for one in effects
    }
    scores = [(chosen.union(*(wholes[one] for one in chosen)), fit) for chosen, fit in fits.items()]
    gains = {effect: best({effect}, set()) - best({effect}, {effect}) for effect in effects}
    gains = {effect: gain for effect, gain in gains.items() if np.isfinite(gain)}
    verdicts = {
        effect: "supported" if gain >= _CLEAR else "unclear" if gain > 0 else "no sign"
        for effect, gain in gains.items()
    }
    # Effects that can stand in for one another each gain little, though one of them is needed.
    for family in (
        {TRANSIENTS, *UNEVEN},
        *({one for one in effects if one.rate == rate} for rate in RATES[:2]),
    ):
        doubtful = {effect for effect in family if verdicts.get(effect) in ("unclear", "no sign")}
        alone, none = {effect: best(doubtful, {effect}) for effect in doubtful}, best(doubtful, set())
        least = min(alone.values(), default=np.inf)
        tied = [effect for effect in doubtful if alone[effect] < min(least + _CLEAR, none)]
        if least <= none - _CLEAR and len(tied) > 1:
            verdicts |= dict.fromkeys(tied, "one of these")
            break
    names = {effect: effect.name for effect in gains}
    if TRANSIENTS in gains:
        fit = min((fit for chosen, fit in scores if TRANSIENTS in chosen), key=lambda fit: fit.aicc)
        if verdicts[TRANSIENTS] != "no sign" and fit.mean("transients").estimate < 0:
            names[TRANSIENTS] = "new animals returning more than known ones"
    rows = [
        (names[effect], verdicts[effect], gain, effect.rate, effect.term) for effect, gain in gains.items()
    ]
    return pd.DataFrame(rows, columns=["effect", "verdict", "gain", "rate", "term"])
