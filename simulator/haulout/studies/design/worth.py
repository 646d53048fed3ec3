"""From a team's own photographs to those of seals met at random, which are what the simulator takes."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import lambertw

from haulout.scenario.schema import Scenario
from haulout.studies.design.catalogue import Catalogue
from haulout.studies.design.protocols import Protocol


class Worth(NamedTuple):
    """At one colony, the team's `usual` photographs a season are each as good as `each` taken at random."""

    usual: float
    each: float

    def at_random(self, photographs: int) -> int:
        """A worth above 1 comes of avoiding repeats, which gains less when fewer seals are taken: a share x
        of them takes -log(1 - x) / x times as many photographs at random."""
        each = self.each
        if each > 1.001 and photographs < self.usual:
            share = (1 + lambertw(-each * math.exp(-each)).real / each) * photographs / self.usual
            each = -math.log1p(-share) / share
        return max(round(photographs * each), 1)


def worths(catalogue: Catalogue, names: list[str], inferred: Scenario) -> dict[str, Worth]:
    """By the `names` that an inferred scenario has for the catalogue's colonies."""
    found, effort = {}, inferred.photo_id.effort if inferred.photo_id else []
    for name, taken in zip(names, catalogue.photographs.T, strict=True):
        simulated = sum(n for each in effort if each.colony in (None, name) for _, n in each.by_year())
        if simulated and taken.any():
            found[name] = Worth(taken.sum() / np.count_nonzero(taken), simulated / taken.sum())
    return found


def as_simulated(protocol: Protocol, worth: dict[str, Worth]) -> Protocol:
    each = zip(protocol.places, protocol.photographs, strict=True)
    return protocol._replace(at_random=tuple(worth[at].at_random(n) if at in worth else n for at, n in each))
