"""What a capture-recapture analysis found."""

import io
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from haulout.results.folder import claim, write_whole
from haulout.studies.recapture.settings import RecaptureStudy
from sealstats.formats.m_array import write_m_array
from sealstats.formats.table import write_csv
from sealstats.formats.text import PathLike
from sealstats.recapture import MArray, ModelSet
from sealstats.recapture.goodness import Goodness
from sealstats.recapture.tables import LABELS

_TABLES = ("estimates", "coefficients", "models", "goodness-of-fit", "performance", "replicates", "m-array")


@dataclass(frozen=True, eq=False)
class RecaptureResult:
    """`estimates` are averaged over the models, if there are several. For simulated data they are those of
    one `replicate`, beside the truth; `replicates` has all, and `performance` their bias and coverage."""

    study: RecaptureStudy
    source: str
    side: str | None
    model_set: ModelSet
    estimates: pd.DataFrame
    goodness: Goodness | None
    m_array: MArray
    at_two_sites: int
    replicate: int | None = None
    replicates: pd.DataFrame | None = None
    performance: pd.DataFrame | None = None
    notes: list[str] = field(default_factory=list)

    @property
    def models(self) -> pd.DataFrame:
        """QAIC and weights, best first."""
        return self.model_set.table()

    @property
    def coefficients(self) -> pd.DataFrame:
        """Every model's, on the link scale."""
        tables = {fit.model.name: fit.coefficient_table() for fit in self.model_set.fits}
        return pd.concat(tables, names=["model"]).reset_index("model").reset_index(drop=True)

    @property
    def warnings(self) -> list[str]:
        found = [f"{fit.model.name}: {warning}" for fit in self.model_set.fits for warning in fit.warnings]
        if self.goodness is not None and self.study.c_hat == 1:
            total = self.goodness.table().iloc[-1]
            if total.p < 0.05:
                found.append(
                    f"The data fail the goodness-of-fit tests (chi-square {total.chi_square:.1f} on "
                    f"{total.df} df), so the intervals are too narrow and the estimates may be biased. "
                    "See which test fails, and add --c-hat estimate."
                )
        notes = self.estimates["note"]
        if count := int((notes == "boundary").sum()):
            found.append(
                f"Estimates on a boundary (0 or 1), with no standard error: {count}. Go by their limits."
            )
        if count := int((notes == "not estimable").sum()):
            found.append(f"Rates that these data cannot tell from others, and which are left blank: {count}.")
        return found + self.notes

    @property
    def finding(self) -> str:
        best, layout = self.model_set.best, self.m_array.layout
        who = {None: "animals", "either": "animals", "both": "records, using both sides,"}
        text = f"From {best.animals:,} {who.get(self.side, f'animals known by the {self.side} side,')} "
        text += f"over {layout.sampled.any(axis=1).sum()} occasions"
        text += f" at {len(layout.sites)} sites" * (len(layout.sites) > 1)
        text += f" (replicate {self.replicate})" * (self.replicate is not None)
        rates = [_in_words(str(name), rows) for name, rows in self.estimates.groupby("parameter", sort=False)]
        text += f": {'; '.join(rates)}."
        if (count := len(self.model_set.fits)) > 1:
            text += f" These are averages over {count} models, of which the best ({best.model.name}) has "
            text += f"weight {self.model_set.weights[0]:.2f}."
        return text

    def summary(self) -> dict[str, Any]:
        best, layout = self.model_set.best, self.m_array.layout
        return {
            "source": self.source,
            "finding": self.finding,
            "animals": best.animals,
            "occasions": layout.times,
            "sites": layout.sites,
            "groups": layout.groups,
            "side": self.side,
            "at_two_sites": self.at_two_sites,
            "model": best.model.name,
            "neg2_log_likelihood": best.neg2_log_likelihood,
            "parameters": best.parameters,
            "qaic": best.qaic,
            "c_hat": best.c_hat,
            "converged": best.converged,
            "estimates": self.estimates,
            "coefficients": self.coefficients,
            "models": self.models,
            "goodness_of_fit": self.goodness.table() if self.goodness else None,
            "replicate": self.replicate,
            "performance": self.performance,
            "warnings": self.warnings,
        }

    def write(self, folder: PathLike, report: bool = True) -> None:
        """Write the tables as CSV, and report.html, replacing any that are there."""
        write_m_array(self.m_array, m_array := io.StringIO())
        tables = {
            "estimates": self.estimates,
            "coefficients": self.coefficients,
            "models": self.models,
            "goodness-of-fit": self.goodness.components if self.goodness else None,
            "performance": self.performance,
            "replicates": self.replicates,
            "m-array": m_array.getvalue(),
        }
        save(self, Path(folder), tables, report)


