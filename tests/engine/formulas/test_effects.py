"""Traits and effects against the built-in settings and against theory."""

import numpy as np
import pytest

from engine.everything import POPULATION, everything
from engine.helpers import (
    assert_binomial,
    assert_mean,
    assert_near,
    assert_same,
    assert_share,
    census,
    colony,
    females,
    logistic,
    logit,
    males,
    normal_mean,
    run,
    scenario,
    snapshot,
    write,
)
from haulout.engine import team
from haulout.engine.model import SealModel
from haulout.results.traits import pooled_traits
from haulout.studies.run.simulate import record_batch, simulate, simulate_cases
from sealstats.errors import InputError

RATES = {"survival": {"pup_max": 0.6, "female": 0.95}, "breeding": {"fecundity": 0.8}}
START = [females(8, 300), females(25, 300), males(10, 100), males(30, 50)]
BOLD = {
    "name": "bold",
    "founder": "normal(0, 1)",
    "birth": "(mother.bold + father.bold) / 2 + normal(0, 0.7)",
}
HYPOTHESIS = {
    "parameters": {"k": {"distribution": "uniform", "min": 0.1, "max": 0.5}},
    "traits": [BOLD, {"name": "fat", "founder": 1, "yearly": "0.7 * fat + uniform(0, k) - 0.1 * bred"}],
    "effects": [
        {"on": "survival", "logit": "k * bold - inbreeding - colony.seals / 2000"},
        {"on": "fecundity", "factor": "1 - k * bred_last_year * (marking == 'good')"},
        {"on": "siring", "factor": "max(bold + 1, 0)"},
        {"on": "leaving", "logit": "fat + by_year(normal(0, k))"},
        {"on": "catchability", "logit": "bold + bred_last_year", "year": "2003+"},
    ],
    "removals": [{"cause": "nets", "rate": "k / 10 * expit(bold) * (age < 3)", "timing": "after-census"}],
}


def test_senescence_as_formulas_is_the_built_in_seal_for_seal():
    def ended(**sections):
        return run(colony("A", *START, beta=0.001), years=60, record={"snapshots": 60}, **RATES | sections)

    built_in = ended(
        survival=RATES["survival"] | {"senescence": {"onset": 20, "rate": 0.1}},
        breeding=RATES["breeding"] | {"senescence": {"onset": 15, "rate": 0.05}},
    )
    written = ended(
        effects=[
            {"on": "survival", "age": "20+", "factor": "0.95 ^ (exp(0.1 * (age - 20)) - 1)"},
            {"on": "fecundity", "factor": "exp(-0.05 * max(age - 15, 0))"},
        ]
    )
    assert_same(snapshot(written, 60), snapshot(built_in, 60))
    assert census(written)[-1].sum() < 0.9 * census(ended())[-1].sum()


QUALITY = [
    {"on": "survival", "sex": "female", "age": "1+", "logit": "0.8 * score"},
    {"on": "fecundity", "logit": "1.2 * score"},
]


def test_quality_as_formulas_is_the_built_in():
    """Seal for seal when the trait copies her built-in score, and on average when it is drawn afresh."""
    given = scenario(colony("A", *START, beta=0.001), years=25, replicates=60, **RATES)
    built_in = given.changed({"quality": {"survival_sd": 0.8, "fecundity_sd": 1.2}})
    written = given.changed({"traits": [{"name": "score", "founder": "normal(0, 1)"}], "effects": QUALITY})

    def copy(model):
        model.seals["score"] = model.seals["quality"]

    model = SealModel(
        written.changed({"quality": {"survival_sd": 0, "fecundity_sd": 0}}), processes=[(copy, "births")]
    )
    copy(model)
    model.run_model()
    np.testing.assert_array_equal(census(model.results()), census(simulate(built_in, range(1, 2))))

    ends = [simulate(one).array("truth/census")[:, -1, 0, 0] for one in (built_in, written, given)]
    ends = [np.stack([end[:, 0], end[:, 1:].sum(axis=1)], axis=1) for end in ends]  # pups, and older females
    assert_mean(ends[0] - ends[1], 0)
    with pytest.raises(AssertionError):
        assert_mean(ends[0] - ends[2], 0)


