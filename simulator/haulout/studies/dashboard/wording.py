"""The words on a form, where those of the schema were written for someone typing a file.

Each table is by full key, or by the key's ending. Whatever is not here takes the schema's own words.
"""

import re
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from haulout.scenario.names import capital, words

T = TypeVar("T")

LABELS = {
    "run.colonies.pups": "Pups born at the start",
    "run.colonies.pup_capacity": "Pups at carrying capacity",
    "run.removals.count": "Seals a year",
    "run.removals.rate": "Or share a year",
    "run.catastrophes.probability": "Or yearly chance",
    "run.catastrophes.mortality": "Share killed",
    "run.effects.on": "Acts on",
    "run.effects.factor": "Multiply it by",
    "run.effects.logit": "Or add to its logit",
    "run.traits.founder": "In a starting seal",
    "run.traits.birth": "At birth",
    "run.traits.yearly": "Each year",
    "run.genetics": "Inbreeding and genetics",
    "run.observed": "Field counts to compare with",
    "sensitivity.parameters": "Settings to vary",
    "sweep.parameters": "Settings to vary",
    "parameters.values": "Values to try",
    "limit.solve": "What to find the limit of",
    "limit.solve.range": "Range to search",
    "limit.goal": "The goal to meet",
    "limit.goal.at_least": "Or at least",
    "limit.goal.probability": "In this share of runs",
    "limit.trials": "If the assumptions are wrong",
    "limit.trials.standard": "Trial",
    "limit.pbr": "Potential biological removal",
    "design.target": "What to estimate",
    "design.targets": "More things to estimate",
    "design.choices": "Protocols to consider",
    "design.choices.first_year": "First year of new fieldwork",
    "design.choices.years": "Seasons",
    "design.choices.photographs": "Photographs a season",
    "design.choices.visits": "Visits a season",
    "design.choices.most_a_visit": "Most photographs at one visit",
    "design.costs.visit": "Cost of a visit",
    "design.costs.photograph": "Cost of a photograph",
    "design.costs.season": "Cost of a season",
    "design.costs.candidate": "Cost of checking a candidate match",
    "design.costs.pup_count": "Cost of a pup count",
    "design.stresses": "What the advice must survive",
    "recapture.data": "File",
    "recapture.survival": "Survival (\u03c6)",
    "recapture.recapture": "Recapture (p)",
    "recapture.movement": "Movement (\u03c8)",
    "recapture.choose": "Try the usual effects",
    "recapture.abundance": "Estimate numbers too",
    "recapture.c_hat": "Overdispersion (\u0109)",
    "hold": "What is held fixed",
    "key": "Setting",
    "outputs": "What to measure",
    "output": "What to measure",
    "summary": "Measure",
    "seed": "Random seed",
    "set": "Changes to the scenario",
    "table": "Exceptions",
}

