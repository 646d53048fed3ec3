"""Each replicate's settings, with its draws in place, without validating the whole scenario again."""

import contextlib
import copy
import functools
from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import TypeAdapter

from haulout.scenario.baseline import PREFIX, baseline_for_draws
from haulout.scenario.consistency import check_amounts
from haulout.scenario.keys import set_key
from haulout.scenario.rates import Rates
from haulout.scenario.schema import Scenario


def drawn_rates(scenario: Scenario, draws: Mapping[int, dict[str, float]], *, in_full: bool) -> list[Rates]:
    """The rates of each replicate, given its draws; with no draws, the one that they all share.

    Only the sections that hold a drawn key are validated, and then the checks that rates and numbers of seals
    can fail. Where anything else is drawn, ask for the checks `in_full`.
    """
    if not draws:
        return [Rates(scenario)]
    baseline, shared = baseline_for_draws(scenario)
    touched = {key.partition(".")[0] for key in scenario.drawn_keys} | ({"baseline"} if shared else set())
    content = scenario.model_dump(mode="json", exclude_none=True, include=touched) | baseline
    common = {name: _section(name).validate_python(content.pop(name)) for name in baseline.keys() - touched}
    common |= {"uncertain": {}, "posterior": None}

    def quickly(values: dict[str, float]) -> Rates:
        own = copy.deepcopy(content)
        for key, value in (values | {PREFIX + key: values[key] for key in shared}).items():
            set_key(own, key, value)
        sections = {name: _section(name).validate_python(section) for name, section in own.items()}
        rates = Rates(scenario.model_copy(update=common | sections))
        check_amounts(rates, moves=not touched.isdisjoint({"movement", "colonies"}))
        return rates

    def checked(replicate: int) -> Rates:
        if not in_full:
            with contextlib.suppress(ValueError):  # the full check then says what is wrong, and where
                return quickly(draws[replicate])
        return Rates(scenario.for_replicate(replicate))

    return [checked(replicate) for replicate in draws]


@functools.cache
def _section(name: str) -> TypeAdapter[Any]:
    field = Scenario.model_fields[name]
    kind: Any = Annotated[field.annotation, *field.metadata, None]
    return TypeAdapter(kind)
