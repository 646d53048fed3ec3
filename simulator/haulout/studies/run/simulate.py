"""Running replicates in this process."""

import contextlib
import math
import time
from collections.abc import Iterator, Sequence
from functools import partial

from haulout.results.batch import Batch
from haulout.results.checkpoint import load_states
from haulout.results.reading import Results
from haulout.scenario.founders import founder_counts
from haulout.scenario.rates import Rates
from haulout.scenario.schema import Scenario
from haulout.scenario.variants import Case, differing_keys
from haulout.scenario.view import Columns
from sealstats.errors import InputError
from sealstats.jit import compiling_seconds

# Enough seals to spread the cost of a call, and few enough to stay in the processor's cache.
_SEALS_TOGETHER, _VALUES_TOGETHER, _MOST_TOGETHER = 200_000, 20_000_000, 500


States = Sequence[dict[str, Columns]]


def record_batch(
    scenario: Scenario, replicates: range, states: States | None = None, threads: int = 1
) -> Batch:
    """Run some replicates. `states` are from `load_states`, for a worker that cannot read the checkpoint.

    The batch's CPU time leaves out importing, and compiling or loading kernels.
    """
    return record_cases([(scenario, replicates)], [states] if states else None, threads)[0]


def record_cases(
    cases: Sequence[tuple[Scenario, range]], states: Sequence[States | None] | None = None, threads: int = 1
) -> list[Batch]:
    """`record_batch` for each case. Neighbours that differ only in amounts and seeds are stepped together."""
    from haulout.engine.model import SealModel
    from haulout.engine.state.population import Crowded
    from haulout.engine.year import can_vary

    clock = time.process_time if threads > 1 else time.thread_time
    began = clock() - compiling_seconds()
    stored = [(states and states[i]) or load_states(*case) for i, case in enumerate(cases)]
    found: list[list[Batch]] = [[] for _ in cases]
    for group in _alike([scenario for scenario, _ in cases]):
        first = cases[group[0]][0]
        runs = [(i, position) for i in group for position in range(len(cases[i][1]))]
        size = batch_size(first, stored[group[0]]) if len(runs) > 1 and can_vary(first.drawn_keys) else 1
        done = 0
        while left := len(runs) - done:
            taken = runs[done : done + math.ceil(left / math.ceil(left / size))]  # of much the same size
            parts = _parts(taken)
            own, *company = (Case(cases[i][0], cases[i][1][part]) for i, part in parts.items())
            state = [state for i, part in parts.items() for state in stored[i][part]]
            try:
                model = SealModel(*own, threads=threads, state=state, _company=company)
                # Mesa's own clock is slow, and only a user's process can read it.
                step = model.step if first.processes else partial(SealModel.step, model)
                for _ in range(first.years):
                    step()
            except Crowded:
                size = max(len(taken) // 8, 1)
                continue
            for i, batch in zip(parts, model._recorded(), strict=True):
                found[i].append(batch)
            model._release()
            done += len(taken)
    batches = [Batch.joined(own) for own in found]
    seconds = clock() - compiling_seconds() - began
    for batch in batches:
        batch.cpu_seconds = seconds / len(batches)
    return batches


def _alike(scenarios: Sequence[Scenario]) -> Iterator[list[int]]:
    """The positions of the scenarios, in groups that can be stepped together."""
    from haulout.engine.year import can_vary

    group: list[int] = []
    for i, scenario in enumerate(scenarios):
        if group and not can_vary(differing_keys([scenarios[group[0]], scenario])):
            yield group
            group = []
        group.append(i)
    yield from [group] if group else []


def _parts(runs: list[tuple[int, int]]) -> dict[int, slice]:
    """For each case among these runs, the positions of its own."""
    first, last = dict(reversed(runs)), dict(runs)
    return {case: slice(first[case], position + 1) for case, position in last.items()}


def expected_seals(scenario: Scenario) -> float:
    """Roughly how many seals a replicate will come to. It only decides how work is parcelled."""
    rates = Rates(scenario)
    founders = float(founder_counts(rates).sum())
    return max(min(founders * 1.07 ** min(scenario.years, 200), 5 * rates.capacity().sum()), founders, 1)


def batch_size(scenario: Scenario, states: States = ()) -> int:
    """How many replicates are best stepped together. Give `record_batch` at least as many at a time."""
    if scenario.processes:  # a user's process must see one population, and never a mixture of replicates
        return 1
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


def simulate_cases(
    cases: Sequence[tuple[Scenario, range]], states: Sequence[States | None] | None = None
) -> list[Results]:
    """`simulate` for each case, and far quicker where each has few replicates. If one fails, all do."""
    batches = record_cases(cases, states)
    return [Results.from_batch(case[0], batch) for case, batch in zip(cases, batches, strict=True)]


def warm_up(scenario: Scenario) -> None:
    """Compile a scenario's kernels, so that workers need not, by running a few of its seals."""
    with contextlib.suppress(
        InputError
    ):  # a formula may not suit these seals; the run reports its own faults
        _run_a_few(scenario.with_processes([]))


def _run_a_few(scenario: Scenario) -> None:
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
