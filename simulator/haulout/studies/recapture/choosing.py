"""Fit the usual candidates, and say which the data support.

Effects are added to the study's model, or dropped again, while AICc improves. Transients come first and the
three causes of uneven sightings are each tried with and without them, since any of these can pass for
another. Transients and a mixture are detected with a constant share, which is the keener test. But those
shares change as a catalogue fills, and other effects would stand in for that. So once either is in, the rest
are judged again with the shares free.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from haulout.runner.progress import progress
from haulout.studies.recapture.models import Fitter, adding, has_unseen_class, with_filling, words_of
from haulout.studies.recapture.settings import RATES, Formulas
from haulout.studies.recapture.traits import YOUNG
from haulout.studies.recapture.wording import joined
from sealstats.recapture import Fit, Histories
from sealstats.recapture.structure import FILLING

_CLEAR = 4.0  # a difference in AICc that is seldom chance
_MOST_ROUNDS = 4
_WIDER = 1.25  # than the chosen model's interval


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
MIXTURE = UNEVEN[1]
_FILLING = Effect("a changing share of the two classes", "mixture_share", FILLING.removeprefix("~"))
# With transients, each of these effects on survival is tried only beside the same effect on their share.
_SHARES = {
    "trend": COHORTS,
    "time": COHORTS,
    "site": Effect("a share of transients that differs between sites", "survival", "transient:site"),
    "group": Effect("a share of transients that differs between groups", "survival", "transient:group"),
}
Effects = frozenset[Effect]


@dataclass(frozen=True)
class Choice:
    """`rates` is the simplest model not clearly worse than the best. `support` has a row for each effect,
    with the `gain` in AICc of the best model that has it over the best that lacks it. `near` are the fits
    that might as well have been chosen."""

    rates: Formulas
    fit: Fit
    fits: list[Fit]
    support: pd.DataFrame
    near: list[Fit]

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
    def reach(self) -> tuple[float, float] | None:
        """What the `near` models allow for mean survival, if a rival explanation goes well beyond it."""
        own, *others = (
            mean for fit in self.near if (mean := fit.mean("survival")).estimable or fit is self.fit
        )
        outside = any(not own.lower <= mean.estimate <= own.upper for mean in others)
        if not (own.estimable and (outside or self.having("one of these"))) or own.boundary:
            return None
        # Near a boundary, an interval on the logit scale runs from 0 to 1 and says nothing.
        ends = [
            float(end)
            for mean in (own, *others)
            for end in ((mean.lower, mean.upper) if mean.upper - mean.lower < 0.5 else (mean.estimate,))
        ]
        return (min(ends), max(ends)) if np.ptp(ends) > _WIDER * (own.upper - own.lower) else None

    @property
    def doubts(self) -> list[str]:
        found = []
        if unclear := self.having("unclear"):
            found.append(f"The data can neither show nor rule out {joined(unclear, 'or')}.")
        means = [fit.mean("survival") for fit in self.near]
        survival = [float(mean.estimate) for mean in means if mean.estimable and not mean.boundary]
        if survival and max(survival) - min(survival) >= 0.01:
            found.append(
                f"Models that fit nearly as well put mean survival at {min(survival):.2f} to "
                f"{max(survival):.2f}. The intervals are those of the chosen model, and leave out this doubt."
            )
        supported = self.support[self.support["verdict"] == "supported"]
        if columns := sorted({*supported["term"]} & {*self.fit.model.layout.traits} - {"age"}):
            found.append(
                f"An effect of {joined(columns, 'or')} means nothing if it comes from the sightings."
            )
        if TRANSIENTS.name in self.having("supported"):
            found.append(
                "Sightings alone cannot tell transients from missed matches, or from animals that die soon "
                "after they are first seen."
            )
        return found


def choose(fitter: Fitter) -> Choice:
    given = [rates if "mixture" in fitter.columns else with_filling(rates) for _, rates in fitter.candidates]
    bases = [(fitter.fit(fitter.model(rates, final=False)), rates) for rates in given]
    start, base = min(bases, key=lambda pair: pair[0].aicc)
    sampling, past, of_survival = _effects(fitter, base, start)
    effects = [*past, *sampling, *of_survival]
    fits: dict[Effects, Fit | None] = {frozenset(): start}
    is_filling = False

    def rates_of(chosen: Effects) -> Formulas:
        rates = base
        for effect in (effect for effect in (*effects, _FILLING) if effect in chosen):
            rates = adding(rates, effect.rate, effect.term)
        return rates

    def has_transients(chosen: Effects) -> bool:
        return TRANSIENTS in chosen or "transient" in words_of(base, "survival") - fitter.columns

    def with_shares(chosen: Effects) -> Effects:
        chosen = chosen | {_FILLING} if is_filling and MIXTURE in chosen else chosen - {_FILLING}
        if not has_transients(chosen):
            return chosen - {*_SHARES.values()}
        needed = {_SHARES.get(effect.term) for effect in chosen if effect.rate == "survival"}
        return chosen | {effect for effect in effects if effect in needed}

    with progress("Models", 8 + 4 * len(effects)) as advance:

        def score(chosen: Effects) -> float:
            if (chosen := with_shares(chosen)) not in fits:
                fit = fits[chosen] = fitter.trial(rates_of(chosen))
                if fit and start.mean("survival").estimable and not fit.mean("survival").estimable:
                    fits[chosen] = None
                if fit and TRANSIENTS in past and MIXTURE in chosen:
                    fits[chosen] = None if has_unseen_class(fit) else fits[chosen]
                advance(1)
            return fit.aicc if (fit := fits[chosen]) else np.inf

        def climbed(best: Effects, among: list[Effect]) -> Effects:
            for _ in range(_MOST_ROUNDS):
                if best == (best := with_shares(_toggled(best, among, score))):
                    break
            return best

        both = frozenset({TRANSIENTS, COHORTS}) & {*effects}
        best = _toggled(both, sampling, score) - both
        of_transients = frozenset[Effect](), both - {COHORTS}, both
        options = [best | some | more for some in of_transients for more in (set(), *({one} for one in past))]
        best = climbed(with_shares(min(options, key=score)), effects)
        for effect in past:
            score(best - {*UNEVEN} | {effect})
            score(best - {*past, COHORTS} | {effect})
        score(best - {*past, COHORTS})
        at_first = {chosen: fit for chosen, fit in fits.items() if fit}
        sound, first = at_first, _near(at_first)[0]
        kept = first & {TRANSIENTS, MIXTURE} | ({COHORTS} & {*effects} if has_transients(first) else set())
        is_filling = "mixture_share" not in base
        if kept and np.isfinite(score(first | kept)):
            among = [effect for effect in effects if effect not in {*kept, TRANSIENTS}]
            best = climbed(with_shares(first | kept), among)
            for effect in (effect for effect in UNEVEN if effect in among):
                score(best - {*UNEVEN} | kept | {effect})
            sound = {
                chosen: fit
                for chosen, fit in fits.items()
                if fit and kept <= chosen == with_shares(chosen) and chosen <= {*kept, *among, _FILLING}
            }
    near = _near(sound)
    widely = fitter.fit(fitter.model(rates_of(near[0]), final=False))
    if widely.aicc < sound[near[0]].aicc + 0.01:
        sound[near[0]] = widely
    support = _support(effects, at_first)
    if sound is not at_first:
        settled = support["term"].isin([TRANSIENTS.term, *(effect.term for effect in kept)])
        if (settled & (tied := support["verdict"] == "one of these")).any():
            settled |= tied
        support = pd.concat([support[settled], _support(effects, sound)]).drop_duplicates("effect")
    # Of the models with a constant share, only the one that showed the effect is listed.
    listed = {chosen: fit for chosen, fit in at_first.items() if chosen == first or not chosen & kept} | sound
    every = [*listed.values(), *(fit for fit, _ in bases if fit is not start)]
    nearly = [sound[chosen] for chosen in near]
    return Choice(rates_of(near[0]), nearly[0], every, support.reset_index(drop=True), nearly)


def _near(fits: dict[Effects, Fit]) -> list[Effects]:
    """Those not clearly worse than the best, simplest first."""
    least = min(fit.aicc for fit in fits.values())
    near = [chosen for chosen, fit in fits.items() if fit.aicc < least + _CLEAR]
    return sorted(near, key=lambda chosen: (fits[chosen].parameters, fits[chosen].aicc, len(chosen)))


def _toggled(chosen: Effects, effects: Iterable[Effect], score: Callable[[Effects], float]) -> Effects:
    for effect in effects:
        chosen = min(chosen, chosen ^ {effect}, key=lambda one: (round(score(one), 3), len(one)))
    return chosen


def _effects(fitter: Fitter, base: Formulas, start: Fit) -> tuple[list[Effect], list[Effect], list[Effect]]:
    """Those of traits, sampling and movement; of an animal's past; and on survival. All suit these data."""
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
        _SHARES["site"]: has_past and seasons > 2 and sites > 1 and "transient" not in fitter.columns,
        _SHARES["group"]: has_past and seasons > 2 and groups > 1 and "transient" not in fitter.columns,
    }
    traits = [
        Effect(f"{rate} that depends on {trait.name}", rate, trait.term)
        for rate in RATES[:2]
        for trait in fitter.traits
        # No animal is seen again in its first year.
        if rate in free
        and trait.word not in words_of(base, rate)
        and (rate, trait.term) != ("recapture", YOUNG)
    ]

    def usable(effects: dict[Effect, bool]) -> list[Effect]:
        return [
            effect
            for effect, possible in effects.items()
            if possible
            and effect.rate in free
            and effect.term not in fitter.columns
            and not (
                effect.term in str(base["survival"])
                if effect in _SHARES.values()
                else {*effect.term.split(":")} <= words_of(base, effect.rate)
            )
        ]

    return traits + usable(sampling), usable(past), usable(of_survival)


def _support(effects: list[Effect], fits: dict[Effects, Fit]) -> pd.DataFrame:
    def best(among: set[Effect], having: set[Effect]) -> float:
        return min((fit.aicc for chosen, fit in scores if chosen & among == having), default=np.inf)

    # A model with site:time has both of its parts.
    wholes = {
        one: {
            part
            for part in effects
            if part.rate == one.rate and part.term in one.term.split(":") and one not in _SHARES.values()
        }
        for one in effects
    }
    scores = [(chosen.union(*(wholes.get(one, ()) for one in chosen)), fit) for chosen, fit in fits.items()]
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
        fit = min((fit for chosen, fit in scores if TRANSIENTS in chosen), key=lambda fit: fit.parameters)
        if verdicts[TRANSIENTS] != "no sign" and fit.mean("transients").estimate < 0:
            names[TRANSIENTS] = "new animals returning more than known ones"
    rows = [
        (names[effect], verdicts[effect], gain, effect.rate, effect.term) for effect, gain in gains.items()
    ]
    return pd.DataFrame(rows, columns=["effect", "verdict", "gain", "rate", "term"])
