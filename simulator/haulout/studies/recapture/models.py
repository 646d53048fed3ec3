"""One data set, made ready for a study's models."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from haulout.studies.recapture.data import given_covariates
from haulout.studies.recapture.settings import RATES, Formulas, RecaptureStudy
from haulout.studies.recapture.traits import GROWN, YOUNG, traits_of
from sealstats.errors import InputError, unknown
from sealstats.formats.captures import Captures
from sealstats.formats.history_table import variable_name
from sealstats.recapture import Covariate, Fit, Histories, MArray, Model, TwoSided
from sealstats.recapture.covariates import ages, can_age, completed
from sealstats.recapture.fixing import read_fixed
from sealstats.recapture.formulas import check_formula, words_in
from sealstats.recapture.model import needs
from sealstats.recapture.sightings import Sightings, as_sightings
from sealstats.recapture.structure import BY_OCCASION, FILLING

Word = tuple[str, bool]  # a name in a formula, and whether its rate is by occasion


def check_formulas(study: RecaptureStudy, source: str, covariates: Iterable[str] | None = None) -> None:
    """With no data, only that they can be read."""
    try:
        for _, rates in study.candidates():
            for rate in RATES:
                check_formula(rate, rates.get(rate), covariates)
            for text in rates["fix"]:
                read_fixed(text, RATES)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def words_of(rates: Formulas, *names: str) -> set[str]:
    """What these rates, or any, depend on."""
    fixed = [read_fixed(text, RATES) for text in rates["fix"]]
    found = {word for rate in names or RATES for word in words_in(rates.get(rate))}
    return found | {word for one in fixed if one.rate in (names or RATES) for word in one.words}


def adding(rates: Formulas, rate: str, term: str) -> Formulas:
    """The model with one more term in a rate. A fixed rate is freed."""
    formula = str(rates.get(rate, "")).strip().removeprefix("~").strip()
    is_constant = not words_in(formula) or formula == "."
    return rates | {rate: f"~{term}" if is_constant else f"~{formula} + {term}"}


def with_filling(rates: Formulas) -> Formulas:
    """Animals that are easy to see enter a catalogue first, so a mixture's share is not held constant."""
    is_constant = "mixture" in words_of(rates, "recapture") and "mixture_share" not in rates
    return rates | {"mixture_share": FILLING} if is_constant else rates


def has_unseen_class(fit: Fit) -> bool:
    """Whether a mixture class is all but never seen again, which makes it transients by another name."""
    if "mixture" not in fit.model.words("recapture") or "mixture" not in fit.model.strata.words:
        return False
    recapture = fit.model.chances(fit.point)[0][fit.model.cells["recapture"]]
    least, most = sorted(recapture[fit.model.strata.kind == kind].mean() for kind in (0, 1))
    return least < 0.03 * most


