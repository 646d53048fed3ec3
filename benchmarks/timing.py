"""Timing the ordinary commands in fresh processes, and printing a figure beside its target."""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass

HAULOUT = [sys.executable, "-m", "haulout"]


@dataclass
class Timed:
    out: str
    err: str
    wall: float
    cpu: float
    peak_bytes: int


def timed(command: list, *, keep_output: bool = True, **environment: str) -> Timed:
    with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as err:
        began = time.perf_counter()
        child = subprocess.Popen(
            list(map(str, command)),
            stdout=out if keep_output else subprocess.DEVNULL,
            stderr=err,
            env=os.environ | environment,
        )
        _, status, usage = os.wait4(child.pid, 0)
        wall, child.returncode = time.perf_counter() - began, status
        out.seek(0), err.seek(0)
        if status:
            sys.exit(f"{' '.join(map(str, command))} failed:\n{err.read()}")
        peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
        return Timed(out.read(), err.read(), wall, usage.ru_utime + usage.ru_stime, peak)


def run(scenario: str, *settings: str, workers: int = 1, out: str | None = None) -> tuple[dict, Timed]:
    """`haulout run`, with recording on and no report: what it printed, and what it cost."""
    with tempfile.TemporaryDirectory() as folder:
        flags = ["--json", "--no-report", "--overwrite", "--workers", workers, "--out", out or folder]
        result = timed([*HAULOUT, "run", scenario, *flags, *(f"--set={setting}" for setting in settings)])
    return json.loads(result.out), result


def per_seal_year(result: dict) -> float:
    return 1e9 * result["simulation_cpu_seconds"] / result["seal_years"]


def nanoseconds(scenario: str, *settings: str) -> float:
    """One run's CPU time for each seal-year."""
    return per_seal_year(run(scenario, *settings)[0])


def ratio(first: tuple[str, ...], second: tuple[str, ...], pairs: int = 3) -> float:
    """The median ratio of the simulation's CPU times in two runs, made in turn."""
    seconds = "simulation_cpu_seconds"
    return statistics.median(run(*first)[0][seconds] / run(*second)[0][seconds] for _ in range(pairs))


def verdict(
    measure: str, figure: float, unit: str = "times", *, least: float | None = None, most: float | None = None
) -> None:
    met = figure >= least if least is not None else figure <= most
    target = f"at least {least:g}" if least is not None else f"at most {most:g}"
    print(f"{measure:66}{figure:8.3g} {unit:6} {target:13} {'met' if met else 'MISSED'}", flush=True)
