"""An output folder's rules, on a stand-in for a command's files."""

import errno
import json
import os
from pathlib import Path

import pandas as pd
import pytest

import haulout
from haulout.results.folder import write_file
from haulout.results.output import NotSaved, open_output
from sealstats.errors import InputError
from sealstats.formats.account import reading
from sealstats.formats.text import read_text

FIT = ("draws.nc", "parameters.csv", "posterior.csv", "scenario.toml", "models/a.nc")


def save(folder, content, command="fit", names=FIT, report=True, **options):
    with open_output(folder, command, report=report, **{"overwrite": True} | options) as output:
        for name in names:
            output.write(name, content)
        if report:
            output.page({"report.html": content.encode(), "figures/counts.svg": content.encode()})


def shown(folder):
    """The files that a user sees."""
    names = (path.relative_to(folder) for path in folder.rglob("*") if path.is_file())
    return {
        name.as_posix(): (folder / name).read_text() for name in names if "/." not in f"/{name.as_posix()}"
    }


def whole(content, names=FIT):
    return dict.fromkeys((*names, "report.html", "figures/counts.svg"), content)


def test_a_repeat_replaces_the_whole_result_and_nothing_else(tmp_path):
    save(tmp_path, "old")
    (tmp_path / "notes.csv").write_text("mine")
    (tmp_path / "figures" / "map.png").write_text("mine")
    with pytest.raises(InputError, match="draws.nc exists. Add --overwrite"):
        save(tmp_path, "new", overwrite=False)
    save(tmp_path, "new", names=FIT[:4], report=False)
    assert shown(tmp_path) == dict.fromkeys(FIT[:4], "new") | {"notes.csv": "mine", "figures/map.png": "mine"}


@pytest.mark.parametrize("name", ["scenario.toml", "report.html"])
def test_a_users_file_is_refused_before_the_work(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with (
        pytest.raises(InputError, match="not written by haulout"),
        open_output(tmp_path, "fit", overwrite=True),
    ):
        pytest.fail("the work began")
    assert shown(tmp_path) == {name: "mine"}


def test_a_clash_found_at_the_end_keeps_both(tmp_path):
    (tmp_path / "models").mkdir()
    (tmp_path / "models" / "a.nc").write_text("mine")
    with pytest.raises(InputError, match="new-result"):
        save(tmp_path, "new")
    assert (tmp_path / "models" / "a.nc").read_text() == "mine"
    assert shown(tmp_path / "new-result") == whole("new")


def test_a_file_that_was_read_is_never_replaced_though_haulout_wrote_it(tmp_path):
    save(tmp_path, "old")
    with reading(), pytest.raises(InputError, match="is an input"):
        read_text(tmp_path / "models" / ".." / "scenario.toml")
        save(tmp_path, "new")
    assert shown(tmp_path) == whole("old")


def test_an_edited_file_is_kept_beside_the_new_one(tmp_path):
    save(tmp_path, "old")
    (tmp_path / "scenario.toml").write_text("edited")
    save(tmp_path, "new")
    save(tmp_path, "newer")
    assert shown(tmp_path) == whole("newer") | {"scenario-edited.toml": "edited"}


def test_an_analysis_joins_another_commands_folder_and_a_study_does_not(tmp_path):
    save(tmp_path, "fit")
    save(tmp_path, "pups", "pups", ["production.csv"])
    guest = dict.fromkeys(["production.csv", "pups.html", "figures/pups-counts.svg"], "pups")
    assert shown(tmp_path) == whole("fit") | guest
    with pytest.raises(InputError, match="another command"):
        save(tmp_path, "season", "season", ["best.csv"], report=False)
    with pytest.raises(InputError, match="part of a result of haulout fit"):
        write_file(tmp_path / "posterior.csv", "export", overwrite=True)


def failing_at(monkeypatch, step, error, for_good):
    """Make the move of that number fail, and with `for_good` all later ones, as if the process had died."""
    real, calls = os.replace, []

    def replace(source, target, **options):
        calls.append(source)
        if len(calls) == step or (for_good and len(calls) > step):
            raise error
        return real(source, target, **options)

    monkeypatch.setattr(Path, "replace", replace)


MOVES = range(1, 2 * len(whole("")) + 3)  # the plan, each file out and in, and the record


@pytest.mark.parametrize("step", MOVES)
def test_a_file_held_open_leaves_the_old_result_and_keeps_the_new(tmp_path, monkeypatch, step):
    save(tmp_path, "old")
    failing_at(monkeypatch, step, PermissionError(errno.EACCES, "In use"), for_good=False)
    with pytest.raises(NotSaved, match="close it.*new-result"):
        save(tmp_path, "new")
    assert shown(tmp_path) == whole("old") | {f"new-result/{name}": "new" for name in whole("")}


@pytest.mark.parametrize("step", MOVES)
def test_death_between_moves_shows_no_mixture_and_is_undone(tmp_path, monkeypatch, step):
    save(tmp_path, "old")
    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        failing_at(patch, step, SystemExit(), for_good=True)
        save(tmp_path, "new")
    assert len(set(shown(tmp_path).values())) <= 1
    with pytest.raises(InputError, match="exists"):
        save(tmp_path, "newer", overwrite=False)
    assert {name: text for name, text in shown(tmp_path).items() if "new-result" not in name} == whole("old")


def test_a_record_cannot_point_outside_its_folder(tmp_path):
    (tmp_path / "mine.txt").write_text("mine")
    save(tmp_path / "out", "old")
    entry = {"command": "fit", "digest": None}
    record = json.loads((tmp_path / "out" / ".haulout").read_text())
    record["files"] |= {"../mine.txt": entry, str(tmp_path / "mine.txt"): entry}
    (tmp_path / "out" / ".haulout").write_text(json.dumps(record))
    save(tmp_path / "out", "new")
    assert (tmp_path / "mine.txt").read_text() == "mine"


def test_failed_work_leaves_no_folder(tmp_path):
    with pytest.raises(InputError), open_output(tmp_path / "out", "fit"):
        raise InputError("bad")
    assert list(tmp_path.iterdir()) == []


def test_only_a_table_with_accents_is_marked_for_excel(tmp_path):
    with open_output(tmp_path, "pups", report=False) as output:
        output.table("plain.csv", pd.DataFrame({"colony": ["Rona"]}))
        output.table("accents.csv", (pd.DataFrame({"colony": [name]}) for name in ("Rona", "Rødsand")))
    assert (tmp_path / "plain.csv").read_bytes() == b"colony\nRona\n"
    assert (tmp_path / "accents.csv").read_bytes() == "\ufeffcolony\nRona\nRødsand\n".encode()


def test_work_that_cannot_resume_is_kept_elsewhere_when_the_disk_is_full(tmp_path, monkeypatch):
    result, folder = haulout.season("isle-of-may", replicates=2), tmp_path / "full"

    def sync(path):
        if folder in path.parents:
            raise OSError(errno.ENOSPC, "No space")

    monkeypatch.setattr("haulout.results.output.sync", sync)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    with pytest.raises(NotSaved, match="no room.*The new one is in") as failure:
        result.write(folder, report=False)
    spare = Path(str(failure.value).rpartition(" in ")[2].rstrip("."))
    assert len(pd.read_csv(spare / "protocols.csv")) == len(result.protocols)
