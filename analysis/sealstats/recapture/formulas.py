"""Formulas such as `~site + time`, turned into design matrices.

Every rate can use the factors `group`, `time` and `site`, the number `trend` (time since the first occasion),
and covariates. Survival and movement take the time at the start of their interval, and recapture that of its
occasion. Movement also has `origin` and `destination`, and for a covariate x of sites, `x_origin`,
`x_destination` and `x_difference` (origin less destination). `strata` adds the words for an animal's past.
"""

import contextlib
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sealstats.errors import InputError
from sealstats.expressions import ExpressionError, check_names, names_in
from sealstats.recapture.data import Flags, Floats, Integers, distinct
from sealstats.recapture.matrices import Factor, Variable, as_factor, design_matrix, read_terms
from sealstats.recapture.strata import WORDS, Strata

_RMARK = {"Time": "trend", "stratum": "site", "tostratum": "destination"}
_MARK = re.compile(r"~?\s*(?:(?i:phi|psi|[φψpsr])?\s*\((?P<inner>[.gstT*+ ]+)\)|(?P<bare>[.gstT*+ ]+))")
_MARK_TERMS = {".": "1", "t": "time", "T": "trend", "g": "group", "s": "site", "*": " * ", "+": " + "}


class Covariate(NamedTuple):
    """`values` has an axis for each of `by`: "group", "time" (every occasion), "site", "origin" or
    "destination". NaN is allowed wherever no rate needs a value."""

    values: ArrayLike
    by: tuple[str, ...]


class Design(NamedTuple):
    """`matrix` has a row for each distinct rate, and `rows` gives each free cell's row."""

    names: list[str]
    matrix: Floats
    rows: Integers


@contextlib.contextmanager
def _naming(rate: str, formula: str, known: Iterable[str]) -> Iterator[None]:
    try:
        yield
    except ExpressionError as error:
        if meant := _from_mark(formula, known):
            cause = f"that is MARK's way to write it. Here it is ~{meant}"
            raise InputError(f"{rate} formula '{formula[:200]}': {cause}") from None
        hint = " Arithmetic needs numbers: use trend in place of time." * str(error).startswith(
            "time is not a"
        )
        raise InputError(f"{rate} formula '{formula[:200]}': {error}{hint}") from None


def _from_mark(formula: str, known: Iterable[str]) -> str:
    """Our terms for one such as Phi(g*t), unless its letters are the user's own covariates."""
    found = _MARK.fullmatch(formula.strip())
    letters = (found["inner"] or found["bare"]) if found else ""
    if set(letters) & set(known) or re.search(r"\w\s*\w", letters) or not letters.strip("*+ "):
        return ""
    return "".join(_MARK_TERMS.get(letter, "") for letter in letters)


def check_formula(rate: str, formula: object, covariates: Iterable[str] | None = None) -> None:
    """Refuse a formula that cannot be read or, given the `covariates`, that names something unknown.

    It needs no data, so it can come before any slow work.
    """
    if not isinstance(formula, str) or re.fullmatch(r"[-+\d.,eE\s]*\d\s*", formula):
        return
    if formula.strip("~ ") == "." or (rate, formula.strip("~ ")) == ("returning", "random"):
        return
    covariates = None if covariates is None else list(covariates)
    with _naming(rate, formula, covariates or ()):
        terms = read_terms(formula)
        if covariates is not None:
            known = ["group", "time", "site", "trend", *WORDS, *covariates]
            if rate == "movement":
                ends = ("origin", "destination", "difference")
                known += [*ends[:2], *(f"{name}_{end}" for name in covariates for end in ends)]
            known += [word for word in words_in(formula) if _RMARK.get(word, word.lower()) in known]
            for node in (node for term in terms for node in term):
                check_names(formula, node, known)


def words_in(formula: object) -> list[str]:
    """The names that a formula mentions, as written and in lower case."""
    try:
        terms = read_terms(formula) if isinstance(formula, str) else []
    except ExpressionError:
        return []
    names = [name for term in terms for node in term for name in names_in(node)]
    return list(dict.fromkeys(names + [name.lower() for name in names]))