class Fitter:
    """`plain` holds the histories of one side, or the m-array, and `single` the same with the groups split by
    covariates. `joint` holds both sides, if the joint estimator is wanted. `repeated` is the share of pooled
    sides' sightings that repeat one of the other side. `traits` are what further models may try."""

    def __init__(self, study: RecaptureStudy, data: Captures, covariates: dict[str, Covariate]) -> None:
        self.study, self.side, self.c_hat = study, _side(study, data), 1.0
        recoveries = any("recovery" in rates for _, rates in study.candidates())
        self.plain: Histories | MArray
        self.repeated = 0.0
        if isinstance(data, Sightings) and self.side == "pooled":
            if len(data.sides) < 2:
                raise InputError(f"{study.data}: has only the {data.sides[0]} side. Leave out --side.")
            sides, self.repeated = data.pooled()
            self.plain = sides.histories("either", recoveries)
        elif isinstance(data, Sightings):
            side = next(iter(data.sides), None) if self.side == "both" else self.side
            self.plain = data.histories(side or "either", recoveries)
        else:
            self.plain = data
        self.covariates = covariates | given_covariates(study, data.layout)
        self.columns = {*self.covariates, *getattr(data, "covariates", ())}
        self.candidates = self._candidates()
        self._check()
        self._data, self._words = data, {word for _, rates in self.candidates for word in words_of(rates)}
        self._splits: dict[tuple[bool, frozenset[Word]], Histories | MArray | TwoSided] = {}
        self.traits = []
        if isinstance(self.plain, Histories):
            self.traits = traits_of(self.plain, study.unknown_age, self.columns)
        # Numbers leave out the young, whether or not a rate depends on age.
        has_young = study.abundance and any(trait.term == YOUNG for trait in self.traits)
        self._always = self._named(*(rates for _, rates in self.candidates)) | (
            {("age", False)} if has_young else set()
        )
        self.single = self._split(False)
        self.joint = self._split(True) if self.side == "both" else None

    @property
    def unknown_age(self) -> float | None:
        """That given, unless age is only tried here."""
        is_tried = "age" not in self._words | self.columns and any(t.word == "age" for t in self.traits)
        return GROWN if is_tried and self.study.unknown_age is None else self.study.unknown_age

    def model(self, rates: Formulas, name: str | None = None, final: bool = True) -> Model:
        """One that is not `final` is for comparison: it is of one side, and leaves out abundance."""
        layout = self._split(bool(final and self.joint), rates).layout
        by_name = {label: at for at, label in enumerate(self.plain.layout.groups)}
        group = [by_name[label] for label in layout.groups]
        covariates = {
            key: Covariate(np.take(values, group, by.index("group")) if "group" in by else values, by)
            for key, (values, by) in self.covariates.items()
        }
        abundance = final and self.study.abundance
        return Model(
            layout, **rates, link=self.study.link, covariates=covariates, name=name, abundance=abundance
        )

    def fit(self, model: Model, starts: int | None = None) -> Fit:
        data = next(data for data in self._splits.values() if data.layout is model.layout)
        starts = starts or self.study.starts
        return model.fit(data, starts=starts, c_hat=self.c_hat, seed=self.study.seed, quiet=True)

    def trial(self, rates: Formulas, starts: int | None = 4, final: bool = False) -> Fit | None:
        """A model that nobody asked for, or None if these data cannot take it."""
        try:
            return self.fit(self.model(rates, final=final), starts)
        except InputError:
            return None

    def term(self, word: str) -> str | None:
        """How to ask for an effect of an animal's past, if a column has not taken its name."""
        if word not in self.columns:
            return word
        return "I(since == 0)" if word == "transient" and "since" not in self.columns else None

    def _candidates(self) -> list[tuple[str | None, Formulas]]:
        found = [(name, needs(self.plain) | rates) for name, rates in self.study.candidates()]
        if (
            len(self.plain.layout.sites) == 1
        ):  # movement has no part, so models that differ only in it are one
            found = list(
                {repr((name, rates | {"movement": 0})): (name, rates) for name, rates in found}.values()
            )
        return found

    def _check(self) -> None:
        study, needed = self.study, needs(self.plain)
        words = {word for _, rates in self.candidates for word in words_of(rates)}
        if "age" in words - self.columns and not can_age(self.columns):
            raise InputError(
                f"{study.data}: age needs each animal's year of birth, or its age when first seen. Add "
                "--column born=HEADING or --column first_age=HEADING (for a .inp, --individual-covariates "
                "born). For the time since an animal was first seen, write since."
            )
        check_formulas(study, study.data, [*self.columns, "age", *["visit"] * self.plain.layout.visits])
        for rate, lack, option in (
            (
                "recovery",
                "no animal is found dead",
                "--dead-code, --codes live-dead or --column status=HEADING",
            ),
            ("certainty", "no sighting has an unknown site or state", "--unknown-state"),
        ):
            if rate not in needed and any(rate in rates for _, rates in self.candidates):
                raise InputError(
                    f"{study.data}: {lack}. Leave out --{rate}, or point them out with {option}."
                )
        if study.mixture_share is not None and "mixture" not in words:
            raise InputError('--mixture-share needs mixture in a formula, as in --recapture "~mixture".')
        if self.side == "both" and len(self.candidates) > 1 and not study.choose:
            raise InputError(
                "the joint estimator fits one model. Compare models on one --side first, or add --choose."
            )
        if self.side == "both" and needed:
            raise InputError(f"the joint estimator has no {min(needed)}. Use one --side.")
        if study.abundance and isinstance(self.plain, MArray):
            raise InputError(f"{study.data}: an m-array does not say which animals were new. Give histories.")
        if study.abundance and isinstance(self.plain, Histories) and self.plain.unwatched.any():
            raise InputError(
                f"{study.data}: some animals could not be seen on some occasions, and for those never seen "
                "nobody knows which. So numbers cannot be estimated. Make those places sites, with "
                "--unsampled."
            )

    def _named(self, *models: Formulas) -> frozenset[Word]:
        """The individual covariates that these models use."""
        known = {"age", *getattr(self.plain, "covariates", ())}
        return frozenset(
            (word, rate in BY_OCCASION)
            for rates in models
            for rate in RATES
            for word in words_of(rates, rate) & known
        )

    def _split(self, is_joint: bool, *models: Formulas) -> Histories | MArray | TwoSided:
        """The data with groups split by the covariates of the study's models and these. Others are left out,
        as each slows a fit."""
        named, data = self._always | self._named(*models), self._data
        if (key := (is_joint, named)) not in self._splits:
            if is_joint:
                assert not isinstance(data, MArray)
                sightings = data if isinstance(data, Sightings) else as_sightings(data)
                self._splits[key] = self._two_sided(sightings, named)
            elif isinstance(self.plain, Histories):
                used = self._individual(self.plain, named)
                self._splits[key] = replace(self.plain, covariates=used).stratified(used)
            else:
                self._splits[key] = self.plain
        return self._splits[key]

    def _individual(self, data: Histories, named: frozenset[Word]) -> dict[str, Any]:
        after, upon = ({word for word, by_occasion in named if by_occasion == kind} for kind in (False, True))
        from_first = self.study.abundance or data.layout.visits or self.side == "both"
        try:
            found = {
                name: completed(data, name, name in after, name in upon, from_first)
                for name in data.covariates
                if name in after | upon
            }
            if "age" in (after | upon) - self.columns:
                found["age"] = ages(data, self.unknown_age)
        except InputError as error:
            raise InputError(f"{self.study.data}, {error}") from None
        return found

    def _two_sided(self, data: Sightings, named: frozenset[Word]) -> TwoSided:
        study, animals = self.study, data.histories()
        used, by = self._individual(animals, named), variable_name(study.miss_by or "")
        if by and by != "group":
            if by not in animals.covariates:
                known = ["group", *animals.covariates]
                raise InputError(
                    f"{study.data}: --miss-by: {unknown('column', by, known)} It must be the same on all "
                    "of an animal's rows."
                )
            used[by] = animals.covariates[by]
            if len(np.unique(used[by])) > 10:
                raise InputError(f"{study.data}: --miss-by: {by} has over 10 values. Make it a few classes.")
        row = np.unique(data.animal, return_inverse=True)[1]
        data = replace(data, covariates={name: values[row] for name, values in used.items()}).stratified(used)
        classes = [str(value).removesuffix(".0") for value in data.layout.traits.get(by, data.layout.groups)]
        given = "estimate" if study.miss_rate is None and study.has_misses else study.miss_rate or 0
        # A layout of its own tells which data a model is for.
        return replace(data, layout=data.layout.changed()).two_sided(
            None if given == "estimate" else float(given),
            miss_sd=None if study.miss_sd == "estimate" else study.miss_sd or 0.0,
            miss_classes=classes if by else None,
        )


def _side(study: RecaptureStudy, data: Captures) -> str | None:
    """The side to analyse; "both" for the joint estimator, which with missed matches needs no sides."""
    if isinstance(data, Sightings) and data.sides:
        return "both" if study.has_misses else study.side or data.sides[0]
    if study.has_misses and not isinstance(data, MArray):
        return "both"
    if study.has_misses or study.side not in (None, "either"):
        raise InputError(
            f"{study.data}: does not say which side was seen, so "
            f"{'--miss-rate' if study.has_misses else '--side'} cannot be used. Give sightings with a column "
            "headed side, or for multimark's histories add --codes sides."
        )
    return None
