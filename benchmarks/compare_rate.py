"""How often does `compare` find a misfit in a right scenario, and in wrong ones? Target: 5% when right.

Each trial holds 19 fresh replicates of north-sea, the fewest that allow a verdict, against one more that
stands for the field. Every published summary is taken from it, at the published sample sizes.
Wrong fields are also held against the first 200 replicates.
"""

from dataclasses import replace

from scipy.stats import binomtest

from haulout.runner import Runner
from haulout.scenario.loading import load_scenario
from haulout.studies.calibrate.plan import Trial
from haulout.studies.compare.sources import FieldData, Observed, gather
from haulout.studies.compare.verdict import judge

TRIALS, REPLICATES = 120, 19
FIELDS = {
    "the same scenario": ({}, TRIALS),
    "a miss rate of 0.5": ({"photo_id.miss_rate": 0.5}, 30),
    "movement of 0.026": ({"movement.probability": 0.026}, 30),
    "female survival of 0.93": ({"survival.female": 0.93}, 30),
}

if __name__ == "__main__":
    scenario = load_scenario("north-sea", {"years": 17})
    wanted = gather(Observed(), scenario).observations
    total = TRIALS * REPLICATES

    def run(replicate, changes):
        return Trial(scenario, wanted).measured([(replicate, changes)])[0]

    with Runner() as runner:
        model = [(values, {}) for values in runner.map(lambda r: run(r, {})[0], range(1, total + 1))]
    print(f"{len(wanted)} summaries, {REPLICATES} replicates a trial")
    for name, (changes, trials) in FIELDS.items():
        flagged = by_many = 0
        for trial in range(trials):
            values, lacking = run(total + 1 + trial, changes)
            assert not lacking
            field = FieldData([replace(one, value=x) for one, x in zip(wanted, values, strict=True)], [])
            flagged += not judge(field, model[trial * REPLICATES :][:REPLICATES], scenario, 0.05).passed
            by_many += bool(changes) and not judge(field, model[:200], scenario, 0.05).passed
        low, high = binomtest(flagged, trials).proportion_ci()
        target = f"; with 200 replicates, in {by_many}" if changes else " (target: 5%)"
        print(f"field from {name}: flagged in {flagged} of {trials} (95%: {low:.1%} to {high:.1%}){target}")
