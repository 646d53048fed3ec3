"""What every process has in common. `year` lists them."""

from typing import ClassVar

from haulout.engine.state.population import Array
from haulout.engine.state.world import Newcomers, World
from haulout.scenario.view import Columns

State = dict[str, Columns]


class Process:
    """One thing that happens to seals, or is learnt of them. It acts on every replicate of its world at once.

    A process overrides only what it needs.
    """

    # The keys that it reads for each replicate, as patterns. Replicates that draw any other run one by one.
    varies: ClassVar[tuple[str, ...]] = ()

    def __init__(self, world: World) -> None:
        self.world = world

    @staticmethod
    def wanted(world: World) -> bool:
        """Whether the scenario has any use for it. If not, it is left out of the year and costs nothing."""
        return True

    def arrays(self) -> dict[str, Array]:
        """What each seal must carry for it. They are kept in snapshots and checkpoints."""
        return {}

    def welcome(self, newcomers: Newcomers) -> None:
        """Fill those arrays for pups or founders."""

    def start(self) -> None:
        """Act in the first year, when the founders or a checkpoint's seals are in place."""

    def step(self) -> None:
        """Act in each later year."""

    def tables(self) -> dict[str, Columns]:
        """Any tables that it has not put in `world.records`, in order of their column `replicate`."""
        return {}

    def save(self, replicate: int) -> State:
        """What else it carries from year to year, for a checkpoint."""
        return {}

    def restore(self, states: list[State]) -> None:
        """Take up each replicate's checkpoint, which may be from a scenario without this process."""
