"""A biologist's names for the parameters of a fit."""

import re

_LABELS = {
    "adult_survival": "Adult female survival",
    "pup_max": "Pup survival at low density",
    "fecundity": "Fecundity",
    "density_shape": "Shape of density dependence",
    "count_precision": "Precision of pup counts (1/CV²)",
    "count_cv": "CV of pup counts",
    "extra_cv": "CV beyond the counts' own errors",
    "haul_out_share": "Share of seals ashore",
    "haul_out_cv": "CV of haul-out counts",
    "monitored_share": "Share of the population monitored",
    "adults_per_female": "Seals aged 1+ per female",
    "pup_capacity": "Pup carrying capacity",
    "beta": "Strength of density dependence",
    "delta": "Survival lost per unit of activity",
    "movement_intercept": "Movement (logit)",
    "movement_distance": "Effect of nearness on movement",
    "movement_abundance": "Effect of colony size on movement",
    "photo_id_movement": "Movement in the photo-ID (logit)",
    "miss_rate": "Chance of a missed match",
    "recapture": "Resighting (logit)",
}


def label(parameter: str) -> str:
    stem, _, detail = parameter.partition("[")
    detail = detail.removesuffix("]")
    if stem == "recapture":
        detail = re.sub(r"\w+\[(?:T\.)?(.*?)\]", r"change at \1", detail).replace("Intercept", "")
    return ", ".join(filter(None, (_LABELS.get(stem, stem), detail)))
