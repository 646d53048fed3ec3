"""What a field team can meet at a census, and the form in which observers report."""

from typing import NamedTuple, Protocol

import numpy as np

FEMALE, MALE = 0, 1
SEXES = ("female", "male")


class View(NamedTuple):
    """The living seals just after the births, pups included, one array element a seal, in no set order.

    The arrays are the model's own, and change at its next step: copy what must be kept, and write nothing.
    """

    year: int
    id: np.ndarray  # int64, from 1, never reused
    key: np.ndarray  # uint64, for draws
    age: np.ndarray  # int16
    sex: np.ndarray  # uint8: FEMALE or MALE
    colony: np.ndarray  # int16, position in the scenario's colonies
    natal: np.ndarray  # int16
    bred: np.ndarray  # bool: she had a pup this year
    catchability: np.ndarray | None = None  # her weight with a photographer, if any effect gives her one


Columns = dict[str, np.ndarray]


class Observer(Protocol):
    """Samples the population at each census, the founders' included, and never changes it."""

    def wants(self, year: int) -> bool:
        """Whether to call `observe` in this year."""

    def observe(self, view: View) -> None: ...

    def tables(self) -> dict[str, Columns]:
        """Tables by their path in the results file, such as observed/sightings.

        Every replicate gives the same paths, columns and types, even with no rows. Columns hold numbers;
        the writer adds `replicate`, and the names behind coded columns are in `haulout.results.labels`.
        """
