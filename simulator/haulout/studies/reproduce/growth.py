"""The eigenanalysis of Thomas et al. (2019), recomputed from the bundled `free-growth` scenario."""

from haulout.scenario.bundled import FOLDER
from haulout.scenario.leslie import leslie
from haulout.scenario.loading import load_scenario
from sealstats.published.check import Check

NOT_RECOMPUTED: dict[str, str] = {}

_PUBLISHED = {
    "growth at low density (% a year)": (7.1, 0.05),
    "pups in the stable structure (%)": (33, 0.5),
    "females aged 1-5 in the stable structure (%)": (30, 0.5),
    "females aged 6+ in the stable structure (%)": (37, 0.5),
    "pup survival at capacity": (0.14, 0.005),
}


def _figures(shift: float) -> list[float]:
    rates = {"survival.female": 0.95, "survival.pup_max": 0.48, "breeding.fecundity": 0.9}
    scenario = load_scenario(FOLDER / "free-growth.toml", {key: rate + shift for key, rate in rates.items()})
    (found,) = leslie(scenario)
    stages = 100 * found.stages(scenario.breeding.female_maturity)
    return [100 * (found.growth - 1), *stages, scenario.survival.pup_max / found.daughters]


def checks() -> list[Check]:
    """The paper prints its rates to two decimals, but worked from unrounded ones."""
    return [
        Check(
            f"Thomas et al. 2019, eigenanalysis: {name}",
            published,
            float(obtained),
            float(rounding + abs(high - low) / 2),
            "The rounding of this figure, and the effect of moving the printed rates by 0.005.",
        )
        for (name, (published, rounding)), low, obtained, high in zip(
            _PUBLISHED.items(), *map(_figures, (-0.005, 0, 0.005)), strict=True
        )
    ]
