"""How forms are arranged and what they start with. A key that is not named here appears under "More"."""

import datetime
from typing import Any

HIDDEN = {"kind", "scenario"}  # the workbench fills these in

# The keys to show at once, in order, by the kind of file and the table that holds them.
COMMON = {
    "run": "name description start_year years replicates colonies survival breeding removals density "
    "environment movement catastrophes",
    "run.colonies": "name pups pup_capacity latitude longitude",
    "run.survival": "pup_max female male",
    "run.breeding": "fecundity female_maturity male_maturity",
    "run.removals": "cause count rate age sex colony year",
    "run.density": "shape",
    "run.environment": "pup_survival_sd adult_survival_sd fecundity_sd",
    "run.movement": "probability",
    "run.catastrophes": "cause year probability mortality age colony",
    "run.photo_id": "effort sides miss_rate",
    "run.photo_id.effort": "colony years photographs days",
    "run.summer_photo_id": "areas effort sides miss_rate",
    "run.loci": "name alleles frequencies",
    "run.tissue": "count year colony age",
    "sensitivity": "parameters outputs method samples",
    "sensitivity.parameters": "key range",
    "sensitivity.outputs": "summary year colony",
    "sweep": "parameters outputs replicates",
    "sweep.parameters": "key values range",
    "sweep.outputs": "summary year colony",
    "limit": "solve goal replicates",
    "limit.solve": "key range",
    "limit.goal": "output at_most at_least probability",
    "limit.goal.output": "summary decline threshold",
    "design": "budget currency replicates target costs",
    "design.target": "quantity precision",
    "design.costs": "visit photograph season",
}

# Labels by full key, or by a key's last part, where the name used in reports does not suit a form.
LABELS = {
    "run.colonies.pups": "Pups born at the start",
    "run.colonies.pup_capacity": "Pups at carrying capacity",
    "run.removals.count": "Seals a year",
    "run.removals.rate": "Or share a year",
    "run.catastrophes.probability": "Or yearly chance",
    "run.catastrophes.mortality": "Share killed",
    "sensitivity.parameters": "Settings to vary",
    "sweep.parameters": "Settings to vary",
    "limit.solve": "What to find the limit of",
    "limit.goal": "The goal to meet",
    "design.target": "What to estimate",
    "design.choices": "Protocols to consider",
    "key": "Setting",
    "outputs": "What to measure",
    "output": "What to measure",
    "summary": "Measure",
    "seed": "Random seed",
    "set": "Changes to the scenario",
    "table": "Exceptions",
}


def blank(kind: str) -> dict[str, Any]:
    """A new file. Rates, ranges and costs are left for the user, since the answer rests on them."""
    rates = ("survival.female", "survival.pup_max", "breeding.fecundity")
    year = datetime.date.today().year
    return {
        "run": {"start_year": year, "years": 25, "replicates": 100, "colonies": [{}]}
        | {"survival": {}, "breeding": {}},
        "sensitivity": {
            "kind": kind,
            "samples": 64,
            "parameters": [{"key": key} for key in rates],
            "outputs": [{"summary": "population"}],
        },
        "limit": {
            "kind": kind,
            "solve": {},
            "goal": {"output": {"summary": "risk", "decline": 0.3}, "at_most": 0.05},
        },
        "design": {"kind": kind, "target": {"quantity": "survival"}, "costs": {}},
    }[kind]
