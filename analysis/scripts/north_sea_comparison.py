"""What does each version of north-sea fail to match in the published field tables?

Usage: python analysis/scripts/north_sea_comparison.py [RESULTS] [--counts FILE]

Without a results file, it runs 200 replicates of each version. FILE has the pups of 1984-2001 by colony, and
tests the years that no version was tuned to.
"""

import argparse
import tempfile
from pathlib import Path

import haulout
from haulout.results.reading import Results, open_results
from sealstats.formats.counts import read_counts

VERSIONS = ("north-sea", "north-sea-transients", "north-sea-misses", "north-sea-crowding")
HELD_OUT = [*range(1992, 1999), 2001]


def describe(results: Results, counts: Path | None) -> None:
    name, comparison = results.scenario.name, haulout.compare(results)
    print(f"\n{name}", comparison.finding, *comparison.misfits, sep="\n")
    pups, table = results.census().pivot_table("pups", "year", "colony", observed=True), comparison.table
    print("Pups in 2000:", pups.loc[2000].round().to_dict())
    rates = table[table.summary == "recapture-rate"].set_index("name")
    print(rates[["observed", "median"]].filter(like="all colonies", axis=0).round(3).to_string())
    genetic = table[table.summary.isin(["theta", "locus-theta", "self-assignment"])]
    print("Held-out genetics:", genetic.verdict.value_counts().to_dict())
    if counts is None:
        return
    held = read_counts(counts).loc[HELD_OUT]
    with tempfile.TemporaryDirectory() as folder:
        held.to_csv(path := Path(folder) / "held-out.csv")
        tested = haulout.compare(results, pups=path)
    errors = (pups.loc[HELD_OUT] / held - 1).stack().dropna()
    print("Held-out pups:", tested.finding, *tested.misfits)
    print(f"Root mean square error of {len(errors)} counts: {(errors**2).mean() ** 0.5:.1%}. Mean errors:")
    print(errors.groupby(level=1).mean().round(3).to_dict(), flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results", nargs="?")
    parser.add_argument("--counts", type=Path)
    given = parser.parse_args()
    for name in [given.results] if given.results else VERSIONS:
        describe(open_results(name) if given.results else haulout.run(name, replicates=200), given.counts)
