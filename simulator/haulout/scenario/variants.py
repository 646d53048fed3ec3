"""Cases: versions of a scenario, and the keys in which they differ."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from haulout.scenario.schema import Scenario

# Each run has these for itself, or has no use for them.
_LABELS = {"name", "description", "seed", "replicates"}


class Case(NamedTuple):
    """Some replicates of a scenario."""

    scenario: Scenario
    replicates: range


def differing_keys(scenarios: Sequence[Scenario]) -> set[str]:
    """The dotted keys in which any of the scenarios differs from the first.

    A key ends in "?" unless the difference is only one of amount. That between 0 and another number is not,
    since 0 can switch a process or a record off.
    """
    first, *others = scenarios
    return {
        key
        for other in others
        if other is not first
        for name in Scenario.model_fields.keys() - _LABELS
        for key in _differences(getattr(first, name), getattr(other, name), name)
    }


def _differences(one: Any, other: Any, key: str) -> Iterator[str]:
    one, other = (getattr(node, "__dict__", node) for node in (one, other))
    if one == other:
        return
    if isinstance(one, dict) and isinstance(other, dict) and list(one) == list(other):
        for name in one:
            yield from _differences(one[name], other[name], f"{key}.{name}")
    elif isinstance(one, list) and isinstance(other, list) and len(one) == len(other):
        for position, pair in enumerate(zip(one, other, strict=True), 1):
            yield from _differences(*pair, f"{key}.{position}")
    else:
        amounts = {type(one), type(other)} <= {int, float} and (
            (one and other) or key.startswith("parameters.")
        )
        yield key if amounts else f"{key}?"
