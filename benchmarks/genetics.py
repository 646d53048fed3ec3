"""Time all pairwise theta, with bootstrap intervals, and G-tests of 10,000 permutations, on one core.
Then measure the whole command's memory and growth on 1,200 and 12,000 SNPs in 144 animals.

Usage: python benchmarks/genetics.py [FILE]

FILE is by default the Orkney grey seals of Klimova et al. (2014), in ../shared/data. Without that, a
simulated sample of the same size stands in.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

from sealstats import genetics  # noqa: E402
from sealstats.genetics.island import island_sample  # noqa: E402

ORKNEY = Path(__file__).resolve().parents[2] / "shared/data/genotypes/grey_seal_orkneys.csv"


def statistics() -> None:
    genetics.g_tests(island_sample([5, 5], [4], 0.1, seed=1), permutations=20)  # compile
    wall, cpu = time.perf_counter(), time.process_time()
    if sys.argv[1:] or ORKNEY.exists():
        seals = genetics.read_genotypes(sys.argv[1] if sys.argv[1:] else ORKNEY)
    else:
        seals = island_sample([97] * 13, [9] * 9, 0.003, seed=1)
    table = genetics.pairwise_fst(seals).merge(genetics.g_tests(seals, permutations=10_000))
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    print(
        f"{Path(seals.source).name}: {len(table.dropna())} pairs, {len(seals)} animals: "
        f"{wall:.2f} s, {cpu:.2f} s of CPU (target: under 20 s)"
    )

    small = island_sample([50] * 4, [8] * 9, 0.01, seed=1)
    cpu = time.process_time()
    for _ in range(300):
        sample = genetics.Genotypes.from_arrays(small.alleles, small.population)
        for summary in (genetics.allele_counts, genetics.expected_heterozygosity, genetics.fst_matrix):
            summary(sample)
        assert genetics.assign(sample).self_assignment > 0
    print(
        f"Summaries for calibration, 200 animals at 9 loci: {(time.process_time() - cpu) / 0.3:.2f} ms of CPU"
    )


def whole_command(loci: int, folder: str) -> tuple[float, float]:
    """Seconds of CPU and peak megabytes of `haulout genetics` on a VCF, with its defaults and report."""
    sample = island_sample([36] * 4, [2] * loci, 0.02, seed=1)
    calls = (sample.alleles - 100) // 2
    with Path(folder, "snps.vcf").open("w") as file:
        print(
            "#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT".replace(" ", "\t"),
            *sample.ids,
            sep="\t",
            file=file,
        )
        for locus in range(loci):
            cells = (f"{a}/{b}" for a, b in calls[:, locus].tolist())
            print(1, locus + 1, ".", "A", "G", ".", "PASS", ".", "GT", *cells, sep="\t", file=file)
    rows = zip(sample.ids, sample.population, strict=True)
    Path(folder, "map.txt").write_text("".join(f"{name}\tcolony{group}\n" for name, group in rows))
    command = [sys.executable, "-m", "haulout", "genetics", "snps.vcf", "--population-map", "map.txt"]
    child = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    assert status == 0, "haulout genetics failed"
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e6 / 1024
    )


def growth() -> tuple[float, float]:
    """The CPU time for 12,000 SNPs over that for 1,200, and their megabytes."""
    with tempfile.TemporaryDirectory() as scratch:
        whole_command(60, scratch)  # compile
        (base, _), (few, _), (many, peak) = (whole_command(loci, scratch) for loci in (60, 1200, 12_000))
    print(f"genetics, CPU seconds: {base:.1f} for 60 SNPs, {few:.1f} for 1,200 and {many:.1f} for 12,000")
    return many / few, peak


if __name__ == "__main__":
    statistics()
    times, megabytes = growth()
    print(f"Ten times the SNPs: {times:.1f} times the CPU (target: about 10), {megabytes:.0f} MB (under 600)")
