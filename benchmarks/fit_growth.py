"""The cost of `haulout fit` over 30 unlinked colonies, against 3. Target: about ten times.

Both are fitted to 18 years of counts, on one thread, until every parameter has 1,000 effective draws.
"""

import logging
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import haulout

YEARS = np.arange(18)


def cpu_seconds(colonies: int, draws: int = 1000) -> float:
    """Colonies of 200 to 2,000 pups, growing at 6% towards their capacities, counted with a CV of 10%."""
    rng = np.random.default_rng(colonies)
    start = np.geomspace(200, 2000, colonies)
    room = rng.uniform(1.5, 6, colonies)
    pups = start / (1.06 ** (-4.0 * YEARS[:, None]) * (1 - room**-4) + room**-4) ** 0.25
    counts = pd.DataFrame(rng.normal(pups, 0.1 * pups).round(), index=pd.Index(2000 + YEARS, name="year"))
    with tempfile.TemporaryDirectory() as folder:
        counts.add_prefix("Island ").to_csv(Path(folder) / "counts.csv")
        (study := Path(folder) / "islands.toml").write_text('counts.file = "counts.csv"\n')
        began = time.process_time()
        result = haulout.fit(study, {"method.effective_draws": draws}, workers=1)
        seconds = time.process_time() - began
    if draws >= 1000:
        least = result.parameters.ess.min()
        state = "; ".join(result.posterior.problems) or "converged"
        print(f"{colonies} colonies: {seconds:.1f} CPU seconds; least effective draws {least:,.0f}; {state}")
    return seconds


def growth() -> float:
    """The cost of 30 colonies, as a multiple of that of 3."""
    logging.getLogger("haulout").setLevel(logging.ERROR)
    cpu_seconds(1, draws=50)  # loads the kernels
    return cpu_seconds(30) / cpu_seconds(3)


if __name__ == "__main__":
    print(f"fit over 30 unlinked colonies, against 3: {growth():.1f} times (target: about 10)")
