"""The models that real catalogues need, from the command line, and what a user is told about them."""

import re
import runpy
import shlex
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from haulout.studies.recapture import study as study_module
from sealstats.formats.mark import write_inp
from sealstats.recapture import Layout

ROOT = Path(__file__).parents[3]
CASES = ROOT / "tests/stats/formats/cases/sightings"
SCRIPT = runpy.run_path(str(ROOT / "analysis/scripts/recapture_coverage.py"))
Case = SCRIPT["Case"]


@pytest.fixture
def fit(cli):
    def call(name, *options):
        path = CASES / name if (CASES / name).exists() else name
        return cli("recapture", path, *options, "--json", "--no-report").json

    return call


def values(found, parameter):
    return [row["estimate"] for row in found["estimates"] if row["parameter"] == parameter]


def holds(found, parameter, *truths):
    rows = [row for row in found["estimates"] if row["parameter"] == parameter]
    return all(abs(row["estimate"] - x) < 3 * row["se"] < 0.2 for row, x in zip(rows, truths, strict=True))


def simulated(case, name="simulated.inp"):
    random = np.random.default_rng(1)
    life = SCRIPT["population"](case, np.unique(case.times), random)
    data = SCRIPT["sample"](case, Layout(case.times, case.sites, visits=True), life, random)
    with Path(name).open("w") as file:
        write_inp(replace(data, layout=data.layout.changed(times=range(1, len(case.times) + 1))), file)
    return (life["where"][life["resident"]] >= 0).sum(axis=0)


def follow(fit, advice):
    return fit(*shlex.split(advice["command"])[2:])


@pytest.mark.parametrize(
    ("name", "survival", "recapture"),
    [("comma-history.csv", 0.898, 0.504), ("date-columns.csv", 0.894, 0.490)],
)
def test_tables_of_histories(fit, name, survival, recapture):
    found = fit(name)
    assert values(found, "survival") + values(found, "recapture") == pytest.approx(
        [survival, recapture], abs=6e-4
    )
    assert not found["warnings"] and found["read"][0]["kind"] == "capture histories"


def test_live_dead_pairs(fit):
    found = fit("live-dead.inp", "--years", "2001,2002,2003,2004,2005")
    assert found["occasions"] == [2001, 2002, 2003, 2004, 2005] and holds(found, "survival", 0.7)


def test_the_higher_of_two_peaks_is_found_and_the_other_told(fit):
    found = fit("two-optima.inp", "--movement", "~origin:destination")
    assert found["neg2_log_likelihood"] == pytest.approx(750.255, abs=1e-3)
    assert values(found, "movement") == pytest.approx([0.756, 0.760], abs=1e-3)
    assert found["rivals"][0]["neg2_log_likelihood"] == pytest.approx(765.580, abs=1e-3)
    assert "rival peak" in " ".join(found["warnings"])


def test_the_plain_model_does_not_let_a_low_survival_stand(cli, fit):
    outcome = cli("recapture", CASES / "transients.inp", "--out", "out")
    for text in (outcome.out, Path("out/report.html").read_text()):
        assert "0.76, is too low" in text and "0.93 (" in text
    plain = fit("transients.inp")
    assert values(plain, "survival") == pytest.approx([0.755], abs=1e-3)
    assert [advice["test"] for advice in plain["advice"]] == ["3.SR"]
    advised = follow(fit, plain["advice"][0])
    assert "transient:time" in advised["model"] and not advised["advice"]
    better = fit("transients.inp", "--survival", "~transient")
    assert values(better, "survival") + values(better, "recapture") == pytest.approx(
        [0.549, 0.925, 0.635], abs=1e-3
    )
    assert values(better, "transients") == pytest.approx([1 - 0.549 / 0.925], abs=1e-3)
    assert better["neg2_log_likelihood"] == pytest.approx(1271.972, abs=1e-3) and not better["warnings"]


def test_c_hat_leaves_out_the_test_that_the_model_answers(fit):
    plain, better = (
        fit("transients.inp", "--c-hat", "estimate", "--survival", f) for f in ("~1", "~transient")
    )
    assert plain["c_hat"] > 5 and better["c_hat"] == 1


def test_covariates_that_change_or_are_missing(cli, fit):
    assert [
        row["group"] for row in fit("changing-covariate.csv", "--survival", "~stage")["estimates"][:2]
    ] == [
        "stage adult",
        "stage young",
    ]
    assert (
        "lines 5 and 19: mass is missing"
        in cli("recapture", CASES / "missing-covariate.csv", "--survival", "~mass").err
    )


