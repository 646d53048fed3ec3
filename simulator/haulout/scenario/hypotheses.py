"""Settings for a user's own hypotheses: traits, effects, and the parameters and covariates that they use."""

import functools
import re
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from haulout.scenario.document import Fault, Name, Probability, Section
from haulout.scenario.language import WRITTEN
from haulout.scenario.selection import Places, Selection
from sealstats.expressions import ExpressionError, Node, Number, parse

# What people bring from other languages.
_HABITS = {
    r"\bif\b|\?": "To choose, write ifelse(test, yes, no).",
    r"\bin\b": "For one of several values, write year == 2030 or year == 2035, or 2030 <= year <= 2035.",
    r"\w\([^()]*\w\s*=[^=]": "A function's values go in order, without names, as in normal(0, 1).",
    r"%\s*([-+*/)]|$)": "Write a proportion, such as 0.05 for 5%.",
}

Stage = Literal["survival", "ageing", "movement", "births"]


@functools.lru_cache(maxsize=1024)
def tree_of(formula: float | str) -> Node:
    return parse(formula, WRITTEN) if isinstance(formula, str) else Number(formula)


def _readable(formula: str) -> str:
    try:
        tree_of(formula)
    except ExpressionError as error:
        hint = next((hint for habit, hint in _HABITS.items() if re.search(habit, formula)), "")
        raise Fault(f"{error} {hint}".strip()) from None
    return formula


def _number_or_formula(given: Any, most: float | None = None) -> Any:
    """Text that is just a number is that number. The checks here spare the user a union's two complaints."""
    if isinstance(given, str):
        try:
            given = float(given)
        except ValueError:
            return _readable(given)
    if most is not None and isinstance(given, int | float) and given > most:
        raise Fault(f"must be at most 1, not {given:g}. Give it as a proportion, such as 0.95 for 95%")
    return given


def _usable(name: str) -> str:
    if not name.isidentifier() or name in ("and", "or", "not") or name.lower() in ("true", "false"):
        raise Fault(f"'{name}' cannot be used in a formula. Use letters, digits and _, with a letter first")
    return name


def _usable_keys(table: dict[str, Any]) -> dict[str, Any]:
    for name in table:
        try:
            _usable(name)
        except Fault as fault:
            raise Fault(str(fault), name) from None
    return table


def _records_only(given: Any) -> Any:
    if not isinstance(given, list) or not all(isinstance(e, UsedProcess) or _is_record(e) for e in given):
        raise Fault(
            "a file cannot name code, so that opening one never runs any. Give a process with "
            "--process FILE.py:NAME, or processes=[f] in Python"
        )
    return given


def _is_record(entry: Any) -> bool:
    return isinstance(entry, dict) and "digest" in entry


Formula = Annotated[float | str, BeforeValidator(_number_or_formula)]
ChanceOrFormula = Annotated[Probability | str, BeforeValidator(lambda given: _number_or_formula(given, 1))]
Parameters = Annotated[dict[str, float], AfterValidator(_usable_keys)]


class Trait(Section):
    """A number that each seal carries. A trait's formulas can use those listed before it."""

    name: Annotated[Name, AfterValidator(_usable)]
    """What formulas call it."""
    founder: Formula
    """Its value in a starting seal: a number, or a formula such as "normal(0, 1)"."""
    birth: Formula | None = None
    """Its value in a pup, which can use `mother.NAME` and `father.NAME`. Left out: as a founder."""
    yearly: Formula | None = None
    """Its new value at the start of each year, before any deaths. Left out: it is kept for life."""


class Effect(Selection):
    """Changes a chance, seal by seal. Those not selected are left as they are.

    For survival, ages are those at the last census; for the rest, those at the coming one. Starting seals and
    capacities are worked out without effects.
    """

    on: Literal["survival", "fecundity", "siring", "leaving", "catchability"]
    """Natural survival; the chance of a pup; a male's weight among the sires of his colony; the chance of
    moving by choice; or the weight with which a photographer meets her."""
    factor: Formula | None = None
    """Multiplies the chance or weight."""
    logit: Formula | None = None
    """Adds to the logit of the chance, or the log of the weight, in place of `factor`."""
    name: Name | None = None
    """For dotted keys, as in `effects.NAME.factor`, and for reports."""

    @model_validator(mode="after")
    def _one_formula(self) -> Self:
        if (self.factor is None) == (self.logit is None):
            raise Fault("give either factor, which multiplies the chance, or logit, which adds to its logit")
        if self.sex == (idle := {"fecundity": "male", "siring": "female"}.get(self.on)):
            raise Fault(f"an effect on {self.on} cannot act on {idle}s. Remove this key", "sex")
        return self


class CovariateRow(Places):
    """The value of a covariate at some colonies in some years. Later rows win."""

    value: float
    """Such as the days of pile-driving."""


Covariates = Annotated[dict[str, list[CovariateRow]], AfterValidator(_usable_keys)]


class UsedProcess(Section):
    """The record of a Python process that a run was given. It holds no code."""

    name: Name
    """The function's name."""
    after: Stage = "survival"
    """The stage of the year that it follows."""
    digest: Annotated[str, Field(max_length=64)]
    """Changes when the function does."""


def processes_used(names: list[str]) -> str:
    """A caveat for any result that they went into; empty without them."""
    return (
        f"These results depend on Python processes that the scenario does not hold: {', '.join(names)}."
        * bool(names)
    )


UsedProcesses = Annotated[list[UsedProcess], BeforeValidator(_records_only)]
