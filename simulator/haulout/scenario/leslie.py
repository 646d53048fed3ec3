"""What a scenario's rates imply without chance: the Leslie matrix of each colony (Caswell 2001).

The matrix carries females from one census, just after the births, to the next. Class 0 is female pups, and
the last class holds all older ages. A female of age a survives with s[a], and then has a daughter with
chance f[a + 1] / 2. The growth rate is the dominant eigenvalue, its right eigenvector w is the stable
structure, and its left eigenvector v is reproductive value. The sensitivity of growth to entry (i, j) is
v[i] w[j] / (v . w), and the chain rule turns that into the sensitivity to a scenario's key. An elasticity is
the proportional change in growth for a proportional change in the rate.

The rates are the baseline at low density. Movement, kills, noise, differences between females, and rates
given for certain years are left out.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from haulout.scenario.rates import Rates
from haulout.scenario.view import FEMALE

if TYPE_CHECKING:
    from haulout.scenario.schema import Scenario

VITAL_RATES = ("survival.pup_max", "survival.female", "breeding.fecundity")
_STEP = 1e-7


@dataclass(frozen=True)
class Leslie:
    """The analysis of colonies that share their rates. Arrays are by age, or (age, age)."""

    colonies: list[str]
    matrix: np.ndarray
    growth: float
    stable_structure: np.ndarray  # shares of all females
    reproductive_value: np.ndarray  # relative to a female pup's
    matrix_sensitivities: np.ndarray
    sensitivities: dict[str, float]  # by scenario key
    elasticities: dict[str, float]
    daughters: float  # of a female pup, in her life

    def stages(self, maturity: int) -> np.ndarray:
        """The stable shares of pups of both sexes, immature females and breeding-age females."""
        shares = self.stable_structure
        stages = np.array([2 * shares[0], shares[1:maturity].sum(), shares[maturity:].sum()])
        return stages / stages.sum()

    @property
    def matrix_elasticities(self) -> np.ndarray:
        """These sum to 1."""
        return self.matrix_sensitivities * self.matrix / self.growth

    @property
    def generation_time(self) -> float:
        """The mean age of mothers in the stable population, which is 1 / the elasticity to births."""
        births = self.matrix_elasticities[0].sum() if self.daughters else 0
        return float(1 / births) if births > 0 else np.nan


class Table(NamedTuple):
    title: str
    headings: list[str]
    rows: list[list[Any]]


def leslie(scenario: "Scenario") -> list[Leslie]:
    """One analysis for each set of colonies with the same rates: usually one in all."""
    rates = Rates(scenario)
    survival, fecundity = _female_rates(rates)
    alike: dict[bytes, list[int]] = {}
    for colony in range(len(survival)):
        alike.setdefault(survival[colony].tobytes() + fecundity[colony].tobytes(), []).append(colony)
    nudged = {key: _nudged(scenario, key) for key in VITAL_RATES}
    daughters = rates.daughters()
    found = []
    for colonies in alike.values():
        first = colonies[0]
        matrix = _matrix(survival[first], fecundity[first])
        growth, right = _dominant(matrix)
        left = _dominant(matrix.T)[1]
        with np.errstate(all="ignore"):  # a population that cannot breed has no stable structure to speak of
            entries = np.outer(left, right) / (left @ right)
            slopes, elasticities = {}, {}
            for key, (value, lower, higher, width) in nudged.items():
                change = _matrix(*(rate[first] for rate in higher)) - _matrix(
                    *(rate[first] for rate in lower)
                )
                slopes[key] = float((entries * change).sum() / width)
                elasticities[key] = float(np.divide(slopes[key] * value, growth))
            names = [scenario.colonies[colony].name for colony in colonies]
            lifetime = float(daughters[first]) if daughters[first] < 1e100 else np.inf
            found.append(
                Leslie(names, matrix, growth, right, left / left[0], entries, slopes, elasticities, lifetime)
            )
    return found


def describe(scenario: "Scenario") -> list[Table]:
    """Growth, stable structure, sensitivities and elasticities, as tables to print."""
    analyses, maturity = leslie(scenario), scenario.breeding.female_maturity
    growth, structure, slopes = [], [], []
    for one in analyses:
        name = "all" if len(analyses) == 1 else ", ".join(one.colonies)
        growth.append([name, f"{one.growth:.4f}", one.daughters, one.generation_time])
        structure.append([name, *(100 * one.stages(maturity)).tolist()])
        slopes += [[name, key, one.sensitivities[key], one.elasticities[key]] for key in VITAL_RATES]
    return [
        Table(
            "Growth at low density, without movement, kills or chance (Leslie matrix)",
            ["colonies", "growth rate", "daughters in a lifetime", "generation time"],
            growth,
        ),
        Table(
            "Stable structure at that growth (%)",
            ["colonies", "pups of both sexes", "immature females", f"females aged {maturity}+"],
            structure,
        ),
        Table("How growth responds to each rate", ["colonies", "rate", "sensitivity", "elasticity"], slopes),
    ]


def _female_rates(rates: Rates) -> tuple[np.ndarray, np.ndarray]:
    return rates.survival()[:, FEMALE], rates.fecundity()[:, FEMALE]


def _nudged(scenario: "Scenario", key: str) -> tuple[float, Any, Any, float]:
    """A key's value, the rates just below and above it, and the width of that step."""
    section, name = key.split(".")
    settings = getattr(scenario, section)
    value = getattr(settings, name)
    ends = max(value - _STEP, 0), value + _STEP
    lower, higher = (
        _female_rates(Rates(scenario.model_copy(update={section: settings.model_copy(update={name: end})})))
        for end in ends
    )
    return value, lower, higher, ends[1] - ends[0]


def _matrix(survival: np.ndarray, fecundity: np.ndarray) -> np.ndarray:
    ages = np.arange(survival.size)
    next_age = np.minimum(ages + 1, ages[-1])
    matrix = np.zeros((ages.size, ages.size))
    matrix[next_age, ages] = survival
    matrix[0] = 0.5 * survival * fecundity[next_age]
    return matrix


def _dominant(matrix: np.ndarray) -> tuple[float, np.ndarray]:
    values, vectors = np.linalg.eig(matrix)
    best = values.real.argmax()
    vector = np.abs(vectors[:, best])
    return float(values[best].real), vector / vector.sum()
