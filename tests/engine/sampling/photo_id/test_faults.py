"""What goes wrong in the field, each against theory."""

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

from engine.sampling.photo_id.photo_helpers import EVEN, assert_share, observe, view
from haulout.scenario.field_faults import AutomaticMatching
from haulout.scenario.photo_id import LABELS, PhotoId

SEALS = 20_000


def survey(years, photographs=SEALS // 2, seals=SEALS, **settings):
    given = {"effort": [{"years": years, "photographs": photographs}], "preference": EVEN, "sides": "left"}
    tables = observe([view(seals, year) for year in years], photo_id=given | settings)
    return pd.DataFrame(tables["observed/sightings"] | tables["truth/sightings"])


def seen_again(seen, first, second):
    return seen.seal[seen.year == first].isin(seen.seal[seen.year == second])


def pairs(seen, first, second):
    """The seals with one photograph in each of two years."""
    single = seen[seen.photographs == 1]
    return single[single.year == first].merge(single[single.year == second], on="seal")


@pytest.mark.parametrize("share", [0.27, 0.7])
def test_transients_are_their_share_of_the_photographs_and_never_return(share):
    seen = survey([1, 2], transients=share)
    passing = seen.role == LABELS["role"].index("transient")
    assert_share(passing, share)
    assert (passing == (seen.seal < 0)).all()
    assert seen[passing].seal.is_unique
    assert seen[passing].animal.is_unique
    assert_share(seen_again(seen[~passing], 1, 2), -np.expm1(-0.5 * (1 - share)))


def test_summer_transients_are_photographed_but_not_counted():
    effort = [{"years": [1, 2], "photographs": 2000, "trips": 1}]
    summer = {"areas": [{"name": "A"}], "effort": effort, "transients": 0.3}
    tables = observe([view(SEALS, year) for year in (1, 2)], summer=summer)
    assert_share(tables["truth/summer_sightings"]["seal"] < 0, 0.3)
    assert tables["truth/summer_abundance"]["seals"].tolist() == [SEALS, SEALS]


def test_lasting_catchability_raises_resighting_as_a_lognormal_mixture_does():
    deviate, share = np.polynomial.hermite_e.hermegauss(40)
    chance = -np.expm1(-0.5 * np.exp(0.8 * deviate - 0.8**2 / 2))
    seen = survey([1, 2], catchability_sd=0.8)
    assert_share(seen_again(seen, 1, 2), share @ chance**2 / (share @ chance))


@pytest.mark.parametrize(
    ("ground", "still_covered"),
    [
        ({}, 1),
        ({"shift": 0.25, "shift_years": [3]}, 0.75),
        ({"shift": 0.25, "shift_years": [4]}, 1),
        ({"shift": 0.25}, 0.5),
        ({"fidelity": 0.7}, 0.7**2 + (1 - 0.7**2) * 0.4),
    ],
)
def test_a_female_is_met_again_only_if_her_spot_is_still_covered(ground, still_covered):
    seen = survey([1, 3], ground={"covered": 0.4} | ground)
    assert_share(seen_again(seen, 1, 3), still_covered * -np.expm1(-0.5 / 0.4))


def test_each_seal_keeps_her_own_miss_rate():
    seen = survey([1, 2], 2 * SEALS, miss_rate=0.3, miss_rate_sd=0.26)
    both = seen[seen.year == 1].merge(seen[seen.year == 2], on="seal")
    tries, missed = both.photographs_x * both.photographs_y, both.animal_x != both.animal_y
    assert_share(missed[tries == 1], 0.3)
    assert_share(missed[tries == 2], 0.3**2 + 0.26**2)


@pytest.mark.parametrize("apart", [1, 6])
def test_misses_grow_with_the_years_between_photographs(apart):
    both = pairs(survey([1, 1 + apart], SEALS, miss_rate=0.1, miss_growth=0.05), 1, 1 + apart)
    assert_share(both.animal_x == both.animal_y, 0.9 * 0.95 ** (apart - 1))


def test_a_false_match_files_a_sighting_under_another_seal_of_the_catalogue():
    seen = survey([1, 2], false_match_rate=0.08)
    owner = seen.groupby("animal").seal.transform("first")
    assert_share((seen.seal != owner)[seen.year == 2], 0.08)
    assert (seen.seal == owner)[seen.year == 1].all()
    assert seen.animal.drop_duplicates().tolist() == list(range(1, seen.animal.max() + 1))


def test_a_poor_photograph_can_match_a_known_seal_but_not_enter_a_new_one():
    every, strict = survey([1, 2]), survey([1, 2], entry_strictness=0.6)
    entered = every.seal.isin(strict.seal[strict.year == 1])
    kept = every.set_index(["seal", "year"]).index.isin(strict.set_index(["seal", "year"]).index)
    assert kept[entered].all()
    for photographs in (1, 2):
        new = (every.photographs == photographs) & ((every.year == 1) | ~entered)
        assert_share(kept[new], 1 - 0.6**photographs)


def test_a_photograph_thrown_away_cannot_join_later_ones():
    settings = {"miss_rate": 0.5, "entry_strictness": 0.6}
    seen = survey([1, 2, 3], SEALS, **settings)
    both = pairs(seen[~seen.seal.isin(seen.seal[seen.year == 1])], 2, 3)
    # The later one is kept if it matches, or else if it is sharp.
    assert_share(both.animal_x == both.animal_y, 0.5 / (0.5 + 0.5 * 0.4))


def test_software_makes_ghosts_splits_and_false_accepts_at_its_rates():
    automatic = {"false_rejects": 0.2, "false_accepts": 0.1, "ghosts": 0.25}
    seen = survey([1, 2, 3], 12 * 5000, 5000, automatic=automatic)
    first, second, third = seen.pivot(index="seal", columns="year", values="animal").dropna().to_numpy().T
    rejected = second > first.max()
    assert_share(rejected, 0.2)
    assert_share(~rejected & (second != first), 0.1)
    assert_share((third == first)[rejected], 0.25 * 0.7)
    assert_share((third == second)[rejected], 0.75 * 0.7)


def test_checking_more_candidates_errs_less():
    rates = [AutomaticMatching(candidates=n).error_rates() for n in (1, 2, 5, 10, 25, 50, 200)]
    assert rates[0] == (0.046, 0.089)
    assert np.allclose(rates[2:6], [(0.049, 0), (0.031, 0), (0.025, 0), (0.021, 0)])
    assert (np.diff(np.sum(rates, axis=1)) <= 0).all()


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"miss_rate_sd": 0.1}, "raise miss_rate"),
        ({"ground": {"shift": 0.25}}, "lower covered"),
        ({"automatic": {"false_rejects": 0.6, "false_accepts": 0.6}}, "more than 1"),
    ],
)
def test_impossible_faults_are_refused(settings, words):
    with pytest.raises(ValidationError, match=words):
        PhotoId(**settings)
