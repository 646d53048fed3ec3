"""The time that the report of `north-sea` adds to a run, in a fresh process, with its imports."""

import subprocess
import sys
import tempfile

import haulout

TARGET = 2.5
TIMED = """
import sys, time
import haulout.studies.run.study
start = time.perf_counter(), time.process_time()
from haulout.studies.report.study import report
report(sys.argv[1])
print(time.perf_counter() - start[0], time.process_time() - start[1])
"""

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        haulout.run("north-sea", out=folder, workers=1, report=False)
        printed = [subprocess.check_output([sys.executable, "-c", TIMED, folder]) for _ in range(3)]
    seconds, cpu = sorted(tuple(map(float, line.split())) for line in printed)[1]
    print(f"Report of north-sea: {seconds:.2f} s, {cpu:.2f} s of CPU (median of 3; target: under {TARGET} s)")