def test_uncertain_states_sides_and_dots(fit):
    states = fit("unknown-state.inp", "--movement", "~origin")
    assert states["sites"] == ["B", "N"] and holds(states, "fidelity", 0.8, 0.5)
    for side in ("left", "right", "both", "pooled"):
        assert holds(fit("side-codes.inp", "--side", side), "survival", 0.9)
    Path("zeros.inp").write_text((CASES / "dots.inp").read_text().replace(".", "0"))
    assert values(fit("dots.inp"), "recapture")[0] > values(fit("zeros.inp"), "recapture")[0] + 0.02


def test_impossible_moves_are_pointed_out_and_can_be_fixed(fit):
    free = fit("one-way.inp", "--movement", "~origin:destination")
    fixed = follow(fit, free["advice"][0])
    assert (free["parameters"], fixed["parameters"]) == (8, 4)
    assert fixed["neg2_log_likelihood"] == pytest.approx(free["neg2_log_likelihood"], abs=1e-3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["formula-runs-code.toml"], "recapture formula"),
        (["plain.csv", "--survival", "~tranzient"], "Did you mean 'transient'"),
        (["plain.csv", "--survival", "~age"], "--column born=HEADING"),
        (["plain.csv", "--fix", "movement from North to Sowth = 0"], "Did you mean 'South'"),
        (["plain.csv", "--recovery", "~1"], "no animal is found dead"),
        (["plain.csv", "--unmarked", "0.3"], "Add --abundance"),
        (["plain.csv", "--abundance", "--unmarked", "30"], "120/400"),
        (["plain.csv", "--ignore", "sight"], "Did you mean 'site'"),
        (["transients.inp", "--visits", "4,4"], "comes to 8 occasions"),
        (["dots.inp", "--abundance"], "numbers cannot be estimated"),
    ],
)
def test_a_fault_is_named_before_any_slow_work(cli, monkeypatch, arguments, message):
    monkeypatch.delattr(study_module, "goodness_of_fit")
    outcome = cli("recapture", CASES / arguments[0], *arguments[1:])
    assert outcome.status == 2 and message in outcome.err and not list(Path().iterdir())


@pytest.mark.parametrize(
    ("case", "test", "effect"),
    [
        (Case(animals=1000, after_seen=0.7), "2.CT", "trap dependence"),
        (Case(animals=1500, recapture=0.8, absence=(0.3, 0.2)), "2.CL", "temporary absence"),
    ],
)
def test_a_failed_test_gives_a_command_that_mends_it_and_choosing_agrees(fit, case, test, effect):
    simulated(case, "my seals.inp")
    plain = fit("my seals.inp", "--years", "1,2,3,4,5,6,7,8")
    (advice,) = (advice for advice in plain["advice"] if advice["test"] == test)
    assert advice["model"] == effect and effect in plain["finding"]
    assert follow(fit, advice)["aicc"] < plain["aicc"] - 50
    chosen = fit("my seals.inp", "--choose")
    verdicts = {row["effect"]: row["verdict"] for row in chosen["support"]}
    assert verdicts.pop(effect) in ("supported", "one of these") and "supported" not in verdicts.values()
    assert effect in chosen["finding"].partition(". ")[0] and holds(chosen, "survival", 0.88)


def test_choosing_says_what_it_cannot_tell_apart(fit):
    simulated(Case(times=tuple(range(5)), animals=800, after_seen=0.7))
    assert (
        "trap dependence or temporary absence, but cannot tell which"
        in fit("simulated.inp", "--choose")["finding"]
    )


def test_numbers_from_visits_with_transients_and_the_unmarked(cli, fit):
    truth = simulated(replace(SCRIPT["CASES"]["robust design, transients"], unmarked=0.3))
    options = "--survival", "~transient", "--abundance", "--unmarked", "300/1000"
    found = fit("simulated.inp", "--visits", "3", "--years", "2001,2002,2003,2004,2005", *options)
    assert [row["time"] for row in found["abundance"]] == [2001, 2002, 2003, 2004, 2005]
    for row, true in zip(found["abundance"], truth, strict=True):
        assert abs(row["estimate"] - true) < 3.5 * row["se"] < 0.4 * true
    exact = fit("simulated.inp", "--visits", "3", *options[:-1], "0.3")["abundance_total"]
    added = (found["abundance_total"]["se"] ** 2 - exact["se"] ** 2) / exact["estimate"] ** 2
    assert added == pytest.approx(0.3 / 0.7 / 1000)
    as_in_mark = fit("simulated.inp", "--intervals", "0,0,1," * 4 + "0,0", *options)
    assert as_in_mark["abundance_total"] == pytest.approx(found["abundance_total"])


