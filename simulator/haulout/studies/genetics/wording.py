"""A genetic analysis in words and short tables, for the terminal and the report alike."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd

from haulout.pages.numbers import percent, rounded
from haulout.studies.genetics.analysis import Analysis
from haulout.studies.genetics.verdict import LEVEL, counted, estimate

MOST_LOCI = 40
_HEADINGS = {
    "ho": "observed heterozygosity",
    "he": "expected heterozygosity",
    "fis": "FIS",
    "fst": "FST",
    "fit": "FIT",
    "rst": "RST",
    "haploid_fst": "haploid FST",
    "g": "G",
    "low": "95% from",
    "high": "to",
    "k": "K",
    "log_probability": "log P(X|K)",
    "sd": "SD",
    "posterior": "P(K|X)",
    "delta_k": "delta K",
    "p_adjusted": "Bonferroni p",
    "p_deficit_adjusted": "for deficit",
    "p_excess_adjusted": "for excess",
}
_DECIMALS = {"alleles": 2, "richness": 2, "g": 1, "log_probability": 1, "delta_k": 1, "ho": 3, "he": 3}


class Rounded(NamedTuple):
    shown: pd.DataFrame
    data: pd.DataFrame


@dataclass
class Part:
    """`name` tells the report which figures belong here."""

    name: str
    heading: str
    text: str
    tables: list[tuple[str, Rounded]] = field(default_factory=list)


def _readable(frame: pd.DataFrame, decimals: int = 3) -> Rounded:
    frame = frame.dropna(axis=1, how="all")
    shown = frame.round({name: _DECIMALS.get(name, decimals) for name in frame.columns})
    for name in shown.select_dtypes(float):
        is_p = name == "p" or name.startswith("p_")
        shown[name] = frame[name].map(lambda p: float(f"{p:.2g}")) if is_p else shown[name] + 0.0  # no -0
    return Rounded(shown.rename(columns=lambda name: _HEADINGS.get(name, name.replace("_", " "))), frame)


def parts(result: Analysis) -> list[Part]:
    makers = (
        _differentiation,
        _diversity,
        _equilibrium,
        _distance,
        _assignment,
        _relatedness,
        _duplicates,
        _clusters,
    )
    return [part for make in makers if (part := make(result))]


def _diversity(result: Analysis) -> Part:
    by_locus, sizes = result.tables["by_locus"], result.rarefied["rarefied_to"]
    size = f"{sizes.min()} to " * int(sizes.min() < sizes.max()) + counted(sizes.max(), "animal")
    why = "as asked" if "rarefy" in result.settings else "the smallest sample"
    text = (
        f"Richness is the number of alleles expected when each population is rarefied to {size} ({why}). "
        + "A locus with gaps is rarefied to the fewest animals typed at it. " * int(sizes.min() < sizes.max())
        + "Expected heterozygosity is unbiased. FIS above 0 means too few heterozygotes."
    )
    if not (means := by_locus[["mean_ho", "hs", "ht"]].mean()).isna().any():
        text += " With populations weighted equally, Ho is {:.3f}, Hs {:.3f} and Ht {:.3f}.".format(*means)
    caption, by_locus = "Each locus, over all populations", by_locus.drop(columns=["mean_ho", "hs", "ht"])
    if len(by_locus) > MOST_LOCI:
        caption = f"Ten of the {len(by_locus):,} loci, by highest FST; genetics-by-locus.csv has all"
        by_locus = by_locus.sort_values("fst", ascending=False, kind="stable").head(10)
    tables = [
        (
            f"Each population: means over the diploid loci, with richness in {size}",
            result.tables["by_population"],
        ),
        (caption, by_locus),
    ]
    return Part("diversity", "Diversity", text, [(caption, _readable(table)) for caption, table in tables])


def _tally(result: Analysis, tests: pd.DataFrame, what: str, outcome: str, shuffled: bool = True) -> str:
    """A count of none is not given where no test could have passed."""
    passed = (tests["p_adjusted"] <= LEVEL).sum()
    if shuffled and not passed and len(tests) > LEVEL * (result.settings["permutations"] + 1):
        return f"The permutations were too few to judge {len(tests):,} tests of {what}."
    return f"{passed:,} of {len(tests):,} tests of {what} {outcome} (5% level, Bonferroni's correction)."


def _equilibrium(result: Analysis) -> Part | None:
    tests = result.tables.get("hardy_weinberg")
    if tests is None or not tests["p"].notna().any():
        return None
    single, shuffled = tests.dropna(), max(map(len, result.genotypes.labels)) > 2
    part = Part(
        "equilibrium",
        "Hardy-Weinberg and linkage equilibrium",
        _tally(result, single, "a locus in a population", "depart from Hardy-Weinberg proportions", shuffled),
    )
    adjusted = ["p_adjusted", "p_deficit_adjusted", "p_excess_adjusted"]
    failed = tests[(tests[adjusted] <= LEVEL).any(axis=1)][["population", "locus", *adjusted]]
    if len(failed):
        part.text += (
            " A deficit of heterozygotes at one locus suggests null alleles; at all loci, inbreeding or a "
            "mixed sample."
        )
        caption = "Departures from Hardy-Weinberg proportions, with the one-sided tests of heterozygotes"
        part.tables.append((caption, _readable(failed.fillna("(all)"))))
    if (links := result.tables.get("disequilibrium")) is not None:
        part.text += " " + _tally(result, links.dropna(), "two loci in a population", "show disequilibrium")
        if len(failed := links[links["p_adjusted"] <= LEVEL]):
            part.tables.append(("Loci in disequilibrium", _readable(failed.fillna("(all)"))))
    return part


def _differentiation(result: Analysis) -> Part | None:
    pairs, overall, sample = result.tables.get("pairwise"), result.f_statistics, result.genotypes
    if pairs is None:
        return None
    text = "Weir and Cockerham's theta estimates FST; a small negative value is sampling error about 0."
    if not math.isnan(overall.fst):
        text += f" Over all populations it is {estimate(result, 'fst')}."
        if not math.isnan(overall.rst) and max(map(len, sample.labels)) > 2:
            text += f" RST is {overall.rst:.4f}."
            diploid = (labels for labels, one in zip(sample.labels, sample.haploid, strict=True) if not one)
            if any(labels[0] < 5 for labels in diploid if len(labels)):
                text += " RST needs alleles' sizes, and these look numbered: if so, ignore it."
        if top := result.without_top_locus:
            text += f" Without {top[0]}, the locus that differs most, theta is {top[1]:.4f}."
        if math.isnan(overall.intervals["fst"][0]):
            text += " Intervals come from the bootstrap over loci, which needs five loci that vary."
    if not math.isnan(overall.haploid_fst):
        text += f" FST at the haploid loci is {overall.haploid_fst:.4f}."
        if not math.isnan(overall.fst):
            text += (
                " Even if both sexes disperse alike, mtDNA's FST can be up to four times the nuclear, since "
                "it has a quarter of the copies; a greater contrast suggests that males move more."
            )
    caption = "Each pair of populations" + (", with the multilocus G-test" if "p" in pairs else "")
    if max(map(len, sample.labels)) <= 2:  # with two alleles it is FST again
        pairs = pairs.drop(columns="rst", errors="ignore")
    if len(pairs) > 10:
        caption, pairs = f"{caption}; the most different first", pairs.sort_values("fst", ascending=False)
    return Part("differentiation", "Differentiation", text, [(caption, _readable(pairs, 4))])


def _distance(result: Analysis) -> Part | None:
    if (line := result.distance) is None:
        return None
    text = "The distances, or the values of FST, are all the same, so there is no slope."
    if not math.isnan(line.slope):
        km = 1 if line.logarithmic else 100
        text = (
            f"FST / (1 - FST) changes by {rounded(line.slope * km)} per "
            f"{'unit of log km' if line.logarithmic else '100 km'}"
            f" (correlation {line.correlation:.2f}; one-sided Mantel test, p = {line.p:.2g})."
        )
    if (count := len(result.genotypes.populations)) < 5:
        text += f" With {count} populations, p cannot be below {1 / math.factorial(count):.2g}."
    return Part("distance", "Differentiation against distance", text)


def _assignment(result: Analysis) -> Part | None:
    if (found := result.assignment) is None:
        return None
    text = (
        f"{percent(found.self_assignment)} of animals are assigned to where they were sampled, against "
        f"{percent(found.chance)} by chance. Each is left out of its own population's frequencies."
    )
    table = result.tables["assignment"]
    names = result.genotypes.populations
    if len(names) > 7:
        own = table[table["population"] == table["assigned"]].drop(columns="assigned")
        return Part(
            "assignment",
            "Assignment",
            text,
            [("Animals assigned to their own population", _readable(own, 2))],
        )
    shares = table["proportion"].to_numpy().reshape(len(names), -1)
    square = pd.DataFrame(shares, columns=[f"to {name}" for name in names])
    square.insert(0, "sampled at", names)
    return Part(
        "assignment", "Assignment", text, [("Proportion assigned to each population", _readable(square, 2))]
    )


def _relatedness(result: Analysis) -> Part | None:
    if (within := result.tables.get("relatedness")) is None:
        return None
    text = "Queller and Goodnight's R is about 0 for strangers, 0.25 for half-sibs and 0.5 for full sibs."
    if fathers := result.paternal:
        verdict = "no more or less alike than chance allows"
        if 2 * fathers.p_lower <= LEVEL:
            verdict = "less alike than by chance, as when females choose mates unlike their earlier ones"
        elif 2 * fathers.p_higher <= LEVEL:
            verdict = "more alike than by chance, as with mate fidelity or long-lived dominant males"
        text += (
            f" The fathers of maternal half-sibs are {verdict}: paternal relatedness is "
            f"{fathers.relatedness:.4f} in {counted(fathers.pairs, 'pair')} from "
            f"{counted(fathers.mothers, 'mother')}, "
            f"and shuffling pups among mothers gives {fathers.low:.4f} to "
            f"{fathers.high:.4f} (95%; two-sided p = "
            f"{min(1, 2 * fathers.p_lower, 2 * fathers.p_higher):.3g})."
        )
        if fathers.mismatches:
            text += f" Genotypes left out for having no allele of the mother: {fathers.mismatches}."
    return Part("relatedness", "Relatedness", text, [("R within each population", _readable(within, 3))])


def _duplicates(result: Analysis) -> Part | None:
    if (found := result.duplicates) is None:
        return None
    part = Part("duplicates", "Duplicate samples", "No two samples match closely enough to be one animal.")
    if len(found.pairs):
        part.text = (
            "These samples match at so many loci that one animal is likelier than two, even full sibs."
        )
        part.tables.append(("Likely duplicates", _readable(found.pairs)))
    elif not found.detectable:
        part.text = "These loci are too few, or vary too little, to tell a duplicate from a chance match."
        if found.identical:
            part.text += f" Samples that repeat another's genotypes exactly: {found.identical:,}."
    return part


def _clusters(result: Analysis) -> Part | None:
    if (found := result.clustering) is None:
        return None
    settings = result.settings
    text = (
        f"The model has {'' if settings['admixture'] else 'no '}admixture and "
        f"{'correlated' if settings['correlated'] else 'independent'} frequencies."
    )
    if len(found.evidence) > 1:
        text += (
            f" It supports K = {found.best_k}. log P(X|K) is a rough guide, "
            "so a larger K is preferred only if "
            "it is clearly higher and each cluster is distinct, with an animal that belongs to it by 0.8."
        )
    tables = [("The evidence for each number of clusters", _readable(found.evidence, 3))]
    if found.best_k > 1:
        tables.append((f"Mean membership at K = {found.best_k}", _readable(found.populations(), 3)))
    return Part("clusters", "Clustering", text, tables)
