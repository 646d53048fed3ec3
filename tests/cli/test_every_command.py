"""What holds for every command that writes a folder. Each is run once, on small inputs."""

import contextlib
import io
import json
import os
import signal
import sys
from pathlib import Path
from typing import NamedTuple

import pytest

from haulout.cli.app import main
from haulout.results import output

PROMISED = Path(__file__).with_name("promised_output.txt")

FILES = {
    "rona.toml": """
name = "rona"
start_year = 2000
years = 5
replicates = 20
survival = { pup_max = 0.6, female = 0.95 }
breeding = { fecundity = 0.9 }
colonies = [{ name = "Rona", pups = 40 }]
removals = [{ cause = "nets", count = 1 }]
""",
    "pups.csv": "year,Rona\n2000,40\n2001,44\n2002,45\n2003,50\n2004,52\n2005,57\n",
    "seals.gen": "Seals\nA\nB\nPop\n"
    + "a, 0101 0102\nb, 0102 0202\nc, 0202 0101\nPop\nd, 0202 0102\ne, 0102 0101\nf, 0101 0202\n",
    "seals.inp": "111 9;\n110 7;\n101 4;\n100 12;\n011 8;\n010 9;\n",
    "sweep.toml": """
kind = "sweep"
scenario = "rona.toml"
replicates = 2
outputs = ["pups"]
parameters = [{ key = "breeding.fecundity", values = [0.8, 0.9] }]
""",
    "sensitivity.toml": """
kind = "sensitivity"
scenario = "rona.toml"
method = "morris"
samples = 4
outputs = ["pups"]
parameters = [
    { key = "breeding.fecundity", range = [0.8, 0.9] },
    { key = "survival.female", range = [0.9, 0.95] },
]
""",
    "limit.toml": """
kind = "limit"
scenario = "rona.toml"
replicates = 20
solve = { key = "removals.nets.count", range = [0, 40] }
goal = { output = { summary = "risk", decline = 0.3 }, at_most = 0.5 }
""",
    "design.toml": """
kind = "design"
scenario = "rona.toml"
replicates = 2
budget = 10000
target = { quantity = "survival" }
costs = { visit = 100, photograph = 1, season = 50 }
choices = { years = [4], photographs = [60] }
""",
    "calibrate.toml": """
kind = "calibrate"
scenario = "rona.toml"
observed = { pups = "pups.csv" }
parameters = [{ key = "colonies.Rona.pups", prior = { distribution = "uniform", min = 20, max = 80 } }]
rounds = 1
runs = 100
checks = 19
""",
}
SLOW = "--workers 1 --overwrite"
COMMANDS = {
    "run": f"rona.toml {SLOW}",
    "report": "given",
    "compare": "given --pups pups.csv",
    "pups": "pup-season",
    "genetics": "seals.gen",
    "recapture": "seals.inp",
    "season": "isle-of-may --replicates 2",
    "reproduce": "--only growth --workers 1",
    "fit": f"regional --data pups.csv --set method.effective_draws=100 {SLOW}",
    **{name: f"{name}.toml {SLOW}" for name in ("sweep", "sensitivity", "limit", "design", "calibrate")},
}


class Done(NamedTuple):
    command: str
    arguments: list[str]
    folder: Path  # holds the inputs, and the result in out/
    json: dict


def call(*arguments):
    with contextlib.redirect_stdout(io.StringIO()) as said, pytest.raises(SystemExit) as stop:
        main(list(arguments))
    assert not stop.value.code
    return said.getvalue()


@pytest.fixture(scope="module", params=COMMANDS)
def done(request, tmp_path_factory):
    command, folder = request.param, tmp_path_factory.mktemp(request.param)
    with contextlib.chdir(folder):
        for name, text in FILES.items():
            Path(name).write_text(text)
        if "given" in COMMANDS[command]:
            call("run", "rona.toml", "--out", "given", "--no-report", "--workers", "1")
        arguments = [command, *COMMANDS[command].split(), "--out", "out"]
        return Done(command, arguments, folder, json.loads(call(*arguments, "--json")))


def json_keys(value, place="json"):
    """Each key, with the path of the object that holds it."""
    if isinstance(value, list):
        for item in value:
            yield from json_keys(item, place)
    elif isinstance(value, dict):
        for key, item in value.items():
            yield place, key
            yield from json_keys(item, f"{place}{' ' if place == 'json' else '.'}{key}")


def test_the_released_keys_files_and_columns_remain(done):
    found = set(json_keys(done.json)) | {(path.name, "") for path in (done.folder / "out").iterdir()}
    for path in (done.folder / "out").glob("*.csv"):
        headings = path.read_text(encoding="utf-8-sig").partition("\n")[0]
        found |= {(path.name, heading) for heading in headings.split(",")}
    rows = [[part.strip() for part in line.split("|")] for line in PROMISED.read_text().splitlines()]
    promised = {
        (place, n) for command, place, names in rows if command == done.command for n in names.split(", ")
    }
    assert promised, "record what this command gives"
    assert sorted(promised - found) == []


def test_every_command_that_writes_a_folder_is_tried():
    assert set(COMMANDS) == set(output.COMMANDS)


def kill():
    output.sync = lambda path: os.kill(os.getpid(), signal.SIGKILL)  # once its files are written


def starve():
    import resource

    path = output.Output.path

    def no_room(self, name):
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (20, 20))
        return path(self, name)

    output.Output.path = no_room


def in_a_child(cli, arguments, harm):
    """Give the exit status, and what was said."""
    heard, said = os.pipe()
    if (child := os.fork()) == 0:
        try:
            harm()
            outcome = cli(*arguments)
            os.write(said, outcome.err[-2000:].encode())
            os._exit(outcome.status)
        finally:
            os._exit(99)
    os.close(said)
    with os.fdopen(heard) as text:
        message = text.read()
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), message


def contents():
    hidden = (".haulout-writing", "unfinished.journal", ".lock")
    files = (path for path in Path("out").rglob("*") if path.is_file() and path.parts[1] not in hidden)
    return {path: (path.stat().st_mtime_ns, path.read_bytes()) for path in files}


@pytest.mark.skipif(sys.platform != "linux", reason="needs fork, and a limit on file size")
@pytest.mark.filterwarnings("ignore:.*fork")
def test_killed_or_starved_as_it_saves_it_leaves_the_earlier_result_whole(done, cli, monkeypatch):
    monkeypatch.chdir(done.folder)
    Path("out/notes.txt").write_text("mine")
    before = contents()
    assert Path("out/report.html") in before

    arguments = done.arguments + ["--no-report"] * (done.command not in ("report", "reproduce"))  # quicker
    assert in_a_child(cli, arguments, kill)[0] == -signal.SIGKILL
    assert contents() == before
    status, message = in_a_child(cli, arguments, starve)
    assert status == 1
    assert "no room" in message
    assert contents() == before
