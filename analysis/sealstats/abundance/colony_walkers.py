"""Walkers for many colonies that are linked only by their shared rates.

No one proposal can suit sixty scores at once. But given the shared rates the colonies are independent, so one
pass over the counts tries a move at every colony, and each is accepted on its own. The shared rates move in
turn, and carry each colony's scores along their regression on them. A move costs in proportion to the
colonies. The tempering gives the evidence.
"""

import math

import numpy as np

from sealstats.abundance import weights
from sealstats.abundance.proposal import Proposal, log_prior
from sealstats.abundance.tempering import CHAINS, Target, Walkers

_SWARM = 80
_FREEDOM = 4.0
_WARM_ROUNDS, _WARM_SWEEPS = 4, 4
# With more colonies fewer moves of the shared rates are accepted, and each draw is dearer to weigh.
_COLONIES_A_TRY, _MOST_TRIES = 6, 5
_FROM_PRIOR = 0.3  # of random-walk moves, which then draw a capacity afresh: it may be near or far


class ColonyWalkers(Walkers):
    def __init__(self, target: Target, rough: bool, rng: np.random.Generator) -> None:
        owners = target.model.owners
        self._shared, self._own = np.flatnonzero(owners < 0), np.flatnonzero(owners >= 0)
        self._owner = owners[self._own]
        self._members = np.eye(len(target.powers))[self._owner]  # [own score, colony]
        self._tries = min(math.ceil(len(target.powers) / _COLONIES_A_TRY), _MOST_TRIES)
        self._sweeps = max(2 * self._tries, 3)  # between draws
        self._widening = np.zeros((len(self._shared), len(self._own)))
        self._is_parameter = self._own < len(target.model.parameters.names)
        super().__init__(target, _SWARM, rng)

    def place(self, scores: np.ndarray) -> None:
        self.scores, self._parts = scores, self.target.parts(scores)
        self.levels = self._parts.sum(axis=1)

    def keep(self, chosen: np.ndarray) -> None:
        self.scores, self._parts, self.levels = self.scores[chosen], self._parts[chosen], self.levels[chosen]

    def adapt(self, log_weights: np.ndarray) -> None:
        self._fit(self.scores, log_weights)

    def _fit(self, scores: np.ndarray, log_weights: np.ndarray) -> None:
        shared, own, share = scores[:, self._shared], scores[:, self._own], weights.normalised(log_weights)
        self._proposal = Proposal(shared, log_weights) if len(self._shared) else None
        features = self._features(shared)
        gram = (features.T * share) @ features
        spread = gram.diagonal() - (share @ features) ** 2
        ridge = np.diag(spread * 10 * np.square(share).sum() + 1e-12)
        self._slopes = np.linalg.solve(gram + ridge, (features.T * share) @ own)
        left = own - features @ self._slopes
        covariance = (left.T * share) @ left * (self._members @ self._members.T)
        self._root = np.linalg.cholesky(covariance + np.diag(0.02 * covariance.diagonal() + 1e-10))
        self._whitener = np.linalg.inv(self._root).T

    def _fit_widening(self, scores: np.ndarray) -> None:
        """How the spread of each own score follows the shared ones, as a capacity's follows the shape."""
        shared, left = scores[:, self._shared], scores[:, self._own] - self._expected(scores)
        # The 0.3 tames the logs of tiny residuals, and for normal ones shrinks the slopes by 1.6.
        spread = np.log(np.abs(left) / left.std(axis=0) + 0.3)
        self._widening = 1.6 * np.linalg.lstsq(shared - shared.mean(axis=0), spread, rcond=None)[0]

    def _features(self, shared: np.ndarray) -> np.ndarray:
        straight = shared if self._proposal is None else self._proposal.straighten(shared)
        return np.column_stack([np.ones(len(shared)), straight, shared])

    def _expected(self, scores: np.ndarray) -> np.ndarray:
        return self._features(scores[:, self._shared]) @ self._slopes

    def _offer_own(self, own: np.ndarray, bias: np.ndarray, power: float) -> None:
        """`bias` is each score's term in the log ratio of the proposal's densities."""
        tried, old = self.scores.copy(), self.scores[:, self._own]
        tried[:, self._own] = own
        parts = self.target.parts(tried)
        gain = power * (parts - self._parts)[:, :-1] + (0.5 * (old**2 - own**2) + bias) @ self._members
        moved = -self.rng.exponential(size=gain.shape) < gain
        self.scores[:, self._own] = np.where(moved[:, self._owner], own, old)
        self._parts[:, :-1] = np.where(moved, parts[:, :-1], self._parts[:, :-1])
        self.levels = self._parts.sum(axis=1)

    def _offer_shared(self, shared: np.ndarray, bias: np.ndarray | float, power: float) -> None:
        tried = self.scores.copy()
        tried[:, self._shared] = shared
        log_stretch = (shared - self.scores[:, self._shared]) @ self._widening
        left = self.scores[:, self._own] - self._expected(self.scores)
        tried[:, self._own] = self._expected(tried) + left * np.exp(log_stretch)
        bias = bias + log_stretch.sum(axis=1)
        parts = self.target.parts(tried)
        gain = power * (parts.sum(axis=1) - self.levels) + log_prior(tried) - log_prior(self.scores) + bias
        moved = -self.rng.exponential(size=len(gain)) < gain
        self.scores[moved], self._parts[moved] = tried[moved], parts[moved]
        self.levels = self._parts.sum(axis=1)

    def _sweep(self, tries: int, power: float = 1.0) -> None:
        rng, expected = self.rng, self._expected(self.scores)
        white = (self.scores[:, self._own] - expected) @ self._whitener
        fresh = rng.standard_t(_FREEDOM, white.shape)
        bias = (_FREEDOM + 1) / 2 * np.log((_FREEDOM + fresh**2) / (_FREEDOM + white**2))
        self._offer_own(expected + fresh @ self._root.T, bias, power)

        old, each = self.scores[:, self._own], (len(white), self._members.shape[1])
        noise, afresh = rng.standard_normal(old.shape), (rng.random(each) < _FROM_PRIOR)[:, self._owner]
        walked = old + np.exp(rng.uniform(-1.5, 0.7, each))[:, self._owner] * (noise @ self._root.T)
        own = np.where(afresh, np.where(self._is_parameter, noise, old), walked)
        self._offer_own(own, afresh * 0.5 * (own**2 - old**2), power)

        if (proposal := self._proposal) is not None:
            for _ in range(tries):
                tried = proposal.draw(len(white), rng)
                bias = proposal.log_density(self.scores[:, self._shared]) - proposal.log_density(tried)
                self._offer_shared(tried, bias, power)
            self._offer_shared(proposal.nudge(self.scores[:, self._shared], rng), 0.0, power)

    def scatter(self, power: float) -> None:
        for _ in range(2):
            self._sweep(1, power)

    def settle(self, each: int, rough: bool) -> None:
        visited = []
        for _ in range(1 if rough else _WARM_ROUNDS):
            for _ in range(_WARM_SWEEPS):
                self._sweep(self._tries)
                visited.append(self.scores.copy())
            self._fit(points := np.concatenate(visited[len(visited) // 4 :]), np.zeros(len(points)))
            if not rough:  # a single swarm is too few to show it
                self._fit_widening(points)
        self.thin(min(each, self.swarm))

    def step(self) -> None:
        for _ in range(self._sweeps):
            self._sweep(self._tries)

    def evidence(self) -> tuple[float, float]:
        return weights.log_mean(self.swarm_evidence), float(self.swarm_evidence.var(ddof=1) / CHAINS)

    @property
    def effort(self) -> dict[str, float]:
        return {"sweeps_a_step": self._sweeps}