@pytest.mark.parametrize("heritability", [0, 0.25, 0.6])
@pytest.mark.parametrize("on", ["survival", "siring"])
def test_the_response_to_selection_follows_the_breeders_equation(heritability, on):
    """The top 30% are kept, so S is 1.159 SDs; or only the sires are selected, which halves it."""
    traits = [
        {
            "name": "g",
            "founder": "normal(0, sqrt(h2))",
            "birth": "(mother.g + father.g) / 2 + normal(0, sqrt(h2 / 2))",
        },
        {"name": "z", "founder": "g + normal(0, sqrt(1 - h2))"},
    ]
    results = run(
        colony("A", females(8, 2000), males(10, 2000)),
        breeding={"fecundity": 1},
        replicates=30,
        parameters={"h2": heritability},
        traits=traits,
        record={"snapshots": 1},
        effects=[{"on": on, "factor": "z > 0.5244"}],
    )
    pups = results.table("seals").query("age == 0").groupby("replicate")["z"]
    assert_mean(pups.mean(), heritability * 1.159 / (1 if on == "survival" else 2))
    # Bulmer's effect: the selected parents' breeding values vary less, by h2 * i * (i - x).
    lost = heritability**2 * 1.159 * (1.159 - 0.5244) / (2 if on == "survival" else 4)
    assert_mean(pups.var(), 1 - lost)


def test_effects_that_change_nothing_leave_every_seal_as_she_was():
    neutral = [
        {"on": on, "factor": 1} for on in ("survival", "fecundity", "siring", "leaving", "catchability")
    ]
    neutral += [{"on": on, "logit": "0 * bold"} for on in ("survival", "fecundity", "leaving")]
    removals = [POPULATION["removals"][0], {"rate": "0.01 + 0 * bold", "cause": "bycatch"}]
    plain = record_batch(everything(), range(1, 3)).arrays
    changed = record_batch(everything(traits=[BOLD], effects=neutral, removals=removals), range(1, 3)).arrays
    assert_same(plain, {path: changed[path] for path in plain})


def test_a_replicate_is_the_same_alone_in_company_and_on_threads(monkeypatch):
    given = everything(**HYPOTHESIS)
    together, alone = simulate(given, range(1, 4)), simulate(given, range(2, 3))
    for path in ("truth/seals", "truth/traits", "observed/sightings", "observed/summer_sightings"):
        assert_same(together.columns(path, 2), alone.columns(path, 2))
    cases = [(given.changed({"parameters.k": k}), range(2, 3)) for k in (0.4, 0, 0.2)]
    for case, results in zip(cases, simulate_cases(cases), strict=True):
        assert_same(results.columns("truth/seals", 2), simulate(*case).columns("truth/seals", 2))
    monkeypatch.setattr(team, "SHARE", 20)
    assert_same(record_batch(given, range(2, 3), threads=3).arrays, record_batch(given, range(2, 3)).arrays)


def test_a_run_continued_from_a_checkpoint_is_the_unbroken_one(tmp_path):
    given = everything(**HYPOTHESIS)
    first = write(given.changed({"years": 4, "record.checkpoint": True}), tmp_path / "first.h5")
    whole, rest = simulate(given), simulate(given.changed({"years": 6, "continue_from": first}))
    assert_same(snapshot(rest, 2010), snapshot(whole, 2010))
    for name in ("traits", "truth/sightings"):
        later = [results.table(name).query("year > 2004").reset_index(drop=True) for results in (whole, rest)]
        assert len(later[0]) and later[0].equals(later[1])


