"""Running replicates in this process."""

import time
from collections.abc import Sequence

from haulout.results.batch import Batch
from haulout.results.reading import Results
from haulout.scenario.schema import Scenario
from haulout.scenario.view import Columns
from sealstats.errors import InputError
from sealstats.jit import compiling_seconds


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

    clock = time.process_time if threads > 1 else time.thread_time
    began = clock() - compiling_seconds()
    recorded = []
    for i, replicate in enumerate(replicates):
        try:
            model = SealModel(scenario, replicate, threads=threads, state=states[i] if states else None)
            for _ in range(scenario.years):
                SealModel.step(model)  # past Mesa's event clock, which is slow and not read here
        except InputError as error:
            if str(error).startswith(scenario.name):
                raise
            raise InputError(f"{scenario.name}, replicate {replicate}: {error}") from None
        recorded.append(model._recorded())
        model._release()
    batch = Batch.of(recorded)
    batch.cpu_seconds = clock() - compiling_seconds() - began
    return batch


def simulate(scenario: Scenario, replicates: range | None = None) -> Results:
    """Run some replicates, or all of them, and keep the results in memory."""
    return Results.from_batch(
        scenario, record_batch(scenario, replicates or range(1, scenario.replicates + 1))
    )


def warm_up(scenario: Scenario) -> None:
    """Compile a scenario's kernels, so that workers need not, by running a few of its seals."""
    from haulout.scenario.founders import founder_counts
    from haulout.scenario.rates import Rates

    if not scenario.continue_from and founder_counts(Rates(scenario)).sum() * scenario.years < 2_000_000:
        record_batch(scenario, range(1, 2))
        return
    few = [{"sex": sex, "age": 50, "count": 3} for sex in ("female", "male")]
    colonies = [
        colony.model_dump(exclude_none=True) | {"pups": 0, "females": [], "founders": few}
        for colony in scenario.colonies
    ]
    small = scenario.model_copy(update={"continue_from": None, "uncertain": {}, "posterior": None})
    changes = {
        "colonies": [colony | {"founders": few * (colony.get("closes") is None)} for colony in colonies]
    }
    record_batch(
        small.changed(changes | {"years": min(scenario.years, 50), "max_seals": 20_000_000}), range(1, 2)
    )
