"""What a capture-recapture analysis found."""

import io
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from haulout.pages.wording import MOST_WORDS, brief
from haulout.results.output import Output
from haulout.studies.recapture import averages, wording
from haulout.studies.recapture.abundance import Abundance
from haulout.studies.recapture.advice import Advice, Transients
from haulout.studies.recapture.choosing import Choice
from haulout.studies.recapture.settings import RecaptureStudy
from haulout.studies.recapture.wording import estimate_in_words, readable
from haulout.studies.result import Shown, StudyResult
from sealstats.formats.m_array import write_m_array
from sealstats.recapture import Fit, MArray, ModelSet
from sealstats.recapture.goodness import Goodness

_RECORDS = {"both": "records", "left": "left sides", "right": "right sides", "pooled": "sides"}
_MOST_ROWS, _MOST_MODELS = 60, 12
_IN_FINDING = ("survival", "transients", "recapture", "movement", "absence", "recovery", "miss_rate")


@dataclass(frozen=True, eq=False)
class RecaptureResult(StudyResult):
    """`estimates` are averaged over the models, if there are several; with a `choice`, they are those of the
    chosen `fit`. For simulated data they are those of one `replicate`, beside the truth; `replicates` has
    all, and `performance` their bias and coverage. `transients` is set if they make this survival too low."""

    command = "recapture"

    study: RecaptureStudy
    source: str
    side: str | None
    model_set: ModelSet
    fit: Fit
    estimates: pd.DataFrame
    goodness: Goodness | None
    m_array: MArray
    occasions: list[float]
    at_two_sites: int = 0
    numbers: Abundance | None = None
    choice: Choice | None = None
    transients: Transients | None = None
    advice: list[Advice] = field(default_factory=list)
    replicate: int | None = None
    replicates: pd.DataFrame | None = None
    performance: pd.DataFrame | None = None
    notes: list[str] = field(default_factory=list)
    hints: list[str] = field(default_factory=list)

    @property
    def name(self) -> str:
        return self.study.name

    @property
    def abundance(self) -> pd.DataFrame | None:
        """The number of animals in each season, if that was asked for."""
        return self.numbers.seasons if self.numbers else None

    @property
    def models(self) -> pd.DataFrame:
        """QAIC, AICc and weights, best first, with each model's mean survival of residents."""
        survival = [float(fit.mean("survival").estimate) for fit in self.model_set.fits]
        return self.model_set.table().assign(survival=survival)

    @property
    def chosen_model(self) -> tuple[str, pd.DataFrame]:
        """A title, and the row of the fit that gave the estimates. It need not be the best in `models`."""
        how = (
            ", refitted to both sides"
            if self.side == "both"
            else ", refitted for numbers" * bool(self.numbers)
        )
        row = wording.readable_models(ModelSet([self.fit]).table(), self.fit.c_hat, "aicc")
        return f"The model chosen{how}", row.drop(columns=["difference", "weight"])

    @property
    def coefficients(self) -> pd.DataFrame:
        """Every model's, or the chosen one's, on the link scale."""
        tables = {fit.model.name: fit.coefficient_table() for fit in self._reported}
        return pd.concat(tables, names=["model"]).reset_index("model").reset_index(drop=True)

    @property
    def _reported(self) -> list[Fit]:
        return [self.fit] if self.choice else self.model_set.fits

    @property
    def doubts(self) -> list[str]:
        """The warnings for which there is no command to give."""
        found = [f"{fit.model.name}: {warning}" for fit in self._reported for warning in fit.warnings]
        notes = self.estimates["note"]
        if count := int((notes == "boundary").sum()):
            unlimited = int(wording.has_no_limits(self.estimates[notes == "boundary"]).sum())
            which = "them" if unlimited == count else f"{unlimited} of them"
            then = (
                f"No limits were found for {which}, so do not rely on those."
                if unlimited
                else "Go by their limits."
            )
            found.append(f"Estimates on a boundary (0 or 1), with no standard error: {count}. {then}")
        if count := int((notes == "not estimable").sum()):
            found.append(f"Rates that these data cannot tell from others, and which are left blank: {count}.")
        found += [doubt for part in (self.choice, self.numbers) if part for doubt in part.doubts]
        return found + self.notes

    @property
    def warnings(self) -> list[str]:
        return [*map(str, self.advice), *self.doubts]

    @property
    def finding(self) -> str:
        if self.transients and self.transients.is_sure:
            return brief(self._against_survival(self.transients))
        doubts = [one.model for one in self.advice if one.test not in ("moves", "sides", "total")]
        doubt = f"But this model does not allow for {wording.joined(doubts, 'or')}, which the data show."
        if self.transients:
            without = estimate_in_words(self.transients.survival)
            doubt = f"Transients may have lowered survival: without them it is {without}."
        elif not doubts:
            doubt = "The data fail the tests of fit." * any(one.test == "total" for one in self.advice)
        models = len(self._reported)
        average = (
            f"Rates are averages over {models} models; the best has weight {self.model_set.weights[0]:.2f}."
        )
        if self.choice and (reach := self.choice.reach):
            doubt = f"But models that fit as well allow survival from {reach[0]:.2f} to {reach[1]:.2f}."
        others = [self.choice.verdict if self.choice else "", self._numbers(), doubt, average * (models > 1)]
        passing = self.fit.mean("transients") if "transient" in self.fit.model.words("survival") else None
        means = {"survival": averages.mean_survival(ModelSet([self.fit]) if self.choice else self.model_set)}
        rates = [
            wording.rate_in_words(
                name, rows, name == "survival" and not self.numbers, passing, means.get(name)
            )
            for name in _IN_FINDING
            if len(rows := self.estimates[self.estimates["parameter"] == name])
        ]
        while True:
            sentences = [*others[:2], f"{self._from()}: {'; '.join(rates)}.", *others[2:]]
            if len(rates) < 2 or len(" ".join(sentences).split()) <= MOST_WORDS:
                return " ".join(filter(None, sentences))
            rates.pop()

    def _from(self) -> str:
        who = _RECORDS.get(self.side or "", "animals")
        layout = self.m_array.layout
        season = "season" if self.fit.model.layout.visits else "occasion"
        text = f"From {self.fit.animals:,} {who} over {self.seasons} {season}" + "s" * (self.seasons > 1)
        text += f" at {len(layout.sites)} sites" * (len(layout.sites) > 1)
        return text + f" (replicate {self.replicate})" * (self.replicate is not None)

    @property
    def seasons(self) -> int:
        layout = self.fit.model.layout
        return len(set(layout.times[layout.sampled.any(axis=1)]))

    def _against_survival(self, found: Transients) -> list[str]:
        numbers = ", and its numbers count transients" * bool(self.numbers)
        survival = self.fit.mean("survival").estimate
        return [
            f"This model's survival, {survival:.2f}, is too low{numbers}: newly seen "
            "animals return less often than known ones, as when some are passing through or young.",
            f"Allowing for that, residents' survival is {estimate_in_words(found.survival, labelled=True)}.",
            "Use that model instead.",
        ]

    def _numbers(self) -> str:
        if not self.numbers:
            return ""
        known = self.numbers.seasons.dropna(subset="estimate")
        # A finding has room for the trend or the total.
        is_asked = self.study.counts or self.study.trend_since is not None
        trend = f" {self.numbers.trend}" if self.numbers.trend and is_asked else ""
        if known.empty:
            together = " for all the sites together" * (self.numbers.sites is not None)
            return f"No season has a number{together}.{trend}"
        who = "residents" if "transient" in self.fit.model.words("survival") else "animals"
        who = f"recognisable {who}" if self.study.unmarked is None else who
        who += " aged 1 or more" * self.numbers.grown
        last, total = known.iloc[-1], self.numbers.total
        when = f"{last.time:g}" if last.time > 1000 else f"season {last.time:g}"
        number, lower, upper = wording.whole_numbers(last)
        text = f"There were about {number} {who} in {when} (95% interval {lower} to {upper})"
        if total["estimate"] > 0 and self.seasons > 1 and not trend:
            text += ", and {} over the whole study ({} to {})".format(*wording.whole_numbers(total))
        return f"{text}.{trend}"

    def to_json(self) -> dict[str, Any]:
        fit, layout, numbers = self.fit, self.m_array.layout, self.numbers
        found = {
            "source": self.source,
            "finding": self.finding,
            "animals": fit.animals,
            "occasions": self.occasions,
            "sites": layout.sites,
            "groups": layout.groups,
            "side": self.side,
            "at_two_sites": self.at_two_sites,
            "model": fit.model.name,
            "neg2_log_likelihood": fit.neg2_log_likelihood,
            "parameters": fit.parameters,
            "qaic": fit.qaic,
            "aicc": fit.aicc,
            "c_hat": fit.c_hat,
            "converged": fit.converged,
            "rivals": [rival._asdict() for rival in fit.rivals],
            "estimates": self.estimates,
            "coefficients": self.coefficients,
            "models": self.models,
            "goodness_of_fit": self.goodness.table() if self.goodness else None,
            "advice": [one._asdict() for one in self.advice],
            "support": self.choice.support if self.choice else None,
            "replicate": self.replicate,
            "performance": self.performance,
            "warnings": self.warnings,
        }
        if numbers:
            found |= {"abundance": numbers.seasons, "abundance_by_site": numbers.sites}
            trend = numbers.trend._asdict() if numbers.trend else None
            found |= {"abundance_total": numbers.total, "abundance_trend": trend}
        return found

    summary = to_json

    def to_tables(self) -> dict[str, pd.DataFrame | None]:
        tables = {
            "estimates": self.estimates,
            "coefficients": self.coefficients,
            "models": self.models,
            "goodness-of-fit": self.goodness.components if self.goodness else None,
            "abundance": self.abundance,
            "abundance-by-site": self.numbers.sites if self.numbers else None,
            "support": self.choice.support if self.choice else None,
            "performance": self.performance,
            "replicates": self.replicates,
        }
        return {f"recapture-{name}": table for name, table in tables.items()}

    def to_files(self, output: Output) -> None:
        write_m_array(self.m_array, text := io.StringIO())
        output.write("recapture-m-array.csv", text.getvalue())

    def to_text(self) -> list[str | Shown]:
        fit, blocks = self.fit, list[str | Shown]()

        def show(title: str, table: pd.DataFrame, rows: int = 0, most: int = _MOST_ROWS) -> None:
            shown, rows = table.head(most), rows or len(table)
            blocks.append(Shown(title + f" ({len(shown)} of {rows:,} rows)" * (len(shown) < rows), shown))

        models = wording.readable_models(self.models, fit.c_hat, self.model_set.criterion)
        side = ", on one side" * (self.side == "both" and bool(self.choice))
        show(
            f"Models{side}, with c-hat {fit.c_hat:.3g}",
            models,
            most=_MOST_MODELS if self.choice else _MOST_ROWS,
        )
        if self.choice:
            show(*self.chosen_model)
        if self.goodness is not None and len(self.goodness.components):
            show(f"Goodness of fit: c-hat {self.goodness.c_hat:.2f}", readable(self.goodness.table()))
        if any(term != "Intercept" for _, term in fit.names):
            coefficients = readable(wording.with_notes(fit.coefficient_table()))
            show(f"Coefficients on the logit scale: {fit.model.name}", coefficients)
        if self.choice:
            show("What the data support", wording.readable_support(self.choice.support))
        chosen = f": {fit.model.name}" * bool(self.choice)
        estimates = readable(wording.thinned(self.estimates))
        part = len(self.estimates) if len(self.estimates) > 24 else 0
        show(f"Estimates, with 95% intervals{chosen}", estimates, part)
        if self.numbers:
            if self.numbers.sites is not None:
                show("Numbers at each site", wording.readable_numbers(self.numbers.sites))
            title = f"Numbers{' aged 1 or more' * self.numbers.grown} in each season, with 95% intervals"
            show(title, wording.readable_numbers(self.numbers.seasons))
            blocks += [f"{self.numbers.basis}, with its 95% interval:\n  {self.numbers.trend}"] * bool(
                self.numbers.trend
            )
        if self.performance is not None:
            show("Over the replicates", readable(self.performance))
        blocks += self.hints
        return blocks + [f"{one.problem} To allow for {one.model}:\n  {one.command}" for one in self.advice]