def save(result: Any, folder: Path, tables: Mapping[str, pd.DataFrame | str | None], report: bool) -> None:
    """Tables left by an earlier analysis go, so that the folder tells one story. An input is kept."""
    with claim(folder, "estimates.csv", overwrite=True):
        inputs = {Path(path).resolve() for path in (result.study.data, *result.study.covariates)}
        for name in _TABLES:
            path, table = folder / f"recapture-{name}.csv", tables.get(name)
            if path.resolve() in inputs:
                continue
            if isinstance(table, pd.DataFrame):
                write_csv(table, text := io.StringIO())
                table = text.getvalue()
            if table is None:
                path.unlink(missing_ok=True)
            else:
                write_whole(path, table)
        if report:
            from haulout.studies.recapture.page import recapture_page

            recapture_page(result).write(folder, report_name(folder))


def report_name(folder: Path) -> str:
    """A run's own report is not replaced."""
    return "recapture.html" if (folder / "results.h5").exists() else "report.html"


def against_truth(every: pd.DataFrame) -> pd.DataFrame:
    """Bias, error and coverage of each rate over the replicates, with Monte Carlo standard errors."""
    every = every[every["estimate"].notna() & every["truth"].notna()]
    error = every["estimate"] - every["truth"]
    covered = ((every["lower"] <= every["truth"]) & (every["truth"] <= every["upper"])).astype(float)
    scored = every.assign(error=error, square=error**2, covered=covered.where(every["note"] != "fixed"))
    table = scored.groupby(["parameter", *(name for name in LABELS if name in every)], sort=False).agg(
        replicates=("error", "size"),
        truth=("truth", "mean"),
        estimate=("estimate", "mean"),
        bias=("error", "mean"),
        bias_se=("error", "sem"),
        rmse=("square", "mean"),
        coverage=("covered", "mean"),
    )
    spread = np.sqrt(table["coverage"] * (1 - table["coverage"]) / table["replicates"])
    return table.assign(rmse=np.sqrt(table["rmse"]), coverage_se=spread).reset_index()


def readable(table: pd.DataFrame) -> pd.DataFrame:
    """For people: without empty columns, and with rounding error at a boundary shown as 0."""
    kept = [name for name in table if table[name].dtype.kind in "iufb" or table[name].astype(bool).any()]
    shown = table[kept].rename(
        columns={"neg2_log_likelihood": "-2 log L", "qaic": "QAIC", "delta_qaic": "difference"}
    )
    for name in ("-2 log L", "QAIC", "difference", "chi_square"):
        if name in shown:
            shown[name] = shown[name].map("{:.3f}".format)
    if "note" in shown:
        shown["estimate"] = shown["estimate"].mask(shown["note"] == "boundary", shown["estimate"].round(4))
    return shown.rename(columns=lambda name: name.replace("_", " "))


def _in_words(name: str, rows: pd.DataFrame) -> str:
    label = {"movement": "movement to each other site", "miss_rate": "the miss rate"}.get(name, name)
    known = rows.dropna(subset="estimate")
    if known.empty:
        return f"{label} cannot be estimated"
    if len(known) > 1:
        return f"{label} ranges from {known['estimate'].min():.3f} to {known['estimate'].max():.3f}"
    row = known.iloc[0]
    if row["note"] == "fixed":
        return f"{label} is fixed at {row['estimate']:.4g}"
    return f"{label} is {row['estimate']:.3f} (95% interval {row['lower']:.3f} to {row['upper']:.3f})"
