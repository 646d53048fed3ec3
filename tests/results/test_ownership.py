"""Folders of version 0.1 have no record, and a script that repeats its command there must still work."""

import base64
import json
import shutil
from pathlib import Path

import pytest

STORED = Path(__file__).parents[1] / "shared" / "format-1"
FIGURE = b"\x89PNG of the report"
PAGE = (
    f'<img src="data:image/png;base64,{base64.b64encode(FIGURE).decode()}">'
    "<tr><th>Page written by</th><td>haulout report</td></tr><tr><th>haulout version</th><td>0.1.0</td></tr>"
)
RUN = ("run", "mate-choice", "--replicates", 1, "--set", "years=2", "--out", "old", "--no-report")


@pytest.fixture
def old(cli):
    folder = Path("old")
    (folder / "figures").mkdir(parents=True)
    shutil.copy(STORED / "results.h5", folder)
    (folder / "report.html").write_text(PAGE)
    (folder / "figures" / "population.png").write_bytes(FIGURE)
    (folder / "figures" / "map.png").write_bytes(b"\x89PNG of mine")
    return folder


def test_its_result_is_replaced_with_its_page_and_figures(cli, old):
    assert "--overwrite" in cli(*RUN).err
    assert cli(*RUN, "--overwrite").status == 0
    assert {path.name for path in old.rglob("[!.]*.*")} == {"results.h5", "map.png"}


def test_a_page_that_haulout_did_not_write_stays(cli, old):
    (old / "report.html").write_text("mine")
    assert cli(*RUN, "--overwrite").status == 0
    assert "not written by haulout" in cli(*RUN[:-1], "--overwrite").err
    assert (old / "report.html").read_text() == "mine"


def test_its_unfinished_work_is_kept_and_never_resumed(cli, old):
    header = {"format": "haulout-journal", "version": 1, "settings": {"haulout version": "0.1.0"}}
    (old / "unfinished.journal").write_text(work := json.dumps(header) + "\nsome work")
    assert "another version of haulout" in cli(*RUN, "--resume").err
    assert (old / "unfinished.journal").read_text() == work
