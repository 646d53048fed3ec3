"""From a posterior to a scenario whose replicates draw their rates and starting seals from it."""

from typing import Any

import numpy as np
import pandas as pd

from haulout.scenario.keys import entry_label
from sealstats.abundance import layout
from sealstats.abundance.posterior import Posterior
from sealstats.formats.account import listed

_MOST_ROWS = 2000
_MALE_MATURITY = 8
_KEYS = {
    "adult_survival": "survival.female",
    "pup_max": "survival.pup_max",
    "fecundity": "breeding.fecundity",
    "density_shape": "density.shape",
    "movement_intercept": "movement.intercept",
    "movement_distance": "movement.distance_effect",
    "movement_abundance": "movement.abundance_effect",
}


def posterior_table(posterior: Posterior) -> pd.DataFrame:
    """A row a draw, headed by the scenario's dotted keys. The seals are those of the last year counted."""
    model, values = posterior.model, posterior.values
    columns = {key: values[name] for name, key in _KEYS.items() if name in values}
    columns["survival.mature_male"] = _mature_male_survival(posterior)
    entries = [{"name": name} for name in model.colonies]
    for c in range(len(model.colonies)):
        prefix = f"colonies.{entry_label(entries, c)}"
        columns |= {f"{prefix}.{key}": draws for key, draws in _density(posterior, c).items()}
        columns[f"{prefix}.pups"] = posterior.last_state[:, c, 0].astype(int)
        for age in range(1, model.maturity + 1):
            columns[f"{prefix}.females.{age}"] = posterior.last_state[:, c, age].astype(int)
    for position, (parameter, _) in enumerate(_deltas(posterior), 1):
        columns[f"covariate_mortality.{position}.delta"] = values[parameter]
    every = -(-len(posterior.rates) // _MOST_ROWS)
    return pd.DataFrame(columns).iloc[::every].reset_index(drop=True)


def _density(posterior: Posterior, c: int) -> dict[str, np.ndarray]:
    """A colony's capacity or beta. If it cannot replace itself it has no capacity, and a beta of 0."""
    names = {key: f"{key}[{posterior.model.colonies[c]}]" for key in ("pup_capacity", "beta")}
    found = {key: posterior.values[name] for key, name in names.items() if name in posterior.values}
    beta = posterior.rates[:, layout.SHARED + layout.EACH * c + layout.BETA]
    return {"beta": beta} if "pup_capacity" in found and not beta.all() else found


def _mature_male_survival(posterior: Posterior) -> np.ndarray:
    """The counts say nothing of males. This survival gives each draw its `adults_per_female` at the start.

    Young males match young females. Older ones follow the ratio of a steady population.
    """
    survival, maturity = posterior.values["adult_survival"], posterior.model.maturity
    young, old = posterior.last_state[:, :, 1:-1].sum(axis=(1, 2)), posterior.last_state[:, :, -1].sum(axis=1)
    ratio = ((posterior.values["adults_per_female"] - 1) * (young + old) - young) / np.maximum(old, 1)
    mature = survival ** max(_MALE_MATURITY - maturity, 0)
    return np.clip(1 - mature * (1 - survival) / np.maximum(ratio - 1 + mature, 1e-9), 0.5, 0.999)


def _deltas(posterior: Posterior) -> list[tuple[str, list[str]]]:
    """Each delta, and the colonies at which it acts."""
    activity, values = posterior.model.activity, posterior.values
    if activity is None:
        return []
    if "delta" in values:
        return [("delta", list(activity))]
    return [(f"delta[{name}]", [name]) for name in activity if f"delta[{name}]" in values]


def scenario_content(
    posterior: Posterior, name: str, years: int, seed: int, file: str, origin: str
) -> dict[str, Any]:
    """The scenario, with posterior means standing where each replicate puts its draws."""
    model, setting = posterior.model, posterior.model.extended(years)
    mean = {key: float(f"{draws.mean():.6g}") for key, draws in posterior.values.items()}
    last, state = int(model.years[-1]), posterior.last_state.mean(axis=0).round().astype(int).tolist()
    doubts = [f"NOT RELIABLE: the rates come from {origin}, which did not converge."] * bool(
        posterior.problems
    )
    doubts += [f"The rates come from {origin}, which follows its counts poorly."] * bool(posterior.misfit)
    if posterior._astray:
        doubts.append(f"The fit could not follow the trend at {listed(posterior._astray)}, so nor will this.")
    if (share := posterior.monitored_share) is not None:
        doubts.append(
            f"These are only the places counted, which hold about {share.mean():.0%} of the population."
        )
    content: dict[str, Any] = {
        "name": name,
        "description": "NOT RELIABLE. " * bool(posterior.problems)
        + f"Individual seals from {last} on, with rates and numbers drawn from {origin}.",
        "caveats": doubts,
        "seed": seed,
        "replicates": 100,
        "start_year": last,
        "years": years,
        "posterior": {"file": file},
        "survival": {"mature_male": round(float(_mature_male_survival(posterior).mean()), 4)},
        "breeding": {"female_maturity": model.maturity, "male_maturity": max(_MALE_MATURITY, model.maturity)},
        "density": {"acts_on": model.density_on},
    } | ({"movement": {"rule": "logistic"}} if model.moves else {})
    for parameter, key in _KEYS.items():
        if parameter in mean:
            section, _, field = key.partition(".")
            content[section][field] = mean[parameter]
    if model.distances is not None:
        content["movement"]["distances"] = model.distances.tolist()
    content["colonies"] = [
        {"name": colony, "pups": seals[0], "females": seals[1:]}
        | {key: float(f"{draws.mean():.6g}") for key, draws in _density(posterior, c).items()}
        for c, (colony, seals) in enumerate(zip(model.colonies, state, strict=True))
    ]
    now = len(model.years) - 1
    for parameter, colonies in _deltas(posterior):
        rows = []
        for colony in colonies:
            levels = setting.activity[now:, model.colonies.index(colony)]
            changes = np.flatnonzero(np.diff(levels, prepend=np.nan))
            rows += [{"colony": colony, "year": f"{last + t}+", "value": float(levels[t])} for t in changes]
        content.setdefault("covariate_mortality", []).append({"delta": mean[parameter], "activity": rows})
    for killed, seals in (
        (setting.pups_killed, {"age": 0}),
        (setting.females_killed, {"age": f"{model.maturity}+", "sex": "female"}),
    ):
        for t, c in np.argwhere(killed[now:]).tolist():
            removal = {"colony": model.colonies[c], "year": last + t, "count": int(killed[now + t, c])}
            content.setdefault("removals", []).append(removal | seals | {"timing": "after-census"})
    return content
