"""The sentence that says what a study keeps the same from case to case."""

from collections.abc import Iterable

from haulout.scenario.baseline import Hold


def hold_sentence(hold: Hold, keys: Iterable[str], case: str = "case") -> str:
    if hold == "counts":
        return (
            f"Each {case} is as if its rates had always been so: its starting seals and crowding are worked "
            'out afresh from the pups counted (hold = "counts"), so a better rate need not give more seals.'
        )
    varied = any(key.partition(".")[0] in ("colonies", "density") for key in keys)
    return (
        f"Every {case} starts from the same seals in the same environment"
        f"{', except where the study varies those' * varied}, so a change shows what would follow from "
        'making it now. For rates that have always been so, given the pups counted, set hold = "counts".'
    )