def test_seals_from_a_checkpoint_without_a_trait_get_it_as_founders(tmp_path):
    given = scenario(
        colony("A", females(3)), traits=[{"name": "old", "founder": 5}], record={"checkpoint": True}
    )
    traits = [{"name": "old", "founder": 0}, {"name": "new", "founder": "old + age"}]
    model = SealModel(given.changed({"continue_from": write(given, tmp_path / "first.h5"), "traits": traits}))
    assert set(model.seals["new"]) == {9}


@pytest.mark.parametrize("mating", [{}, {"dominant_males": 3, "dominant_share": 0.4}, {"outside_sires": 0.3}])
def test_males_sire_in_proportion_to_their_weights(mating):
    results = run(
        *(colony(name, females(8), males(9, 4), males(10, 4), males(13, 4)) for name in "AB"),
        breeding={"fecundity": 1},
        mating=mating,
        record={"snapshots": 1},
        traits=[{"name": "size", "founder": "uniform(0.5, 1.5)"}],
        effects=[{"on": "siring", "factor": "size * (age - 9)"}, {"on": "siring", "logit": "log(size)"}],
    )
    seals = results.table("seals")
    sires = seals.query("sex == 'male' and age > 0").set_index("id")
    sires["pups"] = seals["father"].value_counts()
    sires["weight"] = sires["size"] ** 2 * (sires["age"] - 9)
    if mating.get("dominant_males"):
        ranked = run(
            *(colony(name, females(8), males(9, 4), males(10, 4), males(13, 4)) for name in "AB"),
            breeding={"fecundity": 1},
            mating=mating,
            record={"snapshots": 1},
        )
        sires["dominant"] = ranked.table("seals")["father"].value_counts() > 2000
    for key, group in sires.groupby([name for name in ("colony", "dominant") if name in sires]):
        assert_binomial(group["pups"], group["pups"].sum(), group["weight"] / group["weight"].sum())
        if key[1:] == (True,):
            assert_binomial(group["pups"].sum(), 20_000, 0.4)


def test_a_colony_whose_males_all_have_no_weight_has_no_pups():
    places = (colony(name, females(8, 50), males(9, 5)) for name in "AB")
    results = run(*places, breeding={"fecundity": 1}, effects=[{"on": "siring", "factor": 0, "colony": "A"}])
    assert results.census()["pups"].tolist() == [0, 0, 0, 50]


@pytest.mark.parametrize("summer", [False, True])
def test_seals_are_photographed_in_proportion_to_their_weights(summer):
    effort = {"years": [1], "photographs": 6000}
    protocol = {"preference": {"good": 1, "medium": 1, "bad": 1}, "effort": [effort]}
    protocol |= {"areas": [{"name": "Sea", "share": 1}]} if summer else {}
    results = run(
        colony("A", females(8, 10_000), females(20, 10_000), males(8, 1)),
        **{"breeding": {"fecundity": 1}, "summer_photo_id" if summer else "photo_id": protocol},
        markings={stage: {"good": 1, "medium": 0, "bad": 0} for stage in ("young", "grown", "mature_male")},
        effects=[
            {"on": "catchability", "factor": 3, "age": "20+"},
            {"on": "catchability", "factor": "age > 0"},
        ],
    )
    name = "summer_sightings" if summer else "sightings"
    photographs, age = results.table(name)["photographs"], results.table(f"truth/{name}")["age"]
    assert_binomial(photographs[age > 20].sum(), photographs.sum(), 0.75)


def test_an_effect_adds_to_the_built_in_differences_among_seals():
    results = run(
        colony("A", females(8), males(10, 5)),
        breeding={"fecundity": 0.6},
        quality={"fecundity_sd": 2},
        record={"snapshots": 1},
        effects=[{"on": "fecundity", "factor": 0.5}, {"on": "fecundity", "logit": 1.5}],
    )
    seals = snapshot(results, 1)
    assert_share(
        seals["bred"][seals["age"] == 9], 0.5 * normal_mean(lambda z: logistic(logit(0.6) + 1.5 + 2 * z))
    )


