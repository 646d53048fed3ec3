"""The simulator's speed, as ratios from one run, through the ordinary commands with recording on.

    python benchmarks/speed.py [--peers FOLDER] [PART ...]

peers     `national` and `mate-choice` against plain Mesa, and against simuPOP and SLiM where installed
kinds     scenarios that people write, against `national`
wait      `run north-sea` whole, against importing its dependencies
growth    the cost of ten times the work
scaling   likewise for the years, replicates, colonies and loci of `national`
formulas  `national` with a trait and two effects, or a Python process, against without
large     ten million seals
photo-id  `north-sea` with photo-ID, against without

The first four and `formulas` are the default, and take about ten minutes. Run them while nothing else runs.
"""

import argparse
import compileall
import contextlib
import importlib.util
import re
import shutil
import signal
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

from formulas import formulas
from timing import HAULOUT, nanoseconds, per_seal_year, ratio, run, timed, verdict

# The peers' mate-choice models use this rule.
AS_PEERS = ("mating.rescale=minimum", "mating.offset=0.1")
TURN_SECONDS = 5
NATIONAL_PUPS, NATIONAL_SEALS = (15500, 3110, 11700, 17800), 162_400
DEPENDENCIES = "numpy, numba, mesa, h5py, matplotlib.pyplot, scipy, pandas, pydantic, typer, rich, jinja2"
ABOUT_TEN = 12


def beside(script: Path, arguments: tuple[int, ...], ours: Callable[[], float]) -> tuple[float, float]:
    """A peer's CPU time a seal-year, by its own clock, and our mean. Neither counts importing.

    A shared machine's speed drifts by half within a minute, so the peer is paused at intervals for a run of
    ours, and the two meet the same conditions.
    """
    with subprocess.Popen(
        [sys.executable, script, *map(str, arguments)], stdout=subprocess.PIPE, text=True
    ) as peer:
        own = []
        while peer.poll() is None:
            peer.send_signal(signal.SIGSTOP)
            try:
                own.append(ours())
            finally:
                peer.send_signal(signal.SIGCONT)
            with contextlib.suppress(subprocess.TimeoutExpired):
                peer.wait(TURN_SECONDS)
        found = dict(re.findall(r"(\w+)=(\S+)", peer.stdout.read()))
    if peer.returncode:
        sys.exit(f"{script} failed.")
    return 1e9 * float(found["cpu_no_import"]) / float(found["seal_years"]), statistics.mean(own)


def slim_peer(script: Path, replicates: int) -> float:
    runs = [timed(["slim", "-l", 0, "-s", seed, script]) for seed in range(1, replicates + 1)]
    seal_years = sum(
        float(re.search(r"[\d.e+]*\d", r.out.splitlines()[-1].removeprefix("seal_years="))[0]) for r in runs
    )
    return 1e9 * sum(r.cpu for r in runs) / seal_years


def peers(folder: Path) -> None:
    if not (folder / "national_mesa.py").is_file():
        print(f"No peer models in {folder}: give --peers. Only haulout is timed.")
    for name, settings, replicates, target in (("national", (), 1, 250), ("mate-choice", AS_PEERS, 100, 100)):
        stem, arguments = name.replace("-", "_"), (replicates, 1) if replicates > 1 else (1,)
        ours, pairs = partial(nanoseconds, name, *settings), {}
        if (script := folder / f"{stem}_mesa.py").is_file():
            pairs["plain Mesa"] = beside(script, arguments, ours)
        if (script := folder / f"{stem}_simupop.py").is_file() and importlib.util.find_spec("simuPOP"):
            pairs["simuPOP"] = beside(script, arguments, ours)
        if (script := folder / f"{stem}.slim").is_file() and shutil.which("slim"):
            pairs["SLiM"] = slim_peer(script, replicates), nanoseconds(name, *settings)
        if not pairs:
            print(f"{name}, CPU ns a seal-year: haulout {nanoseconds(name, *settings):.1f}")
        for peer, (theirs, own) in pairs.items():
            print(
                f"{name}, CPU ns a seal-year: haulout {own:.1f}, {peer} {theirs:,.0f} ({theirs / own:.0f}x)"
            )
            if peer == "plain Mesa":
                verdict(f"{name}, against plain Mesa", theirs / own, least=target)


