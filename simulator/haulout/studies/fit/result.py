"""What a fit found: its tables, its finding, and the files that carry it on."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import pandas as pd
import tomli_w

import haulout
from haulout.pages.numbers import interval, percent, rounded
from haulout.results.folder import output_folder
from haulout.results.output import Output
from haulout.studies.fit.caveats import caveats
from haulout.studies.fit.labels import label
from haulout.studies.fit.scenario import posterior_table, scenario_content
from haulout.studies.fit.settings import FitStudy
from haulout.studies.result import Shown, StudyResult
from sealstats.abundance import advice
from sealstats.abundance.posterior import ALL, WHOLE, Posterior
from sealstats.abundance.storage import write_draws
from sealstats.formats.text import PathLike

DRAWS, SCENARIO = "draws.nc", "scenario.toml"
_YEARLY = ("trajectory", "projection", "trend", "pbr", "killed")


@dataclass(frozen=True)
class FitResult(StudyResult):
    """`posteriors` holds every model's draws, and `models` compares them.

    The other tables are for the `best` model, the one of highest marginal likelihood. Intervals are 95%.
    Their row "All" is the sum of the colonies, and "Whole population" divides that by `monitored_share`.
    """

    command = "fit"
    named_files: ClassVar[dict[str, str]] = {"draws": DRAWS, "scenario": SCENARIO}

    study: FitStudy
    name: str
    source: str
    counts_file: str
    posteriors: dict[str, Posterior]
    models: pd.DataFrame
    cautions: tuple[str, ...] = ()
    """The warnings that were given before the fitting."""

    @property
    def best(self) -> str:
        return str(self.models.model[self.models.log_marginal_likelihood.idxmax()])

    @property
    def posterior(self) -> Posterior:
        return self.posteriors[self.best]

    @property
    def parameters(self) -> pd.DataFrame:
        return self.posterior.parameters.reset_index()

    @property
    def trajectory(self) -> pd.DataFrame:
        """Smoothed pups, and adults (both sexes, aged 1 and over), by year and colony."""
        return self.posterior.trajectory

    @cached_property
    def projection(self) -> pd.DataFrame:
        return advice.project(self.posterior, self.study.advice.projection_years, self.study.seed)

    @cached_property
    def trend(self) -> pd.DataFrame:
        """The mean yearly change in the seals aged 1 and over, in the last ten years."""
        return advice.trend(self.posterior)

    @cached_property
    def pbr(self) -> pd.DataFrame:
        """Potential biological removal."""
        given = self.study.advice
        return advice.potential_biological_removal(self.posterior, given.recovery_factor, given.max_growth)

    @cached_property
    def killed(self) -> pd.DataFrame | None:
        """Human-caused deaths, if the best model has any."""
        model = self.posterior.model
        return None if model.activity is None and model.pups_killed is None else advice.killed(self.posterior)

    @cached_property
    def warnings(self) -> list[str]:
        return [*self.cautions, *caveats(self.study, self.posteriors, self.posterior, self.trend)]

    @property
    def finding(self) -> str:
        last, trend = self.trajectory.iloc[-1], self.trend.iloc[-1]
        text = "Not converged: do not rely on this. " * bool(self.posterior.problems)
        text += "The model fits poorly. " * bool(self.posterior.misfit and not text)
        text += (
            f"In {last.year} {'the whole population had' if last.colony == WHOLE else 'there were'} "
            f"{worded(last, 'adults').replace('(', '(95% interval ')} seals aged 1 and over"
        )
        if self.study.counts:
            text += f", and {worded(last, 'pups')} pups."
        else:
            share = self.posterior.values["haul_out_share"].mean()
            text += f", if about {share:.0%} of them were ashore."
        if (monitored := self.posterior.monitored_share) is not None:
            text += f" The counts cover {monitored.mean():.0%} of it."
        if self.killed is not None and self.posterior.model.activity is not None:
            for _, row in self.killed[self.killed.colony == ALL].tail(1).iterrows():
                text += f" Human activity killed {worded(row, 'killed')} at the colonies counted."
        elif trend.from_year < trend.year:
            text += f" Since {trend.from_year}, numbers changed by {yearly_change(trend)} a year."
        if len(self.posteriors) > 1:
            chance = percent(self.models.probability.max())
            text += f" The likeliest model is '{self.best}' ({chance})."
        return text

    def to_json(self) -> dict[str, Any]:
        by_model = {name: each.parameters.to_dict("index") for name, each in self.posteriors.items()}
        return {
            "name": self.name,
            "seed": self.study.seed,
            "method": self.study.method.name,
            "counts": self.counts_file,
            "simulated_counts": self.study.simulated,
            "finding": self.finding,
            "converged": bool(self.models.converged.all()),
            "warnings": self.warnings,
            "model": self.best,
            "parameters": by_model[self.best],
            "models": self.models,
            "parameters_by_model": by_model,
        } | {name: getattr(self, name) for name in _YEARLY}

    summary = to_json

    def to_tables(self) -> dict[str, pd.DataFrame | None]:
        tables = {name: getattr(self, name) for name in ("models", "parameters", *_YEARLY)}
        return tables | {"posterior": posterior_table(self.posterior)}

    def to_text(self) -> list[str | Shown]:
        shown: list[str | Shown] = [Shown("Models", models_table(self))] * (len(self.posteriors) > 1)
        shown.append(Shown("Rates, with 95% intervals", parameters_table(self)))
        shown.append(Shown(f"The population in {self.pbr.year.iloc[0]}", population_table(self)))
        if self.saved:
            shown.append(f"To simulate individuals from this fit: haulout run {self.saved.folder / SCENARIO}")
        return shown

    @property
    def settings(self) -> str:
        """The study with every setting spelt out, as TOML."""
        return tomli_w.dumps(self.study.model_dump(mode="json", exclude_none=True))

    def to_files(self, output: Output) -> None:
        origin = f"the fit {self.name}" + " of simulated counts" * self.study.simulated
        # Fits of one study to different counts must not run into the same folder.
        stem = output.folder.name if output.folder.name.startswith(f"{self.name}-") else self.name
        name, years = f"{stem[:190]}-posterior", self.study.advice.projection_years
        content = scenario_content(self.posterior, name, years, self.study.seed, "posterior.csv", origin)
        notes = "".join(f"# Warning from the fit: {' '.join(text.split())}\n" for text in self.warnings)
        output.write(SCENARIO, notes + tomli_w.dumps(content))
        others = self.posteriors if len(self.posteriors) > 1 else {}
        files = {f"models/{output_folder(None, name).name}.nc": name for name in others} | {DRAWS: self.best}
        for file, name in files.items():
            facts = {"model": name, "seed": self.study.seed, "study": self.settings}
            write_draws(
                self.posteriors[name], output.path(file), facts | {"haulout_version": haulout.__version__}
            )

    def write(self, folder: PathLike, report: bool = True, overwrite: bool = False) -> None:
        """Write the draws, the tables, a scenario that draws from the posterior, and report.html."""
        super().write(folder, report, overwrite)


def worded(row: pd.Series, column: str) -> str:
    return interval(row[column], row[f"{column}_lower"], row[f"{column}_upper"])


def yearly_change(row: pd.Series) -> str:
    return "+" * bool(row.change > 0) + interval(row.change, row.lower, row.upper, as_percent=True)


def models_table(result: FitResult) -> pd.DataFrame:
    table = result.models
    return pd.DataFrame(
        {
            "Model": table.model,
            "Probability": table.probability.map(percent),
            "Log marginal likelihood": map(rounded, table.log_marginal_likelihood, table.monte_carlo_se),
            "MPAIC": table.mpaic.map("{:,.1f}".format),
            "MPAIC weight": table.mpaic_weight.map(percent),
            "Parameters": table.parameters,
            "Converged": table.converged,
        }
    )


def parameters_table(result: FitResult) -> pd.DataFrame:
    table = result.parameters
    return pd.DataFrame(
        {
            "Quantity": table.parameter.map(label),
            "Estimate": map(interval, table["mean"], table.lower, table.upper),
            "Prior mean": map(rounded, table.prior_mean, table.prior_sd),
            "Overlap with prior": table.overlap.map("{:.0%}".format),
            "R-hat": table.r_hat.map("{:.3f}".format),
            "Effective draws": table.ess.round().astype(int),
        }
    )


def population_table(result: FitResult) -> pd.DataFrame:
    last = result.trajectory[result.trajectory.year == result.pbr.year.iloc[0]].set_index("colony")
    trends = {row.colony: yearly_change(row) for _, row in result.trend.iterrows()}
    small = result.pbr.pbr.min() < 10  # a tenth of a seal then matters
    rows = [
        {
            "Place": row.colony,
            "Seals aged 1 and over": worded(last.loc[row.colony], "adults"),
            f"Yearly change since {result.trend.from_year.iloc[-1]}": trends.get(row.colony, ""),
            "Minimum population": rounded(round(row.minimum_population)),
            "Potential biological removal": f"{row.pbr:.1f}" if small else rounded(round(row.pbr)),
        }
        for row in result.pbr.itertuples()
        if row.colony != ALL or len(result.posterior.model.colonies) > 1
    ]
    return pd.DataFrame(rows)
