"""Time the North Sea design, with its stresses and report, on two cores. Target: under 5 minutes."""

import logging
import tempfile
import time

import haulout

if __name__ == "__main__":
    logging.disable(logging.WARNING)
    haulout.design("north-sea-survival", dry_run=True)  # compiles
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        result = haulout.design("north-sea-survival", out=folder, workers=2)
        seconds = time.perf_counter() - start
    sizes = f"{len(result.protocols)} protocols, {len(result.stresses)} stresses"
    print(f"design north-sea-survival ({sizes}): {seconds:.0f} s (target: under 300 s)")
    print(result.finding)
