"""Scenarios in which only what a test asks for happens, and comparisons within Monte Carlo error."""

import copy

import numpy as np

from haulout.results.writing import ResultsWriter
from haulout.scenario.document import Document
from haulout.scenario.schema import resolve
from haulout.studies.run.simulate import record_batch, simulate

Z = 4.5  # standard errors: a sound comparison fails once in 150,000 seeds
MANY = 20_000
FEMALE, MALE = 0, 1


def females(age, count=MANY):
    return {"sex": "female", "age": age, "count": count}


def males(age, count=MANY):
    return {"sex": "male", "age": age, "count": count}


def colony(name, *founders, **settings):
    return {"name": name, "founders": list(founders), **settings}


def scenario(*colonies, survival=None, breeding=None, **sections):
    """By default it runs for a year, in which nobody dies, moves or breeds."""
    content = {
        "name": "test",
        "years": 1,
        "colonies": list(colonies),
        "survival": {"pup_max": 1, "female": 1} | (survival or {}),
        "breeding": {"fecundity": 0} | (breeding or {}),
    }
    return resolve(Document(copy.deepcopy(content | sections), "test"))


def run(*colonies, **sections):
    return simulate(scenario(*colonies, **sections))


def census(results):
    """Of the first replicate, by year, colony, sex and age."""
    return results.array("truth/census")[0].astype(np.int64)


def pups(results):
    """Of the first replicate, by year and colony."""
    return census(results)[..., 0].sum(axis=-1)


def deaths(results, cause):
    """Of the first replicate, by year, colony, sex and age."""
    return results.array("truth/deaths")[0, :, results.scenario.causes.index(cause)]


def snapshot(results, year, replicate=1):
    seals = results.columns("truth/seals", replicate)
    return {name: column[seals["year"] == year] for name, column in seals.items()}


def write(given, path):
    with ResultsWriter(path, given) as writer:
        writer.append(record_batch(given, range(1, given.replicates + 1)))
    return str(path)


def assert_near(obtained, expected, se):
    missed = np.abs(np.asarray(obtained) - expected) > Z * np.asarray(se) + 1e-9
    assert np.size(obtained) and np.isfinite(obtained).all()
    assert not missed.any(), f"obtained {obtained}, expected {expected}, SE {se}"


def assert_binomial(count, trials, chance):
    """Exact where the chance is 0 or 1."""
    chance = np.asarray(chance, float)
    assert np.sum(trials) > 0
    assert_near(count, trials * chance, np.sqrt(trials * chance * (1 - chance)))


def assert_share(happened, chance):
    assert_binomial(np.sum(happened), np.size(happened), chance)


def assert_mean(values, expected):
    """Along the first axis, whose entries are independent."""
    values = np.asarray(values, float)
    assert_near(values.mean(axis=0), expected, values.std(axis=0, ddof=1) / np.sqrt(len(values)))


def assert_same(one, other):
    """Two dicts of arrays."""
    assert one.keys() == other.keys()
    for name in one:
        np.testing.assert_array_equal(one[name], other[name], err_msg=name)


def logistic(x):
    return 1 / (1 + np.exp(-x))


def logit(p):
    return np.log(p / (1 - p))


def normal_mean(function):
    """The mean of a function of a standard normal score, by quadrature."""
    scores, weights = np.polynomial.hermite_e.hermegauss(60)
    return function(scores) @ weights / weights.sum()
