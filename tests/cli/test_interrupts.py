"""Ctrl-C is never lost, wherever it lands."""

import signal
import time

import pytest

import haulout
from haulout.cli.commands import scenarios
from haulout.results.guarded import GuardedFile


@pytest.fixture(autouse=True)
def interruptible():
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def test_in_a_destructor(cli, monkeypatch):
    class Doomed:
        def __del__(self):
            raise KeyboardInterrupt

    def slow(*_):
        Doomed()
        for _ in range(1000):
            time.sleep(0.01)

    monkeypatch.setattr(scenarios, "print_rows", slow)
    assert cli("scenarios").status == 130


def test_while_hdf5_is_writing(monkeypatch, tmp_path):
    write = GuardedFile.write
    monkeypatch.setattr(
        GuardedFile, "write", lambda *given: signal.raise_signal(signal.SIGINT) or write(*given)
    )
    with pytest.raises(KeyboardInterrupt):
        haulout.run("mate-choice", replicates=2, out=tmp_path, workers=1, report=False)
    monkeypatch.undo()
    resumed = haulout.run("mate-choice", replicates=2, out=tmp_path, workers=1, report=False, resume=True)
    assert resumed.census().equals(haulout.run("mate-choice", replicates=2, workers=1).census())
