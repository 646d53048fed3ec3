"""What a committee reads first: the finding of a genetic analysis, and the reasons for caution."""

import math

import numpy as np

from haulout.pages.wording import brief
from haulout.studies.genetics.analysis import Analysis
from sealstats.formats.account import listed

LEVEL = 0.05


def counted(number: int, one: str, many: str = "") -> str:
    return f"{number:,} {one if number == 1 else many or one + 's'}"


def estimate(result: Analysis, name: str) -> str:
    """To three decimals, or four where the interval is narrow."""
    low, high = result.f_statistics.intervals[name]
    value = getattr(result.f_statistics, name)
    digits = 3 if high - low > 0.02 else 4
    limits = "" if math.isnan(low) else f" (95% interval {low:.{digits}f} to {high:.{digits}f})"
    return f"{value:.{digits}f}{limits}"


def finding(result: Analysis) -> str:
    sample, overall, pairs = result.genotypes, result.f_statistics, result.tables.get("pairwise")
    said = [
        f"{counted(len(sample), 'animal')} from {counted(len(sample.populations), 'population')}, "
        f"typed at {counted(len(sample.loci), 'locus', 'loci')}."
    ]
    if pairs is not None and "p" in pairs and (tests := pairs["p"].count()):
        differ = (pairs["p_adjusted"] <= LEVEL).sum()
        if tests > LEVEL * (result.settings["permutations"] + 1):
            said.append("Too few permutations were made to test pairs.")
        elif len(pairs) == 1:
            said.append(
                "The two differ beyond chance." if differ else "No difference beyond chance was detected."
            )
        else:
            said.append(f"{differ or 'None'} of {tests} pairs of populations differ beyond chance.")
    if top := _deciding_locus(result):
        said.append(f"But one locus, {top[0]}, makes most of the difference: without it FST is {top[1]:.4f}.")
    if not math.isnan(overall.fst):
        said.append(f"The share of variation between populations (FST) is {estimate(result, 'fst')}.")
    elif not math.isnan(overall.haploid_fst):
        said.append(f"The share of haploid variation between populations (FST) is {overall.haploid_fst:.3f}.")
    if not math.isnan(overall.fis):
        said.append(f"The heterozygote deficit (FIS) is {estimate(result, 'fis')}.")
    if result.clustering and len(result.clustering.evidence) > 1:
        best = result.clustering.best_k
        said.append(
            f"Clustering supports {best} clusters." if best > 1 else "Clustering finds no clear division."
        )
    return brief(said)


def _deciding_locus(result: Analysis) -> tuple[str, float] | None:
    """Where a difference is found, the locus that makes over half of it, and FST without that locus."""
    overall, pairs = result.f_statistics, result.tables.get("pairwise")
    differ = pairs is not None and "p_adjusted" in pairs and (pairs["p_adjusted"] <= LEVEL).any()
    if overall.fst > 0 and (differ or overall.intervals["fst"][0] > 0):
        top = result.without_top_locus
        return top if top and top[1] < overall.fst / 2 else None
    return None


def cautions(result: Analysis) -> list[str]:
    sample, said = result.genotypes, _duplicates(result) + _rarefaction(result)
    if related := sum(map((set(sample.ids) - {""}).__contains__, sample.mothers)):
        said.append(
            f"The sample has {counted(related, 'pup')} together with the mother. Close relatives make "
            "populations look more distinct, and the tests within and between them reject too often."
        )
    if top := _deciding_locus(result):
        said.append(
            f"One locus, {top[0]}, makes over half of the difference: without it FST is {top[1]:.4f}. "
            "Check that it is a locus, and was scored alike in every population."
        )
    if len(years := result.settings.get("years", ())) > 1:
        said.append(f"Samples from {len(years)} years, {years[0]} to {years[-1]}, are pooled. See --year.")
    if result.clustering:
        evidence = result.clustering.evidence.set_index("k")
        best = result.clustering.best_k
        if evidence["agreement"][best] < 0.9:
            said.append(
                f"The chains disagree at K = {best}. Raise --burn-in and --sweeps before trusting it."
            )
        if best == 1 and (passed_over := [k for k in evidence.index[1:] if evidence["distinct"][k]]):
            remedy = "--no-admixture" if result.settings["admixture"] else "more --chains and --sweeps"
            said.append(
                f"The clusters at K = {passed_over[0]} are distinct, though log P(X|K) does not favour them. "
                f"It often misses weak structure: look at the bar plot, and try {remedy}."
            )
        if len(evidence) > 1 and best == evidence.index[-1]:
            said.append(f"K = {best} is the largest tried, so a larger one may be better. Widen --clusters.")
    return said


def _duplicates(result: Analysis) -> list[str]:
    if result.duplicates is None or not len(pairs := result.duplicates.pairs):
        return []
    named = listed((f"{one} = {two}" for one, two in zip(pairs["first"], pairs["second"], strict=True)), 5)
    ids = result.genotypes.ids
    shared = [name for name in (*pairs["second"], *pairs["first"]) if ids.count(name) > 1][:1]
    return [
        f"Likely duplicate samples, each of one animal: {counted(len(pairs), 'pair')} ({named}). They are "
        "counted twice in every statistic. Check them, and leave one of each out with --without-animal ID."
        + "".join(f' Where two rows share an id, the second is "{name}#2".' for name in shared)
    ]


def _rarefaction(result: Analysis) -> list[str]:
    """Whether a stray animal or two, or one population's gaps, set the size at which all are compared."""
    names, sizes = np.array(result.genotypes.populations), np.bincount(result.genotypes.population)
    rarefy, rows, said = result.settings.get("rarefy", 0), result.rarefied, []
    if (sizes < rarefy).any():
        said.append(
            f"No richness is given for populations of under {rarefy} animals: "
            f"{listed(names[sizes < rarefy])}."
        )
    # Half the size of the sample that the typical animal is in.
    enough = rarefy / 2 or min(np.median(np.repeat(sizes, sizes)) / 2, 10)
    if not rarefy and (stray := sizes < enough).any():
        said.append(
            f"Allelic richness is rarefied to only {counted(sizes.min(), 'animal')}, the sample from "
            f"{names[sizes.argmin()]}, which hides differences among the others. Add --rarefy "
            f"{sizes[~stray].min()} to compare the larger samples."
        )
    elif len(thin := rows[rows["typed"] < enough]):
        said.append(
            f"Allelic richness is rarefied to as few as {counted(thin['typed'].min(), 'animal')} at "
            f"{listed(thin['locus'].unique())}, where few from {listed(thin['population'].unique())} were "
            "typed. That lowers every population's mean. See --without-locus."
        )
    return said
