"""What traits, effects and Python processes add to the time of `national`: a part of `speed.py`."""

import statistics
import time

from timing import verdict

import haulout

TURNS, TARGET = 9, 2.0
FRAILTY = {"name": "frailty", "founder": "bernoulli(0.5)", "birth": "mother.frailty"}
BOLDNESS = {"name": "bold", "founder": "normal(0, 1)"}
BOLDNESS["birth"] = "(mother.bold + father.bold) / 2 + normal(0, 0.707)"


def storm(model: haulout.SealModel) -> None:
    seals = model.seals
    seals.remove((seals["age"] == 0) & (seals.random("storm") < 0.05), cause="storm")


def with_effects(national: haulout.Scenario, trait: dict, how: str, **formulas: str) -> haulout.Scenario:
    effects = [{"on": on, how: formula} for on, formula in formulas.items()]
    return national.changed({"traits": [trait], "effects": effects})


def nanoseconds(scenario: haulout.Scenario) -> float:
    results = haulout.run(scenario, workers=1)
    return 1e9 * results.simulation_cpu_seconds / results.seal_years


def formulas() -> None:
    national = haulout.load_scenario("national")
    cases = {
        "frailty; factors on survival and fecundity": with_effects(
            national, FRAILTY, "factor", survival="1 - 0.01 * frailty", fecundity="1 - 0.1 * frailty"
        ),
        "a polygenic trait; logits on survival and fecundity": with_effects(
            national, BOLDNESS, "logit", survival="0.1 * bold", fecundity="0.2 * bold - 0.3 * bred_last_year"
        ),
        "a polygenic trait; logits on survival and siring": with_effects(
            national, BOLDNESS, "logit", survival="0.1 * bold", siring="0.2 * bold"
        ),
        "one array process": national.with_processes([storm]),
    }
    for scenario in (national, *cases.values()):
        nanoseconds(scenario)
    usual = statistics.median(nanoseconds(national) for _ in range(TURNS))
    print(f"national: {usual:.1f} ns of CPU for each seal-year")
    for name, scenario in cases.items():
        ratio = statistics.median(nanoseconds(scenario) / nanoseconds(national) for _ in range(TURNS))
        verdict(f"national with {name}", ratio, most=TARGET)
    began = time.process_time()
    haulout.run(
        with_effects(national, BOLDNESS, "logit", survival="sqrt(age) * bold / 50").changed({"years": 1})
    )
    print(f"a new formula, from its text to the end of a year: {time.process_time() - began:.2f} s")
