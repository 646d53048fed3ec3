"""A capture-recapture model, ready to fit.

Building one reads the formulas, which takes as long as a small fit. So build it once for many data sets.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sealstats.recapture.data import Floats, Histories, Layout
from sealstats.recapture.fitting import Data, fit
from sealstats.recapture.formulas import Covariate
from sealstats.recapture.result import Fit
from sealstats.recapture.structure import Formula, Structure


def part(by_rate: Mapping[str, NDArray[Any]], rate: str) -> NDArray[Any]:
    """One rate of a model's `index` or `fixed`, with a value for each interval."""
    return by_rate[rate][:, 1:] if rate == "recapture" else by_rate[rate]


class Model(Structure):
    """Each rate is a formula, or a fixed number (or array). Fixed `movement` is that to each other site.

    - `link` is for movement: "multinomial" as in MARK, or "logit" for each move on its own as in M-SURGE.
    - `absence` is the chance that an animal that is there stays away next season (gamma''), and `returning`
      that one that is away comes back (1 - gamma'). With "random", being away one season says nothing of the
      next.
    - `recovery` is the chance that a dead animal is found (r), and `certainty` that a seen animal's site or
      state is recorded (delta). They are "~1" and "~site" if the data need them.
    - `mixture_share` is the share of new animals in class 1, if a formula uses `mixture` (pi).
    - `fix` holds single rates, as "movement from B to A = 0".
    - `abundance` readies the model for `abundance_of`: recapture gains a value for the first occasion, and
      the shares of transients and of mixture classes may differ between cohorts.
    """

    def __init__(
        self,
        layout: Layout,
        survival: Formula = "~1",
        recapture: Formula = "~1",
        movement: Formula = "~1",
        *,
        link: str = "multinomial",
        covariates: Mapping[str, Covariate] | None = None,
        name: str | None = None,
        absence: Formula | None = None,
        returning: Formula = "~1",
        recovery: Formula | None = None,
        certainty: Formula | None = None,
        mixture_share: Formula = "~1",
        fix: Sequence[str] = (),
        abundance: bool = False,
    ) -> None:
        rates = {"survival": survival, "recapture": recapture, "movement": movement, "absence": absence}
        rates |= {
            "returning": returning,
            "recovery": recovery,
            "certainty": certainty,
            "mixture_share": mixture_share,
        }
        self._given: dict[str, Any] = rates | {
            "link": link,
            "covariates": covariates,
            "name": name,
            "fix": fix,
            "abundance": abundance,
        }
        formulas = {rate: formula for rate, formula in rates.items() if formula is not None}
        super().__init__(layout, formulas, link, covariates or {}, fix, abundance, name)

    def changed(self, **changes: Any) -> "Model":
        return Model(self.layout, **self._given | changes)

    def fit(
        self,
        data: Data,
        *,
        starts: int | None = None,
        c_hat: float = 1.0,
        seed: int = 0,
        quiet: bool = False,
        start: Floats | None = None,
    ) -> Fit:
        """Maximise the likelihood of histories, an m-array or a `TwoSided` catalogue.

        The first of the `starts` is fixed, or is `start` (an earlier fit's `point`), and the rest are drawn
        from `seed`. By default there are as many as the model needs. `c_hat` inflates variances. Doubts about
        the fit are in its `warnings`, and are logged too unless `quiet`.
        """
        needed = {rate: formula for rate, formula in needs(data).items() if rate not in self.cells}
        return fit(self.changed(**needed) if needed else self, data, starts, start, c_hat, seed, quiet)


def needs(data: Data) -> dict[str, str]:
    """The usual formulas of the rates without which these data cannot be explained."""
    if not isinstance(data, Histories):
        return {}
    needed = {"recovery": np.any(data.recovered >= 0), "certainty": data.unplaced.any()}
    return {rate: formula for rate, formula in (("recovery", "~1"), ("certainty", "~site")) if needed[rate]}
