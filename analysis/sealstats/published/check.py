"""One reference figure beside the value recomputed here, and what their agreement is evidence of."""

from dataclasses import dataclass
from typing import Literal

Kind = Literal["refitted", "simulated", "tuned", "arithmetic", "prior", "own"]
# From the strongest evidence to the weakest.
KINDS: dict[Kind, str] = {
    "refitted": "a published estimate, fitted again from the printed data",
    "simulated": "a published simulation, run again",
    "tuned": "fitted again, but with distances that were chosen to agree",
    "arithmetic": "arithmetic on printed numbers",
    "prior": "a printed prior, restated",
    "own": "this project's own figure, worked out a second way; not published",
}
# Begins the reason why a figure is not among the checks, if its own method was tried and missed it.
MISSED = "tried, and NOT reproduced"
INDEPENDENT: tuple[Kind, ...] = ("refitted", "simulated")


@dataclass(frozen=True)
class Check:
    """`tolerance` is absolute; `note` says where it comes from, and any caveat on the source."""

    name: str
    published: float
    obtained: float
    tolerance: float
    note: str = ""
    kind: Kind = "arithmetic"

    @property
    def passed(self) -> bool:
        return bool(abs(self.obtained - self.published) <= self.tolerance)
