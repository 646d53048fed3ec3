"""The dashboard's figures, each of the results so far."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from haulout.pages.style import GREY, colour, styled
from haulout.results.reading import Results
from haulout.results.viability import heterozygosity
from haulout.scenario.view import FEMALE, MALE

_MOST_NAMED = 12


def _axes(title: str) -> tuple[Figure, Any]:
    figure = Figure(figsize=(5.6, 3.7), layout="constrained")
    axes = figure.subplots()
    axes.set_title(title)
    return figure, axes


def _census(results: Results) -> np.ndarray:
    return results.array("truth/census")[0]


@styled()
def colony_map(results: Results) -> Figure:
    """Colonies at their coordinates, or in a ring without them; area is in proportion to pups."""
    colonies, pups = results.scenario.colonies, _census(results)[..., 0].sum(axis=-1)
    figure, axes = _axes(f"Pups born in {results.years[-1]}")
    figure.set_figheight(3.1)  # it shares its panel with the status
    if all(colony.latitude is not None for colony in colonies):
        east, north = np.array([(colony.longitude, colony.latitude) for colony in colonies], float).T
        axes.set(xlabel="Longitude (°E)", ylabel="Latitude (°N)")
        axes.set_aspect(1 / max(np.cos(np.radians(north.mean())), 0.1), adjustable="datalim")
    else:
        angle = 2 * np.pi * np.arange(len(colonies)) / len(colonies)
        east, north = np.sin(angle), np.cos(angle)
        axes.set_title(f"Pups born in {results.years[-1]} (no coordinates were given)")
        axes.set_aspect(1, adjustable="datalim")
        axes.axis("off")
    area = 900 * pups[-1] / max(2 * pups[0].max(), pups.max(), 1)
    axes.scatter(east, north, s=area, c=[colour(i) for i in range(len(colonies))], alpha=0.7)
    axes.scatter(east, north, s=6, c=GREY)
    for i, colony in enumerate(colonies if len(colonies) <= _MOST_NAMED else ()):
        offset = (area[i] ** 0.5 / 2 + 5, 0)
        axes.annotate(
            f"{colony.name}: {pups[-1, i]:,}",
            (east[i], north[i]),
            offset,
            textcoords="offset points",
            va="center",
        )
    axes.margins(0.2)
    return figure


def _by_year(results: Results, title: str, label: str, values: np.ndarray) -> Figure:
    figure, axes = _axes(title)
    lines = [
        axes.plot(results.years, column, color=colour(i), marker="o", markevery=[-1], ms=3)[0]
        for i, column in enumerate(values.T)
    ]
    if 1 < len(lines) <= _MOST_NAMED:
        figure.legend(lines, results.colonies, loc="outside lower center", ncols=4)
    axes.set(
        xlabel="Year",
        ylabel=label,
        xlim=(results.years[0], max(results.years[-1], results.years[0] + 10) + 0.5),
    )
    axes.set_ylim(0, max(np.nanmax(values, initial=0) * 1.1, 1))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    return figure


@styled()
def pup_production(results: Results) -> Figure:
    return _by_year(results, "Pup production", "Pups born", _census(results)[..., 0].sum(axis=-1))


@styled()
def population(results: Results) -> Figure:
    return _by_year(
        results, "Population", "Seals aged 1 and over", _census(results)[..., 1:].sum(axis=(-2, -1))
    )


@styled()
def diversity(results: Results) -> Figure:
    values = heterozygosity(results.array("truth/pup_alleles")[0])
    return _by_year(results, "Genetic diversity of pups", "Expected heterozygosity", values)


@styled()
def ages(results: Results) -> Figure:
    counts = _census(results)[-1].sum(axis=0)
    figure, axes = _axes(f"Ages in {results.years[-1]}")
    for sex, name, side in ((FEMALE, "Females", -0.2), (MALE, "Males", 0.2)):
        axes.bar(np.arange(counts.shape[1]) + side, counts[sex], 0.4, label=name)
    axes.set(xlabel=f"Age (the last bar is {counts.shape[1] - 1} and over)", ylabel="Seals")
    axes.legend()
    return figure
