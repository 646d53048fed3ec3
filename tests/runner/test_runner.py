import gc
import itertools
import logging
import os
import signal
import subprocess
import sys
import time
import tracemalloc
from functools import partial

import numpy as np
import psutil
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

from haulout.runner import Failure, RunFailed, Runner, local
from haulout.runner.codec import decode, encode
from sealstats.errors import InputError


@pytest.fixture(params=["here", "forked", "started"])
def runner(request, monkeypatch):
    if request.param == "forked" and sys.platform != "linux":
        pytest.skip("workers are forked only on Linux")
    monkeypatch.setattr(local, "can_fork", lambda: request.param == "forked")
    with Runner(1 if request.param == "here" else 2) as runner:
        yield runner


def test_results_come_in_order_over_several_rounds(runner):
    def uneven(offset, task):
        time.sleep(0.05 * (task % 40 == 1))
        print("what a task prints does no harm")
        return np.arange(task % 4) + offset, os.getpid()

    for offset in (0, 100):
        found = list(runner.map(partial(uneven, offset), range(120), warm_up=int))
        assert [list(values) for values, _ in found] == [
            list(range(offset, offset + task % 4)) for task in range(120)
        ]
        assert len({process for _, process in found}) == runner.workers


def test_a_short_first_round_does_not_limit_the_workers_of_later_ones():
    with Runner(3) as runner:
        list(runner.map(abs, range(2), warm_up=int))
        assert len(set(runner.map(lambda _: os.getpid(), range(30), warm_up=int))) == 3


def test_a_small_job_stays_in_this_process():
    with Runner() as runner:
        assert set(runner.map(lambda _: os.getpid(), range(20))) == {os.getpid()}
        assert list(runner.map(abs, [])) == []


def test_tasks_are_drawn_only_a_little_ahead_and_a_dropped_map_leaves_nothing_behind(runner):
    tasks = itertools.count()
    results = runner.map(lambda task: time.sleep(0.3 * (task == 50)) or task, tasks)
    assert list(itertools.islice(results, 51)) == list(range(51))
    assert next(tasks) < 5000
    results.close()
    assert list(runner.map(lambda task: -task, range(5))) == [0, -1, -2, -3, -4]


def test_failures_keep_their_place_and_name_their_parameters(runner):
    def work(task):
        if task == 4:
            raise InputError("Too many seals.")
        return 1 / (task - 2)

    named = partial(runner.map, work, describe=lambda task: f"x = {task}")
    found = list(named(range(6), keep_failures=True))
    assert [isinstance(result, Failure) for result in found] == [False, False, True, False, True, False]
    with pytest.raises(RunFailed, match="x = 2 failed: ZeroDivisionError"):
        list(named([2]))
    with pytest.raises(InputError, match=r"^Too many seals\.$"):
        list(runner.map(work, [3, 4]))


def test_a_warning_from_many_tasks_is_given_once(runner, caplog):
    list(runner.map(lambda _: logging.getLogger("haulout.engine").warning("No males."), range(30)))
    assert caplog.messages == ["No males."]


def test_a_dead_worker_is_replaced_and_a_task_that_always_kills_is_reported(tmp_path):
    def work(task):
        if task == 30 or (task == 10 and not (tmp_path / "once").exists()):
            (tmp_path / f"{'once' if task == 10 else 'always'}").touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return task

    with Runner(2) as runner:
        found = list(runner.map(work, range(60), describe=str, keep_failures=True))
    assert (found[30].parameters, "worker died" in found[30].cause) == ("30", True)
    assert found[:30] + found[31:] == [task for task in range(60) if task != 30]


@pytest.mark.parametrize("other_thread", [False, True])
def test_a_script_needs_no_guard_and_its_workers_die_with_it(tmp_path, other_thread):
    script = tmp_path / "script.py"
    script.write_text(f"""
import threading, time
from haulout.runner import Runner
if {other_thread}:  # as in a notebook
    threading.Thread(target=time.sleep, args=(100,), daemon=True).start()
def work(task):
    time.sleep(100 * (task > 2))
with Runner(2) as runner:
    for _ in runner.map(work, range(8)):
        print("done", flush=True)
""")
    with subprocess.Popen([sys.executable, script], stdout=subprocess.PIPE, text=True) as parent:
        lines = [parent.stdout.readline() for _ in range(3)]
        workers = psutil.Process(parent.pid).children()
        parent.kill()
    assert (lines, len(workers)) == (["done\n"] * 3, 2)

    def alive(process):
        try:
            return process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    deadline = time.monotonic() + 30
    while any(map(alive, workers)) and time.monotonic() < deadline:
        time.sleep(0.05)
    assert not any(map(alive, workers))


def test_workers_and_scheduler_exclude_each_other():
    with pytest.raises(InputError, match="Drop one"):
        Runner(2, "tcp://127.0.0.1:1")


plain = st.none() | st.booleans() | st.integers() | st.floats() | st.text() | st.binary()


@given(
    st.recursive(
        plain,
        lambda inner: (
            st.lists(inner) | st.tuples(inner, inner) | st.dictionaries(st.text() | st.integers(), inner)
        ),
        max_leaves=8,
    )
)
def test_plain_values_come_back_as_they_were(value):
    assert repr(decode(encode(value))) == repr(value)


@given(arrays.arrays(arrays.scalar_dtypes(), arrays.array_shapes(min_dims=0, min_side=0)))
def test_arrays_come_back_as_they_were(array):
    back = decode(encode({"a": array.T}))["a"]
    assert (back.dtype, back.shape, back.tobytes()) == (array.dtype, array.T.shape, array.T.tobytes())


def test_objects_are_never_stored():
    for value in (np.array([object()]), {"a": object()}):
        with pytest.raises(TypeError, match="cannot hold"):
            encode(value)


@pytest.mark.skipif(sys.platform != "linux", reason="only forked workers give notices")
def test_a_notice_from_every_worker_is_given_once():
    script = """
import logging, os
from haulout.runner import Runner
logging.getLogger("sealstats").addHandler(logging.StreamHandler())
logging.getLogger("sealstats").setLevel(logging.INFO)
def work(task):
    logging.getLogger("sealstats.jit").info("Compiling")
    return os.getpid()
with Runner(2) as runner:
    print(len(set(runner.map(work, range(2), warm_up=int))))
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert (done.stdout, done.stderr) == ("2\n", "Compiling\n")


@pytest.mark.skipif(sys.platform != "linux", reason="workers are forked only on Linux")
def test_brief_work_goes_to_one_worker_while_this_process_is_busy(monkeypatch):
    monkeypatch.setattr(local, "can_fork", lambda: True)
    monkeypatch.setattr(local, "usable_cores", lambda: 2)
    done = []
    brief = {
        "warm_up": lambda: done.append("warm"),
        "meanwhile": lambda: done.append("busy"),
        "seconds": 0.01,
    }
    with Runner() as runner:
        tasks, pids = zip(*runner.map(lambda task: (task, os.getpid()), range(5), **brief), strict=True)
    assert tasks == (0, 1, 2, 3, 4) and done == ["busy"]
    assert len(set(pids)) == 1 and pids[0] != os.getpid()


def test_a_result_is_freed_without_waiting_for_garbage_collection():
    gc.disable()
    tracemalloc.start()
    try:
        decode(encode({"census": np.ones(1_000_000)}))
        assert tracemalloc.get_traced_memory()[0] < 1_000_000
    finally:
        tracemalloc.stop()
        gc.enable()
