"""A biologist's name for each setting: `survival.female` is "adult female survival"."""

import re
from typing import Any

# In a key, * is an entry of a list. In a name, {} is that entry, and [ ] is dropped when it is every entry.
_NAMES = {
    "years": "years simulated",
    "start_year": "first year",
    "seed": "random seed",
    "max_seals": "most seals allowed",
    "survival.pup_max": "pup survival at low density",
    "survival.female": "adult female survival",
    "survival.male": "male survival",
    "survival.mature_male": "mature male survival",
    "survival.table": "survival by age, sex, colony or year",
    "survival.table.*.value": "survival[ in row {} of its table]",
    "survival.senescence": "rising mortality in old age",
    "survival.senescence.onset": "age at which survival starts to fall",
    "survival.senescence.rate": "rise in mortality with age",
    "breeding.fecundity": "fecundity",
    "breeding.female_maturity": "age of females at first pup",
    "breeding.male_maturity": "age of males at first siring",
    "breeding.recruitment": "share of young females breeding",
    "breeding.recruitment.*": "share of young females breeding[ in their year {}]",
    "breeding.table": "fecundity by age, colony or year",
    "breeding.table.*.value": "fecundity[ in row {} of its table]",
    "breeding.senescence": "falling fecundity in old age",
    "breeding.senescence.onset": "age at which fecundity starts to fall",
    "breeding.senescence.rate": "fall in fecundity with age",
    "density": "density dependence",
    "density.shape": "shape of density dependence",
    "density.form": "form of density dependence",
    "density.acts_on": "rate that density lowers",
    "density.pooled": "scale of density dependence",
    "environment": "good and bad years",
    "environment.pup_survival_sd": "yearly variation in pup survival",
    "environment.adult_survival_sd": "yearly variation in adult survival",
    "environment.fecundity_sd": "yearly variation in fecundity",
    "environment.colony_correlation": "correlation between colonies",
    "environment.rate_correlation": "correlation between rates",
    "environment.autocorrelation": "correlation between years",
    "quality": "differences between females",
    "quality.fecundity_sd": "variation among females in fecundity",
    "quality.survival_sd": "variation among females in survival",
    "colonies.*.pups": "starting pups[ at {}]",
    "colonies.*.pup_capacity": "pup carrying capacity[ at {}]",
    "colonies.*.seals": "starting seals aged 1 and over[ at {}]",
    "colonies.*.capacity": "carrying capacity in seals aged 1 and over[ at {}]",
    "colonies.*.beta": "strength of density dependence[ at {}]",
    "colonies.*.females": "starting females by age[ at {}]",
    "colonies.*.females.*": "starting females[ at {}][ aged {}]",
    "colonies.*.founders": "starting seals by age and sex[ at {}]",
    "colonies.*.opens": "opening year[ of {}]",
    "colonies.*.closes": "closing year[ of {}]",
    "effects.*.factor": "factor[ of {}]",
    "effects.*.logit": "change in the logit[ by {}]",
    "removals": "bycatch and culls",
    "removals.*.count": "yearly kill[ by {}]",
    "removals.*.rate": "share taken a year[ by {}]",
    "removals.*.multiplier": "true kill as a multiple of that stated[ for {}]",
    "removals.*.shares": "shares by age, sex and colony[ of {}]",
    "removals.*.shares.*.*": "share[ of {}][ by {}][ {}]",
    "catastrophes.*.probability": "yearly chance[ of {}]",
    "catastrophes.*.mortality": "share killed[ by {}]",
    "catastrophes.*.birth_failure": "share of births lost[ to {}]",
    "covariate_mortality": "deaths that follow a human activity",
    "covariate_mortality.*.delta": "survival lost for each unit[ of {}]",
    "disturbances.*.probability": "chance of leaving[ at {}]",
    "quota": "quota (potential biological removal)",
    "quota.recovery_factor": "recovery factor",
    "quota.max_growth": "greatest growth that managers assume",
    "quota.survey_cv": "CV of the quota's survey",
    "quota.survey_bias": "bias of the quota's survey",
    "quota.survey_interval": "years between the quota's surveys",
    "quota.uptake": "share of the quota taken",
    "quota.stated_cv": "CV that managers assume for the survey",
    "quota.percentile": "percentile of the survey that sets the quota",
    "quota.kill_cv": "CV of the kill under the quota",
    "movement": "movement between colonies",
    "movement.probability": "chance of moving to each other colony",
    "movement.matrix": "chances of moving between colonies",
    "movement.matrix.*.*": "chance of moving[ from colony {}][ to colony {}]",
    "movement.intercept": "baseline log odds of moving",
    "movement.distance_effect": "effect of distance on movement",
    "movement.abundance_effect": "effect of colony size on movement",
    "movement.mature_males": "movement of mature males, relative to females",
    "movement.juveniles": "movement of juveniles, relative to females",
    "movement.table": "movement by age, sex, colony or year",
    "movement.table.*.value": "multiple of movement[ in row {} of its table]",
    "movement.fidelity_sd": "variation among seals in site fidelity",
    "dispersal": "natal dispersal",
    "dispersal.philopatry": "pull of the natal colony",
    "dispersal.attraction": "pull of better pup survival",
    "dispersal.distance_scale": "dispersal distance (km)",
    "mating.offset": "weakness of mate choice",
    "mating.candidates": "males that a female compares",
    "mating.dominant_males": "dominant males at a colony",
    "mating.dominant_share": "share of pups sired by dominant males",
    "mating.mate_fidelity": "mate fidelity",
    "mating.outside_sires": "share of sires from other colonies",
    "genetics.founder_fst": "starting FST between colonies",
    "genetics.mutation_rate": "mutation rate",
    "genetics.lethal_equivalents": "lethal equivalents",
    "genetics.mtdna": "mitochondrial DNA",
    "tissue": "tissue samples",
    "tissue.*.count": "tissue samples at each colony",
    "genotyping.error": "genotyping error rate",
    "genotyping.dropout": "allelic dropout rate",
    "genotyping.missing": "share of genotypes missing",
    "surveys.pup_production.cv": "CV of pup production estimates",
    "surveys.aerial": "aerial counts of pups",
    "surveys.haul_out": "haul-out counts",
    "surveys.haul_out.hauled_out": "share of seals hauled out",
    "photo_id": "photo-ID at the colonies",
    "photo_id.miss_rate": "chance of missing a photo-ID match",
    "photo_id.false_match_rate": "chance of a false photo-ID match",
    "photo_id.field_links": "chance of photographing both sides",
    "photo_id.transients": "share of transient females",
    "photo_id.catchability_sd": "variation among seals in catchability",
    "photo_id.non_breeders": "chance that a non-breeder comes ashore",
    "photo_id.visitors": "chance of visiting another colony",
    "summer_photo_id": "photo-ID at summer haul-outs",
    "summer_photo_id.fidelity": "fidelity to summer haul-outs",
    "record": "what is recorded",
    "viability": "what counts as a risk",
    "viability.threshold": "quasi-extinction threshold",
    "viability.decline": "decline that counts as a risk",
    "viability.within": "years within which a decline counts",
    "viability.recovery": "share of capacity that counts as recovery",
    "uncertain": "uncertain values",
    "hold": "what is held fixed when rates are drawn",
    "baseline": "rates before the change",
    "mating.loci": "loci used in mate choice",
}
_WORDS = {"sd": "SD", "cv": "CV", "fst": "FST", "photo id": "photo-ID", "mtdna": "mtDNA", "max": "maximum"}


