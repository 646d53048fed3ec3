"""Whether a scenario can continue the run that `continue_from` names."""

from haulout.scenario.document import Document
from haulout.scenario.settings import Settings
from haulout.scenario.stored import open_stored, results_file, stored_document
from sealstats.errors import InputError


def checkpoint_document(source: str) -> Document:
    """The scenario of the run that wrote a checkpoint."""
    path = results_file(source)
    with open_stored(path) as file:
        if "checkpoint/seals" not in file:
            raise InputError(f"{path}: has no checkpoint. Repeat that run with --checkpoint.")
        return stored_document(path, file)


def check_continuation(earlier: Settings, scenario: Settings) -> None:
    def refuse(cause: str) -> InputError:
        return InputError(f"{scenario.name} cannot continue {scenario.continue_from}: {cause}.")

    names = earlier.colony_names
    if scenario.colony_names[: len(names)] != names:
        raise refuse(f"its colonies must begin with {', '.join(names)}, in that order. New ones can follow")
    for colony in scenario.colonies[len(names) :]:
        stocked = colony.pups or colony.seals or colony.females or colony.founders
        if stocked and (colony.opens or 0) <= scenario.start_year:
            raise refuse(
                f"{colony.name} is new and has starting seals. Give it `opens` after {scenario.start_year}"
            )
    loci = [(locus.name, locus.sizes is None) for locus in earlier.loci]
    if scenario.loci and [(locus.name, locus.sizes is None) for locus in scenario.loci] != loci:
        raise refuse(f"its loci must be the same ({', '.join(name for name, _ in loci) or 'none'})")
    if scenario.genetics.mtdna and not earlier.genetics.mtdna:
        raise refuse("those seals have no mtDNA. Add genetics.mtdna to the first run")
