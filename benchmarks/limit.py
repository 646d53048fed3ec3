"""The whole command for the Welsh limit on bycatch, with five trials and 400 replicates, on two workers."""

import json
import os
import subprocess
import sys
import tempfile
import time

TARGET = 60

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        haulout = [sys.executable, "-m", "haulout"]
        compiling = ["run", "bycatch", "--replicates", "2", "--no-report", "--out", f"{folder}/first"]
        subprocess.run([*haulout, *compiling], check=True, capture_output=True)
        began, before = time.perf_counter(), os.times()
        command = [
            "limit",
            "bycatch-limit",
            "--workers",
            "2",
            "--json",
            "--out",
            f"{folder}/limit",
            *sys.argv[1:],
        ]
        found = json.loads(subprocess.check_output([*haulout, *command]))
        seconds, cpu = time.perf_counter() - began, sum(os.times()[2:4]) - sum(before[2:4])
    print(found["finding"])
    print(
        f"{len(found['trials']) - 1} trials, {found['runs']:,} runs: {seconds:.0f} s, {cpu:.0f} s of CPU "
        f"(target: under {TARGET} s on two cores)"
    )