def key_name(key: str, scenario: Any = None) -> str:
    """The name of any dotted key, to stand within a sentence.

    Given the scenario, or its content, an entry that the key numbers goes by its name or cause.
    """
    if key.startswith("baseline."):
        return f"{key_name(key.removeprefix('baseline.'), scenario)} before the change"
    if key.startswith("parameters."):
        return words(key.removeprefix("parameters."))
    parts = [quoted or plain.strip() for quoted, plain in re.findall(r'"([^"]+)"|([^.]+)', key)] or [key]
    for pattern, name in _NAMES.items():
        steps = pattern.split(".")
        if len(steps) == len(parts) and all(s in ("*", part) for s, part in zip(steps, parts, strict=True)):
            entries = iter([_entry(parts, at, scenario) for at, step in enumerate(steps) if step == "*"])
            return re.sub(r"kill by (?=(bycatch|cull|hunt|harvest)\b)", "", _filled(name, entries))
    if len(parts) == 1:
        return words(key)
    within = [
        _entry(parts, at, scenario) if at == 1 and _is_entry(parts, scenario) else words(part)
        for at, part in enumerate(parts[:-1])
    ]
    return f"{words(parts[-1])} ({', '.join(filter(None, within))})"


def known_name(key: str) -> str | None:
    """The name of a key that has one of its own. Write * for an entry of a list."""
    return key_name(key) if key in _NAMES else None


def words(key: str) -> str:
    """One key as words: `birth_sd` is "birth SD"."""
    return re.sub(rf"\b({'|'.join(_WORDS)})\b", lambda found: _WORDS[found[0]], key.replace("_", " "))


def capital(text: str) -> str:
    """To start a sentence or a heading. Unlike str.capitalize, it leaves the names within alone."""
    return text[:1].upper() + text[1:]


def _filled(name: str, entries: Any) -> str:
    return re.sub(r"\[(.*?)\]", lambda clause: (e := next(entries)) and clause[1].replace("{}", e), name)


def _member(holder: Any, key: str) -> Any:
    return holder.get(key) if isinstance(holder, dict) else getattr(holder, key, None)


def _is_entry(parts: list[str], scenario: Any) -> bool:
    return parts[1] == "*" or parts[1].isdecimal() or isinstance(_member(scenario, parts[0]), list)


def _entry(parts: list[str], at: int, scenario: Any) -> str:
    part = parts[at]
    if part == "*":
        return ""
    if at != 1 or not part.isdecimal():
        return part
    entries = _member(scenario, parts[0])
    entries = entries if isinstance(entries, list) else []
    labels = [_member(entry, "name") or _member(entry, "cause") for entry in entries]
    if part in labels:
        return part
    if 0 < int(part) <= len(labels) and (label := labels[int(part) - 1]):
        age = _member(entries[int(part) - 1], "age")
        ages = [_member(entry, "age") for entry, other in zip(entries, labels, strict=True) if other == label]
        if len(ages) == 1:
            return str(label)
        return f"{label} at age {age}" if age is not None and ages.count(age) == 1 else f"{label} {part}"
    singular = re.sub("ies$", "y", words(parts[0])).removesuffix("s")
    return f"{'locus' if singular == 'loci' else singular} {part}"
