"""What differs on Windows and can be tried anywhere: workers are started afresh, and text is cp1252."""

import io
import os
import subprocess
import sys

import pandas as pd
import pytest

import haulout
from haulout.cli.app import main

NAME = "Rødsand Łeba"  # cp1252 has the first accent, and lacks the second
SCENARIO = f"""
name = "{NAME}"
years = 3
replicates = 4
survival = {{ pup_max = 0.6, female = 0.95 }}
breeding = {{ fecundity = 0.9 }}
[[colonies]]
name = "{NAME}"
pups = 20
"""
# Any text file opened in the locale's encoding, which is cp1252 there, is an error.
AS_ON_WINDOWS = """
import sys, warnings
for package in ("haulout", "sealstats"):
    warnings.filterwarnings("error", category=EncodingWarning, module=package)
from haulout.runner import local
local.can_fork = lambda: False
from haulout.cli.app import main
main(sys.argv[1:])
"""


@pytest.fixture
def scenario(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "sæl.toml").write_text(SCENARIO, encoding="utf-8")
    return "sæl.toml"


def test_started_workers_give_the_same_run_and_report(scenario):
    expected = haulout.run(scenario, workers=1).census()
    command = [sys.executable, "-X", "warn_default_encoding", "-c", AS_ON_WINDOWS, "run", scenario]
    done = subprocess.run(
        [*command, "--workers", "2", "--out", "ø"],
        env=os.environ | {"PYTHONIOENCODING": "cp1252"},
        capture_output=True,
    )
    assert done.returncode == 0, done.stderr
    assert NAME in done.stdout.decode()
    pd.testing.assert_frame_equal(haulout.open_results("ø").census(), expected)


class Console(io.BytesIO):
    def isatty(self):
        return True


@pytest.mark.parametrize("arguments", ["--help", "check sæl.toml", "run sæl.toml --workers 1 --no-report"])
def test_a_cp1252_console_shows_what_it_can(scenario, monkeypatch, arguments):
    console = io.TextIOWrapper(Console(), encoding="cp1252", write_through=True)
    monkeypatch.setattr(sys, "stdout", console)
    monkeypatch.setattr(sys, "stderr", console)
    with pytest.raises(SystemExit) as stop:
        main(arguments.split())
    shown = console.buffer.getvalue().decode("cp1252")
    assert not stop.value.code, shown
    assert ("Simulate" if arguments == "--help" else "Rødsand") in shown
    assert "\\u25" not in shown  # the lines of a table
