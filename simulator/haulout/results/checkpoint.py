"""Continuing a run from the final state stored in its results."""

from haulout.results.reading import open_results
from haulout.scenario.continuation import checkpoint_document
from haulout.scenario.schema import Scenario
from haulout.scenario.view import Columns


def load_states(scenario: Scenario, replicates: range) -> list[dict[str, Columns]]:
    """The state that each replicate starts from; none without `continue_from`.

    With more replicates than were stored, the stored ones are used in turn.
    """
    if not scenario.continue_from:
        return []
    checkpoint_document(scenario.continue_from)  # refuses results that have none
    results = open_results(scenario.continue_from)
    paths = [path for path in results.stored if path.startswith("checkpoint/")]
    states = []
    for replicate in replicates:
        stored = results.replicates[(replicate - 1) % len(results.replicates)]
        state = {path.removeprefix("checkpoint/"): results.columns(path, stored) for path in paths}
        for columns in state.values():
            del columns["replicate"]
        states.append(state)
    return states
