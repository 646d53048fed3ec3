"""Hiby et al. (2007): the survival of marks from its Table 1, and its abundance estimator on simulated truth.

python analysis/scripts/hiby_2007.py [RESULTS]

RESULTS is a run with summer photo-ID, such as baltic. Its report goes to outputs/hiby-2007.
"""

import sys

from haulout.studies.recapture.study import recapture
from sealstats.published import hiby_baltic


def main() -> None:
    for check in hiby_baltic.checks():
        print(f"{check.name}: published {check.published}, obtained {check.obtained:.4f} ({check.note})")
    for figure, reason in hiby_baltic.NOT_RECOMPUTED.items():
        print(f"{figure}: not recomputed, as {reason}")
    for path in sys.argv[1:]:
        result = recapture(path, summer=True)
        print((result.estimates if result.performance is None else result.performance).to_string(index=False))
        result.write("outputs/hiby-2007")


if __name__ == "__main__":
    main()
