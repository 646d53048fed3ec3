"""Continuing a run from the final state stored in its results."""

from haulout.results.reading import Results, open_results
from haulout.scenario.schema import Scenario
from haulout.scenario.view import Columns
from sealstats.errors import InputError


def _open(path: str) -> Results:
    results = open_results(path)
    if "checkpoint/seals" not in results.stored:
        raise InputError(f"{results.path}: has no checkpoint. Repeat that run with --checkpoint.")
    return results


def checkpoint_scenario(path: str) -> Scenario:
    """The scenario of the run that wrote a checkpoint."""
    return _open(path).scenario


def check_continuation(earlier: Scenario, scenario: Scenario) -> None:
    def refuse(cause: str) -> InputError:
        return InputError(f"{scenario.name} cannot continue {scenario.continue_from}: {cause}.")

    names = earlier.colony_names
    if scenario.colony_names[: len(names)] != names:
        raise refuse(f"its colonies must begin with {', '.join(names)}, in that order. New ones can follow")
    for colony in scenario.colonies[len(names) :]:
        if (colony.pups or colony.females or colony.founders) and (colony.opens or 0) <= scenario.start_year:
            raise refuse(
                f"{colony.name} is new and has starting seals. Give it `opens` after {scenario.start_year}"
            )
    loci = [(locus.name, locus.sizes is None) for locus in earlier.loci]
    if scenario.loci and [(locus.name, locus.sizes is None) for locus in scenario.loci] != loci:
        raise refuse(f"its loci must be the same ({', '.join(name for name, _ in loci) or 'none'})")
    if scenario.genetics.mtdna and not earlier.genetics.mtdna:
        raise refuse("those seals have no mtDNA. Add genetics.mtdna to the first run")


def load_states(scenario: Scenario, replicates: range) -> list[dict[str, Columns]]:
    """The state that each replicate starts from; none without `continue_from`.

    With more replicates than were stored, the stored ones are used in turn.
    """
    if not scenario.continue_from:
        return []
    results = _open(scenario.continue_from)
    paths = [path for path in results.stored if path.startswith("checkpoint/")]
    states = []
    for replicate in replicates:
        stored = results.replicates[(replicate - 1) % len(results.replicates)]
        state = {path.removeprefix("checkpoint/"): results.columns(path, stored) for path in paths}
        for columns in state.values():
            del columns["replicate"]
        states.append(state)
    return states
