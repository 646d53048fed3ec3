"""Running replicates in this process."""

import math
import time
from collections.abc import Sequence

from haulout.results.batch import Batch
from haulout.results.checkpoint import load_states
from haulout.results.reading import Results
from haulout.scenario.founders import founder_counts
from haulout.scenario.rates import Rates
from haulout.scenario.schema import Scenario
from haulout.scenario.view import Columns
from sealstats.jit import compiling_seconds

# Enough seals to spread the cost of a call, and few enough to stay in the processor's cache.
_SEALS_TOGETHER, _VALUES_TOGETHER, _MOST_TOGETHER = 200_000, 20_000_000, 500


def record_batch(
    scenario: Scenario,
    replicates: range,
    states: Sequence[dict[str, Columns]] | None = None,
    threads: int = 1,
) -> Batch:
    """Run some replicates. `states` are from `load_states`, for a worker that cannot read the checkpoint.

    The batch's CPU time leaves out importing, and compiling or loading kernels.
    """
    from haulout.engine.model import SealModel
    from haulout.engine.state.population import Crowded
    from haulout.engine.year import can_step_together

    clock = time.process_time if threads > 1 else time.thread_time
    began = clock() - compiling_seconds()
    states = states or load_states(scenario, replicates)
    size = batch_size(scenario, states) if len(replicates) > 1 and can_step_together(scenario) else 1
    batches, done = [], 0
    while done < len(replicates):
        left = len(replicates) - done
        own = slice(done, done + math.ceil(left / math.ceil(left / size)))  # groups of much the same size
        try:
            model = SealModel(scenario, replicates[own], threads=threads, state=states[own])
            for _ in range(scenario.years):
                SealModel.step(model)  # past Mesa's event clock, which is slow and not read here
        except Crowded:
            size = max((own.stop - own.start) // 8, 1)
            continue
        batches.append(model._recorded())
        model._release()
        done = own.stop
    batch = Batch.joined(batches)
    batch.cpu_seconds = clock() - compiling_seconds() - began
    return batch


def expected_seals(scenario: Scenario) -> float:
    """Roughly how many seals a replicate will come to. It only decides how work is parcelled."""
    rates = Rates(scenario)
    founders = float(founder_counts(rates).sum())
    return max(min(founders * 1.07 ** min(scenario.years, 200), 5 * rates.capacity().sum()), founders, 1)


def batch_size(scenario: Scenario, states: Sequence[dict[str, Columns]] = ()) -> int:
    """How many replicates are best stepped together. Give `record_batch` at least as many at a time."""
    seals = max([expected_seals(scenario), *(state["seals"]["id"].size for state in states)])
    colonies, causes = len(scenario.colonies), len(scenario.causes)
    alleles = sum(locus.count for locus in scenario.loci)
    values = (scenario.years + 2) * colonies * (
        2 * scenario.age_classes * (1 + causes) + alleles
    ) + colonies**2
    if scenario.genetics.pedigree or scenario.genetics.lethal_equivalents:
        values += round(min(seals, 3000) ** 2 + 3 * seals * scenario.years)
    return max(min(int(_SEALS_TOGETHER / seals), _VALUES_TOGETHER // values, _MOST_TOGETHER), 1)


def simulate(scenario: Scenario, replicates: range | None = None) -> Results:
    """Run some replicates, or all of them, and keep the results in memory."""
    return Results.from_batch(
        scenario, record_batch(scenario, replicates or range(1, scenario.replicates + 1))
    )


def warm_up(scenario: Scenario) -> None:
    """Compile a scenario's kernels, so that workers need not, by running a few of its seals."""
    if not scenario.continue_from and founder_counts(Rates(scenario)).sum() * scenario.years < 2_000_000:
        record_batch(scenario, range(1, 2))
        return
    few = [{"sex": sex, "age": 50, "count": 3} for sex in ("female", "male")]
    colonies = [
        colony.model_dump(exclude_none=True) | {"pups": 0, "seals": 0, "females": [], "founders": few}
        for colony in scenario.colonies
    ]
    small = scenario.model_copy(update={"continue_from": None, "uncertain": {}, "posterior": None})
    changes = {
        "colonies": [colony | {"founders": few * (colony.get("closes") is None)} for colony in colonies]
    }
    record_batch(
        small.changed(changes | {"years": min(scenario.years, 50), "max_seals": 20_000_000}), range(1, 2)
    )