_LOGIT = "An SD on the logit scale: 0.3 gives a rate of {} an SD of {}."
HELP = {
    "run.name": "What its reports call it. If empty: the file's name.",
    "run.start_year": "The year of the starting numbers.",
    "run.replicates": "How many possible futures to simulate (iterations). Risks need a few hundred.",
    "run.colonies": "Give each colony's yearly pup count, and the older seals are worked out from the rates. "
    "A colony with no capacity grows without limit.",
    "run.survival.pup_max": "Through the first year, before any crowding. About 0.48 in Britain.",
    "run.survival.female": "A year, from age 1, before the bycatch and culls below. About 0.95 in Britain.",
    "run.survival.male": "A year, from age 1. If empty: as for females.",
    "run.breeding.fecundity": "The chance that an adult female has a pup in a year. About 0.9 in Britain.",
    "run.removals": "Seals that people kill, on top of natural deaths. Pups are age 0.",
    "run.density.shape": "At 1, crowding bites steadily. Higher values put it off until near capacity.",
    "run.environment": "Rates that differ by chance from year to year (environmental variation).",
    "run.environment.pup_survival_sd": _LOGIT.format(0.5, 0.07),
    "run.environment.adult_survival_sd": _LOGIT.format(0.95, 0.015),
    "run.environment.fecundity_sd": _LOGIT.format(0.9, 0.03),
    "run.movement": "Adult females that change colony between seasons.",
    "run.movement.probability": "A year. If empty: none move, unless a rule is given under More.",
    "run.catastrophes": "A storm or epidemic. Give the year that it strikes, or its chance in any year.",
    "run.viability.decline": "0.3 is a fall of 30% from the start. With both empty, the risk is of halving.",
    "run.viability.threshold": "The number of seals aged 1 and over that would be too few.",
    "sensitivity.samples": "More give surer answers and take longer. If empty: 256 for Sobol, 20 for Morris.",
    "parameters.values": "Separated by commas.",
    "outputs": "If the year is empty it is the last, and if the colony is empty, all are added together.",
    "output": "",
    "summary": "",
    "key": "",
    "decline": "For a risk: the fall from the starting number. 0.3 is 30%.",
    "limit.solve": "",
    "limit.goal": "What must stay true of the population.",
    "limit.trials": "The search is repeated in worlds that are worse than the scenario, and the limit must "
    "hold in all. The standard ones: half of the kill is unreported; there are half as many seals; growth is "
    "halved; and, for a quota, surveys are rarer or noisier.",
    "design.target": "",
    "design.target.quantity": "",
    "design.target.precision": "The margin that you need in 95% of studies: 0.02 is \u00b10.02 on survival, "
    "or \u00b12% on a number. If empty: as precise as the budget allows.",
    "design.costs.visit": "To one colony, or for each, as in Ramsey: 200, Skomer: 350.",
    "design.choices": "List the alternatives, separated by commas. A protocol takes one from each line.",
    "design.choices.first_year": "If empty: the year after the last photographs, even if that has passed, "
    "or else the scenario's first.",
    "design.choices.years": "How many years of new field work, such as 3, 5.",
    "design.choices.photographs": "Over all the colonies, such as 200, 400, 800.",
    "design.choices.visits": "To each colony, around the peak of pupping, such as 1, 2, 3.",
    "design.choices.most_a_visit": "Protocols that need more are left out.",
    "design.choices.colonies": "Sets of colonies, with a semicolon between sets, as in all; Ramsey, Skomer.",
    "design.choices.sides": "Of the head. If none is ticked: as now.",
    "design.costs": "",
    "design.stresses": 'Things that go wrong in the field. "standard" is the usual set. With no rows, the '
    "advice trusts that nothing will.",
    "set": "They hold throughout, and leave the scenario itself as it is.",
    "run.viability": "",
    "run.traits": "A number that each seal carries, for formulas to use. For one that is inherited, try "
    "normal(0, 1) in a starting seal, and normal(mother.NAME / 2 + father.NAME / 2, 0.7) at birth.",
    "run.effects": "Your own formula for a rate, seal by seal, such as 1 - 0.1 * (age > 25). It can use age, "
    "sex, colony, year, and your traits, parameters and covariates.",
    "run.parameters": "Named numbers for your formulas, which a study can vary.",
    "run.covariates": "Named numbers for your formulas that change by year and colony.",
    "run.photo_id.effort.years": "Such as 2026-2030, or 2026, 2028.",
    "recapture.data": "Load a file, and check how it is read, on Your data.",
    "recapture.survival": "Tick the models to try, or type formulas with commas between. Every combination "
    "is fitted and ranked.",
    "recapture.recapture": "In a formula, join effects with + or *, as in ~site + time.",
    "recapture.movement": "Between sites, if there are several.",
}

# What an empty box means, where the schema has no default to show.
EMPTY = {
    "age": "all",
    "colony": "all",
    "removals.year": "every",
    "effects.year": "every",
    "outputs.year": "last",
}

# Values to suggest in a box that takes any text.
SUGGESTED = {
    "run.removals.cause": ["bycatch", "cull"],
    "recapture.c_hat": ["estimate"],
}

# Entries of a list that can be ticked instead of typed.
_MODELS = {"~1": "Constant (.)", "~time": "By year (t)", "~site": "By site", "~group": "By group (g)"}
USUAL: dict[str, Mapping[Any, str]] = {
    "recapture.survival": _MODELS | {"~transient": "Transients"},
    "recapture.recapture": _MODELS | {"~trap": "Trap dependence", "~mixture": "Two classes"},
    "recapture.movement": {
        "~1": "Constant (.)",
        "~origin": "By origin",
        "~origin:destination": "By route",
        0: "No movement",
    },
}

