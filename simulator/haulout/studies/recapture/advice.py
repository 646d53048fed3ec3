"""What is wrong with a model, and the command that fits a better one.

The goodness-of-fit tests are of a model in which every rate varies with time, and each has many degrees of
freedom. So they miss changes in effort, and often miss transients. Both are looked for by fitting them.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from haulout.studies.recapture.commands import Commands
from haulout.studies.recapture.models import Fitter, adding, has_unseen_class, with_filling, words_of
from haulout.studies.recapture.settings import Formulas
from haulout.studies.recapture.wording import estimate_in_words
from sealstats.recapture import Fit, Histories, MArray
from sealstats.recapture.goodness import Goodness
from sealstats.recapture.intervals import Estimates

_LIKELY, _SURE = 3.84, 6.63  # chi-square with one degree of freedom, at 0.05 and 0.01
_BETTER, _MUCH_BETTER = 4.0, 10.0  # in AICc
_MATTERS = 0.005  # a change in survival that is worth a word
_PAST = {"transient", "since"}


class Advice(NamedTuple):
    """`test` is what showed the `problem`, and `command` fits the `model` that answers it."""

    test: str
    problem: str
    model: str
    command: str

    def __str__(self) -> str:
        return f"{self.problem} To allow for {self.model}: {self.command}"


class Transients(NamedTuple):
    """Residents' survival and the share of new animals that are not residents, under the model `rates`."""

    survival: Estimates
    share: Estimates
    is_sure: bool
    rates: Formulas


class Remedy(NamedTuple):
    tests: tuple[str, ...]
    sign: str
    model: str
    rate: str
    word: str
    answered_by: set[str]


_REMEDIES = (
    Remedy(
        ("3.SR", "3G.SR"),
        "new animals and known ones are not equally likely to be seen again",
        "transients",
        "survival",
        "transient",
        {*_PAST, "age"},
    ),
    Remedy(
        ("2.CT", "M.ITEC"),
        "being seen changes the chance of being seen next time, or animals skip seasons",
        "trap dependence",
        "recapture",
        "trap",
        {"trap", "mixture", "absence"},
    ),
    Remedy(
        ("2.CL", "M.LTEC"),
        "animals that are missed stay unseen for longer or shorter than others",
        "temporary absence",
        "absence",
        "1",
        {"mixture", "absence"},
    ),
    Remedy(
        ("3.Sm", "3G.Sm"),
        "an animal's past says when it will next be seen",
        "lasting differences in catchability",
        "recapture",
        "mixture",
        {"since", "mixture", "age"},
    ),
    Remedy(
        ("WBWA",),
        "where an animal was before says where it will go",
        "a class of animals that move more than others",
        "movement",
        "mixture",
        {"mixture"},
    ),
)


def unanswered(goodness: Goodness, fitter: Fitter, models: Sequence[Formulas]) -> Goodness:
    """The tests that are left, without those whose cause one of the models allows for."""
    answered: list[str] = []
    for remedy in _REMEDIES:
        for rates in models:
            words = (
                words_of(rates, remedy.rate) if remedy.rate in ("survival", "movement") else words_of(rates)
            )
            words = (words - fitter.columns) | ({"absence"} if rates.get("absence") else set())
            if remedy.rate == "survival" and "mixture" in words_of(rates) - fitter.columns:
                words |= _PAST  # a class that is seldom seen again fails the same test
            answered += remedy.tests * bool(words & remedy.answered_by)
    return goodness.without(answered)


