"""Compile kernels with numba, and cache them safely.

numba's own cache lives beside the source, which may be read-only, and notices edits only to the file
that defines a function, not to the kernels and constants it takes from other files. Here the cache is in
the user's cache folder, under a digest of the module and of every project module that it imports.
"""

import contextlib
import functools
import hashlib
import logging
import os
import pickle
import re
import sys
import tempfile
import threading
import time
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import numpy as np
import platformdirs
from llvmlite.binding import address_of_symbol
from numba.core import entrypoints, event
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

log = logging.getLogger(__name__)
entrypoints.init_all()  # numba would import its plug-ins in the first call of a kernel, which is timed

_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}  # the wrapper is slow to compile
_IMPORT = re.compile(r"^(?:from +([\w.]+) +)?import +(\([^)]*\)|(?:.*\\\n)*.*)", re.MULTILINE)


def kernel(function: Callable[..., Any] | None = None, **options: Any) -> Any:
    """Use as `@kernel` or `@kernel(inline="always")`; the options are those of `numba.njit`."""
    if function is None:
        return functools.partial(kernel, **options)
    compiled = numba.njit(**_OPTIONS | options | {"cache": False})(function)
    if options.get("cache", True) and (folder := _cache_folder(function.__module__)):
        compiled._cache = _Cache(function, folder)
    return compiled


class _Cache(NullCache):
    """A file for each signature and CPU, with a checksum. One that cannot be loaded is compiled again.

    numba's own keeps one index, which two machines writing at once can point at each other's code.
    """

    def __init__(self, function: Any, folder: Path) -> None:
        self._function, self._folder = function, folder

    def _path(self, signature: Any, codegen: Any) -> Path:
        function = self._function
        closure = [cell.cell_contents for cell in function.__closure__ or ()]
        place = f"{function.__qualname__} {function.__code__.co_firstlineno}"
        key = f"{place} {signature} {codegen.magic_tuple()}"
        digest = hashlib.sha256(key.encode() + dumps(closure)).hexdigest()[:24]
        return self._folder / f"{function.__name__[:40]}-{digest}"

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            stored = self._path(signature, context.codegen()).read_bytes()
            if hashlib.sha256(stored[32:]).digest() == stored[:32]:
                compiled_for, symbols, parts = pickle.loads(stored[32:])
                if compiled_for == signature:
                    rtsys.initialize(context)
                    if not all(map(address_of_symbol, symbols)):
                        context.refresh()  # imports all of numba, which takes longer than a small run
                    return CompileResult._rebuild(context, *parts)
        except Exception:  # whatever is wrong with the file, compiling mends it
            log.debug("No usable cache for %s", self._function.__qualname__, exc_info=True)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.lifted or compiled.library.has_dynamic_globals:  # these hold addresses in this process
            return
        module = compiled.library._final_module
        declared = [
            value.name for value in (*module.functions, *module.global_variables) if value.is_declaration
        ]
        symbols = [name for name in declared if address_of_symbol(name)]  # those that numba may have supplied
        path, content = (
            self._path(signature, compiled.codegen),
            dumps((signature, symbols, compiled._reduce())),
        )
        partial = path.with_suffix(f".{uuid.uuid4().hex[:12]}")
        with contextlib.suppress(OSError):  # a full disk must not stop the work
            try:
                path.parent.mkdir(exist_ok=True)
                partial.write_bytes(hashlib.sha256(content).digest() + content)
                partial.replace(path)
            finally:
                partial.unlink(missing_ok=True)


@functools.cache
def _cache_folder(module: str) -> Path | None:
    """A writable folder for this version of the module, or None to compile afresh in each process."""
    versions = f"{sys.implementation.cache_tag} {np.__version__} {numba.__version__}"
    digest = hashlib.sha256(f"{versions} {numba.config.BOUNDSCHECK}".encode())
    packages = frozenset({"sealstats", module.partition(".")[0]})
    seen, waiting = set(), [module]
    while waiting:
        if (name := waiting.pop()) not in seen:
            seen.add(name)
            source, imports = _read_module(name, packages)
            digest.update(source)
            waiting += imports
    for root in _cache_roots():
        folder = root / f"{module}-{digest.hexdigest()[:16]}"
        try:
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            # Cached kernels are code, so a folder that someone else made in /tmp is not trusted.
            if root.parent == Path(tempfile.gettempdir()) and not _is_ours(root):
                continue
            folder.mkdir(exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None


def _is_ours(folder: Path) -> bool:
    return not hasattr(os, "getuid") or folder.lstat().st_uid == os.getuid()


def _cache_roots() -> list[Path]:
    chosen = os.environ.get("HAULOUT_CACHE_DIR") or os.environ.get("NUMBA_CACHE_DIR")
    user = os.getuid() if hasattr(os, "getuid") else "user"
    first = Path(chosen) if chosen else platformdirs.user_cache_path("haulout")
    return [first, Path(tempfile.gettempdir()) / f"haulout-cache-{user}"]


@functools.cache
def _read_module(name: str, packages: frozenset[str]) -> tuple[bytes, list[str]]:
    """The source of a loaded module, and the names it imports from `packages` at its top level."""
    path = getattr(sys.modules.get(name), "__file__", None)
    if path is None:
        return b"", []
    source = Path(path).read_bytes()
    names: list[str] = []
    text = re.sub("#.*", "", source.decode(errors="replace").replace("\r", ""))
    for origin, listed in _IMPORT.findall(text):  # parsing would take a tenth of a command's start-up
        words = re.findall(r"[\w.]+", listed)
        names += [origin, *(f"{origin}.{word}" for word in words)] if origin else words
    return source, [found for found in names if found.partition(".")[0] in packages]


class _CompileNotice(event.Listener):
    said = False

    def on_start(self, _: Any) -> None:
        if not self.said:
            self.said = True
            log.info("Compiling kernels. This happens once; later runs start quickly.")

    def on_end(self, _: Any) -> None:
        pass


event.register("numba:compile", _CompileNotice())


class _CompileClock(event.Listener, threading.local):
    """numba holds one lock, perhaps several times over, while it compiles or loads a kernel."""

    depth, seconds = 0, 0.0

    def on_start(self, _: Any) -> None:
        if not self.depth:
            self.seconds -= time.thread_time()
        self.depth += 1

    def on_end(self, _: Any) -> None:
        self.depth -= 1
        if not self.depth:
            self.seconds += time.thread_time()


_CLOCK = _CompileClock()
event.register("numba:compiler_lock", _CLOCK)


def compiling_seconds() -> float:
    """The CPU time that this thread has spent compiling and loading kernels."""
    return _CLOCK.seconds
