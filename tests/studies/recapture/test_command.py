import io
from pathlib import Path

import numpy as np
import pytest

from haulout.results.catalogue import export_mark
from haulout.scenario.loading import load_scenario
from haulout.studies.recapture.study import recapture
from haulout.studies.run.simulate import simulate
from sealstats.errors import InputError
from sealstats.recapture import Layout, synthetic

SCENARIO = """
name = "two-holms"
start_year = 2000
years = 5
replicates = 20
survival = { pup_max = 0.5, female = 0.9, male = 0.9, mature_male = 0.9 }
breeding = { fecundity = 0.9, female_maturity = 6, male_maturity = 8 }
movement = { rule = "constant", probability = 0.1 }
colonies = [{ name = "North", pups = 400 }, { name = "South", pups = 400 }]

[photo_id]
preference = { good = 1, medium = 1, bad = 0 }
effort = [{ years = [2001, 2002, 2004, 2005], photographs = 250 }]

[summer_photo_id]
areas = [{ name = "East" }, { name = "West" }]
effort = [{ years = [2001, 2002, 2003, 2004], photographs = 300 }]
"""


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    path = tmp_path_factory.mktemp("scenario") / "two-holms.toml"
    path.write_text(SCENARIO)
    return simulate(load_scenario(path))


@pytest.fixture
def sightings(tmp_path):
    random, layout = np.random.default_rng(1), Layout(range(4), "AB")
    where = synthetic.lives(layout, [[300], [30], [30], [30]], 0.9, 0.1 + 0.8 * np.eye(2), random)
    rows = zip(*synthetic.photograph(layout, where, 0.4, 0.2, 0.2, random).values(), strict=True)
    lines = [
        f"s{a},{2000 + t},{['<b>North', '=South'][j]},{'LR'[side]},{n},{link}"
        for a, t, j, side, n, link in rows
    ]
    (tmp_path / "seals.csv").write_text("\n".join(["animal,year,site,side,photographs,linked", *lines]))
    return "seals.csv"


def test_the_bundled_study_gives_the_thesis_table(cli):
    found = cli("recapture", "thesis-right", "--json", "--no-report").json
    assert (found["animals"], found["parameters"], found["model"]) == (1181, 3, "R1")
    assert [model["qaic"] for model in found["models"]] == pytest.approx(
        [362.335, 364.194, 364.530], abs=0.05
    )
    again = [
        "outputs/thesis-right/recapture-m-array.csv",
        "--survival",
        "0.96",
        "--link",
        "logit",
        "--c-hat",
        "2.79",
    ]
    assert cli("recapture", *again, "--json", "--no-report").json["qaic"] == pytest.approx(364.530, abs=0.001)


def test_a_catalogue_by_side_and_jointly(cli, sightings):
    outcome = cli("recapture", sightings, "--survival", "~1", "--survival", "~site", "--out", "out")
    assert outcome.status == 0 and "averages over 2 models" in outcome.out
    assert "<b>North" not in Path("out/report.html").read_text()
    assert ",'=South," in Path("out/recapture-estimates.csv").read_text()
    joint = cli(
        "recapture", sightings, "--miss-rate", "estimate", "--out", "out", "--no-report", "--json"
    ).json
    row = joint["estimates"][-1]
    assert (joint["side"], row["parameter"]) == ("both", "miss_rate")
    assert abs(row["estimate"] - 0.2) < 3.5 * row["se"] < 0.25


def test_intervals_rescale_survival(cli):
    Path("a.inp").write_text("111 20;\n110 15;\n101 10;\n100 40;\n011 12;\n010 20;\n")
    yearly, biennial = (
        cli("recapture", "a.inp", *more, "--json", "--no-report").json["estimates"][0]["estimate"]
        for more in ([], ["--intervals", "2,2"])
    )
    assert biennial == pytest.approx(yearly**0.5, abs=1e-5)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["thesis-lfet"], "Did you mean 'thesis-left'"),
        (["national"], "haulout run"),
        (["thesis-left", "--movement", "~distanse"], "Did you mean 'distance'"),
        (["thesis-left", "--miss-rate", "0.3"], "which side"),
        (["thesis-left", "--miss-rate", "30"], "miss_rate"),
        (["thesis-left", "--c-hat", "estimate"], "too little data"),
        (["thesis-left", "--intervals", "1"], "lists 1, but the file has 2"),
        (["thesis-left", "--unsampled", "Donna Nook:2000"], "cannot happen"),
        (["thesis-left", "--movement", "0.5"], "add to more than 1"),
    ],
)
def test_bad_settings_write_nothing(cli, arguments, message):
    outcome = cli("recapture", *arguments)
    assert (outcome.status, outcome.out) == (2, "") and message in outcome.err
    assert not Path("outputs").exists()


@pytest.mark.parametrize("side", ["right", "both"])
def test_simulated_estimates_are_near_their_truth(results, side):
    scores = recapture(results, side=side, starts=1).performance.set_index("parameter")
    assert scores.loc[["survival", "movement"], "truth"].tolist() == pytest.approx([0.9, 0.1], abs=0.005)
    assert (scores["bias"].abs() < 4 * scores["bias_se"]).all()
    assert (scores["replicates"] == 20).all() and (scores["coverage"] >= 0.7).all()


def test_simulated_summer_abundance(results, tmp_path):
    result = recapture(results, summer=True)
    total = result.performance.iloc[0]
    assert abs(total.bias) < 4 * total.bias_se < 0.15 * total.truth
    result.write(tmp_path)
    assert "seals used the haul-outs in 2004" in (tmp_path / "report.html").read_text()


def test_an_export_gives_the_same_fit(results, tmp_path):
    export_mark(results, text := io.StringIO(), 2, "right")
    (tmp_path / "right.inp").write_text(text.getvalue())
    exported = recapture(tmp_path / "right.inp").summary()
    direct = recapture(results, replicate=2, side="right").summary()
    assert exported["neg2_log_likelihood"] == pytest.approx(direct["neg2_log_likelihood"])
    assert (exported["animals"], exported["sites"]) == (direct["animals"], ("North", "South"))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(12))
def test_a_handful_of_sightings_is_fitted_or_refused_cleanly(seed, tmp_path):
    random = np.random.default_rng(seed)
    size = random.integers(2, 30)
    rows = random.integers(0, [1 + size // 3, 4, random.integers(1, 4), 2, 2], (size, 5))
    lines = [f"{a},{2000 + t},{j},{'LR'[side]},{trip}" for a, t, j, side, trip in rows]
    (path := tmp_path / "few.csv").write_text("\n".join(["animal,year,site,side,trip", *lines]))
    choices = [{"survival": ["~1", "~time"]}, {"miss_rate": "estimate"}, {"link": "logit"}, {"summer": True}]
    try:
        assert "nan" not in recapture(path, starts=1, **choices[seed % 4]).finding
    except InputError as error:
        assert "few.csv" in str(error)
