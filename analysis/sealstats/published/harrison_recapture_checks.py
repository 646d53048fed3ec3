"""Tables 4.3 to 4.6 of Harrison (2006), recomputed from the m-arrays of Table 4.2.

Each tolerance is one unit of the last printed digit. Where a figure rests on our distances, which the thesis
does not print, 3% of the figure is added: the intervals there span an order of magnitude.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sealstats.published import harrison_recapture as thesis
from sealstats.published.check import Check, Kind
from sealstats.recapture import Fit, ModelSet

NOT_RECOMPUTED = {
    "Harrison 2006, c-hat 2.79": "test 3G.SR needs the histories, and only the m-arrays are printed",
}

_TABLE_4_3 = {  # parameters, QAIC, weight
    "L1": (5, 374.687, 0.586),
    "L2": (4, 376.391, 0.250),
    "L3": (3, 377.373, 0.153),
    "R1": (3, 362.335, 0.570),
    "R2": (4, 364.194, 0.225),
    "R3": (2, 364.530, 0.190),
}
# Estimates and limits are kept as text, to keep their printed precision.
_TABLE_4_4 = {  # in the order of the models' coefficients
    "L1": "-3.39 -3.95 -2.84, 6.72 3.28 10.2, -5.63 -7.24 -4.02, 114 39.8 188, -0.0008 -0.0013 -0.0003",
    "L2": "-2.99 -3.42 -2.55, 3.91 1.49 6.33, -5.38 -6.92 -3.85, 96.3 24.6 168",
    "L3": "-3.06 -3.49 -2.64, 4.44 2.10 6.79, -3.78 -4.34 -3.23",
    "R1": "-2.49 -2.67 -2.31, -6.42 -8.63 -4.20, 145 47.8 242",
    "R2": "-2.49 -2.67 -2.31, -6.44 -8.68 -4.20, 149 50.5 248, -0.0002 -0.0006 0.0003",
    "R3": "-2.49 -2.67 -2.31, -3.89 -4.54 -3.25",
}
_TABLE_4_5 = {  # origin and destination: L1 into 2000, L1 into 2001, R1
    (0, 0): "0.971 0.820 0.995, 0.975 0.827 0.997, 0.916 0.643 0.979",
    (1, 1): "0.745 0.257 0.936, 0.701 0.146 0.932, 0.903 0.630 0.974",
    (2, 2): "0.951 0.794 0.988, 0.954 0.797 0.989, 0.967 0.806 0.993",
    (3, 3): "0.975 0.754 0.998, 0.970 0.704 0.997, 0.992 0.818 0.9997",
    (0, 1): "0.021 0.003 0.119, 0.017 0.002 0.115, 0.073 0.019 0.236",
    (0, 2): "0.006 0.001 0.035, 0.006 0.001 0.034, 0.009 0.001 0.060",
    (0, 3): "0.002 0.0001 0.026, 0.001 0.0001 0.024, 0.002 0.0001 0.061",
    (1, 0): "0.205 0.047 0.577, 0.242 0.049 0.663, 0.073 0.019 0.236",
    (1, 2): "0.043 0.017 0.107, 0.051 0.018 0.132, 0.022 0.006 0.073",
    (1, 3): "0.006 0.0006 0.059, 0.006 0.0006 0.059, 0.003 0.0001 0.061",
    (2, 0): "0.028 0.006 0.113, 0.029 0.006 0.118, 0.009 0.001 0.060",
    (2, 1): "0.017 0.005 0.052, 0.014 0.004 0.049, 0.022 0.006 0.073",
    (2, 3): "0.004 0.0004 0.041, 0.003 0.0003 0.036, 0.003 0.0001 0.060",
    (3, 0): "0.014 0.001 0.140, 0.017 0.001 0.178, 0.002 0.0001 0.061",
    (3, 1): "0.004 0.0004 0.043, 0.004 0.0004 0.043, 0.003 0.0001 0.061",
    (3, 2): "0.007 0.0007 0.064, 0.008 0.0009 0.075, 0.003 0.0001 0.060",
}
_TABLE_4_6 = {  # colony and interval: L1 with survival 0.96, and with 0.896
    (0, 0): "0.069 0.049 0.097, 0.076 0.054 0.106",
    (0, 1): "0.076 0.056 0.103, 0.084 0.062 0.112",
    (1, 0): "0.148 0.086 0.242, 0.160 0.094 0.260",
    (1, 1): "0.229 0.096 0.455, 0.246 0.104 0.478",
    (2, 0): "0.086 0.065 0.114, 0.095 0.071 0.125",
    (2, 1): "0.053 0.032 0.087, 0.058 0.035 0.096",
    (3, 0): "0.091 0.068 0.121, 0.100 0.075 0.132",
    (3, 1): "0.090 0.068 0.119, 0.099 0.074 0.130",
}
_OUR_DISTANCES = "uses our distances, chosen to agree with the thesis"


def checks() -> list[Check]:
    """Every QAIC and weight, and for each column of Tables 4.4 to 4.6 the figure that agrees least."""
    fits = {name: thesis.fit(name) for name in thesis.MODELS}
    columns: dict[str, list[Check]] = {}
    for column, check in figures(fits):
        columns.setdefault(column, []).append(check)
    worst = []
    for column, found in columns.items():
        check = max(found, key=lambda c: abs(c.obtained - c.published) / c.tolerance)
        note = "; ".join(filter(None, (f"the worst of {len(found)} estimates and limits", check.note)))
        worst.append(replace(check, name=f"Harrison 2006, {column}: {check.name}", note=note))
    return [*_selection(fits), *worst]


def _kind(model: str) -> Kind:
    """Every figure of a model that uses distance depends on ours."""
    return "tuned" if "distance" in thesis.MODELS[model][2] else "refitted"


def _selection(fits: dict[str, Fit]) -> Iterator[Check]:
    for side in "LR":
        models = ModelSet(fit for name, fit in fits.items() if name[0] == side)
        listed = sum(weight for name, (_, _, weight) in _TABLE_4_3.items() if name[0] == side)
        for fit, weight in zip(models.fits, models.weights, strict=True):
            name = f"Harrison 2006, Table 4.3, {fit.model.name}"
            _, qaic, published = _TABLE_4_3[fit.model.name]
            kind = _kind(fit.model.name)
            yield Check(f"{name}: QAIC", qaic, fit.qaic, 0.05, _OUR_DISTANCES * (kind == "tuned"), kind)
            note = f"scaled to the {listed:.3f} that the thesis gives these three of its models"
            yield Check(f"{name}: weight", published, weight * listed, 0.006, note, "tuned")


def figures(fits: dict[str, Fit]) -> Iterator[tuple[str, Check]]:
    """Every estimate and limit of Tables 4.4 to 4.6, with the column it belongs to."""
    for name, printed in _TABLE_4_4.items():
        table = thesis.fit(name, c_hat=1).coefficient_table()  # these intervals are not inflated by c-hat
        for row, text in zip(table.itertuples(), printed.split(","), strict=True):
            found = row.estimate, row.lower, row.upper
            distant = row.parameter == "movement" and "3" not in name
            column, term = f"Table 4.4, {name}", f"{row.parameter} {row.term}"
            yield from _compare(column, term, text, found, distant, _kind(name))
    for (i, j), printed in _TABLE_4_5.items():
        for (name, t), text in zip([("L1", 0), ("L1", 1), ("R1", 0)], printed.split(","), strict=True):
            rate = fits[name].rate("movement")
            estimate, lower, upper = (x[0, t, i] for x in (rate.estimate, rate.lower, rate.upper))
            found = estimate[j], lower[j], upper[j]
            if i == j:  # the thesis's limits for staying are 1 less the sums of the moves' limits
                found = estimate[j], 1 - np.delete(upper, i).sum(), 1 - np.delete(lower, i).sum()
            column = f"Table 4.5, {name}" + (f" {2000 + t}" if name == "L1" else "")
            yield from _compare(column, f"{thesis.COLONIES[i]} to {thesis.COLONIES[j]}", text, found, True)
    rates = {survival: thesis.fit("L1", survival).rate("recapture") for survival in (0.96, 0.896)}
    for (i, t), printed in _TABLE_4_6.items():
        for (survival, rate), text in zip(rates.items(), printed.split(","), strict=True):
            found = rate.estimate[0, t, i], rate.lower[0, t, i], rate.upper[0, t, i]
            yield from _compare(
                f"Table 4.6, survival {survival}", f"{thesis.COLONIES[i]} {2000 + t}", text, found, False
            )


def _compare(
    column: str, name: str, printed: str, found: tuple[float, ...], distant: bool, kind: Kind = "tuned"
) -> Iterator[tuple[str, Check]]:
    for part, text, value in zip(("", ", lower limit", ", upper limit"), printed.split(), found, strict=True):
        tolerance = 10.0 ** -len(text.partition(".")[2]) + 0.03 * distant * abs(float(text))
        yield (
            column,
            Check(name + part, float(text), float(value), tolerance, _OUR_DISTANCES * distant, kind),
        )
