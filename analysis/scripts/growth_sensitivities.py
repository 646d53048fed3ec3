"""Simulated sensitivities of growth, beside the exact ones, at the rates of Thomas et al. (2019)."""

from haulout.scenario.keys import get_key
from haulout.scenario.leslie import leslie
from haulout.scenario.loading import load_scenario
from haulout.studies.reproduce.growth import checks
from haulout.studies.sweep.study import sweep

for check in checks():
    print(f"{check.name}: published {check.published:g}, obtained {check.obtained:.4g}")

scenario = load_scenario("free-growth")
(exact,) = leslie(scenario)
rates = {key: get_key(scenario.model_dump(), key) for key in exact.sensitivities}
study = {
    "scenario": "free-growth",
    "method": "one-at-a-time",
    "hold": "counts",  # each case starts with its own stable structure
    "replicates": 200,
    "outputs": ["growth"],
    "parameters": [{"key": key, "values": [rate - 0.02, rate + 0.02]} for key, rate in rates.items()],
}
slopes = sweep(study).slopes.drop(columns="output")
print(slopes.assign(leslie=slopes.parameter.map(exact.sensitivities)).round(4).to_string(index=False))
