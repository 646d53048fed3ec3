"""The workbench and a report, in headless Chromium, used as a biologist would use them."""

import datetime
import itertools
import re
import shlex
import shutil
import threading
import tomllib
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pandas as pd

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


def paste(box, rows):
    """As a spreadsheet puts a block of cells on the clipboard."""
    script = """(box, text) => {
        const clipboardData = new DataTransfer();
        clipboardData.setData("text", text);
        box.dispatchEvent(new ClipboardEvent("paste", { clipboardData, bubbles: true }));
    }"""
    box.evaluate(script, "".join("\t".join(map(str, row)) + "\r\n" for row in rows))


def finding(page):
    page.locator(".work iframe, .work .bad").wait_for(timeout=600_000)  # kernels may have to be compiled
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
    add_rows(page, "Colonies", colony, colonies[0], present=1)
    press(page.get_by_role("region", name="Colonies", exact=True), "Add a row")
    paste(page.get_by_label("Name 2"), colonies[1:])
    bycatch = [("bycatch", 64, "0-2"), ("bycatch", 16, "3+")]
    add_rows(page, "Bycatch and culls", ("Cause", "Seals a year", "Age"), *bycatch)
    storm = ("storm", 2030, 0, 0.65, "Ramsey, Skomer")
    add_rows(page, "Catastrophes", ("Cause", "Year", "Age", "Share killed", "Colony"), storm)
    press(page, "Run")
    finding(page)
    page.picture("results")

    press(page, "Pin as baseline")
    fill(page, {"Seals a year 1": "5%"})
    page.locator(".fault", has_text="Type 5% under “Or share a year”").wait_for()
    fill(page, {"Fecundity": "80%", "Seals a year 1": 64})
    page.get_by_text("The habitat is held as in the baseline").wait_for()
    page.get_by_label("It has always been so").check()
    page.get_by_text("worked out afresh, so").wait_for()
    page.get_by_label("The change happens now").check()
    page.get_by_text("The habitat is held as in the baseline").wait_for()
    fill(page, {"Find a setting": "removals.1.count"})
    assert page.locator(".found button").all_inner_texts() == ["Seals a year"]
    fill(page, {"Fecundity": 0.85, "Seals a year 1": 128, "Seals a year 2": 32})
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


def field_books(folder):
    """A team's workbooks: four seasons of 260 females at two colonies, and pups counted in two ways."""
    rng, rows = np.random.default_rng(1), []
    last_years = 2019 + rng.geometric(0.07, 260)
    for seal, year in itertools.product(range(260), range(2021, 2025)):
        if year <= last_years[seal] and rng.random() < 0.5:
            day = datetime.date(year, 9, 12) + datetime.timedelta(9 * int(rng.integers(4)))
            side = rng.choice(["L", "R", "Both"])
            rows.append((f"WAL{seal:04}", day, ("Ramsey", "Skomer")[seal % 2], side, "F", "Y"))
    sightings = pd.DataFrame(rows, columns=["Seal ID", "Date", "Site", "Side", "Sex", "With pup?"])
    with pd.ExcelWriter(folder / "sightings.xlsx") as book:
        sightings.head(40).to_excel(book, sheet_name="Pilot", index=False)
        sightings.to_excel(book, sheet_name="All", index=False)
    pups = pd.DataFrame(
        itertools.product(range(2015, 2025), ["Ramsey", "Skomer"]), columns=["Year", "Colony"]
    )
    pups["Count"] = rng.poisson(80, len(pups))
    pups["Estimate"] = (1.4 * pups.Count).round()
    pups.to_excel(folder / "pups.xlsx", index=False)
    return sightings


