import itertools
import pickle

import numpy as np
import pytest
from scipy.optimize import approx_fprime
from scipy.stats import chi2

from sealstats.errors import InputError
from sealstats.formats.captures import read_captures
from sealstats.published import harrison_recapture as thesis
from sealstats.published import harrison_recapture_checks, hiby_baltic
from sealstats.recapture import (
    Covariate,
    Histories,
    Layout,
    MArray,
    Model,
    ModelSet,
    goodness_of_fit,
    synthetic,
)
from sealstats.recapture.likelihood import m_array_log_likelihood


@pytest.fixture(scope="module")
def dippers(shared_data):
    return read_captures(shared_data / "recapture/dipper.inp")


@pytest.fixture(scope="module")
def geese(shared_data):
    return read_captures(shared_data / "recapture/geese.inp")


def study(layout, seed=1, animals=300, survival=0.8, recapture=0.5):
    random, sites = np.random.default_rng(seed), len(layout.sites)
    movement = 0.3 / sites + 0.7 * np.eye(sites)
    return synthetic.observe(
        layout, synthetic.lives(layout, animals, survival, movement, random), recapture, random
    )


@pytest.mark.parametrize("module", [harrison_recapture_checks, hiby_baltic])
def test_published_figures_are_met(module):
    checks = module.checks()
    assert len(checks) >= 4
    assert [check for check in checks if not check.passed] == []


def test_dippers_as_in_mark(dippers):
    fit = Model(dippers.layout).fit(dippers)
    rows = fit.estimates()[["estimate", "se"]].to_numpy()
    assert rows.ravel() == pytest.approx([0.560243, 0.025133, 0.902583, 0.028586], abs=2e-6)
    for survival, recapture, deviance, count in [
        ("~1", "~1", 666.8377, 2),
        ("~time", "~1", 659.7301, 7),
        ("~1", "~time", 664.4802, 7),
        ("~time", "~time", 656.9502, 11),
    ]:
        fit = Model(dippers.layout, survival, recapture).fit(dippers)
        assert (fit.neg2_log_likelihood, fit.parameters) == (pytest.approx(deviance, abs=1e-4), count)


def test_geese_as_in_mark(geese):
    fit = Model(geese.layout, "~site", "~1", "~origin:destination").fit(geese)
    assert (fit.animals, fit.parameters) == (21435, 10)
    assert fit.neg2_log_likelihood == pytest.approx(73743.06, abs=0.005)
    assert fit.rate("survival").estimate[0, 0] == pytest.approx([0.67, 0.68, 0.64], abs=0.005)
    assert fit.rate("recapture").estimate == pytest.approx(0.42, abs=0.005)
    simpler = Model(geese.layout, "~1", "~1", "~origin:destination").fit(geese)
    assert simpler.neg2_log_likelihood == pytest.approx(73762, abs=0.5)


def test_goodness_of_fit_as_in_r2ucare(dippers, geese):
    females, males = (goodness_of_fit(dippers).table(group) for group in ("Females", "Males"))
    assert females["chi_square"][:3].tolist() == pytest.approx([4.985, 2.041, 3.250], abs=0.002)
    assert females["df"][:3].tolist() == [5, 3, 4]
    assert (males["chi_square"][0], males["df"][0]) == (pytest.approx(6.778, abs=0.002), 5)
    table = goodness_of_fit(geese).table()
    assert table["df"][:5].tolist() == [12, 119, 20, 27, 19]
    assert table["chi_square"][:3].tolist() == pytest.approx([117.753, 302.769, 472.855], abs=0.001)
    assert table["chi_square"][3:5].tolist() == pytest.approx([68.222, 20.990], rel=0.05)


def test_goodness_of_fit_is_chi_square_when_the_model_holds_and_finds_transients():
    layout = Layout(range(7), sampled=[1, 1, 1, 0, 1, 1, 1])
    tables = [goodness_of_fit(study(layout, seed, 600)).table() for seed in range(20)]
    statistics, dfs = (sum(table[column] for table in tables) for column in ("chi_square", "df"))
    assert (dfs > 0).all()
    assert ((chi2.ppf(0.001, dfs) < statistics) & (statistics < chi2.ppf(0.999, dfs))).all()
    seen = np.vstack([study(layout).seen, study(layout, survival=0).seen])
    assert goodness_of_fit(Histories(layout, seen)).table()["p"][0] < 1e-6


