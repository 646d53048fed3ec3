"""The workbench and a report, in headless Chromium, used as a biologist would use them."""

import re
import shlex
import shutil

import numpy as np

import haulout

NAME = "<img src=x onerror=alert(1)> $Île$"


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def visit(page, step):
    page.get_by_role("link", name=step, exact=True).click()


def fill(page, values):
    for label, value in values.items():
        page.get_by_label(label, exact=True).fill(str(value))


def add_rows(page, table, headings, *rows, present=0):
    card = page.get_by_role("region", name=table, exact=True)
    for number, row in enumerate(rows, 1):
        if number > present:
            press(card, "Add a row")
        fill(card, {f"{heading} {number}": value for heading, value in zip(headings, row, strict=True)})


def finding(page):
    page.locator(".work iframe, .work .bad").wait_for()
    assert page.locator(".work .bad").all_inner_texts() == []
    return page.frame_locator("iframe").locator(".finding").inner_text()


def saved_commands(page):
    press(page, "Save")
    page.locator(".notice.good").wait_for()
    page.picture("save")
    return [shlex.split(line)[1:] for line in page.inner_text(".commands").splitlines()]


def test_from_blank_to_a_comparison_that_the_command_line_repeats(page, server, folder, cli, monkeypatch):
    page.goto(server.address)
    press(page, "Start from blank")
    fill(page, {"First year": 2025, "Years simulated": 8, "Replicates": 6, "Adult female survival": 94})
    page.locator(".line.faulty", has_text="Adult female survival must be at most 1").wait_for()
    fill(page, {"Adult female survival": 0.94, "Pup survival at low density": 0.55, "Male survival": 0.9})
    press(page, "Make uncertain: Adult female survival")
    page.get_by_role("checkbox", name="Good and bad years").check()
    fill(page, {"Adult female survival SD": 0.012, "Fecundity": 0.85, "Shape of density dependence": 3})
    fill(page, {"Yearly variation in pup survival": 0.3, "Chance of moving to each other colony": 0.01})
    colony = ("Name", "Pups born at the start", "Pups at carrying capacity", "Latitude", "Longitude")
    colonies = [
        ("Ramsey", 600, 800, 51.9, -5.3),
        ("Skomer", 400, 550, 51.7, -5.3),
        (NAME, 60, 120, 52.8, -4.8),
    ]
    add_rows(page, "Colonies", colony, *colonies, present=1)
    bycatch = [("bycatch", 64, "0-2"), ("bycatch", 16, "3+")]
    add_rows(page, "Bycatch and culls", ("Cause", "Seals a year", "Age"), *bycatch)
    storm = ("storm", 2030, 0, 0.65, "Ramsey, Skomer")
    add_rows(page, "Catastrophes", ("Cause", "Year", "Age", "Share killed", "Colony"), storm)
    press(page, "Run")
    finding(page)
    page.picture("results")

    press(page, "Pin as baseline")
    fill(page, {"Seals a year 1": 128, "Seals a year 2": 32})
    page.get_by_text("16 → 32").wait_for()
    page.picture("changed")
    press(page, "Run and compare")
    compared = finding(page)
    page.picture("comparison")

    visit(page, "Save")
    fill(page, {"Scenario file": "wales.toml"})
    commands = saved_commands(page)
    monkeypatch.chdir(folder)
    saved = haulout.load_scenario("wales.toml")
    assert [(removal.count, removal.age) for removal in saved.removals] == [(128, "0-2"), (32, "3+")]
    assert saved.uncertain["survival.female"].sd == 0.012
    assert saved.catastrophes[0].colony == ["Ramsey", "Skomer"]
    *runs, report = [
        cli(*command, *["--no-report"] * (command[0] == "run"), "--json").json for command in commands
    ]
    before, after = (haulout.open_results(run["results"]).array("truth/census") for run in runs)
    for number, census in enumerate((before, after), 1):
        shown = haulout.open_results(f"outputs/workbench/my-scenario-run-{number}")
        assert np.array_equal(shown.array("truth/census"), census)
    assert after[:, -1].sum() < before[:, -1].sum()
    assert numbers(compared) == numbers(report["finding"]) != []

    visit(page, "Watch")
    model = haulout.SealModel(saved)
    for _ in range(2):
        press(page, "Next year")
        model.step()
        page.get_by_text(f"Year {model.year}: {model.pups:,} pups and {model.population:,} seals").wait_for()
    press(page, "Play")
    page.get_by_text("Year 2033:").wait_for()
    assert NAME in page.inner_text(".key") and page.locator("img").count() == 0
    page.picture("watch")


def numbers(text):
    """Without those in the names of runs."""
    return re.findall(r"(?<![\w-])\d[\d,.]*\d", text)


def test_a_report_opens_whole_and_keeps_names_as_text(page, tmp_path):
    changes = {"colonies.1.name": NAME, "colonies.2.name": "Other", "name": NAME}
    haulout.run("national", out=tmp_path, overrides=changes | {"years": 3}, replicates=2, workers=1)
    alone = shutil.copy(tmp_path / "report.html", tmp_path / "figures" / "moved.html")
    page.goto(alone.as_uri())
    assert NAME in page.inner_text("h1")
    widths = page.eval_on_selector_all("img", "images => images.map(image => image.naturalWidth)")
    assert len(widths) >= 3
    assert min(widths) > 500
    with page.expect_download() as download:
        page.get_by_text("Download as CSV").first.click()
    assert download.value.suggested_filename.endswith(".csv")
