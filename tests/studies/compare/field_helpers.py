"""A small scenario, and its replicates written out as a field team's files."""

from dataclasses import replace

from haulout.scenario.loading import load_scenario
from haulout.studies.run.simulate import simulate

SMALL = """
name = "small"
seed = 11
replicates = 39
start_year = 2000
years = 3
survival = { pup_max = 0.7, female = 0.95, male = 0.9 }
breeding = { fecundity = 0.9, female_maturity = 6, male_maturity = 8 }
movement = { probability = 0.05, mature_males = 1 }
colonies = [{ name = "North Rock", pups = 300 }, { name = "South", pups = 200 }]
surveys.pup_production.cv = 0.05
photo_id = { miss_rate = 0.3, effort = [{ years = [2001, 2002, 2003], photographs = 300 }] }
tissue = [{ year = 2003, count = 40 }]
loci = [{ name = "A", alleles = 12 }, { name = "B", alleles = 20 }, { name = "C", alleles = 5 }]
"""
HEADINGS = "summary,value,colony,year,other colony,later year,locus,side\n"


def small(folder, **changes):
    (folder / "small.toml").write_text(SMALL)
    return load_scenario(folder / "small.toml", changes)


def field(scenario, **changes):
    """One replicate that shares no random numbers with the scenario's own."""
    return simulate(scenario.changed({"seed": 999} | changes), range(1, 2))


def write_raw(results, folder):
    from haulout.results.tissue import tissue_genotypes
    from sealstats.genetics import write_genotypes

    files = {name: folder / f"{name}.csv" for name in ("genotypes", "captures", "pups")}
    write_genotypes(tissue_genotypes(results), files["genotypes"], "csv")
    results.table("observed/sightings")[["animal", "year", "colony", "side"]].to_csv(
        files["captures"], index=False
    )
    results.table("observed/pup_production")[["year", "colony", "pups"]].to_csv(files["pups"], index=False)
    return files


def with_values(observations, values):
    return [replace(one, value=value) for one, value in zip(observations, values, strict=True)]