def test_from_workbooks_to_a_protocol_that_the_saved_study_repeats(page, server, folder, tmp_path):
    sightings = field_books(tmp_path)
    page.goto(server.address)
    press(page, "Load your data")
    counts, seen = (page.get_by_role("region", name=name) for name in ("Pup counts", "Sightings"))
    counts.locator("input[type=file]").set_input_files(tmp_path / "pups.xlsx")
    counts.get_by_text("two measures of the same pups").wait_for()
    press(counts, "Estimate")
    counts.get_by_text("Pup production for 2015 to 2024").wait_for()
    counts.get_by_label("Use of Count").select_option(label="Pups")
    press(counts, "Use Count as well, adding their pups")
    counts.locator(".notice.caution", has_text="are added together").wait_for()
    counts.get_by_label("Use of Estimate").select_option(label="Left out")
    counts.locator(".unused", has_text="Estimate").wait_for()
    counts.get_by_label("Use of Estimate").select_option(label="Pups")
    page.picture("question")
    press(counts, "Use Estimate instead")
    counts.locator(".unused", has_text="Count").wait_for()
    seen.locator("input[type=file]").set_input_files(tmp_path / "sightings.xlsx")
    fill(seen, {"Sheet": "All"})
    press(seen, "Read it again")
    seen.get_by_text(f"{sightings['Seal ID'].nunique()} animals over 4 occasions").wait_for()
    page.picture("data")

    press(page, "Design a protocol")
    first_year = page.get_by_label("First year of new fieldwork")
    assert int(first_year.input_value()) >= datetime.date.today().year
    first_year.fill("2026")
    fill(page, {"Precision": "10%", "Budget": "20,000", "Cost of a photograph": 2, "Replicates": 4})
    fill(page, {"Cost of a visit": "Ramsey: 1,200, Skomer: 300", "Seasons": 3})
    fill(page, {"Photographs a season": "200, 1,000", "Find a setting": "stresses"})
    press(page.locator(".found li").first, "What the advice must survive")
    press(page, "Remove row 1")
    page.get_by_text("Ready to run").wait_for()
    page.picture("design", whole=True)
    press(page, "Run the study")
    advice = finding(page)
    page.picture("protocol")
    with page.expect_popup() as schedule:
        page.get_by_role("link", name="Open the schedule").click()
    assert "2028" in schedule.value.inner_text("body")

    visit(page, "Save")
    assert saved_commands(page)[0] == ["design", "design.toml"]
    saved = tomllib.loads((folder / "design.toml").read_text())
    assert (saved["catalogue"], saved["counts"]) == ("data/sightings.xlsx", "data/pups.xlsx")
    assert (saved["budget"], saved["target"]["precision"], saved["stresses"]) == (20_000, 0.1, [])
    assert saved["catalogue_sheet"] == "All"
    assert saved["costs"]["visit"] == {"Ramsey": 1200, "Skomer": 300}
    assert saved["choices"]["photographs"] == [200, 1000]
    assert haulout.design(folder / "design.toml", workers=1).finding == advice

    visit(page, "Reports")
    with page.expect_download() as download:
        page.locator(".report", has_text=advice).get_by_role("link", name="Download").click()
    assert "Estimate" in download.value.path().read_text(encoding="utf-8")


def numbers(text):
    """Without those in the names of runs."""
    return re.findall(r"(?<![\w-])\d[\d,.]*\d", text)


def test_a_page_from_another_server_can_give_no_order_even_with_the_token(page, server, folder):
    order = """([address, token]) => Promise.allSettled(["cors", "no-cors"].map((mode) => fetch(address, {
        method: "POST", mode, headers: { "X-Token": token }, body: '{"name": "a.csv", "content": ""}',
    })))"""
    ours = [f"http://127.0.0.1:{server.server_address[1]}/api/upload", server.token]
    (other := folder.parent / "other").mkdir()
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=other)) as site:
        threading.Thread(target=site.serve_forever, args=[0.02], daemon=True).start()
        page.goto(f"http://127.0.0.1:{site.server_address[1]}/")
        page.evaluate(order, ours)
        site.shutdown()
    assert not list(folder.iterdir())
    page.goto(server.address)
    page.evaluate(order, ours)
    assert (folder / "data/a.csv").exists()


def test_a_report_opens_whole_and_keeps_names_as_text(page, tmp_path):
    changes = {"colonies.1.name": NAME, "colonies.2.name": "Other", "name": NAME}
    haulout.run(
        "bycatch", out=tmp_path, overrides=changes | {"years": 3, "catastrophes": []}, replicates=2, workers=1
    )
    alone = shutil.copy(tmp_path / "report.html", tmp_path / "figures" / "moved.html")
    page.goto(alone.as_uri())
    assert NAME in page.inner_text("h1")
    widths = page.eval_on_selector_all("img", "images => images.map(image => image.naturalWidth)")
    assert len(widths) >= 3
    assert min(widths) > 500
    with page.expect_download() as download:
        page.get_by_text("Download as CSV").first.click()
    assert download.value.suggested_filename.endswith(".csv")