def test_pooled_sides_count_each_animal_once(fit):
    left, pooled = (fit("side-codes.inp", "--abundance", "--side", side) for side in ("left", "pooled"))
    assert pooled["abundance_total"]["estimate"] == pytest.approx(
        left["abundance_total"]["estimate"], rel=0.15
    )
    assert 1.3 < pooled["c_hat"] < 2


def test_true_age_and_a_column_that_keeps_its_name(fit):
    random, rows = np.random.default_rng(1), []
    for seal in range(900):
        year = born = 2000 + seal % 4
        is_pup, age = seal % 3 > 0, 0
        while year < 2007:
            if not age or random.random() < 0.7:
                rows.append(f"s{seal},{year},{born if is_pup else ''},{'ab'[seal % 2]}")
            if random.random() > (0.5 if is_pup and not age else 0.9):
                break
            year, age = year + 1, age + 1
    Path("ages.csv").write_text("\n".join(["seal,year,Birth year,trap", *rows]))
    Path("ages.toml").write_text(
        'kind = "recapture"\ndata = "ages.csv"\nsurvival = "~I(age < 1)"\nunknown_age = 6'
    )
    found = fit("ages.toml")
    assert sorted({round(value, 6) for value in values(found, "survival")}) == pytest.approx(
        [0.5, 0.9], abs=0.05
    )
    by_trap = fit("ages.toml", "--recapture", "~trap")["estimates"]
    assert [row["group"] for row in by_trap if row["parameter"] == "recapture"] == ["trap a", "trap b"]


def test_a_miss_rate_for_each_class_of_markings(fit):
    random, layout = np.random.default_rng(1), Layout(range(6))
    synthetic, kinds = SCRIPT["synthetic"], random.integers(2, size=1500)
    where = synthetic.lives(layout, [[1000]] + [[100]] * 5, 0.9, 1, random)
    seen = synthetic.photograph(layout, where, 0.4, 0.2, np.array([0.05, 0.45])[kinds], random, group=kinds)
    lines = [
        f"s{a},{2000 + t},{'LR'[side]},{n},{link},{('good', 'poor')[kind]}"
        for a, t, _, side, n, link, kind in zip(*seen.values(), strict=True)
    ]
    Path("marks.csv").write_text("\n".join(["animal,year,side,photographs,linked,Markings", *lines]))
    found = fit("marks.csv", "--miss-by", "Markings", "--starts", "1")
    assert holds(found, "miss_rate", 0.05, 0.45) and holds(found, "survival", 0.9)
    assert "Missed matches look the same" in " ".join(fit("marks.csv")["warnings"])


def test_marks_aicc_for_the_dippers(fit, shared_data):
    found = fit(shared_data / "recapture/dipper.inp", "--survival", "~1", "--survival", "~time")
    # -2 log L + 2k + 2k(k + 1) / (n - k - 1), from MARK's likelihoods and the 426 releases.
    assert [model["aicc"] for model in found["models"]] == pytest.approx([670.866, 673.998], abs=1e-3)


@pytest.mark.parametrize(
    ("formula", "likelihood", "aicc"), [("~transient", 666.6804, 672.7373), ("~C(since)", 662.8206, 677.0885)]
)
def test_the_dippers_by_time_since_marking_as_in_mark(fit, shared_data, formula, likelihood, aicc):
    # MARK's output in the survival practical of O. Gimenez's population dynamics workshop.
    found = fit(shared_data / "recapture/dipper.inp", "--survival", formula)
    assert [found["neg2_log_likelihood"], found["aicc"]] == pytest.approx([likelihood, aicc], abs=1e-4)


def test_a_rival_explanation_widens_the_finding(fit):
    """Long absences pass for trap dependence, whose survival is too low and too sure."""
    simulated(Case(recapture=0.7, absence=(0.25, 0.25)))
    finding = fit("simulated.inp", "--choose")["finding"]
    low, high = map(float, re.search(r"allow survival from ([\d.]+) to (\d\.\d+)", finding).groups())
    assert "cannot tell which" in finding and low < Case().survival < high and len(finding.split()) <= 60


@pytest.mark.parametrize("side", ["both", "left"])
def test_a_two_sided_mixture_is_said_to_be_approximate(fit, side):
    found = fit("side-codes.inp", "--side", side, "--recapture", "~mixture", "--starts", 1)
    assert any("is approximate" in text for text in found["warnings"]) == (side == "both")