def test_the_table_of_traits_is_of_the_living():
    traits = [BOLD, {"name": "mass", "founder": "1e6 + normal(age, 0.001)"}]
    places = [colony("A", *START), colony("B", *START[1:]), colony("Empty")]
    results = run(*places, years=4, replicates=2, traits=traits, record={"snapshots": "0+"}, **RATES)
    table, seals = results.table("traits"), results.table("seals")
    assert list(table) == ["replicate", "year", "colony", "trait", "mean", "sd"]
    assert table.query("colony == 'Empty'")[["mean", "sd"]].isna().all(axis=None)
    for i, name in enumerate(("bold", "mass")):
        rows, own = (
            table.query("trait == @name and colony != 'Empty'"),
            seals.groupby(["replicate", "year", "colony"]),
        )
        assert_near(rows[["mean", "sd"]].to_numpy(), np.c_[own[name].mean(), own[name].std(ddof=0)], 1e-9)
        everywhere = seals.groupby(["replicate", "year"])[name]
        mean, sd = (values[..., i].ravel() for values in pooled_traits(results))
        assert_near(np.c_[mean, sd], np.c_[everywhere.mean(), everywhere.std(ddof=0)], 1e-9)


@pytest.mark.parametrize(
    "sections, said",
    [
        (
            {"effects": [{"on": "survival", "factor": "1 + x / 10", "year": "2003+", "sex": "female"}]},
            r'2003, effects.1.factor = "1 \+ x / 10" makes the chance of surviving 1.14 \(0.95 times 1.2\) '
            r"for seal \d+ \(female, aged \d+, at A, with x = 2\)",
        ),
        (
            {
                "effects": [
                    {"on": "fecundity", "factor": "-x", "name": "a"},
                    {"on": "fecundity", "factor": -0.1},
                ]
            },
            r'In 2001, effects.a.factor = "-x" gives -2 for seal',
        ),
        (
            {"effects": [{"on": "survival", "logit": "log(-x) > 0"}]},
            r"effects.1.logit .* is not a number .* x = 2",
        ),
        ({"effects": [{"on": "siring", "factor": "1 - x"}]}, r"gives -1 for seal \d+ \(male"),
        ({"effects": [{"on": "siring", "logit": "1000 * x"}]}, "too large"),
        (
            {"removals": [{"cause": "nets", "rate": "0.6 * x"}]},
            r"removals.nets.rate .* gives 1.2 .* from 0 to 1",
        ),
        (
            {"traits.x.yearly": "ifelse(bernoulli(x), 1, 0)"},
            r"In 2001, traits.x.yearly .* bernoulli needs .* given 2",
        ),
        ({"traits.x.birth": "1 / (mother.x - 2)"}, r"traits.x.birth .* gives inf .* aged 0.* mother.x = 2"),
        ({"traits.x.founder": "binomial(2.5, 0.5)"}, r"In 2000, traits.x.founder .* whole number of trials"),
    ],
)
def test_an_impossible_value_is_reported_with_its_key_year_and_seal(sections, said):
    start = colony("A", females(8, 50), males(9, 20))
    given = scenario(
        start, start_year=2000, years=5, replicates=2, traits=[{"name": "x", "founder": 2}], **RATES
    )
    with pytest.raises(InputError, match=f"^test, replicate 1: .*{said}"):
        simulate(given.changed(sections))


def test_a_formula_need_not_make_sense_for_seals_that_it_cannot_affect():
    effects = [{"on": "fecundity", "logit": "log(age - 5) / female"}, {"on": "siring", "factor": "age - 8"}]
    effects += [
        {"on": "fecundity", "factor": "sqrt(1 - 5 / age)"},
        {"on": "survival", "factor": 9, "age": "150+"},
    ]
    results = run(colony("A", *START, females(1, 50), males(1, 50)), years=3, effects=effects, **RATES)
    assert results.census()["pups"].iloc[-1] > 100
