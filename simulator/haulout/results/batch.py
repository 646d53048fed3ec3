"""The records of some replicates, in the form in which they travel from a worker to the file."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from haulout.scenario.view import Columns


@dataclass
class Batch:
    """`arrays` holds everything by its path in the file, a table as one array a column.

    Every field is plain data, so `Batch(**vars(batch))` makes it again.
    """

    arrays: dict[str, np.ndarray]
    seal_years: int = 0
    cpu_seconds: float = 0.0
    warnings: list[str] = field(default_factory=list)

    @classmethod
    def of(
        cls,
        cases: Sequence[range],
        arrays: dict[str, np.ndarray],
        tables: dict[str, Columns],
        warnings: dict[str, np.ndarray],
    ) -> "list[Batch]":
        """One for each case's replicates, from the records of them all.

        In the tables, `replicate` is a position among them all. `warnings` flag those that they concern.
        """
        numbers = np.array([number for case in cases for number in case], np.int32)
        ends = np.cumsum([0, *map(len, cases)])
        batches = []
        for first, last in pairwise(ends.tolist()):
            own = {path: array[first:last] for path, array in ({"truth/replicate": numbers} | arrays).items()}
            warned = [warning for warning, flags in warnings.items() if flags[first:last].any()]
            batches.append(cls(own, int(own["truth/census"][:, 1:].sum()), warnings=warned))
        for path, columns in tables.items():
            rows = [slice(*pair) for pair in pairwise(columns["replicate"].searchsorted(ends).tolist())]
            for name, column in (columns | {"replicate": numbers.take(columns["replicate"])}).items():
                # The engine's ids are unsigned, which would surprise anyone who subtracts them.
                stored = column.astype(np.int64) if column.dtype == np.uint32 else column
                for batch, theirs in zip(batches, rows, strict=True):
                    batch.arrays[f"{path}/{name}"] = stored[theirs]
        return batches

    @classmethod
    def joined(cls, batches: "Sequence[Batch]") -> "Batch":
        """The batches are emptied as it goes, to spare memory."""
        if len(batches) == 1:
            return batches[0]
        paths = dict.fromkeys(path for batch in batches for path in batch.arrays)
        return cls(
            {
                path: np.concatenate([b.arrays.pop(path) for b in batches if path in b.arrays])
                for path in paths
            },
            sum(batch.seal_years for batch in batches),
            sum(batch.cpu_seconds for batch in batches),
            list(dict.fromkeys(warning for batch in batches for warning in batch.warnings)),
        )
