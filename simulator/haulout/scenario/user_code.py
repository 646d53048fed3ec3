"""Python functions from the user: processes of the year, and outputs of a study.

No scenario or study file can name one, because opening someone else's file must never run their code. They
come from the command line or the Python API.
"""

import functools
import hashlib
import inspect
import pickle
import sys
import sysconfig
import types
import typing
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from haulout.scenario.hypotheses import Stage, UsedProcess
from sealstats.errors import InputError, unknown
from sealstats.formats.text import read_text

STAGES = typing.get_args(Stage)

# A function of the model, or "FILE.py:NAME"; alone, or with the stage that it follows.
OneProcess = Callable[[Any], Any] | str
Processes = Iterable[OneProcess | tuple[OneProcess, str]] | OneProcess | None


class ProcessCode:
    """The functions that a scenario was given, and their `records`. They travel with it to the workers."""

    def __init__(self, processes: Processes) -> None:
        given: list[Any] = (
            [processes] if isinstance(processes, str) or callable(processes) else list(processes or ())
        )
        self.functions: list[Callable[[Any], Any]] = []
        self.records: list[UsedProcess] = []
        for one in given:
            after: Any
            function, after = one if isinstance(one, tuple) and len(one) == 2 else (one, None)
            function = FileFunction(function, "--process") if isinstance(function, str) else function
            if not callable(function):
                raise InputError(f"processes: {function!r} is not a function. Give one that takes the model.")
            name = process_name(function)
            own = function.__wrapped__ if isinstance(function, FileFunction) else function
            _check_arguments(name, own)
            if (after := after or getattr(own, "after", "survival")) not in STAGES:
                raise InputError(f"The process {name}: {unknown('stage', str(after), STAGES)}")
            self.functions.append(function)
            self.records.append(UsedProcess(name=name, after=after, digest=fingerprint(function)[:16]))

    def __deepcopy__(self, _: Any) -> "ProcessCode":
        return self

    def __getstate__(self) -> bytes:
        """A function from a module of the user's own is sent whole, since a cluster may lack that module."""
        import cloudpickle

        homes = {inspect.getmodule(getattr(function, "func", function)) for function in self.functions}
        sent = cloudpickle.list_registry_pickle_by_value()
        own = [module for module in homes if module and module.__name__ not in sent and _is_users(module)]
        for module in own:
            cloudpickle.register_pickle_by_value(module)
        try:
            return cloudpickle.dumps(vars(self))
        finally:
            for module in own:
                cloudpickle.unregister_pickle_by_value(module)

    def __setstate__(self, state: bytes) -> None:
        vars(self).update(pickle.loads(state))


def process_name(function: Any) -> str:
    function = getattr(function, "func", function)
    return getattr(function, "__name__", type(function).__name__).strip("<>")


def _check_arguments(name: str, function: Any) -> None:
    try:
        inspect.signature(function).bind("model")
    except TypeError:
        raise InputError(
            f"The process {name} must take one argument, the model: def {name}(model)."
        ) from None
    except ValueError:  # it has no signature to check
        pass


def _is_users(module: types.ModuleType) -> bool:
    installed = [sysconfig.get_path(kind) for kind in ("stdlib", "purelib", "platlib")]
    installed.append(str(Path(__file__).parents[1]))
    path = getattr(module, "__file__", None)
    return path is not None and not any(Path(path).is_relative_to(folder) for folder in installed)


class FileFunction:
    """FILE.py:NAME. It carries the file's text, so a worker needs no copy of the file."""

    def __init__(self, reference: str, flag: str = "--function") -> None:
        self.path, _, self.__name__ = reference.rpartition(":")
        if not self.path or not self.__name__.isidentifier():
            raise InputError(f"{flag} {reference}: write it as FILE.py:NAME, such as mine.py:my_function.")
        self.source = read_text(self.path)
        try:
            names = vars(_module(self.source, self.path))
        except (Exception, SystemExit) as error:
            raise InputError(f"{self.path}: cannot be loaded ({type(error).__name__}: {error}).") from None
        if not callable(names.get(self.__name__)):
            defined = [name for name, value in names.items() if inspect.isfunction(value)]
            raise InputError(f"{self.path}: {unknown('function', self.__name__, defined)}")

    @property
    def __wrapped__(self) -> Callable[..., Any]:
        return getattr(_module(self.source, self.path), self.__name__)

    def __call__(self, given: Any) -> Any:
        return self.__wrapped__(given)


@functools.lru_cache(maxsize=16)
def _module(source: str, path: str) -> types.ModuleType:
    module = types.ModuleType(f"haulout_user_{hashlib.sha256(source.encode()).hexdigest()[:12]}")
    module.__file__ = path
    sys.modules[module.__name__] = module  # dataclasses look their module up
    beside = str(Path(path).resolve().parent)
    if beside not in sys.path:
        sys.path.append(beside)
    exec(compile(source, path, "exec"), vars(module))
    return module


def fingerprint(function: Any) -> str:
    """Changes when the function does, or a constant or another of the user's functions that it refers to."""
    return hashlib.sha256(repr(_essence(function, set())).encode()).hexdigest()


def _essence(value: Any, seen: set[int]) -> Any:
    if isinstance(value, FileFunction):
        return value.source, value.__name__
    if value is None or isinstance(value, int | float | str | bytes):
        return value
    if isinstance(value, list | tuple):
        return [_essence(item, seen) for item in value]
    if isinstance(value, set | frozenset):
        return sorted(repr(_essence(item, seen)) for item in value)
    if isinstance(value, types.CodeType):
        return value.co_code, value.co_names, _essence(value.co_consts, seen)
    if id(value) in seen or isinstance(value, type | types.ModuleType):
        return getattr(value, "__name__", "")
    seen.add(id(value))
    if isinstance(value, dict):
        return _essence(list(value.items()), seen)
    if isinstance(value, functools.partial):
        return _essence([value.func, value.args, value.keywords], seen)
    if isinstance(value, types.MethodType):
        return _essence([value.__func__, value.__self__], seen)
    if isinstance(value, types.FunctionType):
        used = inspect.getclosurevars(value)
        own = {
            name: found
            for name, found in sorted((dict(used.globals) | dict(used.nonlocals)).items())
            if not callable(found) or getattr(found, "__module__", None) == value.__module__
        }
        return _essence([value.__code__, value.__defaults__, value.__kwdefaults__, list(own.items())], seen)
    if hasattr(value, "tolist") or hasattr(value, "to_dict"):
        return repr(value.tolist() if hasattr(value, "tolist") else value.to_dict())
    if callable(value) and isinstance(call := type(value).__call__, types.FunctionType):
        return _essence([call, list(getattr(value, "__dict__", {}).items())], seen)
    return type(value).__name__
