import errno
import os
import signal
import subprocess
import sys
import time

import numpy as np
import psutil
import pytest

from haulout.results.reading import open_results
from haulout.runner import Journal
from haulout.scenario.loading import load_scenario
from haulout.studies.run.simulate import simulate
from haulout.studies.run.study import run

SHORT = ["mate-choice", "--set", "years=10", "--no-report"]


def assert_same(found, expected):
    assert found.stored == expected.stored
    assert (found.replicates, found.seal_years) == (expected.replicates, expected.seal_years)
    for path in found.stored:
        np.testing.assert_array_equal(found.array(path), expected.array(path))


def unbroken(replicates, years=10):
    return simulate(load_scenario("mate-choice", {"years": years, "replicates": replicates}))


def test_workers_and_batches_change_nothing(cli):
    for workers in (1, 2):
        said = cli("run", *SHORT, "--replicates", 67, "--workers", workers, "--overwrite", "--json").json
        assert_same(open_results(said["results"]), unbroken(67))
        assert said["seal_years"] == unbroken(67).seal_years
        assert said["simulation_cpu_seconds"] > 0


def test_the_api_writes_nothing_unless_asked(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for _ in range(2):
        assert_same(run("mate-choice", replicates=5, overrides={"years": 10}), unbroken(5))
    assert not list(tmp_path.iterdir())


def test_a_result_is_replaced_only_on_overwrite(cli, tmp_path):
    assert "aged 1+ in 10" in cli("run", *SHORT, "--replicates", 2).out
    file = tmp_path / "outputs/mate-choice/results.h5"
    before = file.read_bytes()
    assert cli("run", *SHORT, "--replicates", 2, "--resume").status == 0
    assert "--overwrite" in cli("run", *SHORT, "--replicates", 3).err
    assert "replicates was 2 and is now 3" in cli("run", *SHORT, "--replicates", 3, "--resume").err
    assert cli("run", *SHORT, "--set", "max_seals=250", "--overwrite").status == 2
    assert file.read_bytes() == before


def test_a_population_over_its_limit_in_a_worker_is_one_message(cli):
    limit = ["--set", "max_seals=250", "--workers", 2]
    outcome = cli("run", *SHORT, *limit)
    assert (outcome.status, outcome.err.count("\n")) == (2, 1)
    assert "max_seals" in outcome.err
    assert cli("run", *SHORT, "--replicates", 2).status == 0  # and it left nothing in the way


def test_a_continued_run_ends_as_one_long_run(cli):
    cli("run", *SHORT, "--replicates", 3, "--checkpoint", "--out", "first")
    said = cli("run", *SHORT, "--replicates", 3, "--continue-from", "first", "--workers", 2, "--json").json
    census = open_results(said["results"]).array("truth/census")
    np.testing.assert_array_equal(census, unbroken(3, years=20).array("truth/census")[:, 10:])


def test_a_full_disk_loses_no_finished_work(cli, monkeypatch, tmp_path):
    add, saved = Journal.add, []

    def fill_up(journal, part, results):
        add(journal, part, results)
        saved.extend(results)
        if len(saved) >= 6:
            os.truncate(journal.path, journal.path.stat().st_size - 100)
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Journal, "add", fill_up)
    monkeypatch.setattr("haulout.studies.run.study.batch_size", lambda _: 1)
    command = ["run", *SHORT, "--replicates", 12, "--workers", 1, "--out", "out"]
    outcome = cli(*command)
    assert (outcome.status, "no room" in outcome.err, "--resume" in outcome.err) == (1, True, True)
    assert not (tmp_path / "out/results.h5").exists()
    monkeypatch.setattr(Journal, "add", add)
    assert f"{len(saved) - 1} of 12 saved" in cli(*command, "--resume").err
    assert_same(open_results("out"), unbroken(12))


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_a_real_run_stopped_at_several_moments_resumes_to_the_unbroken_result(cli, tmp_path):
    expected = unbroken(1600)
    arguments = ["run", *SHORT, "--replicates", "1600", "--out", "out", "--resume"]
    journal = tmp_path / "out/unfinished.journal"

    def saved():
        return journal.stat().st_size if journal.exists() else 0

    # Before any result, and then twice part-way.
    for more, sign in ((1, signal.SIGKILL), (100_000, signal.SIGINT), (600_000, signal.SIGKILL)):
        wanted = saved() + more
        command = [sys.executable, "-m", "haulout", *arguments, "--workers", "2"]
        with subprocess.Popen(
            command,
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
        ) as process:
            while saved() < wanted and process.poll() is None:
                time.sleep(0.005)
            process.send_signal(signal.SIGSTOP)
            family = [psutil.Process(process.pid), *psutil.Process(process.pid).children()]
            assert "another command" in cli(*arguments).err
            for member in family if sign == signal.SIGINT else family[:1]:  # a terminal signals them all
                member.send_signal(sign)
            process.send_signal(signal.SIGCONT)
            said = process.stderr.read()  # ends only when the workers have gone too
        assert process.returncode == (130 if sign == signal.SIGINT else -sign)
        assert "Traceback" not in said
        assert ("--resume" in said) == (sign == signal.SIGINT)
        assert not (tmp_path / "out/results.h5").exists()
    assert "resuming" in cli(*arguments, "--workers", 1).err
    assert_same(open_results("out"), expected)
    assert {path.name for path in journal.parent.iterdir()} <= {
        "results.h5",
        ".lock",
        ".finished",
        ".haulout",
    }


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on file size")
def test_running_out_of_room_in_the_results_file_does_not_crash(tmp_path):
    script = """
import gc, resource
from pathlib import Path
from haulout.results.writing import ResultsWriter
from haulout.scenario.loading import load_scenario
from haulout.studies.run.simulate import record_batch

scenario = load_scenario("mate-choice", {"replicates": 20})
batch = record_batch(scenario, range(1, 21))
for room in (1000, 20_000, 80_000):
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, resource.getrlimit(resource.RLIMIT_FSIZE)[1]))
    try:
        with ResultsWriter(Path("results.h5"), scenario) as writer:
            writer.append(batch)
    except OSError as error:
        print(error.errno)
    del writer
    gc.collect()
"""
    ended = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert (ended.returncode, ended.stdout.split()) == (0, [str(errno.EFBIG)] * 3), ended.stderr
    assert not list(tmp_path.iterdir())
