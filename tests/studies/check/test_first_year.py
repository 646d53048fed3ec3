"""The change that `haulout check` expects in a scenario's first year."""

import subprocess
import sys

SCENARIO = """years = 5
survival = { pup_max = 0.5, female = 0.95 }
breeding = { fecundity = 0.9 }
colonies = [{ name = "Island", pups = 1000 }]
removals = [{ rate = 0.1 }]
"""
PROGRAM = """import atexit, sys
from haulout.cli.app import main
atexit.register(lambda: print("Loaded:", sorted({"pandas", "numba"} & set(sys.modules))))
main()
"""


def test_it_is_printed_without_the_slow_imports(cli, tmp_path):
    (path := tmp_path / "s.toml").write_text(SCENARIO)
    found = cli("check", path, "--json").json
    first, growth = found["first_year"], found["leslie"][0]["growth"]
    # Uncrowded founders have the stable structure, but for rounding to whole seals.
    assert abs(1 + first["unharmed"] - growth) < 0.002
    assert abs(1 + first["with_kills"] - 0.9 * growth) < 0.002
    command = [sys.executable, "-c", PROGRAM, "check", str(path)]
    said = " ".join(subprocess.run(command, capture_output=True, text=True, check=True).stdout.split())
    assert f"without kills, and by {first['with_kills']:+.1%} with them" in said
    assert said.endswith("Loaded: []")
