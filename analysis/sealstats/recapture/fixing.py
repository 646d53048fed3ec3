"""Single rates held at a value: `movement from B to A = 0`, `recapture at Skomer in 2003 = 0`.

`from` and `at` name sites, `to` destinations, `in` occasions and `for` groups; each may list several, with
commas. `survival where since < 1 = 0.5` picks cells by a condition on the variables of formulas.
"""

import re
from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from sealstats.errors import InputError, unknown
from sealstats.expressions import ExpressionError, check_names, evaluate, names_in, parse
from sealstats.recapture.data import Flags
from sealstats.recapture.matrices import Factor, Variable

_AXES = {"from": "site", "at": "site", "to": "destination", "in": "time", "for": "group"}
_EXAMPLES = "Write it like 'movement from B to A = 0' or 'recapture in 2003 = 1'."


class Fixed(NamedTuple):
    text: str
    rate: str
    where: str
    value: float

    @property
    def words(self) -> list[str]:
        return names_in(parse(self.where[5:])) if self.where.startswith("where") else []

    def cells(self, variables: Mapping[str, Variable]) -> Flags:
        """Which of the cells that `variables` describes are meant."""
        try:
            chosen = self._meeting(variables) if self.where.startswith("where") else self._named(variables)
        except InputError as error:
            raise InputError(f"cannot fix '{self.text}': {error}") from None
        if not chosen.any():
            stay = " Staying is what the moves leave, so fix those." * (self.rate == "movement")
            raise InputError(f"cannot fix '{self.text}': the model has no such rate.{stay}")
        return chosen

    def _meeting(self, variables: Mapping[str, Variable]) -> Flags:
        check_names(self.where[5:], tree := parse(self.where[5:]), variables)
        plain = {n: np.array(v.levels)[v.codes] if isinstance(v, Factor) else v for n, v in variables.items()}
        plain["time"] = plain["time"].astype(float)
        return np.broadcast_to(evaluate(tree, plain) == 1, plain["time"].shape)

    def _named(self, variables: Mapping[str, Variable]) -> Flags:
        where = re.sub(r"\s*(->|→|>|:)\s*", " to ", self.where)
        first, *parts = re.split(rf"(?:^|\s+)({'|'.join(_AXES)})\s+", where)
        chosen: Flags = np.ones(len(variables["trend"]), dtype=bool)
        for word, listed in [("at", first)] * bool(first) + list(zip(parts[::2], parts[1::2], strict=True)):
            if not isinstance(factor := variables.get(_AXES[word]), Factor):
                raise InputError(f"only movement has a destination. {_EXAMPLES}")
            codes = {level.casefold(): code for code, level in enumerate(factor.levels)}
            labels = (
                [listed] if listed.casefold() in codes else [label.strip() for label in listed.split(",")]
            )
            if strange := [label for label in labels if label.casefold() not in codes]:
                raise InputError(f"{unknown(_AXES[word], strange[0], factor.levels)} {_EXAMPLES}")
            chosen &= np.isin(factor.codes, [codes[label.casefold()] for label in labels])
        return chosen


def read_fixed(text: str, rates: Collection[str]) -> Fixed:
    found = re.fullmatch(r"\s*([A-Za-z_]+)[ :.]?(.*)=\s*(\d+[.,]?\d*|\.\d+)\s*", text[:500])
    if not found or (value := float(found[3].replace(",", "."))) > 1:
        raise InputError(f"cannot fix '{text[:200]}': it needs a rate, and a value from 0 to 1. {_EXAMPLES}")
    if (rate := found[1].lower()) not in rates:
        raise InputError(f"cannot fix '{text}': {unknown('rate', found[1], rates)}")
    fixed = Fixed(text, rate, found[2].strip(), value)
    try:
        _ = fixed.words
    except ExpressionError as error:
        raise InputError(f"cannot fix '{text}': {error}") from None
    return fixed
