"""The user's own outputs: Python functions from the Results of one run to a number.

A study file cannot name one, because opening someone else's study must never run their code. They come from
the command line or the Python API.
"""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from haulout.scenario.user_code import FileFunction
from sealstats.errors import InputError

Function = Callable[[Any], float]
Functions = Mapping[str, Function] | Iterable[Function | str] | Function | str | None


def named(functions: Functions) -> list[tuple[str, Function]]:
    if isinstance(functions, Mapping):
        pairs = [(str(name), function) for name, function in functions.items()]
    else:
        given = [functions] if isinstance(functions, str) or callable(functions) else list(functions or ())
        loaded: list[Any] = [FileFunction(one) if isinstance(one, str) else one for one in given]
        pairs = [(getattr(one, "__name__", "function").strip("<>"), one) for one in loaded]
    for name, function in pairs:
        if not callable(function):
            raise InputError(f"functions: '{name}' is not a function. Give one that takes a run's Results.")
    return pairs
