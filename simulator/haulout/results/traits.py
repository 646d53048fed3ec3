"""The traits of the living, pooled over colonies."""

from collections.abc import Sequence

import numpy as np

from haulout.results.recorded import Recorded


def pooled_traits(
    results: Recorded, replicates: range | None = None, colonies: Sequence[int] | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """The mean and SD over all the seals of some colonies, of shape (replicate, year, trait); NaN if none."""
    seals = results.array("truth/census", replicates).sum(axis=(3, 4))
    rows, chosen = results.columns("truth/traits", replicates), slice(None) if colonies is None else colonies
    mean, sd = (np.nan_to_num(rows[name]).reshape(*seals.shape, -1)[:, :, chosen] for name in ("mean", "sd"))
    with np.errstate(invalid="ignore"):
        shares = (seals[:, :, chosen] / seals[:, :, chosen].sum(axis=2, keepdims=True))[..., None]
    overall = (shares * mean).sum(axis=2, keepdims=True)
    return overall[:, :, 0], np.sqrt((shares * (sd**2 + (mean - overall) ** 2)).sum(axis=2))
