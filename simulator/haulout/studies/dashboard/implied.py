"""What the numbers in a scenario's form come to, for showing beside them."""

from collections.abc import Iterator
from typing import Any

from haulout.scenario.founders import founder_counts
from haulout.scenario.holding import same_start
from haulout.scenario.notes import habitat_notes
from haulout.scenario.rates import Rates
from haulout.scenario.schema import Scenario
from haulout.scenario.spreads import logit_spreads

Remark = dict[str, Any]


def spreads(scenario: Scenario) -> Iterator[Remark]:
    """Each SD on the logit scale, as the range that it gives its rate."""
    for spread in logit_spreads(scenario):
        key, _, name, rate, low, high, among = spread
        digits = 2 if high - low > 0.1 else 3
        text = f"A {name} of {rate:.3g} would run from {low:.{digits}f} to {high:.{digits}f} {among}."
        doubt = " Unlike Vortex's, this SD is not in percentage points." * spread.is_wild
        yield {"at": key.split("."), "text": text + doubt, "doubtful": spread.is_wild}


def holding(held: Scenario, afresh: Scenario | None) -> dict[str, Any] | None:
    """How a scenario with a baseline differs from the same without, if it does.

    There is none `afresh` where the rates could reach no capacity.
    """
    if afresh and same_start(held, afresh):
        return None
    return {
        "notes": habitat_notes(held),
        "seals": [None if not one or one.continue_from else _older(Rates(one)) for one in (held, afresh)],
    }


def _older(rates: Rates) -> int:
    return int(founder_counts(rates)[:, :, 1:].sum())
