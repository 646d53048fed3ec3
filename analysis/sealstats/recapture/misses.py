"""Missed matches: how the miss rate varies, and the chances that follow from it.

Two photographs of a side fail to match with chance f. It may differ between marking classes, and between the
seals of a class as a beta distribution. That is stood in for by two kinds of seal, whose rates and shares
have the beta's first three moments (Gauss's two-point rule).
"""

import numpy as np
from scipy.special import expit

from sealstats.recapture import joining
from sealstats.recapture.data import Floats
from sealstats.recapture.two_sided import MOST_IN_PIECE, MOST_IN_RECORD, TwoSided

_PAIRS = np.outer(np.arange(MOST_IN_RECORD + 1), np.arange(1, MOST_IN_PIECE + 1))
_TOUCH = 1e-30  # a complex step, which gives a derivative with no rounding error


class Misses:
    """`extras` are the logits that are estimated. The spread is the variance of f as a share of its most."""

    def __init__(self, data: TwoSided) -> None:
        self.data, self.likenesses = data, 1 + (data.miss_sd != 0)
        classes = data.miss_classes if data.miss_rate is None else None
        names, self.class_of = np.unique(classes or [""] * len(data.layout.groups), return_inverse=True)
        self.classes, self.most = len(names), int(data.totals.max()) + 1
        self.extras = {f"miss_rate {name}".strip(): -2.0 for name in names if data.miss_rate is None}
        self.extras |= {"miss_spread": -2.0} if data.miss_sd is None else {}
        self._last: tuple[bytes, list[Floats], list[Floats]] | None = None

    def chances(self, extras: Floats) -> list[Floats]:
        """For each class and kind of seal: its share; by (linked, n, occasion, site), the chance that a
        season's photographs of a side all miss n others; and by pattern, the chance that a record's pieces
        are joined."""
        return self._tables(extras)[0]

    def gradient(self, extras: Floats, by_share: Floats, by_missed: Floats, by_joined: Floats) -> Floats:
        if not len(extras):
            return extras
        missed, joined = self._tables(extras)[1]
        by_rate = (by_missed * missed).sum(axis=(2, 3, 4, 5)) + (by_joined * joined).sum(axis=2)
        moved = (self._kinds(extras + 1j * _TOUCH * step) for step in np.eye(len(extras)))
        return np.array(
            [(by_rate * rate.imag + by_share * share.imag).sum() / _TOUCH for rate, share in moved]
        )

    def _kinds(self, extras: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(class, kind): the miss rates and the shares."""
        data = self.data
        chances = 1 / (1 + np.exp(-extras + (extras.real - extras.real.clip(-20, 20))))
        mean = chances[: self.classes, None] if data.miss_rate is None else np.full((1, 1), data.miss_rate)
        if self.likenesses == 1:
            return mean, np.ones_like(mean)
        most = mean * (1 - mean)
        spread = chances[-1] if data.miss_sd is None else data.miss_sd**2 / most
        spread = np.where(np.real(spread) < expit(5), spread, expit(5))
        lean = (1 - 2 * mean) * spread / (1 + spread)
        half = np.sqrt(most * spread + lean**2) * [-1, 1]
        return mean + lean + half, (1 - lean / half) / 2

    def _tables(self, extras: Floats) -> tuple[list[Floats], list[Floats]]:
        """The chances, and the derivatives of the last two by the miss rate."""
        if self._last is None or self._last[0] != extras.tobytes():
            rates, shares = self._kinds(extras)
            rates, pairs = rates.clip(0, 1 - 1e-9), _PAIRS[: self.most]
            powers = rates[..., None] ** np.arange(pairs.max() + 1)
            shape = (*rates.shape, 2, self.most, *self.data.taken.shape)
            missed, by_rate = (
                (x[:, :, None] @ self.data.sizes).reshape(shape)
                for x in (powers[..., pairs], pairs * powers[..., pairs - 1])
            )
            bases = np.array([joining.basis(rate) for rate in rates.ravel()]).reshape(*rates.shape, 2, -1)
            logs = bases @ self.data.series.T
            joined = np.exp(logs[:, :, 0])
            self._last = extras.tobytes(), [shares, missed, joined], [by_rate, joined * logs[:, :, 1]]
        return self._last[1:]