def test_the_likelihood_is_the_sum_over_every_hidden_path():
    random = np.random.default_rng(2)
    layout = Layout(range(4), "AB")
    phi, p, psi = random.random((3, 2)), random.random((3, 2)), random.dirichlet([1, 1], (3, 2))
    seen = np.array(list(itertools.product(range(3), repeat=4))[1:])
    lost, counts = random.random(len(seen)) < 0.3, random.integers(1, 5, len(seen))

    def chance(history, t, site, end):
        if t == end:
            return 1.0
        total = (1 - phi[t, site]) * (not history[t + 1 :].any())
        for j in (0, 1):
            shown = {0: 1 - p[t, j], j + 1: p[t, j]}.get(history[t + 1], 0)
            total += phi[t, site] * psi[t, site, j] * shown * chance(history, t + 1, j, end)
        return total

    expected = 0
    for history, gone, count in zip(seen, lost, counts, strict=True):
        first, last = np.flatnonzero(history)[[0, -1]]
        expected += count * np.log(chance(history, first, history[first] - 1, last if gone else 3))
    data = Histories(layout, seen, counts, lost=lost).m_array()
    assert m_array_log_likelihood(data, np.stack([phi, phi]), p, psi) == pytest.approx([expected] * 2)


@pytest.mark.parametrize(("link", "shift"), [("multinomial", 0), ("logit", 0), ("logit", 4)])
def test_gradients_are_exact(link, shift):
    layout = Layout([0, 1, 3, 3.5], "ABC", sampled=[1, 1, 0, 1])
    model = Model(
        layout, "~site + trend", "~site", "~origin + destination", link=link, fix=["movement C to A = 0.1"]
    )
    data = model.fit(study(layout), starts=1).likelihood
    point = model.start + 0.2 * np.random.default_rng(1).standard_normal(len(model.start))
    point[-5] -= shift * np.sign(model.start[-5])  # makes the moves add to more than 1
    assert (model.rates(point)[1] > 0) == bool(shift)
    numeric = approx_fprime(point, lambda near: data.objective(near)[0], 1e-6)
    assert data.objective(point)[1] == pytest.approx(numeric, rel=2e-3, abs=0.05)


def test_a_year_without_sampling_equals_a_longer_interval():
    gap = study(Layout(range(5), sampled=[1, 1, 0, 1, 1]))
    uneven = Histories(Layout([0, 1, 3, 4]), gap.seen[:, [0, 1, 3, 4]])
    one, other = (Model(data.layout).fit(data) for data in (gap, uneven))
    assert one.neg2_log_likelihood == pytest.approx(other.neg2_log_likelihood)
    assert one.coefficients == pytest.approx(other.coefficients, abs=1e-5)
    by_time = Model(gap.layout, "~time").fit(gap)
    assert by_time.parameters == 4
    assert by_time.rate("survival").estimable.ravel().tolist() == [True, False, False, True]


def test_the_links_agree_when_every_move_is_free():
    data = study(Layout(range(4), "ABC"))
    fits = [
        Model(data.layout, movement="~origin:destination", link=link).fit(data)
        for link in ("logit", "multinomial")
    ]
    one, other = (fit.rate("movement") for fit in fits)
    assert one.estimate == pytest.approx(other.estimate, abs=1e-5)
    assert one.se == pytest.approx(other.se, rel=1e-3)
    assert np.diag(fits[0].rate_covariance("movement")) == pytest.approx(one.se.ravel() ** 2)


