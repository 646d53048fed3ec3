import os
import shutil
import threading
from pathlib import Path
from urllib.parse import urlparse

import pytest

from haulout.studies.dashboard.actions import Workbench
from haulout.studies.dashboard.server import Server


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "work").mkdir()
    return tmp_path / "work"


@pytest.fixture
def server(folder):
    with Server(Workbench(folder), "127.0.0.1", 0) as server:
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        yield server
        server.shutdown()
        server.workbench.close()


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
    """A laptop's window. It must ask for nothing beyond this computer, and raise no error in a script.

    `page.picture(name)` saves it in the folder that HAULOUT_SCREENSHOTS names, if any.
    """
    page = browser.new_page(viewport={"width": 1366, "height": 768})
    page.set_default_timeout(120_000)
    faults = []

    def is_outside(url):
        return urlparse(url).hostname not in (None, "127.0.0.1")

    def picture(name, whole=False):
        if pictures := os.environ.get("HAULOUT_SCREENSHOTS"):
            page.screenshot(path=Path(pictures, f"{name}.png"), full_page=whole)

    page.picture = picture
    page.route(is_outside, lambda route: (faults.append(route.request.url), route.abort()))
    page.on("pageerror", lambda error: faults.append(error))
    yield page
    page.close()
    assert faults == []
