"""What holds for every command that writes a folder. Each is run once, on small inputs."""

import base64
import contextlib
import html
import io
import json
import os
import re
import signal
import sys
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock
from xml.etree import ElementTree

import pandas as pd
import pytest
from matplotlib.figure import Figure

import haulout
from haulout.cli.app import main
from haulout.results import output
from haulout.studies.result import StudyResult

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
    "recapture": "seals.inp --recapture ~time",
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
    result: Any  # what the function of that name gives in Python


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
        with mock.patch.object(StudyResult, "save", autospec=True, side_effect=StudyResult.save) as save:
            printed = json.loads(call(*arguments, "--json"))
        result = haulout.open_results(folder / "out") if command == "run" else save.call_args.args[0]
        return Done(command, arguments, folder, printed, result)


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


def words_of(markup):
    return html.unescape(re.sub(r"<[^>]*>", " ", markup))


def test_its_report_is_written_for_a_committee(done):
    out = done.folder / "out"
    page = (out / "report.html").read_text(encoding="utf-8").partition("<body>")[2]
    opening, _, detail = page.partition("<nav")
    title, finding = map(words_of, re.search(r'(?s)<h1>(.*?)</h1>.*?"finding">(.*?)</p>', opening).groups())
    assert len(title.split()) > 1, "a title says its subject, and not only a file's name"
    assert 0 < len(finding.split()) <= 60
    assert opening.partition('id="caveats"')[0].count("<figure") == opening.count("<figure") == 1
    assert 'class="warning"' not in detail
    assert re.findall(r'href="#([\w-]+)"', detail) == re.findall(r'<h2 id="([\w-]+)"', detail)

    downloads = re.findall(r'download="[^"]+\.csv" href="data:text/csv[^,]*,([^"]*)"', page)
    assert len(downloads) == page.count('<figure class="table') > 0
    assert all(len(pd.read_csv(io.BytesIO(base64.b64decode(one)))) for one in downloads)
    drawings = [ElementTree.parse(path).getroot() for path in (out / "figures").glob("*.svg")]
    assert len(drawings) == page.count("<img")

    # What comes last is for the analyst, and gives keys and headings as they are typed.
    read = words_of(re.split(r'<h2 id="(?:analyst|read|inputs)"', page)[0])
    read += " ".join(text.text or "" for drawing in drawings for text in drawing.iterfind(".//{*}text"))
    read = re.sub(r"\S+\.(csv|toml|h5|html|json|nc|gen|inp)\b", "", read)
    assert re.findall(r"\b[a-z]{2,}[._][a-z]\w+|\w\[\w|`| --[a-z]|\bnan\b|\bNone\b(?! \w)", read) == []
    assert re.findall(r"[1-9]\d*\.\d{4,}|\.0*[1-9]\d{4,}|\de[-+]\d", read) == []


def test_it_shows_itself_in_a_notebook_and_has_its_figures_and_estimates(done):
    result, out = done.result, done.folder / "out"
    shown = html.unescape(re.search(r'srcdoc="([^"]*)"', result._repr_html_())[1])
    finding = re.search(r'class="finding">.*?</p>', (out / "report.html").read_text(encoding="utf-8"))[0]
    assert finding in shown

    figures = result.figures
    assert sorted(figures) == sorted(path.stem for path in (out / "figures").glob("*.svg"))
    assert all(isinstance(figure, Figure) and hasattr(figure, "_repr_png_") for figure in figures.values())
    frames = {"viability": result.viability()} if done.command == "run" else result.frames
    assert any(frame.select_dtypes("number").size for frame in frames.values())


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