def build_design(rate: str, formula: str, known: Mapping[str, Variable]) -> Design:
    """The design for cells with these values of the variables."""
    with _naming(rate, formula, known):
        terms, used = read_terms(formula), {}
        for node in (node for term in terms for node in term):
            for word in names_in(node):
                if (meant := word if word in known else _RMARK.get(word, word.lower())) in known:
                    used[word] = _complete(word, known[meant], known)
            check_names(formula, node, {**known, **used})
        factors = [value if isinstance(value, Factor) else as_factor(value) for value in used.values()]
        first, rows = distinct(np.zeros_like(known["trend"]), *(factor.codes for factor in factors))
        examples = {
            name: Factor(value.codes[first], value.levels) if isinstance(value, Factor) else value[first]
            for name, value in used.items()
        }
        names, matrix = design_matrix(terms, examples, len(first))
    matrix, row = np.unique(matrix, axis=0, return_inverse=True)
    return Design(names, matrix, row.ravel()[rows])


def variables(strata: Strata, cells: Flags, covariates: Mapping[str, Covariate]) -> dict[str, Variable]:
    """What formulas can use, where `cells` (stratum, time, site and perhaps destination) is true."""
    layout = strata.layout
    stratum, time, site, *rest = np.nonzero(cells)
    at = {"group": strata.group[stratum], "time": time, "site": site}
    if rest:
        at |= {"origin": site, "destination": rest[0]}
    found: dict[str, Any] = {"trend": layout.times[time] - layout.times[0]}
    for name, position in at.items():
        labels = {"group": layout.groups, "time": layout.labels}.get(name, layout.sites)
        levels = {label: code for code, label in enumerate(dict.fromkeys(labels))}
        found[name] = Factor(np.array([levels[label] for label in labels])[position], list(levels))
    traits = {name: Covariate(x, ("group", "time")[: x.ndim]) for name, x in layout.traits.items()}
    for name, (given, by) in (traits | dict(covariates)).items():
        values = np.asarray(given)
        sizes = {"group": len(layout.groups), "time": len(layout.times)}
        wanted = tuple(sizes.get(axis, len(layout.sites)) for axis in by)
        if values.shape != wanted:
            raise InputError(f"covariate '{name}' by {', '.join(by)} has shape {values.shape}, not {wanted}.")
        if name in found:
            raise InputError(f"a covariate cannot be called '{name}', which formulas already use. Rename it.")
        if rest and "site" in by:
            for end in ("origin", "destination"):
                found[f"{name}_{end}"] = values[tuple(at[end if a == "site" else a] for a in by)]
            if values.dtype.kind in "iuf":
                found[f"{name}_difference"] = found[f"{name}_origin"] - found[f"{name}_destination"]
        elif set(by) <= set(at):
            found[name] = values[tuple(at[axis] for axis in by)]
    # A covariate with the name of one of these words keeps its meaning.
    words = strata.variables(stratum, time)
    return found | {
        word: value for word, value in words.items() if word not in traits and word not in covariates
    }


def _complete(name: str, values: Any, known: Mapping[str, Any]) -> Any:
    if isinstance(values, Factor):
        return values
    missing = (values != values) | (values.astype(object) == None)  # noqa: E711
    if values.dtype.kind in "OU":
        _refuse_spoilt_numbers(name, set(values[~missing]))
    if missing.any():
        at = int(np.argmax(missing))
        cell = [
            f"{k} {known[k].levels[known[k].codes[at]]}"
            for k in ("time", "site", "destination")
            if k in known
        ]
        raise ExpressionError(f"{name} has no value for {', '.join(cell)}. Add it to the covariates.")
    return values


def _refuse_spoilt_numbers(name: str, levels: Iterable[str]) -> None:
    """One bad cell would otherwise turn a number into a factor with a level for each value."""
    numeric = {level: bool(re.fullmatch(r"[-+\d.,eE]+", str(level), re.ASCII)) for level in levels}
    if len(numeric) / 2 < sum(numeric.values()) < len(numeric):
        odd = min(numeric, key=numeric.__getitem__)
        raise ExpressionError(f"{name} holds numbers, but also '{odd}'. Correct that cell.")