def kinds() -> None:
    wales = str(Path(__file__).with_name("wales.toml"))
    targets = {"north-sea": 2.5, wales: 2.5, "small-colony": 30}
    turns = [{name: nanoseconds(name) for name in ("national", *targets)} for _ in range(5)]
    each = {name: statistics.median(turn[name] for turn in turns) for name in turns[0]}
    print("CPU ns a seal-year: " + ", ".join(f"{Path(name).stem} {ns:.1f}" for name, ns in each.items()))
    for name, target in targets.items():
        verdict(f"{Path(name).stem}, against national", each[name] / each["national"], most=target)


def wait() -> None:
    # As pip leaves the dependencies. An editable install has no bytecode if Python is told to write none.
    for package in ("haulout", "sealstats"):
        compileall.compile_dir(importlib.util.find_spec(package).submodule_search_locations[0], quiet=1)
    importing = [sys.executable, "-c", f"import {DEPENDENCIES}"]
    with tempfile.TemporaryDirectory() as cache, tempfile.TemporaryDirectory() as out:
        command = [*HAULOUT, "run", "north-sea", "--out", out, "--overwrite"]
        imports, first, later = [timed(importing)], timed(command, HAULOUT_CACHE_DIR=cache), []
        for _ in range(3):
            imports.append(timed(importing))
            later.append(timed(command, HAULOUT_CACHE_DIR=cache))
    base, whole = (statistics.median(one.wall for one in runs) for runs in (imports, later))
    cpu = statistics.median(one.cpu for one in later) / statistics.median(one.cpu for one in imports)
    print(f"Importing: {base:.1f} s. run north-sea: {whole:.1f} s, and {first.wall:.1f} s the first time")
    verdict(f"run north-sea with its report, against importing ({cpu:.2f} by CPU)", whole / base, most=1.7)
    verdict("run north-sea the first time, against importing", first.wall / base, most=8)
    for arguments in (["--help"], ["check", "north-sea"]):
        seconds = min(timed([*HAULOUT, *arguments]).wall for _ in range(2))
        verdict(f"haulout {' '.join(arguments)}", seconds, "s", most=1)


def growth() -> None:
    pedigrees()
    json_tables()
    # Each is imported late, since a child's peak memory starts from its parent's.
    times, megabytes = importlib.import_module("genetics").growth()
    verdict("genetics: 10 times the SNPs, whole command", times, most=ABOUT_TEN)
    verdict("genetics: memory for 12,000 SNPs in 144 animals", megabytes, "MB", most=600)
    verdict(
        "fit: 10 times the unlinked colonies", importlib.import_module("fit_growth").growth(), most=ABOUT_TEN
    )
    for name, times in importlib.import_module("recapture").goodness_growth().items():
        verdict(f"goodness of fit: 10 times the {name}", times, most=ABOUT_TEN)


