"""The report and the dashboard, in headless Chromium."""

import os
import re
import shutil
import subprocess
import sys
from contextlib import suppress
from urllib.parse import urlparse

import pytest

import haulout

NAME = "<img src=x onerror=alert(1)> $Île$"


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed")
    names = (os.environ.get("HAULOUT_BROWSER", "chromium"), "chromium-browser", "google-chrome")
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None:
        pytest.skip("Chromium is not on the PATH; install it, or name it in HAULOUT_BROWSER")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=path, args=["--disable-gpu", "--disable-quic"])


@pytest.fixture
def page(browser):
    """A page that can reach only files and this computer; `page.outside` lists what else it asked for."""
    page = browser.new_page(viewport={"width": 1500, "height": 1000})
    page.set_default_timeout(60_000)
    page.outside = []

    def is_outside(url):
        return urlparse(url).hostname not in (None, "127.0.0.1")

    page.route(is_outside, lambda route: (page.outside.append(route.request.url), route.abort()))
    yield page
    page.close()


def test_a_report_opens_whole_and_keeps_names_as_text(page, tmp_path):
    changes = {"colonies.1.name": NAME, "colonies.2.name": "Other", "name": NAME}
    haulout.run("national", out=tmp_path, overrides=changes | {"years": 3}, replicates=2, workers=1)
    alone = shutil.copy(tmp_path / "report.html", tmp_path / "figures" / "moved.html")
    page.goto(alone.as_uri())
    assert NAME in page.inner_text("h1")
    widths = page.eval_on_selector_all("img", "images => images.map(image => image.naturalWidth)")
    assert len(widths) >= 3
    assert min(widths) > 500
    assert page.outside == []


@pytest.fixture
def address():
    pytest.importorskip("solara", reason="the dashboard extra is not installed")
    command = [
        sys.executable,
        "-m",
        "haulout",
        "dashboard",
        "north-sea",
        "--set",
        "years=500",
        "--port",
        "0",
        "--no-browser",
    ]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
        try:
            yield next(found[0] for line in server.stderr if (found := re.search(r"http://\S+", line)))
        finally:
            server.kill()


def test_the_dashboard_steps_plays_and_resets_the_same_model(page, address):
    def shows(model):
        page.get_by_text(f"Year {model.year}: {model.pups:,} pups and {model.population:,} seals").wait_for()

    assert address.startswith("http://127.0.0.1:")
    model = haulout.SealModel("north-sea")
    page.goto(address)
    shows(model)
    for _ in range(2):
        page.get_by_role("button", name="Step").click()
        model.step()
        shows(model)
    page.get_by_role("button", name="▶").click()
    page.get_by_text(re.compile(r"Year (198[89]|199\d|2\d\d\d):")).wait_for()
    if folder := os.environ.get("HAULOUT_SCREENSHOTS"):
        page.screenshot(path=f"{folder}/dashboard.png", full_page=True)

    page.get_by_role("button", name="❚❚").click()
    page.get_by_role("button", name="▶").wait_for()
    page.locator(".v-input", has_text="Fecundity").get_by_role("slider").press("PageDown")
    changed = haulout.SealModel(haulout.load_scenario("north-sea", {"breeding.fecundity": 0.85}))
    # Mesa's Play thread can take one last step after a Reset, so it may take a second one.
    for wait in (2, 5, 15, 60):
        page.get_by_role("button", name="Reset").click()
        with suppress(sys.modules["playwright.sync_api"].TimeoutError):
            page.set_default_timeout(1000 * wait)
            shows(changed)
            break
        page.set_default_timeout(60_000)
    else:
        pytest.fail("Reset did not apply the slider")
    assert page.outside == []


def test_impossible_sliders_leave_the_scenario_as_it_was():
    from haulout.studies.dashboard.live import live_model

    model = live_model(haulout.load_scenario("north-sea"))(**{"survival.pup_max": 0.0})
    assert "no capacity exists" in model.problem
    assert model.settings.survival.pup_max == 0.7
