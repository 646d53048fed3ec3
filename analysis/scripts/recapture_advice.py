"""How often `haulout recapture` warns of what is wrong with the plain model, and what --choose concludes.

python analysis/scripts/recapture_advice.py [STUDIES]
"""

import logging
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from recapture_coverage import Case, population, sample

import haulout
from sealstats.formats.mark import write_inp
from sealstats.recapture import Layout

TRUTHS = {
    "nothing": Case(),
    "transients": Case(transients=50),
    "trap dependence": Case(after_seen=0.25),
    "lasting differences in catchability": Case(recapture=0.2, easy=0.7),
    "temporary absence": Case(recapture=0.7, absence=(0.25, 0.25)),
}


def main() -> None:
    logging.disable(logging.WARNING)
    random, rows = np.random.default_rng(1), []
    with tempfile.TemporaryDirectory() as folder:
        for truth, case in TRUTHS.items():
            for _ in range(int(sys.argv[1]) if sys.argv[1:] else 100):
                life = population(case, np.array(case.times), random)
                with (path := Path(folder, "study.inp")).open("w") as file:
                    write_inp(sample(case, Layout(case.times), life, random), file)  # type: ignore[arg-type]
                plain, chosen = haulout.recapture(path), haulout.recapture(path, choose=True)
                named = {*chosen.choice.having("supported"), *chosen.choice.having("one of these")}
                survival = chosen.fit.mean("survival")
                row = {
                    "truth": truth,
                    "plain bias": float(plain.fit.mean("survival").estimate) - case.survival,
                }
                row |= {"advised": bool(plain.advice), "too low": "is too low" in plain.finding}
                row |= {"named": truth in named if truth != "nothing" else not named}
                row |= {"chosen bias": float(survival.estimate) - case.survival}
                low, high = chosen.choice.reach or (survival.lower, survival.upper)
                row |= {"coverage": bool(survival.lower <= case.survival <= survival.upper)}
                rows.append(row | {"with rivals": bool(low <= case.survival <= high)})
    print(pd.DataFrame(rows).groupby("truth", sort=False).mean().round(3).to_string())


if __name__ == "__main__":
    main()
