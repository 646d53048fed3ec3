"""The section on a scenario's own traits and effects."""

import numpy as np
import pandas as pd

from haulout.pages.page import Page
from haulout.pages.style import colour, panels
from haulout.results.measures import year_words
from haulout.results.outcomes import spans
from haulout.results.traits import pooled_traits
from haulout.scenario.hypotheses import Effect
from haulout.scenario.management import Removal
from haulout.scenario.names import capital, words
from haulout.scenario.schema import Scenario
from haulout.scenario.vocabulary import Formulas, Use
from haulout.studies.report import drawing
from haulout.studies.report.digest import Digest, Spread

_MOST_DRAWN = 4
_ROLES = {"founder": "in founders", "birth": "at birth", "yearly": "each year"}


def add_traits(page: Page, digest: Digest) -> None:
    scenario = digest.scenario
    if not (uses := Formulas(scenario).uses):
        return
    page.heading("Traits and effects" if scenario.traits else "Effects")
    if scenario.traits:
        _add_values(page, digest)
    rows = [(_subject(use, scenario), _who(use), str(use.text)) for use in uses[: 3 * drawing.MOST_ROWS]]
    drawn = scenario.drawn_keys
    values = [
        f"{name} is drawn for each replicate" if f"parameters.{name}" in drawn else f"{name} = {value:g}"
        for name, value in scenario.parameters.items()
    ]
    caption = "The scenario's formulas" + (f", in which {', '.join(values)}." if values else ".")
    page.table(pd.DataFrame(rows, columns=["What", "For", "Formula"]), caption, name="formulas")


def _add_values(page: Page, digest: Digest) -> None:
    results, names = digest.results, [capital(words(trait.name)) for trait in digest.scenario.traits]
    means, sds, drawn = Spread(), Spread(), digest.years - digest.scenario.start_year
    for span in spans(results, 8 * len(names) * len(results.years) * len(results.colonies)):
        for spread, values in zip((means, sds), pooled_traits(results, span), strict=True):
            spread.add(values[:, drawn])
    mean, sd, ends = means.mean, sds.mean, means.range
    shown, note = drawing.labels(names[:_MOST_DRAWN], "Trait")
    figure, axes = panels(len(shown), height=2.4)
    for i, (axis, name) in enumerate(zip(axes, shown, strict=False)):
        drawing.trace(axis, digest.years, mean[:, i], ends[..., i], colour(0))
        axis.set(xlabel="Year", ylabel="Mean", title=name)
        drawing.by_year(axis, digest.years)
    caption = f"Each trait's mean over all living seals, pups included. {drawing.lines_and_bands(digest)}"
    page.figure(figure, "traits", caption + note)
    table = {"Trait": names}
    for i in (0, -1):
        year = year_words(int(digest.years[i]))
        table[f"Mean in {year}"] = list(map(_rounded, mean[i], sd[i]))
        table[f"SD in {year}"] = list(map(_rounded, sd[i], sd[i]))
    averaged = ", averaged over the replicates that have any" * (digest.replicates > 1)
    page.table(pd.DataFrame(table), f"The mean and SD among the living seals{averaged}.", name="traits")


def _rounded(value: float, sd: float) -> str:
    """To about a hundredth of the SD among seals."""
    if np.isnan(value):
        return ""
    decimals = int(np.clip(np.ceil(1.5 - np.log10(sd)), 0, 9)) if sd > 0 else None
    return f"{value:.4g}" if decimals is None else f"{round(value, decimals) + 0.0:,.{decimals}f}"


def _subject(use: Use, scenario: Scenario) -> str:
    if isinstance(use.selection, Removal):
        return f"Yearly chance of death by {use.selection.cause}"
    if isinstance(use.selection, Effect):
        scale = "log" if use.role in ("siring", "catchability") else "logit"
        how = "Multiplies" if use.selection.logit is None else f"Adds to the {scale} of"
        return f"{how} {use.role}"
    return f"{capital(words(scenario.traits[int(use.location[1])].name))} {_ROLES[use.role]}"


def _who(use: Use) -> str:
    chosen = use.selection
    sex = {"fecundity": "female", "siring": "male"}.get(use.role, chosen.sex)
    parts = ["seals" if sex == "both" else f"{sex}s"]
    for word, given in (("aged", chosen.age), ("at", chosen.places() or None), ("in", chosen.year)):
        if given is not None:
            parts.append(f"{word} {', '.join(map(str, given)) if isinstance(given, list) else given}")
    return capital(" ".join(parts) if parts[1:] else f"all {parts[0]}")
