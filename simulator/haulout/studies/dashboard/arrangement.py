"""How forms are arranged and what they start with. A key that is not named here appears under "More"."""

import datetime
from typing import Any

HIDDEN = {"kind", "scenario", "processes"}  # the workbench or the command fills these in

# The keys to show at once, in order, by the kind of file and the table that holds them.
COMMON = {
    "run": "name description start_year years replicates colonies survival breeding removals density "
    "environment movement catastrophes viability",
    "run.colonies": "name pups pup_capacity latitude longitude",
    "run.survival": "pup_max female male",
    "run.breeding": "fecundity female_maturity male_maturity",
    "run.removals": "cause count rate age sex colony year",
    "run.density": "shape",
    "run.environment": "pup_survival_sd adult_survival_sd fecundity_sd",
    "run.movement": "probability",
    "run.catastrophes": "cause year probability mortality age colony",
    "run.effects": "on factor logit age",
    "run.viability": "decline threshold",
    "run.photo_id": "effort sides miss_rate",
    "run.photo_id.effort": "colony years photographs days",
    "run.summer_photo_id": "areas effort sides miss_rate",
    "run.loci": "name alleles frequencies",
    "run.tissue": "count year colony age",
    "sensitivity": "parameters outputs method samples",
    "sensitivity.parameters": "key range",
    "sensitivity.outputs": "summary year colony",
    "sweep": "parameters outputs replicates",
    "sweep.parameters": "key values",
    "sweep.outputs": "summary year colony",
    "limit": "solve goal trials replicates",
    "limit.solve": "key range",
    "limit.goal": "output at_most at_least probability",
    "limit.goal.output": "summary decline",
    "limit.trials": "standard name",
    "design": "target choices budget currency costs replicates",
    "design.target": "quantity precision",
    "design.costs": "visit photograph season",
    "design.choices": "first_year years photographs visits most_a_visit sides",
    "design.stresses": "name",
    "fit": "name description counts",
    "recapture": "data survival recapture movement choose abundance side c_hat",
}

SELDOM = {"column", "ignore", "sheet", "encoding", "seed"}  # folded away even where the rest are shown

# Keys that the form asks for, though a file could say the same thing in another way.
ASKED = {"sensitivity.parameters.range", "sweep.parameters.values", "design.target"}

# Keys that can be typed as a percentage, though their schema allows more than 1.
SHARES = (
    r"(cv|\.precision|\.null|\.share|\.uptake|\.survey_bias|\.multiplier|\.factor|\.recovery|\.\*)$"
    r"|^recapture\.(models\.)?(survival|recapture|movement|absence|returning|certainty|mixture_share)$"
)


def blank(kind: str) -> dict[str, Any]:
    """A new file. Rates, ranges and costs are left for the user, since the answer rests on them."""
    rates = ("survival.female", "survival.pup_max", "breeding.fecundity")
    year = datetime.date.today().year
    blanks: dict[str, dict[str, Any]] = {
        "run": {"start_year": year, "years": 25, "replicates": 100, "colonies": [{}]}
        | {"survival": {}, "breeding": {}},
        "sweep": {"kind": kind, "parameters": [{}], "outputs": [{"summary": "population"}]},
        "sensitivity": {
            "kind": kind,
            "parameters": [{"key": key} for key in rates],
            "outputs": [{"summary": "population"}],
        },
        "limit": {
            "kind": kind,
            "solve": {},
            "goal": {"output": {"summary": "risk", "decline": 0.3}, "at_most": 0.05},
            "trials": "standard",
        },
        "design": {"kind": kind, "target": {"quantity": "survival"}, "costs": {}, "choices": {}},
        "recapture": {"kind": kind},
    }
    return blanks[kind]
