"""Each model against a sum over every path of hidden states, written out plainly."""

import itertools

import numpy as np
import pytest
from scipy.optimize import approx_fprime
from scipy.special import expit

from sealstats.recapture import Histories, Layout, Model
from sealstats.recapture.fitting import likelihood_of
from sealstats.recapture.likelihood import Multinomial
from sealstats.recapture.multievent import Multievent

MODELS = {
    "transients": {"survival": "~transient + site"},
    "since": {"survival": "~since", "recapture": "~since", "movement": "~origin"},
    "trap": {"survival": "~trap", "recapture": "~trap + transient", "movement": "~trap"},
    "mixture": {"survival": "~mixture + transient", "recapture": "~mixture + site", "movement": "~mixture"},
    "absence": {"absence": "~site", "returning": "~1", "recapture": "~trap"},
    "random absence": {"absence": "~1", "returning": "random"},
    "covariates": {"survival": "~mass + size", "recapture": "~size", "movement": "~mass"},
    "recoveries": {"recovery": "~site", "absence": "~1", "returning": 0, "survival": "~trend"},
    "uncertain": {"certainty": "~site", "movement": "~origin"},
    "dots": {"recapture": "~trap"},
    "visits": {"recapture": "~mixture + trap + trend", "absence": "~1", "survival": "~transient"},
}


def histories(name, random):
    layout = Layout([0, 0, 1, 1, 3] if name == "visits" else [0, 1, 3, 4], "AB", visits=True)
    shape = 14, len(layout.times)
    seen = random.integers(1, 3, shape)[:, layout.season] * (random.random(shape) < 0.55)
    seen[:, 1] += ~seen.any(axis=1)
    last = shape[1] - 1 - (seen[:, ::-1] > 0).argmax(axis=1)
    lost = random.random(len(seen)) < 0.2
    more = {"covariates": {"mass": random.random(len(seen)), "size": random.random(shape)}}
    if name == "recoveries":
        when = last + random.integers(0, 3, len(seen))
        more["recovered"] = np.where(~lost & (when < 3), when, -1)
    if name == "uncertain":
        more["unplaced"] = (seen > 0) & (random.random(shape) < 0.4)
        seen = seen * ~more["unplaced"]
    if name == "dots":
        more["unwatched"] = (seen == 0) & (random.random(shape) < 0.5)
    return Histories(layout, seen, random.integers(1, 4, len(seen)), lost=lost, **more)


def brute_force(data, coefficients, given, row):
    times, seen, sighted = data.layout.times, data.seen[row] - 1, data.sighted[row]
    first, latest = np.flatnonzero(sighted)[[0, -1]]
    opening, recovered = list(times).index(times[first]), data.recovered[row]
    end = latest if data.lost[row] else len(times) - 1

    def rate(name, t, site, kind, trap=0, since_occasion=None):
        if not isinstance(given.get(name, ""), str):
            return given[name]
        values = {"Intercept": 1, "site[T.B]": site, "origin[T.B]": site, "mixture[T.2]": kind, "trap": trap}
        values |= {"transient": times[t if since_occasion is None else since_occasion] <= times[first]}
        values |= {"since": times[t] - times[first], "trend": times[t], "mass": data.covariates["mass"][row]}
        values |= {"size": data.covariates["size"][row, t]}
        terms = [beta * values[term] for (of, term), beta in coefficients.items() if of == name]
        return expit(sum(terms)) if terms else 0.0

    def see(t, site, away, kind, trap):
        p = rate("recapture", t, site, kind, trap, max(t - 1, 0)) * (not away) * (not data.unwatched[row, t])
        p = 1 if t == first and not data.layout.visits else p
        told = rate("certainty", t, site, kind) if "certainty" in given else 1
        chance = p * (1 - told if seen[t] < 0 else told * (seen[t] == site)) if sighted[t] else 1 - p
        return chance * (1 if t == end else move(t, site, away, kind, int(sighted[t])))

    def move(t, site, away, kind, trap):
        if times[t + 1] == times[t]:
            return see(t + 1, site, away, kind, trap)
        at = t, site, kind, trap
        survives, found = rate("survival", *at) ** (times[t + 1] - times[t]), rate("recovery", *at)
        if recovered == t:
            return (1 - survives) * found
        total = (1 - survives) * (1 - found) * (t >= latest and recovered < 0)
        remembers = away and given.get("returning") != "random"
        absent, goes = (
            1 - rate("returning", *at) if remembers else rate("absence", *at),
            rate("movement", *at),
        )
        for to, gone in itertools.product((0, 1), (0, 1)):
            chance = (goes if to != site else 1 - goes) * (absent if gone else 1 - absent)
            total += survives * chance * see(t + 1, to, gone, kind, trap) if chance else 0
        return total

    total = 0
    for site, kind in itertools.product((0, 1), (0, 1)):
        share = rate("mixture_share", first, site, 0) or 1
        weight = 1 - share if kind else share
        if "certainty" in given:
            weight *= abs(site - rate("first_site", first, 0, 0))
        if data.layout.visits:
            season = np.flatnonzero(times == times[first])
            weight /= 1 - np.prod([1 - rate("recapture", t, site, kind, 0, opening) for t in season])
        total += weight * see(opening, site, 0, kind, 0)
    return total


@pytest.mark.parametrize("name", MODELS)
def test_the_likelihood_is_the_sum_over_hidden_states_and_its_gradient_is_exact(name):
    random = np.random.default_rng(3)
    data = histories(name, random).stratified(["mass", "size"] * (name == "covariates"))
    model = Model(data.layout, **MODELS[name])
    point = 0.5 * random.standard_normal(len(model.start))
    coefficients = dict(zip(model.names, model.rotation @ point, strict=True))
    logs = [np.log(brute_force(data, coefficients, MODELS[name], row)) for row in range(len(data.seen))]
    chosen = likelihood_of(model, data)
    assert isinstance(chosen, Multinomial) == (name in ("transients", "since", "trap", "covariates"))
    for likelihood in (chosen, Multievent(model, data)):
        value, gradient = likelihood.objective(point)
        assert -value == pytest.approx(data.counts @ logs, rel=1e-10)
        numeric = approx_fprime(point, lambda near, of=likelihood: of.objective(near)[0], 1e-7)
        assert gradient == pytest.approx(numeric, abs=1e-3)


def test_very_long_histories_do_not_underflow():
    seen = np.tile([1, 0], (1, 600))
    data = Histories(Layout(range(1200)), seen)
    likelihood = Multievent(Model(data.layout, 1), data)
    value, gradient = likelihood.objective(np.zeros(1))
    assert (value, gradient) == (
        pytest.approx(1199 * np.log(2)),
        pytest.approx([0.5 * likelihood.model.design[0, 0]]),
    )