class Review:
    """`advice` on the model `rates`, which gave `fit`; and `transients`, if they lower its survival."""

    def __init__(self, fitter: Fitter, commands: Commands, rates: Formulas, fit: Fit) -> None:
        self.fitter, self.commands, self.fit, self.rates = fitter, commands, fit, rates
        self.advice: list[Advice] = []
        self.transients: Transients | None = None
        self._better = rates
        self._by_age: str | None = None  # the advice that answers the tests of an animal's past

    def try_others(self, models: Sequence[Formulas]) -> None:
        """Fit the effects that matter most, unless one of the `models` has them."""
        fitter, rates = self.fitter, self.rates
        is_final = fitter.joint or fitter.study.abundance
        if not (base := fitter.trial(rates) if is_final else self.fit):
            return
        steady = {"site", "group", "trap", "mixture", *_PAST}
        if all(words_of(one, "recapture") <= steady for one in models) and _is_free(base, "recapture"):
            base = self._try_effort(base)
        base = self._try_traits(base, models)
        has_past = any((words_of(one, "survival") - fitter.columns) & _PAST for one in models)
        if isinstance(fitter.single, Histories) and _is_free(base, "survival") and not has_past:
            base = self._try_transients(base)
        elif len(models) == 1 and "transient" in base.model.words("survival") and not fitter.study.abundance:
            base = self._try_cohorts(base)
        if fitter.study.abundance and "mixture" not in words_of(rates) | fitter.columns:
            self._try_mixture(base)

    def explain(self, goodness: Goodness) -> None:
        """Name the model that answers each test that fails. One test in 20 fails by chance, so a test counts
        if it fails badly or their total does."""
        if self.fitter.repeated:  # the two sides of an animal are not independent
            parts = goodness.components
            scaled = parts.assign(chi_square=parts["chi_square"] / (1 + self.fitter.repeated))
            goodness = Goodness(scaled, goodness.applicable)
        table = goodness.table().set_index("test")
        total, told = table.loc["total"], [one.model for one in self.advice]
        for remedy in _REMEDIES:
            for test in (test for test in remedy.tests if test in table.index):
                if not (p := table.p[test]) < (0.05 if total.p < 0.05 else 0.01):
                    continue
                failure = f"The data fail goodness-of-fit test {test} ({_p_value(p)})"
                by_age = self._by_age if "age" in remedy.answered_by else None
                if answer := next((model for model in (remedy.model, by_age) if model in told), None):
                    at = told.index(answer)
                    problem = f"{failure}. {self.advice[at].problem}"
                    self.advice[at] = self.advice[at]._replace(test=test, problem=problem)
                elif (word := self.fitter.term(remedy.word)) and (
                    word == "trap" or not isinstance(self.fitter.single, MArray)
                ):
                    rates = self._by_cohort(adding(self._better, remedy.rate, word), word)
                    if (
                        not test.startswith("M.")
                        or len(self.fit.model.layout.sites) < 4
                        or self._helps(rates)
                    ):
                        self._advise(test, f"{failure}: {remedy.sign}.", remedy.model, rates)
        if total.p < 0.05 and self.fitter.study.c_hat == 1:
            named = [one.test for one in self.advice if one.test in table.index]
            if len(named) != 1 or goodness.without(named).table().iloc[-1].p < 0.05:
                problem = (
                    f"The data fail the goodness-of-fit tests (chi-square {total.chi_square:.1f} on "
                    f"{total.df} df), so the intervals are too narrow and the estimates may be biased."
                )
                self._advise("total", problem, "what no model explains", self._better, c_hat="estimate")

    def point_out_closed_routes(self, summary: MArray) -> None:
        """Moves that nobody made, though the model expects several or can only put them at 0."""
        layout, model = summary.layout, self.fit.model
        if len(layout.sites) < 2 or not _is_free(self.fit, "movement"):
            return
        moved = np.einsum("gtitj->ij", summary.recaptured)
        chances = model.chances(self.fit.point)[0][model.cells["movement"]]
        free = model.index["movement"] >= 0
        usual = (chances * free).sum(axis=(0, 1)) / np.maximum(free.sum(axis=(0, 1)), 1)
        left = moved.sum(axis=1, keepdims=True)
        closed = free.any(axis=(0, 1)) & (moved == 0) & ((left * usual > 5) | ((usual < 1e-4) & (left > 10)))
        routes = [f"from {layout.sites[i]} to {layout.sites[j]}" for i, j in np.argwhere(closed)]
        if 0 < len(routes) <= 8:
            fix = self._better["fix"] + [f"movement {route} = 0" for route in routes]
            problem = f"No animal was seen to move {', '.join(routes)} between one occasion and the next."
            self._advise("moves", problem, "moves that cannot happen", self._better | {"fix": fix})

    def _advise(self, test: str, problem: str, model: str, rates: Formulas, **changes: object) -> None:
        self.advice.append(Advice(test, problem, model, self.commands.fitting(rates, **changes)))

    def _helps(self, rates: Formulas) -> bool:
        """Test M fails too often with many sites, so there its remedy must earn its place."""
        base, other = (self.fitter.trial(one, 1) for one in (self._better, rates))
        return bool(base and other and other.aicc < base.aicc)

    def _try_effort(self, base: Fit) -> Fit:
        best, between = base, ""
        for term in _effort_terms(self.fitter):
            rates = adding(self.rates, "recapture", term)
            if (other := self.fitter.trial(rates, 1)) and other.aicc < best.aicc - _MUCH_BETTER:
                best, self._better, between = other, rates, "sites" if term == "site" else "occasions"
        if best is not base:
            problem = (
                f"The chance of being seen varies between {between}, as when effort does: that model is "
                f"{base.aicc - best.aicc:.0f} better in AICc."
            )
            problem += " These numbers rise and fall with the effort." * self.fitter.study.abundance
            self._advise("AICc", problem, "uneven effort", self._better)
        return best

    def _try_traits(self, base: Fit, models: Sequence[Formulas]) -> Fit:
        used = {word for one in models for word in words_of(one, "survival")}
        for trait in self.fitter.traits if _is_free(base, "survival") else ():
            rates = adding(self._better, "survival", trait.term)
            other = None if trait.word in used else self.fitter.trial(rates, 1)
            if other and other.aicc < base.aicc - _MUCH_BETTER:
                problem = (
                    f"Survival depends on {trait.name}: that model is {base.aicc - other.aicc:.0f} better in "
                    "AICc."
                )
                model = "age" if trait.word == "age" else trait.name
                self._advise("AICc", problem, model, rates)
                base, self._better = other, rates
                self._by_age = model if trait.word == "age" else self._by_age
        return base

    def _by_cohort(self, rates: Formulas, word: str) -> Formulas:
        """The model with the share of transients, or of a mixture's class, free to change. The first cohort
        holds all the residents that were there, and a constant share makes the intervals miss."""
        if word == "transient" and self.fit.model.layout.season[-1] > 2:
            return adding(rates, "survival", "transient:time")
        return with_filling(rates) if word == "mixture" else rates

    def _try_cohorts(self, base: Fit) -> Fit:
        rates = adding(self._better, "survival", "transient:time")
        if not (other := self.fitter.trial(rates, 1)) or other.aicc >= base.aicc - _BETTER:
            return base
        problem = (
            "The share of transients differs between the cohorts of new animals: that model is "
            f"{base.aicc - other.aicc:.0f} better in AICc, and gives residents' survival as "
            f"{estimate_in_words(other.mean('survival'))}."
        )
        self._better = rates
        self._advise("AICc", problem, "a changing share of transients", rates)
        return other

    def _try_transients(self, base: Fit) -> Fit:
        fitter = self.fitter
        rates = adding(self._better, "survival", "transient")
        if "transient" in fitter.columns or not (other := fitter.trial(rates)):
            return base
        gain = (base.neg2_log_likelihood - other.neg2_log_likelihood) / fitter.c_hat
        if gain > _LIKELY:  # a constant share is the keener test, but not the model to end on
            rates = self._by_cohort(rates, "transient")
            other = fitter.trial(rates, 1) or other
        shown, before = other, max(float(fit.mean("survival").estimate) for fit in (base, self.fit))
        if gain > _LIKELY and fitter.joint:  # missed matches may be all that there is to it
            shown = fitter.fit(fitter.model(rates).changed(abundance=False), 1)
            share, before = shown.mean("transients"), float(self.fit.mean("survival").estimate)
            gain = (float(share.estimate) / max(float(share.se), 1e-9)) ** 2
        survival, share = shown.mean("survival"), shown.mean("transients")
        if not (gain > _LIKELY and share.estimate > 0 and survival.estimate > before + _MATTERS):
            return base
        self.transients, self._better = Transients(survival, share, gain > _SURE, rates), rates
        problem = (
            "Newly seen animals return less often than known ones, as when some are passing through or "
            f"young. Without them, survival is {estimate_in_words(survival)}."
        )
        self._advise("likelihood ratio", problem, "transients", rates)
        if fitter.side in ("left", "right", "pooled", "both") and not fitter.study.has_misses:
            command = self.commands.fitting(rates, side=None, miss_rate="estimate")
            self.advice.append(Advice("sides", "Missed matches look the same.", "both causes", command))
        return other

    def _try_mixture(self, base: Fit) -> None:
        rates = adding(self._better, "recapture", "mixture")  # for numbers, its share is freed unasked
        other = self.fitter.trial(rates)
        if other and other.aicc < base.aicc - _BETTER and not has_unseen_class(other):
            problem = (
                f"Some animals are easier to see than others (that model is {base.aicc - other.aicc:.0f} "
                "better in AICc), which makes these numbers too low."
            )
            self._advise("AICc", problem, "lasting differences in catchability", rates)


def _effort_terms(fitter: Fitter) -> Iterator[str]:
    layout = fitter.single.layout
    time = "time:visit" if layout.visits else "time"
    yield from ["site"] * (len(layout.sites) > 1) + [time]
    if len(layout.sites) > 1 and layout.sampled.sum() <= 150:
        yield f"site:{time}"


def _is_free(fit: Fit, rate: str) -> bool:
    return any(name == rate for name, _ in fit.names)


def _p_value(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.2g}"