CHOICES = {
    "hold": {"environment": "Environment (the change is now)", "counts": "Counts (it has always been so)"},
    "limit.trials": {"standard": "The standard trials"},
    "quantity": {
        "breeding-females": "Number of breeding females",
        "trend": "Trend in numbers",
        "movement": "Movement between colonies",
        "effect": "An effect on movement",
        "abundance": "Numbers at summer haul-outs",
    },
}


def looked_up(table: Mapping[str, T], key: str, default: T) -> T:
    """The entry for the longest ending of a dotted key."""
    parts = key.split(".")
    endings = (".".join(parts[at:]) for at in range(len(parts)))
    return next((table[ending] for ending in endings if ending in table), default)


def help_from(description: str, label: str) -> str:
    """A schema's first paragraph, without what only repeats the label or is about typing a file."""
    text = " ".join(description.split("\n\n")[0].split())
    text = re.sub(r"(?i):? ?\brows, or the name of a CSV file", "", text).lstrip(". ")
    text = re.sub(
        rf"(?i)^(?:the )?{re.escape(label)}(?:\.$|[.:] (.))", lambda rest: (rest[1] or "").upper(), text
    )
    text = re.sub(r",? as in `?\{.*?\}`?", "", text.replace("Left out:", "If empty:"))
    return re.sub(r"`(\w+)`", lambda key: f"\u201c{words(key[1])}\u201d", text).replace("`", "")


def fault_from(
    cause: str, labels: Mapping[str, str], place: Callable[[str], str | None] = lambda _: None
) -> str:
    """A validator's words, with the `labels` of nearby boxes for their keys, and no brackets to type.

    `place` names any dotted key.
    """
    cause = re.sub(r"^is (needed, and has no default|missing)\. Add it\b", "is needed", cause)
    cause = cause.replace("must be [lowest, highest], with the lowest first", "must go from low to high")
    cause = re.sub(r"(\w+) = \[[^\]]*\]|\[\[?(\w+)\]\]?", lambda found: found[1] or found[2], cause)
    cause = re.sub(
        r'\b(?:set|give the scenario|give it) (\w+) = "([\w-]+)"',
        lambda found: (
            f'set "{labels.get(found[1], capital(words(found[1])))}" to '
            f'"{CHOICES.get(found[1], {}).get(found[2], found[2])}"'
        ),
        cause,
    )
    cause = re.sub(
        r"\bgive it (\w+) = ([\d.]+) in place of \w+",
        lambda found: f'type {found[2]} under "{labels.get(found[1], found[1])}" instead',
        cause,
    )

    def named(found: re.Match[str]) -> str:
        key, is_key = found[0], "_" in found[0] or re.search(r"(either|\bor) $", cause[: found.start()])
        if ("." in key or cause[: found.start()].endswith("See ")) and (name := place(key)):
            return name
        if not is_key or key not in labels:
            return key
        return f"\u201c{capital(labels[key].removeprefix('Or '))}\u201d"

    return re.sub(r"""'[^']*'|"[^"]*"|[\w.-]*\w""", named, cause)  # what is quoted is the user's own


def options_from(text: str, labels: Mapping[str, str]) -> str:
    """A reader's words, with each of its command's options as the box that does the same."""

    def boxed(found: re.Match[str]) -> str:
        key = found[2].replace("-", "_").replace("month_first", "day_first")
        if key not in labels:
            return found[0]
        verb = {"add ": "set ", "Add ": "Set "}.get(found[1], "")
        return f"{verb}\u201c{labels[key]}\u201d" + " to" * bool(verb and found[3]) + " " * bool(found[3])

    text = re.sub(r"\nGive such options to .*", "", text)
    text = re.sub(
        r"(?:([Aa])dd )?--column ([\w-]+)=HEADING",
        lambda found: (
            f"{'P' if found[1] == 'A' else 'p'}ick \u201c{capital(words(found[2]))}\u201d for its column"
        ),
        text,
    )
    text = re.sub(r'add --column ([\w-]+)=("[^"]*"|\w+)', r"choose \1 for the column \2", text)
    return re.sub(r"([Aa]dd )?(?<![\w-])--([a-z-]+)(=| (?!(?:or|and|to|if|with)\b)(?=\S))?", boxed, text)
