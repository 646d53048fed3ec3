"""Figures 2.1-2.7 of Harrison (2006), redrawn from results files, with that thesis's bootstrap.

Usage: python analysis/scripts/mate_choice_figures.py [RUNS] [FOLDER]

RUNS (default: outputs) holds the output folders of mate-choice-1, -3 and -4 and of their -random controls.
The figures follow the locus that those three models share.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from haulout.cli.printing import print_frame
from haulout.pages.page import Page
from haulout.pages.style import colour, panels, styled
from haulout.results.output import open_output
from haulout.results.reading import Results, open_results
from haulout.scenario.view import FEMALE, MALE
from sealstats.errors import InputError

MODELS = (1, 3, 4)
RESAMPLES, SEED = 999, 1
# What section 2.3 says of alleles 1 to 4 at year 50. Of model 3 it says only: similar to model 1, but weaker.
THESIS = dict.fromkeys((1, 3), ("falls", "no change", "rises", "rises")) | {4: ("no change",) * 4}
RANDOM, CHOICE = "black", colour(1)


def pup_frequencies(results: Results) -> np.ndarray:
    """At the first locus, of shape (replicate, year, allele). The first year, without pups, is left out."""
    counts = results.array("truth/pup_alleles")[:, 1:, :, 0].sum(axis=2)
    return counts / counts.sum(axis=-1, keepdims=True)


def bootstrap(differences: np.ndarray) -> np.ndarray:
    """The 2.5th and 97.5th percentiles of the mean, with replicates (the first axis) resampled."""
    count = len(differences)
    times_drawn = np.random.default_rng(SEED).multinomial(count, np.full(count, 1 / count), RESAMPLES)
    return np.percentile(np.tensordot(times_drawn, differences, 1) / count, [2.5, 97.5], axis=0)


def spread(values: np.ndarray) -> np.ndarray:
    """The mean, and the 2.5th and 97.5th percentiles, of the replicates; of shape (year, 3)."""
    return np.stack([values.mean(axis=0), *np.percentile(values, [2.5, 97.5], axis=0)], axis=1)


def demography(results: Results) -> Figure:
    by_sex = results.array("truth/census")[..., 1:].sum(axis=(2, 4))
    seals, years = by_sex.sum(axis=-1), results.years
    series = {
        "Seals aged 1 and over": seals,
        "Males to a female, aged 1 and over": by_sex[..., MALE] / by_sex[..., FEMALE],
        "Yearly rate of increase": seals[:, 1:] / seals[:, :-1],
    }
    figure, axes = panels(3)
    for axis, (label, values) in zip(axes, series.items(), strict=True):
        axis.set_prop_cycle(linewidth=[1.6, 0.6, 0.6])
        axis.plot(years[-values.shape[1] :], spread(values), color=RANDOM)
        axis.set(xlabel="Year", ylabel=label)
    return figure


def trajectories(years: list[int], random: np.ndarray, choice: np.ndarray, initial: np.ndarray) -> Figure:
    figure, axes = panels(len(initial), columns=2, height=2.3)
    for allele, axis in enumerate(axes):
        axis.set_prop_cycle(linewidth=[1.6, 0.6, 0.6])
        lines = [
            axis.plot(years, spread(values[..., allele]), color=hue)[0]
            for values, hue in ((random, RANDOM), (choice, CHOICE))
        ]
        axis.axhline(initial[allele], color=RANDOM, linestyle=":")
        axis.set(title=f"Allele {allele + 1}", xlabel="Year", ylabel="Frequency among pups")
    figure.legend(lines, ["Random mating", "Mate choice"], loc="outside upper center", ncols=2)
    return figure


def bootstraps(years: list[int], limits: np.ndarray) -> Figure:
    figure, axes = panels(limits.shape[-1], columns=2, height=2.3, sharey=True)
    for allele, axis in enumerate(axes):
        axis.plot(years, limits[..., allele].T, color=CHOICE)
        axis.axhline(0, color=RANDOM, linestyle=":")
        axis.set(title=f"Allele {allele + 1}", xlabel="Year", ylabel="Mean change in frequency")
    return figure


@styled()
def redraw(runs: Path, folder: Path) -> pd.DataFrame:
    """Write the page and its figures, and give the bootstrap's verdicts at the last year."""
    names = [f"mate-choice-{model}{control}" for model in MODELS for control in ("", "-random")]
    if absent := [name for name in names if not (runs / name).is_dir()]:
        commands = "".join(f"\n  haulout run {name} --out {runs / name}" for name in absent)
        raise InputError(f"{runs}: some runs are missing. Make them with:{commands}")
    results = {name: open_results(runs / name) for name in names}
    percentiles = "means, and the 2.5th and 97.5th percentiles of the replicates"
    figures, rows = [(demography(results[names[0]]), f"The population in model 1: {percentiles}.")], []
    for model in MODELS:
        choice, random = results[f"mate-choice-{model}"], results[f"mate-choice-{model}-random"]
        years, initial = choice.years[1:], np.array(choice.scenario.loci[0].frequencies)
        chosen, control = pup_frequencies(choice), pup_frequencies(random)
        limits = bootstrap(chosen - initial)
        figures += [
            (
                trajectories(years, control, chosen, initial),
                f"Model {model}: {percentiles}. The dotted line is the initial frequency.",
            ),
            (
                bootstraps(years, limits),
                f"Model {model}: the 95% bootstrap interval of the mean change under mate choice.",
            ),
        ]
        for allele, (low, high) in enumerate(limits[:, -1].T):
            verdict = "rises" if low > 0 else "falls" if high < 0 else "no change"
            change, drift = (run[:, -1, allele].mean() - initial[allele] for run in (chosen, control))
            rows.append((model, allele + 1, drift, change, low, high, verdict, THESIS[model][allele]))
    verdicts = pd.DataFrame(
        rows, columns=["model", "allele", "control", "change", "low", "high", "obtained", "thesis"]
    ).round(4)
    agree = (verdicts["obtained"] == verdicts["thesis"]).sum()
    page = Page(
        "Mate choice and allele frequencies",
        f"At year {years[-1]}, {agree} of {len(verdicts)} alleles get the thesis's verdict. Effects are "
        "small with two or four loci, so at 100 replicates those verdicts vary with the seed.",
    )
    page.table(
        verdicts,
        "Change from the initial frequency, in the control and under mate choice, whose 95% interval "
        'gives the verdict: "no change" if it holds 0.',
    )
    for number, (figure, caption) in enumerate(figures, 1):
        page.figure(figure, f"figure-2-{number}", f"Figure 2.{number}. {caption}")
    page.inputs(
        {
            str(run.path): f"seed {run.scenario.seed}, {len(run.replicates)} replicates"
            for run in results.values()
        }
        | {"Bootstrap": f"{RESAMPLES} resamples, seed {SEED}"}
    )
    with open_output(folder, "reproduce") as output:
        output.page(page.files())
    return verdicts


if __name__ == "__main__":
    given = Path(sys.argv[1] if len(sys.argv) > 1 else "outputs")
    out = Path(sys.argv[2]) if len(sys.argv) > 2 else given / "mate-choice-figures"
    try:
        print_frame(redraw(given, out), "Change in pup allele frequency under mate choice, at the last year")
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
    print(f"The report and its figures are in {out}")
