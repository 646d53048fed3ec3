"""Walkers that move all their scores at once, which suits a few colonies, or linked ones.

A proposal is fitted to the swarms and to any peaks that they missed, and refined by importance sampling. In a
step, a walker chooses by importance weight among its own point and a batch of proposals (iterated
sampling-importance-resampling), and then tries random-walk moves. Those weights also give the evidence.
"""

import math

import numpy as np

from sealstats.abundance import weights
from sealstats.abundance.proposal import Proposal, log_prior
from sealstats.abundance.tempering import Target, Walkers

_WARM_STEPS = 4
_MOST_REFINEMENTS = 10
_BATCH = 20_000


class JointWalkers(Walkers):
    def __init__(self, target: Target, rough: bool, rng: np.random.Generator) -> None:
        self._importance: list[np.ndarray] = []
        super().__init__(target, max(250, 12 * target.model.dimension) // (2 if rough else 1), rng)

    def place(self, scores: np.ndarray) -> None:
        self.scores, self.levels = scores, self.target(scores)

    def keep(self, chosen: np.ndarray) -> None:
        self.scores, self.levels = self.scores[chosen], self.levels[chosen]

    def adapt(self, log_weights: np.ndarray) -> None:
        self._proposal = Proposal(self.scores, log_weights)

    def scatter(self, power: float) -> None:
        proposal, moves = self._proposal, 0.0
        for _ in range(6):
            tried = proposal.draw(len(self.scores), self.rng)
            moves += self.offer(tried, power, proposal.log_density(self.scores) - proposal.log_density(tried))
            moves += self.offer(proposal.nudge(self.scores, self.rng), power) / 2
            if moves > 1:
                break

    def settle(self, each: int, rough: bool) -> None:
        self._proposal, self._tries = _refine(self, _MOST_REFINEMENTS // (3 if rough else 1), self.rng)
        self.thin(min(each, self.swarm))
        for _ in range(_WARM_STEPS):
            self.step()

    def offer(self, tried: np.ndarray, power: float = 1.0, bias: np.ndarray | float = 0.0) -> float:
        """A Metropolis-Hastings move of every walker; gives the share accepted."""
        levels = self.target(tried)
        gain = power * (levels - self.levels) + log_prior(tried) - log_prior(self.scores) + bias
        moved = -self.rng.exponential(size=len(tried)) < gain
        self.scores[moved], self.levels[moved] = tried[moved], levels[moved]
        return float(moved.mean())

    def step(self) -> None:
        everyone, seen, proposal, tries = (
            np.arange(len(self.scores)),
            self._importance,
            self._proposal,
            self._tries,
        )
        # The greatest weight after adding Gumbel noise is a choice in proportion to weight.
        best = self.levels + log_prior(self.scores) - proposal.log_density(self.scores)
        best += self.rng.gumbel(size=len(best))
        for batch in np.array_split(np.arange(tries), math.ceil(tries * len(best) / _BATCH)):
            offers = proposal.draw(len(batch) * len(best), self.rng)
            levels = self.target(offers)
            seen.append(levels + log_prior(offers) - proposal.log_density(offers))
            noisy = seen[-1] + self.rng.gumbel(size=len(offers))
            pick = noisy.reshape(len(batch), -1).argmax(0) * len(best) + everyone
            moved = noisy[pick] > best
            pick = pick[moved]
            self.scores[moved], self.levels[moved], best[moved] = offers[pick], levels[pick], noisy[pick]
        for _ in range(2):
            self.offer(proposal.nudge(self.scores, self.rng))

    def evidence(self) -> tuple[float, float]:
        return weights.log_mean_and_variance(np.concatenate(self._importance))

    @property
    def effort(self) -> dict[str, float]:
        return {"proposals_a_step": self._tries}


def _refine(walkers: Walkers, turns: int, rng: np.random.Generator) -> tuple[Proposal, int]:
    """A proposal grown on its own weighted draws until it serves, and the batch that a step then needs."""
    swarm = walkers.scores
    proposal = Proposal(swarm, np.zeros(len(swarm)))
    # The swarm counts as a first round, worth a part of its size because its members are related.
    rounds = [(swarm, np.full(len(swarm), math.log(0.2)))]
    efficiencies: list[float] = []
    for turn in range(turns):
        new = proposal.draw(6 * len(swarm), rng)
        importance = walkers.target(new) + log_prior(new) - proposal.log_density(new)
        if np.isfinite(importance).sum() < 100:
            break
        efficiencies.append(weights.efficiency(importance))
        if turn > 2 and min(efficiencies[-2:]) > 0.2:
            break
        # A few huge weights would rule the fit, so they are cut; and each round counts as its effective size.
        worst = np.argsort(importance)[::-1]
        importance = np.minimum(importance, importance[worst[5]])
        importance += math.log(weights.efficiency(importance)) - weights.log_mean(importance)
        useful = importance > math.log(0.01)
        rounds.append((new[useful], importance[useful]))
        scores, log_weights = (np.concatenate(parts) for parts in zip(*rounds[-6:], strict=True))
        if turn == 0:
            proposal = Proposal(scores, log_weights)
        proposal = proposal.grown(scores, log_weights, new[worst[:2]])
        if turn == 0:
            proposal = proposal.with_peaks(lambda x: walkers.target(x) + log_prior(x), turns, rng)
    return proposal, int(np.clip(4 / min(efficiencies[-3:], default=0.01), 8, 60))
