"""The records of some replicates, in the form in which they travel from a worker to the file."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from haulout.scenario.view import Columns

Recorded = tuple[int, dict[str, np.ndarray], dict[str, Columns], list[str]]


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
    def of(cls, replicates: Sequence[Recorded]) -> "Batch":
        arrays = {"truth/replicate": np.array([number for number, *_ in replicates], np.int32)}
        for path in replicates[0][1]:
            arrays[path] = np.stack([own[path] for _, own, _, _ in replicates])
        parts: dict[str, list[np.ndarray]] = {}
        for number, _, tables, _ in replicates:
            for path, columns in tables.items():
                rows = len(next(iter(columns.values())))
                for name, column in ({"replicate": np.full(rows, number, np.int32)} | columns).items():
                    parts.setdefault(f"{path}/{name}", []).append(column)
        for path, pieces in parts.items():
            # The engine's ids are unsigned, which would surprise anyone who subtracts them.
            arrays[path] = np.concatenate(pieces, dtype=np.int64 if pieces[0].dtype == np.uint32 else None)
        warnings = list(dict.fromkeys(warning for *_, own in replicates for warning in own))
        return cls(arrays, int(arrays["truth/census"][:, 1:].sum()), warnings=warnings)