def test_binomial_survival_has_its_known_error_and_boundary_limit():
    layout = Layout([0, 1])
    model = Model(layout, recapture=1)
    fit = model.fit(MArray(layout, [[100]], [[[[80]]]]), c_hat=4)
    assert fit.rate("survival").se == pytest.approx(2 * np.sqrt(0.8 * 0.2 / 100), rel=1e-4)
    row = model.fit(MArray(layout, [[20]], [[[[20]]]])).estimates().iloc[0]
    assert (row.note, row.upper) == ("boundary", 1)
    assert row.lower == pytest.approx(np.exp(-chi2.ppf(0.95, 1) / 2 / 20), abs=0.002)


def test_parameters_on_a_boundary_are_counted():
    fit = Model(thesis.LAYOUT, 0.96, "~1", "~origin:destination").fit(thesis.m_array("left"))
    assert fit.parameters == 13
    assert (
        fit.rate("movement").boundary[0, 0].sum() == 7
    )  # every move to or from Donna Nook, and staying there


def test_intervals_cover_the_truth():
    layout = Layout(range(5), "AB")
    model, held = pickle.loads(pickle.dumps(Model(layout))), []
    for seed in range(800):  # the Monte Carlo error is 0.008
        fit = model.fit(study(layout, seed, 60), starts=1)
        rates = zip(map(fit.rate, ("survival", "recapture", "movement")), (0.8, 0.5, 0.15), strict=True)
        held.append([rate.lower.flat[1] <= truth <= rate.upper.flat[1] for rate, truth in rates])
    assert np.mean(held, axis=0) == pytest.approx(0.95, abs=0.03)


def test_averaging_adds_the_spread_between_models():
    models = ModelSet(thesis.fit(name) for name in ("R3", "R1"))
    weight = 1 / (1 + np.exp(-(364.530 - 362.335) / 2))
    assert models.weights == pytest.approx([weight, 1 - weight], abs=0.002)
    (a, a_se), (b, b_se) = ([x[0, 0, 0, 1] for x in fit.rate("movement")[:2]] for fit in models.fits)
    w, averaged = models.weights[0], models.rate("movement")
    assert averaged.estimate[0, 0, 0, 1] == pytest.approx(w * a + (1 - w) * b)
    assert averaged.se[0, 0, 0, 1] ** 2 == pytest.approx(
        w * a_se**2 + (1 - w) * b_se**2 + w * (1 - w) * (a - b) ** 2
    )
    with pytest.raises(InputError, match="same data"):
        ModelSet([thesis.fit("L3"), thesis.fit("R3")])


def test_an_individual_covariate_with_two_values_is_a_group():
    layout = Layout(range(4))
    weak, strong = study(layout, 1, survival=0.5).seen, study(layout, 2).seen
    seen, kind = np.vstack([weak, strong]), np.repeat([0, 1], [len(weak), len(strong)])
    grouped = Histories(layout.changed(groups="ab"), seen, group=kind)
    weighed = Histories(layout, seen, covariates={"mass": 100 + 50 * kind}).stratified(["mass"])
    by_group, by_mass = (
        Model(grouped.layout, "~group").fit(grouped),
        Model(weighed.layout, "~mass").fit(weighed),
    )
    assert by_mass.coefficients[1] * 50 == pytest.approx(by_group.coefficients[1], abs=1e-4)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("~tiem", "Did you mean 'time'"),
        ("~time +", "a number or a name is missing"),
        ("~origin", "unknown variable"),
        ("~I(len(site))", "unknown function"),
        ("~I(trend.real)", "unknown variable"),
        ("~I(9**9**9 * trend)", "not always a number"),
        ("~log(trend)", "not always a number"),
        ("~I(time * 2)", "use trend"),
        ("~rain", "no value for time 1"),
        ("~Mass", "but also 'about 4'"),
        ("~0", "no terms"),
        ("96", "from 0 to 1"),
        ("0", "cannot happen"),
    ],
)
def test_bad_formulas_are_explained(formula, message):
    data = study(Layout(range(4)))
    values = {"rain": [1, np.nan, 2, 3], "mass": ["1", "about 4", "2", "3"]}
    with pytest.raises(InputError, match=message):
        Model(data.layout, formula, covariates={k: Covariate(v, ("time",)) for k, v in values.items()}).fit(
            data
        )