def pedigrees() -> None:
    def seconds(seals: int, years: int, replicates: int) -> float:
        """For one replicate. Inbreeding does no harm here, or the smaller colonies would die out."""
        size = f"colonies.1.pups={0.3 * seals}", f"colonies.1.pup_capacity={0.4 * seals}"
        settings = f"years={years}", f"replicates={replicates}", "genetics.lethal_equivalents=0"
        return run("small-colony", *size, *settings)[0]["simulation_cpu_seconds"] / replicates

    by_seals = {seals: seconds(seals, 100, 20_000 // seals or 1) for seals in (50, 500, 5_000, 50_000)}
    for seals in (50, 500, 5_000):
        times = by_seals[10 * seals] / by_seals[seals]
        verdict(f"pedigree: {seals:,} to {10 * seals:,} seals, over 100 years", times, most=ABOUT_TEN)
    for seals, replicates in ((500, 40), (5_000, 1)):
        times = seconds(seals, 1000, replicates // 4 or 1) / by_seals[seals]
        verdict(f"pedigree: 100 to 1,000 years, of {seals:,} seals", times, most=ABOUT_TEN)


def json_tables() -> None:
    costs = []
    for replicates in (100, 1000):
        with tempfile.TemporaryDirectory() as out:
            run("mate-choice", f"replicates={replicates}", out=out)
            costs.append(timed([*HAULOUT, "table", out, "allele-frequencies", "--json"], keep_output=False))
    few, many = costs
    verdict("table --json: 10 times the rows, whole command", many.cpu / few.cpu, most=ABOUT_TEN)
    verdict("table --json: 10 times the rows, memory", many.peak_bytes / few.peak_bytes, most=1.5)


def photo_id() -> None:
    slower = ratio(("north-sea",), ("north-sea", "without=photo_id"), pairs=21)
    verdict("north-sea with photo-ID, against without", slower, most=1.3)


def large() -> None:
    import h5py
    import numpy as np

    scale = 10_000_000 / NATIONAL_SEALS
    settings = [
        f"colonies.{i}.{key}={round(pups * scale)}"
        for i, pups in enumerate(NATIONAL_PUPS, 1)
        for key in ("pups", "pup_capacity")
    ]
    *_, idle = (run("mate-choice", "replicates=1")[1] for _ in range(2))  # the first may compile
    with tempfile.TemporaryDirectory() as one_folder, tempfile.TemporaryDirectory() as two_folder:
        turns = []
        for _ in range(5):
            small = nanoseconds("national")
            one, one_process = run("national", *settings, out=one_folder)
            two, two_process = run("national", *settings, workers=2, out=two_folder)
            turns.append((small, per_seal_year(one), one_process.wall, two_process.wall))
        with h5py.File(one["results"]) as a, h5py.File(two["results"]) as b:
            same = all(
                np.array_equal(a[f"truth/{name}"], b[f"truth/{name}"]) for name in ("census", "pup_alleles")
            )
    small, each, alone, together = np.mean(turns, axis=0)
    seals = one["seal_years"] / 50
    whole = one_process.peak_bytes / seals
    print(f"{seals:,.0f} seals: {each:.1f} ns a seal-year")
    verdict("10 million seals: memory, Python's included", whole, "B/seal", most=100)
    verdict("10 million seals: time a seal-year, against national", each / small, "times", most=2)
    print(f"Whole command: {alone:.1f} s on one thread, {together:.1f} s on two")
    verdict("10 million seals: second thread, whole command", alone / together, "times", least=1.4)
    print(f"Less {idle.wall:.1f} s of start-up: {(alone - idle.wall) / (together - idle.wall):.2f} times")
    print(f"One and two threads give identical results: {'yes' if same else 'NO'}")


def scaling() -> None:
    def colonies(count: int, pups: int = 3000) -> str:
        return (
            "colonies=["
            + ",".join(f'{{name="C{i}",pups={pups},pup_capacity={pups}}}' for i in range(count))
            + "]"
        )

    def loci(count: int) -> str:
        return "loci=[" + ",".join(f'{{name="L{i}",alleles=8}}' for i in range(count)) + "]"

    pairs = {
        "years": ("years=50", "years=500"),
        "replicates": ("replicates=1", "replicates=10"),
        "colonies": (colonies(4), colonies(40)),
        "loci": (loci(9), loci(90)),
    }
    for name, (few, many) in pairs.items():
        verdict(f"10 times the {name}", ratio(("national", many), ("national", few)), most=ABOUT_TEN)
    split = ratio(("national", colonies(40)), ("national", colonies(4, 30_000)))
    print(f"10 times the colonies, with the same seals in all: {split:.2f} times")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument(
        "--peers", type=Path, default=Path(__file__).resolve().parents[2] / "shared" / "peers"
    )
    parser.add_argument("parts", nargs="*", default=["peers", "kinds", "wait", "growth", "formulas"])
    given = parser.parse_args()
    parts = {
        "peers": lambda: peers(given.peers),
        "kinds": kinds,
        "wait": wait,
        "growth": growth,
        "formulas": formulas,
        "scaling": scaling,
        "large": large,
        "photo-id": photo_id,
    }
    if unknown := set(given.parts) - set(parts):
        parser.error(f"no part {unknown.pop()}; choose from {', '.join(parts)}")
    for name in given.parts:
        parts[name]()


if __name__ == "__main__":
    main()
