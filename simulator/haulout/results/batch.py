"""The records of some replicates, in the form in which they travel from a worker to the file."""

from collections.abc import Sequence
from dataclasses import dataclass, field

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
        replicates: Sequence[int],
        arrays: dict[str, np.ndarray],
        tables: dict[str, Columns],
        warnings: list[str],
    ) -> "Batch":
        """In the tables, `replicate` is a position among the `replicates`."""
        numbers = np.array(replicates, np.int32)
        arrays = {"truth/replicate": numbers} | arrays
        for path, columns in tables.items():
            for name, column in (columns | {"replicate": numbers[columns["replicate"]]}).items():
                # The engine's ids are unsigned, which would surprise anyone who subtracts them.
                arrays[f"{path}/{name}"] = column.astype(np.int64) if column.dtype == np.uint32 else column
        return cls(arrays, int(arrays["truth/census"][:, 1:].sum()), warnings=list(warnings))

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
