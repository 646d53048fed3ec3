"""A real Dask scheduler and two workers, on loopback, each in a folder of its own."""

import importlib
import json
import os
import signal
import socket
import subprocess
import sys
import time
from types import SimpleNamespace

import pandas as pd
import pytest

from haulout.runner import RunFailed, Runner, cluster
from haulout.scenario.loading import load_scenario
from haulout.studies.run.study import run
from haulout.studies.sweep.study import sweep
from sealstats.errors import InputError

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    processes = []

    def start(role, *arguments):
        folder = tmp_path_factory.mktemp(role)
        private = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *private, *map(str, arguments)]
        with (folder / "log").open("w") as log:
            processes.append(subprocess.Popen(command, cwd=folder, stdout=log, stderr=log))
        return processes[-1]

    try:
        file = tmp_path_factory.mktemp("address") / "scheduler.json"
        scheduler = start("scheduler", "--port", 0, "--scheduler-file", file)
        workers = [start("worker", "--scheduler-file", file, "--no-nanny", "--nthreads", 1) for _ in range(2)]
        with distributed.Client(scheduler_file=str(file), timeout=120, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        address = json.loads(file.read_text())["address"]
        yield SimpleNamespace(address=address, scheduler=scheduler, workers=workers)
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_tasks_reach_both_workers_and_errors_come_back(dask):
    def work(task):
        if task == 100:
            raise InputError("Too many seals.")
        time.sleep(0.02)
        return task, os.getpid()

    with Runner(scheduler=dask.address) as runner:
        tasks, processes = zip(*runner.map(work, range(60)), strict=True)
        with pytest.raises(InputError, match=r"^Too many seals\.$"):
            list(runner.map(work, range(95, 110)))
        assert list(runner.map(abs, [-1, -2])) == [1, 2]
    assert tasks == tuple(range(60))
    assert set(processes) == {worker.pid for worker in dask.workers}


def test_a_process_reaches_workers_that_lack_its_module(dask, tmp_path, monkeypatch):
    code = "RISK = 0.2\ndef storm(model): model.seals.remove(model.seals.random('storm') < RISK, 'storm')"
    (tmp_path / "only_here.py").write_text(code)
    monkeypatch.syspath_prepend(tmp_path)
    given = {
        "replicates": 2,
        "overrides": {"years": 3},
        "processes": [importlib.import_module("only_here").storm],
    }
    there, here = run("mate-choice", scheduler=dask.address, **given), run("mate-choice", workers=1, **given)
    assert there.table("deaths").equals(here.table("deaths")) and "storm" in set(
        here.table("deaths")["cause"]
    )


def test_a_worker_with_another_version_is_refused(dask, monkeypatch):
    monkeypatch.setattr("haulout.__version__", "0.0.0")
    with Runner(scheduler=dask.address) as runner, pytest.raises(InputError, match="same version"):
        list(runner.map(abs, [1]))


def test_a_continued_run_gives_the_local_result(dask, tmp_path):
    short = {"overrides": {"years": 3, "record.checkpoint": True}, "replicates": 3}
    run("mate-choice", out=tmp_path / "first", report=False, **short)
    scenario = load_scenario(
        "mate-choice", {"years": 3, "replicates": 3, "continue_from": str(tmp_path / "first")}
    )
    local = run(scenario).census()
    pd.testing.assert_frame_equal(run(scenario, scheduler=dask.address).census(), local)


def test_a_study_that_loses_a_worker_gives_the_local_result(dask, monkeypatch):
    study = {
        "scenario": "mate-choice",
        "set": {"years": 15},
        "replicates": 60,
        "parameters": [{"key": "mating.offset", "values": [1, 2, 3]}],
        "outputs": ["population", "heterozygosity"],
    }
    functions = {"pups": lambda results: results.array("truth/census")[..., 0].sum()}
    local = sweep(study, functions=functions, workers=1).runs
    collect, seen = cluster.ClusterPool.collect, []

    def kill_part_way(pool):
        seen.append(collect(pool))
        if len(seen) == 15:
            dask.workers[0].kill()
        return seen[-1]

    monkeypatch.setattr(cluster.ClusterPool, "collect", kill_part_way)
    remote = sweep(study, functions=functions, scheduler=dask.address).runs
    assert (dask.workers[0].wait(), len(seen) > 18) == (-signal.SIGKILL, True)
    pd.testing.assert_frame_equal(remote, local, check_exact=True)


def test_the_loss_of_the_scheduler_is_one_message(dask):
    with Runner(scheduler=dask.address) as runner, pytest.raises(RunFailed, match="--resume"):
        for _ in runner.map(time.sleep, [0.05] * 1000):
            dask.scheduler.kill()


def test_an_address_where_nothing_answers_is_one_message(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="no Dask scheduler answers"):
            Runner(scheduler=f"tcp://127.0.0.1:{silent.getsockname()[1]}").__enter__()
