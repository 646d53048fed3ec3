"""The page that Solara serves."""

from collections.abc import Callable
from typing import Any

import solara
from matplotlib.figure import Figure
from mesa.visualization import SolaraViz
from mesa.visualization.utils import update_counter

from haulout.pages.style import styled
from haulout.results.reading import Results
from haulout.studies.dashboard import figures
from haulout.studies.dashboard.live import live_model, sliders
from haulout.studies.dashboard.serving import shown


def _panel(draw: Callable[[Results], Figure], with_status: bool = False) -> Any:
    @solara.component
    def Panel(model: Any) -> None:
        update_counter.get()
        results = model.shown
        if with_status:
            solara.Text(
                f"Year {model.year}: {model.pups:,} pups and {model.population:,} seals aged 1 and over."
            )
            rates = ", ".join(
                f"{s['label'].lower()} {s['value']:g}"
                for s in sliders(model.settings).values()
                if "Float" in s["type"]
            )
            solara.Text(
                f"Running with {rates}. Sliders take effect on Reset.",
                style={"color": "grey", "font-size": "0.8em"},
            )
            if model.problem:
                solara.Error(model.problem)
        with styled():
            solara.FigureMatplotlib(draw(results), format="png", dpi=90, dependencies=[results])

    return Panel


@solara.component
def Page() -> None:
    scenario = shown[0]
    # Each browser tab has a model of its own.
    model = solara.use_reactive(solara.use_memo(lambda: live_model(scenario)(), []))
    plots = [figures.pup_production, figures.population, figures.ages]
    if scenario.loci and scenario.record.allele_frequencies:
        plots.append(figures.diversity)
    components = solara.use_memo(lambda: [_panel(figures.colony_map, True), *map(_panel, plots)], [])
    solara.Title(f"haulout: {scenario.name}")
    SolaraViz(
        model,
        components=[(component, 0) for component in components],
        model_params=sliders(scenario),
        name=f"haulout: {scenario.name}",
        play_interval=300,
    )
