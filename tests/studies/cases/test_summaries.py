import numpy as np
import pytest

from haulout.scenario.loading import load_scenario
from haulout.studies.cases.outputs import Output
from haulout.studies.cases.summaries import summarise, theta
from haulout.studies.run.simulate import simulate


def measure(results, summary, **options):
    return summarise(Output(summary=summary, **options), results)[0]


def test_summaries_agree_with_the_tables():
    results = simulate(load_scenario("north-sea", {"years": 5, "replicates": 1}))
    census = results.census().eval("population = females + males")
    farnes = census[census.colony == "Farne Islands"].set_index("year")
    for summary in ("pups", "females", "males", "population"):
        assert measure(results, summary, colony="Farne Islands", year=1987) == farnes[summary][1987]
    seals = census.groupby("year").population.sum()
    assert measure(results, "growth", from_year=1986) == pytest.approx((seals[1989] / seals[1986]) ** (1 / 3))
    assert [measure(results, "risk", threshold=seals.min() + step) for step in (-1, 0)] == [0, 1]

    shares = results.allele_frequencies().query(
        "year == 1989 and colony == 'Farne Islands' and locus == 'Pv9'"
    )
    where = {"colony": "Farne Islands", "locus": "Pv9"}
    assert measure(results, "allele-frequency", allele=2, **where) == pytest.approx(shares.frequency.iloc[1])
    copies = 2 * farnes.pups[1989]
    unbiased = (1 - (shares.frequency**2).sum()) * copies / (copies - 1)
    assert measure(results, "heterozygosity", **where) == pytest.approx(unbiased)
    assert np.isnan(measure(results, "heterozygosity", colony="Fast Castle"))
    assert measure(results, "heterozygosity", colony="Fast Castle", if_undefined=0) == 0


@pytest.mark.parametrize("fst", [1e-9, 0.1])
def test_theta_recovers_the_drift_between_colonies_of_unequal_size(fst):
    random = np.random.default_rng(1)
    shares = random.dirichlet(np.array([0.5, 0.3, 0.2]) * (1 - fst) / fst, (50, 4, 40))
    counts = random.multinomial(np.array([10, 0, 40, 200])[:, None], shares)
    found = [theta(replicate.astype(float)) for replicate in counts]
    assert np.mean(found) == pytest.approx(fst, abs=3.5 * np.std(found) / np.sqrt(50))
